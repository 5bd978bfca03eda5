"""Khronos's glTF validator, which npm installs into .cache when a test first needs it."""

import json
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

_PACKAGE = "gltf-validator@2.0.0-dev.3.10"
_FOLDER = Path(__file__).resolve().parents[2] / ".cache" / _PACKAGE
_SCRIPT = """
const read = path => new Uint8Array(require("fs").readFileSync(path));
Promise.all(process.argv.slice(1).map(path => require("gltf-validator").validateBytes(read(path))))
    .then(reports => console.log(JSON.stringify(reports.flatMap(report => report.issues.messages))));
"""


def faults(*paths):
    """The codes of its errors and warnings, with where they are. Skips the test if there is no Node.js."""
    npm, node = shutil.which("npm"), shutil.which("node")
    if npm is None or node is None:
        pytest.skip("Khronos's validator needs Node.js and npm")
    if not _FOLDER.is_dir():
        _FOLDER.parent.mkdir(exist_ok=True)
        staged = Path(tempfile.mkdtemp(dir=_FOLDER.parent))
        options = "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", staged
        subprocess.run([npm, "install", *options, _PACKAGE], check=True)
        with suppress(OSError):  # another worker was first
            staged.rename(_FOLDER)
    report = subprocess.run([node, "-e", _SCRIPT, *paths], cwd=_FOLDER, check=True, stdout=subprocess.PIPE).stdout
    return [(each["code"], each.get("pointer")) for each in json.loads(report) if each["severity"] < 2]
