"""The controls of a live texture."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..bundle import LichenError, limits, options
from ..bundle import paint_messages as paint
from ..painting import sessions, surface
from ..painting.session import Session, Steps
from ..scene import colour_spaces, geometry, materials, relief, results, slots
from ..scene.ownership import claim
from ..scene.selection import active_mesh, object_mode
from ..ui import declaring
from .running import Job
from .texturing import TexturingOperator, absolute, show_textures

_OPTIONS = declaring.offered(options.PaintOptions)
_PATTERN = ("feature_scale", "flow", "flow_attribute", "orientation")


class LiveOperator(TexturingOperator):
    """Subclasses write `work`, which gets the active mesh's painting once it is open."""

    panel = "lichen.live"

    def work(self, context: Any, session: Session) -> Steps:
        raise NotImplementedError

    def changes(self, session: Session) -> dict[str, Any]:
        return {}

    def job(self, context: Any) -> Job:
        obj = active_mesh(context)
        session = sessions.session_for(obj, context.scene)
        yield from session.ready(obj, self.changes(session))
        yield from self.work(context, session)
        session.show(everything=True)
        notes, session.warnings = [("WARNING", text) for text in session.warnings], []
        return notes

    def finished_in_ui(self, context: Any) -> None:
        show_textures(context)


def _run(session: Session, *actions: paint.Action, commit: bool = False) -> Steps:
    session.rest()
    session.link.queue += actions
    if commit:
        session.commit(session.obj)
    yield from session.link.steps()


class LICHEN_OT_live(LiveOperator, bpy.types.Operator):
    """Run the texture of the active mesh"""

    bl_idname = "lichen.live"
    bl_label = "Live Texture"

    action: EnumProperty(
        items=[
            ("START", "Start", "Bring the texture to life, so that it can be painted", 0),
            ("PLAY", "Play", "Let the whole texture grow on", 1),
            ("PAUSE", "Pause", "Stop it growing", 2),
            ("STEP", "Step", "Grow for one picture", 3),
            ("RESET", "Reset", "Go back to the seed, keeping what is painted where", 4),
        ]
    )

    @classmethod
    def description(cls, _context: Any, given: Any) -> str:
        return str(given.bl_rna.properties["action"].enum_items[given.action].description)

    def work(self, context: Any, session: Session) -> Steps:
        step = paint.Grow(context.scene.lichen_brush.speed)
        actions: list[paint.Action] = [step] if self.action == "STEP" else [paint.Reset()] * (self.action == "RESET")
        playing = self.action == "PLAY" or (self.action == "RESET" and session.playing)
        # Playing gets a revision of its own, which is filled in when it stops.
        yield from _run(session, *actions, commit=self.action in ("PLAY", "STEP", "RESET"))
        session.playing = playing


class LICHEN_OT_live_adjust(LiveOperator, bpy.types.Operator):
    """Grow the texture again with these settings, keeping what is painted where"""

    bl_idname = "lichen.live_adjust"
    bl_label = "Apply"

    __annotations__ = declaring.declare(options.PaintOptions, stored=False, names=(*_PATTERN, "resolution"))

    def from_panel(self, context: Any) -> dict[str, Any]:
        scene = context.scene
        return declaring.from_panel(scene.lichen, _PATTERN) | declaring.from_panel(scene.lichen_brush, ["resolution"])

    def changes(self, session: Session) -> dict[str, Any]:
        now, given = session.document.facts["settings"], declaring.values_of(self, options.PaintOptions)
        options.PaintOptions(**now | given)
        changes = {name: value for name, value in given.items() if value != now.get(name, _OPTIONS[name].default)}
        if given.get("flow") in ("attribute", "strokes"):  # the artist may have changed the field itself
            changes["flow"] = given["flow"]
        if "feature_scale" in changes and now["cell_size"]:
            changes["cell_size"] = now["cell_size"] * self.feature_scale / now["feature_scale"]
        return changes

    def work(self, context: Any, session: Session) -> Steps:
        yield from ()


class LICHEN_OT_graft_weights(LiveOperator, bpy.types.Operator):
    """Graft the brush's material wherever a vertex group or an attribute has weight"""

    bl_idname = "lichen.graft_weights"
    bl_label = "Graft by Weights"

    model: StringProperty(name="Model", description="A preset's name, or a model file", default="moss")
    attribute: StringProperty(name="Weights", description="A vertex group or an attribute")

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {"model": context.scene.lichen_brush.chosen_model(), "attribute": context.scene.lichen_brush.attribute}

    def job(self, context: Any) -> Job:
        obj = active_mesh(context)
        self._weights, self._model = surface.corner_weights(obj, self.attribute), sessions.model_file(self.model)
        if self._weights is None:
            raise LichenError(f"{obj.name} has no vertex group, or attribute of numbers, called {self.attribute!r}.")
        if not (self._weights > 0.01).any():
            raise LichenError(f"{self.attribute} has no weight anywhere. Paint or assign some.")
        return (yield from LiveOperator.job(self, context))

    def work(self, context: Any, session: Session) -> Steps:
        assert self._weights is not None
        corners = session.on_corners(session.obj, self._weights)
        rule = yield from session.rule_for(*self._model)
        yield from _run(session, paint.Fill(corners, rule), commit=True)


