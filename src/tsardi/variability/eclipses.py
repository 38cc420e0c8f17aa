"""Find deep, narrow eclipses at any period, from as few as a dozen faint points.

A box search needs a range of periods and whole nights. This needs neither, but sees only eclipses
that stand out point by point.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from tsardi.core.arrays import Bools, Floats, coarse_scatter, median
from tsardi.variability.orbit import Box, Orbit, fit_orbit
from tsardi.variability.periodogram import FEWEST_CYCLES, TRIALS_PER_CYCLE, Periodogram
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import Series

_LEAST_DEPTH = 0.04  # of the flux: shallower dips may be planets, and are left to the search
_FAINT_SIGMA = 3.0
_FEWEST_NIGHTS = 5  # with a faint point: two can be folded on any period, and three on many
_LOPSIDED = 2.5  # times as many faint points as bright ones
_HIGHEST = 20.0  # cycles a day: an eclipse lasts an hour or more
_MOST_HARMONICS = 64
_PEAKS = 4  # from each sum of harmonics
_BINS = 512  # a power of two, so that a mask of bits can take the remainder
_WIDTHS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96])  # bins
_BOX_ENDS = np.arange(_BINS) + _WIDTHS[:, None]  # by width, and by first bin
_NEARLY = 0.7  # of the best fold's gain: half or twice its period is then fitted too
_SECOND_BOX = 0.02  # of the first box's gain: a weaker one is not followed off phase 0.5
_WIDEST = 0.4  # of the orbit, for both eclipses: anything wider is judged as a wave
_PURITY = 0.8  # of what counts as faint: the least mean depth of a box that is an eclipse
_LEADERS = 3  # folds whose fractions are tried
_FRACTIONS = (1, 2, 3, 1 / 2, 3 / 2, 1 / 3, 2 / 3, 1 / 4, 3 / 4, 1 / 5, 2 / 5, 1 / 7, 2 / 7)
_FALSE_ALARM = 0.01
_MOSTLY = 0.7  # of the nights that should be faint, the share that must be


class Eclipses(NamedTuple):
    """A detached binary, and the noise that it leaves."""

    orbit: Orbit
    noise: RedNoise
    false_alarm_probability: float


class _Fold(NamedTuple):
    gain: float
    frequency: float
    boxes: tuple[Box, Box]


def find_eclipses(series: Series) -> Eclipses | None:
    scatter = coarse_scatter(series.flux)
    # Stated errors grow in an eclipse, and so cannot be the whole measure of what is faint.
    sigma = scatter * np.sqrt(np.clip(series.variance / median(series.variance), 0.5, 2.0))
    limit = np.maximum(_FAINT_SIGMA * sigma, _LEAST_DEPTH)
    faint, bright = series.flux < -limit, series.flux > limit
    if len(np.unique(series.night[faint])) < _FEWEST_NIGHTS:
        return None
    weight = series.night_share
    if weight[faint].sum() < _LOPSIDED * weight[bright].sum():
        return None
    # No single point may count for much more than the usual faint one.
    dimming = np.clip(-series.flux, -limit, 1.5 * median(-series.flux[faint]))
    dimming -= np.average(dimming, weights=weight)
    weighted, least_depth = weight * dimming, _PURITY * median(limit)

    @cache
    def folded(frequency: float) -> _Fold:
        return _folded(series.time, weighted, weight, frequency, least_depth)

    frequencies = _candidates(series, weighted)
    if not frequencies:
        return None
    best = _best_fold(folded, frequencies, series.span)
    chance = _false_alarm(series, faint, best.frequency, best.boxes)
    if chance > _FALSE_ALARM:
        return None
    related = [folded(multiple * best.frequency) for multiple in (0.5, 2.0)]
    orbit, noise = _likeliest(series, [best, *(f for f in related if f.gain > _NEARLY * best.gain)])
    due = orbit.dimming(series.time) > 1.5 * limit
    nights, seen = (len(np.unique(series.night[rows])) for rows in (due, due & faint))
    if seen < max(_MOSTLY * nights, _FEWEST_NIGHTS - 1) or orbit.share > _WIDEST:
        return None
    return Eclipses(orbit, noise, chance)


def _best_fold(folded: Callable[[float], _Fold], frequencies: list[float], span: float) -> _Fold:
    """Harmonics sum best at a multiple of the orbit's frequency, so fractions are folded too."""

    def sharpened(fold: _Fold) -> _Fold:
        step = fold.boxes[0].width / span
        return max(fold, *(folded(fold.frequency + n * step) for n in (-1, -0.5, 0.5, 1)))

    leaders = sorted(map(folded, frequencies))[-_LEADERS:]
    tried = [
        fraction * fold.frequency for fold in map(sharpened, leaders) for fraction in _FRACTIONS
    ]
    return sharpened(max(folded(f) for f in tried if f * span > FEWEST_CYCLES / 2))


