"""A layer's material, loaded: a sheet to lay, or a model that a method runs on the layer's faces."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lichen.base.errors import InputError
from lichen.base.files import digest_of
from lichen.base.kinds import kind_of
from lichen.base.look import is_path
from lichen.compute.arrays import Array
from lichen.compute.memo import digest
from lichen.library.catalogue import SUFFIX, find_model, list_names
from lichen.library.model_file import read_header, read_model
from lichen.looks.placements.sheets import Sheet, sheet_from
from lichen.looks.shape import Places, Shape
from lichen.looks.values import OPACITY, from_samples
from lichen.materials.channels import SurfaceTexture
from lichen.materials.texture_set import load_texture_set
from lichen.methods import runnable_model
from lichen.methods.nca.sheet import sheet_of

_UNKNOWN_SIZE = 1.0  # metres, for a material that does not give its own


@dataclass(frozen=True)
class Material:
    """method: "sheet", or that of a model which has none. stamp: changes when its files do."""

    name: str
    method: str
    stamp: object

    @staticmethod
    def find(name: str) -> "Material":
        """Refuses one that is missing."""
        if name.lower() in list_names() or name.lower().endswith(SUFFIX):
            method = runnable_model(name).method
            return Material(name, "sheet" if method == "nca" else method, digest_of(find_model(name)))
        if not (path := Path(name)).exists():
            raise InputError(
                f"{name} does not exist. Check the path." if is_path(name) else f"There is no material called {name!r}."
            )
        files = path.iterdir() if path.is_dir() else [path]
        return Material(
            name, "sheet", sorted((file.name, file.lstat().st_mtime_ns, file.lstat().st_size) for file in files)
        )

    @property
    def kind(self) -> str:
        """That of a texture set is a guess from its path."""
        if isinstance(self.stamp, list):
            return kind_of(*Path(self.name).parts[:-4:-1])
        return read_header(find_model(self.name)).facts.kind

    def checksum(self) -> str:
        """Of its content, wherever that lies."""
        if not isinstance(self.stamp, list):
            return str(self.stamp)
        return digest(*load_texture_set(Path(self.name)).maps.values()).hex()

    def sheet(self) -> Sheet:
        if isinstance(self.stamp, list):
            return sheet_from(maps := load_texture_set(Path(self.name)), maps.size or _UNKNOWN_SIZE)
        facts = (model := read_model(find_model(self.name))).facts
        return Sheet(sheet_of(model, self.name), facts.size or _UNKNOWN_SIZE, facts.grain, facts.lattice)


@dataclass(frozen=True)
class Generated:
    """A method's texture, as a source of values."""

    shape: Shape
    texture: SurfaceTexture
    mean: Array
    spread: Array

    @staticmethod
    def of(shape: Shape, texture: SurfaceTexture, region: Array) -> "Generated":
        random, areas = np.random.default_rng(0), shape.mesh.areas * region + 1e-30 * region
        places = shape.locate(
            random.choice(len(areas), 4000, p=areas / areas.sum()), random.dirichlet(np.ones(3), 4000)
        )
        values = Generated(shape, texture, areas, areas).values(places)
        return Generated(shape, texture, values.mean(axis=0), values.std(axis=0))

    @property
    def sparse_maps(self) -> frozenset[str]:
        return frozenset()

    def sparse_values(self, places: Places) -> Array:
        """No model glows or has holes."""
        values = np.zeros((len(places), OPACITY + 1), np.float32)
        values[:, OPACITY] = 1
        return values

    def filtered(self, spacing: float) -> "Generated":
        return replace(self, texture=self.texture.filtered(spacing / self.shape.metres))

    def values(self, places: Places) -> Array:
        samples = self.texture.sample(places.triangles, places.barycentric)
        return from_samples(samples, self.texture.relief * self.shape.metres, self.shape.sides[places.triangles])
