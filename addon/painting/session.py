"""One mesh's painting: its revisions, and keeping the backend, the images and the file at the current one."""

import secrets
import zlib
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..backend.client import BACKEND, Step
from ..backend.compiling import COMPILER
from ..bundle import LichenError, limits, messages, options
from ..bundle import paint_messages as paint
from ..scene import copies, geometry, relief, results, slots, visibility
from ..scene.flow import read_flow
from ..scene.ownership import PAINTING, mark
from ..scene.selection import object_mode
from ..ui import preferences
from . import document as documents
from .document import Document, as_messages
from .link import Link, opened, opening
from .pictures import Pictures, images_in, live_material
from .surface import BrushSurface, digest_of

Steps = Generator[Step, Any, None]
_HISTORY_BYTES = 400 << 20


class Session:
    """document: as last committed. warnings: for whoever is next to report. reply: the last one."""

    def __init__(self, obj: Any, document: Document, revision: int = 0) -> None:
        self.uid, self.document, self.revision = obj.data.session_uid, document, revision
        self.revisions = {revision: document} if revision else {}
        self.models = document.models
        self.link = Link(secrets.randbits(31), self._reopening, self._deliver)
        self.warnings: list[str] = []
        self.reply = paint.Painted()
        self.surface: BrushSurface | None = None
        self.pictures: Pictures | None = None
        self.playing = self.stroking = False

    @property
    def obj(self) -> Any:
        """Undo replaces every datablock, so it is found again each time. None if it is gone."""
        active = bpy.context.view_layer.objects.active
        objects = (obj for obj in (active, *bpy.data.objects) if obj is not None and obj.type == "MESH")
        return next((obj for obj in objects if obj.data.session_uid == self.uid and obj.library is None), None)

    def fits(self, obj: Any) -> bool:
        return self.surface is not None and self.document.facts["digest"] == digest_of(obj)

    def ready(self, obj: Any, changes: dict[str, Any] | None = None) -> Steps:
        """Bring the backend up to the mesh as it is now, and the object up to the painting. changes: new settings."""
        if self.pictures is not None and (worn := live_material(obj)) and slots.is_shared(obj.data, worn):
            self.rest()
            self.pictures.pack(worn)  # a duplicate keeps the painting as it is now
        if changes or not self.fits(obj):
            self.rest()
            yield from self._open(obj, changes or {})
        elif (material := live_material(obj)) is None or not self._is_private(obj, material):
            with object_mode():
                self._wear(*self.worn_target())

    @staticmethod
    def _is_private(obj: Any, material: Any) -> bool:
        """Whether painting into its images changes all of them, and nothing else."""
        return len(images_in(material)) == len(Pictures.channels) and not slots.is_shared(obj.data, material)

    def worn_target(self) -> tuple[Any, results.Target]:
        """In Object mode: the object, and what a result for its painting is applied through."""
        obj = self.obj
        if obj is None or not self.fits(obj):
            raise LichenError("The object was edited or deleted meanwhile. Try again.")
        return obj, results.Target.of(obj, self.document.facts["linear"], self.document.facts["uv"])

    def tiled_target(self) -> Generator[Step, Any, tuple[results.Target | None, geometry.Array | None]]:
        """If the artist has a UDIM layout, which the live images cannot use: its target, and its UVs for baking."""
        with object_mode():
            target = results.Target.of(self.worn_target()[0], self.document.facts["linear"])
        if target.uv_name in (None, self.document.facts["uv"]):
            return None, None
        request = messages.Unwrap([target.own], options.TextureOptions(resolution=limits.MIN_RESOLUTION))
        if (yield BACKEND.request(preferences.launch(), request), 0, 0.05).meshes[0].fault:
            return None, None
        with object_mode():
            self.worn_target()
            return target, target.for_baking().uv

    def rule_for(self, name: str, content: bytes) -> Generator[Step, Any, int]:
        """A model's number in this painting, which it joins if it can."""
        if (number := next((n for n, (_, file) in enumerate(self.models) if file == content), None)) is not None:
            return number
        self.link.flush()
        models, number = list(self.models), len(self.models)
        if number == limits.MAX_GRAFTS:
            number = next((rule for rule in range(1, number) if self.document.is_unused(rule)), number)
        others = [model for rule, model in enumerate(models) if rule != number]
        request = messages.CheckGrafting(as_messages((*others, (name, content))))
        self.warnings += (yield BACKEND.request(preferences.launch(), request), 0.9, 1.0).warnings
        models[number : number + 1] = [(name, content)]
        self.models = tuple(models)
        if self.surface is not None:
            self.link.queue.append(paint.UseModels(as_messages(self.models)))
        return number

    def on_corners(self, obj: Any, values: geometry.Array) -> geometry.Array:
        """(triangles, 3), from values at the corners of the object's own mesh, carried as a UV map would be."""
        assert self.surface is not None
        if geometry.is_shaped(obj):
            with object_mode():
                values = np.asarray(
                    geometry.read_shaped(obj, np.repeat(values, 2).astype(np.float32), smooth_uv=False).uv
                )[:, 0]
        return values[self.surface.mesh.triangles].astype(np.float32)

    def commit(self, obj: Any) -> None:
        """End a step of undo. The cells may still be growing; the revision is filled in when they have."""
        self.revision = secrets.randbits(30) + 1
        documents.write_revision(obj.data, self.revision)
        self.link.queue.append(paint.Commit(self.revision))

    def rest(self) -> None:
        """Stop playing, and wait for everything that is under way."""
        if self.playing:
            self.playing = False
            self.link.queue += [paint.Redraw(), paint.Commit(self.revision)]
        self.link.flush()

    def follow_undo(self, obj: Any) -> None:
        """Go to the revision that the mesh names. A mesh from before the first has the first."""
        self.rest()
        revision = documents.read_revision(obj.data) or next(iter(self.revisions), 0)
        if revision not in self.revisions and PAINTING in obj.data:
            stored, number = documents.load(obj.data)
            self.revisions |= {number: stored} if number == revision else {}
        wanted = self.revisions.get(revision, self.document)
        if wanted.anchors is not self.document.anchors:
            self.surface = None
        elif self.surface is not None and wanted is not self.document:
            pairs = enumerate(zip(wanted.chunks, self.document.chunks, strict=True))
            chunks = {str(number): chunk for number, (chunk, now) in pairs if chunk is not now}
            self.link.queue += [paint.UseModels(as_messages(wanted.models)), paint.Restore(chunks)]
        self.document, self.models, self.revision = wanted, wanted.models, revision
        documents.store(obj.data, wanted, revision)
        if self.pictures is not None:  # undo may have brought older images back
            self.pictures.stale = set(self.pictures.channels)
            self.pictures.unpacked = set(self.pictures.channels)

    def show(self, everything: bool = False) -> bool:
        """Put the colour into its image, or else one other map, or all. Returns whether there was any."""
        if self.pictures is None or not self.pictures.stale:
            return False
        obj = self.obj
        if (material := obj and live_material(obj)) is None:
            self.pictures.stale.clear()
        waiting = sorted(self.pictures.stale)
        for channel in waiting if everything else waiting[:1]:
            self.pictures.show(material, channel)
        return bool(waiting)

    def _open(self, obj: Any, changes: dict[str, Any]) -> Steps:
        before, launch = self.document, preferences.launch()
        COMPILER.make_way(launch, "brush")
        settings, edited = before.facts["settings"] | changes, before.facts.get("digest") != digest_of(obj)
        linear = np.array(obj.matrix_world)[:3, :3].tolist() if edited else before.facts["linear"]
        with object_mode():
            geometry.check(obj)
            target = results.Target.of(obj, linear, before.facts.get("uv"))
        one_image = options.TextureOptions(resolution=settings["resolution"], udim=False)  # Python cannot paint tiles
        request = messages.Unwrap([target.own], one_image)
        target.new_uv = (yield BACKEND.request(launch, request), 0, 0.05).meshes[0].uv
        with object_mode():
            settings, guides = self._flow(target.find(), settings, linear, fresh="flow" in changes or not before.chunks)
            surface = BrushSurface(target.for_baking(), linear, guides)
        faces = zlib.crc32(np.ascontiguousarray(surface.faces).data)
        document = replace(before, facts=before.facts | {"settings": settings}, models=self.models)
        if guides.strokes is not None:  # kept in the object's space, as annotations are soon rubbed out
            document.facts["strokes"] = (guides.strokes @ np.linalg.pinv(linear).T).tolist()
        if before.chunks and linear != before.facts["linear"]:
            document = _transformed(document, surface, linear)
        regrow = any(name != "resolution" for name in changes)
        given = opening(document, surface, faces == before.facts.get("faces"), regrow)
        self.surface = None  # whatever happens now, the backend no longer has the painting as it was
        reply: paint.Painted = yield BACKEND.request(launch, paint.Paint(self.link.number, [], given)), 0.05, 0.9
        assert reply.opened is not None

        with object_mode():
            obj, self.surface = target.find(), surface
            self.document, self.pictures = opened(document, reply.opened), Pictures(settings["resolution"])
            self.pictures.take(reply)
            uv_name = self._wear(obj, target)
            facts = {"linear": linear, "faces": faces, "uv": uv_name, "digest": digest_of(obj)}
            self.document = replace(self.document, facts=self.document.facts | facts)
            self.warnings += reply.warnings + ([] if before.chunks else visibility.warnings(obj))
            if changes or not self.revisions:
                self.revision = secrets.randbits(30) + 1
            self.revisions.setdefault(self.revision, self.document)
            documents.write_revision(obj.data, self.revision)
            documents.store(obj.data, self.document, self.revision)

    def _flow(
        self, obj: Any, settings: dict[str, Any], linear: Any, fresh: bool
    ) -> tuple[dict[str, Any], messages.Guides]:
        """The settings, and the field that they follow. fresh: it was just asked for, and must be there."""
        if settings["flow"] == "strokes" and not fresh:
            return settings, messages.Guides(strokes=np.array(self.document.facts["strokes"]) @ np.array(linear).T)
        try:
            return settings, read_flow(obj, options.PaintOptions(**settings), geometry.is_shaped(obj), linear)
        except LichenError as error:
            if fresh:
                raise
            self.warnings.append(f"{error} It flows down instead.")
            return settings | {"flow": "down"}, messages.Guides()

    def _wear(self, obj: Any, target: results.Target) -> str:
        assert self.pictures is not None
        copies.take_away(obj)
        results.clear(target, obj.data)
        uv_name, size = results.write_uv(target, obj.data), self.document.facts["settings"]["cell_size"]
        height = limits.RELIEF_CELLS * size
        material = self.pictures.new_material(f"Live {obj.name}"[:48], uv_name, height, geometry.is_stretched(obj))
        mark(material, live=obj.data.session_uid, cells=len(self.document.anchors["triangles"]))
        slots.put_on(obj.data, material)
        relief.apply(obj.data)
        return uv_name

    def _reopening(self) -> paint.Opening:
        assert self.surface is not None
        return opening(self.document, self.surface)

    def _deliver(self, reply: paint.Painted) -> None:
        assert self.pictures is not None
        self.reply, self.warnings = reply, self.warnings + reply.warnings
        self.pictures.take(reply)
        if reply.opened is not None:
            self.document = opened(self.document, reply.opened)
        for commit in reply.commits:
            self.document = replace(self.document.with_chunks(commit.chunks), models=self.models)
            self.revisions[commit.revision] = self.document
        if reply.commits and (obj := self.obj) is not None:
            documents.store(obj.data, self.document, reply.commits[-1].revision)
            self._forget_old_revisions()

    def _forget_old_revisions(self) -> None:
        def size() -> int:
            return sum({id(c): c.nbytes for each in self.revisions.values() for c in each.chunks}.values())

        most = bpy.context.preferences.edit.undo_steps + 2
        while len(self.revisions) > most or (len(self.revisions) > 2 and size() > _HISTORY_BYTES):
            del self.revisions[next(iter(self.revisions))]


def _transformed(document: Document, surface: BrushSurface, linear: list[list[float]]) -> Document:
    """For an object that has been turned or scaled: the pattern keeps its size on the object."""
    old, settings = document.anchors["positions"], document.facts["settings"]
    positions = (old @ (np.array(linear) @ np.linalg.pinv(document.facts["linear"])).T).astype(np.float32)
    growth = np.linalg.norm(np.ptp(surface.mesh.vertices, axis=0)) / np.linalg.norm(np.ptp(old, axis=0))
    # An applied scale changes the transform, but not the size.
    size = settings["cell_size"] * (1 if abs(growth - 1) < 0.02 else float(growth))
    facts = document.facts | {"settings": settings | {"cell_size": size}}
    return replace(document, facts=facts, anchors=document.anchors | {"positions": positions})
