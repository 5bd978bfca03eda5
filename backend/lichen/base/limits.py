"""The largest jobs that Lichen accepts. The add-on loads this file too, so it imports nothing."""

MAX_TRIANGLES = 10_000_000
MAX_CELLS = 4_000_000
MAX_FIELD_CELLS = 500_000
MIN_RESOLUTION = 16
MAX_RESOLUTION = 8192
MAX_IMAGE_PIXELS = 150_000_000
MAX_PATCHES = 40_000
MAX_SEED = 2**31 - 1
MAX_STEPS = 1000  # of denoising
DEFAULT_STEPS = 40
MAX_VARIATIONS = 16
DEFAULT_CELLS = 160_000  # on the largest mesh of a job, at feature scale 1
DEFAULT_ROUGHNESS = 0.7  # of a material with no such map
FLOWS = ("down", "up", "swirl", "spiral", "outward", "inward")
MAX_GRAFTS = 8  # materials on one object
CHUNK = 1024  # cells whose rows are sent, and kept for undo, together
RELIEF_CELLS = 4.0  # the range of an automaton's height map
MIN_FEATURE_SCALE = (DEFAULT_CELLS / MAX_CELLS) ** 0.5
MAX_FEATURE_SCALE = 100.0


def too_many_triangles(name: str, count: int) -> str:
    return f"{name} has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}. Decimate or split it."


def settings_problem(feature_scale: float, resolution: int, seed: int) -> str | None:
    """Why these settings are refused, or None."""
    if not 0 < feature_scale <= MAX_FEATURE_SCALE:
        return (
            f"The feature scale must be between {MIN_FEATURE_SCALE:g} and {MAX_FEATURE_SCALE:g}, not {feature_scale:g}."
        )
    if feature_scale < MIN_FEATURE_SCALE * (1 - 1e-6):
        return (
            f"A feature scale of {feature_scale:g} would need more than the limit of {MAX_CELLS:,} cells. "
            f"Use {MIN_FEATURE_SCALE:g} or more."
        )
    return output_problem(resolution, seed)


def sampling_problem(steps: int, variations: int) -> str | None:
    if not 1 <= steps <= MAX_STEPS:
        return f"The steps must be between 1 and {MAX_STEPS}, not {steps}."
    if not 1 <= variations <= MAX_VARIATIONS:
        return f"The variations must be between 1 and {MAX_VARIATIONS}, not {variations}."
    return None


def output_problem(resolution: int, seed: int) -> str | None:
    if not MIN_RESOLUTION <= resolution <= MAX_RESOLUTION:
        return f"The resolution must be between {MIN_RESOLUTION} and the limit of {MAX_RESOLUTION}, not {resolution}."
    if not 0 <= seed <= MAX_SEED:
        return f"The seed must be between 0 and {MAX_SEED}, not {seed}."
    return None
