"""The evidence for one dip, at any mid-time and duration.

An event has a *signal* and a *weight*: its depth is signal / weight, with variance 1 / weight. Both
add up over the transits of a period, so every statistic folds in the same way.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free
from tsardi.core.ephemeris import Ephemeris

# Unsigned, which spares a kernel a test for a negative index at every use.
Indices = NDArray[np.uint32]
_LEAP = 32  # points; the search for an event's first point skips so many at a time
_TRAINS_AT_ONCE = 48  # periods; the events of many more would not stay in the processor's cache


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
        ``[k, i]`` is the weight that correlated noise takes from a box of the points i to i + k.
        It has no rows for white noise.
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
    def span(self) -> float:
        """Days up to the last point."""
        return max(self.time.item(stop - 1) for stop in self.groups[1:].tolist())


def running_sum(values: Floats) -> Floats:
    sums = np.zeros(len(values) + 1)
    np.cumsum(values, out=sums[1:])
    return sums


class Boxes(NamedTuple):
    """Boxes about a moment: all their `edges` in rising days, and which two each box has."""

    edges: Floats
    left: Indices
    right: Indices

    @classmethod
    def of(cls, shifts: Floats, durations: Floats) -> Self:
        """Each duration at each shift; the durations change fastest."""
        edges = (shifts[:, None] + np.array([-durations / 2, durations / 2])[:, None]).ravel()
        order, place = edges.argsort(), np.empty(len(edges), dtype=np.uint32)
        place[order] = np.arange(len(edges))
        return cls(edges[order], place[: len(edges) // 2], place[len(edges) // 2 :])


def box_sums(evidence: Evidence, moments: Floats, boxes: Boxes) -> Floats:
    """``[(signal, weight), row, box]``, summed over the events in each row of `moments`.

    It is quickest where the moments rise, or do so in long runs.
    """
    sums = np.zeros((2, len(moments), len(boxes.left)))
    passed = np.empty(len(boxes.edges), dtype=np.uint32)
    _add_boxes(*evidence[:5], float(evidence.event_limit), moments, *boxes, passed, sums)
    return sums


@allocation_free
def _add_boxes(
    time: Floats,
    groups: Ints,
    signal: Floats,
    weight: Floats,
    coupling: Floats,
    limit: float,
    moments: Floats,
    edges: Floats,
    left: Indices,
    right: Indices,
    passed: Indices,
    sums: Floats,
) -> None:
    """One walk counts the points that each edge has passed; a box then needs no search.

    Parameters
    ----------
    time, groups, signal, weight, coupling, limit
        Those of an `Evidence`.
    moments
        ``[row, event]``, in days.
    edges, left, right
        Those of the `Boxes` about each moment.
    passed
        Room for one index to each edge.
    sums
        ``[(signal, weight), row, box]``, to which the boxes are added.
    """
    width, one, leap = len(coupling), np.uint64(1), np.uint64(_LEAP)
    for group in range(len(groups) - 1):
        start, count = np.uint64(groups[group]), np.uint64(groups[group + 1])
        opening, previous = start, -np.inf
        for row in range(moments.shape[0]):
            for event in range(moments.shape[1]):
                moment = moments[row, event]
                if moment < previous:
                    opening = start
                previous, earliest = moment, moment + edges[0]
                while opening + leap < count and time[opening + leap] <= earliest:
                    opening += leap
                while opening < count and time[opening] <= earliest:
                    opening += one
                if opening == count or time[opening] > moment + edges[-1]:
                    continue
                point = opening
                for edge in range(len(edges)):
                    while point < count and time[point] <= moment + edges[edge]:
                        point += one
                    passed[edge] = point
                for box in range(len(left)):
                    first, stop = passed[left[box]], passed[right[box]]
                    if stop > first:
                        s, w = signal[stop] - signal[first], weight[stop] - weight[first]
                        if width:
                            held = np.int64(stop - first)
                            w -= coupling[np.uint64((held if held < width else width) - 1), first]
                        if w < 1e-300:
                            w = 1e-300
                        most = limit * limit * w
                        if s * s > most:
                            square = most * (1 + math.log(s * s) - math.log(most))
                            s = math.copysign(math.sqrt(square), s)
                        sums[0, row, box] += s
                        sums[1, row, box] += w


_ONE_BOX = Boxes.of(np.zeros(1), np.ones(1))


def event_sums(evidence: Evidence, mid_times: Floats, duration: float) -> tuple[Floats, Floats]:
    """Signal and weight of a box at each of the mid-times."""
    box = Boxes(duration * _ONE_BOX.edges, _ONE_BOX.left, _ONE_BOX.right)
    sums = box_sums(evidence, np.ascontiguousarray(mid_times[:, None]), box)
    return sums[0, :, 0], sums[1, :, 0]


class Cycles(NamedTuple):
    """The events of an ephemeris that have points near them.

    Attributes
    ----------
    transit_time
        That of the event nearest the centre of their weight. It barely moves with the period.
    numbers
        Each event's cycle, counted from that one.
    lever
        The root mean square of the numbers, by weight.
    """

    transit_time: float
    numbers: Floats
    lever: float


def observed_cycles(evidence: Evidence, period: float, transit_time: float, reach: float) -> Cycles:
    """Those with a point within `reach` days; if there are none, the one at `transit_time`."""
    cycles = _cycles_within(evidence, period, transit_time, reach)
    white = Evidence(*evidence[:4], evidence.coupling[:0], 0.0)
    weight = event_sums(white, transit_time + cycles * period, 2 * reach)[1]
    (seen,) = weight.nonzero()
    if not len(seen):
        return Cycles(float(transit_time), np.zeros(1), 0.0)
    cycles, weight = cycles[seen], weight[seen]
    total = weight.sum()
    pivot = cycles.item(np.abs(cycles - weight.dot(cycles) / total).argmin())
    cycles -= pivot
    lever = math.sqrt(weight.dot(cycles * cycles) / total)
    return Cycles(float(transit_time + pivot * period), cycles, lever)


def _cycles_within(evidence: Evidence, period: float, transit_time: float, reach: float) -> Floats:
    """The numbers of all the events that may come within `reach` of the data; at least one."""
    first, last = (-reach - transit_time) // period, (evidence.span + reach - transit_time) / period
    return np.arange(first, last)


def events_of(evidence: Evidence, ephemeris: Ephemeris) -> tuple[Floats, Floats, Floats]:
    """The mid-time, signal and weight of each event, which are 0 for one that holds no point."""
    period, duration = ephemeris.period, ephemeris.duration
    cycles = _cycles_within(evidence, period, ephemeris.transit_time, duration / 2)
    times = ephemeris.transit_time + period * cycles
    return times, *event_sums(evidence, times, duration)


def observed_trains(
    evidence: Evidence, periods: Floats, transit_time: float, duration: float
) -> tuple[Ints, Floats, Floats]:
    """Of each event that holds a point, at any of the periods: its period's index, signal, weight.

    It is quickest where neighbouring periods are alike.
    """
    found = []
    for first in range(0, len(periods), _TRAINS_AT_ONCE):
        own = periods[first : first + _TRAINS_AT_ONCE]
        cycles = _cycles_within(evidence, own.min(), transit_time, duration / 2)
        times = transit_time + np.multiply.outer(own, cycles).ravel()
        signal, weight = event_sums(evidence, times, duration)
        (seen,) = (weight > 0).nonzero()
        found.append((first + seen // len(cycles), signal[seen], weight[seen]))
    trains, signal, weight = map(np.concatenate, zip(*found, strict=True))
    return trains, signal, weight


@allocation_free
def best_dip(signal: Floats, weight: Floats, inverse_total: float) -> tuple[int, float]:
    """The first box to gain the most chi-square, and that gain. One of all the points has none.

    `signal` and `weight` are by box, and `inverse_total` is that of their `Evidence`.
    """
    best, most = 0, 0.0
    for box in range(len(signal)):
        outside = 1 - weight[box] * inverse_total
        square, variance = signal[box] * abs(signal[box]), weight[box] * outside
        if square > most * variance and variance > 0 and outside > 1e-9:
            best, most = box, square / variance
    return best, most
