"""A model is one safetensors file, whose metadata says what it is and where it came from. See docs/formats.md."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from lichen.base.errors import InputError
from lichen.base.files import read_file, write_files
from lichen.compute.arrays import Array

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ModelFile:
    """Weights, the method that runs them, and their provenance.

    source: the exemplar's folder name. recipe: the command that trains the model again.
    lineage: shared by all models that descend from one ancestor.
    """

    method: str
    config: dict[str, Any]
    tensors: dict[str, Array] = field(repr=False)
    source: str = ""
    credit: str = ""
    recipe: str = ""
    lineage: str = ""

    def checksum(self) -> str:
        digest = hashlib.sha256(json.dumps(self.config, sort_keys=True).encode())
        for name in sorted(self.tensors):
            digest.update(name.encode() + np.ascontiguousarray(self.tensors[name]).tobytes())
        return digest.hexdigest()


def write_model(path: Path, model: ModelFile) -> None:
    metadata = {
        "format": "lichen-model",
        "format_version": str(FORMAT_VERSION),
        "config": json.dumps(model.config),
        "checksum": model.checksum(),
        **{key: getattr(model, key) for key in ("method", "source", "credit", "recipe", "lineage")},
    }
    tensors = {name: np.ascontiguousarray(tensor) for name, tensor in model.tensors.items()}
    write_files({path: safetensors.numpy.save(tensors, metadata)})


def read_model(path: Path) -> ModelFile:
    return parse_model(read_file(path), str(path))


def parse_model(content: bytes, path: str) -> ModelFile:
    try:
        header = json.loads(content[8 : 8 + int.from_bytes(content[:8], "little")])
        metadata = header.get("__metadata__") or {}
        if metadata.get("format") != "lichen-model":
            raise InputError(f"{path} is not a Lichen model. Choose a file made by `lichen train`.")
        if int(metadata["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} was made by a newer Lichen (model format {metadata['format_version']}; this one reads up to "
                f"{FORMAT_VERSION}). Update Lichen."
            )
        model = ModelFile(
            metadata["method"],
            dict(json.loads(metadata["config"])),
            safetensors.numpy.load(content),
            *(metadata.get(key, "") for key in ("source", "credit", "recipe", "lineage")),
        )
        if model.checksum() != metadata["checksum"]:
            raise ValueError("checksum")
    except (ValueError, KeyError, TypeError, AttributeError, safetensors.SafetensorError) as error:
        raise InputError(f"{path} is damaged, or is not a model file. Download or train it again.") from error
    return model
