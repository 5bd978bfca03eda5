"""A plate and its sculpt, whose normals are known."""

import numpy as np

from support import shapes

RIDGE, GROOVE, WIDTH, HEIGHT = 0.3, 0.7, 0.012, 0.012  # along x, on a unit square


def height_at(x):
    return HEIGHT * (np.exp(-(((x - RIDGE) / WIDTH) ** 2)) - np.exp(-(((x - GROOVE) / WIDTH) ** 2)))


def lean_at(x):
    """The x of the sculpt's unit normal."""
    slope = (height_at(x + 1e-5) - height_at(x - 1e-5)) / 2e-5
    return -slope / np.hypot(1, slope)


def ridged_plate():
    """It has a ridge and a groove, which both run along y."""
    return shapes.sheet(lambda u, v: (u, v, height_at(u)), 360, 2)
