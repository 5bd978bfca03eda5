"""Compiling CPU kernels, and running them on every core.

Kernels release the GIL and take a range of items, and Python threads share out the ranges. Unlike numba's
`parallel=True`, that needs no OpenMP runtime beside torch's, and compiles several times faster.
"""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from lichen.base.threads import thread_count
from lichen.compute.progress import Progress

Result = TypeVar("Result")

# Infinities stay meaningful: kernels use them as the start of a minimum.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


@cache
def _callee_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    shared = [source for source in sources if b"@inner" in source or b"@intrinsic" in source]
    return hashlib.sha256(b"".join(shared)).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code on disk."""
    # numba notices a change to the kernel's own file only. Naming the cache after the files of everything that
    # kernels can call keeps stale code from outliving an update.
    function.__qualname__ += f"_{_callee_digest()}"
    return numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call, and that allocates nothing.

    It skips reference counting, which costs two atomic operations an array a call and makes threads contend.
    """
    return numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def in_parallel(
    work: Callable[[int, int], Result], count: int, size: int | None = None, progress: Progress | None = None
) -> list[Result]:
    """Call `work(first, last)` on consecutive ranges that cover `count` items, and return the results in order.

    size: items in a range; by default there are four ranges a thread.
    """
    threads = thread_count()
    size = size or max(2048, -(-count // (4 * threads)))
    ranges = [(first, min(first + size, count)) for first in range(0, count, size)]
    pool = ThreadPoolExecutor(threads)
    try:
        results = []
        for result in (pool.map if threads > 1 and len(ranges) > 1 else map)(lambda each: work(*each), ranges):
            results.append(result)
            if progress is not None and len(ranges) > 1:
                progress(len(results) / len(ranges))
        return results
    finally:
        pool.shutdown(cancel_futures=True)
