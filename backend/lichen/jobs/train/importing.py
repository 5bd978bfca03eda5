"""Converting a checkpoint from a paper's authors into a model file."""

import shlex
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from lichen.base.errors import InputError
from lichen.base.files import check_writable
from lichen.compute.devices import require_torch
from lichen.library.model_file import write_model
from lichen.methods.nca import importing as nca


@dataclass(frozen=True)
class ImportSummary:
    output: str
    method: str
    warnings: list[str]


def import_checkpoint(checkpoint: str | PathLike[str], output: str | PathLike[str]) -> ImportSummary:
    """Read a checkpoint's weights, without running any code in it, and write a model file. Needs torch."""
    source = Path(checkpoint)
    target = Path(output)
    check_writable(target)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError(f"{target} is the input too. Choose another output, so that the original is kept.")
    require_torch("Importing")
    from lichen.training.pretrained import from_file

    weights = {name: tensor.detach().float().numpy() for name, tensor in from_file(source).items()}
    if {"fc1.weight", "fc2.weight"} <= set(weights):
        model, warnings = nca.convert(weights, str(source))
    elif "first_lin.weight" in weights:
        require_torch("Importing this", "robust_laplacian")
        from lichen.methods.diffusion import importing as diffusion

        model = diffusion.convert(weights, str(source))
        warnings = []
    else:
        raise InputError(
            f"{source} is not a checkpoint of MeshNCA or of UV-free diffusion: it has no fc1 or first_lin layer."
        )
    recipe = shlex.join(["lichen", "import", source.name, "-o", target.name])
    write_model(target, replace(model, source=source.stem, recipe=recipe))
    return ImportSummary(str(target), model.method, warnings)
