"""The texturing job."""
