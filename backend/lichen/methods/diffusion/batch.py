"""Clouds of unequal sizes as one set of tensors."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from lichen.compute.tensors import Tensor, padded, take_rows, transposed
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.shape import Cloud


@dataclass(frozen=True)
class ShapeBatch:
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
    def of(clouds: Sequence[Cloud], device: str | None) -> "ShapeBatch":
        """device: torch's, or None for numpy."""
        columns = {
            field.name: padded([getattr(each, field.name) for each in clouds], device) for field in fields(Cloud)
        }
        return ShapeBatch(**columns, present=padded([np.ones(len(cloud.mass)) for cloud in clouds], device))

    @staticmethod
    def blank(configuration: Configuration, traits: int) -> "ShapeBatch":
        """Of two points."""
        pairs = configuration.eigenpairs
        shapes = (pairs,), (2, pairs), (2, 2, pairs), (2,), (pairs,), (2, configuration.signatures)
        values, vectors, slopes, mass, outline, signatures = map(np.zeros, shapes)
        groups = np.zeros((3, 2), int)
        cloud = Cloud(values, vectors, slopes, mass, outline, signatures, groups[0], groups, np.zeros((2, traits)))
        return ShapeBatch.of([cloud], None)

    @cached_property
    def shares(self) -> Tensor:
        """(meshes, 1, points), the weights of a mean over a mesh's points."""
        return (self.present / self.present.sum(axis=1, keepdims=True))[:, None]

    @cached_property
    def analysis(self) -> Tensor:
        """Φᵀ M: (meshes, pairs, points)."""
        return transposed(self.vectors * self.mass[..., None])

    @cached_property
    def slope_sums(self) -> Tensor:
        return self.slopes.sum(axis=1)

    @cached_property
    def far_vectors(self) -> Tensor:
        """Φ at the farthest samples: (meshes, farthest, pairs)."""
        return take_rows(self.vectors, self.farthest)

    @cached_property
    def far_analysis(self) -> Tensor:
        return transposed(self.far_vectors * take_rows(self.mass[..., None], self.farthest))

    @cached_property
    def moments(self) -> tuple[Tensor, Tensor]:
        """The (meshes, 1, pairs) means of the eigenvectors, and (meshes, pairs, pairs) the means of their products."""
        return self.shares @ self.vectors, (transposed(self.vectors) * self.shares) @ self.vectors
