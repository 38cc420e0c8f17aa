"""Choose the peaks of a periodogram that deserve an exact look."""

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.detection.grid import OVERSAMPLING

_PEAK_HALF_WIDTH = 2 * OVERSAMPLING  # trials that belong to a peak: two durations of drift
_SAME_PERIOD = 0.01  # A period within this share of another is an alias of the seasons.


def _ratios(most: int) -> Floats:
    return np.unique(np.arange(1, most + 1)[:, None] / np.arange(1, most + 1))


_HARMONICS = _ratios(4)  # Any dip shows at these multiples of its period,
_FAR_HARMONICS = _ratios(10)  # and the strongest at these too, in narrower peaks.


def highest_trials(trials: Ints, heights: Floats, count: int, *, alone: bool) -> list[int]:
    """Where among these trials the highest peaks are; with `alone`, each trial is a peak."""
    half_width = 0 if alone else _PEAK_HALF_WIDTH
    left, places = np.arange(len(trials)), list[int]()
    while len(places) < count and len(left):
        places.append(int(left[np.argmax(heights[left])]))
        left = left[np.abs(trials[left] - trials[places[-1]]) > half_width]
    return places


def distinct_trials(
    periods: Floats, power: Floats, best_period: float, width: float, count: int
) -> list[int]:
    """The highest peaks that are no simple multiple of the best period, nor of each other.

    `width` is a peak's with its flanks, as a share of its period.
    """
    left = power.copy()

    def blank(centres: Floats, reach: float) -> None:
        for first, stop in periods.searchsorted(centres[:, None] * [1 - reach, 1 + reach]).tolist():
            left[first:stop] = 0

    blank(best_period * _FAR_HARMONICS, width / 4)
    trials: list[int] = []
    period = best_period
    while len(trials) < count:
        blank(period * _HARMONICS, max(width, _SAME_PERIOD))
        trial = int(np.argmax(left))
        if left[trial] <= 0:
            break
        trials.append(trial)
        period = periods[trial]
    return trials
