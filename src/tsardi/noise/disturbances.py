"""Find flares, and ramps at the edges of gaps. They get no weight, as no model here fits them."""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, order_within, robust_scatter

_PEAK_SIGMA, _TAIL_SIGMA = 3.5, 0.5
_SMOOTHING_POINTS = 3
# Longer runs without a pause are a spacecraft's or a network's, and settle after each gap.
_GAP, _LONGEST_NIGHT, _LONGEST_RAMP = 0.25, 0.75, 1.0  # days
_RAMP_SIGMA, _RAMP_CELL = 3.0, 0.04


def nightly_medians(values: Floats, night: Ints) -> Floats:
    """For each value, the median of its night's."""
    size = np.bincount(night)
    first = (np.cumsum(size) - size)[night]
    ordered = values[order_within(night, values)]
    return (ordered[first + size[night] // 2] + ordered[first + (size[night] - 1) // 2]) / 2


def find_flares(excess: Floats, sigma: Floats, night: Ints, flux: Floats) -> Bools:
    """The points of brightenings, from the `excess` of the `flux` over a smooth trend.

    What is left of a night that is mostly in transit also lies above its trend. So a brightening
    must rise and fall within its night, or be brighter than the star usually is.
    """
    score = excess / sigma
    score /= max(robust_scatter(score), 1)
    high = np.minimum(score[1:], score[:-1]) > _PEAK_SIGMA / 1.4
    high &= (np.maximum(score[1:], score[:-1]) > _PEAK_SIGMA) & (night[1:] == night[:-1])
    flare = np.zeros(len(score), dtype=np.bool_)
    if not high.any():
        return flare
    smooth = np.convolve(score, np.ones(_SMOOTHING_POINTS) / _SMOOTHING_POINTS, "same")
    raised = (smooth > _TAIL_SIGMA) & (score > -_TAIL_SIGMA) | np.append(high, False)
    edges = np.flatnonzero(np.diff(raised, prepend=False, append=False)).reshape(-1, 2)
    usual = np.median(flux) + _PEAK_SIGMA * robust_scatter(flux)
    for first, stop in edges[
        np.unique(np.searchsorted(edges[:, 1], np.flatnonzero(high), "right"))
    ]:
        is_enclosed = first > 1 and stop + 1 < len(night) and night[first - 2] == night[stop + 1]
        flare[first:stop] = is_enclosed or np.quantile(flux[first:stop], 0.8) > usual
    return flare


def find_ramps(time: Floats, flux: Floats, sigma: Floats) -> Bools:
    """The points next to a gap in unbroken data, as far as they stay off the line of the others."""
    ramp = np.zeros(len(time), dtype=np.bool_)
    for run in unbroken_runs(time):
        for rows in (run, run[::-1]):
            ramp[
                rows[: _ramp_length(np.abs(time[rows] - time[rows[0]]), flux[rows], sigma[rows])]
            ] = True
    return ramp


def unbroken_runs(time: Floats) -> list[Ints]:
    """The points of each run that is longer than any night."""
    edges = np.concatenate(([0], np.flatnonzero(np.diff(time) > _GAP) + 1, [len(time)]))
    long = np.flatnonzero(time[edges[1:] - 1] - time[edges[:-1]] > _LONGEST_NIGHT)
    return [np.arange(edges[run], edges[run + 1]) for run in long]


def _ramp_length(since: Floats, flux: Floats, sigma: Floats) -> int:
    reach = min(_LONGEST_RAMP, since[-1] / 4)
    near = since < 3 * reach
    cell = np.unique(since[near] // _RAMP_CELL, return_inverse=True)[1]
    weight = np.bincount(cell, sigma[near] ** -2.0)
    time, mean = (np.bincount(cell, x[near] / sigma[near] ** 2) / weight for x in (since, flux))
    settled = time > reach
    if settled.sum() < 8:
        return 0
    off = mean - np.median(mean[settled])
    score = off / np.maximum(weight**-0.5, robust_scatter(off[settled]))
    if abs(score[0]) < _RAMP_SIGMA:
        return 0
    back = np.flatnonzero((score * np.sign(score[0]) < _TAIL_SIGMA) | settled)[0]
    return int(np.searchsorted(cell, back))
