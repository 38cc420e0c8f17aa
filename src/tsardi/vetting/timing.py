"""Whether the events keep time, wander as a perturbed planet's do, or are late in turn."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.trapezoid import Trapezoid, fit_trapezoid
from tsardi.vetting import rates
from tsardi.vetting.events import Estimate, Events

# The scatters of wandering times that are tried, over the period. Kepler's span minutes to hours.
_WANDERS = np.geomspace(1e-4, 1e-2, 9)
# Spots and an imperfect shape move one event's time by this share of the duration.
_TIME_FLOOR = 0.01
# A delay is linear in the flux only up to this share of the duration, so no step is longer.
_LARGEST_STEP = 0.25
# So many such steps reach a delay of a whole duration.
_ROUNDS = 4
# One event that is more sigma off than this is weather as likely as not.
_OUTLIER_SIGMA = 5.0
# It takes so many other events to tell that one is off.
_ENOUGH_OTHERS = 5


class Timing(NamedTuple):
    """The events' times against a strict period.

    Attributes
    ----------
    cycles, shifts
        Each event's number, and the days by which it is probably late.
    scatter
        The likeliest scatter of the times beyond their errors, in days; 0 if there is none.
    turns
        The days by which the odd events are later than the even.
    planet, binary, twice
        ln(likelihood) over that of a strict period: for a planet, for a binary of this period, and
        for one of twice the period.
    """

    cycles: Ints
    shifts: Floats
    scatter: float = 0.0
    turns: Estimate = Estimate(0.0, math.inf)
    planet: float = 0.0
    binary: float = 0.0
    twice: float = 0.0


def aligned(data: WeightedFlux, shape: Trapezoid) -> tuple[WeightedFlux, Trapezoid, Timing]:
    """Move any events that wander on to the ephemeris, and fit their sharper shape.

    A fold of wandering transits is V-shaped and too long, and would pass for a binary's.
    """
    cycle, moved, sharp = shape.ephemeris.cycle(data.time), data, shape
    shifts = np.zeros(np.ptp(cycle) + 1)
    for _ in range(_ROUNDS):
        slopes = sharp.slopes(moved)
        solved = data.solve(data.dimming - sharp.depth * slopes[0])
        # The events keep their numbers in `shape`, whichever event the sharper fit counts from.
        delays = Events.of(moved, shape, slopes[1], solved).by_cycle()
        reach = _LARGEST_STEP * shape.duration + 2 * delays.weight**-0.5
        late = shifts[delays.cycle - cycle.min()] + np.clip(delays.value, -reach, reach)
        timing = _weighed(delays._replace(value=late), shape)
        if not timing.scatter:
            return data, shape, timing
        shifts[timing.cycles - cycle.min()] = timing.shifts
        moved = replace(data, time=data.time - shifts[cycle - cycle.min()])
        sharp = fit_trapezoid(moved, sharp, fixed_period=False)
    return moved, _with_wander(sharp, timing, shape), timing


def _with_wander(sharp: Trapezoid, timing: Timing, shape: Trapezoid) -> Trapezoid:
    """Widen the errors so that they hold for the next transit, which will wander too."""
    cycles = timing.cycles - round((sharp.transit_time - shape.transit_time) / shape.period)
    period_err = timing.scatter / math.sqrt(np.sum((cycles - cycles.mean()) ** 2))
    return sharp._replace(
        transit_time_err=math.hypot(sharp.transit_time_err, timing.scatter),
        period_err=math.hypot(sharp.period_err, period_err),
    )


def _weighed(delays: Events, shape: Trapezoid) -> Timing:
    """Each model is Gaussian scatter about a free straight line, perhaps with a step by turns."""
    if len(delays.cycle) < 3:
        return Timing(delays.cycle, np.zeros(len(delays.cycle)))
    wanders = np.concatenate(([0.0], _WANDERS * shape.period))
    own = 1 / delays.weight + (_TIME_FLOOR * shape.duration) ** 2
    worst = np.argmax(delays.value**2 / own)
    if len(own) > _ENOUGH_OTHERS:
        own[worst] = max(own[worst], (delays.value[worst] / _OUTLIER_SIGMA) ** 2)
    weight = 1 / (own + wanders[:, None] ** 2)  # (wanders, events)

    def off_line(values: Floats) -> tuple[Floats, Floats]:
        """What a straight line leaves, and ln(the determinant) of that fit."""
        total = weight.sum(axis=1, keepdims=True)
        cycle = delays.cycle - (weight @ delays.cycle)[:, None] / total
        lever = np.sum(weight * cycle**2, axis=1, keepdims=True)
        slope = np.sum(weight * cycle * values, axis=1, keepdims=True) / lever
        left = values - (weight @ values)[:, None] / total - slope * cycle
        return left, np.log(total * lever)[:, 0]

    left, volume = off_line(delays.value)
    ln_plain = 0.5 * (np.sum(np.log(weight) - weight * left**2, axis=1) - volume)
    ln_plain -= ln_plain[0]

    by_turns = off_line((delays.cycle % 2).astype(np.float64))[0]
    pull, information = (np.sum(weight * by_turns * x, axis=1) for x in (left, by_turns))
    eccentric = rates.eccentric_binaries(2 * shape.period)
    ln_turns = np.full(len(wanders), math.log(1 - eccentric))
    for share, spread in rates.SECONDARY_SHIFTS:
        variance = (2 * shape.period * spread) ** 2
        wider = 1 + variance * information
        gain = 0.5 * (variance * pull**2 / wider - np.log(wider))
        ln_turns = np.logaddexp(ln_turns, math.log(eccentric * share) + gain)

    def ln_prior(shares: Floats) -> Floats:
        return np.log(np.concatenate(([1 - shares.mean()], shares / len(shares))))

    planets = ln_plain + ln_prior(np.full(len(_WANDERS), rates.wandering_planets(shape.period)))
    binaries = ln_plain + ln_prior(rates.wandering_binaries(wanders[1:]))
    likeliest = int(np.argmax(planets))
    turns = Estimate(0.0, math.inf)
    if information[0] > 1e-9 * weight[0].sum():
        turns = Estimate(float(pull[0] / information[0]), float(information[0] ** -0.5))
    return Timing(
        cycles=delays.cycle,
        shifts=left[likeliest] * weight[likeliest] * wanders[likeliest] ** 2,
        scatter=float(wanders[likeliest]),
        turns=turns,
        planet=float(np.logaddexp.reduce(planets)),
        binary=float(np.logaddexp.reduce(binaries)),
        twice=float(np.logaddexp.reduce(binaries + ln_turns)),
    )
