"""Set up a development environment in .venv, then run the demo, the tests, the linters or the benchmarks."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(TOOLS / "python")


def run(*command: str, **variables: str) -> int:
    # pip compiles no bytecode for us, so Python must keep what it compiles.
    return subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables).returncode


def set_up(extra: str) -> None:
    """Make the environment, and install an extra into it unless pyproject.toml is as it was the last time."""
    if not (ENVIRONMENT / "pyvenv.cfg").exists() and run(*_python_311(), "-m", "venv", str(ENVIRONMENT)):
        sys.exit("Could not make .venv. On Debian and Ubuntu, install python3.11-venv.")
    stamp, project = ENVIRONMENT / f"installed-{extra}", (ROOT / "pyproject.toml").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != project:
        print(f"Installing the {extra} packages into .venv", flush=True)
        options = ("--quiet", "--disable-pip-version-check", "--no-compile")  # few of the modules are ever imported
        if run(PYTHON, "-m", "pip", "install", *options, "-e", f".[{extra}]"):
            sys.exit("pip could not install the packages.")
        stamp.write_bytes(project)


def _python_311() -> list[str]:
    if sys.version_info[:2] == (3, 11):
        return [sys.executable]
    if shutil.which("python3.11"):
        return ["python3.11"]
    if shutil.which("py"):
        return ["py", "-3.11"]
    sys.exit("Development needs Python 3.11, the only one that bpy 4.5 runs on. Install it, and try again.")


def demo(arguments: list[str]) -> int:
    set_up("demo")
    return run(PYTHON, "-m", "tools.demo", *arguments)


def test(arguments: list[str]) -> int:
    set_up("dev")
    if arguments:  # pytest's, which choose among the tests that need no Blender executable
        return run(PYTHON, "-m", "pytest", *arguments)
    # A file's tests share fixtures. OpenBLAS's idle threads spin, and would take cores from the other workers.
    spread = ("--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile")
    with ThreadPoolExecutor(1) as beside:
        in_blender = beside.submit(test_in_blender, [])
        return run(PYTHON, "-m", "pytest", *spread, OPENBLAS_NUM_THREADS="1") or in_blender.result()


def test_in_blender(arguments: list[str]) -> int:
    """Build the zip, and test it inside a real Blender with an empty profile."""
    blender = os.environ.get("BLENDER_EXECUTABLE") or shutil.which("blender")
    if blender is None:
        print("Skipping tests/blender: put Blender 4.2 or later on the PATH, or set BLENDER_EXECUTABLE.")
        return 0
    set_up("dev")
    pytest = ROOT / ".cache" / "pytest-for-blender"
    if not pytest.is_dir() and run(PYTHON, "-m", "pip", "install", "--quiet", "--target", str(pytest), "pytest>=8"):
        return 1
    # If Blender crashes, its backend may still be writing to the profile when this is removed.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if run(PYTHON, "build.py", "-o", folder):
            return 1
        options = ["-o", "addopts=-ra --import-mode=importlib", "--blender-executable", blender, *arguments]
        return run(
            *(PYTHON, "-W", "ignore", "-m", "pytest", "tests/blender", *options),
            *("--", "--offline-mode", "--python-use-system-env", "--python-exit-code", "1"),
            PYTHONPATH=str(pytest),
            LICHEN_ZIP=str(next(Path(folder).glob("*.zip"))),
            BLENDER_USER_RESOURCES=str(Path(folder, "a prófile")),
        )


def test_on_bpy(arguments: list[str]) -> int:
    """Run the add-on's tests on another version of the bpy module. Further arguments are pytest's."""
    if not arguments or not re.fullmatch(r"\d+\.\d+", arguments[0]):
        sys.exit("Give a version of bpy for Python 3.11, from 4.2 to 5.0.")
    set_up("dev")
    version, *options = arguments
    folder = ROOT / ".cache" / f"bpy-{version}"
    if not folder.is_dir() and run(
        PYTHON, "-m", "pip", "install", "-q", "--no-deps", "--target", str(folder), f"bpy=={version}.*"
    ):
        return 1
    return run(PYTHON, "-m", "pytest", "-o", "testpaths=tests/addon", *options, PYTHONPATH=str(folder))


def lint(_: list[str]) -> int:
    set_up("dev")
    checks = [("ruff", "check"), ("ruff", "format", "--check"), ("mypy",), ("lint-imports",)]
    return max([run(str(TOOLS / tool), *options) for tool, *options in checks])


def benchmark(arguments: list[str]) -> int:
    set_up("benchmarks")
    return run(PYTHON, "-m", "benchmarks", *arguments)


if __name__ == "__main__":
    commands: dict[str, Callable[[list[str]], int]] = {
        "demo": demo,
        "test": test,
        "test-blender": test_in_blender,
        "test-bpy": test_on_bpy,
    }
    commands |= {"lint": lint, "benchmark": benchmark}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to what the command runs")
    chosen = parser.parse_args()
    sys.exit(commands[chosen.command](chosen.arguments))
