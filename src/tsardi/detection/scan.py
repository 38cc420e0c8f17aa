"""One pass over the grid: the periodogram, and its best peak refined exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.detection.grid import Grid
from tsardi.detection.kernel.events import Evidence, best_dip, events_of
from tsardi.detection.peaks import distinct_trials, highest_trials
from tsardi.detection.periodogram import Map, Periodogram, compute_periodogram
from tsardi.detection.refine import refine, refine_trial
from tsardi.detection.result import Peak

_RIVAL_SHARE = 0.75  # Binning can cost a peak a fifth, so one with this share may be the highest.
_RIVALS = 10  # No more are refined: where many peaks are so high, all are noise or aliases.
# A peak's flanks end where the last transit has drifted by this many durations.
_PEAK_DURATIONS = 6


@dataclass(frozen=True, eq=False)
class Scan:
    """`refined` holds, by trial, the peaks that have had an exact look."""

    evidence: Evidence
    grid: Grid
    periodogram: Periodogram
    best: Peak
    refined: Mapping[int, Peak]

    @classmethod
    def run(cls, evidence: Evidence, grid: Grid, map_tasks: Map = map) -> Self:
        """Fold the grid, refine the highest peaks, and choose the one of most power."""
        periodogram = compute_periodogram(evidence, grid, map_tasks)
        power = periodogram.dips
        (high,) = np.nonzero(power >= _RIVAL_SHARE * power.max())
        trials = high[highest_trials(high, power[high], _RIVALS, alone=grid.fixed_periods)].tolist()
        peaks = list(map_tasks(partial(refine_trial, evidence, grid, periodogram), trials))
        winner = int(np.argmax([peak.power for peak in peaks]))
        best = refine(evidence, grid, peaks[winner], zoom=1)
        refined = dict(zip(trials, peaks, strict=True))
        return cls(evidence, grid, periodogram, best, refined)

    def with_best(self, peak: Peak) -> Self:
        """The same scan with another best peak, at the power that the fold gives it."""
        _, signal, weight = events_of(self.evidence, peak.ephemeris)
        totals = signal.sum(keepdims=True), weight.sum(keepdims=True)
        power = best_dip(*totals, self.evidence.inverse_total)[1]
        return replace(self, best=peak._replace(power=power))

    def shown(self) -> tuple[Floats, Floats]:
        """The periods and their power, topped by the best peak at its exact power.

        That takes the place of the nearest trial, or is added if it lies beyond them all.
        """
        periods, best = self.grid.periods, self.best
        power = np.minimum(self.periodogram.dips, best.power * (1 - 1e-9))
        if best.period > periods[-1]:
            return np.append(periods, best.period), np.append(power, best.power)
        above = int(periods.searchsorted(best.period))
        is_below = above and best.period - periods[above - 1] < periods[above] - best.period
        power[above - is_below] = best.power
        return periods.copy(), power

    def next_peaks(self, count: int) -> list[Peak]:
        width = _PEAK_DURATIONS * self.best.duration / self.evidence.span
        periods, power = self.grid.periods, self.periodogram.dips
        trials = distinct_trials(periods, power, self.best.period, width, count)
        peaks = [
            self.refined.get(trial)
            or refine_trial(self.evidence, self.grid, self.periodogram, trial)
            for trial in trials
        ]
        return sorted(peaks, key=lambda peak: -peak.power)
