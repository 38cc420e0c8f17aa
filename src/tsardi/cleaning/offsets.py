"""Nights at the wrong level, told apart from nights that hold a transit."""

import numpy as np

from tsardi.cleaning.dbscan import is_noise
from tsardi.core.arrays import Bools, Floats, Ints, order_within, robust_scatter
from tsardi.core.lightcurve import Points
from tsardi.noise.patterns import season_numbers
from tsardi.noise.spikes import local_residuals

# Dips are company for each other within this ratio of depth, and three can show a period.
_DEPTH_RATIO, _FEWEST_TRANSITS = 1.5, 3
_OFFSET_SIGMA = 4.0
_FEWEST_NIGHTS = 10
_TAIL = 0.001
# A visit has fewer nights than this, and less than this share of the points.
_VISIT_NIGHTS, _VISIT_SHARE = 5, 0.02
_STRAY_SHARE = 0.1


def unrepeated(depth: Floats) -> Bools:
    """True for the dips, of those with a depth above 0, that too few others match."""
    lonely = depth > 0
    lonely[lonely] = is_noise(np.log(depth[lonely]), np.log(_DEPTH_RATIO), _FEWEST_TRANSITS)
    return lonely


def beyond_range(flux: Floats, trusted: Floats) -> Bools:
    """True for fluxes that the trusted ones, transits and all, hardly ever reach."""
    ranks = np.arange(len(trusted))  # This is `np.quantile`, in a fifth of its time.
    low, high = np.interp([_TAIL * ranks[-1], (1 - _TAIL) * ranks[-1]], ranks, np.sort(trusted))
    return (flux < low) | (flux > high)


def offset_nights(points: Points, variance: Floats) -> Bools:
    """The points of nights that stay far from the nights around them from dusk to dawn."""
    _, night, size = np.unique(points.night, return_inverse=True, return_counts=True)
    if len(size) < _FEWEST_NIGHTS:
        return np.zeros(len(night), dtype=np.bool_)
    low, level, high = _nightly_quantiles(points.flux, night, size)
    white = np.bincount(night, 1 / variance) ** -0.5
    sigma = np.hypot(white, robust_scatter(np.diff(level)) / np.sqrt(2))
    order = np.arange(len(size), dtype=np.float64)
    offset, sigma = local_residuals(order, level, sigma, np.zeros(len(size), dtype=np.int64))
    usual = level - offset
    bright = (offset > 0) & (low > usual)
    dim = (offset < 0) & (high - usual < offset / 2) & unrepeated(usual - low)
    return ((np.abs(offset) > _OFFSET_SIGMA * sigma) & (size > 2) & (bright | dim))[night]


def _nightly_quantiles(flux: Floats, night: Ints, size: Ints) -> list[Floats]:
    ordered, first = flux[order_within(night, flux)], np.cumsum(size) - size
    return [ordered[first + np.rint(q * (size - 1)).astype(np.int64)] for q in (0.15, 0.5, 0.85)]


def stray_visits(points: Points) -> Bools:
    """A group's few nights of a season, at fluxes that the star shows nowhere else.

    They are too few to be judged by their own noise, or against the nights around them.
    """
    count, visits = len(points.time), []
    stray, settled = np.zeros(count, dtype=np.bool_), np.ones(count, dtype=np.bool_)
    for group in np.unique(points.group):
        own = np.flatnonzero(points.group == group)
        for rows in np.split(own, np.flatnonzero(np.diff(season_numbers(points.time[own]))) + 1):
            if len(rows) < _VISIT_SHARE * count and len(set(points.night[rows])) < _VISIT_NIGHTS:
                visits.append(rows)
                settled[rows] = False
    if visits and 2 * settled.sum() > count:
        outside = beyond_range(points.flux, points.flux[settled])
        for rows in visits:
            stray[rows] = outside[rows].sum() >= max(2, _STRAY_SHARE * len(rows))
    return stray
