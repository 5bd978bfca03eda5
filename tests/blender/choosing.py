"""Installs a made-up torch through the dialog, removes it, and writes down what happens."""

import json
import os
import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1]))
from support import packages, ui


def script(report):
    addon, seen = sys.modules["bl_ext.user_default.lichen"], {}
    status, dialog = addon.ui.status.STATUS, addon.operators.installation.LICHEN_OT_choose_torch
    launch, torch = addon.ui.preferences.launch(), addon.backend.torch_install
    wheels = [packages.wheel("torch", f"2.13.0+{variant}") for variant in ("cpu", "cu126", "cu130")]
    for name, content in (*wheels, packages.wheel("transformers", "1"), packages.wheel("huggingface_hub", "1")):
        report.with_name(name).write_bytes(content)
    os.environ.update(PIP_CONFIG_FILE=os.devnull, PIP_NO_INDEX="1", PIP_FIND_LINKS=str(report.parent))
    bpy.context.preferences.system.use_online_access = True
    middle = ui.window().width // 2, ui.window().height // 2
    yield from ui.press("ESC", middle)

    with ui.in_viewport():
        bpy.ops.lichen.install_torch("INVOKE_DEFAULT")
    yield from ui.until(lambda: not status.busy)
    yield from ui.wait(10)
    seen["offered with a size"] = [offer.name for offer in dialog.offers if offer.size]
    seen["installed before the answer"] = torch.is_installed(launch)
    yield from ui.press("RET", middle)
    yield from ui.until(lambda: not status.busy)
    seen["installed after it"] = torch.is_installed(launch)

    with ui.in_viewport():
        bpy.ops.lichen.remove_torch()
    seen["installed after removing"] = torch.is_installed(launch)
    report.write_text(json.dumps(seen))


ui.play(script(Path(sys.argv[-1])))
