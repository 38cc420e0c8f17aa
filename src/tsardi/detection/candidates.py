"""The evidence for a signal: the likelihood of its events, averaged over the priors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.detection.event_noise import DepthFit, EventNoise, log_sum_exp
from tsardi.detection.grid import MAX_DUTY_CYCLE, Grid
from tsardi.detection.kernel.likelihood import likeliest_depth
from tsardi.detection.neighbourhood import DURATION_FACTORS, Neighbourhood, Place, neighbourhood
from tsardi.detection.priors import Priors
from tsardi.detection.result import Peak
from tsardi.detection.single_events import SingleEvents

SHORTEST_DURATION = 0.004  # days; a shorter dip is one or two exposures of a survey
_LOG_DURATION_STEPS = np.log(np.gradient(np.log(DURATION_FACTORS)))  # each one's width
_RULED_OUT = -100.0  # ln(prior); finite, so that a grid with no allowed duration still has a best
_MOST_MOVES = 6  # of the grid of boxes, towards a best one that lies on its edge
# The periods over which a lone event's prior is summed, in units of the observed time.
_LONE_PERIODS = np.geomspace(0.1, 300, 24)


class Candidate(NamedTuple):
    """A box, the evidence for it, and its observed events.

    Attributes
    ----------
    log_evidence
        ln of the likelihood ratio against noise, summed over the peak with the priors as weights.
    time, signal, weight
        Of each event, whose depth is signal / weight.
    """

    peak: Peak
    log_evidence: float
    fit: DepthFit
    time: Floats
    signal: Floats
    weight: Floats

    @property
    def sigma(self) -> float:
        """Its depth over the error that the noise model alone would give."""
        return float(self.signal.sum() / math.sqrt(self.weight.sum() or math.inf))

    @property
    def strongest_time(self) -> float:
        """The middle of the event that speaks most for it."""
        return float(self.time[np.argmax(self.fit.gains)])

    def share_within(self, other: Peak) -> float:
        """The share of its events' evidence that the other box has too."""
        gains = np.maximum(self.fit.gains, 0)
        reach = (self.peak.duration + other.duration) / 4
        cycles = (self.time - other.transit_time) / other.period
        inside = np.abs(cycles - np.rint(cycles)) * other.period < reach
        return float(gains @ inside / gains.sum()) if gains.any() else 0.0


