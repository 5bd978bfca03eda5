"""Looks on Blender's side: what is stored, what is read for them, applying them, and keeping them up to date."""
