"""Meshes out of the scene; UV maps, attributes, images and materials into it."""
