"""Clouds of unequal sizes as one set of tensors."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from lichen.compute.arrays import Array
from lichen.methods.diffusion.shape import Cloud


@dataclass(frozen=True)
class Batch:
    """The fields of `Cloud`, each with a leading axis of meshes. Padding has no mass, and is not `present`."""

    values: Tensor
    vectors: Tensor
    slopes: Tensor
    mass: Tensor
    outline: Tensor
    signatures: Tensor
    farthest: Tensor
    groups: Tensor
    traits: Tensor
    present: Tensor

    @staticmethod
    def of(clouds: Sequence[Cloud], device: str) -> "Batch":
        columns = {
            field.name: padded([getattr(each, field.name) for each in clouds], device) for field in fields(Cloud)
        }
        return Batch(**columns, present=padded([np.ones(len(cloud.mass)) for cloud in clouds], device))

    @cached_property
    def shares(self) -> Tensor:
        """(meshes, 1, points), the weights of a mean over a mesh's points."""
        return (self.present / self.present.sum(dim=1, keepdim=True))[:, None]

    @cached_property
    def analysis(self) -> Tensor:
        """Φᵀ M: (meshes, pairs, points)."""
        return (self.vectors * self.mass[..., None]).mT

    @cached_property
    def slope_sums(self) -> Tensor:
        return self.slopes.sum(dim=1)

    @cached_property
    def far_vectors(self) -> Tensor:
        """Φ at the farthest samples: (meshes, farthest, pairs)."""
        return self.vectors.take_along_dim(self.farthest[..., None], dim=1)

    @cached_property
    def far_analysis(self) -> Tensor:
        return (self.far_vectors * self.mass.take_along_dim(self.farthest, dim=1)[..., None]).mT

    @cached_property
    def moments(self) -> tuple[Tensor, Tensor]:
        """The (meshes, 1, pairs) means of the eigenvectors, and (meshes, pairs, pairs) the means of their products."""
        return self.shares @ self.vectors, (self.vectors.mT * self.shares) @ self.vectors


def padded(arrays: Sequence[Array], device: str) -> Tensor:
    """Stack arrays, filling out the smaller ones with zeros."""
    kind = np.int64 if arrays[0].dtype.kind == "i" else np.float32
    stack = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), kind)
    for row, array in zip(stack, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return torch.from_numpy(stack).to(device)
