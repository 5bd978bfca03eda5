"""What the artist can set for patch synthesis. See docs/patches.md."""

import math
from dataclasses import dataclass

from lichen.base.errors import InputError
from lichen.base.starting_points import STARTING_POINTS
from lichen.methods.patches.blending import MODES

_CHOICES = {
    "kind": tuple(STARTING_POINTS),
    "blend": MODES,
    "pin": ("x", "y", "z", "strokes", "none"),
    "view": ("texture", "patches", "distortion"),
}
_RANGES = {
    "patch_size": (0.02, 1),
    "overlap": (0.02, 0.6),
    "feature_angle": (1, 180),
    "symmetry": (0, 360),
    "max_deviation": (1, 180),
    "rotation": (-360, 360),
    "snap": (0.01, 0.3),
    "grace": (0.01, 1),
}


@dataclass(frozen=True, kw_only=True)
class PatchSettings:
    """Angles are in degrees. None takes the value that suits the kind, the material or the mesh.

    tile_size: the material's width in world units. patch_size: a share of the material's shorter side.
    overlap, snap: shares of a patch's width. match: whether the meso scale runs.
    """

    kind: str = "bricks"
    tile_size: float | None = None
    patch_size: float | None = None
    overlap: float = 0.25
    feature_angle: float = 50.0
    symmetry: float | None = None
    max_deviation: float = 180.0
    pin: str = "z"
    rotation: float = 0.0
    match: bool | None = None
    snap: float = 0.1
    tileable: bool | None = None
    blend: str | None = None
    grace: float = 0.1
    view: str = "texture"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"The {name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}.")
        for name, value in STARTING_POINTS[self.kind].items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)
        for name, (low, high) in _RANGES.items():
            if (number := getattr(self, name)) is not None and not low - 1e-6 <= number <= high + 1e-4:
                raise InputError(f"The {name.replace('_', ' ')} must be between {low} and {high}, not {number:g}.")
        if self.tile_size is not None and not 0 < self.tile_size < math.inf:
            raise InputError(f"The tile size must be more than 0, not {self.tile_size:g}.")
        if self.symmetry and (self.symmetry < 1 or abs(360 / self.symmetry - round(360 / self.symmetry)) > 0.01):
            raise InputError(f"The symmetry must divide 360, as 90 and 60 do, or be 0 for any; not {self.symmetry:g}.")
