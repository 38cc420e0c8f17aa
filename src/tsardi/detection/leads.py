"""The most significant dip that is left in a curve, at any duration."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.detection.grid import Grid, solar_duration
from tsardi.detection.kernel.events import Evidence, event_significances, events_of
from tsardi.detection.lopsidedness import lopsidedness
from tsardi.detection.periodogram import Map
from tsardi.detection.plain import Plain
from tsardi.detection.refine import refine
from tsardi.detection.result import Peak
from tsardi.detection.robust import EVENT_LIMIT, Robust
from tsardi.detection.scan import Scan
from tsardi.detection.significance import FalsePeaks
from tsardi.transit.trapezoid import Trapezoid

Statistic = Robust | Plain

# Three events above this many sigma are no noise; nor is a lone pair above the second.
_STRONG_SIGMA, _STRONG_PAIR = 4.5, 6.0
_VISIBLE_SIGMA = 3.5
# The durations of a giant's and of a small dwarf's planets, over the usual ones; and one of each.
_OTHER_SCALES = {3.5: 0.35, 0.4: 0.02}
# They are rare, so each is granted a tenth of the false alarms, and is tried only if single events
# of its length are dips more often than brightenings, by this many sigma.
_RARITY, _LOPSIDED_SIGMA = math.log(10), 2.7
_TIE_SHARE = 0.75  # of the power
_SHORTER_SHARES = (1 / 5, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 4 / 5)
# A dwarf's transit lasts this share of the Sun's central one, to this width in the logarithm.
_USUAL_DURATION, _DURATION_WIDTH = 0.8, 0.35
# Giant planets are some fifty times rarer under a day, and transit ever less often beyond five.
_USUAL_PERIODS, _UNDER_A_DAY, _LONGER_PRIOR = (1.0, 5.0), 8.0, 6.0
_RIVALS, _EVENT_DISCOUNT = 10, 0.4
# Plain BLS holds no event back and prefers no duration, so white noise does this much better in it.
_UNLIMITED_COST = math.log(1.5)
_CERTAIN = 8.0  # a significance that no other duration needs to be tried against


@dataclass(frozen=True, eq=False)
class Lead:
    """The best peak of one scan. `handicap` is taken from its significance."""

    scan: Scan
    handicap: float = 0.0

    @cached_property
    def events(self) -> Floats:
        """Each event's depth in sigma, highest first."""
        return event_significances(self.scan.evidence, self.scan.best.ephemeris)

    @property
    def third_event(self) -> float:
        """In sigma; for a pair, the second."""
        return float(self.events[:3][-1]) if len(self.events) > 1 else 0.0

    @property
    def is_strong(self) -> bool:
        return self.third_event > (_STRONG_SIGMA if len(self.events) > 2 else _STRONG_PAIR)

    @property
    def raises_its_noise(self) -> bool:
        """Whether its events lift the whole periodogram, as each is in some box at every period."""
        return self.is_strong or (len(self.events) > 2 and self.third_event > _VISIBLE_SIGMA)

    @cached_property
    def false_peaks(self) -> FalsePeaks:
        best = self.scan.best
        return FalsePeaks.of(self.scan.periodogram, best.period / best.duration)

    @cached_property
    def significance(self) -> float:
        return self.significance_among(self.false_peaks)

    def significance_among(self, false_peaks: FalsePeaks) -> float:
        square, most = max(self.events[:1].sum(), 0) ** 2, EVENT_LIMIT**2
        strongest = square if square <= most else most * (1 + math.log(square / most))
        power = self.scan.best.power
        if math.isinf(self.scan.evidence.event_limit):
            power -= square - strongest + _UNLIMITED_COST * false_peaks.width
        return false_peaks.significance(power, strongest) - self.handicap

    @property
    def box(self) -> Trapezoid:
        """The peak, with the depth that its events have when none is held back."""
        best, evidence = self.scan.best, self.scan.evidence
        depth = best.depth
        if math.isfinite(evidence.event_limit):
            _, signal, weight = events_of(evidence._replace(event_limit=np.inf), best.ephemeris)
            depth = max(float(signal.sum() / weight.sum()), 0.0) if weight.any() else depth
        return Trapezoid(best.period, best.transit_time, best.duration, depth)


