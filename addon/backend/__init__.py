"""The backend, seen from Blender: starting it, talking to it, and installing torch for it."""
