"""Where a run on words begins, and its loss. SigLIP refines the nearest preset, and CLIP starts from nothing."""

import os
from dataclasses import replace

import numpy as np
import torch

from lichen.base.errors import LichenError
from lichen.base.limits import DEFAULT_CELLS_ACROSS
from lichen.base.look import Layer
from lichen.base.options import NcaTraining
from lichen.base.towers import DOWNLOAD_SIZES, FOLDER_VARIABLE, is_turned_off
from lichen.compute.progress import Progress
from lichen.design.describing import describe
from lichen.library.catalogue import find_model
from lichen.library.model_file import read_model
from lichen.looks import values
from lichen.looks.adjusting import Adjustment
from lichen.looks.model_sheets import sheet_of
from lichen.materials.images import to_floats
from lichen.materials.texture_set import TextureSet
from lichen.methods.nca import prompting
from lichen.methods.nca.appearance import AppearanceLoss
from lichen.methods.nca.automaton import Automaton
from lichen.methods.nca.canvases import DECODED_PIXELS
from lichen.methods.nca.exemplar import prepare_exemplar
from lichen.methods.nca.judges import Clip, Judge, Siglip
from lichen.methods.nca.training import Objective
from lichen.training.features import load_features
from lichen.vision.store import download_tower, find_tower, image_tower, text_tower

SIGLIP = "siglip"
CLIP = "openai/clip-vit-base-patch32"
_LEAST_GAIN = 0.5  # of the albedo, so that the words can bring in colours that the preset lacks


def nearest_layer(options: NcaTraining, progress: Progress) -> Layer:
    """What Describe a Material gives, or the ancestor that the artist has named."""
    _fetch_towers(progress)
    if options.ancestor is not None:
        return Layer(material=options.ancestor)
    found = describe(str(options.prompt))
    return Layer(material=found.material, colour=found.colour, roughness=found.roughness, metallic=found.metallic)


def from_nothing(start: Automaton) -> Automaton:
    """With the readout of a run that has no material to go by."""
    return replace(start, gain=prompting.GAIN, offset=prompting.OFFSET, metallic=None)


def plain_loss(options: NcaTraining, device: str, progress: Progress) -> Objective:
    """The paper's."""
    if options.clip == SIGLIP:
        _fetch_towers(progress)
    judge = _judge(options, device)
    return prompting.PromptLoss(str(options.prompt), judge, prompting.GAIN, prompting.OFFSET, torch.device(device))


def refining(start: Automaton, layer: Layer, options: NcaTraining, device: str) -> tuple[Automaton, Objective]:
    """The anchor is the layer's own sheet, so a preset needs no exemplar beside it."""
    across = options.cells_across or DEFAULT_CELLS_ACROSS
    exemplar = prepare_exemplar(sheet_for(layer, DECODED_PIXELS * across), across, "coarse", _LEAST_GAIN)
    start = replace(start, gain=exemplar.gain, offset=exemplar.offset, metallic=exemplar.metallic)
    place = torch.device(device)
    anchor = AppearanceLoss(exemplar, load_features(str(options.features)), place, options.regularity)
    judge = _judge(options, device)
    return start, prompting.AnchoredLoss(str(options.prompt), judge, start.gain, start.offset, place, anchor)


def _fetch_towers(progress: Progress) -> None:
    if is_turned_off():
        raise LichenError(f"Learning from words needs SigLIP's towers, and {FOLDER_VARIABLE} has turned them off.")
    for tower in ("image", "text"):
        if find_tower(tower) is None:
            if os.environ.get("HF_HUB_OFFLINE", "0") != "0":
                raise LichenError(
                    f"Learning from words needs SigLIP's {tower} tower, a download of {DOWNLOAD_SIZES[tower]}. "
                    "Connect to the internet once, with Allow Online Access on in Blender."
                )
            download_tower(tower, progress)


def _judge(options: NcaTraining, device: str) -> Judge:
    if options.clip != SIGLIP:
        return Clip(str(options.clip), torch.device(device))
    image, text = image_tower(), text_tower()
    assert image is not None
    assert text is not None
    return Siglip(image, text.on(device).encode, torch.device(device))


def sheet_for(layer: Layer, resolution: int) -> TextureSet:
    """The sheet of a layer's model, with its colour, roughness and metal as a bake would give them."""
    sheet = sheet_of(read_model(find_model(layer.material)), layer.material, resolution)
    columns = {"albedo": values.ALBEDO, "roughness": [values.ROUGHNESS], "metallic": [values.METALLIC]}
    table = np.zeros((sheet.albedo[..., 0].size, values.COLUMNS), np.float32)
    for kind in columns.keys() & sheet.maps.keys():
        table[:, columns[kind]] = to_floats(sheet.maps[kind]).reshape(len(table), -1)
    adjustment = Adjustment.of(layer, table.mean(axis=0), table.std(axis=0), None)
    adjusted = (table @ adjustment.matrix + adjustment.offset).clip(0, 1).reshape(*sheet.albedo.shape[:2], -1)
    kinds = [kind for kind, own in columns.items() if kind != "metallic" or adjusted[..., own].any()]
    return sheet.with_maps({kind: np.rint(255 * adjusted[..., columns[kind]]).astype(np.uint8) for kind in kinds})
