"""The buttons in the preferences."""

from typing import Any

import bpy

from ..backend import torch_install
from ..backend.client import BACKEND
from ..bundle import LichenError, messages
from ..ui import preferences
from .running import Job, JobOperator


class LICHEN_OT_install_torch(JobOperator, bpy.types.Operator):
    """Download torch into Lichen's own folder. It takes several gigabytes on Linux"""

    bl_idname = "lichen.install_torch"
    bl_label = "Install torch"

    def job(self, context: Any) -> Job:
        launch = preferences.launch()
        if not bpy.app.online_access:
            raise LichenError(
                "Installing torch needs the internet. Turn on Allow Online Access in Preferences > System."
            )
        if launch.own_packages:
            raise LichenError(f"The backend runs on {launch.python}. Install torch there, or clear that preference.")
        if not torch_install.is_installed(launch):
            yield torch_install.TorchInstall(launch), 0.0, 1.0
            BACKEND.stop()  # the next one finds torch
        return [("INFO", "torch is installed.")]


class LICHEN_OT_doctor(JobOperator, bpy.types.Operator):
    """Start the backend, check its packages and devices, and compile its kernels"""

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


CLASSES = (LICHEN_OT_install_torch, LICHEN_OT_doctor, LICHEN_OT_open_log)
