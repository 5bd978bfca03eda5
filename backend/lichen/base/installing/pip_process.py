"""The process that runs the bundled pip. It exits when its input closes, so it never outlives an install."""

import os
import runpy
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path


def main(arguments: list[str]) -> None:
    """arguments: pip's, or "sizes" and some addresses."""
    threading.Thread(target=_exit_when_closed, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if arguments[0] == "sizes":
        _print_sizes(arguments[1:])
    else:
        sys.argv = ["pip", *arguments]
        runpy.run_module("pip", run_name="__main__")


def _exit_when_closed(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(1)


def _print_sizes(urls: list[str]) -> None:
    """pip has no command for this, but only its session knows its proxy, certificates and passwords."""
    command = import_module("pip._internal.commands").create_command("download")
    session = command._build_session(command.parse_args(["--no-cache-dir", "--no-input"])[0], retries=1)

    def size(url: str) -> int:
        try:
            if url.startswith("file:"):
                return Path(import_module("pip._internal.utils.urls").url_to_path(url)).stat().st_size
            with session.get(url, headers={"Accept-Encoding": "identity"}, stream=True) as reply:  # some refuse HEAD
                return int(reply.headers["Content-Length"]) if reply.ok else 0
        except Exception:  # the download will say what is wrong
            return 0

    with ThreadPoolExecutor(8) as pool:
        print("Sizes", *pool.map(size, urls), flush=True)
