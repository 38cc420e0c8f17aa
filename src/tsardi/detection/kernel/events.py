"""The evidence for one dip, at any mid-time and duration.

An event has a *signal* and a *weight*: its depth is signal / weight, with variance 1 / weight. Both
add up over the transits of a period, so every statistic folds in the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints, distinct
from tsardi.core.compiled import allocation_free, inner
from tsardi.core.ephemeris import Ephemeris


class Evidence(NamedTuple):
    """Running sums over one or more independent groups, laid end to end.

    Attributes
    ----------
    time
        Days from the first point, rising within a group.
    groups
        The index at which each group starts, and the total length.
    signal, weight
        Running sums that start at 0.
    coupling
        ``[i, k]`` is the weight that correlated noise takes from a box of the points i to i + k.
        It has no columns for white noise.
    inverse_total
        1 / the total weight where the baseline is fitted with the box, else 0.
    event_limit
        Beyond this many sigma an event's chi-square grows only as its logarithm, as it does in
        heavy-tailed noise, so that no single night makes a peak.
    """

    time: Floats
    groups: Ints
    signal: Floats
    weight: Floats
    coupling: Floats
    inverse_total: float
    event_limit: float = np.inf

    @property
    def sums(self) -> tuple[Floats, Ints, Floats, Floats, Floats, float]:
        """The first arguments of a kernel that sums boxes."""
        limit = float(self.event_limit)
        return self.time, self.groups, self.signal, self.weight, self.coupling, limit


def running_sum(values: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(values)))


@inner
def range_sums(
    signal: Floats, weight: Floats, coupling: Floats, limit: float, first: int, stop: int
) -> tuple[float, float]:
    """Signal and weight of a box that holds the points from `first` up to `stop`."""
    if stop <= first:
        return 0.0, 0.0
    s, w = signal[stop] - signal[first], weight[stop] - weight[first]
    reach = stop - first if stop - first < coupling.shape[1] else coupling.shape[1]
    if reach:
        w -= coupling[first, reach - 1]
    if w < 1e-300:
        w = 1e-300
    most = limit * limit * w
    if s * s <= most:
        return s, w
    return math.copysign(math.sqrt(most * (1 + math.log(s * s) - math.log(most))), s), w


@inner
def first_after(time: Floats, low: int, high: int, moment: float) -> int:
    """The first index from `low` up to `high` whose time is past `moment`."""
    while low < high:
        middle = (low + high) >> 1
        if time[middle] > moment:
            high = middle
        else:
            low = middle + 1
    return low


def event_sums(evidence: Evidence, mid_times: Floats, duration: float) -> tuple[Floats, Floats]:
    """Signal and weight of a box at each of the mid-times."""
    signals, weights = np.zeros((2, len(mid_times)))
    mid_times = np.ascontiguousarray(mid_times, dtype=float)
    _add_events(*evidence.sums, mid_times, float(duration), signals, weights)
    return signals, weights


@allocation_free
def _add_events(
    time: Floats,
    groups: Ints,
    signal: Floats,
    weight: Floats,
    coupling: Floats,
    limit: float,
    mid_times: Floats,
    duration: float,
    signals: Floats,
    weights: Floats,
) -> None:
    for group in range(len(groups) - 1):
        end = groups[group + 1]
        for event in range(len(mid_times)):
            first = first_after(time, groups[group], end, mid_times[event] - duration / 2)
            stop = first_after(time, first, end, mid_times[event] + duration / 2)
            s, w = range_sums(signal, weight, coupling, limit, first, stop)
            signals[event] += s
            weights[event] += w


def events_of(evidence: Evidence, ephemeris: Ephemeris) -> tuple[Floats, Floats, Floats]:
    """The mid-time, signal and weight of each event that may hold a point."""
    times = ephemeris.transit_time + distinct(ephemeris.cycle(evidence.time)) * ephemeris.period
    return times, *event_sums(evidence, times, ephemeris.duration)


def event_significances(evidence: Evidence, ephemeris: Ephemeris) -> Floats:
    """Each transit's depth in sigma, with no limit, highest first."""
    _, signal, weight = events_of(evidence._replace(event_limit=np.inf), ephemeris)
    return -np.sort(-signal[weight > 0] / np.sqrt(weight[weight > 0]))


def net_weight(weight: Floats, inverse_total: float) -> Floats:
    """1 / the variance of each box's depth; infinite for a box that holds no points or all."""
    outside = 1 - weight * inverse_total
    return np.where((weight > 0) & (outside > 1e-9), weight * outside, np.inf)


def dip_power(signal: Floats, weight: Floats, inverse_total: float) -> Floats:
    """The chi-square that each box gains. A brightening gains nothing."""
    return np.maximum(signal, 0.0) ** 2 / net_weight(weight, inverse_total)
