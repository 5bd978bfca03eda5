"""The sitecustomize of Python under Wine. Windows' clock ticks 64 times a second, and on a finer one Dask spins."""

import time

_fine = time.time
time.time = lambda: _fine() * 64 // 1 / 64
