"""A denoiser as a model file."""

from dataclasses import asdict, replace

from lichen.base.errors import InputError
from lichen.library.model_file import ModelFile
from lichen.methods.diffusion.batch import ShapeBatch
from lichen.methods.diffusion.configuration import METHOD, Configuration
from lichen.methods.diffusion.network import Denoiser, widths_of


def to_file(network: Denoiser) -> ModelFile:
    """Later settings are left out where they are unused, as earlier checkpoints know their run by this."""
    config = asdict(network.configuration)
    for name in ("kinds", "hints"):
        if not config[name]:
            del config[name]
    return ModelFile(METHOD, config, dict(network.weights))


def from_file(model: ModelFile, path: str) -> Denoiser:
    if model.method != METHOD:
        raise InputError(f"{path} is a model for {model.method}, not for diffusion. Choose another.")
    try:
        configuration = Configuration(**model.config)
        weights = {name: each for name, each in model.tensors.items() if "/" not in name}  # the rest are a designer's
        network = Denoiser(replace(configuration, kinds=tuple(configuration.kinds)), weights).on(None)
        # A pass over two points finds any weight that is missing or of another size.
        batch = ShapeBatch.blank(configuration, widths_of(configuration)[1] - configuration.signatures)
        network(batch.vectors[..., [0] * 3], batch.farthest[:, 0], batch)
    except (TypeError, ValueError, LookupError) as error:
        raise InputError(f"{path} is not a diffusion model that this Lichen can run. Update Lichen.") from error
    return network
