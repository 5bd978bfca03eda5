"""The command line of `batch.py` and `blender --command lichen`."""

import argparse
import os
import queue
import sys
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ..backend.client import BACKEND
from ..bundle import PACKAGE, LichenError, arguments, batch, files, look, messages, options, schema, threads
from ..looks import reading
from ..ui import preferences, presets
from .formats import FORMATS

_HANDLES: list[Any] = []
_FRONT = schema.Front.BLENDER_BATCH


def register() -> None:
    _HANDLES.append(bpy.utils.register_cli_command("lichen", main))


def unregister() -> None:
    bpy.utils.unregister_cli_command(_HANDLES.pop())


def main(words: list[str]) -> int:
    """Returns 0 if every file was textured, 2 if only bad input was not, and otherwise 1."""
    # `lichen batch` has the word, so people will type it here too.
    words = words[1:] if words[:1] == ["batch"] and not os.path.exists("batch") else words
    try:
        given = vars(_parser().parse_args(words))
    except SystemExit as stop:  # Blender would print it as an error
        return int(stop.code or 0)
    try:
        with batch.interrupted_by_sigterm():
            names = given.keys() & schema.table(options.BatchSceneOptions).keys()
            own = options.BatchSceneOptions(**{name: given.pop(name) for name in names})
            dispatch = partial(_in_other_blenders, workers=own.workers or 1, timeout=own.timeout)
            report = batch.run_batch(_described(given.pop("paths"), given.pop("output"), own, given), dispatch, _tell)
    except KeyboardInterrupt:
        _say("Interrupted. Run it again to go on.", sys.stderr)
        return 1
    except LichenError as error:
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
    groups = options.BatchSceneOptions, options.ModelSceneOptions, options.PatchSceneOptions
    arguments.add_batch_flags(parser, _FRONT, *groups)
    return parser


def _described(paths: list[Path], folder: Path, own: options.BatchSceneOptions, given: dict[str, Any]) -> batch.Batch:
    files.check_writable(folder / f"{batch.NAME}.json")
    settings = options.batch_settings(given, _FRONT)
    if own.attributes:
        replace(options.for_batch(settings, _FRONT), output="attribute")  # refuses what needs maps
    if "model" in settings:
        settings["model"] = str(presets.path_of(settings["model"]))
    named = settings.get("look") and not look.is_auto(settings["look"])
    text = look.to_json(reading.resolved(presets.read_look(settings["look"]))) if named else None
    chosen = options.for_batch(settings, _FRONT)
    if own.take_for is not None:
        if not isinstance(chosen, options.ModelOptions):
            raise LichenError("Only the automatic look takes a file for an object. Leave out --take-for.")
        chosen = replace(chosen, object=own.take_for)
        settings["take_for"] = own.take_for
    task = BACKEND.request(preferences.launch(), messages.Fingerprint(chosen, text))
    try:
        task.finished.wait()
    finally:
        BACKEND.stop()
    return batch.Batch(
        paths=paths,
        folder=folder,
        suffixes={suffix: f".{own.format or kind.output or suffix[1:]}" for suffix, kind in FORMATS.items()},
        settings=settings
        | {"attributes": own.attributes, "collection": list(own.collection), "object": list(own.object)},
        fingerprint=task.result().digest,
        force=own.force,
        overwrite=own.overwrite,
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
    finished = queue.Queue[Future[batch.Reply]]()
    try:
        numbers = {pool.submit(children.run, order): number for number, order in enumerate(orders)}
        for future in numbers:
            future.add_done_callback(finished.put)
        while numbers:
            with suppress(queue.Empty):
                future = finished.get(timeout=threads.WAKING_SECONDS)
                yield numbers.pop(future), future.result()
    finally:
        children.close()
        pool.shutdown(cancel_futures=True)


def _tell(asset: batch.BatchAsset, settled: int, count: int) -> None:
    _say(f"[{settled}/{count}] {batch.describe(asset)}", sys.stdout if asset.error is None else sys.stderr)


def _say(text: str, stream: Any) -> None:
    """A file's name may not fit the terminal's code page."""
    encoding = stream.encoding or "utf-8"
    print(f"lichen: {text}".encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
