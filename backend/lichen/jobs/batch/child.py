"""One file of `lichen batch`, in the child process that does it."""

import os
from pathlib import Path
from typing import NoReturn

from lichen.baking.snapshot import portrait
from lichen.base.batch import Order, Reply, serve
from lichen.base.errors import InputError
from lichen.base.files import noting_reads, write_files
from lichen.base.options import for_batch
from lichen.base.schema import Front
from lichen.compute.progress import Progress
from lichen.jobs.texture.delivery import Delivered
from lichen.jobs.texture.look_files import method_for
from lichen.jobs.texture.mesh_files import encode_result, exported_maps, read_target, texture_target, with_output
from lichen.materials.colouring import Colouring
from lichen.methods import Method
from lichen.surface.mesh import Mesh, standardised


class _AssetWorker:
    """Keeps the method from one file to the next: a batch's files differ only in their seeds."""

    def __init__(self) -> None:
        self._method: Method | None = None

    def texture(self, order: Order) -> Reply:
        source, output, progress = Path(order["source"]), Path(order["target"]), Progress()
        options = with_output(for_batch(order["settings"], Front.BATCH), source, output)
        with progress.stage("Reading", 0, 0), noting_reads() as reads:
            target = read_target(source, options)
        with progress.stage("Loading", 0, 0):
            self._method = self._method or method_for(options)
        (result,) = texture_target(target, self._method, options, progress)
        with progress.stage("Writing", 0, 0):
            files = exported_maps(output, result, options) | encode_result(output, target, result)
        if clashes := [file for file in files if os.path.abspath(file) in reads]:
            raise InputError(f"{clashes[0]} is an input, and would be overwritten. Choose another output folder.")
        with progress.stage("Thumbnail", 0, 0):
            picture = portrait([standardised(target.mesh)], [_worn(target.mesh, result)], target.up)
        with progress.stage("Writing", 0, 0):
            write_files({Path(order["thumbnail"]): picture} | files)
        return {
            "files": {str(file): len(content) for file, content in files.items()},
            "thumbnail": order["thumbnail"],
            "reads": reads,
            "mended": round(result.facts.get("mended", 0.0), 4),
            "warnings": list(result.warnings),
            "stages": {name: round(seconds, 3) for name, seconds in progress.seconds.items()},
        }


def _worn(mesh: Mesh, result: Delivered) -> Colouring:
    if result.baked is not None:
        return Colouring.of_image(result.baked.maps["albedo"], result.baked.uv[mesh.triangles])
    assert result.vertices is not None
    return Colouring.of_tints(result.vertices.albedo[mesh.faces])


def main() -> NoReturn:
    serve(_AssetWorker().texture)
