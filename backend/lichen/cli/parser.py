"""The options of every command."""

import argparse
from typing import Any, NoReturn

import lichen
from lichen.base.errors import InputError
from lichen.base.limits import FLOWS
from lichen.base.starting_points import STARTING_POINTS

_MATERIAL = "a texture set's folder or zip, or one of its images"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lichen", description="Texture any mesh without unwrapping it.")
    parser.add_argument("--version", action="version", version=f"lichen {lichen.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(group: Any, name: str, summary: str) -> Any:
        # Options that are not given are left out, so that each default is written once, in the function called.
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
    batch = _batch_options(command(commands, "batch", "Texture many files, unattended. Needs Dask."))
    for each in (generate, patches, batch):
        each.add_argument("--resolution", type=int, metavar="N", help="of the baked maps (default: 2048)")
    for each in (generate, batch.add_argument_group("with a model")):
        _model_options(each)
    _patch_options(patches, required=True)
    _patch_options(batch.add_argument_group("with a material"), required=False)
    generate.add_argument("--variations", type=int, metavar="N", help="also write OUT-2 and on, with the next seeds")
    generate.add_argument("--keep", action="append", metavar="MATERIAL", help="keep this material's colours")
    generate.add_argument("--mask", metavar="MATERIAL|IMAGE", help="generate only there, and keep the rest")

    methods = commands.add_parser("train", help="Train a model.").add_subparsers(required=True, metavar="METHOD")
    trainers = [
        _nca_options(command(methods, "nca", "Learn a material as a cellular automaton. Needs torch.")),
        _diffusion_options(command(methods, "diffusion", "Learn how a folder of meshes is coloured. Needs torch.")),
        _field_options(command(methods, "field", "Learn one textured object. Needs torch.")),
        _latents_options(command(methods, "latents", "Train field models' autoencoder. Needs torch.")),
    ]
    for each in trainers[1:]:
        each.add_argument("--size", choices=("small", "paper"), help="of the network (default: small)")
    for each in trainers:
        each.add_argument("-o", "--output", required=True, metavar="FILE", help="the model file to write")
        each.add_argument("--minutes", type=float, metavar="M", help="the time to train for (default: 15)")
        each.add_argument("--iterations", type=int, metavar="N", help="stop after this many iterations instead")
        each.add_argument("--credit", metavar="TEXT", help="the data's author and licence, kept in the model")
    for each in (generate, patches, batch, *trainers):
        each.add_argument("--seed", type=int, metavar="N", help="another seed gives another result (default: 0)")
    for each in (generate, batch, *trainers):
        each.add_argument("--device", metavar="D", help="auto, cpu, cuda or mps (default: auto)")

    importing = command(commands, "import", "Convert a checkpoint from a paper's authors. Needs torch.")
    importing.add_argument("checkpoint", metavar="CHECKPOINT")
    importing.add_argument("-o", "--output", required=True, metavar="FILE", help="the model file to write")
    command(commands, "models", "List the bundled models.")
    command(commands, "doctor", "Check this installation.")
    return parser


def _model_options(group: Any) -> None:
    group.add_argument("--model", metavar="NAME|FILE", help="a preset or a model file (default: pebbles)")
    group.add_argument("--feature-scale", type=float, metavar="X", help="2 doubles the pattern's size (default: 1)")
    group.add_argument("--up", choices=("x", "y", "z"), help="the up axis (default: z for STL and PLY, otherwise y)")
    group.add_argument("--flow", choices=FLOWS, help="the way that the pattern hangs, and flows (default: down)")
    group.add_argument("--steps", type=int, metavar="N", help="denoising steps; 1000 is the papers' (default: 40)")
    group.add_argument("--labels", action="store_true", help="guide a field model by the materials' names")


def _batch_options(batch: argparse.ArgumentParser) -> argparse.ArgumentParser:
    batch.add_argument("paths", nargs="+", metavar="PATH", help="OBJ, PLY, STL, glTF or GLB files, or folders of them")
    batch.add_argument("-o", "--output", required=True, metavar="DIR", help="gets the results, and a report")
    batch.add_argument("--format", choices=("glb", "obj", "ply"), help="of the results (default: glb)")
    batch.add_argument("--workers", type=int, metavar="N", help="files at a time (default: one a core)")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster whose workers see the same files")
    batch.add_argument("--timeout", type=float, metavar="SECONDS", help="for one file (default: 1800)")
    batch.add_argument("--force", action="store_true", help="also redo what an earlier run finished")
    return batch


def _nca_options(train: argparse.ArgumentParser) -> argparse.ArgumentParser:
    subject = train.add_mutually_exclusive_group(required=True)
    subject.add_argument("--material", metavar="PATH", help=f"a photo, or {_MATERIAL}")
    subject.add_argument("--prompt", metavar="TEXT", help="a material in words, such as 'green moss'")
    start = train.add_mutually_exclusive_group()
    start.add_argument(
        "--ancestor", metavar="NAME|FILE", help="the model to start from (default: the presets' ancestor)"
    )
    start.add_argument("--from-scratch", action="store_true", help="start from random weights")
    train.add_argument("--cells-across", type=int, metavar="N", help="cells that span the exemplar (default: 128)")
    train.add_argument("--regularity", type=float, metavar="X", help="0 for varied shapes, 2 for neat (default: 1)")
    train.add_argument("--steps", type=int, metavar="N", help="steps that the model grows for when used (default: 192)")
    train.add_argument(
        "--decoder",
        action=argparse.BooleanOptionalAction,
        help="learn detail finer than the cells (default: if there is any)",
    )
    train.add_argument("--motion", action="store_true", help="learn to flow")
    train.add_argument("--metallic", type=float, metavar="X", help="1 for a metal (default: from its metallic map)")
    train.add_argument(
        "--features", metavar="NAME|DIR", help="resnet18, resnet50, vgg16 or their weights (default: resnet18)"
    )
    train.add_argument("--clip", metavar="NAME|DIR", help="for --prompt (default: openai/clip-vit-base-patch32)")
    return train


def _diffusion_options(train: argparse.ArgumentParser) -> argparse.ArgumentParser:
    train.add_argument("--dataset", required=True, metavar="DIR", help="a folder of coloured meshes, at any depth")
    train.add_argument("--exclude", action="append", metavar="PATTERN", help="names of files or folders to leave out")
    train.add_argument("--hold-out", type=float, metavar="X", help="a share of the files to leave out, for testing")
    train.add_argument("--swap", type=float, metavar="X", help="a share of the meshes to show in others' colours")
    train.add_argument("--batch", type=int, metavar="N", help="meshes in an iteration, for each process (default: 8)")
    train.add_argument("--ancestor", metavar="NAME|FILE", help="a model to start from, whose size is kept")
    train.add_argument("--blind", action="store_true", help="without geometry and heat diffusion, for comparison")
    return train


def _field_options(train: argparse.ArgumentParser) -> argparse.ArgumentParser:
    train.add_argument("--mesh", required=True, metavar="TEXTURED_MESH", help="an OBJ, PLY, glTF or GLB file")
    train.add_argument("--labels", action="store_true", help="learn the materials' names as labels")
    train.add_argument("--cells", type=int, metavar="N", help="more for finer detail, fewer for larger shapes")
    train.add_argument("--latents", metavar="FILE", help="an autoencoder (default: the bundled one)")
    return train


def _latents_options(train: argparse.ArgumentParser) -> argparse.ArgumentParser:
    train.add_argument("--images", required=True, metavar="DIR", help="a folder of images, or of texture sets")
    train.add_argument("--barycentric", action="store_true", help="the paper's ablation, for comparison")
    return train


def _patch_options(patches: Any, required: bool) -> None:
    patches.add_argument("--material", required=required, metavar="PATH", help=_MATERIAL)
    patches.add_argument("--kind", choices=STARTING_POINTS, help="sets the symmetry, match and blend (default: bricks)")
    for name, unit, meaning in (
        ("tile-size", "X", "the material's width in the mesh's units (default: to suit the mesh)"),
        ("patch-size", "X", "a share of the material's width (default: 0.36, or what fits)"),
        ("overlap", "X", "a share of a patch's width (default: 0.25)"),
        ("feature-angle", "DEG", "patches end at edges that bend more (default: 50)"),
        ("symmetry", "DEG", "a turn that leaves the material alike: 360 for none, 0 for any"),
        ("max-deviation", "DEG", "borders that would turn more become fault lines (default: 180)"),
        ("rotation", "DEG", "turns the whole material anticlockwise"),
        ("snap", "X", "how far an interest point may move, as a share of a patch's width (default: 0.1)"),
        ("grace", "X", "the softness of min and max blending (default: 0.1)"),
    ):
        patches.add_argument(f"--{name}", type=float, metavar=unit, help=meaning)
    patches.add_argument("--pin", choices=("x", "y", "z", "none"), help="the material's up (default: the file's up)")
    patches.add_argument("--blend", type=str.lower, metavar="MODE", help="none, linear, histogram, min or max")
    patches.add_argument("--match", action=argparse.BooleanOptionalAction, help="line up content in the overlaps")
    patches.add_argument("--tileable", action=argparse.BooleanOptionalAction, help="default: seen from its edges")
    patches.add_argument("--mask", metavar="IMAGE", help="black where the material must not be used")
    patches.add_argument("--points", metavar="IMAGE", help="a white dot on each interest point (default: corners)")
    patches.add_argument("--view", choices=("texture", "patches", "distortion"), help="show the layout instead")
