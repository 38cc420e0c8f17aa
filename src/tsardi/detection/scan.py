"""One pass over the grid: the periodogram, and its best peak refined exactly."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Self

import numpy as np

from tsardi.detection.grid import Grid
from tsardi.detection.kernel.events import Evidence
from tsardi.detection.peaks import distinct_trials, highest_trials
from tsardi.detection.periodogram import Map, Periodogram, compute_periodogram
from tsardi.detection.refine import refine, refine_trial
from tsardi.detection.result import Peak

# Binning can cost a peak a fifth of its power, so any of these may be the highest.
_RIVALS, _RIVAL_SHARE = 10, 0.75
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
    def run(
        cls,
        evidence: Evidence,
        grid: Grid,
        map_tasks: Map = map,
        *,
        rivals: int = _RIVALS,
        merit: Callable[[Peak], float] = attrgetter("power"),
    ) -> Self:
        """Fold the grid, refine at most `rivals` of the highest peaks, and choose by `merit`."""
        periodogram = compute_periodogram(evidence, grid, map_tasks)
        power = periodogram.dips
        trials = highest_trials(power, rivals, _RIVAL_SHARE, alone=grid.fixed_periods)
        peaks = list(map_tasks(partial(refine_trial, evidence, grid, periodogram), trials))
        winner = int(np.argmax(list(map(merit, peaks))))
        best = refine(evidence, grid, peaks[winner], zoom=1)
        refined = dict(zip(trials, peaks, strict=True))
        return cls(evidence, grid, periodogram, best, refined).with_best(best, trials[winner])

    def with_best(self, best: Peak, trial: int) -> Self:
        """The periodogram is changed to show it: its top is that peak, at its exact power."""
        power = self.periodogram.dips
        np.minimum(power, best.power * (1 - 1e-9), out=power)
        power[trial] = best.power
        return replace(self, best=best)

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
