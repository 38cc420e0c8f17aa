"""The star's own wave: the odds that rotation or pulsation made the dip, against an eclipse."""

import math
from collections.abc import Iterator

import numpy as np

from tsardi.core.arrays import Floats, turns
from tsardi.noise.waves import Wave
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.shape_fit import tempering
from tsardi.vetting.systematics import Pattern

_HARMONICS = np.array([0.5, 1.5, *range(1, 11)])  # of the signal's frequency
# A wave's fundamental among those, the power of the order by which its overtones fall, and its
# share of waves. The last is a fold that is bumpy all round.
_SPECTRA = (
    (1, 3.5, 0.4),
    (1, 2.0, 0.2),
    (0.5, 2.0, 0.1),
    (2, 2.0, 0.1),
    (3, 2.0, 0.05),
    (4, 2.0, 0.05),
    (5, 2.0, 0.05),
    (1, 0.5, 0.001),
)
_AMPLITUDES = np.geomspace(0.03, 3, 5)  # over the dip's depth
_WAVES_PER_ECLIPSE = 20.0  # Variable stars far outnumber eclipsing ones.
_ECLIPSES_WITH_WAVES = 0.2  # by tides, reflection, or spots that turn with the orbit
_SEEN_WAVE = 100.0  # A wave counts as far as it beats no signal at all by these odds.
_OWN_SIGMA = 3.0  # A secondary, or a difference by turns, this strong gets a term of its own.

_IN_STEP = 100.0  # Few orbits would keep step with the wave by chance.
_RATIOS = np.array([1 / 6, 1 / 5, 1 / 4, 1 / 3, 1 / 2, 1, 2, 3])  # of the dip's frequency to its
_STEP_DRIFT = 0.2  # cycles, over all the data
_PULSATION = 0.05  # Larger waves may have sharp features, and change from cycle to cycle.
_SIDE_PEAKS = 0.02  # That leaves side peaks this far off in frequency.
# What the model leaves of a wave that is this large and faster than a day passes for dips at any
# period, at these odds, though not for any that stand this many sigma above the other phases.
_HUGE_WAVE, _LEFTOVERS, _LEFTOVER_SIGMA = 0.12, 10.0, 12.0


def wave_patterns(signal: Measurements) -> list[Pattern]:
    return [smooth_wave(signal), *(part_of_wave(signal, wave) for wave in signal.waves[:1])]


def smooth_wave(signal: Measurements) -> Pattern:
    """A Fourier series with falling overtones, against a dip that may have such a wave too."""
    data, shape = signal.data, signal.shape
    waves = turns(np.outer(_HARMONICS / shape.period, data.time - shape.transit_time))
    dips = np.array(list(_dips(signal)))
    white = data.whiten(np.vstack((waves.real, waves.imag, dips))) * shape.depth
    scale = tempering(signal.sigma**2, 1.0)
    gram, pull = white @ white.T / scale, white @ data.whitened / scale

    def ln_evidence(sizes: Floats) -> Floats:
        """Of a sum of the rows, each with a Gaussian prior of this size; a row for each model."""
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
    shape, frequencies = signal.shape, wave.frequency * _RATIOS
    off = np.abs(1 / shape.period - frequencies)
    pulsates = 1 / (1 + (_PULSATION / wave.amplitude) ** 4)
    in_step = np.exp(-0.5 * (off * signal.span / _STEP_DRIFT) ** 2)
    beside = 0.1 * pulsates * np.exp(-0.5 * (off / (_SIDE_PEAKS * frequencies)) ** 2)
    closeness = in_step + beside * (_RATIOS >= 0.5)
    # A wave's features fade with their sharpness: quickly for spots, slowly for a pulsation.
    width = min(4 * shape.duration * wave.frequency, 1)
    expected = 1.5 * wave.amplitude * width ** (2.5 - 1.5 * pulsates)
    odds = _IN_STEP * closeness.max() / (1 + (shape.depth / expected) ** 6)
    is_huge = 1 / (1 + (_HUGE_WAVE / wave.amplitude) ** 8) / (1 + wave.frequency**-8)
    leftovers = _LEFTOVERS * is_huge / (1 + (shape.depth / (1.5 * wave.amplitude)) ** 6)
    leftovers /= 1 + (signal.depths.mean().sigma / _LEFTOVER_SIGMA) ** 8
    variation = f"a variation of {2 * wave.amplitude:.2%} every {1 / wave.frequency:.4g} d"
    reason = f"it keeps step with {variation}" if odds > leftovers else f"it is left by {variation}"
    return Pattern(math.log(odds + leftovers + 1e-300), reason)
