"""A quick look at a densely observed star, which spares most quiet ones the full search."""

import math

import numpy as np

from tsardi.core.arrays import Floats, coarse_scatter, median
from tsardi.variability.observing import is_of_the_observing
from tsardi.variability.periodogram import FEWEST_CYCLES, TRIALS_PER_CYCLE, Periodogram
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import Series, is_sparse

HIGHEST = 30.0  # cycles a day: 48 minutes
_SLOW = 4.0  # cycles a day: a long periodogram is costly, so faster waves are sought in one season
_SLOW_CELL = 0.05  # days
_SEASON = 100.0  # days
_ALIAS_REACH = 2.5  # cycles a day
_MARGIN = 3.0  # in power, over what noise reaches once in the search
_RESTLESS = 2.0  # a star whose scatter is this many white sigma is always searched
_CLIP = 4.0  # scatters


def highest_frequency(series: Series) -> float:
    """How far up a search for waves should go, in cycles a day; 0 if there is no sign of any."""
    if is_sparse(series.time, series.night):
        return HIGHEST
    scatter = coarse_scatter(series.flux)
    series = series._replace(flux=np.clip(series.flux, -_CLIP * scatter, _CLIP * scatter))
    # Even sampling repeats the spectrum above half its rate.
    highest = min(HIGHEST, 0.5 / max(median(np.diff(series.time)), 1e-9))
    if fastest := _fastest_peak(series, highest):
        return min(highest, max(_SLOW, fastest + _ALIAS_REACH))
    if scatter > _RESTLESS * math.sqrt(median(series.variance)):
        return min(highest, _SLOW)
    slow = series.averaged(_SLOW_CELL)
    if len(slow.time) < 2 * FEWEST_CYCLES:
        return 0.0
    solved = RedNoise.guess(slow).solve(slow.flux)
    return min(highest, _SLOW) if _peaks(slow, solved, _SLOW).size else 0.0


def _least_power(frequency: Floats | float, span: float) -> Floats:
    """The power over the continuum that a peak needs."""
    return np.asarray(_MARGIN + np.log(TRIALS_PER_CYCLE * np.maximum(frequency * span, 1)))


def _fastest_peak(series: Series, highest: float) -> float:
    """In the fullest season, once each night's level is taken out."""
    ends = np.searchsorted(series.time, series.time + _SEASON)
    first = int(np.argmax(ends - np.arange(len(ends))))
    season = series.take(slice(first, ends[first]))
    weight = 1 / season.variance
    sums, weights = (
        np.bincount(season.night, w)[season.night] for w in (weight * season.flux, weight)
    )
    return float(_peaks(season, weight * (season.flux - sums / weights), highest).max(initial=0.0))


def _peaks(series: Series, weighted: Floats, highest: float) -> Floats:
    """The frequencies that stand out, but for those of the observing."""
    if series.span * highest < FEWEST_CYCLES:
        return np.empty(0)
    step, power = Periodogram.of(series.time, weighted, highest).over_continuum()
    places = np.flatnonzero(power > _least_power(FEWEST_CYCLES, 1.0))
    found = step * places.astype(np.float64)
    found = found[power[places] > _least_power(found, series.span)]
    if len(found) and series.is_from_ground:
        return found[~is_of_the_observing(found, series.span)]
    return found
