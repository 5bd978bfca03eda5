"""The artist's own motion fields: a vector attribute, or annotation strokes."""

from typing import Any

import numpy as np

from ..bundle import LichenError, messages, options
from . import annotations, geometry


def read_flow(obj: Any, chosen: options.PatternOptions, shaped: bool, linear: Any = None) -> messages.Guides:
    """In Object mode. shaped, linear: as for the mesh that is sent."""
    if chosen.flow == "strokes":
        return messages.Guides(strokes=annotations.strokes_for(obj))
    if chosen.flow != "attribute":
        return messages.Guides()
    with geometry.stand_in(obj, shaped) as mesh:
        attribute = mesh.attributes.get(chosen.flow_attribute)
        if attribute is None or attribute.data_type != "FLOAT_VECTOR":
            raise LichenError(f"{obj.name} has no vector attribute called {chosen.flow_attribute!r} to flow along.")
        values = geometry.at_corners(mesh, attribute.domain, geometry.read(attribute.data, "vector", np.float32, 3))
    # The object's transform turns the vectors. Their lengths are speeds, and stay.
    values = np.nan_to_num(values, posinf=0, neginf=0).astype(float)
    turned = values @ np.array(obj.matrix_world if linear is None else linear)[:3, :3].T
    scales = np.linalg.norm(values, axis=1) / (np.linalg.norm(turned, axis=1) + 1e-30)
    return messages.Guides(vectors=turned * scales[:, None])
