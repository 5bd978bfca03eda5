"""Writing where the system refuses, as Windows does for a file that another program has open."""

import errno
import os
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from lichen.base.errors import InputError
from lichen.base.files import check_writable, write_files
from lichen.base.staging import move_contents, staging

NAMES = ["albedo.png", "new.png", "normal.png", "chair.obj"]


@contextmanager
def held_open(path, monkeypatch, patience=0.1):
    """Other systems replace an open file, so there the refusal is staged."""
    replace = os.replace

    def refuse(source, target):
        if Path(target) == path and not reader.closed:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    with path.open("rb") as reader, monkeypatch.context() as patch:
        patch.setattr("lichen.base.staging._READING_SECONDS", patience)
        if sys.platform != "win32":
            patch.setattr(os, "replace", refuse)
        yield reader


def as_a_job_writes(folder):
    write_files({folder / name: b"new" for name in NAMES})


def as_blenders_batch_writes(folder):
    with staging(folder) as stage:
        for name in NAMES:
            (stage / name).write_bytes(b"new")
        move_contents(stage, last=NAMES[-1])


@pytest.mark.parametrize("write", [as_a_job_writes, as_blenders_batch_writes])
@pytest.mark.parametrize("held", ["albedo.png", "normal.png", "chair.obj"])
def test_with_one_file_held_open_all_stay_as_they_were(tmp_path, monkeypatch, write, held):
    before = {name: name.encode() for name in NAMES if name != "new.png"}
    write_files({tmp_path / name: content for name, content in before.items()})
    with held_open(tmp_path / held, monkeypatch), pytest.raises(InputError, match=rf"{held}.*has it open"):
        write(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    write(tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == dict.fromkeys(NAMES, b"new")


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    (tmp_path / "normal.png").write_bytes(b"old")
    with held_open(tmp_path / "normal.png", monkeypatch, patience=60) as reader:
        threading.Timer(0.5, reader.close).start()
        as_a_job_writes(tmp_path)
    assert (tmp_path / "normal.png").read_bytes() == b"new"


def test_a_folder_that_refuses_new_files_is_asked_once(tmp_path, monkeypatch):
    """On Windows, tempfile takes a refusal for a name that is in use, and tries two billion others."""
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(InputError, match=r"Access is denied\. Choose another folder"):
            check_writable(tmp_path / "chair.glb")
    check_writable(tmp_path / "chair.glb")
    assert not list(tmp_path.iterdir())
