"""The description of a Generate Texture job."""

from dataclasses import dataclass

from lichen.base import limits
from lichen.base.errors import InputError
from lichen.jobs.texture.delivery import check_output

UP = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One description of a Generate Texture job, checked when it is made.

    model: a preset's name or a model file. output: "bake" or "attribute".
    feature_scale: 2 makes the pattern twice as large. At 1 it is sized to the largest mesh of the job.
    up: the axis that the pattern stands upright along. flow: the field that it hangs, and flows, along.
    steps: of denoising. variations: results for each mesh, from consecutive seeds.
    """

    model: str = "pebbles"
    output: str = "bake"
    feature_scale: float = 1.0
    resolution: int = 2048
    seed: int = 0
    device: str = "auto"
    up: str = "z"
    flow: str = "down"
    steps: int = limits.DEFAULT_STEPS
    variations: int = 1

    def __post_init__(self) -> None:
        if problem := limits.settings_problem(self.feature_scale, self.resolution, self.seed):
            raise InputError(problem)
        check_output(self.output, ("bake", "attribute"), self.resolution, self.seed)
        if self.up not in UP:
            raise InputError(f"The up axis must be x, y or z, not {self.up!r}.")
        if self.flow not in limits.FLOWS:
            raise InputError(f"The flow must be one of {', '.join(limits.FLOWS)}, not {self.flow!r}.")
        if problem := limits.sampling_problem(self.steps, self.variations):
            raise InputError(problem)
