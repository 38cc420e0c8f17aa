"""Whether the events repeat at another period than the one at which they were found."""

import math

import numpy as np

from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.systematics import patterns

# The odds that a search lands on this fraction of the true period: by its multiple.
_FRACTION_ODDS = {2: 0.01, 3: 0.002, 4: 0.001, 5: 0.001}
_CLEAR_SIGMA = 3.0  # what the events must keep without their best one, to be more than that one
_ALIKE = 0.75  # A secondary with this share of the depth may be the same body's transit again.


def better_period(signal: Measurements) -> Trapezoid | None:
    """A multiple, if some places in its cycle are empty; or a half, if phase 0.5 is as deep.

    If another phase is deeper, that is the primary eclipse.
    """
    ln_odds = {multiple: _ln_odds(signal, multiple) for multiple in _FRACTION_ODDS}
    multiple = max(ln_odds, key=ln_odds.__getitem__)
    # Events are also missing from a pattern of the observing, which is judged at this period.
    if ln_odds[multiple] > 0 and all(ln_odds[multiple] > each.ln_odds for each in patterns(signal)):
        return at_multiple(signal, multiple)
    shape, phases = signal.shape, signal.phases
    is_opposite = abs(phases.likeliest.phase - 0.5) * shape.period < shape.duration / 10
    is_alike = abs(math.log(max(phases.opposite.depth.value / shape.depth, 1e-9))) < -math.log(
        _ALIKE
    )
    if phases.is_clear and is_opposite and is_alike and shape.total_duration < shape.period / 5:
        return shape._replace(period=shape.period / 2)
    if phases.is_clear and phases.likeliest.depth.minus(signal.depths.mean()).sigma > _CLEAR_SIGMA:
        deeper = phases.likeliest
        return deeper.shape._replace(depth=deeper.depth.value, period_err=shape.period_err)
    return None


def at_multiple(signal: Measurements, multiple: int) -> Trapezoid:
    """The shape of the surely deepest of the events that take turns."""
    shape, depths = signal.shape, signal.level_depths
    means = [depths.mean(depths.cycle % multiple == place) for place in range(multiple)]
    deepest = int(np.argmax([mean.value - mean.error for mean in means]))
    time = shape.transit_time + deepest * shape.period
    return shape._replace(period=multiple * shape.period, transit_time=time)


def _ln_odds(signal: Measurements, multiple: int) -> float:
    """That only one place in so many periods has a dip, or two as in an eccentric binary."""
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
