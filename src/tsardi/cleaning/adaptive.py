"""The default cleaner: TSARDI's questions, asked so that a transit cannot answer them.

The paper clusters fluxes, nightly means and nightly scatters, and a transit moves all three. Here
the clustered numbers are each point's expected noise, its distance from its neighbours, and the
level of a night that is off from end to end.
"""

import numpy as np

from tsardi.cleaning.dbscan import is_noise
from tsardi.cleaning.offsets import beyond_range, offset_nights, stray_visits, unrepeated
from tsardi.cleaning.result import Reason, Reasons
from tsardi.core.arrays import Bools, Floats, median
from tsardi.core.lightcurve import Points
from tsardi.noise.groups import split_groups
from tsardi.noise.spikes import find_spikes
from tsardi.noise.white import WhiteNoise, measure_white_noise

# Noise this many times the typical carries too little information to be worth its risk;
# a cluster is a way of observing, and is allowed more.
_NOISE_LIMIT, _CLUSTER_NOISE_LIMIT = 2.0, 4.0
# A cluster holds a fifth of the values, as in the paper, within this ratio of one another.
_CLUSTER_SHARE, _NOISE_RATIO = 0.2, 1.15
_NIGHT_PRIOR_POINTS = 15
_DOUBTFUL_NOISE = 1.1  # times the typical
_ECLIPSE_SIGMA = 6.0


def adaptive_reasons(points: Points) -> Reasons:
    """A reason for each point; every group is judged by its own noise."""
    reasons = np.zeros(len(points.time), dtype=np.uint8)
    for rows in split_groups(points):
        reasons[rows] = _judge_group(points.take(rows))
    kept = np.flatnonzero(reasons == Reason.KEPT)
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
        left = np.flatnonzero(reasons == Reason.KEPT)
        reasons[left[step(points.take(left), variance[left])]] = reason
    return reasons


def _too_noisy(variance: Floats) -> Bools:
    level = np.log(variance) / 2
    apart = is_noise(level, np.log(_NOISE_RATIO), int(np.ceil(_CLUSTER_SHARE * len(level))))
    return level - median(level) > np.log(np.where(apart, _NOISE_LIMIT, _CLUSTER_NOISE_LIMIT))


def _doubtful_and_extreme(points: Points, noise: WhiteNoise) -> Bools:
    """Points noisier than most, at fluxes that the better ones never reach."""
    flux, variance = points.flux, noise.variance
    doubtful = variance > _DOUBTFUL_NOISE**2 * median(variance)
    extreme = doubtful & beyond_range(flux, flux[~doubtful])
    # The better points may have missed an eclipse. It shows by coming back, or by its clean night.
    depth = median(flux) - flux
    deep = extreme & (depth > _ECLIPSE_SIGMA * np.sqrt(variance))
    count = np.bincount(points.night, deep)
    nightly_depth = np.bincount(points.night, deep * depth) / np.maximum(count, 1)
    repeats = (count > 2) & ~unrepeated(np.where(count > 2, nightly_depth, 0))
    sound = noise.exposure <= _DOUBTFUL_NOISE**2 * median(noise.exposure)
    clean_night = sound & (noise.night_factor < _NOISE_LIMIT)
    return extreme & ~((depth > 0) & repeats[points.night]) & ~(deep & clean_night)


def _spikes(points: Points, variance: Floats) -> Bools:
    spike, lone_depth = find_spikes(points.time, points.flux, variance, points.night)
    return spike | unrepeated(lone_depth)
