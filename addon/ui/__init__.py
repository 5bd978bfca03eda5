"""Panels, properties and the brush tool."""
