"""Amplitude spectra of unevenly sampled series, by one FFT."""

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.fourier import fast_size, lowest_third
from tsardi.noise.patterns import seasons

OVERSAMPLING = 4  # frequencies across a peak, so that none loses more than 3 % of its height
_MAX_FFT = 2**20  # samples: bounds the time and the memory that a long season takes


def amplitude_spectrum(time: Floats, values: Floats, highest: float) -> tuple[float, Floats]:
    """The step in frequency, and ``|sum(values exp(2 pi i f time))|`` for f from 0 to `highest`.

    Times are in days and frequencies per day. Each value goes to the nearest point of an even grid
    with three points to the shortest cycle, so only the lowest third of its transform is used.
    """
    time = time - time[0]
    length = OVERSAMPLING * time[-1]
    size = fast_size(min(int(3 * highest * length) + 12, _MAX_FFT))
    grid = np.bincount(np.rint(time * (size / length)).astype(np.int64), values, size)
    amplitude = np.abs(lowest_third(grid.astype(np.float32)))
    # Evenly sampled data repeat their spectrum, and the lowest copy is the likeliest.
    amplitude *= 1 - np.arange(len(amplitude), dtype=np.float32) * (0.01 / len(amplitude))
    amplitude[:OVERSAMPLING] = 0  # less than one cycle
    return 1 / length, amplitude


def strongest_sine(
    time: Floats, flux: Floats, weight: Floats, highest: float
) -> tuple[float, float]:
    """The frequency of the strongest sine, and roughly its share of the variance."""
    flux = flux - np.average(flux, weights=weight)
    step, amplitude = amplitude_spectrum(time, weight * flux, highest)
    peak = int(np.argmax(amplitude))
    return peak * step, 2 * float(amplitude[peak]) ** 2 / (weight.sum() * (weight @ flux**2) or 1)


def strongest_frequency(time: Floats, flux: Floats, weight: Floats, highest: float) -> float:
    """The frequency of the strongest sine in the best-observed season; 0 if that is under a day."""
    rows = max(seasons(time), key=lambda rows: weight[rows].sum())
    if np.ptp(time[rows]) < 1:
        return 0.0
    return strongest_sine(time[rows], flux[rows], weight[rows], highest)[0]
