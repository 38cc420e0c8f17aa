"""The periods that fit the same events, where gaps in the data hide the transits between them."""

import math

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.detection.candidates import Candidate, Weigher
from tsardi.detection.kernel.events import event_sums
from tsardi.detection.kernel.likelihood import event_gains

_MOST_WEIGHED = 14  # enough to fill the ten `other_periods`
# A period that looks this much worse at first, in ln(odds), will not win on a closer look.
HOPELESS = 12.0
_ALWAYS_WEIGHED = 3  # at twice or half the period, the depth may be another
# An alias has this share of a signal's evidence at least. Twice the period has about half.
LEAST_SHARED = 0.4
_MOST_COMPARED = 40  # events: the strongest suffice to tell which periods fit
# A period is not tried if it puts this many times more transits into the data than were seen.
_MORE_TRANSITS = 4
_MOST_PARTNERS = 4  # events that are each tried as a lone one's next transit
_LEAST_PARTNER_GAIN = 3.0  # ln(likelihood ratio): twenty times likelier with a transit
_LONE_TRIALS = 3000  # periods, over which a lone event's posterior is summed
_LONGEST_LONE = 100.0  # times the span of the data; longer periods are too unlikely to matter


def aliases_of(candidate: Candidate, weigher: Weigher) -> list[Candidate]:
    """The other periods through its two strongest events, also beyond the longest trial period."""
    order = np.argsort(-candidate.fit.gains)[:_MOST_COMPARED]
    order = order[candidate.fit.gains[order] > 0]
    if len(order) < 2:
        return []
    time, gains = candidate.time[order], candidate.fit.gains[order]
    periods = _periods_through(time[0], time[1], len(candidate.time), weigher)
    cycles = (time - time[0]) / periods[:, None]
    is_met = np.abs(cycles - np.rint(cycles)) * periods[:, None] < candidate.peak.duration / 3
    is_other = np.abs(periods / candidate.peak.period - 1) > 1e-9
    periods = periods[is_other & (is_met @ gains > LEAST_SHARED * gains.sum())]
    return _best_of(periods, time[0], candidate, weigher)


def pairs_with(lone: Candidate, weigher: Weigher) -> list[Candidate]:
    """The periods that tie a lone event to others of its depth and duration."""
    peak, found = lone.peak, []
    time = weigher.events.of_duration(peak.duration).time
    time = time[np.abs(time - peak.transit_time) > 2 * peak.duration]
    gains = _gains(time, lone, weigher)
    for _ in range(_MOST_PARTNERS):
        if not gains.max(initial=0) > _LEAST_PARTNER_GAIN:
            break
        rough = float(time[np.argmax(gains)])
        gains[np.abs(time - rough) < 2 * peak.duration] = 0
        partner = weigher.lone(rough, peak.duration).peak.transit_time
        found.append(_periods_through(peak.transit_time, partner, 2, weigher))
    return _best_of(np.concatenate(found), peak.transit_time, lone, weigher) if found else []


def allowed_periods(lone: Candidate, weigher: Weigher, count: int) -> Floats:
    """Periods that share out a lone event's posterior evenly, in rising order.

    The duration sets their scale, and every stretch of data without a dip rules some out.
    """
    shortest = max(_shortest_period(1, weigher), 3 * lone.peak.duration)
    periods = np.geomspace(shortest, _LONGEST_LONE * weigher.span, _LONE_TRIALS)
    others = _train_gains(periods, lone.peak.transit_time, lone, weigher) - lone.fit.gains.sum()
    log_posterior = _log_prior(periods, lone, weigher) + np.minimum(others, 0)
    below = np.cumsum(np.exp(log_posterior - log_posterior.max()))
    return periods[below.searchsorted(below[-1] * (np.arange(count) + 0.5) / count)]


def _periods_through(first: float, second: float, events: int, weigher: Weigher) -> Floats:
    gap = abs(second - first)
    return gap / np.arange(1, math.floor(gap / _shortest_period(events, weigher)) + 1)


def _shortest_period(events: int, weigher: Weigher) -> float:
    most = _MORE_TRANSITS * (events + 2 * math.sqrt(events))  # with two sigma of bad luck
    return max(float(weigher.grid.periods[0]), weigher.observed_time / most)


def _best_of(periods: Floats, epoch: float, like: Candidate, weigher: Weigher) -> list[Candidate]:
    """Rank the periods with the box as it is, and weigh the best in full."""
    periods = periods[periods > 3 * like.peak.duration]
    if not len(periods):
        return []
    odds = _train_gains(periods, epoch, like, weigher) + _log_prior(periods, like, weigher)
    order = np.argsort(-odds)[:_MOST_WEIGHED]
    is_hopeful = odds[order] > max(odds.max(), like.fit.gains.sum()) - HOPELESS
    is_hopeful[:_ALWAYS_WEIGHED] = True
    return [
        weigher.periodic(like.peak._replace(period=period, transit_time=epoch))
        for period in periods[order[is_hopeful]].tolist()
    ]


def _log_prior(periods: Floats, like: Candidate, weigher: Weigher) -> Floats:
    """Per ln(period), for an epoch that is known: it is one in a whole period."""
    priors = weigher.priors
    of_duration = priors.of_duration(like.peak.duration, periods)
    return priors.of_period(periods) + of_duration - np.log(periods)


def _train_gains(periods: Floats, epoch: float, like: Candidate, weigher: Weigher) -> Floats:
    """The log likelihood ratio of all the transits of each period."""
    first = -np.floor((epoch + like.peak.duration) / periods)
    counts = np.floor((weigher.span + like.peak.duration - epoch) / periods) - first + 1
    counts = np.maximum(counts, 1).astype(np.int64)
    owner = np.repeat(np.arange(len(periods)), counts)
    cycle = np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]
    gains = _gains(epoch + cycle * periods[owner], like, weigher)
    return np.add.reduceat(gains, np.cumsum(counts) - counts)


def _gains(mid_times: Floats, like: Candidate, weigher: Weigher) -> Floats:
    peak = like.peak
    signal, weight = event_sums(weigher.events.evidence, mid_times, peak.duration)
    noise = weigher.noise(like.time, peak.duration).likeliest
    gains, (seen,) = np.zeros(len(mid_times)), weight.nonzero()
    gains[seen] = event_gains(signal[seen], weight[seen], peak.depth, noise)
    return gains
