"""Results that are slow to compute, kept on disk under a digest of what they were computed from."""

import hashlib
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lichen.base.cache_folder import cache_folder
from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile, read_model, write_model

_LIMIT = 1 << 30  # bytes; the entries that were used longest ago go first


def cached(kind: str, inputs: list[Array], compute: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """kind: names the computation, its version and its settings. A cache that is damaged or full is done without."""
    digest = hashlib.sha256(kind.encode())
    for array in inputs:
        digest.update(f"{array.dtype}{array.shape}".encode() + np.ascontiguousarray(array).tobytes())
    path = cache_folder() / f"{digest.hexdigest()[:32]}.cached"
    with suppress(InputError, OSError):
        arrays = read_model(path).tensors
        path.touch()
        return arrays
    arrays = compute()
    with suppress(InputError, OSError):
        write_model(path, ModelFile("cache", {"kind": kind}, arrays))
        room = _LIMIT
        for entry, state in sorted(((f, f.stat()) for f in path.parent.glob("*.cached")), key=lambda e: -e[1].st_mtime):
            if (room := room - state.st_size) < 0:
                entry.unlink()
    return arrays
