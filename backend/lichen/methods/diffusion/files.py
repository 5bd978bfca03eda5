"""A denoiser as a model file."""

from dataclasses import asdict

from lichen.base.errors import InputError
from lichen.library.model_file import ModelFile
from lichen.library.weights import load_weights, weights_of
from lichen.methods.diffusion.configuration import METHOD, Configuration
from lichen.methods.diffusion.network import Denoiser


def to_file(network: Denoiser) -> ModelFile:
    return ModelFile(METHOD, asdict(network.configuration), weights_of(network))


def from_file(model: ModelFile, path: str) -> Denoiser:
    if model.method != METHOD:
        raise InputError(f"{path} is a model for {model.method}, not for diffusion. Choose another.")
    try:
        network = Denoiser(Configuration(**model.config))
        load_weights(network, model.tensors)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a diffusion model that this Lichen can run. Update Lichen.") from error
    return network.eval()
