"""The layout itself as a `SurfaceTexture`, for the artist to look at."""

import numpy as np

from lichen.compute.arrays import Array
from lichen.materials.channels import Samples
from lichen.methods.patches.layout import Layout
from lichen.methods.patches.locating import index_faces, locate

_FULL_RED = 0.1  # length distortion


class LayoutView:
    """Cores with dark borders. "patches": a colour each, striped along the rows. "distortion": white to red."""

    def __init__(self, layout: Layout, view: str, rotation: float) -> None:
        self._layout, self._view, self._index = layout, view, index_faces(layout.refined)
        self._turns = np.exp(1j * (layout.turns - np.radians(rotation)))
        self._colours = np.random.default_rng(0).uniform(0.35, 0.95, (len(layout.turns), 3))
        self.detail_size = self.relief = 0.1 * layout.settings.width

    def filtered(self, spacing: float) -> "LayoutView":
        return self

    def sample(self, triangles: Array, barycentric: Array) -> Samples:
        layout = self._layout
        faces, weights = locate(layout.surface, layout.refined, self._index, triangles, barycentric)
        owners, places = layout.layers.patches[:, 0], layout.layers.places[faces, 0]
        if self._view == "distortion":
            colours = 0.9 - np.minimum(layout.distortion[faces] / _FULL_RED, 1)[:, None] * np.array([0, 0.85, 0.85])
        else:
            rows = ((places * weights).sum(axis=1) * self._turns[owners[faces]]).imag
            colours = self._colours[owners[faces]] * np.where(rows * 6 % 1 < 0.25, 0.8, 1)[:, None]
        sides = places[:, [1, 2, 0]] - places
        distances = weights[:, [2, 0, 1]] * np.abs((sides[:, :1].conj() * sides[:, 1:2]).imag) / (np.abs(sides) + 1e-30)
        on_border = owners[layout.refined.twins.reshape(-1, 3)[faces] // 3] != owners[faces, None]
        colours[(on_border & (distances < 0.012)).any(axis=1)] = 0.08
        return Samples(colours)
