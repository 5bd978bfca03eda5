import os
import tempfile
from pathlib import Path

import pytest

os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")  # as the trainer does, but the tests import torch before it
_CACHE = tempfile.TemporaryDirectory()
os.environ["LICHEN_CACHE"] = _CACHE.name


@pytest.fixture(scope="session")
def data():
    """The folder of real meshes, materials and reference outputs, which is not part of the repository."""
    folder = Path(os.environ.get("LICHEN_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not (folder / "reference").is_dir():
        pytest.skip("needs the data folder; set LICHEN_DATA")
    return folder
