"""Solve many small ridge regressions side by side. LAPACK, taking them in turn, is far slower."""

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.compiled import allocation_free


def ridge_fits(sums: Floats, penalty: Floats | float) -> Floats:
    """The coefficients that fit the last of some rows with the others, and -1 for that last row.

    `sums` holds the rows' products with each other, in the shape (rows, rows, fits), and the
    result has the shape (rows, fits). There is one `penalty` for all the fits, or one for each.

    >>> ridge_fits(np.array([[[3.0], [8.0]], [[8.0], [25.0]]]), 1.0).tolist()
    [[2.0], [-1.0]]
    """
    fits = np.full(sums.shape[1:], -1.0)
    _eliminate(sums.astype(np.float64, order="C"), np.full(sums.shape[2], penalty), fits)
    return fits


@allocation_free
def _eliminate(sums: Floats, penalty: Floats, fits: Floats) -> None:
    """Gaussian elimination, in place, in the upper triangle of `sums`.

    The innermost loops run over the fits, so that the processor does several at once. Until a
    row's coefficient is known, its place in `fits` serves as working space.
    """
    last, count = len(sums) - 1, len(penalty)
    for pivot in range(last):
        for fit in range(count):
            # Only rounding can make what is left of a sum of squares negative.
            sums[pivot, pivot, fit] = max(sums[pivot, pivot, fit], 0.0) + penalty[fit]
        for row in range(pivot + 1, last):
            for fit in range(count):
                fits[row, fit] = sums[pivot, row, fit] / sums[pivot, pivot, fit]
            for column in range(row, last + 1):
                for fit in range(count):
                    sums[row, column, fit] -= fits[row, fit] * sums[pivot, column, fit]
    for row in range(last - 1, -1, -1):
        for column in range(row + 1, last):
            for fit in range(count):
                sums[row, last, fit] -= sums[row, column, fit] * fits[column, fit]
        for fit in range(count):
            fits[row, fit] = sums[row, last, fit] / sums[row, row, fit]
