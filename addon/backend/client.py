"""The backend process, seen from Blender. Threads do all the waiting, and none of them touches bpy."""

import contextlib
import itertools
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from ..bundle import ROOT, LichenError, message, messages, threads, wire

_Numbered = tuple[int, message.Message]
CANCELLED = "Cancelled."
_LOG_BYTES = 1 << 20
_NICENESS = 10


def survive_broken_pipes() -> None:
    """Python ignores SIGPIPE, but Blender may not: writing to a child that has died would end it without a word."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGPIPE) == signal.SIG_DFL:
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@dataclass(frozen=True)
class Launch:
    """How to start the backend. own_packages: prefer that Python's packages to the bundled ones.

    yielding: it gets the processor after Blender and the other backends.
    """

    python: str
    folder: Path
    own_packages: bool
    yielding: bool = False

    @property
    def log(self) -> Path:
        return self.folder / "backend.log"

    def start(self, command: str, errors: IO[bytes] | int, *arguments: str) -> subprocess.Popen[bytes]:
        # Isolated mode keeps Blender's PYTHONPATH out. Another Python may need its user's packages.
        flags = ["-E"] if self.own_packages else ["-I"]
        script = str(ROOT / "backend" / "launch.py")
        # On Windows, only blender.exe finds Blender's C++ runtime by itself. See base/cpp_runtime.py.
        runtimes = [
            str(each) for parent in Path(sys.executable).parents[:4] if (each := parent / "blender.crt").is_dir()
        ]
        priority = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) if self.yielding else 0
        try:
            child = subprocess.Popen(
                [self.python, *flags, "-X", "utf8", script, str(self.folder), command, *arguments],
                env=os.environ | {"PATH": os.pathsep.join([*os.get_exec_path(), *runtimes])},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) | priority,
                start_new_session=os.name == "posix",  # Ctrl+C in Blender's terminal is for Blender
            )
        except OSError as error:
            raise LichenError(
                f"Cannot start {self.python}: {error.strerror}. Check the Python in Lichen's preferences."
            ) from error
        if self.yielding and sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, child.pid, _NICENESS)
                # Linux shares the processor among sessions first, and the child has one to itself.
                Path(f"/proc/{child.pid}/autogroup").write_bytes(b"%d" % _NICENESS)
        return child


class Task:
    """Work that goes on outside Blender. A thread fills it in, and the main thread looks."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.fraction = 0.0
        self.preview: messages.Preview | None = None
        self.sketches: dict[int, messages.Preview] = {}  # the latest for each mesh
        self.finished = threads.InterruptibleEvent()
        self.died = False  # whether the process ended under it
        self._reply: Any = None

    def finish(self, reply: Any, died: bool = False) -> None:
        self._reply = reply
        self.died = died
        self.finished.set()

    def result(self) -> Any:
        """The reply, of the class that its request names."""
        if isinstance(self._reply, messages.Failed | messages.Stopped):
            raise LichenError(getattr(self._reply, "message", CANCELLED))
        return self._reply

    def cancel(self) -> None:
        raise NotImplementedError


# A job yields each task with the part of the progress bar that it fills, and is sent the task's result.
Step = tuple[Task, float, float]
Outcome = TypeVar("Outcome")


def finish(job: Generator[Step, Any, Outcome]) -> Outcome:
    """Run a job to its end, blocking."""
    try:
        task = next(job)[0]
        while True:
            task.finished.wait()
            task = resume(job, task)[0]
    except StopIteration as done:
        return done.value


def resume(job: Generator[Step, Any, Any], task: Task) -> Step:
    """Give a job its task's result, or its failure."""
    try:
        reply = task.result()
    except LichenError as error:
        return job.throw(error)
    return job.send(reply)


class _Request(Task):
    def __init__(self, number: int, reply: type[message.Message], outbox: "queue.Queue[_Numbered | None]") -> None:
        super().__init__("Starting (slow the first time)")
        self.number = number
        self.reply = reply
        self._outbox = outbox

    def cancel(self) -> None:
        self._outbox.put((self.number, messages.Cancel()))


class _Process:
    """One life of the backend."""

    def __init__(self, launch: Launch) -> None:
        self.launch = launch
        try:
            launch.folder.mkdir(parents=True, exist_ok=True)
            overgrown = launch.log.exists() and launch.log.stat().st_size > _LOG_BYTES
            with launch.log.open("wb" if overgrown else "ab") as log:
                self._log_start = log.tell()
                self.child = launch.start("serve-own" if launch.own_packages else "serve", log)
        except OSError as error:
            raise LichenError(f"Cannot write to {launch.folder}: {error.strerror}.") from error
        self._outbox: queue.Queue[_Numbered | None] = queue.Queue()
        self._open: dict[int, _Request] = {}
        self._numbers = itertools.count()
        self._exit_reason: messages.Failed | None = None
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._send, self._receive)]
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self.child.kill()
        for thread in self._threads:
            thread.join(5)

    def request(self, message: messages.Request) -> Task:
        task = _Request(next(self._numbers), message.reply, self._outbox)
        self._open[task.number] = task
        self._outbox.put((task.number, message))
        if self._exit_reason is not None:  # it died just now
            task.finish(self._exit_reason, died=True)
        return task

    def _send(self) -> None:
        assert self.child.stdin is not None
        with contextlib.suppress(OSError), self.child.stdin as pipe:  # the receiver reports a broken pipe
            while (message := self._outbox.get()) is not None:
                wire.write(pipe, {"id": message[0]}, message[1])

    def _receive(self) -> None:
        assert self.child.stdout is not None
        with contextlib.suppress(wire.WireError, OSError), self.child.stdout as pipe:
            while (body := wire.read(pipe)) is not None:
                task = self._open[body["id"]]
                notices = messages.Progressed | messages.Preview | messages.Failed | messages.Stopped
                message = wire.typed(task.reply if body["type"] == "result" else notices, body)
                match message:
                    case messages.Progressed():
                        task.label = message.label
                        task.fraction = message.fraction
                    case messages.Preview(mesh=int(number)):
                        task.sketches[number] = message
                    case messages.Preview():
                        task.preview = message
                    case _:
                        self._open.pop(task.number).finish(message)
        self._outbox.put(None)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.child.wait(2)
        self.child.kill()
        self._exit_reason = messages.Failed(self._cause_of_death(self.child.wait()))
        for task in list(self._open.values()):
            task.finish(self._exit_reason, died=True)

    def _cause_of_death(self, status: int) -> str:
        with contextlib.suppress(OSError):
            lines = self.launch.log.read_bytes()[self._log_start :].decode(errors="replace").splitlines()
            if lines and lines[-1].startswith("lichen: "):
                return f"The backend stopped: {lines[-1].removeprefix('lichen: ')}"
        how = f"was killed by signal {-status}" if status < 0 else f"stopped with status {status}"
        return f"The backend {how}. Nothing was changed; try again. Its log is {self.launch.log}"


class Backend:
    """Starts the process on demand, and again after it has died or its preferences have changed."""

    def __init__(self) -> None:
        self._process: _Process | None = None

    @property
    def pid(self) -> int | None:
        """The process's id, while it runs."""
        return self._process.child.pid if self._process and self._process.child.poll() is None else None

    def request(self, launch: Launch, message: messages.Request) -> Task:
        if self._process is None or self.pid is None or self._process.launch != launch:
            self.stop()
            self._process = _Process(launch)
        return self._process.request(message)

    def stop(self) -> None:
        if self._process is not None:
            self._process.stop()
            self._process = None


BACKEND = Backend()
