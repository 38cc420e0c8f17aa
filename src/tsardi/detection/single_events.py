"""The first step of the search: a dip of each duration is tried at every observed time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.detection.event_noise import EventNoise, event_scatter
from tsardi.detection.kernel.events import Evidence, event_sums
from tsardi.noise.cells import NO_WEIGHT

_DURATION_STEP = 1.5  # A box that is off by half of this keeps nine tenths of its sigma.
# A box with less than this share of the greatest weight holds only masked points.
_LEAST_WEIGHT = 100 / NO_WEIGHT
_OVERLAPS = np.arange(5)  # A box overlaps at most five of those that are tabulated.


@dataclass(frozen=True, eq=False)
class Events:
    """Boxes of one duration, half a duration apart.

    Attributes
    ----------
    time, sigma
        Their mid-times, and their depths over their errors.
    scatter
        The robust scatter of `sigma`.
    least_weight
        A box with less holds only masked points.
    """

    duration: float
    time: Floats
    sigma: Floats
    scatter: float
    least_weight: float

    @cached_property
    def noise(self) -> EventNoise:
        return EventNoise.of(self.sigma, self.scatter)


@dataclass(frozen=True, eq=False)
class SingleEvents:
    """A curve's single events. Each duration is worked out when it is first asked for.

    Their scatter, in sigma, is taken to be no less than `least_scatter`.
    """

    evidence: Evidence
    least_scatter: float = 0.0
    _by_step: dict[int, Events] = field(default_factory=dict)

    def of_duration(self, duration: float) -> Events:
        """Those of the nearest duration that is tabulated."""
        step = round(math.log(duration, _DURATION_STEP))
        if step not in self._by_step:
            self._by_step[step] = self._tabulated(_DURATION_STEP**step)
        return self._by_step[step]

    def between(self, shortest: float, longest: float) -> list[Events]:
        first, last = (round(math.log(end, _DURATION_STEP)) for end in (shortest, longest))
        return [self.of_duration(_DURATION_STEP**step) for step in range(first, last + 1)]

    def noise_beside(self, mid_times: Floats, duration: float) -> EventNoise:
        """The noise of the events that overlap none of those at these rising mid-times."""
        events = self.of_duration(duration)
        reach = (duration + events.duration) / 2
        first = events.time.searchsorted(mid_times - reach)
        stop = events.time.searchsorted(mid_times + reach)
        first[1:] = np.maximum(first[1:], stop[:-1])  # An event that overlaps two counts once.
        overlapping = first[:, None] + _OVERLAPS
        return events.noise.without(events.sigma[overlapping[overlapping < stop[:, None]]])

    @cached_property
    def inverted(self) -> "SingleEvents":
        """The curve upside down, in which brightenings are dips."""
        flipped = {step: replace(own, sigma=-own.sigma) for step, own in self._by_step.items()}
        return SingleEvents(
            self.evidence._replace(signal=-self.evidence.signal), self.least_scatter, flipped
        )

    def _tabulated(self, duration: float) -> Events:
        # Each point lies in the two boxes that are centred on the ends of its half duration.
        halves = (self.evidence.time * (2 / duration)).astype(np.int64)
        holds_points = np.zeros(halves.max() + 2, dtype=np.bool_)
        holds_points[halves] = holds_points[1:][halves] = True
        time = holds_points.nonzero()[0].astype(np.float64) * (duration / 2)
        signal, weight = event_sums(self.evidence, time, duration)
        least = _LEAST_WEIGHT * float(weight.max())
        seen = weight > least
        sigma = signal[seen] / np.sqrt(weight[seen])
        return Events(duration, time[seen], sigma, event_scatter(sigma, self.least_scatter), least)


class EventsByMask:
    """A curve's single events with some points masked. Each mask is worked out once."""

    def __init__(self) -> None:
        self._known: dict[bytes, SingleEvents] = {}

    def get(self, masked: Bools, work_out: Callable[[Bools], SingleEvents]) -> SingleEvents:
        if (key := np.packbits(masked).tobytes()) not in self._known:
            self._known[key] = work_out(masked)
        return self._known[key]
