"""How far a peak stands above the false peaks of its own star.

At a wrong period the fold combines the star's events at random, so the rest of the periodogram is
thousands of draws from its noise. The maxima of short stretches follow Gumbel's distribution, whose
place and width are measured, and which is carried on to the height of the peak.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.detection.periodogram import Periodogram

_STRETCH, _FEWEST_STRETCHES = 24, 64  # trial periods in each; and of them
_HIGH_RANK = 20
# False peaks are mostly one bad night and some luck, and a planet is not. So a peak loses this
# share of its strongest event, which costs a false one this much significance.
_DISCOUNT, _DISCOUNT_COST = 0.6, 0.8
# A coarse pass misses some false peaks, which puts their height too low by this many widths. It was
# measured against the whole periodogram, on shuffled SuperWASP and simulated stars.
_THINNING_LOSS = 0.3
_WHITE_WIDTH = 2.0  # of a chi-square's tail


class FalsePeaks(NamedTuple):
    """The power that one false peak is expected to pass, and what makes that e times rarer."""

    height: float
    width: float

    @classmethod
    def of(cls, periodogram: Periodogram, phases: float) -> Self:
        """From dips and brightenings alike: junk nights raise the first, variability both.

        Too few trial periods show no distribution, and are taken as `phases` white draws each.
        """
        trials = len(periodogram.dips)
        if trials < _FEWEST_STRETCHES:
            return cls(_WHITE_WIDTH * math.log(max(trials * phases / 3, 1)), _WHITE_WIDTH)
        stretch = min(_STRETCH, trials // _FEWEST_STRETCHES)
        count = trials // stretch
        ranks = np.array([min(_HIGH_RANK, count // 8), count // 2])
        dips, brightenings = (_ranked(power, stretch, ranks) for power in periodogram[:2])
        high, middle = np.sqrt(dips * brightenings)
        reduced = -np.log(-np.log1p(-(ranks + 0.5) / count))
        # However alike a few events make the periods, a tail is no shorter than in white noise.
        least = min(_WHITE_WIDTH, high / 10) * 0.75 or _WHITE_WIDTH
        width = max(float((high - middle) / (reduced[0] - reduced[1])), least)
        rarity = math.log(ranks[0] + 0.5) + _THINNING_LOSS * periodogram.is_thinned
        return cls(float(high) + width * rarity, width)

    def significance(self, power: float, strongest_event: float) -> float:
        """Minus the logarithm of the number of false peaks that are expected to do better."""
        return (power - _DISCOUNT * strongest_event - self.height) / self.width + _DISCOUNT_COST


def _ranked(power: Floats, stretch: int, ranks: Ints) -> Floats:
    end = len(power) // stretch * stretch
    maxima = np.maximum.reduceat(power[:end], np.arange(0, end, stretch))
    return -np.partition(-maxima, ranks)[ranks]
