"""What Lichen can be asked to do. The command line and the pipe are both thin calls into this package."""
