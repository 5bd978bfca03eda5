"""One spelling for numpy's arrays and torch's tensors, so that a network is written once and runs without torch.

Both take `axis` and `keepdims`, and share the names of most functions. These are the rest, and torch's fused forms.
"""

import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from lichen.compute.arrays import Array

Tensor = Any  # an array of either library
_CONSTANT_SIZE = 2048  # numbers


def library_of(values: Tensor) -> Any:
    return np if isinstance(values, np.ndarray | np.generic) else sys.modules["torch"]


def to_device(values: Array, device: str | None) -> Tensor:
    """As 32-bit floats or 64-bit integers. device: torch's, or None for numpy."""
    values = np.asarray(values, np.int64 if np.asarray(values).dtype.kind == "i" else np.float32)
    if device is None:
        return values
    import torch

    return torch.tensor(values, device=device)


def like(values: Any, other: Tensor) -> Tensor:
    """Some numbers, where another tensor is. They are not to be changed.

    A copy to a GPU waits for all that it has still to do, so a few numbers go there only the first time.
    """
    values = to_device(values, None)
    if library_of(other) is np:
        return values
    if values.size > _CONSTANT_SIZE or other.device.type == "cpu":
        return to_device(values, other.device)
    return _constant(values.tobytes(), values.dtype, values.shape, other.device)


@lru_cache(64)
def _constant(content: bytes, kind: Any, shape: tuple[int, ...], device: str) -> Tensor:
    return to_device(np.frombuffer(content, kind).reshape(shape), device)


def to_array(values: Tensor) -> Array:
    return values if library_of(values) is np else values.detach().cpu().numpy()


def padded(arrays: Sequence[Array], device: str | None) -> Tensor:
    """Stack arrays, filling out the smaller ones with zeros."""
    stack = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), np.result_type(*arrays))
    for row, array in zip(stack, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return to_device(stack, device)


def concatenate(parts: Sequence[Tensor], axis: int) -> Tensor:
    return library_of(parts[0]).concatenate(list(parts), axis=axis)


def transposed(matrices: Tensor) -> Tensor:
    return matrices.swapaxes(-1, -2)


def lerp(start: Tensor, end: Tensor, share: Tensor) -> Tensor:
    return (1 - share) * start + share * end


def relu(values: Tensor) -> Tensor:
    """In place."""
    return np.maximum(values, 0, out=values) if library_of(values) is np else values.relu_()


def silu(values: Tensor) -> Tensor:
    if library_of(values) is np:
        return values * (0.5 + 0.5 * np.tanh(0.5 * values))
    return library_of(values).nn.functional.silu(values)


def softmax(values: Tensor, axis: int) -> Tensor:
    if library_of(values) is not np:
        return values.softmax(axis)
    powers = np.exp(values - values.max(axis=axis, keepdims=True))
    return powers / powers.sum(axis=axis, keepdims=True)


def linear(values: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    if library_of(values) is not np:
        return library_of(values).nn.functional.linear(values, weight, bias)
    result = values @ weight.T
    result += bias
    return result


def add_product(total: Tensor, left: Tensor, right: Tensor) -> Tensor:
    """total += left @ right, for stacks of matrices."""
    return np.add(total, left @ right, out=total) if library_of(total) is np else total.baddbmm_(left, right)


def take_rows(values: Tensor, rows: Tensor) -> Tensor:
    """(stack, n, channels) at (stack, m) rows."""
    take = np.take_along_axis if library_of(values) is np else library_of(values).take_along_dim
    return take(values, rows[..., None], 1)


def group_sums(values: Tensor, groups: Tensor) -> Tensor:
    """At each row of (stack, n, channels), the sum over its group. groups: (stack, n), each below n."""
    if library_of(values) is not np:
        index = groups[..., None].expand_as(values)
        return values.new_zeros(values.shape).scatter_add(1, index, values).gather(1, index)
    flat = (groups + groups.shape[1] * np.arange(len(groups))[:, None]).reshape(-1)
    sums = [np.bincount(flat, column) for column in values.reshape(len(flat), -1).T]
    return np.stack(sums, axis=1).astype(np.float32)[flat].reshape(values.shape)
