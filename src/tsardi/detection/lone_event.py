"""Whether a lone dip looks like a transit. On the ground it is usually the weather."""

import math

import numpy as np

from tsardi.core.arrays import Bools
from tsardi.noise.model import NoiseModel
from tsardi.transit.exposure import averaged
from tsardi.transit.trapezoid import Trapezoid

FEWEST_POINTS = 3  # before a dip, in it, and after it; fewer may be bad exposures
_EDGE_SIGMA = 4.0  # by which the flux must fall, and rise again
_LONGEST_GAP = 0.5  # of the duration: a longer gap could hide an ingress or an egress
_NOISE_SLACK = 1.5  # The points may miss the shape by this many times their white noise,
_SHAPE_SLACK = 0.1  # and by this share of the depth, for limb darkening.
_MOST_INGRESS = 0.8  # of the duration; clouds make a V more often than planets do


def is_transit_shaped(model: NoiseModel, shape: Trapezoid, masked: Bools) -> bool:
    """True if the ingress and the egress were seen, and the points between follow a transit."""
    points = model.points
    since = points.time - shape.transit_time
    half = shape.total_duration / 2
    (rows,) = np.nonzero((np.abs(since) < 3 * half) & ~masked & ~model.outliers)
    since, weight = since[rows], model.weight[rows]
    flux = (points.flux / model.trend(masked | shape.near(points.time, points.exposure)))[rows]
    before, after, inside = since < -half, since > half, np.abs(since) < shape.duration / 2
    if min(before.sum(), inside.sum(), after.sum()) < FEWEST_POINTS:
        return False
    across = since[before.sum() - 1 : len(since) - after.sum() + 1]
    if np.diff(across).max() > _LONGEST_GAP * shape.duration or shape.ingress > _MOST_INGRESS:
        return False
    bottom = np.average(flux[inside], weights=weight[inside])
    for side in (before, after):
        drop = np.average(flux[side], weights=weight[side]) - bottom
        error = math.sqrt(1 / weight[side].sum() + 1 / weight[inside].sum())
        if drop < _EDGE_SIGMA * error:
            return False
    left = flux + shape.depth * averaged(shape.profile, since, points.exposure[rows], half)
    left -= np.average(left, weights=weight)
    allowed = _NOISE_SLACK**2 / weight + (_SHAPE_SLACK * shape.depth) ** 2
    return bool(np.mean(left**2 / allowed) < 1)
