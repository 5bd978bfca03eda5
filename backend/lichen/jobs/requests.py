"""The add-on's requests, and their results as Blender wants them. See docs/formats.md."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from lichen.arrays import Array
from lichen.errors import LichenError
from lichen.jobs.delivery import Delivered, choose_uv
from lichen.jobs.doctor import doctor
from lichen.jobs.generation import Settings, load_automaton, texture_meshes
from lichen.jobs.patching import Layouts, PatchJob, patch_meshes
from lichen.jobs.trials import TRIALS
from lichen.materials.channels import srgb_to_linear
from lichen.materials.finding import MapFile
from lichen.materials.texture_set import TextureSet, assemble, load_texture_set
from lichen.methods.patches.layout import Guides
from lichen.output.baker import encode_pngs
from lichen.progress import Progress
from lichen.surface.mesh import Mesh
from lichen.wire import Message


class Session:
    """What the backend keeps between requests."""

    def __init__(self) -> None:
        self._layouts = Layouts()

    def answer(self, request: Message, progress: Progress) -> Message:
        jobs = {"unwrap": _unwrap, "generate": _generate, "patches": self._patches, "doctor": _doctor, "warm": _warm}
        if request.get("type") not in jobs:
            raise LichenError(f"This backend has no job called {request.get('type')!r}. Update Lichen.")
        return jobs[request["type"]](request, progress)

    def _patches(self, request: Message, progress: Progress) -> Message:
        meshes, job = meshes_of(request), PatchJob(**request["settings"])
        guides = [Guides(**fields) for fields in request["guides"]]
        with progress.stage("Reading", 0.0, 0.05):
            material = material_from(request["material"])
        results = patch_meshes(
            meshes, material, job, progress.span(0.05, 1.0), guides=guides, layouts=self._layouts, keep_uv=True
        )
        replies = [
            _for_blender(each, patches=each.patches, tile_size=each.tile_size)
            | ({} if each.direct is None else {"direct": vars(each.direct)})
            for each in results
        ]
        return {
            "meshes": replies,
            "name": material.name,
            "images": _originals(material) if job.output == "nodes" else {},
        }


def meshes_of(request: Message) -> list[Mesh]:
    """Without what the add-on keeps beside a mesh's own fields."""
    names = Mesh.__dataclass_fields__
    return [Mesh(**{name: value for name, value in each.items() if name in names}) for each in request["meshes"]]


def material_from(source: str | Message) -> TextureSet:
    """A path, or a Blender material's name and the image files that its nodes read."""
    if isinstance(source, str):
        return load_texture_set(Path(source))
    maps = [MapFile(**fields | {"content": fields["content"].tobytes()}) for fields in source["maps"]]
    return assemble(source["name"], maps)


def _unwrap(request: Message, progress: Progress) -> Message:
    resolution, count = request["settings"]["resolution"], len(request["meshes"])
    if "model" in request["settings"]:
        load_automaton(request["settings"]["model"])  # a bad model should not wait for the unwrapping
    results = []
    for index, mesh in enumerate(meshes_of(request)):
        with progress.stage("Unwrapping", index / count, (index + 1) / count):
            uv, fault = choose_uv(mesh, resolution)
        results.append({"uv": None if fault is None else uv, "fault": fault})
    return {"meshes": results}


def _generate(request: Message, progress: Progress) -> Message:
    meshes, settings = meshes_of(request), Settings(**request["settings"])
    results = texture_meshes(meshes, settings, progress, keep_uv=True)
    return {"meshes": [_for_blender(each, cells=each.cells, cell_size=each.cell_size) for each in results]}


def _warm(request: Message, progress: Progress) -> Message:
    return {"did": TRIALS[request["method"]](progress)}


def _doctor(_: Message, progress: Progress) -> Message:
    return {"checks": [asdict(check) for check in doctor(on_progress=progress.listener)]}


def _for_blender(result: Delivered, **facts: float) -> Message:
    reply: Message = {"facts": facts, "relief": result.relief, "warnings": result.warnings}
    if result.baked is not None:
        # Blender packs a PNG as it is, so its main thread neither converts nor compresses a pixel.
        reply["pngs"] = _as_arrays(encode_pngs(result.baked.maps))
    if result.vertices is not None:
        channels = {name: values for name, values in vars(result.vertices).items() if values is not None}
        reply["vertices"] = channels | {"albedo": srgb_to_linear(result.vertices.albedo)}
    return reply


def _originals(material: TextureSet) -> dict[str, Array]:
    """The material's own files, or PNGs of the maps that had to be converted."""
    converted = {
        kind: pixels[..., 0]
        if pixels.shape[2] == 1
        else pixels
        if pixels.dtype == np.uint8
        else (pixels >> 8).astype(np.uint8)
        for kind, pixels in material.maps.items()
        if kind not in material.files
    }
    return _as_arrays(encode_pngs(converted) | material.files)


def _as_arrays(files: dict[str, bytes]) -> dict[str, Array]:
    return {name: np.frombuffer(content, np.uint8) for name, content in files.items()}
