"""The appearance loss: how far rendered swatches are from looking like the exemplar."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.materials.images import resize
from lichen.materials.texture_set import TextureSet
from lichen.methods.nca.automaton import ALBEDO, HEIGHT, NORMAL, OCCLUSION, ROUGHNESS
from lichen.training.features import Features
from lichen.training.losses import (
    autocorrelation,
    moment_distance,
    moments,
    nearest_distance,
    patches,
    relaxed_transport,
    sliced_wasserstein,
)

PIXELS_PER_CELL = 3  # at fewer, the network's early layers see blobs where the exemplar has shapes
_SPREAD = 0.25  # the standard deviation of a map, in the state's units
_SAMPLES = 640  # features of a layer, and patches of a scale, that are compared in one iteration
_SLICES = 48
# Deep layers and coarse patches see whole shapes, which are the hardest to learn, so they weigh most.
_LAYERS = {2: 0.8, 3: 1.0, 4: 1.5, 5: 2.5}  # weights, by depth
_FINE_LAYERS = {1: 1.0, 2: 1.2, 3: 1.2, 4: 1.5, 5: 2.0}  # with a decoder, which can answer for the grain too
_PATCHES = ((0, 1, 2.0), (0, 5, 1.0), (1, 5, 1.0), (2, 5, 1.0), (3, 5, 1.0))  # level of the pyramid, side, weight
_SHAPE_WEIGHT = 5.0
_SHAPE_SIDE = 7  # samples across a shape, two cells apart
_SHAPES = (192, 4000)  # how many are taken from the swatches, and from the exemplar
_REACH = 15  # cells, of the autocorrelation
_CORRELATION_WEIGHT = 10.0
_LEANING_WEIGHT = 1.5
_VIEWS = ((2, 3, 4), (0, 1, 5))  # the columns that the network sees as colours: the albedo, then the relief


@dataclass(frozen=True)
class CellExemplar:
    """A material in the state's units, so that faint and strong maps are learned alike.

    maps: (rows, columns, 8); the material is offset + gain × maps. pixels: how many span a cell.
    metallic: see `Automaton`.
    """

    maps: Array
    gain: Array
    offset: Array
    pixels: int = PIXELS_PER_CELL
    metallic: Array | None = None


def prepare_exemplar(material: TextureSet, cells_across: int, pixels: int = PIXELS_PER_CELL) -> CellExemplar:
    """Resample a texture set to `cells_across` cells along its shorter side, and standardise its maps."""
    shape = np.array(material.albedo.shape[:2])
    if shape.min() < 16:
        raise InputError(f"{material.name} is only {shape[1]} × {shape[0]} pixels. Use an image of at least 16 × 16.")
    size = np.minimum(shape / shape.min(), 2) * cells_across * pixels
    rows, columns = (16 * np.round(size / 16)).astype(int)

    def fitted(image: Array | None, default: float, channels: int = 1) -> Array:
        if image is None:
            return np.full((rows, columns, channels), default, np.float32)
        most = 2 * min(image.shape[:2])
        return np.clip(resize(image[:most, :most, :channels], rows, columns), 0, 1)

    maps = np.empty((rows, columns, 8), np.float32)
    maps[..., NORMAL] = 2 * fitted(material.normal, 0.5, 2) - 1
    maps[..., ALBEDO] = fitted(material.albedo, 0.5, 3)
    maps[..., HEIGHT] = fitted(material.height, 0.5)[..., 0]
    maps[..., ROUGHNESS] = fitted(material.roughness, 0.6)[..., 0]
    maps[..., OCCLUSION] = fitted(material.occlusion, 1.0)[..., 0]
    metallic = None
    if material.metallic is not None:
        known = np.column_stack([maps[::3, ::3].reshape(-1, 8), np.ones(maps[::3, ::3, 0].size)]).astype(float)
        wanted = fitted(material.metallic, 0)[::3, ::3].reshape(-1)
        ridge = 1e-5 * len(known) * np.eye(9)
        metallic = np.linalg.solve(known.T @ known + ridge, known.T @ wanted).astype(np.float32)
    offset = maps.mean(axis=(0, 1), dtype=np.float64).astype(np.float32)
    maps -= offset
    # Rare extremes must fit inside the clamp too, and a nearly even map's noise is not worth learning.
    gain = np.maximum(maps.std(axis=(0, 1)) / _SPREAD, np.quantile(np.abs(maps), 0.998, axis=(0, 1)) / 0.9)
    for columns_of_one_map in (NORMAL, ALBEDO):
        gain[columns_of_one_map] = gain[columns_of_one_map].max()
    if gain.max() < 0.01:
        raise InputError(
            f"{material.name} is one flat colour, so there is nothing to learn. Use an image with a pattern."
        )
    offset[NORMAL] = 0  # an average tilt would light the whole surface wrongly
    scaled = maps / np.maximum(gain, 0.12)
    gain = np.where(gain < 1e-4, 0, np.maximum(gain, 0.12))
    return CellExemplar(scaled.astype(np.float32), gain.astype(np.float32), offset, pixels, metallic)


class AppearanceLoss:
    """The paper's relaxed optimal transport and moments on deep features, and three cheap terms beside them.

    The paper compares each map on its own. The distribution of patches through all eight channels keeps the maps in
    register. The autocorrelation sets the spacing of shapes, which a small network barely sees. Drawing each wide patch
    towards the exemplar's nearest one makes every shape a plausible one: without it, a honeycomb grows as foam.
    That term also draws rare shapes and colours towards common ones, so `regularity` scales it.
    """

    def __init__(
        self, exemplar: CellExemplar, features: Features, device: torch.device, regularity: float = 1.0
    ) -> None:
        self._features = features.to(device)
        self._device = device
        self._regularity = regularity
        self._emphasis = self._tensor(_emphasis(exemplar.maps))
        image = (self._tensor(exemplar.maps)[None] @ self._emphasis).permute(0, 3, 1, 2)
        self._pixels = exemplar.pixels
        self._pyramid = _pyramid(image, self._pixels)
        self._correlation = autocorrelation(self._pyramid[1], _REACH)
        # A decoder can add grain to the height that is too faint for the other terms to see, but spoils its slopes.
        has_relief = exemplar.pixels != PIXELS_PER_CELL and exemplar.gain[[0, HEIGHT]].all()
        self._leaning = float(_leaning(image)) if has_relief else None
        self._views = _VIEWS if exemplar.gain[list(_VIEWS[1])].any() else _VIEWS[:1]
        with torch.no_grad():
            self._targets = [[_Target.of(layer) for layer in self._features(image[:, view])] for view in self._views]

    def __call__(self, images: Tensor, random: np.random.Generator) -> Tensor:
        """images: (batch, rows, columns, 8), in the state's units."""
        pyramid = _pyramid((images @ self._emphasis).permute(0, 3, 1, 2), self._pixels)
        loss = self._deep(pyramid[0], random)
        for level, side, weight in _PATCHES:
            ours, theirs = (self._patches(each[level], side, random) for each in (pyramid, self._pyramid))
            directions = self._tensor(random.standard_normal((_SLICES, ours.shape[1]), np.float32))
            loss = loss + weight * sliced_wasserstein(ours, theirs, directions)
        ours = self._shapes(pyramid[1], _SHAPES[0], random)
        theirs = self._shapes(self._pyramid[1], _SHAPES[1], random)
        loss = loss + self._regularity * _SHAPE_WEIGHT * nearest_distance(ours, theirs)
        if self._leaning is not None:
            loss = loss + _LEANING_WEIGHT * (_leaning(pyramid[0]) - self._leaning).abs()
        mismatch = autocorrelation(pyramid[1], _REACH) - self._correlation
        return loss + _CORRELATION_WEIGHT * (mismatch.square().mean() + 1e-6).sqrt()

    def _deep(self, images: Tensor, random: np.random.Generator) -> Tensor:
        """The network is most of an iteration's time, so a sample shows it one view. The first shows its albedo."""
        views = [0, *random.integers(len(self._views), size=len(images) - 1)]
        layers = self._features(
            torch.stack([image[list(self._views[view])] for image, view in zip(images, views, strict=True)])
        )
        loss = images.new_zeros(())
        for depth, weight in (_LAYERS if self._pixels == PIXELS_PER_CELL else _FINE_LAYERS).items():
            for features, view in zip(layers[depth].split(1), views, strict=True):
                target = self._targets[view][depth]
                made = features / target.scale
                transport = relaxed_transport(self._some(made, random), self._some(target.features, random)[0])
                loss = loss + weight * (transport + moment_distance(made, target.moments)).sum()
        return loss / len(images)

    def _tensor(self, values: Array) -> Tensor:
        return torch.from_numpy(values).to(self._device)

    def _some(self, features: Tensor, random: np.random.Generator) -> Tensor:
        if features.shape[1] <= _SAMPLES:
            return features
        return features.index_select(1, self._tensor(random.permutation(features.shape[1])[:_SAMPLES]))

    def _patches(
        self, images: Tensor, side: int, random: np.random.Generator, count: int = _SAMPLES, stride: int = 1
    ) -> Tensor:
        shape = (len(images), *images.shape[2:])
        places = random.choice(np.prod(shape), min(np.prod(shape), count), replace=False)
        return patches(images, side, self._tensor(np.stack(np.unravel_index(places, shape), axis=1)), stride)

    def _shapes(self, cells: Tensor, count: int, random: np.random.Generator) -> Tensor:
        """Wide, coarse patches, which start at any cell so that a shape finds its match wherever it lies."""
        blurred = functional.avg_pool2d(functional.pad(cells, (0, 1, 0, 1), "circular"), 2, stride=1)
        return self._patches(blurred, _SHAPE_SIDE, random, count, stride=2)


@dataclass(frozen=True)
class _Target:
    """One layer of the exemplar's features, divided by their size so that layers weigh alike."""

    scale: Tensor
    features: Tensor
    moments: tuple[Tensor, Tensor]

    @staticmethod
    def of(layer: Tensor) -> "_Target":
        scale = layer.square().mean().sqrt().clamp(min=1e-3)
        return _Target(scale, layer / scale, moments(layer / scale))


def _emphasis(maps: Array) -> Array:
    """An (8, 8) matrix that brings the maps to unit variance, and makes faint differences of hue count for more."""
    variances, axes = np.linalg.eigh(np.cov(maps[..., ALBEDO].reshape(-1, 3).T))
    boosts = np.minimum(((variances.max() + 1e-9) / (np.abs(variances) + 1e-9)) ** 0.25, 2.5)
    matrix = np.eye(maps.shape[2])
    matrix[ALBEDO, ALBEDO] = axes * boosts @ axes.T
    return (matrix / _SPREAD).astype(np.float32)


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
