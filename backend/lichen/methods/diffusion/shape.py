"""A surface made ready for the network, from which any number of point clouds can be drawn."""

from dataclasses import dataclass

import numpy as np

from lichen.compute.arrays import Array, dot, length, unit
from lichen.compute.progress import Progress
from lichen.methods.diffusion import operators
from lichen.methods.diffusion.configuration import Configuration
from lichen.methods.diffusion.upright import Uprightness
from lichen.surface.cleaning import Surface
from lichen.surface.grouping import Groups, centre_of, cut_at_creases, find_congruent, measure_groups
from lichen.surface.points import Points, Scatterer
from lichen.surface.scattering import DISK
from lichen.surface.spectrum import find_spectrum

TRAITS = 20
_SPARE = 1.25  # the most points, as a share of those asked for
_METRES = (0.2, 5.0)  # the diagonals of the authors' training meshes


@dataclass(frozen=True)
class Cloud:
    """Everything that the network knows of a shape.

    values: (pairs,). vectors: (points, pairs). slopes: (2, points, pairs), their gradients. mass: (points,).
    outline: (pairs,), the straightened eigenvalues. signatures: (points, signatures). farthest: indices.
    groups: (3, points), numbers of congruent sets, parts and panels. traits: (points, TRAITS), measures of those.
    """

    values: Array
    vectors: Array
    slopes: Array
    mass: Array
    outline: Array
    signatures: Array
    farthest: Array
    groups: Array
    traits: Array


class SampledShape:
    def __init__(
        self,
        surface: Surface,
        configuration: Configuration,
        progress: Progress | None = None,
        unit: float = 1.0,
        up: str = "y",
    ) -> None:
        self.surface, self._configuration = surface, configuration
        self.radius = operators.poisson_radius(surface.area, configuration.points)
        self.scatterer = Scatterer(surface, self.radius / DISK)
        authors = configuration.scaling == "authors"
        self._spectrum = find_spectrum(surface, configuration.eigenpairs, progress, own=authors)
        self._centre, self.panels = centre_of(surface), cut_at_creases(surface)
        self._parts, self._panels = measure_groups(surface, surface.parts), measure_groups(surface, self.panels.parts)
        self._whole, self._congruent = measure_groups(surface, 0 * surface.parts), find_congruent(self._parts)
        self.congruent = self._congruent[surface.parts]
        axis = np.eye(3)["xyz".index(up)]
        self._upright = Uprightness(surface, self.panels.parts, axis) if configuration.kinds else None
        if authors:
            # Their points fill the cube from -1 to 1, but their spectrum keeps the file's units, and a small shift.
            diagonal, area = unit * float(length(np.ptp(surface.vertices, axis=0))), unit**2 * surface.area
            self._scale = 1 / np.abs(surface.vertices - surface.vertices.mean(axis=0)).max()
            self._spectral_area = area / (1 if _METRES[0] <= diagonal <= _METRES[1] else diagonal**2)
            self._shift, self._valence = 1e-8 * len(surface.vertices), surface.faces.size / len(surface.vertices)
        else:
            self._scale, self._spectral_area = np.sqrt(4 * np.pi / surface.area), 4 * np.pi
            self._shift, self._valence = 0.0, 6.0

    def draw(self, random: np.random.Generator) -> tuple[Points, Cloud]:
        configuration, area = self._configuration, self.surface.area * self._scale**2
        points = self.scatterer.draw(random, round(_SPARE * configuration.points))
        positions = (points.positions - self._centre) * self._scale
        values = (self._spectrum.values + self._shift) / self._spectral_area
        vectors = self._spectrum.at(points) / np.float32(np.sqrt(self._spectral_area))
        gradients = operators.gradient_matrices(positions, points.axes, configuration.neighbours)
        # A wire or a speck has more points than its area earns, and they must not weigh more than it does.
        crowding = np.minimum(self.scatterer.shares(points.faces) * configuration.points / self.surface.area, 1)
        labels = self.congruent[points.faces], self._parts.of[points.faces], self._panels.of[points.faces]
        return points, Cloud(
            values=values,
            vectors=vectors,
            slopes=np.stack([gradient @ vectors for gradient in gradients]),
            mass=operators.point_mass(self.radius * self._scale, self._valence) * crowding,
            outline=operators.straightened(values, area),
            signatures=operators.heat_signatures(values, vectors, configuration.signatures),
            farthest=operators.farthest_samples(positions, random.integers(len(points)), configuration.farthest),
            groups=np.stack([np.unique(each, return_inverse=True)[1] for each in labels]),
            traits=self._traits(points, *labels),
        )

    def _traits(self, points: Points, congruent: Array, parts: Array, panels: Array) -> Array:
        """Measures that no motion or scaling changes, each of about unit size."""

        def of(groups: Groups, which: Array) -> list[Array]:
            spreads = np.log(groups.spreads[which] + 0.002).T + 3.5
            sizes = np.log(groups.areas[which] + 1e-6) / 2.5 + 1.2
            return [sizes, *spreads, 2 * groups.flatness[which] - 1, 6 * length(groups.centres[which]) - 1]

        offsets, everywhere = (points.positions - self._centre) / np.sqrt(self.surface.area), np.ones(len(points))
        columns = [
            *of(self._parts, parts),
            *of(self._panels, panels),
            np.log(np.bincount(self._congruent)[congruent]) - 0.7,
            np.log(np.bincount(self._congruent, self._parts.areas)[congruent] + 1e-6) / 2 + 1,
            6 * length(offsets) - 1,
            2 * dot(unit(offsets), points.normals),
            *np.outer(2 * np.log(self._whole.spreads[0] + 0.002) + 4.5, everywhere),
            (np.log(len(self._congruent)) / 1.5 - 1.5) * everywhere,
        ]
        upright = [] if self._upright is None else [self._upright.traits(points)]
        no_hints = np.zeros((len(points), self._configuration.hints))
        return np.column_stack([*columns, *upright, no_hints]).clip(-4, 4)
