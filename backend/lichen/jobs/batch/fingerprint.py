"""What a batch's results depend on, besides their own files and the options."""

import hashlib
import json

from lichen import __version__
from lichen.base.files import noting_reads
from lichen.base.options import ModelOptions, PatchOptions
from lichen.compute.devices import check_device_name
from lichen.jobs.sheet import load_material
from lichen.methods import load_method, runnable_model


def fingerprint(options: ModelOptions | PatchOptions) -> str:
    """A digest of Lichen's version and the model or material. Refuses one that no mesh could be textured with."""
    digest = hashlib.sha256(__version__.encode())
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
