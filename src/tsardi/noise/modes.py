"""Fit pulsation modes: sines that stand out in the spectrum of the whitened flux.

The harmonics of a transit stand out too, and must not be subtracted. Two things give them away. A
mode is there in every cycle, but a harmonic only during the transits. And the sum of the modes is
about symmetric, but the harmonics add up to dips. The same tests spare periodic brightenings.
"""

import numpy as np

from tsardi.core.arrays import Floats, median
from tsardi.noise import kalman
from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters, Whitened
from tsardi.noise.patterns import seasons
from tsardi.noise.spectrum import OVERSAMPLING, amplitude_spectrum
from tsardi.noise.waves import Wave

_HIGHEST_FREQUENCY = 60.0  # per day: anything faster averages out within a transit
_CALM_FREQUENCY = 25.0  # per day: the same for a calm star, whose modes can only be weak
_CYCLES_PER_CELL = 0.2  # Averaging over such a cell costs the fastest mode 6 % of its amplitude.
CALM_CELL = _CYCLES_PER_CELL / _CALM_FREQUENCY  # days
_MAX_MODES = 40  # in a season, to bound the time that a rich pulsator takes
_MAX_REFUSALS = 3  # After this many unsteady peaks, the rest are likely harmonics too.
_FEWEST_CELLS = 100  # in a season: fewer give no useful spectrum
_LEAST_RATIO = 5.0  # times the spectrum's local median: noise passes it at one frequency in 2 ** 25
_LEVEL_WIDTH = 100  # independent frequencies, over which that median is taken
_CLIP = 3.0  # sigma: keeps flares and eclipses from filling the spectrum
_SHORTEST_STRETCH = 0.15  # days: long enough to hold a whole transit
_LEAST_STEADINESS = 0.5  # halfway between a transit's harmonic (0) and a mode (1)
_EVENT_SKEWNESS = 1.0  # A sum of sines that is more skewed is a train of dips or brightenings.


def mode_cell(hyperparameters: Hyperparameters) -> float:
    """The days over which points may be averaged before modes are sought."""
    return _CYCLES_PER_CELL / _highest_frequency(hyperparameters)


def _highest_frequency(hyperparameters: Hyperparameters) -> float:
    return _HIGHEST_FREQUENCY if hyperparameters.is_strong else _CALM_FREQUENCY


def fit_modes(
    time: Floats, whitened: Whitened, hyperparameters: Hyperparameters
) -> tuple[Floats, list[Wave]]:
    """The sum of each season's modes at these times, and a list of them, in white sigma."""
    total, cells = np.zeros(len(time)), whitened.cells
    found: list[Wave] = []
    highest = _highest_frequency(hyperparameters)
    cells = cells._replace(series=cells.series[:1] - whitened.coefficients @ cells.series[1:])
    for rows, own in zip(seasons(time), seasons(cells.time), strict=False):
        season = Cells._make(values[..., own] for values in cells)
        if len(season.time) < _FEWEST_CELLS or np.ptp(season.time) < 1:
            continue
        centre = season.time.mean()
        frequencies, coefficients = _season_modes(
            season._replace(time=season.time - centre), hyperparameters, highest
        )
        total[rows] = coefficients @ _sines(time[rows] - centre, frequencies)
        found += map(Wave, frequencies.tolist(), np.hypot(*coefficients.reshape(2, -1)).tolist())
    return total, found


def _season_modes(
    cells: Cells, hyperparameters: Hyperparameters, highest: float
) -> tuple[Floats, Floats]:
    """Prewhitening: fit the highest peak, subtract it, and look again.

    Returns the frequencies, and the coefficients of all their cosines and then all their sines.
    """
    noise, time = hyperparameters.factor(cells), cells.time
    flux = residuals = kalman.whiten(noise, cells.series)[0]
    frequencies, coefficients = np.empty(0), np.empty(0)
    tried: list[float] = []
    while len(frequencies) < _MAX_MODES and len(tried) - len(frequencies) < _MAX_REFUSALS:
        limit = _CLIP * max(1.5 * median(np.abs(residuals)), 1)
        solved = kalman.solve_whitened(noise, np.clip(residuals, -limit, limit))
        if not (frequency := _highest_peak(time, solved, highest, tried)):
            break
        tried.append(frequency)
        if _steadiness(time, solved, frequency) > _LEAST_STEADINESS:
            frequencies = np.append(frequencies, frequency)
            frequencies, coefficients, residuals = _fit_sines(time, noise, flux, frequencies)
            if _is_train_of_events(coefficients @ _sines(time, frequencies)):
                return np.empty(0), np.empty(0)
    if len(frequencies):
        frequencies, coefficients, _ = _fit_sines(time, noise, flux, frequencies)
    return frequencies, coefficients


