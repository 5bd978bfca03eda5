"""The builds of torch, and the one that suits a machine.

The cards that each CUDA build runs on are from the support matrix in PyTorch's RELEASE.md, and change with `VERSION`.
"""

import os
from dataclasses import dataclass

from ..machine import Card, Machine, Version

VERSION = "2.13.0"
_LAST_BEFORE_MACOS_14 = "2.11.0"
_INDEX = "https://download.pytorch.org/whl"
_DRIVERS = {12: "528", 13: "580"}  # the first of NVIDIA's that runs each CUDA on both systems


@dataclass(frozen=True)
class Build:
    """name: as the operator takes it. variant: its folder on PyTorch's index, or "" if it comes from pip's own.

    cuda: its major version, or 0. cards: the compute capabilities that it runs on, from the first up to the second.
    """

    name: str
    label: str
    variant: str = ""
    version: str = VERSION
    cuda: int = 0
    cards: tuple[Version, Version] = ((0, 0), (0, 0))

    @property
    def requirement(self) -> str:
        return f"torch=={self.version}" + f"+{self.variant}" * bool(self.variant)

    @property
    def index(self) -> str | None:
        return (
            f"{(os.environ.get('LICHEN_TORCH_INDEX') or _INDEX).rstrip('/')}/{self.variant}" if self.variant else None
        )

    def has_code_for(self, card: Card) -> bool:
        return self.cards[0] <= card.capability < self.cards[1]


def builds_for(machine: Machine) -> list[Build]:
    """Those that can be installed, best first. The last runs anywhere."""
    if machine.system == "Darwin":
        if machine.macos >= 14:
            return [Build("APPLE", "Apple GPU and CPU")]
        return [Build("CPU", "CPU only", version=_LAST_BEFORE_MACOS_14)]
    arm = machine.processor == "aarch64"
    return [
        Build("CUDA_13", "CUDA 13.0", "cu130", cuda=13, cards=((8, 0) if arm else (7, 5), (13, 0))),
        Build("CUDA_12", "CUDA 12.6", "cu126", cuda=12, cards=((8, 0) if arm else (5, 0), (10, 0))),
        Build("CPU", "CPU only", "" if machine.system == "Windows" else "cpu"),  # PyPI's for Linux brings CUDA
    ]


def misfit(build: Build, machine: Machine) -> str:
    """Why a CUDA build could not use the machine's first card, or ""."""
    if not build.cuda:
        return ""
    if not machine.cards:
        return machine.why_no_card
    if not build.has_code_for(card := machine.cards[0]):
        return f"The {card.name} is too {'old' if card.capability < build.cards[0] else 'new'} for {build.label}."
    if machine.driver[0] < build.cuda:
        return f"{build.label} needs NVIDIA's driver {_DRIVERS[build.cuda]} or later. Update it to use the {card.name}."
    return ""


def choose_build(machine: Machine) -> tuple[Build, str]:
    """The build, and the reason for the artist."""
    *with_cuda, plain = builds_for(machine)
    if machine.system == "Darwin":
        return plain, f"This is macOS {machine.macos}." + " torch uses Apple's GPU from 14 on." * (machine.macos < 14)
    if fitting := [build for build in with_cuda if not misfit(build, machine)]:
        best = max(fitting, key=lambda build: sum(map(build.has_code_for, machine.cards)))
        return best, f"{best.label} suits the {machine.cards[0].name} and its driver."
    nearest = [build for build in with_cuda if machine.cards and build.has_code_for(machine.cards[0])] or with_cuda
    return plain, misfit(nearest[-1], machine)
