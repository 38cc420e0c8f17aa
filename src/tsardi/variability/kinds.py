"""Weigh the kinds of star that could make a wave, by its period, size, shape and steadiness.

With t the phase of the strongest sine, 0 where that is faintest, the dimming over its amplitude is

    cos t + a2 cos 2t + b2 sin 2t + a3 cos 3t + b3 sin 3t + m cos t/2 + x sin t/2.

An orbit is symmetric in time, so a binary has no sines; its minima are sharp (a2 > 0) and may be
unequal (m). A pulsator brightens faster than it fades (b2 > 0). Spots make any shape, and change.
The kinds serve only to tell binaries from the rest, and a period from its half.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tsardi.core.arrays import Floats
from tsardi.variability.coherence import Stretches
from tsardi.variability.population import CHANGES, KINDS, Kind
from tsardi.variability.wave import Wave

# Every Gaussian has a wider one beneath it, as real stars stray from any table.
_TAIL_SHARE = 0.04  # of the stars
_TAIL_WIDTH = 3.0  # times the usual width


class Outline(NamedTuple):
    """A wave's period in days, its strongest sine's amplitude, its range, and the terms above."""

    period: float
    sine: float
    amplitude: float
    terms: Floats
    errors: Floats


def outline_of(double: Wave, amplitude: float) -> Outline:
    """`double` is fitted at twice the period, so its second harmonic is the strongest sine."""
    dimming = -double.amounts[[1, 3, 5, 0]]
    sine = abs(dimming[0])
    order = np.array([2, 3, 0.5])
    turned = dimming[1:] * np.exp(-1j * order * np.angle(dimming[0])) / sine
    own, *others = double.amount_errors[[1, 3, 5, 0]] / sine
    errors = np.hypot(others, order * np.abs(turned) * own)
    terms = np.column_stack((turned.real, -turned.imag)).ravel()
    return Outline(0.5 / double.frequency, sine, amplitude, terms, np.repeat(errors, 2))


def chances(outline: Outline, parts: Stretches) -> dict[Kind, float]:
    """The probability of each kind."""
    spread = np.hypot.outer(CHANGES, parts.size_err)
    weight = spread**-2.0
    mean = (weight @ parts.size / weight.sum(axis=1))[:, None]
    change = -np.sum(weight * (parts.size - mean) ** 2 / 2 + np.log(spread), axis=1)
    change = np.exp(change - change.max())
    scores = np.array([_score(kind, outline) + math.log(change @ kind.change) for kind in KINDS])
    return dict(zip(KINDS, np.exp(scores - logsumexp(scores)).tolist(), strict=True))


def _score(kind: Kind, outline: Outline) -> float:
    sizes = np.log10([outline.period / kind.period[0], outline.amplitude / kind.amplitude[0]])
    means, widths = np.array(kind.terms).T
    means[0] += kind.sharpening * outline.sine
    offsets = np.concatenate((sizes, outline.terms - means))
    widths = np.concatenate(([kind.period[1], kind.amplitude[1]], widths))
    errors = np.concatenate(([0.0, 0.0], outline.errors))

    def log_density(spread: Floats) -> Floats:
        return np.asarray(-((offsets / spread) ** 2) / 2 - np.log(spread))

    core = log_density(np.hypot(widths, errors)) + math.log(1 - _TAIL_SHARE)
    tail = log_density(np.hypot(_TAIL_WIDTH * widths, errors)) + math.log(_TAIL_SHARE)
    return math.log(kind.rate) + float(np.logaddexp(core, tail).sum())
