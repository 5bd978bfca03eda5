"""A quick picture of a textured mesh, without a renderer, for previews, thumbnails and reports."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from lichen.baking.png import encode_png
from lichen.base.messages import Preview
from lichen.compute import new
from lichen.compute.arrays import Array, dot, starts_of, unit
from lichen.compute.kernels import kernel
from lichen.compute.progress import Progress
from lichen.materials.channels import SurfaceTexture, linear_to_srgb, srgb_to_linear
from lichen.materials.colouring import Colouring
from lichen.surface.mesh import Mesh
from lichen.surface.shading import shading_normals

_LIGHT = unit(np.array([-0.4, 0.65, 0.65]))  # from the viewer's upper left
_PORTRAIT = 200  # pixels a side
_PREVIEW_SECONDS = 0.3
_PREVIEW_SIDE = 256
_UPRIGHT = {"x": [1, 0, 2], "y": [0, 1, 2], "z": [0, 2, 1]}


class View:
    """What each pixel of a square shows of a mesh, seen from its front, turned and raised by so many degrees."""

    def __init__(
        self, mesh: Mesh, side: int, up: str, turn: float = 35, rise: float = 22, normals: Array | None = None
    ) -> None:
        (cos, cos_up) = np.cos(np.radians([turn, rise]))
        (sin, sin_up) = np.sin(np.radians([turn, rise]))
        camera = np.array(
            [[cos, 0, -sin], [-sin * sin_up, cos_up, -cos * sin_up], [sin * cos_up, sin_up, cos * cos_up]]
        )
        camera = (camera * (1, 1, 1 if up == "y" else -1))[:, _UPRIGHT[up]]
        seen = mesh.vertices[mesh.corner_vertices] @ camera.T
        seen = (seen - (seen.min(axis=0) + seen.max(axis=0)) / 2) * (0.94 * side / np.ptp(seen[:, :2], axis=0).max())
        owners, weights = _draw(seen * (1, -1, 1) + side / 2, mesh.triangles, side)
        self._covered = owners >= 0
        self._triangles = owners[self._covered]
        self._weights = weights[self._covered]
        corners = (shading_normals(mesh) if normals is None else normals)[mesh.triangles[self._triangles]]
        normals = unit(np.einsum("nk,nkd->nd", self._weights, corners) @ camera.T)
        self._light = (0.3 + 0.75 * dot(normals * np.sign(normals[:, 2:]), _LIGHT).clip(0))[:, None]

    def picture(self, albedo: Callable[[Array, Array], Array]) -> Array:
        """(side, side, 4) bytes. albedo: sRGB at triangles and the weights of their corners."""
        image = np.zeros((*self._covered.shape, 4), np.uint8)
        lit = linear_to_srgb(srgb_to_linear(albedo(self._triangles, self._weights)) * self._light).clip(0, 1)
        image[self._covered] = np.column_stack([255 * lit + 0.5, np.full(len(lit), 255)])
        return image


def previewing(mesh: Mesh, up: str, progress: Progress) -> Callable[[float, Callable[[], SurfaceTexture]], None]:
    """Reports the share that is done, and now and then a picture, in at most a fifth of the time.

    The picture goes on the object if it can, and else into the panel.
    """
    view = View(mesh, _PREVIEW_SIDE, up) if progress.viewer is not None and progress.sketcher is None else None
    due = 0.0

    def watch(done: float, so_far: Callable[[], SurfaceTexture]) -> None:
        nonlocal due
        progress(done)
        began = time.monotonic()
        if progress.viewer is not None and (began) >= due:
            texture = so_far()
            if progress.sketcher is not None:
                progress.sketcher(texture)
            elif view is not None:
                progress.viewer(Preview(view.picture(lambda *places: texture.sample(*places).albedo)))
            due = began + max(_PREVIEW_SECONDS, 5 * (time.monotonic() - began))

    return watch


def portrait(meshes: Sequence[Mesh], colourings: Sequence[Colouring], up: str) -> bytes:
    """A small PNG of some meshes together. They are shaded flat, as working out normals would take most of the time."""
    corners = np.concatenate([mesh.vertices[mesh.faces] for mesh in meshes])
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).repeat(3, axis=0)
    whole = Mesh.from_triangles(corners.reshape(-1, 3), np.arange(len(normals)))
    firsts = starts_of(np.array([len(mesh.faces) for mesh in meshes]))

    def albedo(triangles: Array, weights: Array) -> Array:
        colours = np.empty((len(triangles), 3), np.float32)
        owners = np.searchsorted(firsts, triangles, "right") - 1
        for owner in np.unique(owners):
            own = owners == owner
            colours[own] = colourings[owner].at(triangles[own] - firsts[owner], weights[own])
        return colours

    return encode_png(View(whole, _PORTRAIT, up, normals=normals).picture(albedo))


@kernel
def _draw(corners: Array, triangles: Array, side: int) -> tuple[Array, Array]:
    owners = new.full((side, side), -1, np.int32)
    weights = new.zeros((side, side, 3), np.float32)
    depths = new.full((side, side), -np.inf, np.float64)
    for triangle in range(len(triangles)):
        a, b, c = corners[triangles[triangle, 0]], corners[triangles[triangle, 1]], corners[triangles[triangle, 2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
        if abs(area) < 1e-12:
            continue
        for row in range(max(int(min(a[1], b[1], c[1])), 0), min(int(max(a[1], b[1], c[1])) + 1, side)):
            for column in range(max(int(min(a[0], b[0], c[0])), 0), min(int(max(a[0], b[0], c[0])) + 1, side)):
                x = column + 0.5 - a[0]
                y = row + 0.5 - a[1]
                u = (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area
                v = ((b[0] - a[0]) * y - (b[1] - a[1]) * x) / area
                depth = a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2])
                if u >= 0 and v >= 0 and u + v <= 1 and depth > depths[row, column] + 1e-4:
                    owners[row, column] = triangle
                    depths[row, column] = depth
                    weights[row, column, 0] = 1 - u - v
                    weights[row, column, 1] = u
                    weights[row, column, 2] = v
    return owners, weights
