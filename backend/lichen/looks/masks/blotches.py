"""Blotches: wear with no cause in the shape, which the noise or the pattern alone places."""

from lichen.looks.masks.cause import Cause, constant

BLOTCHES = Cause(constant(0.5), (1.15, 0.15), noise=0.22, longest=3.0)
