"""Everything that is measured of a signal at one period. Each figure is computed once."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, turns
from tsardi.core.weighted import WeightedFlux
from tsardi.noise.patterns import SIDEREAL_DAY, SIMPLE_DAYS
from tsardi.noise.waves import Wave
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.colour import FilterDepths
from tsardi.vetting.events import Estimate, Events
from tsardi.vetting.fit import Posterior, TransitFit, fit_transit
from tsardi.vetting.secondary import OtherPhases, scan_phases
from tsardi.vetting.shape_fit import FoldedEvents, ShapeFit
from tsardi.vetting.timing import Timing

LUNAR_MONTH = 29.530589
_NEIGHBOURS = 12  # frequencies, at which a wave's noise is measured
# Points beside an event lie between these shares of its duration from its middle; for a brief one,
# up to this many days.
_EDGE, _BESIDE, _LEAST_BESIDE = 0.4, 1.6, 0.03
_CAMERA_SPREAD = 0.15  # Cameras take in other stars, which changes a depth by this share.
_FILTER_SPREAD = 0.5  # A blend's depth may differ this much between filters.


class DayAlias(NamedTuple):
    """The nearest simple number of days, and the events' drift from it, in durations."""

    days: float
    drift: float


class Coverage(NamedTuple):
    """For each event: whether the star was seen just before it and just after, and its points."""

    before: Bools
    after: Bools
    inside: Ints


@dataclass(frozen=True, eq=False)
class Measurements:
    """A signal in its `data`, where events that wander have been aligned as `timing` says.

    `with_waves` is the same dimming, with the star's `waves` still in it.
    """

    data: WeightedFlux
    shape: Trapezoid
    timing: Timing
    waves: list[Wave]
    with_waves: Floats
    host: Host | None

    @cached_property
    def span(self) -> float:
        return float(np.ptp(self.data.time))

    @cached_property
    def template(self) -> Floats:
        return self.shape.template(self.data)

    @cached_property
    def _raw_depths(self) -> Events:
        return Events.of(self.data, self.shape, self.template, self.data.solve(self.data.dimming))

    @cached_property
    def phases(self) -> OtherPhases:
        white, weight = self.template**2 @ self.data.weight, self._raw_depths.weight.sum()
        left = self.data.dimming - self.shape.depth * self.template
        return scan_phases(self.data, self.shape, left, weight / white if weight else 1.0)

    @property
    def sigma(self) -> float:
        """The whole signal's, in the noise model."""
        return self._raw_depths.mean().sigma

    @cached_property
    def depths(self) -> Events:
        """Each event's, with errors that allow for the scatter at other phases."""
        return self._raw_depths.noisier(self.phases.noise_excess)

    @cached_property
    def by_filter(self) -> FilterDepths:
        return FilterDepths.of(self.depths, self.data.filters)

    @cached_property
    def grey_depths(self) -> Events:
        """The depths, less what differs between filters."""
        if len(self.by_filter.names) < 2:
            return self.depths
        number = np.unique(self.data.filters, return_inverse=True)[1]
        return self.depths.levelled(number[self.depths.group], _FILTER_SPREAD)

    @cached_property
    def level_depths(self) -> Events:
        """The depths, less what differs between filters and between cameras."""
        return self.grey_depths.levelled(self.depths.group, _CAMERA_SPREAD)

    @cached_property
    def n_events(self) -> int:
        return len(np.unique(self.depths.cycle))

    @cached_property
    def odd_and_even(self) -> tuple[Estimate, Estimate]:
        is_odd = self.level_depths.cycle % 2 == 1
        return self.level_depths.mean(is_odd), self.level_depths.mean(~is_odd)

    @cached_property
    def _folded(self) -> FoldedEvents:
        return FoldedEvents(self.data, self.shape)

    @cached_property
    def shape_fit(self) -> ShapeFit:
        return ShapeFit.of(
            self._folded, self.shape, self.data.usual_exposure, self.phases.noise_excess
        )

    @cached_property
    def _fitted(self) -> tuple[TransitFit, Posterior, Host | None]:
        return fit_transit(self._folded, self.shape, self.data.usual_exposure, self.host)

    @property
    def fit(self) -> TransitFit:
        return self._fitted[0]

    @property
    def posterior(self) -> Posterior:
        return self._fitted[1]

    @property
    def fitted_host(self) -> Host | None:
        """The star from which the companion's radius follows."""
        return self._fitted[2]

    @cached_property
    def day(self) -> DayAlias:
        days = np.outer((1, SIDEREAL_DAY), SIMPLE_DAYS)
        drift = np.abs(self.shape.period / days - 1) * self.span / self.shape.total_duration
        return DayAlias(float(SIMPLE_DAYS[drift.min(axis=0).argmin()]), float(drift.min()))

    @cached_property
    def coverage(self) -> Coverage:
        """In the order of the cycles."""
        ephemeris, time = self.shape.ephemeris, self.data.time[self.data.usable]
        offset, cycle = ephemeris.offset(time) / self.shape.total_duration, ephemeris.cycle(time)
        seen = np.unique(self.depths.cycle)
        reach = max(_BESIDE, _LEAST_BESIDE / self.shape.total_duration)
        before, after = (
            np.isin(seen, cycle[(side * offset > _EDGE) & (side * offset < reach)])
            for side in (-1, 1)
        )
        inside = np.sort(cycle[np.abs(offset) < 0.5])
        first, stop = np.searchsorted(inside, (seen, seen + 1))
        return Coverage(before, after, stop - first)

    @cached_property
    def tides(self) -> dict[int, Estimate]:
        """Half the range of a wave that is dimmest at the events, by its number to a period.

        Its error is the size of such waves at the frequencies around, which covers spots.
        """
        data, shape = self.data, self.shape
        outside = ~shape.near(data.time, data.exposure) & data.usable
        if self.phases.is_clear:
            outside &= ~self.phases.likeliest.shape.near(data.time, data.exposure)
        time, weight = data.time[outside] - shape.transit_time, data.weight[outside]
        if np.ptp(time if len(time) else 0) < 2 * shape.period:
            return dict.fromkeys((1, 2), Estimate(0.0, math.inf))
        left = self.with_waves[outside] - np.average(self.with_waves[outside], weights=weight)
        shifts = np.arange(-_NEIGHBOURS // 2, _NEIGHBOURS // 2 + 1) / self.span
        around, tides = turns(np.outer(shifts, time)), {}
        for harmonic in (1, 2):
            pull = turns(harmonic * time / shape.period) * weight * left
            amplitudes = around @ pull * 2 / weight.sum()
            own = amplitudes[_NEIGHBOURS // 2]
            noise = np.sqrt(np.mean(np.abs(np.delete(amplitudes, _NEIGHBOURS // 2)) ** 2) / 2)
            tides[harmonic] = Estimate(float(own.real), math.hypot(noise, own.imag / 2) or math.inf)
        return tides