class LICHEN_OT_live_finish(LiveOperator, bpy.types.Operator):
    """Bake the painting at full resolution. It stays in the file, so you can paint on"""

    bl_idname = "lichen.live_finish"
    bl_label = "Finish"

    resolution: declaring.property_for(_OPTIONS["resolution"], stored=False)

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {"resolution": int(context.scene.lichen.resolution)}

    def work(self, context: Any, session: Session) -> Steps:
        _OPTIONS["resolution"].check(self.resolution)
        tiled, uv = yield from session.tiled_target()
        yield from _run(session, paint.Bake(self.resolution, uv))
        (result,) = session.reply.meshes
        session.warnings += result.warnings
        with object_mode():
            obj, target = (tiled.find(), tiled) if tiled else session.worn_target()
            results.apply(target, obj, result, "Painted", {"resolution": self.resolution}, {})


class LICHEN_OT_bake_growth(LiveOperator, bpy.types.Operator):
    """Bake the growth over the scene's frames to image sequences, which render without Lichen"""

    bl_idname = "lichen.bake_growth"
    bl_label = "Bake Growth"

    directory: declaring.path_property("DIR_PATH", name="Folder")
    frame_start: IntProperty(name="Start", default=1)
    frame_end: IntProperty(name="End", default=48)
    steps: IntProperty(name="Steps a Frame", default=4, min=1)
    from_seed: BoolProperty(
        name="From the Seed", description="Start from nothing, not from the texture as it is", default=True
    )
    resolution: declaring.property_for(_OPTIONS["resolution"], stored=False, default=1024)

    def invoke(self, context: Any, _event: Any) -> set[str]:
        scene = context.scene
        self.frame_start, self.frame_end, self.steps = scene.frame_start, scene.frame_end, scene.lichen_brush.speed
        context.window_manager.fileselect_add(self)
        self._asked = True
        return {"RUNNING_MODAL"}

    def execute(self, context: Any) -> set[str]:
        return (
            LiveOperator.invoke(self, context, None) if hasattr(self, "_asked") else LiveOperator.execute(self, context)
        )

    def job(self, context: Any) -> Job:
        if not self.directory or (self.directory.startswith("//") and not bpy.data.filepath):
            raise LichenError("Choose a folder for the frames. A path that starts with // needs a saved file.")
        if not 0 <= self.frame_start <= self.frame_end:
            raise LichenError(f"Frames {self.frame_start} to {self.frame_end} are not a range from 0 or later.")
        _OPTIONS["resolution"].check(self.resolution)
        return (yield from LiveOperator.job(self, context))

    def work(self, context: Any, session: Session) -> Steps:
        name = bpy.path.clean_name(session.obj.name)
        folders = (Path(absolute(self.directory), f"{name}_growth_{number:03}") for number in range(1, 10**6))
        folder, frames = (
            str(next(each for each in folders if not each.exists())),
            (self.frame_start, self.frame_end + 1),
        )
        yield from _run(session, paint.Animate(folder, frames, self.steps, self.from_seed, self.resolution))
        with object_mode():
            obj, target = session.worn_target()
            results.clear(target, obj.data)
            images = {channel: _sequence(path, channel != "albedo") for channel, path in session.reply.files.items()}
            height = limits.RELIEF_CELLS * session.document.facts["settings"]["cell_size"]
            uv_name = results.write_uv(target, obj.data)
            material = materials.image_material(
                f"Growth {obj.name}"[:48], images, uv_name, height, geometry.is_stretched(obj)
            )
            for user in (node.image_user for node in material.node_tree.nodes if node.type == "TEX_IMAGE"):
                user.frame_start, user.frame_duration = self.frame_start, self.frame_end - self.frame_start + 1
                user.frame_offset, user.use_auto_refresh = self.frame_start - 1, True
            slots.put_on(obj.data, material)
            relief.apply(obj.data)


def _sequence(first: str, is_data: bool) -> Any:
    image = bpy.data.images.load(first)
    image.source = "SEQUENCE"
    colour_spaces.tag(image, is_data)
    with_file = bpy.data.filepath and Path(first).is_relative_to(Path(bpy.data.filepath).parent)
    image.filepath_raw = bpy.path.relpath(first) if with_file else first
    claim(image)
    return image
