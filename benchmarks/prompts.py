"""How many of the prompts in prompts.json the automatic look follows, measured on its materials."""

import colorsys
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.folders import DATA
from benchmarks.measuring import Row
from lichen.base.options import ModelOptions
from lichen.compute.arrays import Array, unit
from lichen.compute.progress import Progress
from lichen.design.method import AutoMethod
from lichen.formats import read_mesh
from lichen.jobs.texture.job import texture_mesh
from lichen.methods import Target
from lichen.surface.caching import Surfaces
from lichen.surface.mesh import area_vectors, standardised

_POINTS = 20_000
_RESOLUTION = 512


def measure(_yardstick: float) -> Iterator[Row]:
    tests = json.loads(Path(__file__).with_name("prompts.json").read_text(encoding="utf-8"))
    surfaces = Surfaces()
    followed = 0
    for test in sorted(tests["prompts"], key=lambda each: each["mesh"]):
        values = measured(test["mesh"], test["prompt"], surfaces)
        misses = []
        for zone, kind, least, most in test["checks"]:
            share = within(values, tests["classes"][kind])[within(values, tests["zones"][zone])].mean()
            if not least <= share <= most:
                misses.append(f"{share:.0%} of {zone} is {kind}")
        followed += not misses
        if misses:
            yield Row(f"Not followed: {test['prompt']}", "; ".join(misses), len(misses), "checks")
    yield Row("Prompts that are followed", f"of {len(tests['prompts'])}", followed, "prompts", at_least=27)


def measured(mesh_name: str, prompt: str, surfaces: Surfaces) -> dict[str, Array]:
    """The baked maps and the geometry at random places on a mesh, which has neither materials nor a name."""
    path = DATA / "meshes" / mesh_name
    mesh = standardised(read_mesh(next(path.glob("*.gltf"), path)))
    target = Target(mesh, "y", states_unit=path.is_dir())
    options = ModelOptions(look="auto", prompt=prompt, resolution=_RESOLUTION)
    (result,) = texture_mesh(target, AutoMethod(options), options, Progress(), surfaces=surfaces)
    assert result.baked is not None
    random = np.random.default_rng(0)
    triangles = random.choice(len(mesh.areas), _POINTS, p=mesh.areas / mesh.areas.sum())
    weights = random.dirichlet(np.ones(3), _POINTS)
    uv = np.einsum("nk,nkd->nd", weights, result.baked.uv[mesh.triangles[triangles]])
    columns, rows = (uv * _RESOLUTION).astype(int).clip(0, _RESOLUTION - 1).T
    maps = {kind: pixels[::-1][rows, columns] / 255 for kind, pixels in result.baked.maps.items()}
    hue, saturation, value = np.array([colorsys.rgb_to_hsv(*each) for each in maps["albedo"]]).T
    heights = np.einsum("nk,nk->n", weights, mesh.vertices[mesh.faces[triangles], 1])
    return {
        "hue": 360 * hue,
        "saturation": saturation,
        "value": value,
        "roughness": maps["roughness"],
        "metallic": maps.get("metallic", np.zeros(_POINTS)),
        "facing_up": unit(area_vectors(mesh.vertices, mesh.faces[triangles]))[:, 1].clip(-1, 1),
        "height": (heights - heights.min()) / np.ptp(heights),
    }


def within(values: dict[str, Array], bounds: dict[str, Any]) -> Array:
    """A range of hues may run through 0."""
    inside = np.ones(_POINTS, bool)
    for name, (low, high) in bounds.items():
        above, below = values[name] >= low, values[name] <= high
        inside &= above & below if low <= high else above | below
    return inside
