"""Starts the backend for the add-on: `python -I launch.py USER_FOLDER (serve | serve-own | install-torch)`.

It runs on Blender's Python but outside Blender. The bundled wheels are unpacked into the add-on's user folder, where
only this process looks. `serve-own` prefers the packages that this Python already has.
"""

import hashlib
import importlib.util
import os
import runpy
import shutil
import signal
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

BACKEND = Path(__file__).resolve().parent
TAG = f"cp{sys.version_info.major}{sys.version_info.minor}"
NEEDED = ("numpy", "scipy", "numba", "PIL", "OpenEXR", "safetensors", "plyfile", "isal")
TORCH = ("torch==2.13.0", "huggingface_hub", "transformers")
_TIDYING_SECONDS = 30


def main(folder: Path, command: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - the preferences can point at any Python
        sys.exit(f"lichen: {sys.executable} is Python {sys.version.split()[0]}. Choose Python 3.11 or later.")
    sys.path.insert(0, str(BACKEND))
    from lichen.base.staging import sweep

    folder.mkdir(parents=True, exist_ok=True)
    sweep(folder)
    if command == "install-torch":
        install_torch(folder)
        return
    wheels = sorted(path for name in (TAG, "any") for path in (BACKEND.parent / "wheels" / name).glob("*.whl"))
    if (BACKEND.parent / "wheels" / TAG).is_dir() and (command == "serve" or missing()):
        sys.path.insert(0, str(unpack(wheels, folder)))
    if command == "serve":
        sys.path.append(str(folder / f"torch-{TAG}"))
    if absent := missing():
        sys.exit(
            f"lichen: {sys.executable} lacks {', '.join(absent)}, and this copy of Lichen has no wheels for Python "
            f"{sys.version.split()[0]}. Install a zip made for it, or choose another Python in the preferences."
        )
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "kernels"))
    os.environ.setdefault("LICHEN_CACHE", str(folder / "cache"))

    from lichen import server

    server.main()


def missing() -> list[str]:
    return [name for name in NEEDED if importlib.util.find_spec(name) is None]


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """A folder to fill, which becomes `target` only when it is whole."""
    from lichen.base.staging import staging

    with staging(target.parent) as stage:
        yield stage / "new"
        try:
            (stage / "new").rename(target)
        except OSError:
            if not target.is_dir():  # otherwise a second Blender got there first
                raise


def unpack(wheels: list[Path], folder: Path) -> Path:
    digest = hashlib.sha256(" ".join(wheel.name for wheel in wheels).encode()).hexdigest()[:8]
    target = folder / f"packages-{TAG}-{digest}"
    if not target.is_dir():
        for outdated in folder.glob(f"packages-{TAG}-*"):
            if outdated != target:
                shutil.rmtree(outdated, ignore_errors=True)
        with staged(target) as partial:
            for wheel in wheels:
                with zipfile.ZipFile(wheel) as archive:
                    archive.extractall(partial)
    return target


def install_torch(folder: Path) -> None:
    """Run pip, whose output the add-on shows as progress. Closing standard input cancels.

    It runs in this process and downloads into our folder, so that neither it nor its gigabytes can be left behind.
    """
    if importlib.util.find_spec("pip") is None:  # pip runs straight from the wheel that every Python carries
        import ensurepip

        places = (Path(ensurepip.__file__).parent / "_bundled", Path("/usr/share/python-wheels"))
        sys.path.append(str(next(wheel for place in places for wheel in place.glob("pip-*.whl"))))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt_when_closed, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with staged(folder / f"torch-{TAG}") as partial:
        tempfile.tempdir = str(partial.parent)
        options = ["--only-binary=:all:", "--no-input", "--no-compile", "--no-cache-dir", "--progress-bar=off"]
        sys.argv = ["pip", "install", "--disable-pip-version-check", *options, "--target", str(partial), *TORCH]
        try:
            runpy.run_module("pip", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise


def interrupt_when_closed(pipe: int) -> None:
    os.read(pipe, 1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:  # this also ends a wait for the network
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    time.sleep(_TIDYING_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), sys.argv[2])
    except OSError as error:
        sys.exit(f"lichen: {error}")
