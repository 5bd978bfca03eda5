"""A batch from start to end, whoever does the files."""

import hashlib
import json
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..staging import sweep
from .assets import BatchAsset, from_folder_of
from .planning import plan
from .processes import Order, Reply
from .report import NAME, Report, read_assets

_SAVING_SHARE = 0.02  # of the time, at most, goes into writing the report

# Yields each order's number with its reply, as they come. Closing it stops the work.
Dispatch = Callable[[list[Order]], Generator[tuple[int, Reply], None, None]]
Observer = Callable[[BatchAsset, int, int], None]  # an asset that is settled, how many are, and how many there are


@dataclass(frozen=True, kw_only=True)
class Batch:
    """suffixes: the output's, by the input's. settings: what a child needs besides its file, and the seed.

    fingerprint: a digest of the model or material, and of Lichen's version. force: redo what is finished.
    """

    paths: Sequence[Path]
    folder: Path
    suffixes: Mapping[str, str]
    settings: dict[str, Any]
    fingerprint: str
    force: bool = False
    overwrite: bool = False


def run_batch(batch: Batch, dispatch: Dispatch, observer: Observer | None = None) -> Report:
    """However it ends, the report says what is finished."""
    began, folder = time.monotonic(), Path(os.path.realpath(batch.folder))
    report = Report(folder, batch.settings, _assets(batch, folder))
    report.save()  # so that an output is on record as ours before it exists
    waiting = [index for index, asset in enumerate(report.assets) if asset.status == "waiting"]
    orders = [_order(report.assets[index], batch, folder) for index in waiting]
    settled, due = 0, 0.0

    def tell(asset: BatchAsset) -> None:
        nonlocal settled
        settled += 1
        if observer is not None:
            observer(asset, settled, len(report.assets))

    try:
        for asset in (each for each in report.assets if each.status != "waiting"):
            tell(asset)
        if orders:
            with closing(dispatch(orders)) as replies:
                for number, reply in replies:
                    asset = report.assets[waiting[number]] = _settled(report.assets[waiting[number]], reply, folder)
                    if (now := time.monotonic()) >= due:
                        report.seconds = now - began
                        with suppress(InputError):  # the disk may have room again later
                            report.save()
                        due = now + (time.monotonic() - now) / _SAVING_SHARE
                    tell(asset)
    finally:
        for place in {Path(order[kind]).parent for order in orders for kind in ("target", "thumbnail")}:
            sweep(place)
        report.seconds = time.monotonic() - began
        report.save()
    return report


def describe(asset: BatchAsset) -> str:
    """One line for a terminal."""
    text = asset.error or f"{asset.name}: {asset.status}"
    text = text if asset.error is None or asset.source in text else f"{asset.source}: {text}"
    return "".join(letter if letter.isprintable() else " " for letter in text)


@contextmanager
def interrupted_by_sigterm() -> Iterator[None]:
    """A farm's scheduler stops a job with that signal, which should end it as Ctrl+C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {each: signal.signal(each, signal.default_int_handler) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, signal.SIG_DFL if handler is None else handler)


def _assets(batch: Batch, folder: Path) -> list[BatchAsset]:
    earlier = {asset.output: asset for asset in read_assets(folder) if asset.output}
    made = [folder / output for output, asset in earlier.items() if not asset.in_place]
    # Where the model or material lies makes no difference, nor does what runs it.
    shaping = {
        name: value for name, value in batch.settings.items() if name not in ("model", "material", "look", "device")
    }
    shaping, assets = json.loads(json.dumps(shaping), parse_int=float), []  # 2 is 2.0
    is_set = bool(batch.settings.get("prompt") or batch.settings.get("reference"))
    for asset in plan(batch.paths, folder, batch.suffixes, batch.settings["seed"], made, batch.overwrite):
        if is_set:  # one seed gives all the files the same materials
            asset = replace(asset, seed=batch.settings["seed"])
        facts = json.dumps([batch.fingerprint, shaping, asset.name], sort_keys=True)
        asset = replace(asset, recipe=hashlib.sha256(facts.encode()).hexdigest())
        before = earlier.get(asset.output or "")
        if before is not None and not batch.force and asset.is_finished_by(before, folder):
            asset = replace(before, source=asset.source, status="unchanged" if before.files else before.status)
        assets.append(asset)
    return assets


def _order(asset: BatchAsset, batch: Batch, folder: Path) -> Order:
    assert asset.output is not None
    thumbnail = folder / NAME / f"{hashlib.sha256(os.fsencode(asset.output)).hexdigest()[:16]}.png"
    paths = {"source": asset.source, "target": str(folder / asset.output), "thumbnail": str(thumbnail)}
    return paths | {"settings": batch.settings | {"seed": asset.seed}, "overwrite": batch.overwrite}


def _settled(asset: BatchAsset, reply: Reply, folder: Path) -> BatchAsset:
    def below(path: str) -> str:
        return Path(path).relative_to(folder).as_posix()

    changes: Reply = {"status": "failed" if "error" in reply else "textured"} | reply
    changes["files"] = {below(path): size for path, size in reply.get("files", {}).items()}
    changes["reads"] = {from_folder_of(asset.source, path): digest for path, digest in reply.get("reads", {}).items()}
    changes["thumbnail"] = below(reply["thumbnail"]) if "thumbnail" in reply else None
    return replace(asset, **changes)
