"""What Auto knows in words: everyday objects, finishes, and the wording of prompts. Each is a data file here."""
