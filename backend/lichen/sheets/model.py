"""A trained cascade: its rule's weights, and the statistics of the material that it learned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lichen.base.errors import InputError
from lichen.compute.arrays import Array
from lichen.library.model_file import ModelFile
from lichen.sheets.lattice import Lattice
from lichen.sheets.palette import COLUMNS, QUANTILES, Palette
from lichen.sheets.pyramid import COARSEST
from lichen.sheets.rule import CHANNELS, MOST_LEVELS, SHAPES
from lichen.sheets.spectrum import PowerSpectrum

PREFIX = "cascade."


@dataclass(frozen=True)
class Level:
    """One octave. The rule sees what does not repeat in units of `unit`, and the whole band in units of `band_unit`."""

    spectrum: PowerSpectrum
    unit: Array
    band_unit: Array


@dataclass(frozen=True)
class Cascade:
    """weights: as in `rule.SHAPES`. unit: (CHANNELS,), of the whole image. maps: the names of those that it has.

    is_lattice: enough of it repeats that its pieces must be laid in step.
    guidance: how far the rule's velocity is exaggerated. At 0 the sheet is Gaussian noise on the lattice.
    """

    weights: Mapping[str, Array]
    levels: tuple[Level, ...]
    lattice: Lattice
    palette: Palette
    unit: Array
    maps: tuple[str, ...]
    is_lattice: bool
    guidance: float = 1.0

    @property
    def side(self) -> int:
        """Pixels across its finest level."""
        return COARSEST << (len(self.levels) - 1)

    @staticmethod
    def from_file(model: ModelFile, name: str) -> "Cascade":
        try:
            return Cascade.from_tensors(model.config["cascade"], model.tensors)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{name} is damaged: its weights do not form a cascade. Train it again.") from error

    def to_file(self) -> ModelFile:
        """Its method is that of the automata, as both come from `lichen train nca`."""
        return ModelFile("nca", {"cascade": self.config()}, self.tensors())

    def with_constants(self, colour: Sequence[float] | None, metallic: float | None) -> "Cascade":
        """Give it another mean sRGB colour, or one metallic value all over. The rule sees neither."""
        mean = self.palette.mean.copy()
        quantiles = self.palette.quantiles.copy()
        maps = self.maps
        if colour is not None:
            mean[COLUMNS["albedo"]] = colour
        if metallic is not None:
            mean[COLUMNS["metallic"]] = metallic
            quantiles[:, COLUMNS["metallic"]] = 0
            maps = tuple(name for name in COLUMNS if name in (*maps, "metallic"))
        return replace(self, palette=replace(self.palette, mean=mean, quantiles=quantiles), maps=maps)

    def config(self) -> dict[str, object]:
        return {
            "levels": len(self.levels),
            "maps": list(self.maps),
            "lattice": self.is_lattice,
            "guidance": self.guidance,
        }

    def tensors(self) -> dict[str, Array]:
        waves = self.lattice.amplitudes / self.unit
        halves = {**self.weights, "lattice.amplitudes": np.stack([waves.real, waves.imag])}
        exact = {"unit": self.unit, "palette.axes": self.palette.axes, "palette.mean": self.palette.mean}
        halves["palette.quantiles"] = self.palette.quantiles / self.unit
        for number, level in enumerate(self.levels):
            halves |= {f"{number}.amplitude": level.spectrum.amplitude, f"{number}.mixing": level.spectrum.mixing}
            exact |= {f"{number}.unit": level.unit, f"{number}.band_unit": level.band_unit}
        tensors = {name: each.astype(np.float16) for name, each in halves.items()}
        tensors |= {name: each.astype(np.float32) for name, each in exact.items()}
        return {PREFIX + name: each for name, each in (tensors | {"lattice.cycles": self.lattice.cycles}).items()}

    @staticmethod
    def from_tensors(config: Mapping[str, object], tensors: Mapping[str, Array]) -> "Cascade":
        """Raises KeyError, TypeError or ValueError if they do not form one."""
        count, maps, guidance = config["levels"], config["maps"], float(str(config["guidance"]))
        if not isinstance(count, int) or not 0 < count <= MOST_LEVELS or not isinstance(maps, list):
            raise ValueError("levels")

        def read(name: str, *shape: int) -> Array:
            if tensors[PREFIX + name].shape != shape or not np.isfinite(tensors[PREFIX + name]).all():
                raise ValueError(name)
            return tensors[PREFIX + name].astype(np.float32)

        def level(number: int) -> Level:
            amplitude, mixing = PowerSpectrum.shapes(COARSEST << number, CHANNELS)
            spectrum = PowerSpectrum(read(f"{number}.amplitude", *amplitude), read(f"{number}.mixing", *mixing))
            return Level(spectrum, read(f"{number}.unit", CHANNELS), read(f"{number}.band_unit", CHANNELS))

        levels, unit, waves = (
            tuple(map(level, range(count))),
            read("unit", CHANNELS),
            len(tensors[PREFIX + "lattice.cycles"]),
        )
        cycles = read("lattice.cycles", waves, 2).astype(np.int16)
        real, imaginary = read("lattice.amplitudes", 2, waves, CHANNELS) * unit
        units = np.array([unit, *(each.band_unit for each in levels)])
        fastest = (COARSEST << count) // 4
        if np.abs(cycles.astype(int)).max(initial=0) > fastest or units.min() <= 0 or not 0 <= guidance < 10:
            raise ValueError("range")
        quantiles = read("palette.quantiles", len(QUANTILES), CHANNELS) * unit
        palette = Palette(read("palette.axes", 3, 3), read("palette.mean", CHANNELS), quantiles)
        weights = {name: read(name, *shape) for name, shape in SHAPES.items()}
        return Cascade(
            weights,
            levels,
            Lattice(cycles, real + 1j * imaginary),
            palette,
            unit,
            tuple(maps),
            bool(config["lattice"]),
            guidance,
        )


def is_cascade(model: ModelFile) -> bool:
    """The file's header is enough."""
    return "cascade" in model.config
