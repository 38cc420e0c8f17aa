"""Amplitude spectra of unevenly sampled series, by one FFT."""

import numpy as np
from scipy import fft

from tsardi.core.arrays import Floats
from tsardi.noise.patterns import seasons

OVERSAMPLING = 4
_MAX_FFT = 2**20


def amplitude_spectrum(time: Floats, values: Floats, highest: float) -> tuple[float, Floats]:
    """The step in frequency, and ``|sum(values exp(2 pi i f time))|`` from 0 up to `highest`."""
    time = time - time[0]
    length = OVERSAMPLING * time[-1]
    size = fft.next_fast_len(min(int(3 * highest * length) + 12, _MAX_FFT), real=True)
    grid = np.bincount(np.rint(time * (size / length)).astype(np.int64), values, size)
    amplitude = np.abs(fft.rfft(grid.astype(np.float32))[: size // 3])
    # Evenly sampled data repeat their spectrum, and the lowest copy is the likeliest.
    amplitude *= 1 - np.arange(len(amplitude), dtype=np.float32) * (0.01 / len(amplitude))
    amplitude[:OVERSAMPLING] = 0  # less than one cycle
    return 1 / length, amplitude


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
