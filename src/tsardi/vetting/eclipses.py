"""The evidence for each kind of eclipse: its systems' rates, times how well each fits the clues."""

import math
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.transit.shapes import TablePosition, position_of, shapes
from tsardi.vetting import colour, secondary, tides
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.populations import Populations, Systems
from tsardi.vetting.shape_fit import ShapeFit
from tsardi.vetting.verdict import Explanation

# In ln(duration). Limb darkening, and the gaps between the draws, blur a duration by this much.
_WIDTH_FLOOR = 0.04
# The degrees of freedom of Student's t, as a few bad points can stretch a duration.
_WIDTH_FREEDOM = 5
# The shallower eclipse over the deeper, at which the likelihood is tabulated. Most lie near 1.
_TURN_SHARES = np.sin(np.linspace(0, 1.2, 61)) / math.sin(1.2)
# Spots change even the mean of many depths by this share.
_MEAN_FLOOR = 0.012

# Some eclipses resemble no drawn system, such as those of touching stars and of white dwarfs.
# This is their rate per star, ln(period), ln(depth) and ln(duration).
_STRANGE_BINARIES = 5e-8
# The same for other stars in the aperture, which may also have a giant planet or a brown dwarf.
_STRANGE_BLENDS = 3e-7
# Diluted, those are seldom deeper than this.
_DEEPEST_STRANGE_BLEND = 0.03


class Clue(Enum):
    """What the data say beyond the period and the depth, which every drawn system has."""

    DURATION = auto()
    SHAPE = auto()
    SECONDARY = auto()
    ODD_EVEN = auto()
    TIMING = auto()
    COLOUR = auto()
    TIDE = auto()


class Eclipse(NamedTuple):
    """One explanation's systems: ln(rate) of each, and its ln(likelihood) by each clue.

    A clue that is left out says nothing for or against this explanation.
    """

    ln_rate: Floats
    clues: dict[Clue, Floats]

    def evidence(self, clues: Iterable[Clue] = Clue) -> float:
        """ln(rate x likelihood), summed over the systems, from these clues alone."""
        if not len(self.ln_rate):
            return -math.inf
        total = sum((self.clues[clue] for clue in clues if clue in self.clues), self.ln_rate)
        best = total.max()
        return float(best + np.log(np.exp(total - best).sum()))


class _Table(NamedTuple):
    """A clue's ln(likelihood) at some values of what a system predicts."""

    values: Floats
    ln_likelihood: Floats

    def at(self, predicted: Floats) -> Floats:
        return np.interp(predicted, *self)

    @property
    def at_any(self) -> float:
        """The mean over all the values, for a system that predicts none in particular."""
        return float(np.logaddexp.reduce(self.ln_likelihood)) - math.log(len(self.values))


def weigh_eclipses(signal: Measurements) -> dict[Explanation, Eclipse]:
    """All the explanations in which one body hides another."""
    populations, fit = Populations(signal.host), signal.shape_fit
    colours = _Table(colour.SLOPES, signal.by_filter.ln_likelihood())
    secondaries = _Table(secondary.SHARES, signal.phases.ln_likelihood)

    def drawn(kind: Explanation, depth: float) -> Systems:
        return populations.draw(kind, signal.shape.period, depth, fit.depth_width)

    planets = drawn(Explanation.PLANET, fit.depth)
    eclipses = {Explanation.PLANET: _planet(signal, planets, secondaries, colours)}
    for kind in (Explanation.BINARY, Explanation.BLENDED_BINARY):
        eclipses[kind] = _binary(signal, kind, drawn(kind, fit.depth), secondaries, colours)
    if signal.n_events > 1:
        # The primary eclipse of twins is the deeper of those that come in turn.
        deeper = max(signal.odd_and_even, key=lambda own: own.value - own.error).value
        primary = fit.depth * max(deeper / max(signal.level_depths.mean().value, 1e-9), 1)
        by_turns = _Table(_TURN_SHARES, _odd_even_clue(signal))
        for kind in (Explanation.TWINS, Explanation.BLENDED_TWINS):
            eclipses[kind] = _binary(signal, kind, drawn(kind, primary), by_turns, colours)
    return eclipses


