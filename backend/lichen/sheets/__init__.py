"""A local rule that grows a flat, tiling sheet of material an octave at a time. See docs/training.md."""