@dataclass(frozen=True, eq=False)
class Weigher:
    """Weighs boxes in one curve.

    Attributes
    ----------
    events
        The curve's single events.
    quiet
        The same curve with the signal masked, once it is known. Its events are the noise.
    longest
        The longest duration that the evidence is good for, in days.
    exposure
        That of a typical point, in days.
    is_red
        Whether much of the curve's noise is correlated.
    known_duration
        The only one to try, where a strong signal's shape has fixed it.
    """

    events: SingleEvents
    grid: Grid
    priors: Priors
    longest: float
    exposure: float
    is_red: bool = False
    quiet: SingleEvents | None = None
    known_duration: float | None = None

    def periodic(self, peak: Peak, *, fixed_period: bool = False) -> Candidate:
        """The best transit near this box, and the evidence of the whole peak."""
        is_fixed = fixed_period or self.grid.fixed_periods

        def of_durations(around: Neighbourhood) -> Floats:
            return self._log_duration_prior(around, around.centre.period)

        def of_one_trial(around: Neighbourhood) -> float:
            period = around.centre.period
            mass = math.log(around.shift_step / period)
            if is_fixed:
                return mass
            return (
                mass + float(self.priors.of_period(period)) + math.log(around.period_step / period)
            )

        return self._climbed(peak, is_fixed, of_durations, of_one_trial)

    def lone(self, time: float, duration: float) -> Candidate:
        """The best single event near this one, as the only observed transit of some long period."""
        periods = self.observed_time * _LONE_PERIODS
        # Its epoch is one in a whole period, and its other transits must all have gone unseen.
        chance = np.exp(self.priors.of_period(periods) - 1 / _LONE_PERIODS) / periods
        chance *= math.log(periods[1] / periods[0])

        def of_durations(around: Neighbourhood) -> Floats:
            by_period = np.exp(self._log_duration_prior(around, periods[:, None]))
            return np.log((chance[:, None] * by_period).sum(axis=0))

        never_again = Peak(4 * self.span + 10 * duration, time, duration, 0.0, 0.0)
        return self._climbed(
            never_again, True, of_durations, lambda around: math.log(around.shift_step)
        )

    def for_one_event(self) -> Self:
        """If only one event is real, the signal's others are noise, and must not be masked."""
        return replace(self, quiet=None, known_duration=None)

    def noise(self, mid_times: Floats, duration: float) -> EventNoise:
        """That of the other events of this duration."""
        if self.quiet is not None:
            return self.quiet.of_duration(duration).noise
        return self.events.noise_beside(mid_times, duration)

    @property
    def span(self) -> float:
        return self.events.evidence.span

    @cached_property
    def observed_time(self) -> float:
        """The days in which a typical transit would have been seen."""
        events = self.events.of_duration(self.grid.typical_duration)
        return max(len(events.time), 2) * events.duration / 2

    def _log_duration_prior(self, around: Neighbourhood, period: Floats | float) -> Floats:
        """The prior's mass at each trial duration, for one period or for a column of them."""
        durations = around.durations
        if self.grid.fixed_durations:
            return np.full(len(durations), -math.log(len(durations)))
        if self.known_duration:
            of_known = self.priors.of_duration(self.known_duration, period)
            return np.where(DURATION_FACTORS == 1, of_known + _LOG_DURATION_STEPS, _RULED_OUT)
        log_prior = self.priors.of_duration(durations, period) + _LOG_DURATION_STEPS
        if durations[0] < SHORTEST_DURATION or durations[-1] > self.longest:
            is_out = (durations < SHORTEST_DURATION) | (durations > self.longest)
            log_prior[..., is_out] = _RULED_OUT
        return log_prior

    def _climbed(
        self,
        peak: Peak,
        is_fixed: bool,
        of_durations: Callable[[Neighbourhood], Floats],
        of_one_trial: Callable[[Neighbourhood], float],
    ) -> Candidate:
        """Move the neighbourhood until the likeliest transit lies inside it, and sum over it.

        The two functions give ln of the prior's mass: at each duration, and at a period and epoch.
        """
        least, shape = self.events.of_duration(peak.duration).least_weight, None
        for _ in range(_MOST_MOVES):
            if not self.grid.fixed_durations:
                duration = min(self.known_duration or peak.duration, MAX_DUTY_CYCLE * peak.period)
                peak = Peak(peak.period, peak.transit_time, duration, *peak[3:])
            around = neighbourhood(self.events.evidence, peak, self.grid, self.exposure, is_fixed)
            time, signal, weight = around.events(around.lattice.middle, least)
            shape = shape or self.noise(time, peak.duration).likeliest
            if not len(time) or not (depth := likeliest_depth(signal, weight, shape)):
                return _no_dip(around.centre)
            gains = around.gains(depth, shape)
            log_posterior = gains + of_durations(around)[:, None]
            rest, epoch = divmod(int(log_posterior.argmax()), gains.shape[2])
            best = Place(rest // gains.shape[1], rest % gains.shape[1], epoch)
            peak = around.peak(best)
            if around.is_inside(best, self.grid.fixed_durations):
                break
        time, signal, weight = around.events(best, least)
        if not len(time):
            return _no_dip(peak)
        fit = self.noise(time, peak.duration).fit_depth(signal, weight)
        log_volume = log_sum_exp(log_posterior) - gains.item(best) + of_one_trial(around)
        peak = peak._replace(depth=fit.depth)
        return Candidate(peak, fit.log_odds + log_volume, fit, time, signal, weight)


def _no_dip(peak: Peak) -> Candidate:
    nothing = np.zeros(1)
    no_fit = DepthFit(0.0, -math.inf, 1.0, nothing)
    return Candidate(peak, -math.inf, no_fit, np.array([peak.transit_time]), nothing, nothing)
