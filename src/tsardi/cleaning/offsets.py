"""Nights at the wrong level, told apart from nights that hold a transit."""

import numpy as np

from tsardi.cleaning.dbscan import is_apart
from tsardi.core.arrays import Bools, Floats, Ints, order_within, robust_scatter
from tsardi.core.lightcurve import Points
from tsardi.noise.patterns import seasons
from tsardi.noise.spikes import local_residuals

_DEPTH_RATIO = 1.5  # Dips whose depths are within this ratio may be transits of one planet.
_FEWEST_TRANSITS = 3  # It takes three to show a period.
_OFFSET_SIGMA = 4.0  # Chance puts one night in 16,000 this far from those around it.
_FEWEST_NIGHTS = 10  # to measure how much the level changes from night to night
_NIGHT_QUANTILES = (0.15, 0.5, 0.85)  # a night's low, middle and high flux, whatever its outliers
_TAIL = 0.001  # of the trusted fluxes, at each end: less than a planet spends in transit
# A visit is a camera's stay in one season that is too short to be judged by its own noise.
_VISIT_NIGHTS = 5  # It has fewer nights than this,
_VISIT_SHARE = 0.02  # and less than this share of the points, so it is cheap to lose.
_STRAY_SHARE = 0.1  # of a visit's points beyond the star's range: far more than chance puts there


def unrepeated(depth: Floats) -> Bools:
    """True for the dips whose depth too few others match. A depth of 0 or less is no dip."""
    lonely = depth > 0
    if np.count_nonzero(lonely) >= _FEWEST_TRANSITS:
        level = np.log(depth[lonely])
        lonely[lonely] = is_apart(level, level, np.log(_DEPTH_RATIO), _FEWEST_TRANSITS)
    return lonely


def beyond_range(flux: Floats, trusted: Floats) -> Bools:
    """True for fluxes that the trusted ones, transits and all, hardly ever reach."""
    ranks = np.arange(len(trusted))  # This is `np.quantile`, in a fifth of its time.
    low, high = np.interp([_TAIL * ranks[-1], (1 - _TAIL) * ranks[-1]], ranks, np.sort(trusted))
    return (flux < low) | (flux > high)


def offset_nights(points: Points, variance: Floats) -> Bools:
    """The points of nights that stay far from the nights around them from dusk to dawn."""
    size = np.bincount(points.night)
    night, size = (np.cumsum(size > 0) - 1)[points.night], size[size > 0]
    if len(size) < _FEWEST_NIGHTS:
        return np.zeros(len(night), dtype=np.bool_)
    low, level, high = _nightly_quantiles(points.flux, night, size)
    white = np.bincount(night, 1 / variance) ** -0.5
    sigma = np.hypot(white, robust_scatter(np.diff(level)) / np.sqrt(2))
    order = np.arange(len(size), dtype=np.float64)
    offset, sigma = local_residuals(order, level, sigma, np.zeros(len(size), dtype=np.int64))
    is_far = (np.abs(offset) > _OFFSET_SIGMA * sigma) & (size > 2)
    usual = level - offset
    bright = (offset > 0) & (low > usual)
    # A dim night is kept if part of it is near the usual level, or if other nights dip as deep.
    dim = (offset < 0) & (high - usual < offset / 2) & unrepeated(usual - low)
    return (is_far & (bright | dim))[night]


def _nightly_quantiles(flux: Floats, night: Ints, size: Ints) -> list[Floats]:
    ordered, first = flux[order_within(night, flux)], np.cumsum(size) - size
    return [ordered[first + np.rint(q * (size - 1)).astype(np.int64)] for q in _NIGHT_QUANTILES]


def stray_visits(points: Points) -> Bools:
    """True for the points of short visits that lie at fluxes which the star shows nowhere else.

    A visit has too few nights to be judged by its own noise, or against the nights around it.
    """
    count, visits = len(points.time), []
    stray, settled = np.zeros(count, dtype=np.bool_), np.ones(count, dtype=np.bool_)
    for group in np.flatnonzero(np.bincount(points.group)):
        own = np.flatnonzero(points.group == group)
        for rows in (own[season] for season in seasons(points.time[own])):
            if len(rows) < _VISIT_SHARE * count and len(set(points.night[rows])) < _VISIT_NIGHTS:
                visits.append(rows)
                settled[rows] = False
    if visits and 2 * settled.sum() > count:
        outside = beyond_range(points.flux, points.flux[settled])
        for rows in visits:
            stray[rows] = outside[rows].sum() >= max(2, _STRAY_SHARE * len(rows))
    return stray
