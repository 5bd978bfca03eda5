"""The appearance loss: how far rendered swatches are from looking like the exemplar, at three scales."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lichen.compute.arrays import Array
from lichen.methods.nca.automaton import ALBEDO, HEIGHT, NORMAL, OCCLUSION, ROUGHNESS
from lichen.methods.nca.canvases import CLOSE_PIXELS, CLOSE_SIDE, PLAIN_PIXELS
from lichen.methods.nca.exemplar import SPREAD, CellExemplar
from lichen.methods.nca.training import Renders
from lichen.training.draws import Draws
from lichen.training.features import Features
from lichen.training.losses import (
    autocorrelation,
    band_power,
    band_weights,
    moment_distance,
    moments,
    nearest_distance,
    patches,
    relaxed_transport,
    rows_of,
    sliced_wasserstein,
)

_SAMPLES = 640  # features of a layer, and patches of a scale, that are compared in one iteration
_KEPT = 1 << 14  # features of each of the exemplar's layers, from which those are drawn
_SLICES = 48
# Weights by depth. Deep layers and coarse patches see whole shapes, which are the hardest to learn, so they weigh most.
_PLAIN_LAYERS = {2: 0.8, 3: 1.0, 4: 1.5, 5: 2.5}
_DECODED_LAYERS = {1: 1.0, 2: 1.2, 3: 1.2, 4: 1.5, 5: 2.0}  # a decoder can answer for the grain too
_FAR_LAYERS = {2: 0.8, 4: 1.2, 5: 1.5}  # at half the size
_CLOSE_LAYERS = {0: 2.0, 1: 2.0, 2: 2.0, 3: 2.0}
_PATCHES = ((0, 1, 2.0), (0, 5, 1.0), (1, 5, 1.0), (2, 5, 1.0), (3, 5, 1.0))  # level of the pyramid, side, weight
_SHAPE_WEIGHT = 5.0
_SHAPE_SIDE = 7  # samples across a shape, two cells apart
_SHAPES = (192, 4000)  # how many are taken from the swatches, and from the exemplar
_REACH = 15  # cells, of the autocorrelation
_CORRELATION_WEIGHT = 10.0
_LEANING_WEIGHT = 1.5
_BAND_WEIGHT = 3.0
_BAND_RENEWAL = 0.15
_EDGE_WEIGHT = 6.0
_EDGE_SIDE = 3
_EDGES = (1024, 4000)  # patches that are taken from the close-ups, and from the exemplar
_FAINT = 1e-3  # of a map's variance; a band with less hardly counts
_WHOLE_BANDS = 2.0 ** (np.arange(-10, 1) / 2)  # their centres, in cycles a cell
_CLOSE_BANDS = 2.0 ** (np.arange(0, 4) / 2)


class AppearanceLoss:
    """The paper's relaxed optimal transport and moments on deep features, and cheap terms beside them.

    The paper compares each map on its own, at one scale. The distribution of patches through all eight channels keeps
    the maps in register. The autocorrelation sets the spacing of shapes, which a small network barely sees, and the
    power in each band keeps the contrast of every octave. Drawing each wide patch towards the exemplar's nearest one
    makes every shape a plausible one: without it, a honeycomb grows as foam. That term also draws rare shapes and
    colours towards common ones, so `regularity` scales it.
    """

    replays = True

    def __init__(
        self, exemplar: CellExemplar, features: Features, device: torch.device, regularity: float = 1.0
    ) -> None:
        features = features.to(device)
        self._regularity = regularity
        self._pixels = exemplar.pixels
        self._emphasis = torch.from_numpy(_emphasis(exemplar.maps)).to(device)
        views = torch.from_numpy(_views(exemplar.gain)).to(device)
        image = self._emphasised(torch.from_numpy(exemplar.maps).to(device)[None])
        self._pyramid = _pyramid(image, self._pixels)
        self._correlation = autocorrelation(self._pyramid[1], _REACH)
        is_plain = exemplar.pixels == PLAIN_PIXELS
        # A decoder can add grain to the height that is too faint for the other terms to see, but spoils its slopes.
        self._leaning = _leaning(image) if not is_plain and exemplar.gain[[0, HEIGHT]].all() else None
        self._whole = _DeepLoss(features, image, views, _PLAIN_LAYERS if is_plain else _DECODED_LAYERS)
        self._far = _DeepLoss(features, functional.avg_pool2d(image, 2), views, _FAR_LAYERS)
        self._bands = _BandLoss(image, _WHOLE_BANDS / self._pixels)
        self._close = None
        if exemplar.close is not None:
            crops = _crops(self._emphasised(torch.from_numpy(exemplar.close).to(device)[None]))
            self._close = _CloseLoss(features, crops, views)
        self.memory = [self._bands.mean_power] + ([self._close.bands.mean_power] if self._close else [])

    def __call__(self, renders: Renders, draws: Draws) -> Tensor:
        pyramid = _pyramid(self._emphasised(renders.whole), self._pixels)
        loss = self._whole(pyramid[0], draws) + self._far(functional.avg_pool2d(pyramid[0], 2), draws)
        loss = loss + self._bands(pyramid[0])
        for level, side, weight in _PATCHES:
            loss = loss + weight * _patch_distance(pyramid[level], self._pyramid[level], side, draws)
        ours = _shapes(pyramid[1], _SHAPES[0], draws)
        theirs = _shapes(self._pyramid[1], _SHAPES[1], draws)
        loss = loss + self._regularity * _SHAPE_WEIGHT * nearest_distance(ours, theirs)
        if self._leaning is not None:
            loss = loss + _LEANING_WEIGHT * (_leaning(pyramid[0]) - self._leaning).abs()
        if self._close is not None and renders.close is not None:
            loss = loss + self._close(self._emphasised(renders.close), draws)
        mismatch = autocorrelation(pyramid[1], _REACH) - self._correlation
        return loss + _CORRELATION_WEIGHT * (mismatch.square().mean() + 1e-6).sqrt()

    def _emphasised(self, images: Tensor) -> Tensor:
        return (images @ self._emphasis).permute(0, 3, 1, 2)


class _DeepLoss:
    """The paper's loss at one scale. views: (views, 3, 8), the ways to show the maps to the network as colours.

    is_partial: the images need not have all that the exemplar has.
    """

    def __init__(
        self,
        features: Features,
        exemplar: Tensor,
        views: Tensor,
        weights: Mapping[int, float],
        is_partial: bool = False,
    ) -> None:
        self._is_partial = is_partial
        self._features = features
        self._views = views
        self._weights = weights
        with torch.no_grad():
            seen = [self._layers(exemplar, view.expand(len(exemplar), -1, -1)) for view in views]
        self._targets = {depth: _Target.of([layers[depth].flatten(0, 1) for layers in seen]) for depth in weights}

    def __call__(self, images: Tensor, draws: Draws) -> Tensor:
        """The network is most of an iteration's time, so a sample shows it one view. Every other one is the albedo."""
        odd = torch.arange(len(images), device=images.device) % 2
        views = odd * draws.below(len(self._views), len(images))
        layers = self._layers(images, self._views[views])
        loss = images.new_zeros(())
        for depth, weight in self._weights.items():
            target = self._targets[depth]
            made = layers[depth] / target.scales[views]
            some = made
            if made.shape[1] > _SAMPLES:
                some = rows_of(made, draws.below(made.shape[1], len(made), _SAMPLES))
            distance = relaxed_transport(some, target.some(views, draws), both_ways=not self._is_partial)
            if not self._is_partial:
                distance = distance + moment_distance(made, (target.means[views], target.covariances[views]))
            loss = loss + weight * distance.mean()
        return loss

    def _layers(self, images: Tensor, views: Tensor) -> list[Tensor]:
        colours = (views @ images.flatten(2)).unflatten(2, images.shape[2:])
        return self._features(colours, max(self._weights) + 1)


