"""Painting on a live look."""
