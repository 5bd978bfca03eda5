"""SigLIP's image tower, which gives a code to a picture and to each of its patches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, library_of, linear, to_array, to_device
from lichen.vision.transformer import SCALES, TowerWeights, attend, copied, encode_tokens, perceptron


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

    @property
    def positions(self) -> Tensor:
        return TowerWeights(self.tensors, self.heads)["embeddings.position_embedding.weight"]

    def on(self, device: str | None) -> "ImageTower":
        """Copy the tower to one of torch's devices. With None it stays as it is."""
        return self if device is None else replace(self, tensors=copied(self.tensors, device), device=device)

    def widened(self) -> "ImageTower":
        """In 32-bit floats, which take four times the memory and save time in each of many passes."""
        weights = TowerWeights(self.tensors, self.heads)
        return replace(self, tensors={name: weights[name] for name in self.tensors if not name.endswith(SCALES)})

    def encode(self, images: Array, progress: Progress | None = None) -> ImageCodes:
        """images: (images, image_size, image_size, 3) sRGB bytes, top row first."""
        across = self.image_size // self.patch_size
        pixels = to_device(images / np.float32(127.5) - 1, self.device)
        whole, tokens = self.run(pixels, self.positions, progress)
        return ImageCodes(unit(_floats(whole)), _floats(tokens).reshape(len(images), across, across, -1))

    def run(self, pixels: Tensor, positions: Tensor, progress: Progress | None = None) -> tuple[Tensor, Tensor]:
        """The (images, width) codes and the tokens of (images, side, side, 3) values from -1 to 1.

        positions: (patches, width), the embedding of each patch's place. Gradients pass through to the pixels.
        """
        weights = TowerWeights(self.tensors, self.heads)
        size = self.patch_size
        across = pixels.shape[1] // size
        squares = pixels.reshape(len(pixels), across, size, across, size, 3)
        patches = squares.swapaxes(2, 3).swapaxes(4, 5).swapaxes(3, 4).reshape(len(pixels), across * across, -1)
        tokens = weights.linear("embeddings.patch_embedding", patches) + positions
        tokens = weights.norm("post_layernorm", encode_tokens(weights, tokens, progress))
        return _pool(weights.of("head"), tokens), tokens

    def pool(self, patches: Array) -> Array:
        """Find the (width,) code of a picture as if it had only these (patches, width) of its own."""
        head = TowerWeights(self.tensors, self.heads).of("head")
        return unit(_floats(_pool(head, to_device(patches[None], self.device))))[0]


def _pool(weights: TowerWeights, tokens: Tensor) -> Tensor:
    """Let one learned query attend to all tokens. Returns (images, width)."""
    matrices = weights["attention.in_proj_weight"].reshape(3, tokens.shape[2], -1)
    biases = weights["attention.in_proj_bias"].reshape(3, -1)
    probes = library_of(tokens).broadcast_to(weights["probe"], (len(tokens), 1, tokens.shape[2]))
    query = linear(probes, matrices[0], biases[0])
    key = linear(tokens, matrices[1], biases[1])
    value = linear(tokens, matrices[2], biases[2])
    pooled = weights.linear("attention.out_proj", attend(query, key, value, weights.heads))
    return (pooled + perceptron(weights.of("mlp"), weights.norm("layernorm", pooled)))[:, 0]


def _floats(values: Tensor) -> Array:
    return values if isinstance(values, np.ndarray) else to_array(values.float())
