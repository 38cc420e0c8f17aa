"""The transits near one peak, event by event, on a grid of period, duration and epoch.

A change of period only moves each event, so each is tabulated once, against its shift. The shape
is the mean of a shorter and a longer box, whose steps stand in for the ingress and the egress.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.detection.grid import Grid
from tsardi.detection.kernel.events import Boxes, Evidence, Indices, box_sums, observed_cycles
from tsardi.detection.kernel.likelihood import SIGNAL_OF_PARTS, WEIGHT_OF_PARTS, Student, fold_gains
from tsardi.detection.result import Peak
from tsardi.transit.trapezoid import USUAL_INGRESS

_STEPS_PER_DURATION = 20  # Epochs and edges lie on a lattice of such steps.
# The trial durations over the middle one. Each puts its edges on the lattice.
DURATION_FACTORS = np.array([0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.4])
_SCALED_DURATIONS = tuple((_STEPS_PER_DURATION * DURATION_FACTORS).round().tolist())  # in steps
# The trial epochs reach so many steps to each side, and a change of period moves an event no more.
_REACH = 6
_EPOCHS = 2 * _REACH + 1
# From one trial period to the next, a typical event moves by this many steps.
_TYPICAL_DRIFT = 0.8
# The trial periods, in such moves. The middle one is first, so that it wins a tie.
_PERIOD_STEPS = (0, -1, 1, -2, 2, -3, 3)


class Place(NamedTuple):
    """A trial transit, by its indices in the grid."""

    period: int
    duration: int
    epoch: int


class _Lattice(NamedTuple):
    """The trial transits of one event, with times in steps.

    Attributes
    ----------
    boxes
        The distinct boxes of which they are made.
    parts
        ``[shift, duration, part]``, as `fold_gains` takes them.
    depths
        That of each duration, for a depth of 1 at the centre's.
    middle
        The trial that is nearest the centre.
    """

    boxes: Boxes
    parts: Indices
    depths: Floats
    middle: Place


class Neighbourhood(NamedTuple):
    """The events about `centre`, whose epoch is the transit nearest the middle of its data.

    Attributes
    ----------
    cycles
        Each event's number.
    sums, shifts
        As `fold_gains` takes them.
    """

    centre: Peak
    periods: list[float]
    period_step: float
    durations: Floats
    cycles: Floats
    sums: Floats
    shifts: Ints
    lattice: _Lattice

    @property
    def shift_step(self) -> float:
        """Days between trial epochs."""
        return self.centre.duration / _STEPS_PER_DURATION

    def gains(self, depth: float, noise: Student) -> Floats:
        """``[period, duration, epoch]``: the log likelihood ratio, for this depth at the centre."""
        depths = depth * self.lattice.depths
        gains = fold_gains(self.sums, self.lattice.parts, self.shifts, depths, _EPOCHS, noise)
        return gains.transpose(0, 2, 1)

    def peak(self, place: Place) -> Peak:
        time = self.centre.transit_time + (place.epoch - _REACH) * self.shift_step
        return Peak(self.periods[place.period], time, self.durations.item(place.duration), 0.0, 0.0)

    def events(self, place: Place, least_weight: float) -> tuple[Floats, Floats, Floats]:
        """The mid-time, the signal and the weight of each event that holds points."""
        parts = self.lattice.parts[place.epoch :, place.duration]
        boxes = parts.take(self.shifts[:, place.period], axis=0)
        boxes = boxes + np.arange(0, self.sums[0].size, self.sums.shape[2])[:, None]
        weight = np.abs(self.sums[1].take(boxes).dot(WEIGHT_OF_PARTS))
        signal = self.sums[0].take(boxes).dot(SIGNAL_OF_PARTS)
        seen, peak = weight > least_weight, self.peak(place)
        return peak.transit_time + peak.period * self.cycles[seen], signal[seen], weight[seen]

    def is_inside(self, place: Place, fixed_durations: bool) -> bool:
        """False if a better transit may lie beyond the grid."""
        at_an_end = not fixed_durations and place.duration in (0, len(self.durations) - 1)
        moves = round((self.periods[place.period] - self.centre.period) / self.period_step)
        return not (at_an_end or abs(moves) == _PERIOD_STEPS[-1] or place.epoch in (0, _EPOCHS - 1))


def neighbourhood(
    evidence: Evidence, peak: Peak, grid: Grid, exposure: float, fixed_period: bool
) -> Neighbourhood:
    """The grid about `peak`, for points that are exposed for `exposure` days."""
    step = peak.duration / _STEPS_PER_DURATION
    if grid.fixed_durations:
        durations = grid.given_durations
        lattice = _lattice(tuple((durations / step).round(6).tolist()), 0)
    else:
        durations = peak.duration * DURATION_FACTORS
        # The steps of the two boxes lie a quarter of the ingress before and after its middle.
        ingress = math.hypot(USUAL_INGRESS * peak.duration, min(exposure, peak.duration))
        lattice = _lattice(_SCALED_DURATIONS, max(round(ingress / step / 4), 1))
    edges, left, right = lattice.boxes
    time, cycles, lever = observed_cycles(
        evidence, peak.period, peak.transit_time, step * edges.item(-1)
    )
    boxes = Boxes(edges * step, left, right)
    sums = box_sums(evidence, (time + cycles * peak.period)[:, None], boxes)

    # Events far apart fix the period best. With one event, those that it could have do.
    drift = _TYPICAL_DRIFT / max(lever, evidence.span / peak.period / 10)
    least = min((grid.periods.item(0) - peak.period) / (drift * step), 0)
    moves = [0] if fixed_period else [move for move in _PERIOD_STEPS if move >= least]
    shifts = np.rint(np.multiply.outer(cycles, [drift * move for move in moves]))
    shifts = np.minimum(np.maximum(shifts, -_REACH), _REACH).astype(np.int64) + _REACH
    periods = [peak.period + drift * step * move for move in moves]
    centre = Peak(peak.period, time, *peak[2:])
    return Neighbourhood(centre, periods, drift * step, durations, cycles, sums, shifts, lattice)


@lru_cache(maxsize=256)
def _lattice(steps: tuple[float, ...], softness: int) -> _Lattice:
    """For durations of so many `steps`, whose two boxes end `softness` steps inside and outside."""
    durations, shifts = np.array(steps), np.arange(-2 * _REACH, 2 * _REACH + 1)[:, None]
    first, second, third, last = (
        shifts + side * durations / 2 + soft for side in (-1, 1) for soft in (-softness, softness)
    )
    ends = np.array([[second, first, first, third], [third, last, second, last]])
    ends = ends.transpose(0, 2, 3, 1)
    edges, places = np.unique(ends.ravel(), return_inverse=True)
    starts, stops = places.reshape(2, -1)
    pairs, distinct = np.unique(starts * len(edges) + stops, return_inverse=True)
    left, right = np.divmod(pairs.astype(np.uint32), len(edges))
    # A longer box is shallower, and a shorter one no deeper: this is between the two.
    depths = np.sqrt(_STEPS_PER_DURATION / durations)
    middle = Place(0, int(np.abs(durations - _STEPS_PER_DURATION).argmin()), _REACH)
    parts: Indices = distinct.astype(np.uint32).reshape(ends.shape[1:])
    return _Lattice(Boxes(edges, left, right), parts, depths, middle)
