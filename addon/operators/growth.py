"""Bake Growth: the growth of a layer's cells, or a look's wear, as image sequences."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..backend.client import BACKEND, Step
from ..bundle import LichenError, file_names, files, messages, options
from ..bundle import paint_messages as paint
from ..looks import baking, keyframes, owning, paintings, rebaking, record
from ..looks.updating import UPDATER
from ..painting import targets
from ..scene import colour_spaces, materials
from ..scene.ownership import claim
from ..scene.selection import active_mesh
from ..ui import declaring, preferences
from .live import LiveOperator, run_actions
from .running import Job
from .texturing import absolute

_OPTIONS = declaring.offered(options.PatternOptions)
_SUBJECTS = (
    ("AUTO", "Automatic", "The wear if it is keyframed, or if no layer grows. Otherwise the cells", 0),
    ("CELLS", "Cells", "A grown layer, as it grows", 1),
    ("WEAR", "Wear", "The look as it ages: by the keyframes of Wear, or else from new to ruined", 2),
)


class LICHEN_OT_bake_growth(LiveOperator, bpy.types.Operator):
    """Bake the growth over the scene's frames to image sequences, which render without Lichen"""

    bl_idname = "lichen.bake_growth"
    bl_label = "Bake Growth"

    subject: EnumProperty(name="Of", items=_SUBJECTS, options={"SKIP_SAVE"})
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
        self.frame_start = scene.frame_start
        self.frame_end = scene.frame_end
        self.steps = scene.lichen_brush.speed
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
        obj = yield from targets.with_look(context, active_mesh(context), needs_base=True)
        material = owning.own_material(obj)[0]
        if not materials.can_replace_maps(material):  # vertex colours, tiles or earlier frames
            UPDATER.make_way()
            settings = replace(record.settings_of(material), output="bake", udim=False)
            has_tiles = any(each.source == "TILED" for each in materials.images_in(material).values())
            yield from UPDATER.rebake(obj, settings=settings, is_preview=True, afresh=has_tiles)
        self.is_watched = False
        obj = active_mesh(context)
        uid = obj.data.session_uid
        name = file_names.shortened(bpy.path.clean_name(obj.name))
        folders = (Path(absolute(self.directory), f"{name}_growth_{number:03}") for number in range(1, 10**6))
        folder = next(each for each in folders if not each.exists())
        notes = []
        if self.subject == "WEAR" or (self.subject == "AUTO" and _is_about_wear(obj)):
            first_files = yield from self._bake_wear(obj, folder)
        else:
            session = yield from self.session(context)
            frames = self.frame_start, self.frame_end + 1
            yield from run_actions(
                session, paint.Animate(str(folder), frames, self.steps, self.from_seed, self.resolution)
            )
            first_files = session.reply.files
            notes = self.finish(context, session)
        UPDATER.make_way()
        material = record.material_of(rebaking.object_of(uid))
        self._show_frames(material, first_files)
        UPDATER.waiting.discard(uid)
        UPDATER.shown[uid] = record.text_of(material)
        return notes

    def _bake_wear(self, obj: Any, folder: Path) -> Generator[Step, Any, dict[str, str]]:
        """Returns the first frame's files, by channel. A failure leaves none."""
        files.check_writable(folder / "albedo.png")
        uid = obj.data.session_uid
        UPDATER.make_way()
        inputs = yield from rebaking.current_inputs(obj)
        material = record.material_of(rebaking.object_of(uid))
        curve = _curve_of(material)
        frames = range(self.frame_start, self.frame_end + 1)
        wears = [
            keyframes.wear_at(curve, each) if curve else frames.index(each) / max(len(frames) - 1, 1) for each in frames
        ]
        settings = replace(record.settings_of(material), resolution=self.resolution)
        assets = [inputs.asset(replace(record.look_of(material), wear=wear), settings, material) for wear in wears]
        written: list[dict[str, Path]] = []
        try:
            for number, (frame, asset) in enumerate(zip(frames, assets, strict=True)):
                task = BACKEND.request(preferences.launch(), baking.request_for([asset], settings, is_preview=False))
                reply: messages.Textured = yield task, number / len(frames), (number + 1) / len(frames)
                pngs = reply.results[0].result.pngs or {}
                written.append({channel: folder / f"{channel}_{frame:04}.png" for channel in pngs})
                files.write_files({written[-1][channel]: png.tobytes() for channel, png in pngs.items()})
        except BaseException:
            for path in (path for paths in written for path in paths.values()):
                path.unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
            raise
        return {channel: str(path) for channel, path in written[0].items()}

    def _show_frames(self, material: Any, first_files: dict[str, str]) -> None:
        """The frames stand for the look's images until it is changed."""
        for node in material.node_tree.nodes:
            channel = node.label.lower()
            if node.type == "TEX_IMAGE" and channel in first_files:
                still = node.image
                node.image = _sequence(first_files[channel], channel not in materials.COLOURS)
                if not still.users:
                    bpy.data.images.remove(still)
                user = node.image_user
                user.frame_start = self.frame_start
                user.frame_duration = self.frame_end - self.frame_start + 1
                user.frame_offset = self.frame_start - 1
                user.use_auto_refresh = True
        record.mark_baked(material)
        paintings.store(material, record.look_of(material))


def _curve_of(material: Any) -> Any:
    return next(filter(None, (keyframes.wear_curve(obj.data) for obj in record.wearers(material))), None)


def _is_about_wear(obj: Any) -> bool:
    material = record.material_of(obj)
    layers = record.look_of(material).shown_layers
    grows = record.grown_layers(material) or any(layer.feature_scale or layer.placement == "grown" for layer in layers)
    return _curve_of(material) is not None or (not grows and any(layer.is_masked for layer in layers))


def _sequence(first: str, is_data: bool) -> Any:
    image = bpy.data.images.load(first)
    image.source = "SEQUENCE"
    colour_spaces.tag(image, is_data)
    with_file = bpy.data.filepath and Path(first).is_relative_to(Path(bpy.data.filepath).parent)
    image.filepath_raw = bpy.path.relpath(first) if with_file else first
    claim(image)
    return image
