"""Training the autoencoder on planar cells that are laid over images."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional

from lichen.compute.arrays import Array
from lichen.methods.field.codec import CONTRAST, Codec, ring_means
from lichen.methods.field.configuration import PIXELS_PER_CELL
from lichen.methods.field.rings import near_cells, ring_logs
from lichen.surface.interpolation import find_cover
from lichen.surface.swatch import make_swatch
from lichen.training.fitting import Fitter
from lichen.training.team import Team

_SIDE = 8  # cells across a planar mesh
_MESHES, _IMAGES, _QUERIES = 32, 4, 500  # in all; in an iteration; on each image


class _Plane:
    """Places are in cells, about the middle."""

    def __init__(self, seed: int, logs: Array) -> None:
        swatch, random = make_swatch(_SIDE, seed, wrap=(False, False)), np.random.default_rng(seed)
        cells, queries = swatch.cells, random.random((_QUERIES, 2))
        rings = cells.positions[:, None, :2] + logs / _SIDE  # a swatch's cells all face along x
        self.places = torch.tensor(_SIDE * (np.vstack([queries, rings.reshape(-1, 2)]) - 0.5), dtype=torch.float32)
        self.near = [
            torch.from_numpy(each) for each in near_cells(cells.net, find_cover(cells), *swatch.locate(queries))
        ]
        self.count = len(cells)


class CodecTrainer(Fitter):
    network: Codec
    average: Codec

    def __init__(self, codec: Codec, images: Sequence[Array], seed: int) -> None:
        """images: (rows, columns, 3) bytes."""
        super().__init__(codec, 3e-3 if codec.size.centred else 1e-3, 0.01, seed, Team())
        logs, self._device = ring_logs(codec.size.samples), next(codec.parameters()).device
        self._logs = torch.from_numpy(logs).to(self._device)
        self._planes = [_Plane(number, logs) for number in range(_MESHES)]
        self._pyramids = [_pyramid(image) for image in images]

    def losses(self, random: np.random.Generator) -> Iterator[Tensor]:
        planes = [self._planes[index] for index in random.integers(_MESHES, size=_IMAGES)]
        seen = [self._colours(plane, random).to(self._device) for plane in planes]
        firsts = np.cumsum([0, *(plane.count for plane in planes)])
        cells = torch.cat([plane.near[0] + first for plane, first in zip(planes, firsts, strict=False)]).to(
            self._device
        )
        logs, weights = (torch.cat([plane.near[index] for plane in planes]).to(self._device) for index in (1, 2))
        wanted, rings = torch.cat([each[:_QUERIES] for each in seen]), torch.cat([each[_QUERIES:] for each in seen])

        codec = self.network
        bases, means, spreads = codec.encode(rings.view(firsts[-1], -1, 3), self._logs)
        latents = means + spreads.exp() * torch.randn_like(means)
        details = codec.decoder(latents, codec.decoder.prepare(latents), cells, logs, weights)
        blended = weights[:, None] @ (bases[cells] + details)
        # The paper's loss, for each ring by itself; and that of the blend, which is all that the ablation has.
        each = blended.expand_as(details) if codec.size.barycentric else bases[cells] + details
        errors = (weights[:, None] @ (each - wanted[:, None]).abs()).mean() + (blended - wanted[:, None]).abs().mean()
        divergence = (0.5 * means.square() + 0.5 * (2 * spreads).exp() - 0.5 - spreads).sum(dim=1).mean()
        yield 0.5 * errors + codec.size.divergence * divergence

    def _colours(self, plane: _Plane, random: np.random.Generator) -> Tensor:
        """A random crop at a random turn and scale, in other colours, and sometimes with its edges made hard."""
        pyramid = self._pyramids[random.integers(len(self._pyramids))]
        image, hard = pyramid[random.integers(len(pyramid))], random.random() < 0.25
        step = PIXELS_PER_CELL * (random.uniform(0.1, 0.5) if hard else min(random.lognormal(0, 0.4), 1.2))
        angle = random.uniform(0, 2 * np.pi)
        turn = step * torch.tensor([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]).float()
        grid = (
            2 * plane.places @ turn / torch.tensor(image.shape[:0:-1])
            + torch.tensor(random.uniform(-0.8, 0.8, 2)).float()
        )
        colours = functional.grid_sample(image[None], grid[None, None], "bicubic", "reflection", False)[0, :, 0].T
        mixing = np.eye(3)[random.permutation(3)] + random.normal(0, 0.25, (3, 3))
        colours = colours @ torch.tensor(mixing).float()
        if hard:
            lightness = (colours - colours.mean(dim=0)).sum(dim=1, keepdim=True)
            edges = torch.tanh(random.uniform(2, 8) * (lightness / (lightness.std() + 1e-4) + random.normal()))
            colours = 0.2 * colours + edges * torch.tensor(random.normal(0, 0.2, 3) + 0.3).float()
        if not self.network.size.centred:
            return colours.clamp(-1, 1)
        rings = colours[_QUERIES:].view(plane.count, -1, 3)
        contrast = (rings - ring_means(rings, self._logs.cpu())[:, None]).square().mean().sqrt()
        return colours * (CONTRAST * random.lognormal(0, 0.5) * (1 + hard) / (contrast + 0.02))


def _pyramid(image: Array) -> list[Tensor]:
    """(3, rows, columns) from -1 to 1, each 0.7 times the size of the last, down to 64 pixels."""
    picture = Image.fromarray(image)
    levels: list[Tensor] = []
    picture.thumbnail((1024, 1024))
    while not levels or min(picture.size) >= 64:
        levels.append(torch.from_numpy(np.array(picture)).permute(2, 0, 1) / 127.5 - 1)
        picture = picture.resize((max(round(picture.width * 0.7), 1), max(round(picture.height * 0.7), 1)))
    return levels
