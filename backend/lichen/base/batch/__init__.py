"""What `lichen batch` and Blender's batches share."""

from .assets import BatchAsset
from .processes import Children, Order, Reply, serve
from .report import NAME, Report
from .running import Batch, describe, interrupted_by_sigterm, run_batch

__all__ = [
    "NAME",
    "Batch",
    "BatchAsset",
    "Children",
    "Order",
    "Reply",
    "Report",
    "describe",
    "interrupted_by_sigterm",
    "run_batch",
    "serve",
]