@dataclass(frozen=True)
class _Target:
    """One layer of the exemplar's features in each view, divided by their size so that layers weigh alike."""

    scales: Tensor
    features: Tensor
    means: Tensor
    covariances: Tensor

    @staticmethod
    def of(views: list[Tensor]) -> "_Target":
        layer = torch.stack(views)
        scales = layer.square().mean(dim=(1, 2), keepdim=True).sqrt().clamp(min=1e-3)
        kept = torch.from_numpy(np.random.default_rng(0).permutation(layer.shape[1])[:_KEPT]).to(layer.device)
        return _Target(scales, layer[:, kept] / scales, *moments(layer / scales))

    def some(self, views: Tensor, draws: Draws) -> Tensor:
        count = self.features.shape[1]
        if count <= _SAMPLES:
            return self.features[views]
        return self.features[views[:, None], draws.below(count, len(views), _SAMPLES)]


class _BandLoss:
    """The ratios, as logarithms, of the amplitudes in bands of frequency. The albedo counts double.

    One batch says little of the power in rare shapes, and would be held to the median. So the power is a running mean.
    """

    def __init__(self, exemplar: Tensor, centres: Array) -> None:
        bands = torch.from_numpy(centres).float()
        self._weights = cache(lambda rows, columns: band_weights(rows, columns, bands).to(exemplar.device))
        self._wanted = self._power(exemplar)
        self.mean_power = self._wanted.clone()

    def __call__(self, images: Tensor) -> Tensor:
        power = self._power(images)
        self.mean_power.lerp_(power.detach(), _BAND_RENEWAL)
        steady = self.mean_power + (power - power.detach())
        gaps = functional.smooth_l1_loss(steady.log() / 2, self._wanted.log() / 2, reduction="none", beta=0.15)
        return _BAND_WEIGHT * (gaps.mean() + gaps[ALBEDO].mean())

    def _power(self, images: Tensor) -> Tensor:
        return band_power(images, self._weights(*images.shape[2:])) + _FAINT


