"""Finding and fetching the wheels of a build of torch, through pip, whose settings apply."""

import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..errors import Cancelled, LichenError
from .builds import Build

_COMPANIONS = ("huggingface_hub", "transformers")
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from lichen.base.installing.pip_process import main; main(sys.argv[2:])"
)
FULL_DISK = "The disk that holds Lichen's folder is full. Free some space."
# What pip says, and what that means. The first that matches counts.
_CAUSES = (
    (r"No space left|not enough space|Errno 28|quota exceeded", FULL_DISK),
    (r"DO NOT MATCH THE HASHES|Wheel .* is invalid", "A download came damaged. Try again."),
    (r"ResolutionImpossible|conflicting dependencies", "Its packages ask for versions that conflict."),
    (r"(?i)certificate|SSLError", "A server's certificate is not trusted. Behind a firewall, set PIP_CERT to its own."),
    (r"(?i)proxy|\b407\b", "The proxy does not answer, or refuses. Check its address and password."),
    (r"(?i)\b(401|403) Client Error|HTTP error 40[13]", "A server, or a firewall before it, refuses the download."),
    (r"(?i)\b5\d\d (Server Error|error responses)|HTTP error (404|5\d\d)", "A server has a fault. Try again later."),
    (r"(?i)connection|timed out|respond|incomplete-download", "A server cannot be reached. Check the connection."),
    (r"No matching distribution", "The package index has no such wheel for this system and Python."),
)


@dataclass(frozen=True)
class Wheel:
    """size: in bytes, or 0 if its server does not tell."""

    requirement: str
    size: int


@dataclass(frozen=True)
class Downloader:
    """scratch: a folder for all that pip writes. bundled: the versions of the packages that the zip has, by name."""

    build: Build
    scratch: Path
    bundled: Mapping[str, str]
    cancelled: threading.Event

    def find(self) -> list[Wheel]:
        """What has to be fetched. Only the wheels' metadata is."""
        pins = "".join(f"{name}=={version}\n" for name, version in self.bundled.items())
        (self.scratch / "pins.txt").write_text(pins, encoding="utf-8")
        options = [
            "--dry-run",
            "--ignore-installed",
            "--use-feature=fast-deps",
            "--report=report.json",
            "-c",
            "pins.txt",
        ]
        self._pip("install", *options, self.build.requirement, *_COMPANIONS)
        found = json.loads((self.scratch / "report.json").read_bytes())["install"]
        found = [each for each in found if re.sub(r"[-.]", "_", each["metadata"]["name"].lower()) not in self.bundled]
        lines = self._run(["sizes", *(each["download_info"]["url"] for each in found)])
        sizes = next(line for line in lines if line.startswith("Sizes")).split()[1:]
        return [
            Wheel(f"{each['metadata']['name']}=={each['metadata']['version']}", int(size))
            for each, size in zip(found, sizes, strict=True)
        ]

    def fetch(self, wheels: list[Wheel], progress: Callable[[int], None]) -> list[Path]:
        """progress: is given the bytes that have come."""
        come: dict[int, int] = {}  # by the size of their file, which a resumed download keeps

        def watch(line: str) -> None:
            if match := re.fullmatch(r"Progress (\d+) of (\d+)", line):
                come[int(match[2])] = int(match[1])
                progress(sum(come.values()))

        requirements = (wheel.requirement for wheel in wheels)
        self._pip("download", "--no-deps", "--progress-bar=raw", "--dest=wheels", *requirements, watch=watch)
        return sorted((self.scratch / "wheels").glob("*.whl"))

    def _pip(self, *arguments: str, watch: Callable[[str], None] = lambda _: None) -> None:
        (self.scratch / "pip.log").unlink(missing_ok=True)
        options = [
            "--only-binary=:all:",
            "--no-input",
            "--no-cache-dir",
            "--disable-pip-version-check",
            "--log=pip.log",
        ]
        self._run(
            [*arguments, *options, *([f"--extra-index-url={self.build.index}"] if self.build.index else [])], watch
        )

    def _run(self, arguments: list[str], watch: Callable[[str], None] = lambda _: None) -> list[str]:
        """A process of its own can be ended at once, where on Windows no signal ends a wait for the network."""
        lines: list[str] = []
        with subprocess.Popen(
            [sys.executable, "-I", "-u", "-X", "utf8", "-c", _START, json.dumps(sys.path), *arguments],
            cwd=self.scratch,
            env=os.environ
            | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(self.scratch))
            | {"PIP_REQUIRE_VIRTUALENV": "0", "PIP_QUIET": "0"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            threading.Thread(target=self._end_if_cancelled, args=[process], daemon=True).start()
            try:
                for raw in process.stdout or ():
                    watch(line := raw.decode(errors="replace").strip())
                    lines += [line] * (not line.startswith("Progress"))
                process.wait()
            finally:
                process.kill()
        if self.cancelled.is_set():
            raise Cancelled
        if process.returncode:
            print(*lines, sep="\n", file=sys.stderr, flush=True)
            raise LichenError(self._cause(lines, process.returncode))
        return lines

    def _end_if_cancelled(self, process: subprocess.Popen[bytes]) -> None:
        self.cancelled.wait()
        process.kill()

    def _cause(self, lines: list[str], status: int) -> str:
        errors = [line for line in lines if line.lower().startswith("error")]
        said = "\n".join(lines[lines.index(errors[0]) :] if errors else lines[-1:])
        detail = (errors or lines or [f"pip stopped with status {status}"])[-1]
        # pip says that there is no such wheel whenever it could not read an index, and only its log says why.
        if wanted := re.search(r"No matching distribution found for ([\w.-]+)", said):
            log = (self.scratch / "pip.log").read_text(encoding="utf-8", errors="replace")
            pages = re.findall(rf"Could not fetch URL (\S+/{re.sub(r'[-_.]', '-', wanted[1])}/): (.*) - skipping", log)
            unread = [(page, why) for page, why in pages if not why.startswith("404")]
            said, detail = (unread[-1][1], ": ".join(unread[-1])) if unread else (wanted[0], detail)
        said = re.sub(r"\S+://\S+", "", said)  # an address may have any word in it
        meaning = next((meaning for pattern, meaning in _CAUSES if re.search(pattern, said)), "")
        return f"{meaning} pip said: {re.sub(r'(?i)^error: ', '', detail)[:300]}".strip()
