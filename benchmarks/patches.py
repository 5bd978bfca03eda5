"""Patch synthesis on the Stanford bunny: its quality, what each level adds, and its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PIL import Image

from benchmarks.folders import DATA
from benchmarks.measuring import Row, apart, median_seconds, peak_memory, seconds
from benchmarks.scaling import texture as texture_mesh
from benchmarks.scaling import torus
from lichen.baking.atlas import unwrap
from lichen.baking.baker import bake
from lichen.base.messages import Guides
from lichen.base.options import PatchOptions
from lichen.compute.progress import Progress
from lichen.formats import read_mesh
from lichen.materials.texture_set import TextureSet, load_texture_set
from lichen.methods.patches.exemplar import SIDE
from lichen.methods.patches.layout import Layout, lay_out
from lichen.methods.patches.locating import index_faces, locate
from lichen.methods.patches.method import PatchMethod
from lichen.methods.patches.placement import place
from lichen.methods.patches.probes import mismatch
from lichen.methods.patches.refining import areas_of
from lichen.methods.patches.synthesis import ROUNDS, TRIES, Plan, synthesize
from lichen.methods.patches.texture import PatchTexture
from lichen.methods.patches.warping import warp
from lichen.surface.cleaning import clean
from lichen.surface.mesh import Mesh

_JOB = PatchOptions(tile_size=0.026, symmetry=90)  # about 650 patches


def _material(name: str) -> TextureSet:
    return load_texture_set(DATA / "materials" / name)


def _bunny() -> Mesh:
    return read_mesh(DATA / "meshes" / "stanford-bunny.obj")


def _all_levels(mesh: Mesh, material: TextureSet, job: PatchOptions) -> tuple[Plan, PatchTexture]:
    surface = clean(mesh)
    plan = PatchMethod(material, job).plan(surface.area)
    layout = lay_out(mesh, surface, Guides(), plan.layout_settings, Progress())
    return plan, synthesize(layout, plan, [0], Progress())


def measure(yardstick: float) -> Iterator[Row]:
    mesh, rocks = _bunny(), _material("1k/coast_land_rocks_01")
    plan, texture = _all_levels(mesh, rocks, _JOB)
    yield from _layout_quality(texture.layout)
    yield from _meso(mesh)
    yield from _contrast(mesh, texture.layout)
    taken, uv = median_seconds(lambda: _all_levels(mesh, rocks, _JOB)), unwrap(mesh, 2048)
    yield Row("Cleaning, layout, flattening, macro and meso", f"{taken:.2f} s", taken / yardstick, "B", at_most=2)
    taken = median_seconds(lambda: bake(mesh, uv, texture.filtered(plan.tile_size / 170), 2048))
    yield Row(f"Baking {len(rocks.maps)} maps at 2048 px", f"{taken:.2f} s", taken / yardstick, "B", at_most=1)
    for what, side, limit in (("The bunny", 1024, 2), ("The bunny, from 8K maps to 8K maps", 8192, 6)):
        taken, gigabytes = apart("patches", "cost_of", 0, side)
        yield Row(f"{what}, peak memory", f"{taken:.1f} s", gigabytes, "GB", at_most=limit)
    small, large = (apart("patches", "cost_of", triangles, 1024) for triangles in (70_000, 700_000))
    yield Row("70k to 700k triangles, time", f"{small[0]:.1f} and {large[0]:.1f} s", large[0] / small[0], "×", 12)
    yield Row("700k triangles, peak memory", "", large[1], "GB", at_most=2)


def cost_of(triangles: int, side: int) -> tuple[float, float]:
    """Seconds and gigabytes of a whole job, on a torus or else the bunny."""
    material = _material("1k/Rock053")
    texture_mesh(torus(200), PatchOptions(resolution=64), material)
    enlarged = {
        kind: np.atleast_3d(np.asarray(Image.fromarray(pixels.squeeze()).resize((side, side))))
        for kind, pixels in material.maps.items()
    }
    mesh = torus(triangles) if triangles else _bunny()
    job = replace(_JOB, tile_size=1.0 if triangles else 0.026 if side < 8192 else 0.2, resolution=max(side, 2048))
    with peak_memory() as peak:
        taken = seconds(lambda: texture_mesh(mesh, job, TextureSet("", **enlarged, files={})))
    return taken, peak.gigabytes


def _layout_quality(layout: Layout) -> Iterator[Row]:
    areas, used = np.abs(areas_of(layout.refined.corners)), layout.layers.patches >= 0
    flipped = int((areas_of(layout.layers.places[used]) < 0).sum())
    yield Row("Flipped triangles, in cores and overlaps", f"{len(layout.turns)} patches", flipped, "", at_most=0)
    share = 100 * areas[layout.distortion < 0.05].sum() / areas.sum()
    yield Row("Core area with length distortion under 5%", "", share, "%", at_least=95)
    before, after = (
        np.degrees(np.median(layout.borders.deviations(turns, np.pi / 2))) for turns in (0 * layout.turns, layout.turns)
    )
    yield Row("Macro: median angle between neighbours", f"{before:.1f}° without", after, "°", at_most=5)


def _meso(mesh: Mesh) -> Iterator[Row]:
    """The paper's warp alone, on random places; our search for places alone; and both, with our polish."""
    for name, kind in (("1k/brick_wall_001", "bricks"), ("128px/Stone_Path_007", "cellular")):
        plan, both = _all_levels(mesh, _material(name), PatchOptions(kind=kind, tile_size=0.026))
        exemplar, layout, probes, random = plan.exemplar, both.layout, both.probes, np.random.default_rng(0)
        scattered, searched = (
            place(layout, exemplar, probes, plan.patch_size * SIDE, 0.0, tries, random, Progress())
            for tries in (1, TRIES)
        )
        warped = warp(
            exemplar, probes, scattered, layout.radii, plan.settings.snap, ROUNDS, random, Progress(), by_content=False
        )
        before = mismatch(exemplar.structure, probes, scattered)
        for what, warps in (("the paper's warp", warped), ("our search", searched), ("both, polished", both.warps)):
            after = mismatch(exemplar.structure, probes, warps)
            yield Row(f"Meso: mismatch, {kind}, {what}", f"{before:.2f} to {after:.2f}", after / before, "×", at_most=1)


def _contrast(mesh: Mesh, layout: Layout) -> Iterator[Row]:
    """The albedo's standard deviation where the second patch weighs at least half as much as the first."""
    random = np.random.default_rng(0)
    triangles = random.choice(len(mesh.areas), 600_000, p=mesh.areas / mesh.areas.sum())
    points = random.dirichlet(np.ones(3), len(triangles))
    faces, within = locate(layout.surface, layout.refined, index_faces(layout.refined), triangles, points)
    weights = np.sort(np.einsum("nlk,nk->nl", layout.layers.weights[faces], within))
    shared = weights[:, -2] > 0.5 * weights[:, -1]
    for name in ("coast_land_rocks_01", "Rock053", "Metal053C"):
        material, spreads = _material(f"1k/{name}"), {}
        plan = PatchMethod(material, replace(_JOB, match=False)).plan(layout.surface.area)
        texture = synthesize(layout, plan, [0], Progress())
        for mode in ("linear", "histogram"):
            spreads[mode] = replace(texture, mode=mode).sample(triangles[shared], points[shared]).albedo.std(axis=0)
        linear, kept = (
            100 * (each.mean() / (material.albedo / 255).std(axis=(0, 1)).mean() - 1) for each in spreads.values()
        )
        yield Row(f"Micro: contrast off the exemplar's, {name}", f"{linear:+.1f}% if linear", abs(kept), "%", at_most=5)
