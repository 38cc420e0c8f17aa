"""The star's own wave: the odds that rotation or pulsation made the dip, against an eclipse."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, voigt_profile

from tsardi.core.arrays import Floats, turns
from tsardi.noise.waves import Wave
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.shape_fit import tempering
from tsardi.vetting.systematics import Pattern

# The frequencies of the Fourier series, over the signal's.
_HARMONICS = np.array([0.5, 1.5, *range(1, 11)])


class _Spectrum(NamedTuple):
    """A kind of wave. Its overtones fall off as their order to the power `fall`."""

    fundamental: float
    fall: float
    share: float


_SPECTRA = (
    _Spectrum(1, 3.5, 0.4),  # nearly a sine, as spots make
    _Spectrum(1, 2.0, 0.2),  # with sharper features, as a pulsation has
    _Spectrum(0.5, 2.0, 0.1),  # The search took two unequal troughs for one.
    _Spectrum(2, 2.0, 0.1),  # It found only one trough in every two to five.
    _Spectrum(3, 2.0, 0.05),
    _Spectrum(4, 2.0, 0.05),
    _Spectrum(5, 2.0, 0.05),
    _Spectrum(1, 0.5, 0.001),  # a fold that is bumpy all round
)
# The amplitudes that are tried, over the dip's depth.
_AMPLITUDES = np.geomspace(0.03, 3, 5)
# Variable stars far outnumber eclipsing ones.
_WAVES_PER_ECLIPSE = 20.0
# This share of eclipses comes with a wave, from tides, reflection, or spots in step with them.
_ECLIPSES_WITH_WAVES = 0.2
# A wave explains the signal only as far as it beats no signal at all by these odds.
_SEEN_WAVE = 100.0
# A secondary eclipse, or a difference of odd and even depths, of so many sigma is fitted too.
_OWN_SIGMA = 3.0

# In our estimate, a wave leaves a detail that passes for a dip about as often as a star has an
# eclipse within one unit of ln(period).
_DETAILS_PER_ECLIPSE = 1.0
# Tides keep some orbits in step with their star's spin, so no match gives greater odds than these.
_SUREST_STEP = 100.0
# The dip's frequency over the wave's, at which it is in step.
_RATIOS = np.array([1 / 6, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1, 2, 3])
# Over all the data, the error of a steady wave's frequency adds up to this many of its cycles.
_STEP_DRIFT = 0.2
# Above this amplitude a wave is a pulsation, which may have sharp features and change with time.
_PULSATION = 0.05
# Its changes leave side peaks, which are off by this share of the frequency.
_SIDE_PEAKS = 0.02
# These are the odds against an eclipse for a dip at a side peak.
_SIDE_PEAK_ODDS = 10.0
# The model cannot wholly remove a wave of this amplitude that is faster than a day.
_HUGE_WAVE = 0.12
# What is left passes for dips at any period, at these odds against an eclipse.
_LEFTOVERS = 10.0
# Such dips have no more sigma than this.
_LEFTOVER_SIGMA = 12.0
# No feature of a wave is deeper than this many of its amplitudes.
_DEEPEST_FEATURE = 1.5


def wave_patterns(signal: Measurements) -> list[Pattern]:
    # Each season and camera lists the same wave again, so only the likeliest counts.
    parts = sorted(part_of_wave(signal, wave) for wave in signal.waves)
    return [smooth_wave(signal), *parts[-1:]]


def smooth_wave(signal: Measurements) -> Pattern:
    """A Fourier series with falling overtones, against a dip that may have such a wave too."""
    data, shape = signal.data, signal.shape
    waves = turns(np.outer(_HARMONICS / shape.period, data.time - shape.transit_time))
    dips = np.array(list(_dips(signal)))
    white = data.whiten(np.vstack((waves.real, waves.imag, dips))) * shape.depth
    scale = tempering(signal.sigma**2, 1.0)
    gram, pull = white @ white.T / scale, white @ data.whitened / scale

    def ln_evidence(sizes: Floats) -> Floats:
        """For each model, whose row of `sizes` gives the Gaussian prior of each term."""
        normal = sizes[:, :, None] * gram * sizes[:, None, :] + np.eye(len(gram))
        solved = np.linalg.solve(normal, (sizes * pull)[..., None])[..., 0]
        return np.asarray(np.sum(solved * sizes * pull, axis=1) - np.linalg.slogdet(normal)[1]) / 2

    sizes, ln_shares = _wave_sizes()
    sizes = np.vstack((sizes, np.zeros(sizes.shape[1])))
    alone, with_dip = (
        ln_evidence(np.pad(sizes, ((0, 0), (0, len(dips))), constant_values=size))
        for size in (0, 1)
    )
    wave = np.logaddexp.reduce(alone[:-1] + ln_shares)
    wave -= np.logaddexp(0, math.log(_SEEN_WAVE) - wave)
    both = np.logaddexp.reduce(with_dip[:-1] + ln_shares) + math.log(_ECLIPSES_WITH_WAVES)
    # The dip's epoch, period and duration were fitted too, each to about a duration / its sigma.
    sigma, duty = max(signal.sigma / math.sqrt(scale), 1), shape.duration / shape.period
    eclipse = np.logaddexp(with_dip[-1], both) + math.log(duty / sigma * min(3 * duty, 1) / sigma)
    reason = f"a smooth wave fits it better than an eclipse that lasts {duty:.0%} of the period"
    return Pattern(math.log(_WAVES_PER_ECLIPSE) + float(wave - eclipse), reason)


def _dips(signal: Measurements) -> Iterator[Floats]:
    yield signal.template
    if signal.phases.likeliest.depth.sigma > _OWN_SIGMA:
        yield signal.phases.likeliest.shape.template(signal.data)
    odd, even = signal.odd_and_even
    if abs(odd.minus(even).sigma) > _OWN_SIGMA:
        yield signal.template * (signal.shape.ephemeris.cycle(signal.data.time) % 2)


@cache
def _wave_sizes() -> tuple[Floats, Floats]:
    """For each spectrum and amplitude: the expected size of each cosine and sine, and ln(share)."""
    sizes, shares = [], []
    for fundamental, fall, share in _SPECTRA:
        order = _HARMONICS / fundamental
        spectrum = np.tile(np.where(order % 1 == 0, order**-fall, 0), 2)
        sizes += [amplitude * spectrum for amplitude in _AMPLITUDES]
        shares += [share / len(_AMPLITUDES)] * len(_AMPLITUDES)
    return np.array(sizes), np.log(shares)


def part_of_wave(signal: Measurements, wave: Wave) -> Pattern:
    """The noise model took a wave out, and the dip is a detail that it left behind."""
    shape, pulsates = signal.shape, _above(wave.amplitude, _PULSATION, 4)
    off = 1 / (shape.period * _RATIOS) - wave.frequency
    beside = _SIDE_PEAK_ODDS * pulsates * np.exp(-0.5 * (off / (_SIDE_PEAKS * wave.frequency)) ** 2)
    in_step = _in_step(off, wave, signal.span) + beside * (_RATIOS >= 0.5)
    # A wave's features fade with their sharpness: quickly for spots, slowly for a pulsation.
    deepest, width = _DEEPEST_FEATURE * wave.amplitude, min(4 * shape.duration * wave.frequency, 1)
    expected = deepest * width ** (2.5 - 1.5 * pulsates)
    odds = in_step.max() * _above(expected, shape.depth, 6)

    is_huge = _above(wave.amplitude, _HUGE_WAVE, 8) * _above(wave.frequency, 1.0, 8)
    is_weak = _above(_LEFTOVER_SIGMA, signal.depths.mean().sigma, 8)
    leftovers = _LEFTOVERS * is_huge * is_weak * _above(deepest, shape.depth, 6)
    variation = f"the star's variation of {2 * wave.amplitude:.2%} every {1 / wave.frequency:.4g} d"
    reason = "it keeps step with" if odds > leftovers else "it is a remnant of"
    return Pattern(math.log(odds + leftovers + 1e-300), f"{reason} {variation}")


def _in_step(off: Floats, wave: Wave, span: float) -> Floats:
    """The odds against an eclipse for a dip that is `off` the wave's frequency, at each ratio.

    A detail of the wave lies within its spectral line, while an orbit may have any period. Spots
    that lose their phase widen the line, but their details then last for only a part of the data.
    """
    line = voigt_profile(off, _STEP_DRIFT / span, 1 / (math.tau * wave.lifetime))
    lasting = exprel(-span / wave.lifetime)  # the mean of exp(-time / lifetime) over the data
    simplicity = np.minimum(_RATIOS, 1 / _RATIOS)
    odds = _DETAILS_PER_ECLIPSE * simplicity * lasting * wave.frequency * line
    return np.asarray(odds / (1 + odds / _SUREST_STEP))


def _above(value: float, limit: float, sharpness: int) -> float:
    """A smooth step from 0 to 1 as the value passes the limit, so that no verdict has a cliff."""
    return 1 / (1 + (limit / value) ** sharpness)
