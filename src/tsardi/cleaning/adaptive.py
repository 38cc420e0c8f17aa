"""The default cleaner: it clusters as the paper does, but only what a transit does not change.

The paper clusters fluxes, nightly means and nightly scatters, and a transit moves all three. We
use each point's expected noise, its distance from its neighbours, and the level of a night that
is off from dusk to dawn.
"""

import numpy as np

from tsardi.cleaning.dbscan import is_apart
from tsardi.cleaning.offsets import beyond_range, offset_nights, stray_visits, unrepeated
from tsardi.cleaning.result import Reason, Reasons
from tsardi.core.arrays import Bools, Floats, median
from tsardi.core.lightcurve import Points
from tsardi.noise.groups import split_groups
from tsardi.noise.spikes import find_spikes
from tsardi.noise.white import WhiteNoise, measure_white_noise

_KEPT = Reason.KEPT.value  # numpy is slow to convert an enum.
_NOISE_LIMIT = 2.0  # times the typical noise: such a point has little weight and much of the risk
_CLUSTER_NOISE_LIMIT = 4.0  # A cluster of noisy points is a way of observing, and is allowed more.
_CLUSTER_SHARE = 0.2  # of the points make a cluster, as in the paper
_NOISE_RATIO = 1.15  # DBSCAN's radius: noise levels within this ratio are alike
_NIGHT_PRIOR_POINTS = 15  # few, so that even a short night can show that it is noisy
_DOUBTFUL_NOISE = 1.1  # times the typical noise: such a point cannot vouch for an extreme flux
_ECLIPSE_SIGMA = 6.0  # Noise does not dip this deep, so it may be an eclipse.


def adaptive_reasons(points: Points) -> Reasons:
    """A reason for each point; every group is judged by its own noise."""
    reasons = np.zeros(len(points.time), dtype=np.uint8)
    for rows in split_groups(points):
        reasons[rows] = _judge_group(points if len(rows) == len(reasons) else points.take(rows))
    kept = np.flatnonzero(reasons == _KEPT)
    reasons[kept[stray_visits(points.take(kept))]] = Reason.OFFSET_NIGHT
    return reasons


def _judge_group(points: Points) -> Reasons:
    noise = measure_white_noise(points, _NIGHT_PRIOR_POINTS)
    variance = noise.variance
    night_is_cause = noise.night_factor > noise.exposure / median(noise.exposure)
    cause = np.where(night_is_cause, Reason.NOISY_NIGHT, Reason.POOR_EXPOSURE)
    noisy = _too_noisy(variance) | _doubtful_and_extreme(points, noise)
    reasons = np.where(noisy, cause, Reason.KEPT).astype(np.uint8)
    for reason, step in ((Reason.SPIKE, _spikes), (Reason.OFFSET_NIGHT, offset_nights)):
        left = np.flatnonzero(reasons == _KEPT)
        reasons[left[step(points.take(left), variance[left])]] = reason
    return reasons


def _too_noisy(variance: Floats) -> Bools:
    """True for points far noisier than is typical. Those in a cluster get a higher limit."""
    level = np.log(variance) / 2
    excess = level - median(level)
    noisy = excess > np.log(_NOISE_LIMIT)
    if noisy.any():
        least = int(np.ceil(_CLUSTER_SHARE * len(level)))
        apart = is_apart(level[noisy], level, np.log(_NOISE_RATIO), least)
        noisy[noisy] = apart | (excess[noisy] > np.log(_CLUSTER_NOISE_LIMIT))
    return noisy


def _doubtful_and_extreme(points: Points, noise: WhiteNoise) -> Bools:
    """Points noisier than most, at fluxes that the better ones never reach."""
    flux, variance = points.flux, noise.variance
    doubtful = variance > _DOUBTFUL_NOISE**2 * median(variance)
    extreme = doubtful & beyond_range(flux, flux[~doubtful])
    if not extreme.any():
        return extreme
    # The better points may all have missed an eclipse. So we keep a dip if it is deep and comes
    # back on other nights, or if its exposures and its night are otherwise sound.
    depth = median(flux) - flux
    deep = extreme & (depth > _ECLIPSE_SIGMA * np.sqrt(variance))
    count = np.bincount(points.night, deep)
    nightly_depth = np.bincount(points.night, deep * depth) / np.maximum(count, 1)
    repeats = (count > 2) & ~unrepeated(np.where(count > 2, nightly_depth, 0))
    sound = noise.exposure <= _DOUBTFUL_NOISE**2 * median(noise.exposure)
    clean_night = sound & (noise.night_factor < _NOISE_LIMIT)
    return extreme & ~((depth > 0) & (repeats[points.night] | clean_night))


def _spikes(points: Points, variance: Floats) -> Bools:
    """The spikes, and the single dim points whose depth too few others match."""
    spike, lone_depth = find_spikes(points.time, points.flux, variance, points.night)
    return spike | unrepeated(lone_depth)
