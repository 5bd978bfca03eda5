"""Decals: an image or a text, wrapped round the surface at one place."""
