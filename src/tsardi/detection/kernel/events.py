"""The evidence for one dip, at any mid-time and duration.

An event has a *signal* and a *weight*: its depth is signal / weight, with variance 1 / weight. Both
add up over the transits of a period, so every statistic folds in the same way.
"""

import math
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free
from tsardi.core.ephemeris import Ephemeris

# Unsigned, which spares a kernel a test for a negative index at every use.
Indices = NDArray[np.uint32]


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


def box_sums(
    evidence: Evidence, moments: Floats, boxes: Boxes, earliest: Floats | None = None
) -> Floats:
    """``[(signal, weight), row, box]``, summed over the events in each row of `moments`.

    Where the rows are much alike, one row of times before their events' first edges saves work.
    """
    earliest = moments + boxes.edges[0] if earliest is None else earliest[None]
    sums = np.zeros((2, len(moments), len(boxes.left)))
    passed, limit = np.empty(len(boxes.edges), dtype=np.uint32), float(evidence.event_limit)
    running = evidence.time, evidence.signal, evidence.weight, evidence.coupling
    for start, stop in pairwise(evidence.groups.tolist()):
        firsts = start + evidence.time[start:stop].searchsorted(earliest, "right")
        _add_boxes(*running, limit, stop, moments, firsts, *boxes, passed, sums)
    return sums


@allocation_free
def _add_boxes(
    time: Floats,
    signal: Floats,
    weight: Floats,
    coupling: Floats,
    limit: float,
    end: int,
    moments: Floats,
    firsts: Ints,
    edges: Floats,
    left: Indices,
    right: Indices,
    passed: Indices,
    sums: Floats,
) -> None:
    """One walk counts the points that each edge has `passed`; a box then needs no search."""
    count, width, one = np.uint64(end), len(coupling), np.uint64(1)
    for row in range(moments.shape[0]):
        for event in range(moments.shape[1]):
            moment = moments[row, event]
            point = np.uint64(firsts[row if len(firsts) > 1 else 0, event])
            if point == count or time[point] > moment + edges[-1]:
                continue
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


def weight_within(evidence: Evidence, moments: Floats, reach: float) -> Floats:
    """The white weight of the points within `reach` days of each moment."""
    total = np.zeros(len(moments))
    for start, stop in pairwise(evidence.groups.tolist()):
        time, weight = evidence.time[start:stop], evidence.weight[start:]
        before, after = (time.searchsorted(moments + side, "right") for side in (-reach, reach))
        total += weight[after] - weight[before]
    return total


_ONE_BOX = Boxes.of(np.zeros(1), np.ones(1))


def event_sums(evidence: Evidence, mid_times: Floats, duration: float) -> tuple[Floats, Floats]:
    """Signal and weight of a box at each of the mid-times."""
    box = _ONE_BOX._replace(edges=duration * _ONE_BOX.edges)
    signals, weights = box_sums(evidence, np.ascontiguousarray(mid_times[:, None]), box)[..., 0]
    return signals, weights


def cycles_within(evidence: Evidence, period: float, transit_time: float, reach: float) -> Floats:
    """The numbers of all the events that may come within `reach` of the data; at least one."""
    first, last = (-reach - transit_time) // period, (evidence.span + reach - transit_time) / period
    return np.arange(first, last)


def events_of(evidence: Evidence, ephemeris: Ephemeris) -> tuple[Floats, Floats, Floats]:
    """The mid-time, signal and weight of each event, which are 0 for one that holds no point."""
    period, duration = ephemeris.period, ephemeris.duration
    cycles = cycles_within(evidence, period, ephemeris.transit_time, duration / 2)
    times = ephemeris.transit_time + period * cycles
    return times, *event_sums(evidence, times, duration)


def event_significances(evidence: Evidence, ephemeris: Ephemeris) -> Floats:
    """Each transit's depth in sigma, with no limit, highest first."""
    _, signal, weight = events_of(evidence._replace(event_limit=np.inf), ephemeris)
    return -np.sort(-signal[weight > 0] / np.sqrt(weight[weight > 0]))


@allocation_free
def best_dip(signal: Floats, weight: Floats, inverse_total: float) -> tuple[int, float]:
    """The first box to gain the most chi-square, and that gain. One of all the points has none."""
    best, most = 0, 0.0
    for box in range(len(signal)):
        outside = 1 - weight[box] * inverse_total
        square, variance = signal[box] * abs(signal[box]), weight[box] * outside
        if square > most * variance and variance > 0 and outside > 1e-9:
            best, most = box, square / variance
    return best, most
