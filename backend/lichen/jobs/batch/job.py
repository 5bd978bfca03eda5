"""Texturing whole folders, unattended."""

import importlib.util
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from lichen.base.batch.report import NAME, Report
from lichen.base.batch.running import DEFAULT_TIMEOUT, Batch, Dispatch, Observer, check_workers, run_batch
from lichen.base.errors import InputError
from lichen.base.files import check_writable
from lichen.base.folders import MESH_SUFFIXES
from lichen.jobs.batch.child import checked_settings, fingerprint

_FORMATS = ("glb", "obj", "ply")


def batch(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    output: str | PathLike[str],
    *,
    format: str = "glb",
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    force: bool = False,
    on_asset: Observer | None = None,
    **settings: Any,
) -> Report:
    """Texture mesh files and folders of them into the folder `output`, and write a report there. Needs Dask.

    settings: `model` and those of `generate`, or `material` and those of `patches`. See docs/batch.md.
    workers: files at a time, by default one a core. scheduler: the address of a Dask cluster to use instead.
    timeout: seconds for one file. force: also redo what an earlier run finished.
    on_asset: called with each asset as it is settled, how many are, and how many there are.
    A file that fails is in the report, and raises nothing. `InputError` is for what would fail them all.
    """
    if format not in _FORMATS:
        raise InputError(f"The format must be {', '.join(_FORMATS)}, not {format!r}.")
    if workers is not None and scheduler is not None:
        raise InputError("Give a number of workers or a scheduler, not both: a cluster has its own workers.")
    check_workers(workers, timeout)
    check_writable(Path(output, f"{NAME}.json"))
    settings = checked_settings(settings)
    if importlib.util.find_spec("distributed") is None:
        raise InputError("A batch needs Dask. Install lichen-texture with its [batch] extra.")
    from lichen.jobs.batch import cluster

    described = Batch(
        paths=[Path(each) for each in ([paths] if isinstance(paths, str | PathLike) else paths)],
        folder=Path(output),
        suffixes=dict.fromkeys(MESH_SUFFIXES, f".{format}"),
        settings=settings,
        fingerprint=fingerprint(settings),
        force=force,
    )
    with ExitStack() as stack:
        dispatch: Dispatch = partial(cluster.on_this_machine, workers=workers, timeout=timeout)
        if scheduler is not None:
            client = stack.enter_context(cluster.connected(scheduler))
            dispatch = partial(cluster.on_cluster, client=client, timeout=timeout)
        return run_batch(described, dispatch, on_asset)
