"""The ways that packages get onto an artist's machine."""

import ast
import json
import os
import shutil
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import psutil
import pytest

from addon.backend import torch_install
from addon.backend.client import Backend, Launch
from addon.bundle import ROOT, LichenError, messages, options

OTHERS = ("huggingface_hub", "transformers")


def test_the_wheel_works_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", ROOT], check=True)
    script = (
        "import lichen, lichen.cli, lichen.library.catalogue as l; print(l.ancestor_path('nca')); lichen.cli.main()"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script, "models", "--json"],
        cwd=tmp_path / "site",
        capture_output=True,
        text=True,
        check=True,
    ).stdout.splitlines()
    assert Path(printed[0]).is_file()
    assert Path(printed[0]).is_relative_to(tmp_path)
    assert {each["name"] for each in json.loads(printed[1])} == {path.stem for path in ROOT.glob("models/*.png")}


def test_the_add_on_imports_only_what_blender_has():
    imported = set()
    shared = [Path(module.__file__) for name, module in sys.modules.items() if name.startswith("addon.shared.")]
    assert ROOT / "backend/lichen/base/wire.py" in shared
    for path in [*ROOT.glob("addon/**/*.py"), *shared]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0 and path.name != "bundle.py":
                imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names <= {
        "bmesh",
        "bpy",
        "bpy_extras",
        "gpu",
        "gpu_extras",
        "mathutils",
        "numpy",
        "pxr",
    }


def test_the_versions_agree():
    import lichen

    assert f'\nversion = "{lichen.__version__}"' in (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")


@pytest.fixture
def wheels(tmp_path, monkeypatch):
    """A folder that is pip's only source."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    (tmp_path / "wheels").mkdir()
    for name, value in (("CONFIG_FILE", os.devnull), ("NO_INDEX", "1"), ("FIND_LINKS", str(tmp_path / "wheels"))):
        monkeypatch.setenv(f"PIP_{name}", value)
    return tmp_path / "wheels"


def install_torch(launch):
    task = torch_install.TorchInstall(launch)
    assert task.finished.wait(120)
    return task.result()


def test_torch_is_installed_whole_or_not_at_all(wheels, tmp_path):
    launch = Launch(sys.executable, tmp_path / "user földer", False)
    with pytest.raises(LichenError, match=r"could not be installed.*torch"):
        install_torch(launch)
    assert [path.name for path in launch.folder.iterdir()] == ["backend.log"]

    for name, version in (("torch", "2.13.0"), *((name, "1.0") for name in OTHERS)):
        with zipfile.ZipFile(wheels / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
            about = f"{name}-{version}.dist-info"
            wheel.writestr(f"{name}/__init__.py", "")
            wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
            wheel.writestr(f"{about}/RECORD", "")
    install_torch(launch)
    assert torch_install.is_installed(launch)
    assert list(launch.folder.glob("torch-*/torch/__init__.py"))


@pytest.mark.parametrize("killed", [False, True])
def test_an_interrupted_install_leaves_no_process_and_no_files(wheels, tmp_path, monkeypatch, killed):
    launch, before = Launch(sys.executable, tmp_path / "user", False), psutil.Process().children(recursive=True)
    monkeypatch.setenv("TMPDIR", str(wheels))
    with socket.create_server(("127.0.0.1", 0)) as server:  # it never answers, as a stalled download
        server.settimeout(60)
        monkeypatch.setenv("PIP_FIND_LINKS", f"http://127.0.0.1:{server.getsockname()[1]}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        task = torch_install.TorchInstall(launch)
        with server.accept()[0]:
            assert len(list(launch.folder.iterdir())) == 1
            (process,) = set(psutil.Process().children(recursive=True)) - set(before)
            process.kill() if killed else task.cancel()
            assert task.finished.wait(10)
    assert not process.is_running()
    assert not torch_install.is_installed(launch)
    if killed:  # the next start tidies up
        with launch.start("serve", subprocess.DEVNULL) as backend:
            backend.communicate()
    assert [path.name for path in (*launch.folder.iterdir(), *wheels.iterdir())] == ["backend.log"]


def test_two_blenders_can_unpack_and_start_in_one_profile_at_once(tmp_path, monkeypatch):
    installed, tag = tmp_path / "lichen", f"cp{sys.version_info.major}{sys.version_info.minor}"
    shutil.copytree(ROOT / "backend", installed / "backend", ignore=shutil.ignore_patterns("__pycache__"))
    (installed / "wheels" / tag).mkdir(parents=True)
    with zipfile.ZipFile(installed / "wheels" / tag / "many-1-py3-none-any.whl", "w") as wheel:
        for number in range(3000):
            wheel.writestr(f"many/{number}.txt", "")
    monkeypatch.setattr("addon.backend.client.ROOT", installed)
    launch, backends = Launch(sys.executable, tmp_path / "user", False), [Backend(), Backend()]
    request = messages.Fingerprint(options.ModelOptions(model=ROOT / "models" / "bark.safetensors"))
    tasks = [backend.request(launch, request) for backend in backends]
    assert all(task.finished.wait(120) for task in tasks)
    for backend in backends:
        backend.stop()
    assert tasks[0].result().digest == tasks[1].result().digest
    assert len(list(launch.folder.glob("packages-*/many/*"))) == 3000
    assert not list(launch.folder.glob(".*"))
