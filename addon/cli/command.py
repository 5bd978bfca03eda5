"""The command line of `batch.py` and `blender --command lichen`."""

import argparse
import os
import sys
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..backend.client import BACKEND
from ..bundle import PACKAGE, LichenError, batch, errors, files, starting_points, threads
from ..ui import preferences, presets
from .formats import FORMATS, OUTPUTS

_HANDLES: list[Any] = []
_FOR_A_MODEL = ("model", "feature_scale", "steps")
_FOR_A_MATERIAL = ("material", "tile_size", "kind", "symmetry", "blend")


def register() -> None:
    _HANDLES.append(bpy.utils.register_cli_command("lichen", main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_HANDLES.pop())


def main(arguments: list[str]) -> int:
    """Returns 0 if every file was textured, 2 if only bad input was not, and otherwise 1."""
    # `lichen batch` has the word, so people will type it here too.
    arguments = arguments[1:] if arguments[:1] == ["batch"] and not os.path.exists("batch") else arguments
    try:
        options = _parser().parse_args(arguments)
    except SystemExit as stop:  # Blender would print it as an error
        return int(stop.code or 0)
    try:
        with batch.interrupted_by_sigterm():
            dispatch = partial(_in_other_blenders, workers=options.workers, timeout=options.timeout)
            report = batch.run_batch(_described(options), dispatch, _tell)
    except KeyboardInterrupt:
        _say("Interrupted. Run it again to go on.", sys.stderr)
        return 1
    except (LichenError, errors.LichenError) as error:
        _say(str(error), sys.stderr)
        return 2
    _say(f"{report.headline}. See {report.html}", sys.stdout)
    return report.exit_status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="blender --command lichen", description="Texture many files, unattended.", allow_abbrev=False
    )
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help=f"folders, or files: {' '.join(FORMATS)}")
    add("-o", "--output", required=True, type=Path, metavar="DIR", help="gets the results, and a report")
    add("--format", choices=OUTPUTS, help="of the results (default: each input's own, and glb for PLY and STL)")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--model", metavar="NAME|FILE", help="a preset or a model file (default: pebbles)")
    source.add_argument("--material", metavar="PATH", help="a texture set, for patch synthesis")
    add("--feature-scale", type=float, metavar="X", help="with a model: 2 doubles the pattern's size")
    add("--steps", type=int, metavar="N", help="with a model: denoising steps")
    add("--tile-size", type=float, metavar="X", help="with a material: its width in scene units")
    add("--kind", choices=starting_points.STARTING_POINTS, help="with a material")
    add("--symmetry", type=float, metavar="DEG", help="with a material")
    add("--blend", type=str.lower, metavar="MODE", help="with a material")
    add("--resolution", type=int, default=2048, metavar="N", help="of the baked maps (default: 2048)")
    add("--seed", type=int, default=0, metavar="N")
    add("--attributes", action="store_true", help="colour the vertices instead of baking maps")
    add("--collection", action="append", default=[], metavar="PATTERN", help="only objects in these; repeatable")
    add("--object", action="append", default=[], metavar="PATTERN", help="only objects of these names; repeatable")
    add("--workers", type=int, default=1, metavar="N", help="files at a time (default: 1)")
    add("--timeout", type=float, default=batch.DEFAULT_TIMEOUT, metavar="SECONDS", help="for one file")
    add("--force", action="store_true", help="also redo what an earlier run finished")
    add("--overwrite", action="store_true", help="let a result replace its input, if DIR is the inputs' folder")
    return parser


def _described(options: argparse.Namespace) -> batch.Batch:
    batch.check_workers(options.workers, options.timeout)
    files.check_writable(options.output / f"{batch.NAME}.json")
    given = vars(options)
    job = {name: given[name] for name in (*_FOR_A_MODEL, *_FOR_A_MATERIAL) if given[name] is not None}
    job |= {"resolution": options.resolution, "seed": options.seed}
    if "material" in job:
        job["material"] = os.path.abspath(job["material"])
    else:
        job["model"] = str(presets.path_of(job.get("model", "pebbles")))
    task = BACKEND.request(preferences.launch(), {"type": "fingerprint", "settings": job})
    try:
        while not task.finished.wait(0.1):
            pass
    finally:
        BACKEND.stop()
    return batch.Batch(
        paths=options.paths,
        folder=options.output,
        suffixes={suffix: f".{options.format or kind.output or suffix[1:]}" for suffix, kind in FORMATS.items()},
        settings=job | {name: given[name] for name in ("attributes", "collection", "object")},
        fingerprint=task.result()["digest"],
        force=options.force,
        overwrite=options.overwrite,
    )


def _in_other_blenders(
    orders: list[batch.Order], workers: int, timeout: float
) -> Generator[tuple[int, batch.Reply], None, None]:
    # Preferences matter only to an installed add-on. To a checkout they might bring an installed one instead.
    startup = [] if PACKAGE.startswith("bl_ext.") else ["--factory-startup"]
    program = [bpy.app.binary_path, "-b", *startup, "--python-exit-code", "1", "--python"]
    script = str(Path(__file__).parents[1] / "batch.py")
    command = [*(program if bpy.app.binary_path else [sys.executable, "-P"]), script, "--", "--child-of", PACKAGE]
    children = batch.Children(command, max(threads.thread_count() // min(workers, len(orders)), 1), timeout)
    pool = ThreadPoolExecutor(workers)
    try:
        numbers = {pool.submit(children.run, order): number for number, order in enumerate(orders)}
        for future in as_completed(numbers):
            yield numbers[future], future.result()
    finally:
        children.close()
        pool.shutdown(cancel_futures=True)


def _tell(asset: batch.Asset, settled: int, count: int) -> None:
    _say(f"[{settled}/{count}] {batch.describe(asset)}", sys.stdout if asset.error is None else sys.stderr)


def _say(text: str, stream: Any) -> None:
    """A file's name may not fit the terminal's code page."""
    encoding = stream.encoding or "utf-8"
    print(f"lichen: {text}".encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
