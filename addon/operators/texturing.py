"""What every operator that textures the selection does before and after its own request."""

import time
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..backend.client import BACKEND, Launch, Step
from ..bundle import messages, options
from ..painting import sessions
from ..scene import copies, geometry, results, upkeep, visibility
from ..scene.ownership import mark
from ..scene.selection import object_mode, require_meshes, skipped
from ..ui.overlay import OVERLAY, Piece
from .running import JobOperator

Notes = list[tuple[str, str]]


def absolute(path: str) -> str:
    return str(Path(bpy.path.abspath(path)).expanduser().absolute())


class Texturing:
    """One run over the selected meshes. meshes: what to send for them."""

    def __init__(self, context: Any, copied: bool = False, objects: list[Any] | None = None) -> None:
        """copied: the results go on copies, which have every modifier applied. objects: in place of the selection."""
        self._began, self._copied = time.monotonic(), copied
        passed_over = [] if objects else skipped(context)
        self.objects = objects = objects or require_meshes(context, each_object=copied)
        with object_mode():
            upkeep.refresh()
            context.view_layer.update()  # a script may have just changed a transform
            for obj in objects:
                geometry.check(obj, copied)
            self.targets = [results.Target.of(obj) for obj in objects]
            self.meshes = [geometry.read_whole(obj) for obj in objects] if copied else [t.own for t in self.targets]
        self._matrices = [obj.matrix_world.to_3x3().to_4x4() for obj in objects]
        self.notes = [] if copied else [("WARNING", text) for obj in objects for text in geometry.warnings(obj)]
        self.notes += [("WARNING", text) for text in passed_over]

    def unwrap(self, launch: Launch, settings: options.TextureOptions) -> Generator[Step, Any, None]:
        reply: messages.Unwrapped = yield BACKEND.request(launch, messages.Unwrap(self.meshes, settings)), 0, 0.08
        for target, answer in zip(self.targets, reply.meshes, strict=True):
            target.new_uv = answer.uv
            if answer.fault and target.uv_name:
                second = f"{target.name} got a second UV map, as {target.uv_name} {answer.fault}."
                self.notes.append(("INFO", f"{second} For FBX, use Export Textures, which puts it first."))
        with object_mode():
            self.meshes = [target.for_baking() for target in self.targets]

    def texture(self, launch: Launch, request: messages.Generate | messages.Patches) -> Step:
        pieces = [
            [Piece(target.name, mesh, matrix)]
            for target, mesh, matrix in zip(self.targets, self.meshes, self._matrices, strict=True)
        ]
        return OVERLAY.follow(BACKEND.request(launch, replace(request, watched=OVERLAY.watched)), pieces), 0.08, 1

    def finish(self, reply: messages.Textured, label: str, settings: options.TextureOptions, **facts: str) -> Notes:
        with object_mode():
            self.objects = objects = [target.find() for target in self.targets]  # all of them, before any is changed
            for obj in objects:
                sessions.forget(obj)
                copies.take_away(obj)
                if not self._copied:
                    results.drop_painting(obj.data)
            images = results.shared_images(label, reply.images)
            answers = iter(reply.meshes)
            rows = copies.rows_of(objects, len(settings.seeds))
            recorded = {name: value for name, value in vars(settings).items() if value is not None}
            for target, row in zip(self.targets, rows, strict=True):
                for seed, obj, result in zip(settings.seeds, row, answers, strict=False):
                    mark(results.apply(target, obj, result, label, recorded | {"seed": seed}, images), **facts)
                    self.notes += [("WARNING", text) for text in result.warnings]
                    if len(objects) > 1 and obj == row[0]:
                        small = visibility.too_small(obj, result.facts)
                        self.notes += [("WARNING", text) for text in small]
            self.notes += [("WARNING", text) for obj in objects for text in visibility.warnings(obj)]
        return [told_of([obj.name for obj in objects], self._began), *self.notes]


def told_of(names: list[str], began: float) -> tuple[str, str]:
    return (
        "INFO",
        f"Textured {names[0] if len(names) == 1 else f'{len(names)} meshes'} in {time.monotonic() - began:.1f} s.",
    )


class TexturingOperator(JobOperator):
    # Without REGISTER there is no Adjust Last Operation panel, whose every tweak would block the UI.
    bl_options = {"UNDO"}

    def finished_in_ui(self, context: Any) -> None:
        show_textures(context, "VERTEX" if self.properties.output == "ATTRIBUTE" else "TEXTURE")


def show_textures(context: Any, kind: str = "TEXTURE") -> None:
    """Solid view shows a plain grey, as if nothing had happened."""
    space = context.space_data
    if space is None or space.type != "VIEW_3D" or space.shading.type != "SOLID":
        return
    if space.shading.color_type in ("MATERIAL", "TEXTURE", "VERTEX"):
        space.shading.color_type = kind
