"""Scripts that make the demo and the pictures, through the add-on. Run them as `python -m tools.NAME`."""
