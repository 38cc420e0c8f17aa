"""Turn a peak of the periodogram into a box, exactly and in float64."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free
from tsardi.detection.grid import Grid
from tsardi.detection.kernel.events import (
    Boxes,
    Evidence,
    box_sums,
    cycles_within,
    dip_power,
    weight_within,
)
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, OFFSETS, Strips
from tsardi.detection.periodogram import Periodogram
from tsardi.detection.result import Peak

_PERIOD_STEPS = (0.0, -1 / 3, 1 / 3, -2 / 3, 2 / 3, -1.0, 1.0)
_DURATION_STEPS = sorted(_PERIOD_STEPS)
_SHIFT_STEPS = np.linspace(-1, 1, 13)
# The first round reaches the neighbouring trial durations, and shifts by this share of a duration.
_DURATION_REACH, _SHIFT_REACH = 1.4, 0.3
_ZOOM = 0.3
_LONGEST_SHARE = 0.45


class _Trials(NamedTuple):
    """The boxes to try about each event."""

    shifts: Floats
    durations: Floats
    boxes: Boxes


def refine_trial(evidence: Evidence, grid: Grid, periodogram: Periodogram, trial: int) -> Peak:
    """The best box near one trial period."""
    period = float(grid.periods[trial])
    boxes = []
    for band, strips in zip(grid.bands, periodogram.strips, strict=True):
        if band.trials.start <= trial < band.trials.stop:
            power, mid_time, lane = _best_phase(strips, period, evidence.inverse_total)
            boxes.append(Peak(period, mid_time, float(band.durations[lane]), 0.0, power))
    return refine(evidence, grid, max(boxes, key=lambda box: box.power))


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
        durations = [peak.duration * _DURATION_REACH ** (reach * step) for step in _DURATION_STEPS]
        durations = [min(duration, _LONGEST_SHARE * peak.period) for duration in durations]
    trials = _trials(reach * _SHIFT_REACH * peak.duration, tuple(durations))
    return _best_box(evidence, peak, periods, trials)


@lru_cache(maxsize=256)  # The grid's own durations come back in every star.
def _trials(widest_shift: float, durations: tuple[float, ...]) -> _Trials:
    both = widest_shift * _SHIFT_STEPS, np.array(durations)
    return _Trials(*both, Boxes.of(*both))


def _best_phase(strips: Strips, period: float, inverse_total: float) -> tuple[float, float, int]:
    """Power, mid-time and duration index of the best tabulated box at one period."""
    bins = OFFSETS * max(int(period / strips.step + 0.5), 1)
    cycles = strips.middle / period
    places = np.floor(cycles * bins - strips.bins * (OFFSETS / 2) + 0.5).astype(np.int64) % bins
    profile = np.zeros((2, bins * DURATIONS_PER_BIN))
    lanes = strips.first * (OFFSETS * DURATIONS_PER_BIN), places * DURATIONS_PER_BIN
    _fold_table(strips.table.reshape(2, -1), *lanes, profile)
    power = dip_power(profile[0], profile[1], inverse_total)
    best = int(power.argmax())
    place, lane = divmod(best, DURATIONS_PER_BIN)
    return float(power[best]), place / bins * period, lane


def _best_box(evidence: Evidence, near: Peak, periods: list[float], trials: _Trials) -> Peak:
    shifts, durations, boxes = trials
    reach = boxes.edges.item(-1) + (max(periods) - min(periods)) / near.period * evidence.span
    cycles = cycles_within(evidence, near.period, near.transit_time, reach)
    moments = near.transit_time + cycles * near.period
    held = weight_within(evidence, moments, reach)
    (seen,) = (held > 0).nonzero()
    cycles, held = cycles[seen], held[seen]
    # Turn the ephemeris about the transit nearest the centre of the data: it then barely moves.
    pivot = cycles.item(np.abs(cycles - held @ cycles / held.sum()).argmin()) if len(seen) else 0
    mid_time = float(near.transit_time + pivot * near.period)
    mid_times = mid_time + np.multiply.outer(periods, cycles - pivot)
    signal, weight = box_sums(evidence, mid_times, boxes, moments[seen] - reach)
    power = dip_power(signal, weight, evidence.inverse_total)
    # Of equal boxes the first is taken, which is then the shortest.
    best = int(power.reshape(len(periods), len(shifts), -1).swapaxes(1, 2).argmax())
    row, (length, shift) = best // power.shape[1], divmod(best % power.shape[1], len(shifts))
    box = row, shift * len(durations) + length
    if not (most := power.item(box)) > 0:
        return Peak(near.period, mid_time, durations.item(0), 0.0, 0.0)
    time, depth = mid_time + shifts.item(shift), most / signal.item(box)
    return Peak(float(periods[row]), time, durations.item(length), depth, most)


@allocation_free
def _fold_table(table: Floats, first: Ints, places: Ints, profile: Floats) -> None:
    """Add each strip, which runs from its `first` lane to the next strip's, from its place on."""
    size = profile.shape[1]
    for strip in range(len(first)):
        lane, place = first[strip], places[strip]
        end = first[strip + 1] if strip + 1 < len(first) else table.shape[1]
        while lane < end:
            count = end - lane if end - lane < size - place else size - place
            for at in range(count):
                source, target = np.uint64(lane + at), np.uint64(place + at)
                profile[0, target] += table[0, source]
                profile[1, target] += table[1, source]
            lane, place = lane + count, 0
