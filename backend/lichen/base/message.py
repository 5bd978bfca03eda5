"""The base class of all that Blender and the backend say to each other."""

from dataclasses import dataclass
from typing import Any, dataclass_transform

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass_transform(frozen_default=True)
class Message:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)
