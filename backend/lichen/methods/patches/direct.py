"""The paper's direct rendering: a mesh that carries its patches, for a shader that samples the original images."""

from dataclasses import replace

import numpy as np

from lichen.base.messages import BlendRule, DirectMesh
from lichen.compute.arrays import components, unit
from lichen.materials.images import to_floats
from lichen.methods.patches.blending import FLOOR, SHARPNESS
from lichen.methods.patches.layout import in_space
from lichen.methods.patches.stack import BLENDED, SCALARS, guide_of
from lichen.methods.patches.texture import PatchTexture
from lichen.surface.mesh import Mesh
from lichen.surface.shading import shading_normals


def direct_mesh(mesh: Mesh, texture: PatchTexture) -> DirectMesh:
    layout, layers = texture.layout, texture.layers
    surface, refined = layout.surface, layout.refined
    edges = np.flatnonzero(refined.twins >= 0)
    twins = refined.twins[edges]
    ids = components(np.stack([edges, twins - twins % 3 + (twins + 1) % 3], axis=1), len(refined.twins))
    firsts = np.unique(ids, return_index=True)[1]
    points = layout.settings.width * refined.corners.reshape(-1)[firsts]
    vertices = in_space(surface, layout.axes, refined.parents[firsts // 3], points)

    # Each parent takes the shading of the largest triangle that became it.
    largest = np.argsort(mesh.areas)
    source = np.zeros(len(surface.faces), np.int64)
    source[surface.home[largest]] = largest
    given = shading_normals(mesh)[mesh.triangles[source]] * np.where(surface.flipped[source], -1, 1)[:, None, None]
    normals = np.take_along_axis(given, np.argsort(surface.home_corners[source], axis=1)[..., None], 1)[refined.parents]
    base, apex = refined.outlines[refined.parents, 1, None].real, refined.outlines[refined.parents, 2, None]
    third = refined.corners.imag / apex.imag
    second = (refined.corners.real - third * apex.real) / base
    normals = unit(np.stack([1 - second - third, second, third], axis=2) @ normals).astype(np.float32)

    faces = ids.reshape(-1, 3)
    whole = (faces != faces[:, [1, 2, 0]]).all(axis=1)
    places = layers.places[whole].transpose(1, 0, 2)
    uv, weights = np.stack([places.real, places.imag], axis=3), layers.weights[whole].transpose(0, 2, 1)
    return DirectMesh(vertices, faces[whole], normals[whole], uv, weights, _rule(texture))


def _rule(texture: PatchTexture) -> BlendRule:
    maps, likeness = texture.material.maps, replace(texture, spacing=texture.tile / 256).likeness
    columns = {"albedo": 2, "normal": BLENDED, **SCALARS}  # the last principal colour is the strongest
    means = {
        kind: to_floats(pixels[:: -(-len(pixels) // 256)]).mean(axis=(0, 1), dtype=float)
        for kind, pixels in maps.items()
        if kind in columns
    }
    return BlendRule(
        texture.mode,
        texture.grace,
        FLOOR,
        SHARPNESS,
        guide_of(texture.material),
        {kind: np.resize(mean, 3).tolist() for kind, mean in means.items()},
        {kind: float(likeness[columns[kind]]) for kind in means},
    )
