"""The commands and their arguments. Their options come from `lichen.base.options`."""

import argparse
from typing import Any, NoReturn

import lichen
from lichen.base import options
from lichen.base.arguments import add_batch_flags, add_flags
from lichen.base.errors import InputError
from lichen.base.schema import Front


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lichen", description="Texture any mesh without unwrapping it.")
    parser.add_argument("--version", action="version", version=f"lichen {lichen.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(group: Any, name: str, summary: str) -> Any:
        added = group.add_parser(
            name, help=summary, description=summary, argument_default=argparse.SUPPRESS, allow_abbrev=False
        )
        added.add_argument("--json", action="store_true", default=False, help="print the result as JSON")
        added.set_defaults(command=name)
        return added

    generate = command(commands, "generate", "Grow a material over a mesh file.")
    patches = command(commands, "patches", "Cover a mesh file with patches of a texture set.")
    for each in (generate, patches):
        each.add_argument("mesh", metavar="MESH", help="an OBJ, PLY, STL, glTF or GLB file")
        each.add_argument(
            "-o", "--output", required=True, metavar="OUT", help=".glb or .obj for maps, .ply for vertex colours"
        )
    add_flags(generate, Front.COMMAND, options.ModelFileOptions)
    add_flags(patches, Front.COMMAND, options.PatchFileOptions, material={"required": True})

    sheet = command(commands, "sheet", "Write a material as a texture set that tiles.")
    sheet.add_argument("model", metavar="MODEL", help="a preset's name, or a model file")
    sheet.add_argument("-o", "--output", required=True, metavar="DIR", help="gets albedo.png and the other maps")
    add_flags(sheet, Front.COMMAND, options.SheetOptions)

    batch = command(commands, "batch", "Texture many files, unattended. Needs Dask.")
    batch.add_argument("paths", nargs="+", metavar="PATH", help="OBJ, PLY, STL, glTF or GLB files, or folders of them")
    batch.add_argument("-o", "--output", required=True, metavar="DIR", help="gets the results, and a report")
    add_batch_flags(batch, Front.BATCH, options.BatchFileOptions, options.ModelFileOptions, options.PatchFileOptions)

    methods = commands.add_parser("train", help="Train a model.").add_subparsers(required=True, metavar="METHOD")
    nca = command(methods, "nca", "Learn a material as a cellular automaton. Needs torch.")
    nca.add_argument("--material", metavar="PATH", help=f"{options.MATERIAL}; or a photo")
    wear = command(methods, "wear", "Learn a wear pattern from a photo of a partly worn surface. Needs torch.")
    wear.add_argument("--material", required=True, metavar="PHOTO", help="a photo, or a texture set")
    diffusion = command(methods, "diffusion", "Learn how a folder of meshes is coloured. Needs torch.")
    diffusion.add_argument("--dataset", required=True, metavar="DIR", help="a folder of coloured meshes, at any depth")
    field = command(methods, "field", "Learn one textured object. Needs torch.")
    field.add_argument("--mesh", required=True, metavar="TEXTURED_MESH", help="an OBJ, PLY, glTF or GLB file")
    latents = command(methods, "latents", "Train field models' autoencoder. Needs torch.")
    latents.add_argument("--images", required=True, metavar="DIR", help="a folder of images, or of texture sets")
    importing = command(commands, "import", "Convert a checkpoint from a paper's authors. Needs torch.")
    importing.add_argument("checkpoint", metavar="CHECKPOINT")
    for each in (nca, wear, diffusion, field, latents, importing):
        each.add_argument("-o", "--output", required=True, metavar="FILE", help="the model file to write")
    add_flags(nca, Front.COMMAND, options.NcaTraining)
    add_flags(wear, Front.COMMAND, options.WearTraining)
    add_flags(diffusion, Front.COMMAND, options.DiffusionTraining)
    add_flags(field, Front.COMMAND, options.FieldTraining)
    add_flags(latents, Front.COMMAND, options.LatentsTraining)

    command(commands, "models", "List the bundled models.")
    command(commands, "looks", "List the bundled looks.")
    command(commands, "parts", "List a mesh file's parts, for a look.").add_argument("mesh", metavar="MESH")
    identify = command(commands, "identify", "Say what object a mesh file shows.")
    identify.add_argument("mesh", metavar="MESH")
    identify.add_argument("--up", choices=tuple("xyz"), help="the up axis; by default z for STL and PLY, otherwise y")
    download = command(commands, "download", "Fetch a tower: image for Auto to see, or text for free wording.")
    download.add_argument("tower", choices=("image", "text"))
    doctor = command(commands, "doctor", "Check this installation, and say what runs on a GPU.")
    doctor.add_argument("--benchmark", action="store_true", help="also time each method on the CPU and on the GPU")
    return parser
