"""The add-on's requests. See docs/formats.md."""

import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from lichen.baking.snapshot import portrait
from lichen.base.errors import LichenError
from lichen.base.wire import Message
from lichen.compute.progress import Progress
from lichen.jobs.batch.child import checked_settings, fingerprint
from lichen.jobs.doctor import doctor
from lichen.jobs.texture.delivery import choose_uv
from lichen.jobs.texture.job import texture_meshes
from lichen.jobs.texture.makers import load_maker
from lichen.jobs.texture.patching import Layouts, PatchJob, patch_meshes
from lichen.jobs.texture.settings import Settings
from lichen.jobs.train.field import FieldRecipe, TexturedObject, learn_object
from lichen.jobs.train.nca import train_nca
from lichen.jobs.trials import TRIALS
from lichen.methods.patches.layout import Guides
from lichen.server.conversions import (
    colouring_of,
    for_blender,
    hints_of,
    labels_of,
    material_from,
    meshes_of,
    originals,
    worn_by,
)
from lichen.server.paint_requests import OpenPaintings, check_models
from lichen.training.schedule import Watcher


class Session:
    """What the backend keeps between requests."""

    def __init__(self) -> None:
        self._layouts, self._paintings = Layouts(), OpenPaintings()

    def answer(self, request: Message, progress: Progress) -> Message:
        jobs: dict[str, Callable[[Message, Progress], Message]] = {
            "unwrap": _unwrap,
            "generate": _generate,
            "patches": self._patches,
            "doctor": _doctor,
            "warm": _warm,
            "fingerprint": _fingerprint,
            "portrait": _portrait,
        }
        jobs |= {"paint": self._paintings.answer, "check": check_models, "train": _train, "learn_object": _learn_object}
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
            for_blender(each, patches=each.patches, tile_size=each.tile_size)
            | ({} if each.direct is None else {"direct": vars(each.direct)})
            for each in results
        ]
        return {
            "meshes": replies,
            "name": material.name,
            "images": originals(material) if job.output == "nodes" else {},
        }


def _unwrap(request: Message, progress: Progress) -> Message:
    resolution, count = request["settings"]["resolution"], len(request["meshes"])
    if "model" in request["settings"]:
        load_maker(Settings(model=request["settings"]["model"]))  # a bad model should not wait for the unwrapping
    results = []
    for index, mesh in enumerate(meshes_of(request)):
        with progress.stage("Unwrapping", index / count, (index + 1) / count):
            uv, fault = choose_uv(mesh, resolution)
        results.append({"uv": None if fault is None else uv, "fault": fault})
    return {"meshes": results}


def _generate(request: Message, progress: Progress) -> Message:
    meshes, settings = meshes_of(request), Settings(**request["settings"])
    results = texture_meshes(meshes, settings, progress, keep_uv=True, hints=hints_of(request, meshes))
    replies = [
        for_blender(each, cells=each.cells, cell_size=each.cell_size) | {"in_place": each.in_place} for each in results
    ]
    return {"meshes": replies}


def _train(request: Message, progress: Progress) -> Message:
    if not request["online"]:
        os.environ["HF_HUB_OFFLINE"] = "1"
    summary = train_nca(
        request["material"],
        request["output"],
        checkpoint=request["checkpoint"],
        on_progress=progress.listener,
        on_preview=_watcher(progress),
        **request["options"],
    )
    return {"iterations": summary.iterations}


def _learn_object(request: Message, progress: Progress) -> Message:
    (mesh,), (fields,) = meshes_of(request), request["meshes"]
    files = Path(request["output"]), Path(request["checkpoint"])
    source = TexturedObject(
        mesh, colouring_of(fields["colours"], mesh), labels_of(fields, mesh), "z", *files, disposable=True
    )
    summary = learn_object(source, FieldRecipe(**request["options"]), request["device"], progress, _watcher(progress))
    return {"iterations": summary.iterations}


def _watcher(progress: Progress) -> Watcher:
    return lambda image, losses: progress.viewer({"image": image, "losses": losses}) if progress.viewer else None


def _fingerprint(request: Message, _: Progress) -> Message:
    return {"digest": fingerprint(checked_settings(request["settings"]))}


def _portrait(request: Message, _: Progress) -> Message:
    meshes = meshes_of(request)
    colourings = [worn_by(fields, mesh) for fields, mesh in zip(request["meshes"], meshes, strict=True)]
    return {"png": np.frombuffer(portrait(meshes, colourings, "z"), np.uint8)}


def _warm(request: Message, progress: Progress) -> Message:
    return {"did": TRIALS[request["method"]](progress)}


def _doctor(_: Message, progress: Progress) -> Message:
    return {"checks": [asdict(check) for check in doctor(on_progress=progress.listener)]}
