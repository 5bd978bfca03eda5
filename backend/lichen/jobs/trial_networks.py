"""Networks with the shapes of other people's and random weights, so that a GPU's trial needs no download."""

from collections.abc import Mapping

import numpy as np

from lichen.compute.arrays import Array
from lichen.vision.image_tower import ImageTower
from lichen.vision.text_tower import TextTower
from lichen.vision.transformer import quantised

_WIDTH = 768  # of SigLIP's towers
_HEADS = 12
_PATCH = 16
_PATCHES = 14
_TOKENS = 64
_Shapes = Mapping[str, tuple[int, ...]]


def random_image_tower(layers: int) -> ImageTower:
    shapes = {
        **_encoder(layers),
        **_linear("embeddings.patch_embedding", _WIDTH, 3 * _PATCH**2),
        "embeddings.position_embedding.weight": (_PATCHES**2, _WIDTH),
        **_norm("post_layernorm"),
        "head.probe": (1, 1, _WIDTH),
        "head.attention.in_proj_weight": (3 * _WIDTH, _WIDTH),
        "head.attention.in_proj_bias": (3 * _WIDTH,),
        **_linear("head.attention.out_proj", _WIDTH, _WIDTH),
        **_norm("head.layernorm"),
        **_perceptron("head.mlp"),
    }
    return ImageTower(_rounded(_drawn(shapes)), _HEADS)


def random_text_tower(layers: int) -> TextTower:
    """It has no vocabulary, and knows as many tokens as a phrase has room for."""
    shapes = {
        **_encoder(layers),
        "embeddings.token_embedding.weight": (_TOKENS, _WIDTH),
        "embeddings.position_embedding.weight": (_TOKENS, _WIDTH),
        **_norm("final_layer_norm"),
        **_linear("head", _WIDTH, _WIDTH),
    }
    return TextTower(_rounded(_drawn(shapes)), _HEADS)


def random_resnet() -> dict[str, Array]:
    """The layers of ResNet-18 that the appearance loss reads."""
    shapes = _convolution("conv1", "bn1", 64, 3, 7)
    inputs = 64
    for block, width in {"1.0": 64, "1.1": 64, "2.0": 128, "2.1": 128, "3.0": 256}.items():
        name = f"layer{block}"
        shapes |= _convolution(f"{name}.conv1", f"{name}.bn1", width, inputs, 3)
        shapes |= _convolution(f"{name}.conv2", f"{name}.bn2", width, width, 3)
        if width != inputs:
            shapes |= _convolution(f"{name}.downsample.0", f"{name}.downsample.1", width, inputs, 1)
        inputs = width
    return _drawn(shapes)


def _encoder(layers: int) -> dict[str, tuple[int, ...]]:
    shapes: dict[str, tuple[int, ...]] = {}
    for name in (f"encoder.layers.{number}" for number in range(layers)):
        shapes |= _norm(f"{name}.layer_norm1") | _norm(f"{name}.layer_norm2") | _perceptron(f"{name}.mlp")
        for part in ("q", "k", "v", "out"):
            shapes |= _linear(f"{name}.self_attn.{part}_proj", _WIDTH, _WIDTH)
    return shapes


def _perceptron(name: str) -> dict[str, tuple[int, ...]]:
    return _linear(f"{name}.fc1", 4 * _WIDTH, _WIDTH) | _linear(f"{name}.fc2", _WIDTH, 4 * _WIDTH)


def _linear(name: str, outputs: int, inputs: int) -> dict[str, tuple[int, ...]]:
    return {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}


def _norm(name: str) -> dict[str, tuple[int, ...]]:
    return {f"{name}.weight": (_WIDTH,), f"{name}.bias": (_WIDTH,)}


def _convolution(name: str, norm: str, outputs: int, inputs: int, side: int) -> dict[str, tuple[int, ...]]:
    statistics = {f"{norm}.{part}": (outputs,) for part in ("weight", "bias", "running_mean", "running_var")}
    return {f"{name}.weight": (outputs, inputs, side, side), **statistics}


def _drawn(shapes: _Shapes) -> dict[str, Array]:
    """Matrices keep the size of their inputs. Vectors are ones that scale, and zeros that shift."""
    random = np.random.default_rng(0)
    weights = {}
    for name, shape in shapes.items():
        if len(shape) == 1:
            weights[name] = np.full(shape, name.endswith(("weight", "var")), np.float32)
        else:
            weights[name] = (random.random(shape, np.float32) - 0.5) * float(12 / np.prod(shape[1:])) ** 0.5
    return weights


def _rounded(weights: Mapping[str, Array]) -> dict[str, Array]:
    return {key: part for name, weight in weights.items() for key, part in quantised(name, weight).items()}
