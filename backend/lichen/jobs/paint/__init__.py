"""Painting on a live texture."""
