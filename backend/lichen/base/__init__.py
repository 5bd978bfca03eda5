"""All that Blender's side loads too: the standard library and numpy only, and each other by relative names."""
