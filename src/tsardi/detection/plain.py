"""The paper's statistic, plain box least squares (Kovacs et al. 2002), as a search uses it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, robust_scatter
from tsardi.core.lightcurve import Points
from tsardi.detection.candidates import Weigher
from tsardi.detection.grid import Grid
from tsardi.detection.kernel.events import Evidence, running_sum
from tsardi.detection.leads import Lead, beyond_one_event, significance_of
from tsardi.detection.periodogram import Map
from tsardi.detection.priors import Priors
from tsardi.detection.result import Peak
from tsardi.detection.scan import Scan
from tsardi.detection.single_events import EventsByMask, SingleEvents
from tsardi.noise.cells import NO_WEIGHT
from tsardi.transit.trapezoid import DurationPrior, Trapezoid


@dataclass(frozen=True, eq=False)
class Plain:
    """White noise about one level. It has no model to fit again, and reports the highest box."""

    points: Points
    grid: Grid
    map_tasks: Map = map
    _events: EventsByMask = field(default_factory=EventsByMask, init=False)
    model = None

    @cached_property
    def _weight(self) -> Floats:
        return floored_weights(self.points.flux, self.points.error)

    def events(self, masked: Bools) -> SingleEvents:
        return self._events.get(masked, self._without)

    def _without(self, masked: Bools) -> SingleEvents:
        weight = self._weight.copy()
        weight[masked] /= NO_WEIGHT
        return SingleEvents(bls_evidence(self.points.time, self.points.flux, weight))

    @cached_property
    def first_scan(self) -> Scan:
        """That of all the points."""
        nothing = np.zeros(len(self.points.time), dtype=np.bool_)
        return Scan.run(self.events(nothing).evidence, self.grid, self.map_tasks)

    def highest_box(self) -> Peak:
        return self.first_scan.best

    def weigher(self, events: SingleEvents, quiet: SingleEvents | None = None) -> Weigher:
        return Weigher(events, self.grid, Priors.flat(), math.inf, 0.0, quiet=quiet)

    def search(self, events: SingleEvents) -> Lead:
        scan = self.first_scan
        if events.evidence is not scan.evidence:
            scan = Scan.run(events.evidence, self.grid, self.map_tasks)
        weigher = self.weigher(events)
        weighed = weigher.periodic(scan.best)
        lead = Lead(weighed._replace(peak=scan.best), [], significance_of(weighed, weigher), scan)
        # Where no event has half of the evidence, the strongest alone changes nothing.
        if 2 * weighed.fit.gains.max() < weighed.fit.gains.sum():
            return lead
        return beyond_one_event(lead, weigher)

    def weighed_again(self, lead: Lead, shape: Trapezoid, masked: Bools, own: Bools) -> Lead:
        return lead

    def refitted(self, ignored: Bools) -> Self:
        return self

    def duration_prior(self, period: float) -> DurationPrior:
        return np.zeros_like

    def measured(self, lead: Lead, masked: Bools, earlier: Trapezoid | None) -> Trapezoid:
        return lead.box

    def with_final_ephemeris(self, shape: Trapezoid, masked: Bools) -> Trapezoid:
        return shape

    def as_fitted_pattern(self, lead: Lead) -> Lead | None:
        return None

    def is_transit(self, lead: Lead, shape: Trapezoid, masked: Bools) -> bool:
        return True

    def rank(self, lead: Lead) -> tuple[float, ...]:
        """All rank alike, so the highest peak stays first, as in the paper."""
        return ()

    def flattened(self, signals: Bools) -> Floats:
        return self.points.flux


def floored_weights(flux: Floats, error: Floats | None) -> Floats:
    """Weights from error bars no smaller than the curve's robust scatter.

    Archives give their smallest errors to points that are no better than the rest, and without a
    floor those few would decide the search.
    """
    floor = robust_scatter(flux) or float(np.std(flux))
    return 1 / (np.full(len(flux), floor) if error is None else np.maximum(error, floor)) ** 2


def bls_evidence(time: Floats, flux: Floats, weight: Floats) -> Evidence:
    total = float(weight.sum())
    dimming = (flux * weight).sum() / total - flux
    return Evidence(
        time=time,
        groups=np.array([0, len(time)]),
        signal=running_sum(weight * dimming),
        weight=running_sum(weight),
        coupling=np.empty((0, len(time))),
        inverse_total=1 / total,
    )
