"""The signal that one pass of the search puts first, and how often noise would do as well."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from tsardi.core.lightcurve import Points
from tsardi.detection.aliases import LEAST_SHARED
from tsardi.detection.candidates import Candidate, Weigher
from tsardi.detection.event_noise import HEAVIEST_TAILS, log_sum_exp
from tsardi.detection.grid import Grid
from tsardi.detection.result import Peak
from tsardi.detection.scan import Scan
from tsardi.noise.patterns import DAILY_HARMONICS, SIDEREAL_DAY, SIMPLE_DAYS, is_seen_by_night
from tsardi.transit.trapezoid import Trapezoid

# A signal this significant is masked, and weighed again: noise gives one in twenty stars.
WORTH_A_LOOK = math.log(20)
# A signal this significant is taken for real: noise gives one in a hundred stars.
SECURE = math.log(100)
# A signal of this many sigma can be seen by eye, and a fit gives its shape.
PLAIN_TO_SEE = 20.0

# The search meets only this share of the false peaks that the priors allow: it misses some, and
# sums each over only a part of its width. This was counted in white noise.
_FOUND_SHARE = 0.42
# Where much of the noise is correlated, its model is rough. Such stars with their nights shuffled
# give about this many times more false peaks.
_RED_NOISE_EXCESS = 2.0
# Lone events and periods beyond the grid may take this share of the false alarms.
_BEYOND_SHARE = 0.15
# A dip that comes less often than every other night is no part of the daily pattern.
_DAILY_PERIODS = SIMPLE_DAYS[SIMPLE_DAYS <= 2]
_SEASON = 150.0  # days for which a star is seen each year
_LOCKED_DRIFT = 3.0  # durations in a season; the pattern itself changes as much
# An alias less likely than this is not listed. It is low, as the odds may be ten times off.
_LEAST_RIVAL_ODDS = 1 / 3000


class Lead(NamedTuple):
    """A dip, or a periodic brightening.

    Attributes
    ----------
    rivals
        The aliases that fit its events nearly as well, likeliest first.
    significance
        Minus the logarithm of the number of peaks of noise that are expected to do better.
    scan
        The periodogram in which it was found.
    """

    best: Candidate
    rivals: list[Candidate]
    significance: float
    scan: Scan
    is_single: bool = False
    is_bright: bool = False

    @property
    def box(self) -> Trapezoid:
        peak = self.best.peak
        return Trapezoid(peak.period, peak.transit_time, peak.duration, peak.depth)

    def has_transits_of(self, shape: Trapezoid) -> bool:
        """Whether all its events lie in the shape's transits, and it skips none of those."""
        drift = abs(self.best.peak.period - shape.period)
        return drift < shape.duration and bool(shape.ephemeris.in_transit(self.best.time).all())


def lead_among(candidates: Sequence[Candidate], weigher: Weigher, scan: Scan) -> Lead:
    """The likeliest periodic candidate. Its aliases add to its evidence, as one of them is true."""
    best, *others = sorted(candidates, key=lambda candidate: -candidate.log_evidence)
    family = [best]
    for other in others:
        is_close = other.log_evidence - best.log_evidence > math.log(_LEAST_RIVAL_ODDS)
        is_new = not any(is_same_peak(other.peak, own.peak, weigher) for own in family)
        if is_close and is_new and best.share_within(other.peak) > LEAST_SHARED:
            family.append(other)
    significances = [significance_of(own, weigher) for own in family]
    excess = _RED_NOISE_EXCESS if weigher.is_red else 1.0
    significance = log_sum_exp(np.array(significances)) - math.log(excess)
    return Lead(best, family[1:], significance, scan)


def significance_of(candidate: Candidate, weigher: Weigher) -> float:
    """Noise gives odds above x at most once in x tries, and in fact once in x times their growth.

    The odds are the evidence over the prior's whole mass among the periods that were tried.
    """
    periods, priors = weigher.grid.periods, weigher.priors
    low, high = float(periods[0]), float(periods[-1])
    if weigher.grid.fixed_periods:
        mass = float(len(periods))
    elif not is_beyond(candidate.peak, weigher.grid):
        mass = priors.period_mass(low, high)
    else:
        mass = priors.period_mass(high, math.e * max(high, weigher.observed_time)) / _BEYOND_SHARE
    return candidate.log_evidence + math.log(candidate.fit.growth / mass / _FOUND_SHARE)


def beyond_one_event(lead: Lead, weigher: Weigher) -> Lead:
    """Its strongest event may be real and still come only once, so the period must add to it."""
    if lead.significance < 0:  # It is nothing either way.
        return lead
    lone = weigher.for_one_event().lone(lead.best.strongest_time, lead.best.peak.duration)
    alone = significance_of(lone, weigher)
    # The false alarms of both cases are added, each times its probability.
    is_real, is_noise = -np.logaddexp(0, SECURE - alone), -np.logaddexp(0, alone - SECURE)
    more_alarms = max(float(np.logaddexp(is_noise, is_real + alone)), 0.0)
    return lead._replace(significance=lead.significance - more_alarms)


def as_single(lone: Candidate, weigher: Weigher, scan: Scan) -> Lead:
    return Lead(lone, [], significance_of(lone, weigher), scan, is_single=True)


def as_daily_pattern(lead: Lead, points: Points) -> Lead | None:
    """The lead with a lower significance, if it keeps its hour of the night; else None.

    From the ground a star follows the same track every night, so its events at one hour are not
    independent. Together they count as one event of the daily pattern, in the heaviest tails.
    """
    peak, best = lead.best.peak, lead.best
    slack = _LOCKED_DRIFT * peak.duration / min(points.time[-1], _SEASON)
    days = peak.period / _DAILY_PERIODS
    keeps_its_hour = ((days > SIDEREAL_DAY - slack) & (days < 1 + slack)).any()
    if lead.is_single or not (keeps_its_hour and is_seen_by_night(points.time)):
        return None
    sigma = best.sigma / best.fit.scatter
    # The pattern has a sine and a cosine for each harmonic, and so as many independent dips.
    expected = 2 * DAILY_HARMONICS * stdtr(HEAVIEST_TAILS, -sigma)
    return lead._replace(significance=min(lead.significance, -math.log(expected)))


def on_every_night(box: Trapezoid) -> Trapezoid:
    """A dip of the daily pattern, also on the nights that its period skips."""
    days = Fraction(box.period).limit_denominator(round(1 / _DAILY_PERIODS[0])).numerator
    return box._replace(period=box.period / days)


def is_beyond(peak: Peak, grid: Grid) -> bool:
    """Whether its period is longer than any that was folded."""
    return bool(peak.period - peak.duration > grid.periods[-1])


def is_same_peak(first: Peak, second: Peak, weigher: Weigher) -> bool:
    """Whether two boxes stay within a duration of each other over all the data."""
    drift = abs(first.period / second.period - 1) * weigher.span
    return drift < max(first.duration, second.duration)
