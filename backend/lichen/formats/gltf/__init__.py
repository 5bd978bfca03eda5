"""glTF and GLB: reading a scene, writing a new one, and changing the materials of one that was read."""
