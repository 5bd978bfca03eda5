"""Model files, the catalogue of presets, and the cache."""
