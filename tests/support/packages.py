"""Made-up wheels, and a package index on loopback that stands in for both PyPI and PyTorch's."""

import hashlib
import io
import os
import re
import subprocess
import sys
import threading
import zipfile
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import quote, unquote

ROOT = Path(__file__).resolve().parents[2]
# The longest path in torch 2.13's wheel for Windows, after its .dist-info.
DEEP_LICENCE = (
    "licenses/third_party/kineto/libkineto/third_party/dynolog/third_party/prometheus-cpp/3rdparty/civetweb/src/"
    "third_party/duktape-1.8.0/LICENSE.txt"
)


def wheel(name, version, files=None, needs=()):
    """Its file name and its content."""
    about, content = f"{name}-{version}.dist-info", io.BytesIO()
    metadata = [f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}", *(f"Requires-Dist: {n}" for n in needs)]
    with zipfile.ZipFile(content, "w") as archive:
        for member, text in ({f"{name}/__init__.py": f"__version__ = {version!r}"} | (files or {})).items():
            archive.writestr(member, text)
        archive.writestr(f"{about}/METADATA", "\n".join([*metadata, ""]))
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{about}/RECORD", "")
    return f"{name}-{version}-py3-none-any.whl", content.getvalue()


def locked_pip(folder):
    """The wheel of pip that the zip has: from an earlier build, or else downloaded into a folder."""
    version = re.search(r"^pip==(.*)$", (ROOT / "wheels.lock").read_text(encoding="utf-8"), re.MULTILINE)[1]
    name = f"pip-{version}-py3-none-any.whl"
    for built in ROOT.glob(f".cache/wheels/*/{name}"):
        return built
    subprocess.run([sys.executable, "-m", "pip", "download", "-q", "-d", folder, f"pip=={version}"], check=True)
    return folder / name


class Index(ThreadingHTTPServer):
    """files: by path. faults: an HTTP status, "stall", "cut" or "spoil", for the paths that match a pattern."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.files, self.faults, self.asked = f"http://127.0.0.1:{self.server_port}", {}, {}, []
        self.stalled, self.closing = threading.Event(), threading.Event()
        for version in ("2.11.0", "2.13.0", "2.14.0"):
            self.add("simple", *wheel("torch", version, needs=["typing_extensions"]))
        for variant, size in (("cpu", 1), ("cu126", 3), ("cu130", 2)):
            files = {
                "torch/lib/kernels": bytes(size * 10**6),
                f"torch-2.13.0+{variant}.dist-info/{DEEP_LICENCE}": "MIT",
            }
            self.add(f"whl/{variant}", *wheel("torch", f"2.13.0+{variant}", files, ["typing_extensions"]))
        for name in ("typing_extensions", "huggingface_hub", "transformers"):
            self.add("simple", *wheel(name, "99.0"))

    def add(self, index, name, content):
        path = f"/{index}/{name.split('-')[0].replace('_', '-')}/{name}"
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            metadata = archive.read(next(each for each in archive.namelist() if each.endswith(".dist-info/METADATA")))
        self.files |= {path: content, f"{path}.metadata": metadata}

    def page(self, path):
        return "".join(
            f'<a href="{quote(each)}#sha256={hashlib.sha256(content).hexdigest()}" data-core-metadata="true">x</a>'
            for each, content in self.files.items()
            if each.startswith(path) and each.endswith(".whl")
        ).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        index, path = self.server, unquote(self.path)
        index.asked.append(path)
        content = index.page(path) if path.endswith("/") else index.files.get(path)
        fault = next((fault for pattern, fault in index.faults.items() if re.search(pattern, path)), None)
        if isinstance(fault, int) or not content:
            self.send_error(fault if isinstance(fault, int) else 404)
            return
        with suppress(OSError):
            self.send_response(200)
            self.send_header("Content-Type", "text/html" if path.endswith("/") else "application/octet-stream")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({None: content, "spoil": content[::-1]}.get(fault, content[:100]))
        # The first request for a wheel only asks for its size.
        if fault == "stall" and index.asked.count(path) > 1:
            index.stalled.set()
            index.closing.wait()

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch):
    """An index that is pip's only source."""
    with Index() as index:
        threading.Thread(target=index.serve_forever, args=[0.02], daemon=True).start()
        for name in [name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        for name, value in (("CONFIG_FILE", os.devnull), ("INDEX_URL", f"{index.url}/simple"), ("RETRIES", "0")):
            monkeypatch.setenv(f"PIP_{name}", value)
        monkeypatch.setenv("LICHEN_TORCH_INDEX", f"{index.url}/whl")
        try:
            yield index
        finally:
            index.closing.set()
            index.shutdown()
