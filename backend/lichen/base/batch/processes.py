"""Doing each file in a child process, so that one that crashes or stalls can be ended without harm to the rest.

A child stays for the next file. It takes a line of JSON on standard input, and answers with a marked line on standard
output, where Blender also prints. It exits when its input closes.
"""

import json
import os
import queue
import subprocess
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from ..errors import InputError, explain
from ..staging import staging

Order = dict[str, Any]  # source, target, thumbnail, seed, settings
Reply = dict[str, Any]  # fields of an `Asset`, but with absolute paths

_MARK = b"lichen-reply "
_IDLE_SECONDS = 120  # after which a child leaves, as its batch may have been killed
_TRIES = 2  # a child may have been killed for another's sake


def serve(work: Callable[[Order], Reply]) -> NoReturn:
    """The child's side."""
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        for line in orders:
            waiting.put(line)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty, OSError):
        while line := waiting.get(timeout=_IDLE_SECONDS):
            try:
                reply = work(json.loads(line))
            except Exception as error:
                details = f"\n{traceback.format_exc()}" if os.environ.get("LICHEN_DEBUG") else ""
                reply = {"error": explain(error) + details, "bad_input": isinstance(error, InputError)}
            replies.write(b"\n" + _MARK + json.dumps(reply).encode() + b"\n")
            replies.flush()
    os._exit(0)


class _Child:
    def __init__(self, command: Sequence[str], variables: Mapping[str, str]) -> None:
        self._command, self._variables = command, variables
        self._replies: queue.Queue[Reply | None] = queue.Queue()
        self._started = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self.exit_reason = "could not be started"
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        self._keeper.start()
        self._started.wait()

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def ask(self, order: Order, seconds: float) -> Reply | None:
        """None if it died. Raises `queue.Empty` if the time runs out."""
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError, ValueError):
                self._process.stdin.write(json.dumps(order).encode() + b"\n")
                self._process.stdin.flush()
        return self._replies.get(timeout=min(seconds, threading.TIMEOUT_MAX))

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
        self._keeper.join(10)

    def _keep(self) -> None:
        """The child's whole life. Its temporary folder is ours, as it cannot tidy up once it is killed."""
        try:
            with staging(Path(tempfile.gettempdir())) as scratch, tempfile.TemporaryFile() as log:
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env={**os.environ, **self._variables, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                    start_new_session=os.name == "posix",  # Ctrl+C is for the batch, which ends its children
                )
                with self._process:
                    self._started.set()
                    for line in self._process.stdout or ():
                        if line.startswith(_MARK) and line.endswith(b"\n"):
                            self._replies.put(json.loads(line.removeprefix(_MARK)))
                    self.exit_reason = _exit_reason(self._process.wait(), log)
        except OSError as error:
            self.exit_reason += f": {error.strerror}" if self._process is None else ""
        finally:
            self._started.set()
            self._replies.put(None)


def _exit_reason(status: int, log: IO[bytes]) -> str:
    if status < 0:
        return f"was killed by signal {-status}"
    log.seek(max(log.seek(0, os.SEEK_END) - 300, 0))
    last = log.read().decode(errors="replace").strip().splitlines()[-1:]
    return " ".join([f"stopped with status {status}", *(f"({line})" for line in last)])


class Children:
    """As many as there are threads that call `run`. timeout: seconds for one file."""

    def __init__(self, command: Sequence[str], threads: int, timeout: float) -> None:
        pools = ("LICHEN_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
        self._command, self._variables, self._timeout = command, dict.fromkeys(pools, str(threads)), timeout
        self._children: dict[int, _Child] = {}
        self._lock, self._closed = threading.Lock(), False

    def run(self, order: Order) -> Reply:
        began = time.monotonic()
        return self._answer(order) | {"seconds": round(time.monotonic() - began, 3)}

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._children.values():
            child.stop()

    def _answer(self, order: Order) -> Reply:
        for _ in range(_TRIES):
            if (child := self._own()) is None:
                return {"error": f"The worker was closed before it had done {order['source']}. Run the batch again."}
            try:
                if (reply := child.ask(order, self._timeout)) is not None:
                    return reply
            except queue.Empty:
                child.stop()
                return {"error": f"{order['source']} took more than {self._timeout:g} s. Raise the timeout."}
            child.stop()
            exit_reason = child.exit_reason
        return {"error": f"The process for {order['source']} {exit_reason}, on the last of {_TRIES} tries."}

    def _own(self) -> _Child | None:
        with self._lock:
            if self._closed:
                return None
            if (thread := threading.get_ident()) not in self._children or not self._children[thread].alive:
                self._children[thread] = _Child(self._command, self._variables)
            return self._children[thread]
