"""Everything that is measured of a signal at one period. Each figure is computed once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.weighted import WeightedFlux
from tsardi.noise.patterns import SIDEREAL_DAY, SIMPLE_DAYS
from tsardi.noise.waves import Wave
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting import tides
from tsardi.vetting.colour import FilterDepths
from tsardi.vetting.events import Estimate, Events
from tsardi.vetting.fit import FittedTransit, TransitFit, fit_transit
from tsardi.vetting.posterior import Posterior
from tsardi.vetting.secondary import OtherPhases, scan_phases
from tsardi.vetting.shape_fit import FoldedEvents, ShapeFit
from tsardi.vetting.timing import Timing

# In durations from an event's middle. The points between these two distances lie beside it.
BESIDE = (0.4, 1.6)
# In days. Beside a brief event we look this far, since a survey's cadence may be longer than it.
_LEAST_BESIDE = 0.03
# Each camera takes in other stars' light, which changes a depth by this share.
_CAMERA_SPREAD = 0.15
# A blend's depth may differ by this share between filters.
_FILTER_SPREAD = 0.5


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
    """A signal in its `data`, in which any events that wander have been aligned.

    `with_waves` is the same dimming, with the star's own `waves` still in it.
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
        """The whole signal's significance in the noise model."""
        return self._raw_depths.mean().sigma

    @cached_property
    def depths(self) -> Events:
        """Each event's depth, with errors that allow for the scatter at other phases."""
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
    def _fitted(self) -> FittedTransit:
        return fit_transit(self._folded, self.shape, self.data.usual_exposure, self.host)

    @property
    def fit(self) -> TransitFit:
        return self._fitted.fit

    @property
    def posterior(self) -> Posterior:
        return self._fitted.posterior

    @property
    def fitted_host(self) -> Host | None:
        """The star from which the companion's radius follows."""
        return self._fitted.host

    @cached_property
    def day(self) -> DayAlias:
        days = np.outer((1, SIDEREAL_DAY), SIMPLE_DAYS)
        drift = np.abs(self.shape.period / days - 1) * self.span / self.shape.total_duration
        return DayAlias(float(SIMPLE_DAYS[drift.min(axis=0).argmin()]), float(drift.min()))

    @cached_property
    def coverage(self) -> Coverage:
        """One entry for each observed event, in the order of their cycles."""
        ephemeris, time = self.shape.ephemeris, self.data.time[self.data.usable]
        offset, cycle = ephemeris.offset(time) / self.shape.total_duration, ephemeris.cycle(time)
        seen = np.unique(self.depths.cycle)
        reach = max(BESIDE[1], _LEAST_BESIDE / self.shape.total_duration)
        before, after = (
            np.isin(seen, cycle[(side * offset > BESIDE[0]) & (side * offset < reach)])
            for side in (-1, 1)
        )
        inside = np.sort(cycle[np.abs(offset) < 0.5])
        first, stop = np.searchsorted(inside, (seen, seen + 1))
        return Coverage(before, after, stop - first)

    @cached_property
    def tides(self) -> dict[int, Estimate]:
        """The waves that are dimmest at the events, by their number of cycles to a period."""
        data = self.data
        outside = ~self.shape.near(data.time, data.exposure) & data.usable
        if self.phases.is_clear:
            outside &= ~self.phases.likeliest.shape.near(data.time, data.exposure)
        return tides.measure(data, self.with_waves, outside, self.shape)
