"""The one list of methods. `lichen.methods.NAME.method` has the class that runs each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Registration:
    """options: those of Generate Texture that it follows. preset: a model to try it with, if it takes models.

    packages: what it needs beyond the bundled ones.
    """

    class_name: str
    options: tuple[str, ...] = ()
    preset: str | None = None
    packages: tuple[str, ...] = ()


_SAMPLING = ("seed", "variations", "steps", "faces")
METHODS = {
    "nca": Registration(
        "NcaMethod", ("feature_scale", "seed", "flow", "flow_attribute", "orientation", "from_zero"), "pebbles"
    ),
    "patches": Registration("PatchMethod"),
    "diffusion": Registration("DiffusionMethod", _SAMPLING, "furniture"),
    "field": Registration("FieldMethod", ("feature_scale", *_SAMPLING), "worn_paint", ("torch",)),
}
