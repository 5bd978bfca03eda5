"""Rays against a triangle mesh, cast by Embree."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from embreex import mesh_construction, rtcore_scene

from lichen.compute.arrays import Array
from lichen.compute.kernels import in_parallel

_RAYS_AT_ONCE = 1 << 16
_LIFT = 2e-4  # of the mesh's diagonal: enough for a ray to clear the triangle that it starts on


@dataclass(frozen=True)
class Hits:
    """What each ray meets first.

    faces: (rays,), or -1 for a miss. distances: (rays,), infinite for a miss.
    barycentric: (rays, 3), the weights of the face's corners, which mean nothing for a miss.
    """

    faces: Array
    distances: Array
    barycentric: Array


class RayCaster:
    """Builds its hierarchy once, and then takes any number of rays. Both sides of a face stop a ray.

    Origins and distances are in the mesh's coordinates, and directions have a length of 1. Either the origins or the
    directions may be a single (3,) vector for all rays.
    """

    def __init__(self, vertices: Array, faces: Array) -> None:
        used = vertices[faces.reshape(-1)]
        low = used.min(axis=0)
        high = used.max(axis=0)
        # Embree works in 32-bit floats, so it gets the mesh at the origin and with a diagonal of 1.
        self._centre = (low + high) / 2
        self.diagonal = float(np.linalg.norm(high - low)) or 1.0
        self._scene = rtcore_scene.EmbreeScene(robust=True)
        mesh_construction.TriangleMesh(self._scene, self._normalised(vertices), np.ascontiguousarray(faces, np.int32))
        # The first ray builds the hierarchy, which must not happen on several threads at once.
        self._scene.run(np.zeros((1, 3), np.float32), np.ones((1, 3), np.float32))

    def placed(self, scale: float, shift: Array) -> "RayCaster":
        """Give a caster for the same mesh when it is scaled and then moved, without building anything again."""
        other = copy(self)
        other._centre = self._centre * scale + shift
        other.diagonal = self.diagonal * scale
        return other

    def first_hits(self, origins: Array, directions: Array) -> Hits:
        """Find the nearest face along each of (rays, 3) rays."""
        origins, directions = np.broadcast_arrays(origins, directions)
        faces = np.empty(len(origins), np.int32)
        distances = np.empty(len(origins), np.float32)
        barycentric = np.empty((len(origins), 3), np.float32)

        def cast(first: int, last: int) -> None:
            rays = slice(first, last)
            found = self._scene.run(self._normalised(origins[rays]), _floats(directions[rays]), output=True)
            faces[rays] = found["primID"]
            distances[rays] = np.where(found["primID"] < 0, np.inf, found["tfar"]) * self.diagonal
            barycentric[rays] = np.column_stack([1 - found["u"] - found["v"], found["u"], found["v"]])

        in_parallel(cast, len(origins), _RAYS_AT_ONCE)
        return Hits(faces, distances, barycentric)

    def occluded(self, origins: Array, directions: Array, reach: float = np.inf) -> Array:
        """Tell whether each of (rays, 3) rays meets a face within `reach`. Returns (rays,) booleans."""
        origins, directions = np.broadcast_arrays(origins, directions)
        blocked = np.empty(len(origins), bool)

        def cast(first: int, last: int) -> None:
            rays = slice(first, last)
            limits = np.full(last - first, min(reach / self.diagonal, 1e30), np.float32)
            starts = self._normalised(origins[rays])
            blocked[rays] = self._scene.run(starts, _floats(directions[rays]), dists=limits, query="OCCLUDED") != -1

        in_parallel(cast, len(origins), _RAYS_AT_ONCE)
        return blocked

    def lifted(self, positions: Array, normals: Array) -> Array:
        """Move (points, 3) places on the mesh just off it, so that rays from them miss their own faces."""
        return positions + _LIFT * self.diagonal * normals

    def ambient_occlusion(self, positions: Array, normals: Array, rays: int = 32, reach: float = np.inf) -> Array:
        """Measure the cosine-weighted share of the sky that is hidden from places on the mesh.

        positions, normals: (points, 3). Returns (points,), from 0 in the open to 1. It draws no random numbers.
        """
        origins = self.lifted(positions, normals)
        hidden = np.zeros(len(positions), np.float32)
        for offset in sphere_directions(rays):
            # A normal plus an even direction on the sphere is distributed by the cosine round that normal.
            directions = normals + 0.999 * offset
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            hidden += self.occluded(origins, directions, reach)
        return hidden / rays

    def _normalised(self, places: Array) -> Array:
        return _floats((places - self._centre) / self.diagonal)


def sphere_directions(count: int) -> Array:
    """Spread (count, 3) directions evenly over the sphere, along a Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    heights = 1 - 2 * steps / count
    angles = np.pi * (3 - 5**0.5) * steps
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), heights, radii * np.sin(angles)])


def _floats(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)
