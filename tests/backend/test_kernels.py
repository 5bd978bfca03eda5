import numba
import numpy as np
import pytest

from lichen.compute import new


@numba.njit
def arrays(rows):
    return new.zeros((rows, 3), np.float32), new.full(rows, -1, np.int32), new.full((2, np.int32(rows)), True, np.bool_)


def test_new_arrays_are_numpys():
    for rows in (0, 5):
        expected = np.zeros((rows, 3), np.float32), np.full(rows, -1, np.int32), np.ones((2, rows), bool)
        for ours, theirs in zip(arrays(rows), expected, strict=True):
            np.testing.assert_array_equal(ours, theirs, strict=True)


@pytest.mark.parametrize(("rows", "error"), [(-1, ValueError), (1 << 62, ValueError), (1 << 56, MemoryError)])
def test_an_impossible_array_is_refused(rows, error):
    with pytest.raises(error):
        arrays(rows)
