"""The designer's file: its diffusion network, and the small layers that read the image tower's codes for it."""

from dataclasses import dataclass, fields, replace
from functools import cache

from lichen.base.look import AUTO
from lichen.design.affinity import Affinity
from lichen.design.hints import Affine, CodeReader
from lichen.library.catalogue import SUFFIX, looks_folder
from lichen.library.model_file import ModelFile, read_model
from lichen.methods.diffusion.files import from_file, to_file
from lichen.methods.diffusion.network import Denoiser


@dataclass(frozen=True)
class Designer:
    network: Denoiser
    reader: CodeReader
    affinity: Affinity

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.network.configuration.kinds

    @staticmethod
    def of(model: ModelFile) -> "Designer":
        def layer(name: str) -> Affine:
            return Affine(*(model.tensors[f"{name}/{field.name}"] for field in fields(Affine)))

        reader = CodeReader(*(layer(field.name) for field in fields(CodeReader)))
        affinity = Affinity(*(layer(field.name) for field in fields(Affinity)))
        return Designer(from_file(model, AUTO), reader, affinity)

    def as_file(self) -> ModelFile:
        model = to_file(self.network)
        layers = vars(self.reader) | vars(self.affinity)
        tensors = {f"{name}/{field}": array for name, layer in layers.items() for field, array in vars(layer).items()}
        return replace(model, tensors=model.tensors | tensors)


def designer_file() -> ModelFile:
    return read_model(looks_folder() / f"{AUTO}{SUFFIX}")


@cache
def bundled_designer() -> Designer:
    return Designer.of(designer_file())