class _CloseLoss:
    """The grain and the edges of close-ups. They do not wrap round, so the exemplar is cut into crops like them.

    A close-up is too small to hold all that the exemplar does. So each of its parts must be like some part of the
    exemplar, and not the other way round.
    """

    def __init__(self, features: Features, crops: Tensor, views: Tensor) -> None:
        self._crops = crops
        self._deep = _DeepLoss(features, crops, views, _CLOSE_LAYERS, is_partial=True)
        taper = torch.hann_window(CLOSE_SIDE) ** 0.5
        self._taper = (2 * taper[:, None] * taper).to(crops.device)
        self.bands = _BandLoss(crops * self._taper, _CLOSE_BANDS / CLOSE_PIXELS)

    def __call__(self, images: Tensor, draws: Draws) -> Tensor:
        ours = _patches(images, _EDGE_SIDE, _EDGES[0], draws)
        theirs = _patches(self._crops, _EDGE_SIDE, _EDGES[1], draws)
        edges = _EDGE_WEIGHT * nearest_distance(ours, theirs)
        return self._deep(images, draws) + edges + self.bands(images * self._taper)


def _patch_distance(images: Tensor, exemplar: Tensor, side: int, draws: Draws) -> Tensor:
    ours, theirs = (_patches(each, side, _SAMPLES, draws) for each in (images, exemplar))
    return sliced_wasserstein(ours, theirs, draws.normal(_SLICES, ours.shape[1]))


def _patches(images: Tensor, side: int, count: int, draws: Draws, stride: int = 1) -> Tensor:
    corners = torch.stack([draws.below(limit, count) for limit in (len(images), *images.shape[2:])], dim=1)
    return patches(images, side, corners, stride)


def _shapes(cells: Tensor, count: int, draws: Draws) -> Tensor:
    """Wide, coarse patches, which start at any cell so that a shape finds its match wherever it lies."""
    blurred = functional.avg_pool2d(functional.pad(cells, (0, 1, 0, 1), "circular"), 2, stride=1)
    return _patches(blurred, _SHAPE_SIDE, count, draws, stride=2)


def _views(gain: Array) -> Array:
    """The albedo; the normals with the height; and brightness with the other maps, which keeps them in register."""
    columns = np.eye(8, dtype=np.float32)
    views = [columns[ALBEDO]]
    if gain[[0, 1, HEIGHT]].any():
        views.append(columns[[0, 1, HEIGHT]])
    if gain[[HEIGHT, ROUGHNESS, OCCLUSION]].any():
        views.append(np.stack([columns[ROUGHNESS], columns[ALBEDO].mean(axis=0), columns[HEIGHT]]))
    return np.stack(views)


def _emphasis(maps: Array) -> Array:
    """An (8, 8) matrix that brings the maps to unit variance, and makes faint differences of hue count for more."""
    variances, axes = np.linalg.eigh(np.cov(maps[..., ALBEDO].reshape(-1, 3).T))
    boosts = np.minimum(((variances.max() + 1e-9) / (np.abs(variances) + 1e-9)) ** 0.25, 2.5)
    matrix = np.eye(maps.shape[2])
    matrix[ALBEDO, ALBEDO] = axes * boosts @ axes.T
    return (matrix / SPREAD).astype(np.float32)


def _leaning(images: Tensor) -> Tensor:
    """The correlation between the normals and the way downhill."""
    height = images[:, HEIGHT]
    normals = images[:, NORMAL]
    downhill = torch.stack([height[:, 1:-1, :-2] - height[:, 1:-1, 2:], height[:, 2:, 1:-1] - height[:, :-2, 1:-1]], 1)
    return functional.cosine_similarity(downhill.flatten(), normals[..., 1:-1, 1:-1].flatten(), dim=0)


def _pyramid(images: Tensor, pixels: int) -> list[Tensor]:
    """The images as they are, and reduced so that a pixel spans one, two and three cells."""
    cells = functional.avg_pool2d(images, pixels)
    return [images, cells, functional.avg_pool2d(cells, 2), functional.avg_pool2d(cells, 3)]


def _crops(image: Tensor) -> Tensor:
    """(1, channels, rows, columns) as squares of a close-up's size, each stored pixel by pixel."""
    squares = image[0].unfold(1, CLOSE_SIDE, CLOSE_SIDE).unfold(2, CLOSE_SIDE, CLOSE_SIDE)
    return squares.flatten(1, 2).transpose(0, 1).contiguous(memory_format=torch.channels_last)
