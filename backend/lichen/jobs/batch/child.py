"""One file of `lichen batch`, in the child process that does it, and what must hold before any is begun."""

import hashlib
import json
import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NoReturn

from lichen import __version__
from lichen.baking.snapshot import portrait
from lichen.base.batch.processes import Order, Reply, serve
from lichen.base.errors import InputError
from lichen.base.files import noting_reads, write_files
from lichen.compute.devices import check_device_name
from lichen.compute.progress import Progress
from lichen.formats import up_of
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.job import texture_meshes
from lichen.jobs.texture.makers import check_runnable
from lichen.jobs.texture.mesh_files import encode_result, output_for, read_with_hints
from lichen.jobs.texture.patching import PatchJob, Studies, patch_meshes
from lichen.jobs.texture.settings import Settings
from lichen.library.catalogue import find_model, list_names
from lichen.library.model_file import read_model
from lichen.materials.colouring import Colouring
from lichen.materials.texture_set import TextureSet, load_texture_set
from lichen.surface.mesh import Mesh, standardised

_MODEL_SETTINGS = {each.name for each in fields(Settings)} - {"output", "variations"} | {"labels"}
_MATERIAL_SETTINGS = {each.name for each in fields(PatchJob)} - {"output"} | {"material"}


def checked_settings(given: dict[str, Any]) -> dict[str, Any]:
    """With the main defaults, and with paths that hold in any working folder. `fingerprint` checks a material's."""
    settings = {name: value for name, value in given.items() if value is not None}
    patching = "material" in settings
    if strange := sorted(settings.keys() - (_MATERIAL_SETTINGS if patching else _MODEL_SETTINGS)):
        subject = "a material" if patching else "a model"
        raise InputError(f"A batch with {subject} has no setting called {strange[0].replace('_', ' ')}. Leave it out.")
    settings = {"resolution": Settings.resolution, "seed": 0} | settings
    for name in settings.keys() & {"material", "mask", "points"}:
        settings[name] = os.path.abspath(settings[name])
    if not patching:
        model = str(settings.get("model", Settings.model))
        settings["model"] = model if model.lower() in list_names() else os.path.abspath(find_model(model))
        check_device_name(_settings(settings, "bake", "z").device)
    return settings


def fingerprint(settings: dict[str, Any]) -> str:
    """A digest of Lichen's version and the model or material. Refuses one that no mesh could be textured with."""
    digest = hashlib.sha256(__version__.encode())
    if "material" in settings:
        material = load_texture_set(Path(settings["material"]))
        job = _patch_job(settings, "bake", "z")
        with noting_reads() as reads:
            Studies().plan(material, replace(job, tile_size=None), 1.0)
        digest.update(json.dumps(list(reads.values())).encode())
        for kind, pixels in material.maps.items():
            digest.update(f"{kind}{pixels.shape}".encode() + pixels.tobytes())
    else:
        path = find_model(settings["model"])
        check_runnable(model := read_model(path), str(path))
        digest.update(model.checksum().encode())
    return digest.hexdigest()


def _patch_job(settings: dict[str, Any], output: str, up: str) -> PatchJob:
    given: dict[str, Any] = {"pin": up, "output": output} | settings
    del given["material"]
    return PatchJob(**given)


def _settings(settings: dict[str, Any], output: str, up: str) -> Settings:
    given: dict[str, Any] = {"up": up, "output": output} | settings
    given.pop("labels", None)
    return Settings(**given)


class _AssetWorker:
    """Keeps the material from one file to the next."""

    def __init__(self) -> None:
        self._material: TextureSet | None = None
        self._studies = Studies()

    def texture(self, order: Order) -> Reply:
        source, target, settings, progress = Path(order["source"]), Path(order["target"]), order["settings"], Progress()
        output = output_for(source, target)
        with progress.stage("Reading", 0, 0), noting_reads() as reads:
            mesh, hints = read_with_hints(source, (), None, settings.get("labels", False))
            working, up = standardised(mesh), settings.get("up", up_of(source))
        result: Delivered
        if "material" in settings:
            with progress.stage("Reading", 0, 0):
                self._material = self._material or load_texture_set(Path(settings["material"]))
            job = _patch_job(settings, output, up)
            (result,) = patch_meshes([working], self._material, job, progress, studies=self._studies)
        else:
            (result,) = texture_meshes([working], _settings(settings, output, up), progress, hints=[hints])
        with progress.stage("Writing", 0, 0):
            files = encode_result(target, mesh, result)
        if clashes := [file for file in files if os.path.abspath(file) in reads]:
            raise InputError(f"{clashes[0]} is an input, and would be overwritten. Choose another output folder.")
        with progress.stage("Thumbnail", 0, 0):
            picture = portrait([working], [_worn(working, result)], up)
        with progress.stage("Writing", 0, 0):
            write_files({Path(order["thumbnail"]): picture} | files)
        return {
            "files": {str(file): len(content) for file, content in files.items()},
            "thumbnail": order["thumbnail"],
            "reads": reads,
            "warnings": list(result.warnings),
            "stages": {name: round(seconds, 3) for name, seconds in progress.seconds.items()},
        }


def _worn(mesh: Mesh, result: Delivered) -> Colouring:
    if result.baked is not None:
        return Colouring.of_image(result.baked.maps["albedo"], result.baked.uv[mesh.triangles])
    assert result.vertices is not None
    return Colouring.of_tints(result.vertices.albedo[mesh.faces])


def main() -> NoReturn:
    serve(_AssetWorker().texture)
