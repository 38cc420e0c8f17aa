"""Fit large periodic variability of any shape (RR Lyrae, steady spots), which drowns a transit.

A wave counts only if it lowers the *median* scatter. One fitted to transits or eclipses does not,
since most points lie outside them.
"""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, median, robust_scatter
from tsardi.noise.patterns import seasons
from tsardi.noise.spectrum import strongest_sine

_HIGHEST_FREQUENCY = 40.0  # per day: faster pulsations are small, and are left to `modes`
_MAX_WAVES = 3  # in a season: enough for a double-mode pulsator and its beat
_MAX_HARMONICS = 12  # enough for the steep rise of an RR Lyrae star
_FEWEST_POINTS = 100  # in a season: four for each term of the longest series
# Nothing holds a series down where the points are ignored. We stop adding harmonics when its range
# at all the points is this many times its range at the fitted ones.
_WIDEST_UNSEEN = 1.25
_LEAST_SHARE = 0.15  # of the variance: if the strongest sine holds less, no wave dominates
_LEFT_BY_WAVE = 0.9  # A wave must bring the robust scatter down to this share of what it was.
_LEFT_BY_HARMONIC = 0.98  # So must each further harmonic, to this share.


class Wave(NamedTuple):
    """A periodic variation: cycles a day, and half its range as a share of the flux.

    It keeps its phase for `lifetime` days.
    """

    frequency: float
    amplitude: float
    lifetime: float = math.inf


def fit_waves(time: Floats, flux: Floats, variance: Floats) -> tuple[Floats, list[Wave]]:
    """The sum of each season's waves, about 0, and a list of them; none for a steady star.

    Points of infinite variance are ignored.
    """
    total, found = np.zeros(len(time)), []
    for rows in seasons(time):
        if np.isfinite(variance[rows]).sum() < _FEWEST_POINTS or np.ptp(time[rows]) < 1:
            continue
        for _ in range(_MAX_WAVES):
            left = flux[rows] - total[rows]
            fitted = _strongest_wave(
                time[rows] - time[rows][0], left - median(left), variance[rows]
            )
            if fitted is None:
                break
            wave, frequency = fitted
            total[rows] += wave
            found.append(Wave(float(frequency), float(np.ptp(np.quantile(wave, [0.01, 0.99]))) / 2))
    return total, found


def _strongest_wave(time: Floats, flux: Floats, variance: Floats) -> tuple[Floats, float] | None:
    """The wave at each time, and its frequency; None if no wave lowers the scatter enough."""
    used, weight = np.isfinite(variance), 1 / variance
    scatter = robust_scatter(flux[used])
    if _LEFT_BY_WAVE * scatter <= np.sqrt(median(variance[used])):
        return None
    clipped = np.clip(flux, -3 * scatter, 3 * scatter)
    frequency, share = strongest_sine(time, clipped, weight, _HIGHEST_FREQUENCY)
    if share < _LEAST_SHARE:
        return None
    best, wave = None, np.zeros(len(time))
    for harmonics in range(1, _MAX_HARMONICS + 1):
        for _ in range(2):  # The second fit gives little weight to points far from the first.
            robust_weight = weight / np.maximum(((flux - wave) / (2 * scatter)) ** 2, 1)
            wave, frequency = _fit_harmonics(time, flux, robust_weight, frequency, harmonics)
        left = robust_scatter((flux - wave)[used])
        if not 0 < left < (_LEFT_BY_WAVE if best is None else _LEFT_BY_HARMONIC) * scatter:
            break
        if np.ptp(wave) > _WIDEST_UNSEEN * np.ptp(wave[used]):
            break
        best, scatter = (wave, abs(frequency)), left
    return best


def _fit_harmonics(
    time: Floats, flux: Floats, weight: Floats, frequency: float, harmonics: int
) -> tuple[Floats, float]:
    """Fit ``c + sum(a_k cos(2 pi k f t) + b_k sin(2 pi k f t))``, for k from 1 to `harmonics`.

    Returns the series at each time, and the frequency f after one Gauss-Newton step.
    """
    time = time - time[-1] / 2
    order = np.arange(1, harmonics + 1)[:, None]
    turns = np.cumprod(np.tile(np.exp(2j * np.pi * frequency * time), (harmonics, 1)), axis=0)
    design = np.vstack((turns.real, turns.imag, np.ones(len(time))))
    coefficients = _least_squares(design, flux, weight)
    series = (coefficients[:harmonics] - 1j * coefficients[harmonics:-1]) @ (order * turns)
    design = np.vstack((design, -2 * np.pi * time * series.imag))
    coefficients = _least_squares(design, flux, weight)
    return coefficients @ design, frequency + coefficients[-1]


def _least_squares(design: Floats, flux: Floats, weight: Floats) -> Floats:
    weighted = design * weight
    return np.asarray(np.linalg.lstsq(weighted @ design.T, weighted @ flux, rcond=1e-10)[0])