def _candidates(series: Series, weighted: Floats) -> list[float]:
    spectrum = Periodogram.of(series.time, weighted, _HIGHEST).over_continuum()
    found: list[float] = []
    for count, summed in spectrum.harmonic_sums(_MOST_HARMONICS).items():
        for frequency, _ in summed.peaks(_PEAKS):
            is_new = all(abs(frequency - other) * series.span > 0.2 / count for other in found)
            if is_new and frequency * series.span > FEWEST_CYCLES:
                found.append(frequency)
    return [frequency / n for frequency in found for n in (1, 2)]


def _folded(
    time: Floats, weighted: Floats, weight: Floats, frequency: float, least_depth: float
) -> _Fold:
    """The two boxes that explain most of the `weighted` dimming at this frequency."""
    place = np.floor(time * frequency * _BINS).astype(np.int64) & (_BINS - 1)
    running = np.zeros((2, 1 + _BINS + _WIDTHS[-1]))
    for sums, values in zip(running, (weighted, weight), strict=True):
        sums[1 : 1 + _BINS] = np.bincount(place, values, _BINS)
    running[:, 1 + _BINS :] = running[:, 1 : 1 + _WIDTHS[-1]]
    running = running.cumsum(axis=1)
    signal, total = running.take(_BOX_ENDS, axis=1) - running[:, None, :_BINS]
    depth = np.maximum(signal, 0) / np.maximum(total, 1e-9)
    gain = depth * signal

    def best_of(gains: Floats) -> tuple[Box, int, int]:
        row, first = divmod(int(gains.argmax()), _BINS)
        width = int(_WIDTHS[row])
        phase = (first + width / 2) / _BINS
        return Box(phase, width / _BINS, depth[row, first], gain[row, first]), first, width

    box, first, width = best_of(gain * (depth >= least_depth))
    # The second box must leave half the first's width free, on either side of it.
    for gains, other in zip(gain, _WIDTHS.tolist(), strict=True):
        start, stop = first - width // 2 - other, first + 3 * width // 2 + 1
        gains[max(start, 0) : stop] = gains[: max(stop - _BINS, 0)] = gains[_BINS + start :] = 0
    second = best_of(gain)[0]
    return _Fold(box.gain + second.gain, frequency, (box, second))


def _false_alarm(series: Series, faint: Bools, frequency: float, boxes: tuple[Box, Box]) -> float:
    """The chance that faint nights which come at random fall together as well in some fold."""
    usual = float(np.average(faint, weights=series.night_share))
    logarithm = 0.0
    for box in boxes:
        inside = np.abs((series.time * frequency - box.phase + 0.5) % 1 - 0.5) < box.width / 2
        cells, faint_cells = (np.bincount(series.night, rows) for rows in (inside, inside & faint))
        seen, hits = np.count_nonzero(cells), np.count_nonzero(2 * faint_cells > cells)
        if hits > usual * seen:
            misses = seen - hits
            surprise = xlogy(hits, hits / seen / usual) + xlogy(misses, misses / seen / (1 - usual))
            # A box could have been at any phase, so it counts only if it pays for that.
            logarithm += max(surprise + math.log(box.width), 0.0)
    trials = TRIALS_PER_CYCLE * frequency * series.span / boxes[0].width
    return min(1.0, trials * math.exp(-logarithm))


def _likeliest(series: Series, folds: list[_Fold]) -> tuple[Orbit, RedNoise]:
    """Fit circular and eccentric orbits to each fold, and weigh them in one noise."""
    tries: list[tuple[float, Box, Box | None]] = []
    for _, frequency, (first, second) in folds:
        tries.append((frequency, first, None))
        if second.gain > _SECOND_BOX * first.gain:
            tries.append((frequency, first, second))
    # At first only points far from the eclipses can say what the noise is.
    calm = np.clip(series.flux, *np.array([-3, 3]) * coarse_scatter(series.flux))
    noise = RedNoise.fit(series, calm)
    orbits = [fit_orbit(series, noise, *guess) for guess in tries]
    for _ in range(2):
        best = max(orbits, key=lambda orbit: orbit.log_evidence)
        noise = RedNoise.fit(series, best.fit.residuals, noise)
        orbits = [orbit.refitted(series, noise) for orbit in orbits]
    return max(orbits, key=lambda orbit: orbit.log_evidence), noise
