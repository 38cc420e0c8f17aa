"""The default statistic: single events in the fitted noise, weighed with heavy tails."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, median
from tsardi.core.lightcurve import Points
from tsardi.detection.aliases import HOPELESS, aliases_of, pairs_with
from tsardi.detection.candidates import Candidate, Weigher
from tsardi.detection.correlated import robust_evidence
from tsardi.detection.grid import Grid
from tsardi.detection.leads import (
    PLAIN_TO_SEE,
    SECURE,
    WORTH_A_LOOK,
    Lead,
    as_daily_pattern,
    as_single,
    beyond_one_event,
    is_beyond,
    lead_among,
    significance_of,
)
from tsardi.detection.lone_event import FEWEST_POINTS, is_transit_shaped
from tsardi.detection.peaks import highest_trials
from tsardi.detection.periodogram import Map, Periodogram, compute_periodogram
from tsardi.detection.plain import Plain
from tsardi.detection.priors import Priors
from tsardi.detection.refine import tabulated_box
from tsardi.detection.result import Peak
from tsardi.detection.scan import Scan
from tsardi.detection.single_events import EventsByMask, SingleEvents
from tsardi.noise.model import NoiseModel
from tsardi.noise.modes import CALM_CELL
from tsardi.noise.weighting import weighted_flux
from tsardi.transit.timing import with_posterior_ephemeris
from tsardi.transit.trapezoid import DurationPrior, Trapezoid, best_trapezoid

_LONGEST_DURATION = 1.0  # days
_CELLS_PER_SHORTEST = 4  # Averaging points over a quarter of the shortest dip costs it little.
# Events scatter less than the noise model says only where rounding has made most of them 0.
_LEAST_SCATTER = 0.7
_STANDS_OUT = 6.0  # sigma; Gaussian noise gives no such event, so it may have others like it
_COMMON_EVENT = 4.0  # sigma; the highest of a few thousand events of noise
_FEW_NIGHTS = 40  # With more, a wave cannot fit the transits and miss all the other nights.
_GONE = 0.25  # the share of a wave's amplitude that may stay, if the wave was the transit
_SPARED_INGRESS = 0.4  # of the duration: a wide margin about a dip whose shape is not yet known
_LITTLE_CHANGE = 0.25  # of a significance or a mask: after less, the last fold or fit stands
_MOST_PEAKS = 10  # of the fold, whose best boxes are looked up
_MOST_WEIGHED = 5  # of those boxes. Weighing more finds no more planets.
_ALWAYS_WEIGHED = 3  # The highest box is often not the likeliest.
_ROUGHNESS = 6.0  # ln(odds), by which the fold may underrate one peak against another
_MOST_TRIALS = 2000  # the highest of the fold, among which those peaks are sought


@dataclass(frozen=True, eq=False)
class Robust:
    """The search in one fit of the noise. `refitted` gives the next."""

    model: NoiseModel
    grid: Grid
    priors: Priors
    map_tasks: Map = map
    _events: EventsByMask = field(default_factory=EventsByMask, init=False)

    @property
    def points(self) -> Points:
        return self.model.points

    @property
    def _longest(self) -> float:
        longest = self.grid.duration_range[1]
        return longest if self.grid.fixed_durations else max(longest, _LONGEST_DURATION)

    def sparing_transits(self) -> tuple[Self, Lead | None]:
        """The statistic with which the loop starts, and its first lead if that is known by then.

        Many pulsation modes, or one wave on few nights, can follow a train of transits. So we look
        for the best dip without them, and fit them again outside it.
        """
        if self.model.waves and self.points.night.max() < _FEW_NIGHTS:
            box = Plain(self.points, self.grid, self.map_tasks).highest_box()
            spared = self._sparing(Trapezoid(*box[:4]))
            left = max((wave.amplitude for wave in spared.model.waves), default=0.0)
            if left < _GONE * self.model.waves[0].amplitude:
                return spared, None
        if not (plainer := self.model.without_modes()):
            return self, None
        simpler, nothing = replace(self, model=plainer), np.zeros(len(self.points.time), np.bool_)
        lead = simpler.search(simpler.events(nothing))
        if lead.significance <= WORTH_A_LOOK:
            return self, None
        spared = self._sparing(lead.box)
        if lead.is_bright or lead.is_single:
            return spared, None
        weigher = spared.weigher(spared.events(nothing))
        again = spared._chosen([weigher.periodic(lead.best.peak)], weigher, lead.scan)
        is_same = abs(again.significance / lead.significance - 1) < _LITTLE_CHANGE
        return spared, again if is_same else None

    def _sparing(self, box: Trapezoid) -> Self:
        wide = box._replace(ingress=_SPARED_INGRESS)
        return self.refitted(wide.near(self.points.time, self.points.exposure))

    def events(self, masked: Bools) -> SingleEvents:
        """The single events of all but the masked points."""
        return self._events.get(masked, self._without)

    def _without(self, masked: Bools) -> SingleEvents:
        # Most stars were whitened in these cells already, when modes were sought.
        cell = min(CALM_CELL, self.grid.duration_range[0] / _CELLS_PER_SHORTEST)
        evidence = robust_evidence(self.model, masked, cell, self._longest)
        return SingleEvents(evidence, _LEAST_SCATTER)

    def weigher(self, events: SingleEvents, quiet: SingleEvents | None = None) -> Weigher:
        exposure, is_red = median(self.points.exposure), self.model.is_red
        return Weigher(events, self.grid, self.priors, self._longest, exposure, is_red, quiet)

    def search(self, events: SingleEvents) -> Lead:
        """The likeliest of the periodic dips, the lone event and the periodic brightening."""
        weigher = self.weigher(events)
        # The fold adds events up, so it gives each no more say than Student's t does.
        degrees, width = events.of_duration(self.grid.typical_duration).noise.likeliest
        held_back = events.evidence._replace(event_limit=width * math.sqrt(degrees))
        fold = compute_periodogram(held_back, self.grid, self.map_tasks)
        boxes, odds = self._highest_boxes(fold, width)
        candidates = self._weighed(boxes, odds, weigher)
        scan = Scan(held_back, self.grid, fold, boxes[0], {})
        lead = self._chosen(candidates, weigher, scan)
        bright = self._brightening(scan, events)
        if bright and bright.significance > SECURE:
            # Each makes the flux beside it look like the other, and the cause is the stronger.
            return max(lead, bright, key=lambda own: own.best.sigma)
        return lead

    def weighed_again(self, lead: Lead, shape: Trapezoid, masked: Bools, own: Bools) -> Lead:
        """The same signal in the present model, against the noise outside its `own` points."""
        weigher = self.weigher(self.events(masked), self.events(masked | own))
        if lead.is_single:
            return self._chosen([], weigher, lead.scan, weigher.lone(*shape[1:3]))
        if lead.best.sigma > PLAIN_TO_SEE:
            # Heavy tails hardly tell one duration from another, but such a signal's edges do.
            weigher = replace(weigher, known_duration=shape.duration)
        boxes = [lead.best.peak, *(rival.peak for rival in lead.rivals)]
        boxes.append(Peak(shape.period, shape.transit_time, shape.duration, shape.depth, 0.0))
        return self._chosen(list(map(weigher.periodic, boxes)), weigher, lead.scan)

    def refitted(self, ignored: Bools) -> Self:
        """Itself, if its noise was fitted without all these points and few others."""
        before = self.model.ignored
        if before[ignored].all() and ignored.sum() > (1 - _LITTLE_CHANGE) * before.sum():
            return self
        return replace(self, model=self.model.refitted(ignored))

    def duration_prior(self, period: float) -> DurationPrior:
        return partial(self.priors.of_duration, period=period)

    def measured(self, lead: Lead, masked: Bools, earlier: Trapezoid | None) -> Trapezoid:
        """The lead's shape. An `earlier` fit of the same transits is the best start."""
        box = lead.box
        if self.grid.fixed_durations or lead.is_bright:
            return box
        if earlier and lead.has_transits_of(earlier):
            box = earlier
        data = weighted_flux(self.model, masked, box.cell / 2)
        if lead.is_single:  # With no period, there is no duration to expect.
            return best_trapezoid(data, box, fixed_period=True)
        log_prior = self.duration_prior(box.period)
        return best_trapezoid(data, box, fixed_period=self.grid.fixed_periods, log_prior=log_prior)

    def with_final_ephemeris(self, shape: Trapezoid, masked: Bools) -> Trapezoid:
        """The shape with the mean and the errors of its ephemeris's posterior."""
        if not math.isfinite(shape.period_err):  # The caller fixed the periods or the durations.
            return shape
        return with_posterior_ephemeris(weighted_flux(self.model, masked, shape.cell), shape)

    def as_fitted_pattern(self, lead: Lead) -> Lead | None:
        """The lead with a lower significance, if the model's daily pattern may have made it."""
        return as_daily_pattern(lead, self.points)

    def is_transit(self, lead: Lead, shape: Trapezoid, masked: Bools) -> bool:
        """False for a few stray points, and for a lone dip of another shape."""
        if lead.is_single:
            return is_transit_shaped(self.model, shape, masked)
        # A period needs two events, and stray points line up at some period.
        reach = (shape.duration + self.points.exposure) / 2
        dimmed = np.abs(shape.ephemeris.offset(self.points.time)) < reach
        return bool(dimmed.sum() >= 2 * FEWEST_POINTS)

    def rank(self, lead: Lead) -> tuple[float, ...]:
        """Secure periodic signals come first, then secure single events, then the rest."""
        is_secure = lead.significance >= SECURE
        return not is_secure, is_secure and lead.is_single, -lead.significance

    def flattened(self, signals: Bools) -> Floats:
        return self.points.flux / self.model.trend(signals, fixed_patterns=True)

    def _highest_boxes(self, fold: Periodogram, width: float) -> tuple[list[Peak], Floats]:
        """The peaks of the fold that may have the most evidence, and their rough ln(odds)."""
        gains = fold.dips / (2 * width**2)
        (high,) = np.nonzero(gains >= gains.max() - HOPELESS)
        if len(high) > _MOST_TRIALS:
            high = np.sort(high[np.argpartition(-gains[high], _MOST_TRIALS)[:_MOST_TRIALS]])
        periods = self.grid.periods[high]
        # Longer periods have more epochs to try, though fewer periods: P^(1/3) more in all.
        of_period = self.priors.of_period(periods) - np.log(periods) / 3
        odds = gains[high] + of_period
        places = highest_trials(high, odds, _MOST_PEAKS, alone=self.grid.fixed_periods)
        places = [place for place in places if odds[place] > odds[places[0]] - HOPELESS]
        boxes = [tabulated_box(self.grid, fold, int(high[place])) for place in places]
        # A box has a duration too, and a power that the fold's shortcuts have not blurred.
        period, _, duration, _, power = np.transpose(boxes)
        odds = (
            power / (2 * width**2) + of_period[places] + self.priors.of_duration(duration, period)
        )
        order = np.argsort(-odds)[:_MOST_WEIGHED]
        return [boxes[place] for place in order], odds[order]

    def _weighed(self, boxes: list[Peak], odds: Floats, weigher: Weigher) -> list[Candidate]:
        """The first few boxes, and the others if they may prove both secure and the best."""
        first = list(self.map_tasks(weigher.periodic, boxes[:_ALWAYS_WEIGHED]))
        significance = np.array([significance_of(candidate, weigher) for candidate in first])
        at_most = odds + (significance - odds[: len(first)]).max() + _ROUGHNESS
        hopeful = np.count_nonzero(at_most > max(significance.max(), SECURE))
        return first + list(self.map_tasks(weigher.periodic, boxes[_ALWAYS_WEIGHED:hopeful]))

    def _chosen(
        self, periodic: list[Candidate], weigher: Weigher, scan: Scan, lone: Candidate | None = None
    ) -> Lead:
        """Widen the candidates to their aliases, and set the best against its strongest event."""
        if self.grid.fixed_periods:
            return lead_among(periodic, weigher, scan)
        lone = lone or self._strongest_event(weigher.for_one_event())
        wider = periodic
        if lone and lone.sigma > _STANDS_OUT * lone.fit.scatter:
            wider = periodic + pairs_with(lone, weigher)
        if lone and not wider:
            return as_single(lone, weigher, scan)
        lead = lead_among(wider, weigher, scan)
        if lead.significance > WORTH_A_LOOK:
            lead = lead_among(wider + aliases_of(lead.best, weigher), weigher, scan)
        lead = beyond_one_event(lead, weigher)
        if periodic and lead.significance < SECURE and is_beyond(lead.best.peak, self.grid):
            # Only a signal that is surely there may leave the range that was asked for.
            lead = beyond_one_event(lead_among(periodic, weigher, scan), weigher)
        if not lone or (single := as_single(lone, weigher, scan)).significance < SECURE:
            return lead
        # A stronger event that the period leaves out would distort it, and so is masked first.
        is_explained = lone.share_within(lead.best.peak) > 0 or lead.best.sigma > lone.sigma
        return lead if lead.significance > SECURE and is_explained else single

    def _strongest_event(self, weigher: Weigher) -> Candidate | None:
        """None if no event is higher than noise commonly gives."""
        shortest, longest = self.grid.duration_range[0], self._longest
        strongest = max(
            weigher.events.between(min(2 * shortest, longest), longest),
            key=lambda events: events.sigma.max(initial=0) / events.scatter,
        )
        if strongest.sigma.max(initial=0) < _COMMON_EVENT * strongest.scatter:
            return None
        return weigher.lone(float(strongest.time[np.argmax(strongest.sigma)]), strongest.duration)

    def _brightening(self, scan: Scan, events: SingleEvents) -> Lead | None:
        """A periodic brightening makes the flux beside it look dim."""
        power = scan.periodogram.brightenings
        if power.max() <= scan.periodogram.dips.max():
            return None
        weigher = self.weigher(events.inverted)
        box = tabulated_box(self.grid, scan.periodogram, int(np.argmax(power)), sign=-1)
        return lead_among([weigher.periodic(box)], weigher, scan)._replace(is_bright=True)