@dataclass(frozen=True, eq=False)
class Searcher:
    """Scans a curve. `grid_at` gives the grid with scaled durations, or None if they are set."""

    statistic: Statistic
    grid: Grid
    grid_at: Callable[[float], Grid | None]
    map_tasks: Map

    def knowing(self, signals: Bools) -> "Searcher":
        return replace(self, statistic=self.statistic.knowing(signals))

    def scan(self, grid: Grid, masked: Bools) -> Scan:
        return self._scanned(self.statistic.evidence(grid, masked), grid)

    def again_without_limit(self, lead: Lead, masked: Bools) -> tuple[Lead, Lead]:
        """Under the usual limit on single events, a deep eclipse and a shallow one look alike.

        Returns the best peak under a raised limit, and the same peak under the usual one.
        """
        evidence = self.statistic.evidence(lead.scan.grid, masked)
        limit = max(
            Lead(replace(lead.scan, evidence=evidence, refined={})).third_event, _STRONG_PAIR
        )
        scan = self._scanned(evidence._replace(event_limit=limit), lead.scan.grid)
        _, signal, weight = events_of(evidence, scan.best.ephemeris)
        usual = scan.best._replace(power=_power(signal, weight))
        return Lead(scan), Lead(
            replace(scan, evidence=evidence, best=usual, refined={}), lead.handicap
        )

    def best_lead(self, masked: Bools) -> Lead:
        best = Lead(self.scan(self.grid, masked))
        usual = best.scan.evidence
        for scale, duration in _OTHER_SCALES.items():
            if best.is_strong or best.significance > _CERTAIN or isinstance(self.statistic, Plain):
                break
            if lopsidedness(usual, duration) > _LOPSIDED_SIGMA and (grid := self.grid_at(scale)):
                other = Lead(self.scan(grid, masked), _RARITY)
                if other.is_strong or other.significance > max(best.significance, 1.0):
                    best = other
        return best

    def _scanned(self, evidence: Evidence, grid: Grid) -> Scan:
        if isinstance(self.statistic, Plain):
            return Scan.run(evidence, grid, self.map_tasks)
        merit = partial(_merit, evidence, is_usual=grid is self.grid and not grid.fixed_durations)
        return _at_shortest_period(
            Scan.run(evidence, grid, self.map_tasks, rivals=_RIVALS, merit=merit), merit
        )

    def best_brightening(self, lead: Lead) -> Lead:
        evidence = lead.scan.evidence
        inverted = evidence._replace(signal=-evidence.signal)
        return Lead(Scan.run(inverted, lead.scan.grid, self.map_tasks))


def _merit(evidence: Evidence, peak: Peak, *, is_usual: bool) -> float:
    """Between peaks of like power, prefer an even one of a planet's usual period and length."""
    _, signal, weight = events_of(evidence, peak.ephemeris)
    strongest = np.max(np.maximum(signal, 0) ** 2 / np.maximum(weight, 1e-300))
    oddness = (
        math.log(peak.duration / solar_duration(peak.period) / _USUAL_DURATION) / _DURATION_WIDTH
    )
    rarity = _UNDER_A_DAY * (peak.period < _USUAL_PERIODS[0])
    rarity += _LONGER_PRIOR * max(math.log(peak.period / _USUAL_PERIODS[1]), 0)
    return peak.power - _EVENT_DISCOUNT * float(strongest) - is_usual * (oddness**2 + rarity)


def _at_shortest_period(scan: Scan, merit: Callable[[Peak], float]) -> Scan:
    """Where the events between fall in gaps, periods in a simple ratio fit the same ones.

    At equal merit the shorter is the likelier, as it is one of fewer trials.
    """
    best, grid, evidence = scan.best, scan.grid, scan.evidence
    times, signal, _ = events_of(evidence, best.ephemeris)
    # Whichever period is true, the strongest event is one of its transits.
    anchored = best._replace(transit_time=float(times[np.argmax(signal)]))
    chosen, most = best, merit(best)
    for share in () if grid.fixed_periods else _SHORTER_SHARES:
        shorter = anchored._replace(period=share * best.period)
        if shorter.period >= grid.periods[0] and best.duration < 0.3 * shorter.period:
            _, signal, weight = events_of(evidence, shorter.ephemeris)
            shorter = shorter._replace(power=_power(signal, weight))
            is_close = shorter.power > _TIE_SHARE * best.power
            if is_close and (odds := merit(shorter) - 2 * math.log(share)) > most:
                chosen, most = shorter, odds
    if chosen is best:
        return scan
    trial = int(np.searchsorted(grid.periods, chosen.period))
    return scan.with_best(refine(evidence, grid, chosen, zoom=1), trial)


def _power(signal: Floats, weight: Floats) -> float:
    return float(max(signal.sum(), 0) ** 2 / (weight.sum() or math.inf))