def _planet(
    signal: Measurements, systems: Systems, secondaries: _Table, colours: _Table
) -> Eclipse:
    period = signal.shape.period
    # A planet raises no tide, but its day side is turned away from us in transit.
    day_side = signal.shape_fit.depth * systems.secondary / 2
    clues = _shape_clues(signal, systems, period) | {
        Clue.SECONDARY: secondaries.at(systems.secondary),
        Clue.COLOUR: colours.at(systems.reddening),
        Clue.TIMING: np.full(len(systems.rate), signal.timing.planet),
        Clue.TIDE: tides.ln_likelihood(signal.tides[1], day_side, period),
    }
    return Eclipse(np.log(systems.rate), clues)


def _binary(
    signal: Measurements, kind: Explanation, systems: Systems, secondaries: _Table, colours: _Table
) -> Eclipse:
    """For twins, `secondaries` is the table of the depths that take turns."""
    if kind.is_twice:
        orbits, second_eclipse, timing = 2, Clue.ODD_EVEN, signal.timing.twice
    else:
        orbits, second_eclipse, timing = 1, Clue.SECONDARY, signal.timing.binary
    period = orbits * signal.shape.period
    clues = _shape_clues(signal, systems, period) | {
        second_eclipse: secondaries.at(systems.secondary),
        Clue.COLOUR: colours.at(systems.reddening),
        Clue.TIDE: tides.ln_likelihood(signal.tides[2 // orbits], systems.tide, period / 2),
    }
    # One more system stands for all that were not drawn. It may have any secondary eclipse.
    strange, strange_rate = {second_eclipse: secondaries.at_any}, _STRANGE_BINARIES
    if kind.is_blended:
        strange[Clue.COLOUR] = colours.at_any
        strange_rate = _STRANGE_BLENDS / (
            1 + (signal.shape_fit.depth / _DEEPEST_STRANGE_BLEND) ** 2
        )
    clues = {clue: np.append(own, strange.get(clue, 0.0)) for clue, own in clues.items()}
    clues[Clue.TIMING] = np.full(len(systems.rate) + 1, timing)
    return Eclipse(np.log(np.append(systems.rate, strange_rate)), clues)


def _shape_clues(signal: Measurements, systems: Systems, period: float) -> dict[Clue, Floats]:
    """Each system's shape as the data like it, and its duration against what that shape needs."""
    fit, position = signal.shape_fit, position_of(systems.ratio, systems.impact)
    width = systems.total_duration(period) * position.of(shapes().fullness)
    spread = np.sqrt(position.of(fit.width_error) ** 2 + _WIDTH_FLOOR**2)
    misfit = (np.log(width + 1e-12) - position.of(fit.ln_width)) / spread
    tail = (_WIDTH_FREEDOM + 1) / 2 * np.log1p(misfit**2 / _WIDTH_FREEDOM)
    return {
        Clue.DURATION: -tail - np.log(spread * math.sqrt(math.tau)),
        Clue.SHAPE: position.of(fit.ln_likelihood) + _suits_depth(fit, position, systems),
    }


def _suits_depth(fit: ShapeFit, position: TablePosition, systems: Systems) -> Floats:
    """ln(density) of each system's depth given its own shape, over the one it was drawn with."""
    error = position.of(fit.depth_error)
    own = (systems.deeper - position.of(fit.deeper)) / error
    drawn = systems.deeper / fit.depth_width
    return np.asarray((drawn**2 - own**2) / 2 + np.log(fit.depth_width / error))


def _odd_even_clue(signal: Measurements) -> Floats:
    """ln(likelihood) that the events take turns with each of `_TURN_SHARES`, over equal depths."""
    events, (odd, even) = signal.level_depths, signal.odd_and_even
    floor = _MEAN_FLOOR * signal.shape.depth
    events = events.noisier(math.hypot(1, floor / odd.minus(even).error))
    patterns = (np.where(events.cycle % 2 == deep, 1, _TURN_SHARES[:, None]) for deep in (0, 1))
    ln_likelihood = np.logaddexp(*map(events.ln_best, patterns))
    return np.asarray(ln_likelihood - ln_likelihood[-1])
