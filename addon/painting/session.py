"""A look that is alive in the backend, for the brush to paint on and for a grown layer to go on growing."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from ..backend.client import BACKEND, Step
from ..bundle import limits, look, messages
from ..bundle import paint_messages as paint
from ..looks import paintings, reading, record
from ..looks.reading import LookInputs
from ..looks.rebaking import find_object
from ..looks.updating import UPDATER
from ..scene.geometry import Array
from ..scene.materials import images_in
from ..ui import preferences
from .link import Link
from .pictures import LiveImages
from .surface import BrushSurface

Steps = Generator[Step, Any, None]


class Session:
    """look: as last committed. grown: the index of the layer whose cells are alive, if any.

    pictures: the live images, if anyone looks at them. is_shown: the material has those, and not a bake.
    warnings: for whoever is next to report. reply: the last one.
    """

    def __init__(self, obj: Any, inputs: LookInputs, grown: int | None, resolution: int | None) -> None:
        material = record.material_of(obj)
        self.uid = obj.data.session_uid
        self.inputs = inputs
        self.grown = grown
        self.look = record.look_of(material)
        self.settings = record.settings_of(material)
        self.pictures = None if resolution is None else LiveImages(resolution, images_in(material))
        self.is_shown = False
        self.playing = False
        self.stroking = False
        self.warnings: list[str] = []
        self.reply = paint.Painted()
        self.link = Link(self._opening, self._deliver)
        self.models: list[messages.ModelContent] = []
        self._surfaces: dict[int, BrushSurface] = {}
        self._structure = record.structure_of(self.look)
        self._painting: messages.StoredPainting | None = None  # as the backend last reported it
        self._revisions: dict[str, messages.StoredPainting] = {}  # those on its cells, by the names in the look
        if grown is not None:
            layer = self.look.entries[grown].layer
            self._painting = paintings.paintings_of(self.look, material).get(layer.painting)
            self.models = list(self._painting.models) if self._painting else [paintings.model_file(layer.material)]

    @property
    def obj(self) -> Any:
        """None if it has gone, or has no look any more."""
        return find_object(self.uid)

    def place_of(self, obj: Any) -> int:
        """An object's number among the look's meshes."""
        member = record.member_of(obj.data)
        assert member is not None
        return [mesh.member.number for mesh in self.inputs.placement.meshes].index(member.number)

    def surface_of(self, number: int) -> BrushSurface:
        if number not in self._surfaces:
            mesh = self.inputs.meshes[number]
            matrix = self.inputs.placement.meshes[number].matrix
            self._surfaces[number] = BrushSurface(replace(mesh, vertices=mesh.vertices - matrix[:3, 3]), matrix[:3, :3])
        return self._surfaces[number]

    def on_all_corners(self, number: int, values: Array) -> Array:
        """(triangles, 3) for all the look's meshes, from one mesh's values. The others have zeros."""
        corners = [np.zeros(mesh.triangles.shape, np.float32) for mesh in self.inputs.meshes]
        corners[number][:] = values
        return np.concatenate(corners)

    def open(self) -> Steps:
        request = paint.Paint(self.link.number, [], self._opening())
        self._deliver((yield BACKEND.request(preferences.launch(), request), 0.1, 0.9))
        if self.grown is not None and self._painting is not None:
            self._revisions[self.look.entries[self.grown].layer.painting] = self._painting

    def follow(self, obj: Any) -> bool:
        """Go to the object's look, as after an undo. Returns False if it differs in more than what was painted."""
        material = record.material_of(obj)
        wanted = record.look_of(material)
        if replace(record.settings_of(material), resolution=self.settings.resolution) != self.settings:
            return False
        if wanted == self.look:
            return True
        if record.structure_of(wanted) != self._structure:
            return False
        pairs = enumerate(zip(wanted.entries, self.look.entries, strict=True))
        if any(new.layer.painting != old.layer.painting and index != self.grown for index, (new, old) in pairs):
            return False
        self.rest()
        chunks = {}
        if self.grown is not None and self._painting is not None:
            painting = self._revisions.get(wanted.entries[self.grown].layer.painting)
            if painting is None:
                return False
            rows = enumerate(zip(painting.chunks, self._painting.chunks, strict=True))
            chunks = {str(number): chunk for number, (chunk, now) in rows if chunk is not now}
            self._painting = painting
            self.models = list(painting.models)
            self.link.queue.append(paint.UseModels(self.models))
        self.look = wanted
        self.link.queue.append(paint.Restore(look.to_json(reading.resolved(wanted)), chunks))
        return True

    def rule_for(self, model: messages.ModelContent) -> Generator[Step, Any, int]:
        """A model's number among those that the grown layer grows, which it joins if it can."""
        for number, each in enumerate(self.models):
            if np.array_equal(each.content, model.content):
                return number
        self.link.flush()
        number = len(self.models)
        if number == limits.MAX_GRAFTS:
            number = next((rule for rule in range(1, number) if self._is_unused(rule)), number)
        others = [each for rule, each in enumerate(self.models) if rule != number]
        request = messages.CheckGrafting([*others, model])
        self.warnings += (yield BACKEND.request(preferences.launch(), request), 0.9, 1.0).warnings
        self.models = [*self.models[:number], model, *self.models[number + 1 :]]
        self.link.queue.append(paint.UseModels(self.models))
        return number

    def commit(self, obj: Any, changed: look.Look | None = None, has_cells: bool = True) -> None:
        """End a step of undo. The cells may still be growing; the new painting is filled in when they have.

        changed: the look with the stroke's dabs. has_cells: whether the step has touched any cells.
        """
        changed = changed or self.look
        name = ""
        if self.grown is not None and has_cells:
            name = paintings.new_name()
            changed = changed.with_layer(self.grown, painting=name)
        self.link.queue.append(paint.Commit(name))
        UPDATER.edit(obj, changed)
        self.look = record.look_of(record.material_of(obj))

    def rest(self) -> None:
        """Stop playing, and wait for everything that is under way."""
        if self.playing and self.grown is not None:
            self.link.queue += [paint.Redraw(), paint.Commit(self.look.entries[self.grown].layer.painting)]
        self.playing = False
        self.link.flush()

    def take_over_images(self, obj: Any) -> None:
        if self.pictures is not None and not self.is_shown:
            material = record.material_of(obj)
            self.pictures.install(material)
            record.mark_unbaked(material)
            self.is_shown = True

    def show(self, everything: bool = False) -> bool:
        """Put the colour into its image, or else one other map, or all. Returns whether there was any."""
        if self.pictures is None or not self.is_shown or not self.pictures.stale:
            return False
        material = record.material_of(self.obj)
        if material is None:
            self.is_shown = False
            return False
        waiting = sorted(self.pictures.stale)
        for channel in waiting if everything else waiting[:1]:
            self.pictures.show(material, channel)
        return True

    def _is_unused(self, rule: int) -> bool:
        return self._painting is not None and not any(chunk[:, rule].any() for chunk in self._painting.chunks)

    def _opening(self) -> paint.Opening:
        asset = self.inputs.asset(self.look, self.settings, record.material_of(self.obj))
        if self.grown is not None and self._painting is not None:
            name = self.look.entries[self.grown].layer.painting
            asset = replace(asset, paintings=asset.paintings | {name: self._painting})
        resolution = None if self.pictures is None else self.pictures.side
        return paint.Opening(asset, self.settings.area or None, self.grown, self.models, resolution)

    def _deliver(self, reply: paint.Painted) -> None:
        self.reply = reply
        self.warnings += reply.warnings
        if self.pictures is not None:
            self.pictures.take(reply)
        if reply.rebuilt is not None:
            self._revisions.clear()
            self._painting = replace(reply.rebuilt, models=self.models)
        if reply.settings and self._painting is not None:
            self._painting = replace(self._painting, settings=reply.settings)
        for commit in reply.commits:
            assert self._painting is not None
            self._painting = replace(paintings.with_chunks(self._painting, commit.chunks), models=self.models)
            if commit.name:
                self._revisions[commit.name] = self._painting
                paintings.remember(self._painting, commit.name)
        for name in list(self._revisions.keys() - paintings.HISTORY.keys() - {""}):
            del self._revisions[name]
