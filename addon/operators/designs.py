"""A few automatic designs as pictures, to choose from."""

from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.props import IntProperty

from ..bundle import limits, look, options
from ..looks import baking, editing, record
from ..scene.selection import require_meshes
from ..ui import previews, properties
from .generate import designing
from .running import Job, JobOperator

COUNT = 4


@dataclass
class Proposals:
    """The seeds whose pictures are in the icons, and the objects that they are of."""

    seeds: list[int] = field(default_factory=list)
    objects: set[int] = field(default_factory=set)


PROPOSALS = Proposals()


class LICHEN_OT_propose_designs(JobOperator, bpy.types.Operator):
    """Picture some more designs for the selected meshes. Locked layers are in them all"""

    bl_idname = "lichen.propose_designs"
    bl_label = "Show Designs"
    panel = "lichen.generate"

    seed: IntProperty(description="The first one", min=0, max=limits.MAX_SEED - COUNT, options={"SKIP_SAVE"})

    def from_panel(self, context: Any) -> dict[str, Any]:
        return {"seed": max([context.scene.lichen.seed, *PROPOSALS.seeds]) + 1}

    def job(self, context: Any) -> Job:
        panel = context.scene.lichen
        objects = require_meshes(context)
        uids = {obj.session_uid for obj in objects}
        material = record.material_of(objects[0])
        guesses = [] if material is None else record.guesses_of(material)
        named: dict[str, Any] = {"object": guesses[0]} if len(guesses) == 1 else {}
        chosen = options.ModelOptions(look=look.AUTO, **properties.auto_options(panel) | named)
        settings = record.Settings(self.seed, 512, "bake", editing.metres_of(context.scene))
        order = baking.Order(lambda _: look.Look([]), settings, COUNT, designing(chosen))
        pictures = yield from baking.propose(objects if panel.share else objects[:1], order)
        for number, picture in enumerate(pictures):
            previews.fill(f"design {number}", picture[::-1] / 255)
        PROPOSALS.seeds = list(range(self.seed, self.seed + COUNT))
        PROPOSALS.objects = uids
        return []
