"""What this computer is and which NVIDIA cards it has, found without torch."""

import ctypes
import platform
import sys
from dataclasses import dataclass
from functools import cache
from typing import Any

Version = tuple[int, int]
_CAPABILITY_ATTRIBUTES = (75, 76)  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR and _MINOR
_NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE


@dataclass(frozen=True)
class Card:
    name: str
    capability: Version


@dataclass(frozen=True)
class Machine:
    """system, processor: as `platform` names them. macos: its major version.

    cards: in CUDA's order. driver: the newest CUDA that it runs. driver_error: CUDA's code, if it would not start.
    short_paths: whether Windows' limit of 260 characters holds.
    """

    system: str
    processor: str
    macos: int = 0
    cards: tuple[Card, ...] = ()
    driver: Version = (0, 0)
    driver_error: int = 0
    short_paths: bool = False

    @property
    def why_no_card(self) -> str:
        if self.driver_error:
            return f"NVIDIA's driver does not start (CUDA error {self.driver_error}). Restart, or install it again."
        return "No NVIDIA card with a driver was found."


@cache
def this_machine() -> Machine:
    cards, driver, error = ask_driver(_driver_library())
    macos = int(platform.mac_ver()[0].partition(".")[0] or 0)
    return Machine(platform.system(), platform.machine(), macos, cards, driver, error, has_short_paths())


def has_short_paths() -> bool:
    if sys.platform == "win32":
        enabled = getattr(ctypes.windll.ntdll, "RtlAreLongPathsEnabled", None)
        return enabled is None or not enabled() & 0xFF
    return False


def ask_driver(library: Any) -> tuple[tuple[Card, ...], Version, int]:
    """The cards, the version and the error, from CUDA's driver API, which is what torch will see."""
    if library is None:
        return (), (0, 0), 0

    def number(function: Any, *arguments: int) -> int:
        answer = ctypes.c_int()
        function(ctypes.byref(answer), *arguments)
        return answer.value

    version = number(library.cuDriverGetVersion)
    driver, cards = (version // 1000, version % 1000 // 10), []
    if error := library.cuInit(0):
        return (), driver, 0 if error == _NO_DEVICE else error
    for index in range(number(library.cuDeviceGetCount)):
        device, name = number(library.cuDeviceGet, index), ctypes.create_string_buffer(256)
        library.cuDeviceGetName(name, len(name), device)
        major, minor = (number(library.cuDeviceGetAttribute, each, device) for each in _CAPABILITY_ATTRIBUTES)
        cards.append(Card(name.value.decode(errors="replace"), (major, minor)))
    return tuple(cards), driver, 0


def _driver_library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
