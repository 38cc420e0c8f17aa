"""Find flares, and ramps at the edges of gaps. They get no weight, as no model here fits them."""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, order_within, robust_scatter

_PEAK_SIGMA = 3.5  # A flare peaks above this, which noise does at one point in 4,000.
_BESIDE_PEAK_SIGMA = _PEAK_SIGMA / 1.4  # A neighbour must be this high, or the peak is a spike.
_TAIL_SIGMA = 0.5  # A flare or a ramp lasts until it has sunk this far into the noise.
_SMOOTHING_POINTS = 3  # so that one low point does not end a flare's tail
_FLARE_QUANTILE = 0.8  # of a flare's fluxes: its height, whatever a single point does
_GAP = 0.25  # days: a spacecraft needs time to settle after a pause this long
_LONGEST_NIGHT = 0.75  # days: a longer run without a gap is from space, or from a network
_LONGEST_RAMP = 1.0  # days: a spacecraft's temperature has settled by then
_RAMP_SIGMA = 3.0  # The cell beside the gap must be this far off the settled level.
_RAMP_CELL = 0.04  # days: an hour averages the noise down, and still resolves a ramp
_FEWEST_SETTLED_CELLS = 8  # to measure that level and its scatter


def nightly_medians(values: Floats, night: Ints) -> Floats:
    """For each value, the median of its night's."""
    size = np.bincount(night)
    first = (np.cumsum(size) - size)[night]
    ordered = values[order_within(night, values)]
    return (ordered[first + size[night] // 2] + ordered[first + (size[night] - 1) // 2]) / 2


def find_flares(excess: Floats, sigma: Floats, night: Ints, flux: Floats) -> Bools:
    """True for the points of brightenings. `excess` is the `flux` less a smooth trend.

    A transit drags the trend down, so the flux beside it lies above the trend and looks like a
    flare. So a flare must either rise and fall within its night, or be brighter than the star
    usually is.
    """
    score = excess / sigma
    score /= max(robust_scatter(score), 1)
    high = np.minimum(score[1:], score[:-1]) > _BESIDE_PEAK_SIGMA
    high &= (np.maximum(score[1:], score[:-1]) > _PEAK_SIGMA) & (night[1:] == night[:-1])
    flare = np.zeros(len(score), dtype=np.bool_)
    if not high.any():
        return flare
    smooth = np.convolve(score, np.ones(_SMOOTHING_POINTS) / _SMOOTHING_POINTS, "same")
    raised = (smooth > _TAIL_SIGMA) & (score > -_TAIL_SIGMA) | np.append(high, False)
    edges = np.flatnonzero(np.diff(raised, prepend=False, append=False)).reshape(-1, 2)
    usual = np.median(flux) + _PEAK_SIGMA * robust_scatter(flux)
    with_peak = np.unique(np.searchsorted(edges[:, 1], np.flatnonzero(high), "right"))
    for first, stop in edges[with_peak]:
        flare[first:stop] = (
            _rises_and_falls(flux, sigma, night, first, stop)
            or np.quantile(flux[first:stop], _FLARE_QUANTILE) > usual
        )
    return flare


def _rises_and_falls(flux: Floats, sigma: Floats, night: Ints, first: int, stop: int) -> bool:
    """Whether the points from `first` to `stop` peak above their night on both sides."""
    if first < 2 or stop + 2 > len(night) or night[first - 2] != night[stop + 1]:
        return False
    sides = max(flux[first - 2 : first].mean(), flux[stop : stop + 2].mean())
    return bool(np.sort(flux[first:stop])[-2:].mean() > sides + _BESIDE_PEAK_SIGMA * sigma[first])


def find_ramps(time: Floats, flux: Floats, sigma: Floats) -> Bools:
    """True for the points beside a gap in continuous data that have not settled to their level."""
    ramp = np.zeros(len(time), dtype=np.bool_)
    for run in unbroken_runs(time):
        for rows in (run, run[::-1]):
            from_gap = np.abs(time[rows] - time[rows[0]])
            ramp[rows[: _ramp_length(from_gap, flux[rows], sigma[rows])]] = True
    return ramp


def unbroken_runs(time: Floats) -> list[Ints]:
    """The points of each run that is longer than any night."""
    edges = np.concatenate(([0], np.flatnonzero(np.diff(time) > _GAP) + 1, [len(time)]))
    long = np.flatnonzero(time[edges[1:] - 1] - time[edges[:-1]] > _LONGEST_NIGHT)
    return [np.arange(edges[run], edges[run + 1]) for run in long]


def _ramp_length(from_gap: Floats, flux: Floats, sigma: Floats) -> int:
    """The number of points in the ramp. They come in order of their days `from_gap`."""
    reach = min(_LONGEST_RAMP, from_gap[-1] / 4)
    near = from_gap < 3 * reach
    cell = np.unique(from_gap[near] // _RAMP_CELL, return_inverse=True)[1]
    weight = np.bincount(cell, sigma[near] ** -2.0)
    time, mean = (np.bincount(cell, x[near] / sigma[near] ** 2) / weight for x in (from_gap, flux))
    settled = time > reach
    if settled.sum() < _FEWEST_SETTLED_CELLS:
        return 0
    off = mean - np.median(mean[settled])
    score = off / np.maximum(weight**-0.5, robust_scatter(off[settled]))
    if abs(score[0]) < _RAMP_SIGMA:
        return 0
    back = np.flatnonzero((score * np.sign(score[0]) < _TAIL_SIGMA) | settled)[0]
    return int(np.searchsorted(cell, back))