def _highest_peak(time: Floats, solved: Floats, highest: float, tried: list[float]) -> float:
    """The frequency of the highest peak that stands clear of its surroundings, or else 0."""
    step, amplitude = amplitude_spectrum(time, solved, highest)
    width = min(_LEVEL_WIDTH * OVERSAMPLING, len(amplitude))
    blocks = amplitude[: len(amplitude) // width * width].reshape(-1, width)
    sample = blocks[:, OVERSAMPLING // 2 :: OVERSAMPLING]
    level = np.partition(sample, sample.shape[1] // 2, axis=1)[:, sample.shape[1] // 2]
    # Each block takes its neighbours' level if that is higher. Otherwise a steep continuum would
    # look like a peak at the edge of the block.
    level = np.maximum(level, np.maximum(np.append(level[1:], 0), np.append(0, level[:-1])))
    for frequency in tried:
        middle = round(frequency / step)
        amplitude[max(middle - OVERSAMPLING, 0) : middle + OVERSAMPLING + 1] = 0
    heights = blocks.max(axis=1)
    heights[heights <= _LEAST_RATIO * level] = 0
    block = int(np.argmax(heights))
    return (block * width + int(np.argmax(blocks[block]))) * step if heights[block] else 0.0


def _steadiness(time: Floats, solved: Floats, frequency: float) -> float:
    """The sine's median amplitude in short stretches of whole cycles, over its mean amplitude.

    It is near 1 for a mode, and near 0 for a harmonic of a transit, which most stretches lack.
    """
    cycles = np.ceil(_SHORTEST_STRETCH * frequency)
    stretch = np.floor(time * frequency / cycles)
    starts = np.flatnonzero(np.diff(stretch, prepend=np.nan))
    parts = np.add.reduceat(solved * np.exp(2j * np.pi * frequency * time), starts)
    size = np.diff(starts, append=len(time))
    along = (parts / parts.sum()).real * len(time) / size
    return median(np.repeat(along, size))


def _is_train_of_events(modes: Floats) -> bool:
    square = modes * modes
    return bool(abs(np.mean(square * modes)) > _EVENT_SKEWNESS * square.mean() ** 1.5)


def _sines(time: Floats, frequencies: Floats) -> Floats:
    angle = np.outer(2 * np.pi * frequencies, time)
    return np.vstack((np.cos(angle), np.sin(angle)))


def _fit_sines(
    time: Floats, noise: kalman.Filter, flux: Floats, frequencies: Floats
) -> tuple[Floats, Floats, Floats]:
    """Improve the frequencies by one Gauss-Newton step. `flux` is whitened.

    Returns the new frequencies, the coefficients, and the whitened residuals.
    """
    sines = _sines(time, frequencies)
    design = kalman.whiten(noise, sines)
    cosine, sine = _least_squares(design, flux).reshape(2, -1, 1)
    slopes = 2 * np.pi * time * (sine * sines[: len(sine)] - cosine * sines[len(sine) :])
    design = np.vstack((design, kalman.whiten(noise, slopes)))
    coefficients = _least_squares(design, flux)
    reach = 0.25 / np.ptp(time)  # a quarter of a peak's width, within which the step is linear
    shifts = np.clip(coefficients[len(sines) :], -reach, reach)
    return frequencies + shifts, coefficients[: len(sines)], flux - coefficients @ design


def _least_squares(design: Floats, flux: Floats) -> Floats:
    normal = design @ design.T
    normal += np.diag(1e-6 * np.diag(normal) + 1e-12)
    return np.asarray(np.linalg.solve(normal, design @ flux), dtype=np.float64)
