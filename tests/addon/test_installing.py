"""The ways that packages get onto an artist's machine."""

import ast
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from addon import torch_install
from addon.bundle import ROOT, Refusal
from addon.client import Launch

OTHERS = ("huggingface_hub", "transformers", "diffusers", "robust_laplacian")


def test_the_wheel_works_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", ROOT], check=True)
    script = "import lichen, lichen.cli, lichen.library as l; print(l.ancestor_path('nca')); lichen.cli.main()"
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
    for path in [*ROOT.glob("addon/**/*.py"), ROOT / "backend/lichen/wire.py", ROOT / "backend/lichen/limits.py"]:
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
    with pytest.raises(Refusal, match=r"could not be installed.*torch"):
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
