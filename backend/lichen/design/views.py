"""Grey pictures of a mesh from the front and from behind, for the image tower to read."""

from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from lichen.compute.arrays import Array, dot, unit
from lichen.surface.mesh import Mesh, area_vectors
from lichen.surface.rays import RayCaster

_CAMERAS = ((35, 22), (215, 26))  # degrees round from the front, and above the horizon
_DISTANCE = 2.2  # from the mesh's centre, in diagonals
_MARGIN = 1.06
_OVERSAMPLING = 1.5
_KEY_LIGHT = unit(np.array([-0.45, 0.65, 0.6]))  # to the camera's right, up and back
_DEPTH_TOLERANCE = 0.015  # in diagonals: a point this near to what a pixel shows is in view
# The mesh's right, up and front, for each up axis.
_FRAMES = {
    "x": ((0, -1, 0), (1, 0, 0), (0, 0, 1)),
    "y": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "z": ((1, 0, 0), (0, 0, 1), (0, -1, 0)),
}


@dataclass(frozen=True)
class Camera:
    """axes: (3, 3), its right, up and back. The picture covers the slopes within `reach` of the (2,) `middle`."""

    position: Array
    axes: Array
    middle: Array
    reach: float

    def project(self, points: Array) -> Array:
        """Find (points, 2) rows and columns in the picture, from 0 to 1."""
        local = (points - self.position) @ self.axes.T
        slopes = (local[:, :2] / -local[:, 2:] - self.middle) / self.reach
        return np.column_stack([1 - slopes[:, 1], 1 + slopes[:, 0]]) / 2

    def rays(self, side: int) -> Array:
        """Find the (side², 3) directions through the pixels, top row first."""
        steps = self.reach * ((2 * np.arange(side) + 1) / side - 1)
        right, up = np.meshgrid(self.middle[0] + steps, self.middle[1] - steps)
        return unit(np.column_stack([right.ravel(), up.ravel(), -np.ones(side * side)])) @ self.axes


class Views:
    """images: (views, side, side, 3) sRGB bytes. They depend on the mesh's shape and shading normals alone."""

    def __init__(self, mesh: Mesh, up: str, side: int) -> None:
        caster = RayCaster(mesh.vertices, mesh.faces)
        used = np.zeros(len(mesh.vertices), bool)
        used[mesh.faces] = True
        self._diagonal = caster.diagonal
        self._cameras = [_aim(mesh.vertices[used], np.array(_FRAMES[up]), *angles) for angles in _CAMERAS]
        self._depths = []
        images = []
        for camera in self._cameras:
            grey, depths = _render(mesh, caster, camera, round(_OVERSAMPLING * side))
            picture = Image.fromarray((255 * grey + 0.5).astype(np.uint8))
            images.append(np.asarray(picture.resize((side, side), Image.Resampling.LANCZOS).convert("RGB")))
            self._depths.append(depths)
        self.images = np.stack(images)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Find where (points, 3) places lie in each view.

        Returns (views, points, 2) rows and columns from 0 to 1, and (views, points) whether nothing hides them.
        """
        places = np.stack([camera.project(points) for camera in self._cameras])
        visible = []
        for camera, depths, own in zip(self._cameras, self._depths, places, strict=True):
            rows, columns = (own * len(depths)).astype(int).clip(0, len(depths) - 1).T
            distances = np.linalg.norm(points - camera.position, axis=1)
            visible.append(distances < depths[rows, columns] + _DEPTH_TOLERANCE * self._diagonal)
        return places, np.stack(visible)


def _aim(vertices: Array, frame: Array, azimuth: float, elevation: float) -> Camera:
    """Place a camera so that the mesh just fills its picture."""
    low = vertices.min(axis=0)
    high = vertices.max(axis=0)
    turn, tilt = np.radians([azimuth, elevation])
    back = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
    right = np.array([np.cos(turn), 0, -np.sin(turn)])
    axes = np.stack([right, np.cross(back, right), back]) @ frame
    position = (low + high) / 2 + _DISTANCE * np.linalg.norm(high - low) * axes[2]
    local = (vertices - position) @ axes.T
    slopes = local[:, :2] / -local[:, 2:]
    middle = (slopes.min(axis=0) + slopes.max(axis=0)) / 2
    return Camera(position, axes, middle, _MARGIN * float(np.ptp(slopes, axis=0).max()) / 2 + 1e-9)


def _render(mesh: Mesh, caster: RayCaster, camera: Camera, side: int) -> tuple[Array, Array]:
    """Shade the mesh as clay on white. Returns (side, side) greys from 0 to 1, and distances from the camera."""
    rays = camera.rays(side)
    hits = caster.first_hits(camera.position, rays)
    covered = hits.faces >= 0
    faces = hits.faces[covered]
    if mesh.normals is None:
        normals = unit(area_vectors(mesh.vertices, mesh.faces[faces]))
    else:
        normals = unit(np.einsum("pk,pkd->pd", hits.barycentric[covered], mesh.normals[mesh.triangles[faces]]))
    facing = -dot(normals, rays[covered])
    normals = (normals * np.sign(facing)[:, None]) @ camera.axes.T
    light = np.ones(side * side, np.float32)
    light[covered] = 0.1 + 0.12 * np.abs(facing) + 0.42 * (normals @ _KEY_LIGHT).clip(0) + 0.05 * normals[:, 1]
    depths = hits.distances.reshape(side, side)
    light = light.reshape(side, side) * _openness(depths / caster.diagonal)
    return light.clip(0, 1) ** (1 / 2.2), depths


def _openness(depths: Array) -> Array:
    """Darken what lies deeper than its surroundings, as ambient occlusion would for many times the rays.

    This is Luft, Colditz and Deussen's "Image Enhancement by Unsharp Masking the Depth Buffer".
    """
    covered = np.isfinite(depths)
    weights = covered.astype(np.float32)
    known = np.where(covered, depths - _DISTANCE, 0).astype(np.float32)
    openness = np.ones_like(weights)
    for radius in (0.005, 0.025):
        blurred, total = (gaussian_filter(each, radius * len(depths), truncate=2.5) for each in (known, weights))
        sunk = (known - blurred / (total + 1e-6)).clip(0) * weights
        openness *= 1 - 0.55 * sunk / (sunk + 0.6 * radius)
    return openness
