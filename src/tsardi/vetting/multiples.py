"""Whether the events repeat at another period than the one at which they were found."""

import math

import numpy as np

from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.systematics import patterns

# For each multiple, the odds that the search landed on that fraction of the true period.
_FRACTION_ODDS = {2: 0.01, 3: 0.002, 4: 0.001, 5: 0.001}
# A dip, or a difference between two depths, is believed at so many sigma.
_CLEAR_SIGMA = 3.0
# A dip at phase 0.5 with this share of the depth may be the same body's transit again.
_ALIKE = 0.75
# An eclipse that lasts a greater share of the period would not fit into half of it.
_LONGEST_HALVED = 0.2


def better_period(signal: Measurements) -> Trapezoid | None:
    """The signal at another period, or at its deeper eclipse; None if it is right as it is."""
    ln_odds = {multiple: _ln_odds(signal, multiple) for multiple in _FRACTION_ODDS}
    multiple = max(ln_odds, key=ln_odds.__getitem__)
    # A pattern of the observing also leaves events empty, and is best judged at this period.
    if ln_odds[multiple] > 0 and all(ln_odds[multiple] > each.ln_odds for each in patterns(signal)):
        return at_multiple(signal, multiple)
    shape, other = signal.shape, signal.phases.likeliest
    if not signal.phases.is_clear:
        return None
    if _repeats_at_half(signal):
        return shape._replace(period=shape.period / 2)
    if other.depth.minus(signal.depths.mean()).sigma > _CLEAR_SIGMA:
        return other.shape._replace(depth=other.depth.value, period_err=shape.period_err)
    return None


def _repeats_at_half(signal: Measurements) -> bool:
    """If it is twins after all, the weighing at half the period will double it again."""
    shape = signal.shape
    is_alike = _ALIKE < signal.phases.opposite.depth.value / shape.depth < 1 / _ALIKE
    return is_alike and shape.total_duration < _LONGEST_HALVED * shape.period


def at_multiple(signal: Measurements, multiple: int) -> Trapezoid:
    """The signal at a multiple of its period, on whichever events are most surely deep."""
    shape, depths = signal.shape, signal.level_depths
    means = [depths.mean(depths.cycle % multiple == place) for place in range(multiple)]
    deepest = int(np.argmax([mean.value - mean.error for mean in means]))
    time = shape.transit_time + deepest * shape.period
    return shape._replace(period=multiple * shape.period, transit_time=time)


def _ln_odds(signal: Measurements, multiple: int) -> float:
    """ln(odds) that only one event in so many is there, or two as in an eccentric binary."""
    events = signal.level_depths
    places = events.cycle % multiple
    means = [events.mean(places == place) for place in range(multiple)]
    first, second = sorted(range(multiple), key=lambda place: -means[place].sigma)[:2]
    repeats = (places == first) & ~events.strongest(events.cycle)
    if events.mean(repeats).sigma < _CLEAR_SIGMA:
        return -math.inf
    steady = events.ln_likelihood(events.mean().value)
    if multiple > 2:  # Twins that take turns fill every place too.
        odd, even = signal.odd_and_even
        by_turns = np.where(events.cycle % 2, odd.value, even.value)
        steady = np.maximum(steady, events.ln_likelihood(by_turns))
    primary = means[first].value * (places == first)
    ln_odds = [events.ln_likelihood(primary) - steady]
    if multiple > 2 and means[second].sigma > _CLEAR_SIGMA:
        both = primary + means[second].value * (places == second)
        # The secondary has a depth of its own, and falls on a simple phase only by chance.
        chance = signal.shape.duration / signal.shape.period / means[second].sigma
        ln_odds.append(events.ln_likelihood(both) - steady + math.log(chance))
    return float(max(ln_odds)) + math.log(_FRACTION_ODDS[multiple])
