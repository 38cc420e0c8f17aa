"""Array types and robust statistics that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Labels: TypeAlias = NDArray[Any]

MAD_TO_SIGMA = 1.4826


def robust_scatter(values: Floats) -> float:
    """The median absolute deviation of the finite values, scaled to a Gaussian's sigma."""
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return float("nan")
    return MAD_TO_SIGMA * median(np.abs(values - median(values)))


def coarse_scatter(values: Floats) -> float:
    """`robust_scatter`; or the standard deviation, where most values are equal."""
    return robust_scatter(values) or float(np.std(values))


def median(values: Floats) -> float:
    """``np.median`` of one or more finite values, at a third of its cost."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def number_labels(labels: Labels) -> Ints:
    """Replace labels by 0, 1, 2, ... in order of first appearance."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].astype(np.int64)


def distinct(values: Labels) -> Labels:
    """``np.unique`` of finite values, but quick for those that are mostly in order already."""
    if len(values) == 0:
        return values
    firsts = np.sort(values[np.concatenate(([True], values[1:] != values[:-1]))], kind="stable")
    return firsts[np.concatenate(([True], firsts[1:] != firsts[:-1]))]


def order_within(labels: Labels, values: Floats) -> Ints:
    """The order of ``np.lexsort((values, labels))`` but for ties, and much faster."""
    order = values.argsort()
    return order[labels[order].argsort(kind="stable")]
