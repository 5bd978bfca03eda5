"""SigLIP's image tower, which gives a code to a picture and to each of its patches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, linear, to_array, to_device
from lichen.vision.transformer import SCALES, TowerWeights, attend, encode_tokens, perceptron


@dataclass(frozen=True)
class ImageCodes:
    """whole: (images, width), of length 1, comparable with phrases' codes. patches: (images, rows, columns, width)."""

    whole: Array
    patches: Array


@dataclass(frozen=True)
class ImageTower:
    """tensors: under the names of the published checkpoint, less `vision_model.`. device: torch's, or None."""

    tensors: Mapping[str, Tensor]
    heads: int
    device: str | None = None

    @property
    def patch_size(self) -> int:
        return round((self.tensors["embeddings.patch_embedding.weight"].shape[1] / 3) ** 0.5)

    @property
    def image_size(self) -> int:
        return self.patch_size * round(len(self.tensors["embeddings.position_embedding.weight"]) ** 0.5)

    def on(self, device: str | None) -> "ImageTower":
        """Copy the tower to one of torch's devices, in 32-bit floats. With None it stays as it is."""
        if device is None:
            return self
        weights = TowerWeights(self.tensors, self.heads)
        tensors = {name: to_device(weights[name], device) for name in self.tensors if not name.endswith(SCALES)}
        return replace(self, tensors=tensors, device=device)

    def encode(self, images: Array, progress: Progress | None = None) -> ImageCodes:
        """images: (images, image_size, image_size, 3) sRGB bytes, top row first."""
        weights = TowerWeights(self.tensors, self.heads)
        size = self.patch_size
        across = self.image_size // size
        pixels = (images / np.float32(127.5) - 1).reshape(len(images), across, size, across, size, 3)
        patches = pixels.transpose(0, 1, 3, 5, 2, 4).reshape(len(images), across * across, -1)
        tokens = weights.linear("embeddings.patch_embedding", to_device(patches, self.device))
        tokens = tokens + weights["embeddings.position_embedding.weight"]
        tokens = weights.norm("post_layernorm", encode_tokens(weights, tokens, progress))
        whole = _pool(weights.of("head"), tokens)
        return ImageCodes(unit(_floats(whole)), _floats(tokens).reshape(len(images), across, across, -1))

    def pool(self, patches: Array) -> Array:
        """Find the (width,) code of a picture as if it had only these (patches, width) of its own."""
        head = TowerWeights(self.tensors, self.heads).of("head")
        return unit(_floats(_pool(head, to_device(patches[None], self.device))))[0]


def _pool(weights: TowerWeights, tokens: Tensor) -> Tensor:
    """Let one learned query attend to all tokens. Returns (images, width)."""
    matrices = weights["attention.in_proj_weight"].reshape(3, tokens.shape[2], -1)
    biases = weights["attention.in_proj_bias"].reshape(3, -1)
    probes = weights["probe"][[0] * len(tokens)]
    query = linear(probes, matrices[0], biases[0])
    key = linear(tokens, matrices[1], biases[1])
    value = linear(tokens, matrices[2], biases[2])
    pooled = weights.linear("attention.out_proj", attend(query, key, value, weights.heads))
    return (pooled + perceptron(weights.of("mlp"), weights.norm("layernorm", pooled)))[:, 0]


def _floats(values: Tensor) -> Array:
    return values if isinstance(values, np.ndarray) else to_array(values.float())
