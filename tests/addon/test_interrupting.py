"""Ctrl+C as Windows delivers it: it wakes no thread, and is noticed only when the main one runs Python again."""

import _thread
import os
import signal
import threading
from contextlib import suppress

import psutil
import pytest

from addon.backend.client import Task
from addon.bundle import batch
from addon.cli import command
from support.processes import below, is_gone, until

PATIENCE = 20  # seconds, after which what never ends is ended, so that a fault fails the test and does not hang it


@pytest.fixture(autouse=True)
def _listening_for_ctrl_c():
    """A shell starts its background jobs with Ctrl+C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_waiting_for_a_task_can_be_interrupted():
    task = Task("Stalled")
    (rescue := threading.Timer(PATIENCE, task.finish, [None])).start()
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        task.finished.wait()
    rescue.cancel()
    assert not task.finished.is_set()


def test_a_batch_does_not_wait_for_its_current_file(tmp_path, monkeypatch):
    stalling, children, rescued = tmp_path / "stalling.py", [], []
    stalling.write_text("import sys; sys.stdin.read()")
    start = batch.Children
    monkeypatch.setattr(batch, "Children", lambda words, *rest: start([words[0], str(stalling)], *rest))

    def interrupt():
        children.extend(until(lambda: below(os.getpid(), "stalling.py")))
        _thread.interrupt_main()
        with suppress(psutil.Error):
            rescued.extend(psutil.wait_procs(children, PATIENCE)[1])

    (interrupter := threading.Thread(target=interrupt)).start()
    with pytest.raises(KeyboardInterrupt):
        next(command._in_other_blenders([{"source": "a.blend"}], workers=1, timeout=2 * PATIENCE))
    interrupter.join()
    assert (rescued, all(map(is_gone, children))) == ([], True)
