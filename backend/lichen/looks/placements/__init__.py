"""How a layer's material is put on the surface: on charts, by patches, or grown."""
