"""Patterns of the observing: the odds that each made the events, against a steady eclipse.

The search has already found the signal unlikely to be noise. So each pattern starts at long odds,
and wins only if the events behave as it predicts and an eclipse does not. No rates are published
for them: the odds are our estimates.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools
from tsardi.vetting.events import Events
from tsardi.vetting.measurements import BESIDE, Measurements

_LUNAR_MONTH = 29.530589
# No single event fixes the mean depth to better than this share of it.
_EVENT_FLOOR = 0.05

# The odds of a bad night whose dip is cut off by dusk or dawn, as most are.
_CUT_DIP = 1.0
# One that shows a whole dip between two level stretches is rarer.
_WHOLE_DIP = 0.1
# One low point between normal ones is commoner than either.
_WILD_POINT = 5.0
# Any two bad nights fit some period, and each further one has this chance to fit it too.
_LINING_UP = 0.1
# More bad nights than this would never line up.
_MOST_BAD_NIGHTS = 8
# In ln(depth). Unrelated bad nights differ by this much.
_BAD_NIGHT_SPREAD = 0.7
# The reason does not call the other events empty if they have so many sigma.
_STILL_THERE = 5.0

# The odds of no signal. An eclipse pays about this much for its fitted period, time and duration.
_NOTHING = 1e4
# The odds of a periodic fault in one camera.
_ONE_CAMERA = 0.01
# The odds of dips that come with the Moon, and yet keep a shorter period.
_MOON = 0.002
# The odds of ramps at gaps that keep a period.
_RAMPS = 0.002
# Gaps that cut so many eclipses on one side will cut the next ones too, so those add no evidence.
_INDEPENDENT_CUTS = 4
# The odds for a dip that keeps its hour exactly, as few orbits would.
_DAILY = 300.0
# In durations. A daily pattern drifts through the night by this much over all the data.
_DAY_DRIFT = 0.6
# The daily pattern changes over a season of some 170 d, which puts dips this near to a day.
_DAY_NEARNESS = 0.004
# These are the odds of such a dip.
_SEASONAL = 3.0
# It is weak, with at most so many sigma.
_SEASONAL_SIGMA = 8.0
# The odds that a wave of a day, or of a simple fraction of one, is not the star's own.
_DAILY_WAVE = 30.0


class Pattern(NamedTuple):
    """ln(odds) against an eclipse, and the sentence to give if it wins."""

    ln_odds: float
    reason: str


def patterns(signal: Measurements) -> list[Pattern]:
    return [
        each(signal) for each in (bad_nights, vanishing, one_camera, moonlight, time_of_day, ramps)
    ]


def bad_nights(signal: Measurements) -> Pattern:
    """A few unrelated dips of any depths line up, and the other events are empty."""
    events = signal.grey_depths.by_cycle()
    steady = _steady(events, np.ones(len(events.cycle), dtype=np.bool_))
    order = np.argsort(-events.value * np.sqrt(events.weight))[:_MOST_BAD_NIGHTS]
    sigma = events.weight[order] ** -0.5
    depth = np.maximum(events.value[order], sigma)
    counts = np.arange(1, len(order) + 1)
    # In row n, the strongest n are bad nights, whose depths scatter about their geometric mean.
    typical = np.cumsum(np.log(depth)) / counts
    spread = np.hypot(_BAD_NIGHT_SPREAD, sigma / depth)
    scatter = (np.log(depth) - typical[:, None]) / spread
    densities = -0.5 * scatter**2 - np.log(math.sqrt(math.tau) * spread * depth)
    densities -= 0.5 * ((events.value[order] - depth) / sigma) ** 2
    empty = events.ln_densities(0.0, 0.0)
    whole = (signal.coverage.before & signal.coverage.after)[order]
    is_wild = whole & (signal.coverage.inside[order] <= 1)
    odds = np.select((is_wild, whole), (_WILD_POINT, _WHOLE_DIP), _CUT_DIP)
    gains = densities - empty[order] + np.log(odds)
    # Both explanations leave one depth free, which each knows to its own precision.
    precision = np.log(math.sqrt(math.tau) * _BAD_NIGHT_SPREAD / np.sqrt(counts))
    ln_odds = empty.sum() + np.tril(gains).sum(axis=1) + precision - steady
    ln_odds += np.abs(counts - 2) * math.log(_LINING_UP)
    count = int(np.argmax(ln_odds)) + 1
    rest = events.mean(~np.isin(np.arange(signal.n_events), order[:count])).sigma
    count = count if rest < _STILL_THERE else signal.n_events
    if count < signal.n_events:
        nights = "night" if count == 1 else f"{count} nights"
        reason = f"without its best {nights}, the signal falls to {rest:.1f} sigma"
    elif is_wild.all():
        reason = f"each of its {count} events is a single low point"
    elif not whole.any():
        reason = f"none of its {count} events was seen whole, so they may be bad nights"
    else:
        reason = f"its {count} events differ in depth, from {depth.min():.2%} to {depth.max():.2%}"
    return Pattern(float(np.logaddexp.reduce(ln_odds)), reason)


def vanishing(signal: Measurements) -> Pattern:
    """The dip was in points that the noise model, fitted again, takes for spikes or ramps."""
    sigma = max(signal.sigma, 0)
    reason = f"once outliers are set aside, the signal falls to {sigma:.1f} sigma"
    return Pattern(math.log(_NOTHING) - sigma**2 / 2, reason)


def one_camera(signal: Measurements) -> Pattern:
    """A dip that one camera sees, and the others rule out, is the camera's."""
    own = signal.depths.strongest(signal.depths.group)
    rest = signal.depths.mean(~own).sigma
    reason = f"only one camera shows it; in the others it reaches {rest:.1f} sigma"
    return Pattern(math.log(_ONE_CAMERA) + _only_in(signal.grey_depths, own), reason)


