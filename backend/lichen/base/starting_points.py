"""Patch synthesis settings for each kind of material. The add-on loads this file too, so it imports nothing."""

STARTING_POINTS: dict[str, dict[str, float | bool | str]] = {
    "stochastic": {"symmetry": 0.0, "match": False, "blend": "histogram"},
    "cellular": {"symmetry": 0.0, "match": True, "blend": "max"},
    "bricks": {"symmetry": 360.0, "match": True, "blend": "histogram"},
}
