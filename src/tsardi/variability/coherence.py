"""How well a wave keeps time, and so how well its period is known.

A fit's own error holds only for a clock. Spots come and go, so their phase wanders, and their power
is spread over a band of frequencies in which the highest peak may lie anywhere.
"""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.variability.periodogram import OVERSAMPLING, Periodogram
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import Series
from tsardi.variability.wave import Wave

_MOST_STRETCHES = 12  # each must still measure a phase
_FEWEST_STRETCHES = 3  # a straight line goes through any two phases
_CELLS_PER_STRETCH = 25
# How far the phase may wander over the whole span, in radians. A clock, at 0, has half the prior.
_WANDERS = np.concatenate(([0.0], np.geomspace(0.01, 10, 16)))
_WANDER_PRIOR = np.concatenate(([0.5], np.full(16, 0.5 / 16)))
_SPOT_DRIFT = 0.4  # radians over the span, which spots may drift without a sign of it
_INCOHERENT = 0.4  # a wave whose stretches differ by this share of it is measured as a band
_BAND = 0.3  # of the frequency, to either side
_WIDEST_BAND = 0.2  # cycles a day, which keeps it well clear of the daily aliases
_BAND_POINTS = 120
_BAND_HEIGHTS = np.geomspace(2, 2000, 5)  # over the continuum


class Stretches(NamedTuple):
    """The wave in successive parts of the data: its size over the mean, and its lead in radians."""

    time: Floats
    size: Floats
    size_err: Floats
    lead: Floats
    lead_err: Floats

    @property
    def change(self) -> float:
        """The scatter of the sizes that noise does not account for."""
        return _excess(self.size, self.size_err)

    @property
    def is_incoherent(self) -> bool:
        return math.hypot(self.change, _excess(self.lead, self.lead_err)) > _INCOHERENT


def stretches(series: Series, noise: RedNoise, wave: Wave) -> Stretches:
    """Measure the wave again in a few stretches that hold equal numbers of cells."""
    cells, cycles = len(series.time), series.span * wave.frequency
    count = int(min(cells / _CELLS_PER_STRETCH, cycles / 2, _MOST_STRETCHES))
    count = max(count, _FEWEST_STRETCHES)
    starts = np.arange(count) * cells // count
    design = wave.fit.scale * np.vstack((wave.fit.curve, wave.slope(series.time)))
    solved = noise.solve(design)
    weight = np.maximum(np.add.reduceat(solved * design, starts, axis=1), 1e-6)
    growth, shift = np.add.reduceat(solved * wave.fit.residuals, starts, axis=1) / weight
    size = np.hypot(1 + growth, shift)
    lead = np.unwrap(np.arctan2(shift, 1 + growth))
    time = np.add.reduceat(series.time, starts) / np.diff(starts, append=cells)
    return Stretches(time, size, weight[0] ** -0.5, lead, weight[1] ** -0.5)


def mean_frequency(
    series: Series, wave: Wave, parts: Stretches, *, is_steady: bool
) -> tuple[float, float]:
    """The wave's frequency and its error."""
    # A steady drift of phase cannot be seen, but spots that change in size change as much in
    # phase. A straight line changes by sqrt(12) times its scatter.
    radians = math.hypot(_wander(parts, series.span), math.sqrt(12) * parts.change)
    radians = radians if is_steady else math.hypot(radians, _SPOT_DRIFT)
    error = math.hypot(wave.fit.errors[0], radians / (2 * np.pi * series.span))
    if not parts.is_incoherent:
        return wave.frequency, error
    frequency, band_error = _middle_of_band(series, wave.frequency)
    return frequency, max(error, band_error)


def _excess(values: Floats, errors: Floats) -> float:
    """The true scatter of noisy values; 0 unless it is significant."""
    weight = errors**-2.0
    misfit = weight @ (values - np.average(values, weights=weight)) ** 2
    freedom = len(values) - 1
    is_seen = misfit > freedom + 3 * math.sqrt(2 * freedom)
    return math.sqrt((misfit - freedom) / weight.sum()) if is_seen else 0.0


def _wander(parts: Stretches, span: float) -> float:
    """How far a random walk of the phase tilts a straight line through it, in radians."""
    time = (parts.time - parts.time[0]) / span
    walks = np.multiply.outer(_WANDERS**2, np.minimum.outer(time, time))
    # Only the bends count, as the level and the slope were fitted.
    bends = np.linalg.svd(np.vstack((np.ones(len(time)), time)))[2][2:]
    covariance, seen = bends @ (np.diag(parts.lead_err**2) + walks) @ bends.T, bends @ parts.lead
    misfit = np.linalg.solve(covariance, seen[:, None])[..., 0] @ seen
    misfit += np.linalg.slogdet(covariance)[1]
    chance = _WANDER_PRIOR * np.exp((misfit.min() - misfit) / 2)
    return math.sqrt(6 / 5) * float(chance @ _WANDERS / chance.sum())


def _middle_of_band(series: Series, peak: float) -> tuple[float, float]:
    """The mean and the error of the centre of a broad line, by Whittle's likelihood."""
    # From the ground, the spectrum is mirrored about every half cycle a day.
    mirror = abs(peak - round(2 * peak) / 2) if series.is_from_ground else math.inf
    reach = max(min(_BAND * peak, _WIDEST_BAND, mirror), 2 / series.span)
    weight = series.night_share / series.variance
    weighted = weight * (series.flux - np.average(series.flux, weights=weight))
    step, power = Periodogram.of(series.time, weighted, 1.1 * (peak + reach))
    first, last = max(int((peak - reach) / step), 1), min(int((peak + reach) / step), len(power))
    merged = max((last - first) // _BAND_POINTS, 1)
    places = np.arange(first, last - (last - first) % merged).reshape(-1, merged)
    frequency, seen = step * places.mean(axis=1), power[places].mean(axis=1) / power[places].mean()
    finest = max(0.5 / series.span, merged * step)
    offsets = np.geomspace(finest / 4, reach / 2, 16)
    centres = peak + np.concatenate((-offsets[::-1], [0], offsets))
    widths = np.geomspace(finest, max(reach / 2, 2 * finest), 7)
    distance = (frequency - centres[:, None]) / widths[:, None, None]
    expected = 1 + np.multiply.outer(_BAND_HEIGHTS, (1 + distance**2) ** -2).astype(np.float32)
    misfit = np.log(expected).mean(axis=-1) + np.log((seen / expected).mean(axis=-1))
    # Gaps of more than a few cycles leave fewer independent frequencies than the span would.
    covered = np.minimum(np.diff(series.time), max(5 / peak, 20.0)).sum() / series.span
    misfit *= covered * places.size / OVERSAMPLING
    chance = np.exp(misfit.min() - misfit).sum(axis=(0, 1)) * np.gradient(centres)
    centre = float(np.average(centres, weights=chance))
    return centre, math.sqrt(np.average((centres - centre) ** 2, weights=chance))
