"""What a batch's results depend on, besides their own files and the options."""

import hashlib
import json
from pathlib import Path

from lichen import __version__
from lichen.base.files import digest_of, noting_reads
from lichen.base.look import Look, is_auto, to_json
from lichen.base.options import ModelOptions, PatchOptions
from lichen.base.towers import DOWNLOAD_SIZES
from lichen.compute.devices import check_device_name
from lichen.design.designer import designer_file
from lichen.design.method import AutoMethod
from lichen.jobs.sheet import load_material
from lichen.jobs.texture.look_files import look_of
from lichen.library.wear_patterns import find_pattern
from lichen.looks.decals.artwork import checksums_for_files
from lichen.looks.sources import find_material
from lichen.methods import load_method, runnable_model
from lichen.vision.store import find_tower


def fingerprint(options: ModelOptions | PatchOptions, look: Look | None = None) -> str:
    """A digest of Lichen's version and the model, look or material. Refuses one that no mesh could take."""
    digest = hashlib.sha256(__version__.encode())
    if isinstance(options, ModelOptions) and is_auto(options.look):
        AutoMethod(options)  # refuses a prompt, a photo or a tower that cannot be read
        digest.update(designer_file().checksum().encode())
        digest.update(repr([find_tower(tower) is None for tower in DOWNLOAD_SIZES]).encode())
        if options.reference is not None:
            digest.update(digest_of(Path(options.reference)).encode())
        return digest.hexdigest()
    if isinstance(options, ModelOptions) and options.look is not None:
        look = checksums_for_files(look or look_of(options.look))
        look = look.with_pattern_files(lambda path: digest_of(find_pattern(path)))
        digest.update(to_json(look.with_materials(lambda name: find_material(name).checksum())).encode())
        return digest.hexdigest()
    if isinstance(options, ModelOptions):  # loading it would keep torch in the process that only hands out work
        check_device_name(options.device)
        digest.update(runnable_model(options.model).checksum().encode())
        return digest.hexdigest()
    material = load_material(str(options.material))
    with noting_reads() as reads:
        load_method(options, material)
    digest.update(json.dumps(list(reads.values())).encode())
    for kind, pixels in material.maps.items():
        digest.update(f"{kind}{pixels.shape}".encode() + pixels.tobytes())
    return digest.hexdigest()
