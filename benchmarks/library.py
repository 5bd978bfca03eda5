"""The presets: their likeness to their exemplars, whether their maps are in register, and how lava flows."""

from collections.abc import Iterator

import numpy as np
import torch

import lichen
from benchmarks.likeness import EXEMPLARS, LikenessRanker, sample_of
from benchmarks.measuring import Row
from lichen.compute.arrays import Array
from lichen.materials.images import resize
from lichen.materials.texture_set import load_texture_set
from lichen.methods.nca.automaton import load_automaton
from lichen.methods.nca.cpu import CpuGrowth
from lichen.methods.nca.flow import field_at, follow
from lichen.methods.nca.perception import cell_graph
from lichen.methods.nca.synthesis import flat_maps, grow
from lichen.methods.nca.texture import CellTexture
from lichen.surface.swatch import make_swatch, pixel_centres
from lichen.training.optic_flow import optic_flow


def measure(_yardstick: float) -> Iterator[Row]:
    ranker, ranks, gaps = LikenessRanker(), [], []
    for preset in (each for each in lichen.list_models() if each.method == "nca"):
        cosine, rank = ranker.score(preset.name)
        ranks.append(rank)
        material, ours, pairs = load_texture_set(EXEMPLARS[preset.source]), sample_of(preset.name, 768), ""
        ours = {name: image.reshape(256, 3, 256, 3, -1).mean(axis=(1, 3)) for name, image in ours.items()}
        if material.height is not None and material.normal is not None and np.ptp(material.height) > 0:
            albedo, height, normal = (
                resize(each, 256, 256) for each in (material.albedo, material.height, material.normal)
            )
            both = np.array(
                [_register(albedo, height, normal - 0.5), _register(ours["albedo"], ours["height"], ours["tilt"])]
            )
            gaps.append(np.abs(both[0] - both[1]))
            pairs = "; ".join(f"{theirs:.2f}, {mine:.2f}" for theirs, mine in both.T)
        yield Row(f"{preset.name}: cosine {cosine:.2f}", pairs, rank, "rank")
    yield Row(
        "Presets whose exemplar is in the top five",
        f"of {len(ranks)}",
        100 * float(np.mean(np.less(ranks, 6))),
        "%",
        at_least=80,
    )
    for what, gap in zip(("height and albedo", "normals and the height's gradient"), np.transpose(gaps), strict=True):
        yield Row(
            f"Correlation of {what}: median gap to the exemplar's",
            f"at worst {gap.max():.2f}",
            float(np.median(gap)),
            "",
        )
    for field in ("down", "swirl", "outward"):
        yield Row(f"Lava's flow against the {field} field", "", _flow_cosine(field), "cosine", at_least=0.8)


def _register(albedo: Array, height: Array, tilt: Array) -> tuple[float, float]:
    down, right = np.gradient(height[..., 0])
    downhill, leaning = np.stack([-right, down], axis=2), tilt[..., :2] - tilt[..., :2].mean(axis=(0, 1))
    return np.corrcoef(albedo.mean(axis=2).ravel(), height.ravel())[0, 1], np.corrcoef(
        downhill.ravel(), leaning.ravel()
    )[0, 1]


def _flow_cosine(field: str, side: int = 128) -> float:
    """The mean over the pixels, between two pictures of the albedo that are ten steps apart."""
    automaton, cells, random = (
        load_automaton("lava"),
        make_swatch(side, wrap=(False, False)).cells,
        np.random.default_rng(0),
    )
    up = (0.0, 1.0, 0.0) if field == "down" else (0.0, 0.0, 1.0)
    turns, speeds = follow(cells, field, up)
    graph = cell_graph(cells, "tangent", turns)
    growth, frames = CpuGrowth(automaton, graph, grow(automaton, graph, 0, speeds=speeds), speeds), []
    for _ in range(2):
        for _ in range(10):
            growth.step(random.random(len(cells)) < 0.5)
        albedo = flat_maps(CellTexture.of(cells, automaton, growth.state, turns), side)["albedo"]
        frames.append(torch.tensor(albedo).permute(2, 0, 1)[None])
    flow = optic_flow(frames[0], frames[1])[0].flatten(1).T * torch.tensor([1, -1])
    wanted = field_at(field, np.pad(pixel_centres(side), [(0, 0), (0, 1)]), up)[:, :2]
    return float(torch.cosine_similarity(flow, torch.tensor(wanted), dim=1).mean())
