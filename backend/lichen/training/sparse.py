"""A fixed sparse matrix that gradients pass through, on any device."""

from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_matrix
from torch import Tensor
from torch.nn import functional


class SparseMap:
    """Call it with (columns, channels) values, for the matrix times them.

    Both passes are sums of rows, as an embedding bag takes them. torch's own sparse products are missing on Apple's
    GPUs, and a gather's backward pass is a slow scatter.
    """

    def __init__(self, matrix: csr_matrix, device: torch.device) -> None:
        self.rows = _rows_of(matrix, device)
        self.columns = _rows_of(matrix.T.tocsr(), device)

    def __call__(self, values: Tensor) -> Tensor:
        return _Product.apply(values, self)


def _rows_of(matrix: csr_matrix, device: torch.device) -> tuple[Tensor, ...]:
    parts = matrix.indices.astype(np.int32), matrix.indptr[:-1].astype(np.int32), matrix.data.astype(np.float32)
    return tuple(torch.from_numpy(part).to(device) for part in parts)


def _times(rows: tuple[Tensor, ...], values: Tensor) -> Tensor:
    indices, starts, weights = rows
    dense = values.detach().contiguous()
    return functional.embedding_bag(indices, dense, starts, mode="sum", per_sample_weights=weights)


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, values: Tensor, matrix: SparseMap) -> Tensor:
        context.matrix = matrix
        return _times(matrix.rows, values)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return _times(context.matrix.columns, gradients[0]), None
