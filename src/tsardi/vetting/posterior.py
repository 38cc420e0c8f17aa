"""The posterior of a limb-darkened transit, summed over a grid of impact parameter and width.

Grazing orbits are included. The depth enters the model linearly, so it needs no grid of its own.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.transit.planet import SOLAR_ORBIT, hidden_light
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.shape_fit import FoldedEvents

_IMPACTS = 40  # The grid has so many impact parameters,
_WIDTHS = 21  # and so many widths at each.
# It is laid so many times, each time over the bulk of the last, to resolve a strong signal's peak.
_ZOOMS = 3
# In ln(width / the trapezoid's duration). The first grid reaches from a V to a box, and beyond.
_FIRST_WIDTHS = (-0.8, 0.6)
# A row or a column with less than this share of the best one's chance is outside the bulk.
_TRACE = 1e-4
# The places along the chord, from mid-transit to last contact, at which a transit is computed.
_CHORD = np.linspace(0, 1, 61)
# Six points of equal weight that stand for a unit Gaussian, here that of the depth.
_DEPTH_NODES = np.array([-1.65, -0.77, -0.24, 0.24, 0.77, 1.65])
# Planets larger than this share of their star are rare, and the prior falls off as a fourth power.
_LARGE_RATIO = 0.2
_ONE_SIGMA = 0.6827


class Posterior(NamedTuple):
    """Weighted samples of the fit."""

    weight: Floats
    radius_ratio: Floats
    impact: Floats
    total_duration: Floats
    density: Floats

    @property
    def grazing_share(self) -> float:
        return float(self.weight @ (self.impact > 1 - self.radius_ratio))

    def quantiles(self, values: Floats, shares: Any) -> Floats:
        order = np.argsort(values)
        below = np.cumsum(self.weight[order]) - self.weight[order] / 2
        return np.interp(shares, below, values[order])

    def summary(self, values: Floats) -> tuple[float, float]:
        """The median, and half of the shortest range that holds 68 %: grazing orbits skew it."""
        starts = np.linspace(0, 1 - _ONE_SIGMA, 17)
        ends = self.quantiles(values, np.concatenate(([0.5], starts, starts + _ONE_SIGMA)))
        return float(ends[0]), float(np.diff(ends[1:].reshape(2, -1), axis=0).min()) / 2


def posterior_of(folded: FoldedEvents, shape: Trapezoid) -> Posterior:
    """The priors are flat in the impact parameter, and in the logarithms of size and duration."""
    depth = float(np.clip(shape.depth, 1e-7, 0.9))
    # Beyond this impact, not even a companion as large as the star hides enough.
    farthest = np.interp(-depth, -_equal_discs(), _CHORD)
    # The grid is in the chord's nearness to the limb, and in the log of the area over the depth.
    nearness, widths = (0.0, 1 - math.sqrt(1 - farthest)), _FIRST_WIDTHS
    for zoom in range(_ZOOMS):
        near, width = _midpoints(*nearness, _IMPACTS), _midpoints(*widths, _WIDTHS)
        # Half of the grid lies in the outer quarter of the disc, where the shape changes fast.
        relative_impact = 1 - (1 - near) ** 2
        ratio, slope = _ratio_for_depth(depth, relative_impact)
        profiles = _profiles(ratio, relative_impact)
        area = np.trapezoid(profiles, _CHORD) / profiles[:, 0]
        total = np.minimum(np.outer(shape.duration / area, np.exp(width)), 0.9 * shape.period)
        models = _along_chord(profiles, 2 * folded.nodes / total[:, :, None])
        weight = np.maximum(((models @ folded.gram) * models).sum(axis=2), 1e-12)
        pull = models @ folded.pull
        scale = np.maximum(pull / weight, 1e-3)
        power = 2 * scale * pull - scale**2 * weight
        prior = (1 - near) * (1 + ratio) / slope / (1 + (ratio / _LARGE_RATIO) ** 4)
        chance = np.exp((power - power.max()) / 2) * prior[:, None] / np.sqrt(weight)
        chance /= chance.sum()
        if zoom < _ZOOMS - 1:
            nearness, widths = _bulk(near, chance.sum(axis=1)), _bulk(width, chance.sum(axis=0))
            depth = float(np.clip(np.sum(chance * scale * profiles[:, :1]), 1e-7, 0.9))
    scales = np.maximum(scale[..., None] + _DEPTH_NODES / np.sqrt(weight)[..., None], 1e-3)
    ratios = np.minimum(ratio[:, None, None] * scales ** (1 / slope[:, None, None]), 1.0)
    impacts = relative_impact[:, None, None] * (1 + ratios)
    totals = np.broadcast_to(total[..., None], ratios.shape)
    sine = np.sin(np.pi * np.minimum(total[..., None] / shape.period, 0.5))
    orbits = np.sqrt(((1 + ratios) ** 2 - impacts**2) / sine**2 + impacts**2)
    densities = (orbits / SOLAR_ORBIT) ** 3 / shape.period**2
    weights = np.repeat(chance.ravel(), len(_DEPTH_NODES)) / len(_DEPTH_NODES)
    return Posterior(weights, ratios.ravel(), impacts.ravel(), totals.ravel(), densities.ravel())


@cache
def _equal_discs() -> Floats:
    """What a companion as large as its star hides, from a central crossing to a bare touch."""
    return hidden_light(2 * _CHORD, 1.0)


def _profiles(ratio: Floats, relative_impact: Floats) -> Floats:
    """The light hidden along each chord. `relative_impact` is 1 where the two discs just touch."""
    squared = relative_impact[:, None] ** 2
    apart = (1 + ratio[:, None]) * np.sqrt(squared + (1 - squared) * _CHORD**2)
    return hidden_light(apart, ratio[:, None])


def _along_chord(profiles: Floats, places: Floats) -> Floats:
    """Each profile, interpolated at its own places. They have the shape (profiles, ...)."""
    steps = len(_CHORD) - 1
    position = np.minimum(places, 1) * steps
    left = np.minimum(position.astype(np.int64), steps - 1)
    first = left + len(_CHORD) * np.arange(len(profiles))[:, None, None]
    before = profiles.take(first)
    return np.asarray(before + (position - left) * (profiles.take(first + 1) - before))


def _midpoints(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _bulk(grid: Floats, chance: Floats) -> tuple[float, float]:
    """The range that holds all but a trace of the chance, with a cell to spare on each side."""
    held = np.flatnonzero(chance > _TRACE * chance.max())
    half = (grid[1] - grid[0]) / 2
    return grid[max(held[0] - 1, 0)] - half, grid[min(held[-1] + 1, len(grid) - 1)] + half


def _ratio_for_depth(depth: float, relative_impact: Floats) -> tuple[Floats, Floats]:
    """The radius ratio, up to 1, that gives this depth; and the depth's logarithmic slope in it."""
    ln_ratios, step = np.linspace(math.log(0.7 * math.sqrt(depth)), 0, 48, retstep=True)
    ratios = np.exp(ln_ratios)
    hidden = np.log(hidden_light(np.outer(relative_impact, 1 + ratios), ratios) + 1e-300)
    slopes = np.gradient(hidden, step, axis=1)
    # In each row the depth grows with the ratio. Find the columns on each side of ours.
    row = np.arange(len(hidden))
    left = np.clip(np.sum(hidden < math.log(depth), axis=1) - 1, 0, len(ratios) - 2)
    rise = np.maximum(hidden[row, left + 1] - hidden[row, left], 1e-12)
    across = np.clip((math.log(depth) - hidden[row, left]) / rise, 0, 1)
    slope = slopes[row, left] + across * (slopes[row, left + 1] - slopes[row, left])
    return np.exp(ln_ratios[left] + across * step), np.maximum(slope, 0.3)
