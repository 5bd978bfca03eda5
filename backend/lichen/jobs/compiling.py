"""Compiling or loading kernels before they are called. `python -m tools.kernels` writes the list of them."""

import importlib
import json
from contextlib import suppress
from pathlib import Path

from lichen.base import messages
from lichen.base.errors import LichenError
from lichen.base.methods import METHODS
from lichen.compute.kernels import USED
from lichen.compute.progress import Progress
from lichen.compute.signatures import as_text, from_text
from lichen.methods import runnable_model
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.grown_swatch import GrownSwatch
from lichen.sheets.growth import cached_sheet
from lichen.sheets.model import Cascade, is_cascade

LIST = Path(__file__).with_name("kernels.json")


def listed() -> dict[str, list[str]]:
    """Each tool's kernels, in the order of their first calls. The tools that are needed most come first."""
    content = json.loads(LIST.read_bytes())
    return {tool: [content["kernels"][number] for number in numbers] for tool, numbers in content["tools"].items()}


def warm(request: messages.Warm, progress: Progress) -> messages.Warmed:
    """Get ready for a click, while the artist is still choosing."""
    kernels = listed().get(request.method, [])
    _compile(kernels, progress)
    for package in getattr(METHODS.get(request.method), "packages", ()):
        with suppress(ImportError):
            importlib.import_module(package)
    with suppress(LichenError):  # the click will report it
        if request.model:
            _grow(request.model, progress)
    return messages.Warmed(f"loaded {len(kernels)} kernels")


def compile_all(request: messages.Compile, progress: Progress) -> messages.Warmed:
    """The first tool's go backwards, to meet a click that is compiling the same ones in another process."""
    tools = listed()
    kernels = dict.fromkeys([*reversed(tools.get(request.first, [])), *(k for own in tools.values() for k in own)])
    _compile(list(kernels), progress)
    return messages.Warmed(f"compiled {len(kernels)} kernels")


def used(_: messages.ListKernels, __: Progress) -> messages.Kernels:
    return messages.Kernels(list(dict.fromkeys(as_text(*each) for each in USED)))


def _compile(kernels: list[str], progress: Progress) -> None:
    for number, text in enumerate(kernels):
        progress(number / len(kernels))
        with suppress(ImportError):  # it belongs to a method that needs torch
            kernel, signature = from_text(text)
            kernel.compile(signature)


def _grow(name: str, progress: Progress) -> None:
    """Put a model's sheet or swatch into the cache."""
    model = runnable_model(name)
    if is_cascade(model):
        cached_sheet(Cascade.from_file(model, name), 0, progress)
    elif model.method == "nca":
        GrownSwatch.of(Automaton.from_file(model, name))
