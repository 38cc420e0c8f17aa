"""Amplitude spectra of unevenly sampled series, by one FFT."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tsardi.core.arrays import Floats, turns
from tsardi.noise.patterns import seasons

OVERSAMPLING = 4
_MAX_FFT = 2**20
_LANES = 4


def amplitude_spectrum(time: Floats, values: Floats, highest: float) -> tuple[float, Floats]:
    """The step in frequency, and ``|sum(values exp(2 pi i f time))|`` from 0 up to `highest`."""
    time = time - time[0]
    length = OVERSAMPLING * time[-1]
    size = min(int(3 * highest * length) + 12, _MAX_FFT)
    size = _LANES * fft.next_fast_len(-(-size // _LANES), real=True)
    grid = np.bincount(np.rint(time * (size / length)).astype(np.int64), values, size)
    amplitude = np.abs(_lowest_third(grid.astype(np.float32)))
    # Evenly sampled data repeat their spectrum, and the lowest copy is the likeliest.
    amplitude *= 1 - np.arange(len(amplitude), dtype=np.float32) * (0.01 / len(amplitude))
    amplitude[:OVERSAMPLING] = 0  # less than one cycle
    return 1 / length, amplitude


def _lowest_third(grid: NDArray[np.float32]) -> NDArray[np.complex64]:
    """``rfft(grid)[: len(grid) // 3]`` in half its time, as SciPy vectorises only across series."""
    twist, length = _twist(len(grid)), len(grid) // _LANES
    halves = fft.rfft(grid.reshape(-1, _LANES).T)
    wholes = np.hstack((halves, halves[:, (length - 1) // 2 : 0 : -1].conj()))
    total = np.zeros(len(twist), dtype=np.complex64)
    for whole in wholes[::-1]:
        total *= twist
        total[:length] += whole
        total[length:] += whole[: len(total) - length]
    return total


@lru_cache(maxsize=8)
def _twist(size: int) -> NDArray[np.complex64]:
    return turns(np.arange(size // 3) / -size).astype(np.complex64)


def strongest_sine(
    time: Floats, flux: Floats, weight: Floats, highest: float
) -> tuple[float, float]:
    """Its frequency, and about the share of the variance that it holds."""
    flux = flux - np.average(flux, weights=weight)
    step, amplitude = amplitude_spectrum(time, weight * flux, highest)
    peak = int(np.argmax(amplitude))
    return peak * step, 2 * float(amplitude[peak]) ** 2 / (weight.sum() * (weight @ flux**2) or 1)


def strongest_frequency(time: Floats, flux: Floats, weight: Floats, highest: float) -> float:
    """That of the fullest season's strongest sine; 0 if it spans less than a day."""
    rows = max(seasons(time), key=lambda rows: weight[rows].sum())
    if np.ptp(time[rows]) < 1:
        return 0.0
    return strongest_sine(time[rows], flux[rows], weight[rows], highest)[0]
