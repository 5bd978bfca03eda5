"""The transformer that both towers are made of, on numpy's arrays or torch's tensors.

It follows Dosovitskiy and others, "An Image is Worth 16x16 Words", as Zhai and others use it in "Sigmoid Loss for
Language Image Pre-Training". Tokens are (batch, tokens, width).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lichen.compute.arrays import Array
from lichen.compute.progress import Progress
from lichen.compute.tensors import Tensor, library_of, linear, softmax, transposed

SCALES = ".scales"  # ends the name of the tensor that holds an 8-bit matrix's step for each row
_EPSILON = 1e-6


def quantised(name: str, weight: Array) -> dict[str, Array]:
    """Round a matrix to 8 bits with a step for each row. Other tensors stay in 32-bit floats."""
    weight = np.asarray(weight, np.float32)
    if weight.ndim != 2:
        return {name: weight}
    scales = np.abs(weight).max(axis=1, keepdims=True) / 127 + np.float32(1e-20)
    return {name: np.rint(weight / scales).astype(np.int8), name + SCALES: scales}


def copied(tensors: Mapping[str, Array], device: str) -> dict[str, Tensor]:
    """On one of torch's devices. The matrices stay in 8 bits, which makes the copy quick."""
    import torch

    return {name: torch.tensor(tensor, device=device) for name, tensor in tensors.items()}


@dataclass(frozen=True)
class TowerWeights:
    """The weights of one part of a tower, by their names within it. A matrix is widened only while it is in use."""

    tensors: Mapping[str, Tensor]
    heads: int
    prefix: str = ""

    def __getitem__(self, name: str) -> Tensor:
        tensor = self.tensors[self.prefix + name]
        scales = self.tensors.get(self.prefix + name + SCALES)
        return tensor if scales is None else tensor * scales

    def __contains__(self, name: str) -> bool:
        return self.prefix + name in self.tensors

    def of(self, part: str) -> "TowerWeights":
        return replace(self, prefix=f"{self.prefix}{part}.")

    def linear(self, name: str, values: Tensor) -> Tensor:
        rows = values.reshape(-1, values.shape[-1])  # one large product is faster than a stack of them
        return linear(rows, self[f"{name}.weight"], self[f"{name}.bias"]).reshape(*values.shape[:-1], -1)

    def norm(self, name: str, values: Tensor) -> Tensor:
        gain = self[f"{name}.weight"]
        shift = self[f"{name}.bias"]
        if library_of(values) is not np:
            return library_of(values).nn.functional.layer_norm(values, gain.shape, gain, shift, _EPSILON)
        result = values - values.mean(axis=-1, keepdims=True)
        variance = np.einsum("...c,...c->...", result, result)[..., None] / values.shape[-1]
        result *= (variance + _EPSILON) ** -0.5
        result *= gain
        result += shift
        return result


def encode_tokens(weights: TowerWeights, tokens: Tensor, progress: Progress | None = None) -> Tensor:
    """Run every layer: x + attention(norm(x)), and then x + MLP(norm(x))."""
    count = 0
    while f"encoder.layers.{count}.layer_norm1.weight" in weights:
        count += 1
    for number in range(count):
        layer = weights.of(f"encoder.layers.{number}")
        attention = layer.of("self_attn")
        normed = layer.norm("layer_norm1", tokens)
        query, key, value = (attention.linear(name, normed) for name in ("q_proj", "k_proj", "v_proj"))
        tokens = tokens + attention.linear("out_proj", attend(query, key, value, weights.heads))
        tokens = tokens + perceptron(layer.of("mlp"), layer.norm("layer_norm2", tokens))
        if progress is not None:
            progress((number + 1) / count)
    return tokens


def attend(query: Tensor, key: Tensor, value: Tensor, heads: int) -> Tensor:
    """Compute softmax(Q Kᵀ / √d) V in each head."""
    query, key, value = (each.reshape(*each.shape[:2], heads, -1).swapaxes(1, 2) for each in (query, key, value))
    if library_of(query) is np:
        mixed = softmax((query * query.shape[3] ** -0.5) @ transposed(key), 3) @ value
    else:
        mixed = library_of(query).nn.functional.scaled_dot_product_attention(query, key, value)
    return mixed.swapaxes(1, 2).reshape(len(mixed), mixed.shape[2], -1)


def perceptron(weights: TowerWeights, values: Tensor) -> Tensor:
    return weights.linear("fc2", _gelu(weights.linear("fc1", values)))


def _gelu(values: Tensor) -> Tensor:
    """Compute x (1 + tanh(√(2/π) (x + 0.044715 x³))) / 2."""
    if library_of(values) is not np:
        return library_of(values).nn.functional.gelu(values, approximate="tanh")
    result = values * values
    result *= 0.044715 * (2 / np.pi) ** 0.5
    result += (2 / np.pi) ** 0.5
    result *= values
    np.tanh(result, out=result)
    result += 1
    result *= values
    result *= 0.5
    return result
