"""What a field's stars share within nights, for the search to fit beside a star's own variation.

Cotrending cannot tell a spotted star's slopes from the field's, and so leaves them. Nor can it
correct what happened on one night only, such as a slip of the pointing, because it learns each
night from the others. The search's noise model can do both.
"""

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.cotrending.ensemble import Ensemble
from tsardi.cotrending.robust import (
    TINY,
    night_mean,
    principal_components,
    running_mean,
    scatter_about_zero,
)

_LASTING_PATTERNS = 16  # that recur on many nights; more are the templates' own noise
_ODD_NIGHTS = 2  # that get patterns of their own; each costs every star some time
_NIGHT_PATTERNS = 3  # The stars' own slopes take one, and the weather may take another.
SHARED_PATTERNS = _LASTING_PATTERNS + _ODD_NIGHTS * (_NIGHT_PATTERNS + 1)
_TEMPLATES_PER_PATTERN = 5  # With fewer, a pattern is one template's noise.
_CLIP = 4.0  # sigma: one template's flare or eclipse must not make a pattern
_ODD_VARIANCE = 2.0  # times that of the usual night's strongest pattern, which chance stays under
_ODD_SIZE = 10.0  # times a lasting pattern: a slip moves some stars by many times their noise
_SMOOTHING = 1 / 24  # days: what is over sooner does not look like a transit
_SAMPLES = 12  # of a night, which then fall about once in each smoothed stretch


def shared_patterns(ensemble: Ensemble) -> Floats:
    """Frames by patterns: first those that last, then those of odd nights. Spare ones are 0."""
    weight = ensemble.weight
    within = ensemble.flux - night_mean(ensemble.flux, weight, ensemble.night)
    within = np.clip(within / scatter_about_zero(within)[:, None], -_CLIP, _CLIP)
    count = min(_LASTING_PATTERNS, len(within) // _TEMPLATES_PER_PATTERN)
    patterns = np.zeros((SHARED_PATTERNS, len(weight)))
    patterns[:count] = _unit_patterns(within, weight, count)
    if count >= _NIGHT_PATTERNS:
        lasting, weighted = patterns[:count], patterns[:count] * weight
        left = within - np.linalg.lstsq(weighted @ lasting.T, weighted @ within.T)[0].T @ lasting
        for number, night in enumerate(_odd_nights(ensemble, left)):
            frames = ensemble.night == night
            own = _unit_patterns(left[:, frames], weight[frames], _NIGHT_PATTERNS)
            # They lack the night's mean, which a slip moves too, so a level goes with them.
            own = np.vstack((own, np.ones(own.shape[1])))
            first = _LASTING_PATTERNS + number * len(own)
            patterns[first : first + len(own), frames] = _ODD_SIZE * own
    return np.ascontiguousarray(patterns.T)


def _unit_patterns(table: Floats, weight: Floats, count: int) -> Floats:
    patterns = principal_components(table, weight, count)
    return np.asarray(patterns / np.maximum(patterns.std(axis=1, keepdims=True), TINY))


def _odd_nights(ensemble: Ensemble, left: Floats) -> Ints:
    """The nights on which the templates move together for hours, in what is `left` of them."""
    weight, time, night = ensemble.weight, ensemble.time, ensemble.night
    # Within a night, a star's own variation is little more than a slope.
    hours = time - night_mean(time, weight, night)
    slope = night_mean(left * hours, weight, night) / (night_mean(hours**2, weight, night) + TINY)
    smooth = running_mean(left - slope * hours, weight, time, _SMOOTHING)
    size = np.bincount(night)
    places = (np.cumsum(size) - size)[:, None] + size[:, None] * np.arange(_SAMPLES) // _SAMPLES
    samples = smooth[:, places] * np.sqrt(night_mean(weight, weight, night)[places])
    scatter = scatter_about_zero(samples.reshape(len(samples), -1))[:, None, None]
    by_night = np.clip(samples / scatter, -_CLIP, _CLIP).swapaxes(0, 1)
    variance = np.linalg.eigvalsh(by_night.mT @ by_night)[:, -1]
    oddest = np.argsort(-variance)[:_ODD_NIGHTS]
    return oddest[variance[oddest] > _ODD_VARIANCE * np.median(variance)]
