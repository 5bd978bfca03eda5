"""Making a tower's file, in 8 bits, from the checkpoint that SigLIP's authors publish."""

import json
from typing import Any, BinaryIO

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.library.model_file import ModelFile
from lichen.vision.hub import HubFile
from lichen.vision.transformer import quantised

METHOD = "tower"
_CREDIT = "SigLIP 2, by Google (Tschannen and others). Apache License 2.0. Rounded to 8 bits by Lichen."
_PREFIXES = {"image": "vision_model.", "text": "text_model."}
_TYPES: dict[str, np.dtype[Any]] = {"F32": np.dtype("<f4"), "F16": np.dtype("<f2")}
_HEAD_WIDTH = 64  # channels
_LARGEST_HEADER = 1 << 24  # bytes
_ROWS_AT_ONCE = 8192  # so that the table of words is never held in 32 bits, and progress is told often


def convert(checkpoint: BinaryIO | HubFile, tower: str, source: str, progress: Progress) -> ModelFile:
    """Read one tower out of an open safetensors file, skipping the other.

    tower: "image" or "text". source: names the checkpoint in errors.
    """
    try:
        tensors = _read_tower(checkpoint, _PREFIXES[tower], progress)
        width = tensors["embeddings.position_embedding.weight"].shape[1]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{source} is damaged, or is not a checkpoint of SigLIP. Download it again.") from error
    config = {"tower": tower, "heads": max(width // _HEAD_WIDTH, 1)}
    return ModelFile(METHOD, config, tensors, credit=_CREDIT)


def _read_tower(checkpoint: BinaryIO | HubFile, prefix: str, progress: Progress) -> dict[str, Array]:
    header_size = min(int.from_bytes(checkpoint.read(8), "little"), _LARGEST_HEADER)
    header = json.loads(checkpoint.read(header_size))
    names = sorted((name for name in header if name.startswith(prefix)), key=lambda name: header[name]["data_offsets"])
    total = sum(header[name]["data_offsets"][1] - header[name]["data_offsets"][0] for name in names)
    done = 0
    tensors: dict[str, Array] = {}
    for name in names:
        rows, *others = header[name]["shape"]
        if len(others) == 3:  # the convolution over patches is a matrix
            others = [int(np.prod(others))]
        kind = _TYPES[header[name]["dtype"]]
        checkpoint.seek(8 + header_size + header[name]["data_offsets"][0])
        blocks = []
        for first in range(0, rows, _ROWS_AT_ONCE):
            shape = min(_ROWS_AT_ONCE, rows - first), *others
            content = checkpoint.read(int(np.prod(shape)) * kind.itemsize)
            blocks.append(quantised(name.removeprefix(prefix), np.frombuffer(content, kind).reshape(shape)))
            done += len(content)
            progress(done / total)
        tensors |= {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    return tensors
