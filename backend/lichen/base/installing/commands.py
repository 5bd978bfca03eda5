"""The add-on's three commands for torch. They answer in lines of JSON, and closing standard input cancels them."""

import errno
import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..errors import Cancelled, InputError, LichenError
from ..machine import Machine, this_machine
from ..staging import staging
from . import torch_folder
from .builds import Build, builds_for, choose_build, misfit
from .downloading import FULL_DISK, Downloader
from .wheels import check_length, unpack

_LONGEST_MEMBER = 101  # characters, in transformers. Unpacking checks the real ones, but only after the download
_PROGRESS_SECONDS = 0.1


@dataclass(frozen=True)
class Offer:
    """A build for the artist to choose. size: of the download in bytes, or 0 if that is not known.

    remark: why it is the chosen one, or why it would not use the card. error: why it cannot be installed.
    """

    name: str
    label: str
    chosen: bool
    remark: str
    size: int = 0
    error: str = ""


@dataclass(frozen=True)
class Installer:
    """folder: the add-on's. bundled: see `Downloader`. report: is given a label, and the share that is done."""

    folder: Path
    machine: Machine
    bundled: Mapping[str, str]
    cancelled: threading.Event
    report: Callable[[str, float], None]

    def offers(self) -> list[Offer]:
        best, reason = choose_build(self.machine)

        def offer(build: Build) -> Offer:
            about = build.name, f"{build.label}, torch {build.version}", build == best
            remark = reason if build == best else misfit(build, self.machine)
            try:
                with staging(self.folder) as stage:
                    check_length(stage / "new" / ("x" * _LONGEST_MEMBER), self.machine.short_paths)
                    sizes = [wheel.size for wheel in Downloader(build, stage, self.bundled, self.cancelled).find()]
            except Cancelled:
                raise
            except LichenError as error:
                return Offer(*about, remark, error=str(error))
            return Offer(*about, remark, sum(sizes) * all(sizes))

        with ThreadPoolExecutor() as pool:
            return list(pool.map(offer, builds_for(self.machine)))

    def install(self, name: str) -> list[tuple[str, str]]:
        """An earlier torch stays until the new one is whole. name: a build's, or "AUTO". Returns notes."""
        build, reason = choose_build(self.machine) if name == "AUTO" else (self._named(name), "")
        with staging(self.folder) as stage:
            check_length(stage / "new" / ("x" * _LONGEST_MEMBER), self.machine.short_paths)
            downloader = Downloader(build, stage, self.bundled, self.cancelled)
            wheels = downloader.find()
            total = sum(wheel.size for wheel in wheels)
            # pip copies what it has fetched, and unpacked wheels are more than twice their size.
            if (free := shutil.disk_usage(stage).free) < 2 * total:
                raise LichenError(
                    f"The download of {describe_size(total)} needs over twice that in {self.folder}, and only "
                    f"{describe_size(free)} are free. Free some space."
                )
            label = f"Downloading {build.label}, {describe_size(total)}"
            files = downloader.fetch(wheels, lambda come: self._tell(label, 0.8 * come / max(total, come, 1)))
            self._unpack(files, stage / "new")
            torch_folder.discard(torch_folder.waiting(self.folder))
            (stage / "new").rename(torch_folder.waiting(self.folder))
        torch_folder.adopt(self.folder)
        notes = [("INFO", f"torch {build.version} is installed: {build.label}. {reason}".strip())]
        return notes + [("WARNING", why) for why in [misfit(build, self.machine)] if why]

    def _named(self, name: str) -> Build:
        builds = {build.name: build for build in builds_for(self.machine)}
        if name not in builds:
            raise InputError(f"There is no {name} build for this system. Choose {' or '.join(builds)}.")
        return builds[name]

    def _unpack(self, files: list[Path], target: Path) -> None:
        total, done = sum(file.stat().st_size for file in files), 0
        for file in files:
            size = file.stat().st_size

            def tell(share: float, done: int = done, size: int = size) -> None:
                self._tell("Unpacking", 0.8 + 0.2 * (done + share * size) / total)

            unpack(file, target, self.machine.short_paths, tell)
            file.unlink()
            done += size

    def _tell(self, label: str, fraction: float) -> None:
        if self.cancelled.is_set():
            raise Cancelled
        self.report(label, fraction)


def describe_size(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def main(folder: Path, bundled: Mapping[str, str], command: str, build: str = "AUTO") -> None:
    cancelled, latest = threading.Event(), 0.0
    threading.Thread(target=_set_when_closed, args=[os.dup(0), cancelled], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def say(**message: Any) -> None:
        print(json.dumps(message), flush=True)

    def report(label: str, fraction: float) -> None:
        nonlocal latest
        if time.monotonic() - latest > _PROGRESS_SECONDS:
            latest = time.monotonic()
            say(label=label, fraction=fraction)

    try:
        if command == "remove-torch":
            torch_folder.remove(folder)
            say(result=None)
            return
        installer = Installer(folder, this_machine(), bundled, cancelled, report)
        say(result=installer.install(build) if command == "install-torch" else list(map(asdict, installer.offers())))
    except Cancelled:
        sys.exit(1)
    except LichenError as error:
        say(error=str(error))
    except OSError as error:
        say(error=FULL_DISK if error.errno == errno.ENOSPC else f"Cannot write {error.filename}: {error.strerror}.")


def _set_when_closed(pipe: int, event: threading.Event) -> None:
    os.read(pipe, 1)
    event.set()
