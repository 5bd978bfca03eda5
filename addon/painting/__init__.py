"""The live texture on Blender's side: what is stored, what is shown, and keeping both in step with the backend."""
