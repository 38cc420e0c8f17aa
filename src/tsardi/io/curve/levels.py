"""Bring fluxes to 1, each camera, filter or station by its own level."""

import numpy as np

from tsardi.core.arrays import Floats, Labels, median, robust_scatter
from tsardi.core.errors import InputError
from tsardi.io import limits
from tsardi.io.names import listing

# A median this close to 1 is left alone, as dividing by it would change no depth that matters.
_NEAR_ONE = 0.001
# So is one that differs from 1 by under this many standard errors, up to `_NEARLY_ONE`.
_STANDARD_ERRORS = 3
_NEARLY_ONE = 0.01
# A smaller or shorter group might lie wholly inside one eclipse.
FEWEST_POINTS = 10
_SHORTEST_SPAN = 0.1
_SAME_MOMENT = 0.01
# A float32 value times a factor of so many bits is exact in float64.
_EXACT_BITS = 29


def is_relative(flux: Floats) -> bool:
    """True for finite fluxes that need no scaling."""
    if len(flux) == 0 or (miss := abs(median(flux) - 1)) <= _NEAR_ONE:
        return True
    by_chance = _STANDARD_ERRORS * robust_scatter(flux) / np.sqrt(len(flux))
    return bool(miss <= min(by_chance, _NEARLY_ONE))


def is_clear_of_zero(flux: Floats) -> bool:
    """True when the median of these finite fluxes is safe to divide by."""
    level = median(flux)
    return bool(level > 0 and level > 5 * robust_scatter(flux) / np.sqrt(len(flux)))


def divide(values: Floats, level: Floats | float) -> Floats:
    """Divide so that equal steps between integers or float32 values stay exactly equal.

    The paper's algorithm compares distances for equality, so rounding would change its verdicts.
    """
    with np.errstate(over="ignore"):
        if not np.array_equal(values, values.astype(np.float32), equal_nan=True):
            return values / level
        fraction, exponent = np.frexp(1 / np.asarray(level))
        return values * np.ldexp(np.round(np.ldexp(fraction, _EXACT_BITS)), exponent - _EXACT_BITS)


def group_levels(
    time: Floats, flux: Floats, groups: Labels, bands: Labels | None, cautions: list[str]
) -> Floats:
    """The level of each row's group; NaN for a group whose flux is consistent with zero.

    A group is levelled by its median. A tiny one is instead matched to what the others measured
    at the same moments. Failing that it takes the level of the largest group in its band, if
    the star is seen at that brightness elsewhere or the group is a mere point or two.
    """
    labels, first, number = np.unique(groups, return_index=True, return_inverse=True)
    if len(labels) > limits.MAX_GROUPS:
        raise InputError(
            f"has {len(labels):,} groups, over the limit of {limits.MAX_GROUPS:,}; "
            "name another `group_column`, or 'none'"
        )
    usable = np.flatnonzero(np.isfinite(flux))
    usable = usable[np.argsort(number[usable], kind="stable")]
    members = np.split(usable, np.searchsorted(number[usable], np.arange(1, len(labels))))
    overall = median(flux[usable])
    levels = np.array([_own_level(flux[rows], overall) for rows in members])
    sizes = np.array([len(rows) for rows in members])
    if (empty := np.isnan(levels) & (sizes > 0)).any():
        cautions.append(
            f"group {listing(labels[empty])} has no flux above zero, so its rows are invalid"
        )
    sizes[empty] = 0
    spans = np.array([np.ptp(time[rows]) if len(rows) else 0 for rows in members])
    large = (sizes >= FEWEST_POINTS) & (spans >= _SHORTEST_SPAN)
    tiny = np.flatnonzero(~large & (sizes > 0))
    if len(tiny):
        rows = usable[large[number[usable]]]
        rows = rows[np.argsort(time[rows], kind="stable")]
        settled = _Settled(time[rows], flux[rows] / levels[number[rows]])
        band = np.zeros(len(labels)) if bands is None else bands[first]
        own = levels.copy()
        for group in tiny:
            common = own[np.argmax(sizes * (band == band[group]) * np.where(large, len(flux), 1))]
            matched = settled.level_of(time[members[group]], flux[members[group]])
            if matched > 0:
                levels[group] = matched
            elif sizes[group] < 3 or settled.has_seen(own[group] / common):
                levels[group] = common
    return levels[number]


def _own_level(flux: Floats, overall: float) -> float:
    if len(flux) == 0:
        return np.nan
    level = median(flux)
    # A few noisy points prove little, but near the star's usual flux they are no zero.
    usual = 0 < 0.5 * overall < level
    return level if usual or is_clear_of_zero(flux) else np.nan


class _Settled:
    """The levelled points of the large groups, in time order."""

    def __init__(self, time: Floats, flux: Floats) -> None:
        self.time, self.flux = time, flux
        self.range = np.percentile(flux, [0.5, 99]) if len(flux) else np.ones(2)

    def has_seen(self, flux: float) -> bool:
        """True if the star shows this relative flux, in an eclipse for instance."""
        return bool(self.range[0] <= flux <= self.range[1])

    def level_of(self, time: Floats, flux: Floats) -> float:
        """The median ratio of these fluxes to ours at the same moments; NaN if few coincide."""
        if len(self.time) == 0:
            return np.nan
        after = np.clip(np.searchsorted(self.time, time), 1, len(self.time) - 1)
        nearest = after - (time - self.time[after - 1] < self.time[after] - time)
        close = (np.abs(self.time[nearest] - time) < _SAME_MOMENT) & (self.flux[nearest] > 0)
        if 2 * close.sum() < len(time):
            return np.nan
        return float(np.median(flux[close] / self.flux[nearest][close]))
