"""Open to the sky, where the sun bleaches and the rain washes."""

from lichen.looks.masks.cause import ABSENT, Cause, Measure, Setting, ramp
from lichen.looks.masks.visibility import visibility_of


def _measure(setting: Setting) -> Measure:
    """The strength is 1 on an open roof, and 0.5 on an open wall."""
    sky = visibility_of(setting.shape, setting.cache).sky
    return lambda places, _: sky.at(places) + ABSENT * ramp(sky.at(places), 0.12, 0.0) ** 2


EXPOSED = Cause(_measure, (1.2, 0.1), noise=0.13, longest=3.0, below=0.035, own=0.03, thickness=0.0)