def moonlight(signal: Measurements) -> Pattern:
    """A dip that comes in one third of the lunar month is the Moon's light."""
    events = signal.grey_depths
    turn = np.exp(2j * np.pi * events.cycle * signal.shape.period / _LUNAR_MONTH)
    centre = (events.weight * events.value) @ turn
    own = np.abs(np.angle(turn * np.conj(centre))) < np.pi / 3
    rest = events.mean(~own).sigma
    reason = f"it shows at only one phase of the Moon; at the others it reaches {rest:.1f} sigma"
    return Pattern(math.log(_MOON) + _only_in(events, own), reason)


def time_of_day(signal: Measurements) -> Pattern:
    """A dip at the same hour of every night, or at dusk or dawn, belongs to the night."""
    days, drift = signal.day
    # The events are back at the same hour after so many nights: 2 for a period of 2/3 d or of 2 d.
    nights = Fraction(days).limit_denominator(10).numerator
    # A daily pattern would show on the nights between too, unless it comes only at twilight.
    rarer = 0.0 if nights == 1 else -math.log(_DAILY) * (1.5 - 1.2 * edge_share(signal))
    same_hour = math.log(_DAILY / nights**2) + rarer - 0.5 * (drift / _DAY_DRIFT) ** 2
    nearness = (signal.shape.period / days - 1) / _DAY_NEARNESS
    seasonal = math.log(_SEASONAL / max(days, 1) ** 3) - 0.5 * nearness**2
    seasonal -= math.log1p((max(signal.sigma, 0) / _SEASONAL_SIGMA) ** 10)
    if same_hour > seasonal:
        reason = f"at a period of {days:.3g} d, it always comes at the same hours of the night"
        return Pattern(same_hour, reason)
    reason = f"it is weak, and its period is near enough to {days:.3g} d for a daily pattern"
    return Pattern(seasonal, reason)


def daily_wave(signal: Measurements) -> Pattern:
    """A smooth wave that follows the day. These odds are against the star's own wave."""
    days = min(signal.day.days, 1.0)
    width = math.hypot(_DAY_NEARNESS, days / (4 * signal.span))
    nearness = (signal.shape.period / days - 1) / width
    reason = f"it is a smooth wave that follows the day, at a period of {days:.3g} d"
    return Pattern(math.log(_DAILY_WAVE) - 0.5 * nearness**2, reason)


def ramps(signal: Measurements) -> Pattern:
    """Dips that all begin in a gap, or all end in one, are the instrument settling."""
    before, after, _ = signal.coverage
    starts_cut, ends_cut = (
        _signal_share(signal, after & ~before),
        _signal_share(signal, ~after & before),
    )
    cut = (after & ~before) if starts_cut >= ends_cut else (before & ~after)
    events = signal.grey_depths
    own = np.isin(events.cycle, np.unique(events.cycle)[cut])
    # The chance that a gap cuts an eclipse on that side: that of a random moment of observing.
    time, duration = np.sort(signal.data.time[signal.data.usable]), signal.shape.total_duration
    near, far = (np.searchsorted(time, time - reach * duration) for reach in BESIDE)
    chance = max(float(np.mean(near == far)), 1 / len(time))
    each = events.by_cycle()
    power = (np.maximum(each.value, 0) ** 2 * each.weight)[cut]
    count = power.sum() ** 2 / max((power**2).sum(), 1e-30)  # of the events that carry the signal
    # Ramps come at most gaps, so the cut events must be a good share of all the gaps.
    share = min(cut.sum() / (1 + np.count_nonzero(np.diff(time) > duration)), 1)
    ln_odds = math.log(_RAMPS) + min(count, _INDEPENDENT_CUTS) * math.log(share / chance + 1e-30)
    ln_odds += _only_in(events, own) if not own.all() else 0.0
    edge = "ingress" if starts_cut >= ends_cut else "egress"
    return Pattern(ln_odds, f"its events lie at the edges of gaps in the data, and show no {edge}")


def edge_share(signal: Measurements) -> float:
    """The share of the signal in events that a gap cuts on one side, the same for all."""
    before, after, _ = signal.coverage
    return max(_signal_share(signal, after & ~before), _signal_share(signal, before & ~after))


def _signal_share(signal: Measurements, chosen: Bools) -> float:
    events = signal.depths.by_cycle()
    pull = np.maximum(events.weight * events.value, 0)
    return float(pull @ chosen / (pull.sum() or 1.0))


def _only_in(events: Events, chosen: Bools) -> float:
    """ln(likelihood) that only these events have a dip, over that all have."""
    if chosen.all() or not chosen.any():
        return -math.inf
    return _steady(events, chosen) - _steady(events, np.ones_like(chosen))


def _steady(events: Events, chosen: Bools) -> float:
    """ln(likelihood) that the chosen events have one depth, summed over its logarithm."""
    depth = max(events.mean(chosen))
    error = np.sum(1 / (1 / events.weight[chosen] + (_EVENT_FLOOR * depth) ** 2)) ** -0.5
    return float(events.ln_best(chosen.astype(float))) + math.log(math.tau**0.5 * error / depth)
