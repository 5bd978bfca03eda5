"""What `lichen batch` and Blender's batches share. The add-on loads it, so it needs only the standard library."""

from .assets import Asset
from .processes import Children, Order, Reply, serve
from .report import NAME, Report
from .running import DEFAULT_TIMEOUT, Batch, check_workers, describe, interrupted_by_sigterm, run_batch

__all__ = [
    "DEFAULT_TIMEOUT",
    "NAME",
    "Asset",
    "Batch",
    "Children",
    "Order",
    "Reply",
    "Report",
    "check_workers",
    "describe",
    "interrupted_by_sigterm",
    "run_batch",
    "serve",
]
