"""Robust statistics and smoothing for tables of stars (rows) by frames (columns)."""

import numpy as np

from tsardi.core import arrays
from tsardi.core.arrays import MAD_TO_SIGMA, Floats, Ints, run_starts

TINY = 1e-9  # stands in for a scatter of 0
WILDEST_FLUX = 1e3  # relative; fill values are cut to this, so that their squares stay finite
_DEEPEST_TREND = -0.95
_LONG_ROW = 1500  # values: longer rows are quicker to partition one by one than to sort together
_SAMPLE = 1000  # values give a median and a scatter to 4 % of that scatter


def trend_factor(trend: Floats) -> Floats:
    """The factor by which a trend changes the flux, kept clear of 0."""
    return 1 + np.maximum(trend, _DEEPEST_TREND)


def relative_errors(error: Floats) -> Floats:
    """Error bars over their median, since their scale is often wrong; 1 where one is unusable."""
    usable = np.isfinite(error) & (error > 0)
    if not usable.any():
        return np.ones(len(error))
    return np.where(usable, np.minimum(error / np.median(error[usable]), WILDEST_FLUX), 1)


def median(table: Floats, axis: int = -1) -> Floats:
    """The median without NaN, or NaN if nothing is left; far quicker than `numpy.nanmedian`."""
    rows = np.atleast_2d(table.swapaxes(axis, -1).astype(np.float32, order="C"))
    if len(rows) == 1 or rows.shape[1] > _LONG_ROW:
        known = (row[~np.isnan(row)] for row in rows)
        medians = np.array([arrays.median(row) if len(row) else np.nan for row in known])
        return medians if table.ndim > 1 else medians[0]
    rows.sort()
    count = np.count_nonzero(~np.isnan(rows), axis=-1, keepdims=True)
    middle = np.concatenate((np.maximum(count - 1, 0) // 2, count // 2), axis=-1)
    return np.take_along_axis(rows, middle, -1).mean(axis=-1, dtype=np.float64)


def scatter_about_zero(residual: Floats, axis: int = -1) -> Floats:
    """The robust scatter about 0, always positive."""
    return np.fmax(MAD_TO_SIGMA * median(np.abs(residual), axis), TINY)


def rough_median(values: Floats) -> float:
    """The median of a sample of the finite `values`."""
    return arrays.median(_sample(values))


def rough_scatter(values: Floats) -> float:
    """The robust scatter of a sample of the finite `values`, always positive."""
    return max(arrays.robust_scatter(_sample(values)), TINY)


def _sample(values: Floats) -> Floats:
    return values[:: max(len(values) // _SAMPLE, 1)]


def window_sum(table: Floats, time: Floats, width: float) -> Floats:
    """For each of the sorted times, the sum over a window of that width about it."""
    return _sum_over(table, *_window(time, width))


def _window(time: Floats, width: float) -> tuple[Ints, Ints]:
    last = np.searchsorted(time, time + width / 2, side="right")
    # A window starts after the points whose own windows end before its centre.
    return np.cumsum(np.bincount(last, minlength=len(time) + 1))[:-1], last


def _sum_over(table: Floats, first: Ints, last: Ints) -> Floats:
    total = np.zeros((*table.shape[:-1], len(first) + 1))
    np.cumsum(table, axis=-1, out=total[..., 1:])
    return total.take(last, axis=-1) - total.take(first, axis=-1)


def running_mean(table: Floats, weight: Floats, time: Floats, width: float) -> Floats:
    """The weighted mean over a window about each time."""
    window = _window(time, width)
    return _sum_over(table * weight, *window) / np.maximum(_sum_over(weight, *window), TINY)


def night_sum(table: Floats, night: Ints) -> Floats:
    """One sum a night, for nights that are numbered 0, 1, 2... in order."""
    return np.add.reduceat(table, run_starts(night).nonzero()[0], axis=-1)


def night_mean(table: Floats, weight: Floats, night: Ints) -> Floats:
    """The weighted mean of each frame's night."""
    means = night_sum(table * weight, night) / np.maximum(night_sum(weight, night), TINY)
    return means.take(night, axis=-1)


def principal_components(table: Floats, weight: Floats, count: int) -> Floats:
    """The strongest patterns of the rows under these frame weights, each at its own strength."""
    weighted = table * np.sqrt(weight)
    _, vectors = np.linalg.eigh(weighted @ weighted.T)
    return vectors.T[::-1][:count].copy() @ table
