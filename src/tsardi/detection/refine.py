"""Turn a peak of the periodogram into a box, exactly and in float64."""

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

_PERIOD_STEPS = np.array([0.0, -1 / 3, 1 / 3, -2 / 3, 2 / 3, -1.0, 1.0])
_DURATION_STEPS = np.linspace(-1, 1, 7)
_SHIFT_STEPS = np.linspace(-1, 1, 13)
# The first round reaches the neighbouring trial durations, and shifts by this share of a duration.
_DURATION_REACH, _SHIFT_REACH = 1.4, 0.3
_ZOOM = 0.3
_LONGEST_SHARE = 0.45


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
    periods = np.array([peak.period])
    if not grid.fixed_periods:
        above = min(max(int(np.searchsorted(grid.periods, peak.period)), 1), len(grid.periods) - 1)
        spacing = grid.periods[above] - grid.periods[above - 1]
        periods = peak.period + reach * spacing * _PERIOD_STEPS
        periods = periods[(periods >= grid.periods[0]) & (periods <= grid.periods[-1])]
    if grid.fixed_durations:
        durations = np.array(sorted({d for band in grid.bands for d in band.durations.tolist()}))
    else:
        durations = peak.duration * _DURATION_REACH ** (reach * _DURATION_STEPS)
        durations = np.minimum(durations, _LONGEST_SHARE * peak.period)
    shifts = reach * _SHIFT_REACH * peak.duration * _SHIFT_STEPS
    return _best_box(evidence, peak, periods, durations, shifts)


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


def _best_box(
    evidence: Evidence, near: Peak, periods: Floats, durations: Floats, shifts: Floats
) -> Peak:
    drift = (periods.max() - periods.min()) / near.period * evidence.span
    reach = durations[-1] / 2 + shifts[-1] + drift
    cycles = cycles_within(evidence, near.period, near.transit_time, reach)
    held = weight_within(evidence, near.transit_time + cycles * near.period, reach)
    cycles, held = cycles[held > 0], held[held > 0]
    # Turn the ephemeris about the transit nearest the centre of the data: it then barely moves.
    pivot = cycles[np.abs(cycles - held @ cycles / held.sum()).argmin()] if len(cycles) else 0
    mid_time = near.transit_time + pivot * near.period
    mid_times = mid_time + periods[:, None] * (cycles - pivot)
    sums = box_sums(evidence, mid_times, Boxes.of(shifts, durations))
    # Of equal boxes the first is taken, which is then the shortest.
    signal, weight = sums.reshape(2, len(periods), len(shifts), -1).swapaxes(2, 3)
    power = dip_power(signal, weight, evidence.inverse_total)
    i, j, k = best = np.unravel_index(power.argmax(), power.shape)
    if not power[best] > 0:
        return Peak(near.period, float(mid_time), float(durations[0]), 0.0, 0.0)
    depth = power[best] / signal[best]
    return Peak(*map(float, (periods[i], mid_time + shifts[k], durations[j], depth, power[best])))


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
