"""Turn a peak of the periodogram into a box, exactly and in float64."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free
from tsardi.detection.grid import MAX_DUTY_CYCLE, Grid
from tsardi.detection.kernel.events import Boxes, Evidence, best_dip, box_sums, observed_cycles
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, OFFSETS, Strips
from tsardi.detection.periodogram import Periodogram
from tsardi.detection.result import Peak

# The trials, as shares of their reach. The middle period is first, so that it wins a tie.
_PERIOD_STEPS = (0.0, -1 / 3, 1 / 3, -2 / 3, 2 / 3, -1.0, 1.0)
_SHIFT_STEPS = np.linspace(-1, 1, 13)
_DURATION_REACH = 1.4  # a factor: nearly to the neighbouring trial durations
_SHIFT_REACH = 0.3  # of the duration: about one of the fold's steps
_ZOOM = 0.3  # The next round reaches about one step of this one.


class _Trials(NamedTuple):
    """The boxes to try about each event. The shifts change fastest, so the shortest wins a tie."""

    shifts: list[float]
    durations: tuple[float, ...]
    boxes: Boxes


def tabulated_box(
    grid: Grid, periodogram: Periodogram, trial: int, inverse_total: float = 0.0, sign: int = 1
) -> Peak:
    """The fold's best box at one trial period: a dip, or with `sign` -1 a brightening."""
    period = float(grid.periods[trial])
    boxes = []
    for band, strips in zip(grid.bands, periodogram.strips, strict=True):
        if band.trials.start <= trial < band.trials.stop:
            power, mid_time, lane = _best_phase(strips, period, inverse_total, sign)
            boxes.append(Peak(period, mid_time, float(band.durations[lane]), 0.0, power))
    return max(boxes, key=lambda box: box.power)


def refine_trial(evidence: Evidence, grid: Grid, periodogram: Periodogram, trial: int) -> Peak:
    """The best box near one trial period."""
    return refine(evidence, grid, tabulated_box(grid, periodogram, trial, evidence.inverse_total))


def refine(evidence: Evidence, grid: Grid, peak: Peak, zoom: int = 0) -> Peak:
    """The best box on a fine grid around `peak`; each `zoom` makes the grid finer."""
    reach = _ZOOM**zoom
    periods = [peak.period]
    if not grid.fixed_periods:
        above = min(max(int(grid.periods.searchsorted(peak.period)), 1), len(grid.periods) - 1)
        spacing = grid.periods.item(above) - grid.periods.item(above - 1)
        periods = [peak.period + reach * spacing * step for step in _PERIOD_STEPS]
        periods = [p for p in periods if grid.periods.item(0) <= p <= grid.periods.item(-1)]
    if grid.fixed_durations:
        durations = sorted({d for band in grid.bands for d in band.durations.tolist()})
    else:
        factors = (_DURATION_REACH ** (reach * step) for step in sorted(_PERIOD_STEPS))
        longest = _DURATION_REACH * MAX_DUTY_CYCLE * peak.period
        durations = [min(peak.duration * factor, longest) for factor in factors]
    trials = _trials(reach * _SHIFT_REACH * peak.duration, tuple(map(float, durations)))
    return _best_box(evidence, peak, periods, trials)


@lru_cache(maxsize=256)  # The grid's own durations come back in every star.
def _trials(widest_shift: float, durations: tuple[float, ...]) -> _Trials:
    shifts = widest_shift * _SHIFT_STEPS
    edges, *sides = Boxes.of(shifts, np.array(durations))
    left, right = (side.reshape(len(shifts), -1).T.ravel() for side in sides)
    return _Trials(shifts.tolist(), durations, Boxes(edges, left, right))


def _best_phase(
    strips: Strips, period: float, inverse_total: float, sign: int
) -> tuple[float, float, int]:
    """Power, mid-time and duration index of the best tabulated box at one period."""
    bins = OFFSETS * max(int(period / strips.step + 0.5), 1)
    profile = np.zeros((2, bins * DURATIONS_PER_BIN))
    _fold_table(strips.table.reshape(2, -1), strips.middle, strips.bins, period, bins, profile)
    best, power = best_dip(sign * profile[0], profile[1], inverse_total)
    place, lane = divmod(best, DURATIONS_PER_BIN)
    return power, place / bins * period, lane


def _best_box(evidence: Evidence, near: Peak, periods: list[float], trials: _Trials) -> Peak:
    shifts, durations, boxes = trials
    reach = boxes.edges.item(-1) + (max(periods) - min(periods)) / near.period * evidence.span
    mid_time, cycles, _ = observed_cycles(evidence, near.period, near.transit_time, reach)
    sums = box_sums(evidence, mid_time + np.multiply.outer(periods, cycles), boxes).reshape(2, -1)
    best, power = best_dip(sums[0], sums[1], evidence.inverse_total)
    if not power:
        return Peak(near.period, mid_time, durations[0], 0.0, 0.0)
    row, box = divmod(best, len(boxes.left))
    length, shift = divmod(box, len(shifts))
    depth = power / sums.item(0, best)
    return Peak(float(periods[row]), mid_time + shifts[shift], durations[length], depth, power)


@allocation_free
def _fold_table(
    table: Floats, middle: Floats, length: Ints, period: float, bins: int, profile: Floats
) -> None:
    """Add each strip from its nearest place on, of so many `bins`, going round as it needs.

    Parameters
    ----------
    table
        ``[(signal, weight), (bin, offset, duration)]``: that of the `Strips`.
    middle, length
        Each strip's middle in days, and its length in the table's bins.
    period
        In days.
    profile
        ``[(signal, weight), (phase bin, duration)]``, to which the events are added.
    """
    size, lane = profile.shape[1], 0
    for strip in range(len(middle)):
        start = middle[strip] / period * bins - length[strip] * (OFFSETS / 2)
        place = math.floor(start + 0.5) % bins * DURATIONS_PER_BIN
        end = lane + length[strip] * (OFFSETS * DURATIONS_PER_BIN)
        while lane < end:
            count = end - lane if end - lane < size - place else size - place
            for at in range(count):
                source, target = np.uint64(lane + at), np.uint64(place + at)
                profile[0, target] += table[0, source]
                profile[1, target] += table[1, source]
            lane, place = lane + count, 0
