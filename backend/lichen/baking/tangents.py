"""Tangent space as Blender and glTF define it (MikkTSpace), and normals expressed in it."""

import numpy as np

from lichen.baking.charts import uv_areas
from lichen.compute import new
from lichen.compute.arrays import Array, dot, group_rows, length, perpendicular, row_hashes, sum_by, tangential, unit
from lichen.compute.kernels import kernel
from lichen.surface.mesh import Mesh


def corner_tangents(mesh: Mesh, normals: Array, uv: Array) -> Array:
    """(triangles, 3, 4): the direction of increasing u at each triangle's corners, and the bitangent's sign.

    Corners that agree in position, normal, UV and handedness share the angle-weighted mean of their triangles'.
    """
    points = (mesh.vertices - mesh.vertices[mesh.faces[0, 0]])[mesh.faces] / np.sqrt(mesh.areas.sum())
    points = points.astype(np.float32)
    v = uv[mesh.triangles, 1:].astype(np.float32)
    areas = uv_areas(uv, mesh.triangles)
    signs = np.where(areas < 0, -1, 1).astype(np.float32)
    along = (points[:, 1] - points[:, 0]) * (v[:, 2] - v[:, 0]) - (points[:, 2] - points[:, 0]) * (v[:, 1] - v[:, 0])
    normals_here = normals[mesh.triangles]
    ahead, behind = (unit(tangential(points[:, turn] - points, normals_here)) for turn in ([1, 2, 0], [2, 0, 1]))
    angles = np.arccos(np.clip(dot(ahead, behind), -1, 1))  # as seen along the corner's normal
    weighted = unit(tangential(unit(along * signs[:, None])[:, None], normals_here)) * angles[..., None]

    keys = row_hashes(mesh.vertices[mesh.corner_vertices], normals, uv)[mesh.triangles] + (signs > 0)[:, None]
    first, groups = group_rows(keys.reshape(-1))
    tangents = unit(sum_by(groups, (weighted * (areas != 0)[:, None, None]).reshape(-1, 3), len(first)))
    undefined = length(tangents) < 0.5
    tangents[undefined] = perpendicular(normals_here.reshape(-1, 3)[first[undefined]])
    result = np.empty((len(points), 3, 4), np.float32)
    result[..., :3] = tangents[groups].reshape(-1, 3, 3)
    result[..., 3] = signs[:, None]
    return result


@kernel
def encode_normals(tilt: Array, triangles: Array, weights: Array, normals: Array, tangents: Array) -> Array:
    """(n, 3) normal-map colours between 0 and 1. normals: (triangles, 3, 3). tangents: (triangles, 3, 4).

    A renderer computes x T + y B + z N from interpolated, unnormalised T and N, with B = ± N × T. This inverts that.
    """
    colours = new.empty((len(tilt), 3), np.float32)
    half = np.float32(0.5)
    tiny = np.float32(1e-12)
    for point in range(len(tilt)):
        triangle = np.uint32(triangles[point])
        nx = ny = nz = tx = ty = tz = np.float32(0)
        for corner in range(3):
            weight = weights[point, corner]
            n = normals[triangle, corner]
            t = tangents[triangle, corner]
            nx = nx + weight * n[0]
            ny = ny + weight * n[1]
            nz = nz + weight * n[2]
            tx = tx + weight * t[0]
            ty = ty + weight * t[1]
            tz = tz + weight * t[2]
        bx = ny * tz - nz * ty
        by = nz * tx - nx * tz
        bz = nx * ty - ny * tx
        nn = nx * nx + ny * ny + nz * nz + tiny
        bb = bx * bx + by * by + bz * bz + tiny
        skew = (tx * nx + ty * ny + tz * nz) / nn
        wx, wy, wz = tilt[point, 0], tilt[point, 1], tilt[point, 2]
        lift = wx * nx + wy * ny + wz * nz
        x = (wx * tx + wy * ty + wz * tz - skew * lift) * nn / bb
        y = tangents[triangle, 0, 3] * (wx * bx + wy * by + wz * bz) / bb
        upright = np.float32(1) - wx * wx - wy * wy - wz * wz + lift * lift / nn
        z = np.sqrt(max(upright, np.float32(0.01)) / nn) - x * skew
        scale = half / np.sqrt(x * x + y * y + z * z)
        colours[point, 0] = half + scale * x
        colours[point, 1] = half + scale * y
        colours[point, 2] = half + scale * z
    return colours
