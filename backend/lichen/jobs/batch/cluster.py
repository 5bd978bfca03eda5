"""Sharing a batch's files among Dask workers. Each thread of a worker hands its files to a child process."""

import importlib.util
import logging
import secrets
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, Queue

import dask
from distributed import Client, Future, LocalCluster, Worker, WorkerPlugin, get_worker
from distributed.system import MEMORY_LIMIT
from distributed.utils import silence_logging_cmgr

from lichen.base.batch.processes import Children, Order, Reply
from lichen.base.errors import InputError, LichenError
from lichen.base.staging import staging
from lichen.base.threads import thread_count

_CONNECTING_SECONDS = 10
_DESERTED_SECONDS = 300  # that a cluster may be without workers
_BYTES_A_WORKER = 2 << 30
_QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# A child runs the copy of Lichen that its parent does, wherever that lies.
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from lichen.jobs.batch.child import main; main()"


class _ChildrenPlugin(WorkerPlugin):
    """Keeps one batch's children on a worker. sharing: how many of them a machine has."""

    def __init__(self, sharing: int, timeout: float) -> None:
        self.name = f"lichen-{secrets.token_hex(8)}"
        self._sharing = sharing
        self._timeout = timeout

    def setup(self, worker: Worker) -> None:
        path = [str(Path(each).absolute()) for each in sys.path]
        threads = max(thread_count() // max(self._sharing, worker.state.nthreads), 1)
        self.children = Children([sys.executable, "-P", "-c", _CHILD, *path], threads, self._timeout)

    def teardown(self, worker: Worker) -> None:
        self.children.close()


def _texture(order: Order, plugin: str) -> Reply:
    return get_worker().plugins[plugin].children.run(order)  # type: ignore[attr-defined]


@contextmanager
def connected(scheduler: str) -> Iterator[Client]:
    try:
        client = Client(scheduler, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}. Check the address.") from error
    with client:
        yield client


def on_this_machine(
    orders: list[Order], workers: int | None, timeout: float
) -> Generator[tuple[int, Reply], None, None]:
    """The workers are threads, since children do the work. So the caller needs no `__main__` guard."""
    workers = min(workers or max(min(thread_count(), MEMORY_LIMIT // _BYTES_A_WORKER), 1), len(orders))
    # Dask's in-process transport would still open pages on every interface. With keys, other users cannot join.
    private = importlib.util.find_spec("cryptography") is not None
    with (
        staging(Path(tempfile.gettempdir())) as scratch,
        dask.config.set(_QUIET | {"temporary-directory": str(scratch)}),
        silence_logging_cmgr(logging.CRITICAL),  # the cluster's own silence ends before its last connection does
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tls" if private else "tcp",
            security=private or None,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield from on_cluster(orders, client, timeout)


def on_cluster(orders: list[Order], client: Client, timeout: float) -> Generator[tuple[int, Reply], None, None]:
    machines: Counter[str] = Counter()
    for address, threads in client.nthreads().items():
        machines[address.partition("://")[2].partition("/")[0].rpartition(":")[0]] += threads
    plugin = _ChildrenPlugin(max(machines.values(), default=1), timeout)
    finished = Queue["Future[Reply]"]()
    futures: dict[Future[Reply], int] = {}
    try:
        try:
            client.register_plugin(plugin)
        except Exception as error:
            raise LichenError(f"The cluster cannot run Lichen: {error}. Install it on every machine.") from error
        keys = [f"{plugin.name}-{number}" for number in range(len(orders))]
        futures = {future: n for n, future in enumerate(client.map(_texture, orders, plugin=plugin.name, key=keys))}
        for future in futures:
            future.add_done_callback(finished.put)
        manned = time.monotonic()
        while futures:
            try:
                future = finished.get(timeout=2)
            except Empty:
                manned = time.monotonic() if _has_workers(client) else manned
                if time.monotonic() - manned > min(timeout, _DESERTED_SECONDS):
                    raise LichenError("The cluster has no workers. Start some, and run the batch again.") from None
                continue
            yield futures.pop(future), _reply_of(future, client)
            future.release()
    finally:
        with suppress(Exception):  # the scheduler may have gone
            if client.status == "running":
                client.cancel(list(futures))
                client.unregister_worker_plugin(plugin.name)


def _has_workers(client: Client) -> bool:
    if client.status != "running":
        raise LichenError("The scheduler has gone. Start it, and run the batch again.")
    with suppress(OSError):
        return bool(client.nthreads())
    return False


def _reply_of(future: "Future[Reply]", client: Client) -> Reply:
    try:
        return future.result()
    except Exception as error:
        _has_workers(client)
        return {"error": f"Its Dask worker failed, {type(error).__name__}: {error}"}
