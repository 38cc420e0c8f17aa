"""Exact DBSCAN in one dimension, in O(n log n).

Two values are neighbours when ``abs(a - b) <= eps`` in float64. Rounding keeps that difference
monotonic in either value, so a neighbourhood is one stretch of the sorted values.
"""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.compiled import allocation_free


def is_noise(values: Floats, eps: float, min_points: int) -> Bools:
    """True for the finite `values` that DBSCAN puts in no cluster. A value counts itself."""
    order = values.argsort()
    noise = np.empty(len(values), dtype=np.bool_)
    noise[order] = is_noise_sorted(values[order], eps, min_points)
    return noise


def is_apart(chosen: Floats, values: Floats, eps: float, min_points: int) -> Bools:
    """`is_noise` for a few `chosen` of the `values`, where rounding at `eps` does not matter.

    It needs no kernel, which spares a first run with the default cleaner the time to compile one.
    """
    ordered = np.sort(values)
    near = ordered[ordered.searchsorted(chosen.min() - eps) :]
    cores = near[_neighbours(near, ordered, eps) >= min_points]
    return _neighbours(chosen, cores, eps) == 0


def _neighbours(values: Floats, ordered: Floats, eps: float) -> Ints:
    """How many of the `ordered` lie within `eps` of each value."""
    return ordered.searchsorted(values + eps, "right") - ordered.searchsorted(values - eps)


def is_noise_sorted(values: Floats, eps: float, min_points: int) -> Bools:
    """`is_noise` for values in rising order, in O(n)."""
    return is_noise_in_runs(
        values, np.array([len(values)]), np.array([eps]), np.array([min_points])
    )


def is_noise_in_runs(values: Floats, sizes: Ints, eps: Floats, min_points: Ints) -> Bools:
    """`is_noise_sorted` for several runs laid end to end, each with its size and its settings."""
    noise = np.ones(len(values), dtype=np.bool_)
    _mark_clustered(values, sizes, eps, min_points, noise)
    return noise


@allocation_free
def _mark_clustered(
    values: Floats, sizes: Ints, eps: Floats, min_points: Ints, noise: Bools
) -> None:
    """Clear `noise` for every value that is a core value or the neighbour of one.

    values : (n,)
        The runs, end to end, each in rising order.
    sizes, eps, min_points : (runs,)
        Each run's length, its radius, and the number of neighbours that make a core.
    noise : (n,)
        Comes all True.

    The neighbours of the value `here` are those from `first` up to `stop`. The values before
    `marked` have been decided, so each is visited once.
    """
    end = 0
    for run in range(len(sizes)):
        first = stop = marked = here = end
        end += sizes[run]
        while here < end:
            while first < here and values[here] - values[first] > eps[run]:
                first += 1
            while stop < end and values[stop] - values[here] <= eps[run]:
                stop += 1
            while stop - first >= min_points[run] and marked < stop:
                noise[marked] &= marked < first
                marked += 1
            here += 1
