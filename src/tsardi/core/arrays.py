"""Array types and robust statistics that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[Any]

MAD_TO_SIGMA = 1.4826
_FEW = 200  # values: below this, sorting them all is the quickest way to a median


def robust_scatter(values: Floats) -> float:
    """The median absolute deviation of the finite values, scaled to a Gaussian's sigma."""
    if not (finite := np.isfinite(values)).all():
        values = values[finite]
    if len(values) == 0:
        return float("nan")
    return MAD_TO_SIGMA * median(np.abs(values - median(values)))


def coarse_scatter(values: Floats) -> float:
    """`robust_scatter`; or the standard deviation, where most values are equal."""
    return robust_scatter(values) or float(np.std(values))


def median(values: Floats) -> float:
    """``np.median`` of one or more finite values, at a small part of its cost."""
    lower, upper = (len(values) - 1) // 2, len(values) // 2
    ordered = values.copy()
    if len(values) < _FEW:
        ordered.sort()
    else:
        ordered.partition(upper)
        if lower < upper:
            lower = int(ordered[:upper].argmax())
    return float(ordered[upper] if lower == upper else (ordered[lower] + ordered[upper]) / 2)


def number_labels(labels: Labels) -> Ints:
    """Replace labels by 0, 1, 2, ... in order of first appearance."""
    if labels.dtype.kind == "U" and len(labels):
        labels = _shortened(labels)
    names, inverse = np.unique(labels, return_inverse=True)
    first = np.full(len(names), len(labels))
    np.minimum.at(first, inverse, np.arange(len(labels)))
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def _shortened(names: Labels) -> Labels:
    """Labels that differ where these do. Long names are slow to sort, and differ in few letters."""
    letters = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), -1)
    places = np.flatnonzero((letters != letters[0]).any(axis=0))
    numbers, count = np.zeros(len(names), dtype=np.int64), 1
    for column in letters.take(places, axis=1).T:
        low, high = int(column.min()), int(column.max())
        count *= high - low + 1
        if count >= 2**63:
            return names
        numbers = numbers * (high - low + 1) + (column - low)
    return numbers


def distinct(values: Labels) -> Labels:
    """``np.unique`` of finite values, but quick for those that are mostly in order already."""
    firsts = values[run_starts(values)]
    if np.count_nonzero(firsts[1:] < firsts[:-1]) == 0:
        return firsts
    firsts.sort()
    return firsts[run_starts(firsts)]


def run_starts(values: Labels) -> Bools:
    """True for the first value, and for each that differs from the one before."""
    is_first = np.empty(len(values), dtype=np.bool_)
    is_first[:1] = True
    is_first[1:] = values[1:] != values[:-1]
    return is_first


def order_within(labels: Labels, values: Floats) -> Ints:
    """``np.lexsort((values, labels))`` but for ties, and much faster. No label is below 0."""
    order = values.argsort()
    narrow = labels.astype(np.min_scalar_type(labels.max(initial=0)))  # sorted by radix
    return order[narrow[order].argsort(kind="stable")]


def turns(cycles: Floats) -> NDArray[np.complex128]:
    """``exp(2 pi i cycles)`` to seven digits, which takes a tenth of the time."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(cycles.shape, dtype=np.complex128)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result
