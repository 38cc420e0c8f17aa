"""A smooth variation as a Fourier series."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from tsardi.core.arrays import Floats, turns
from tsardi.variability.least_squares import Fit, fit_shape
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import CELL, Series

Complexes = NDArray[np.complex128]

_HARMONICS_TRIED = (6, 20)  # the larger only if the smaller is not enough
_CELLS_PER_HARMONIC = 10
_HARMONIC_COST = 8.0  # in chi-square; noise gains 2


class Wave(NamedTuple):
    """``flux = real(sum(amounts[k - 1] exp(2 pi i k frequency time)))``, for harmonics k from 1."""

    fit: Fit

    @property
    def frequency(self) -> float:
        return float(self.fit.values[0])

    @property
    def amounts(self) -> Complexes:
        cosines, sines = self.fit.values[1:].reshape(2, -1)
        return np.asarray(cosines - 1j * sines)

    @property
    def amount_errors(self) -> Floats:
        """Of the real or the imaginary part of each amount."""
        return np.asarray(np.sqrt(np.mean(self.fit.errors[1:].reshape(2, -1) ** 2, axis=0)))

    def at(self, time: Floats) -> Floats:
        return (self.amounts @ _harmonics(time, self.frequency, len(self.amounts))).real

    def slope(self, time: Floats) -> Floats:
        """The change in flux for each radian of phase."""
        order = np.arange(1, len(self.amounts) + 1)
        return -((order * self.amounts) @ _harmonics(time, self.frequency, len(order))).imag


def fit_wave(
    series: Series, noise: RedNoise, frequency: float, harmonics: int, steps: int = 4
) -> Wave:
    """The frequency is refined within its peak."""
    order = np.arange(1, harmonics + 1)

    @lru_cache(maxsize=1)  # The first step fits the amounts, and leaves the frequency as it is.
    def sines(frequency: float) -> Floats:
        waves = _harmonics(series.time, frequency, harmonics)
        return np.concatenate((waves.real, waves.imag))

    def shape(values: Floats) -> tuple[Floats, Floats]:
        terms, amounts = sines(float(values[0])), values[1:]
        turned = np.concatenate((order * amounts[harmonics:], -order * amounts[:harmonics]))
        slope = series.time * (2 * np.pi * turned @ terms)
        return amounts @ terms, np.concatenate((slope[None], terms))

    start = np.concatenate(([frequency], np.zeros(2 * harmonics)))
    # Loose priors, which keep the series from running wild at phases that were never seen.
    reach = 3 * float(np.std(series.flux)) / np.maximum(order - 1, 1)
    widths = np.concatenate(([0.5 / series.span], reach, reach))
    return Wave(fit_shape(series, noise, shape, start, (start, widths), steps))


def harmonics_needed(series: Series, noise: RedNoise, frequency: float) -> int:
    """The number of harmonics past which more do not pay for themselves."""
    allowed = max(1, min(len(series.time) // _CELLS_PER_HARMONIC, int(0.5 / (CELL * frequency))))
    for most in _HARMONICS_TRIED:
        count = min(most, allowed)
        waves = _harmonics(series.time, frequency, count)
        pairs = np.stack((waves.real, waves.imag), axis=1).reshape(2 * count, -1)
        design = np.vstack((np.ones(len(series.time)), pairs))
        solved = noise.solve(design)
        normal = solved @ design.T
        lower = np.linalg.cholesky(normal + 1e-6 * normal.diagonal().max() * np.eye(len(normal)))
        gains = solve_triangular(lower, solved @ series.flux, lower=True)[1:] ** 2
        needed = 1 + int(np.argmax(np.cumsum(gains[::2] + gains[1::2] - _HARMONIC_COST)))
        if needed < most - 1:
            break
    return needed


def _harmonics(time: Floats, frequency: float, count: int) -> Complexes:
    waves = np.empty((count, len(time)), dtype=np.complex128)
    waves[0] = turns(frequency * time)
    for row in range(1, count):
        np.multiply(waves[row - 1], waves[0], out=waves[row])
    return waves
