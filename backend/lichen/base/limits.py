"""The largest jobs that Lichen accepts."""

MAX_TRIANGLES = 10_000_000
MAX_CELLS = 4_000_000
MAX_FIELD_CELLS = 500_000
MIN_RESOLUTION = 16
MAX_RESOLUTION = 8192
MAX_TILED_TEXELS = 1 << 29  # over all of a mesh's UDIM tiles: 32 of 4096 px
MAX_IMAGE_PIXELS = 150_000_000
MAX_PATCHES = 40_000
MAX_SEED = 2**31 - 1
MAX_STEPS = 1000  # of denoising
DEFAULT_STEPS = 40
MAX_VARIATIONS = 16
MAX_LAYERS = 32  # in a look
DEFAULT_CELLS = 160_000  # on the largest mesh of a job, at feature scale 1
DEFAULT_CELLS_ACROSS = 128  # an exemplar, for an automaton that learns one scale
DEFAULT_ROUGHNESS = 0.7  # of a material with no such map
DEFAULT_MINUTES = 15.0  # of training
MAX_GRAFTS = 8  # materials on one object
CHUNK = 1024  # cells whose rows are sent, and kept for undo, together
RELIEF_CELLS = 4.0  # the range of an automaton's height map
MIN_FEATURE_SCALE = (DEFAULT_CELLS / MAX_CELLS) ** 0.5
MAX_FEATURE_SCALE = 100.0


def too_many_triangles(name: str, count: int) -> str:
    return f"{name} has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}. Decimate or split it."
