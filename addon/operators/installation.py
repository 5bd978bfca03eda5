"""The buttons in the preferences."""

import textwrap
from typing import Any

import bpy

from ..backend import compiling, torch_install, training
from ..backend.client import BACKEND, Launch
from ..bundle import LichenError, commands, messages
from ..ui import preferences
from .running import Job, JobOperator

_BUILDS = (
    ("AUTO", "Automatic", "The one that suits this computer, its card and its driver", 0),
    ("CUDA_13", "CUDA 13", "For NVIDIA cards from the GTX 16 and RTX 20 series on, with driver 580 or later", 1),
    ("CUDA_12", "CUDA 12", "For NVIDIA cards from the GTX 900 to the RTX 40 series, with driver 528 or later", 2),
    ("CPU", "CPU", "The smallest download, which uses no GPU", 3),
    ("APPLE", "Apple GPU", "For macOS 14 or later", 4),
)
_DIALOG_WIDTH = 440
_DIALOG_LETTERS = 68


def _own_torch() -> Launch:
    """Refuses when the torch in Lichen's folder is not the one in use, or must not change now."""
    launch = preferences.launch()
    if launch.own_packages:
        raise LichenError(f"The backend runs on {launch.python}. Manage torch there, or clear that preference.")
    if training.RUN.task is not None:
        raise LichenError("A training is using torch. Stop it, or wait for it.")
    return launch


def _stop_backends() -> None:
    compiling.COMPILER.stop()
    BACKEND.stop()


class LICHEN_OT_install_torch(JobOperator, bpy.types.Operator):
    """Find the torch that suits this computer, show its size, and download it into Lichen's own folder"""

    bl_idname = "lichen.install_torch"
    bl_label = "Install torch"

    build: bpy.props.EnumProperty(
        name="Build",
        description="When it is given, it replaces an installed torch",
        items=_BUILDS,
        options={"SKIP_SAVE"},
    )
    ask: bpy.props.BoolProperty(options={"HIDDEN", "SKIP_SAVE"})

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {"ask": not bpy.app.background and not self.properties.is_property_set("build")}

    def job(self, context: Any) -> Job:
        if not bpy.app.online_access:
            raise LichenError(
                "Installing torch needs the internet. Turn on Allow Online Access in Preferences > System."
            )
        launch = _own_torch()
        if self.ask:
            offers = yield torch_install.TorchTask(launch, "offer"), 0.0, 1.0
            LICHEN_OT_choose_torch.offer([commands.Offer(**each) for each in offers])
            return []
        if torch_install.is_installed(launch) and not self.properties.is_property_set("build"):
            return [("INFO", torch_install.describe(launch))]
        notes = yield torch_install.TorchTask(launch, "install", self.build), 0.0, 1.0
        _stop_backends()  # the next ones find torch
        return [(level, text) for level, text in notes]


class LICHEN_OT_choose_torch(bpy.types.Operator):
    """Choose among the builds of torch that were found"""

    bl_idname = "lichen.choose_torch"
    bl_label = "Install torch"
    bl_options = {"INTERNAL"}

    offers = ()
    build: bpy.props.EnumProperty(items=_BUILDS, options={"SKIP_SAVE"})

    @classmethod
    def offer(cls, offers: Any) -> None:
        chosen = next(each for each in offers if each.chosen)
        if all(each.error for each in offers):
            raise LichenError(f"torch cannot be installed. {chosen.error}")
        cls.offers = offers
        bpy.ops.lichen.choose_torch("INVOKE_DEFAULT", build=chosen.name)

    def invoke(self, context: Any, _event: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self, width=_DIALOG_WIDTH, confirm_text="Download")

    def draw(self, context: Any) -> None:
        offers: Any = self.offers
        column = self.layout.column(align=True)
        for offer in offers:
            size = commands.describe_size(offer.size) if offer.size else "size unknown"
            text = f"{offer.label}: {'not available' if offer.error else size}" + " (recommended)" * offer.chosen
            column.prop_enum(self, "build", offer.name, text=text)
        for offer in (each for each in offers if each.name == self.build):
            column = self.layout.column(align=True)
            column.alert = bool(offer.error or (offer.remark and not offer.chosen))
            for line in textwrap.wrap(f"{offer.remark} {offer.error}".strip(), _DIALOG_LETTERS):
                column.label(text=line, translate=False)

    def execute(self, context: Any) -> set[str]:
        try:
            bpy.ops.lichen.install_torch("INVOKE_DEFAULT", build=self.build)
        except RuntimeError as error:  # it refused at once
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
            return {"CANCELLED"}
        return {"FINISHED"}


class LICHEN_OT_remove_torch(JobOperator, bpy.types.Operator):
    """Delete torch from Lichen's own folder. Your materials and models stay"""

    bl_idname = "lichen.remove_torch"
    bl_label = "Remove torch"

    def invoke(self, context: Any, event: Any) -> set[str]:
        return self.execute(context) if bpy.app.background else context.window_manager.invoke_confirm(self, event)

    def job(self, context: Any) -> Job:
        launch = _own_torch()
        _stop_backends()  # Windows keeps the files of a torch that is loaded
        yield torch_install.TorchTask(launch, "remove"), 0.0, 1.0
        return [("INFO", "torch is removed.")]


class LICHEN_OT_download_tower(JobOperator, bpy.types.Operator):
    """Download a part of Google's SigLIP 2 from huggingface.co into Lichen's own folder"""

    bl_idname = "lichen.download_tower"
    bl_label = "Download"

    tower: bpy.props.EnumProperty(
        name="Tower",
        items=(
            ("IMAGE", "Image Tower", "Lets Auto see what an object is", 0),
            ("TEXT", "Text Tower", "Lets Auto read free wording, and other languages", 1),
        ),
    )

    def job(self, context: Any) -> Job:
        if not bpy.app.online_access:
            raise LichenError("This needs the internet. Turn on Allow Online Access in Preferences > System.")
        yield BACKEND.request(preferences.launch(), messages.DownloadTower(self.tower.lower())), 0.0, 1.0
        return [("INFO", f"The {self.tower.lower()} tower is installed.")]


class LICHEN_OT_doctor(JobOperator, bpy.types.Operator):
    """Start the backend, check its packages, compile its kernels, and find what runs on a GPU"""

    bl_idname = "lichen.doctor"
    bl_label = "Check Installation"

    def job(self, context: Any) -> Job:
        reply: messages.Checks = yield BACKEND.request(preferences.launch(), messages.Doctor()), 0.0, 1.0
        return [("INFO" if check.ok else "ERROR", f"{check.name}: {check.detail}") for check in reply.checks]


class LICHEN_OT_open_log(bpy.types.Operator):
    """Open the backend's log"""

    bl_idname = "lichen.open_log"
    bl_label = "Open Log"

    def execute(self, context: Any) -> set[str]:
        log = preferences.launch().log
        if not log.exists():
            self.report({"INFO"}, "The backend has not run yet, so there is no log.")
            return {"CANCELLED"}
        bpy.ops.wm.path_open(filepath=str(log))
        return {"FINISHED"}


CLASSES = (
    LICHEN_OT_install_torch,
    LICHEN_OT_choose_torch,
    LICHEN_OT_remove_torch,
    LICHEN_OT_download_tower,
    LICHEN_OT_doctor,
    LICHEN_OT_open_log,
)
