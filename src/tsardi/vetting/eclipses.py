"""The evidence for each kind of eclipse: its systems' rates, times how well each fits the clues."""

import math
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.transit.shapes import position_of, shapes
from tsardi.vetting import colour, populations, secondary
from tsardi.vetting.events import Estimate
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.populations import Systems
from tsardi.vetting.verdict import Explanation

_WIDTH_FLOOR = 0.04  # in ln(duration), for limb darkening and for the gaps between the draws
_WIDTH_FREEDOM = 5  # of Student's t
_TURN_SHARES = np.sin(np.linspace(0, 1.2, 61)) / math.sin(
    1.2
)  # the shallower eclipse over the deeper
_MEAN_FLOOR = 0.012  # Spots change even the mean of many depths by this share.
_TIDE_SPREAD = 0.4  # of the predicted amplitude
_DETRENDED = 0.3  # the chance that an archive's detrending took a slow wave out
_SPOTS_IN_STEP = 0.02  # the chance of a wave of any size at the orbit's period

# Eclipses that no drawn system resembles, per star, ln(period), ln(depth) and ln(duration).
_STRANGE_BINARIES = 5e-8  # such as stars that touch, and white dwarfs
_STRANGE_BLENDS = 3e-7  # such as a neighbour's giant planet or brown dwarf
_DEEPEST_STRANGE_BLEND = 0.03  # Diluted, those are seldom deeper.


class Clue(Enum):
    """What the data say beyond the period and the depth, which every system has."""

    DURATION = auto()
    SHAPE = auto()
    SECONDARY = auto()
    ODD_EVEN = auto()
    TIMING = auto()
    COLOUR = auto()
    TIDE = auto()


class Eclipse(NamedTuple):
    """One explanation's systems: ln(rate) of each, and ln(likelihood) of each by clue."""

    ln_rate: Floats
    clues: dict[Clue, Floats]

    def evidence(self, clues: Iterable[Clue] = Clue) -> float:
        """ln(rate x likelihood), summed over the systems, from these clues alone."""
        total = self.ln_rate + sum(self.clues[clue] for clue in clues)
        if not len(total):
            return -math.inf
        return float(total.max() + np.log(np.exp(total - total.max()).sum()))


def weigh_eclipses(signal: Measurements) -> dict[Explanation, Eclipse]:
    """All the explanations in which one body hides another."""
    stars, period = populations.possible_stars(signal.host), signal.shape.period
    depth, width = signal.shape_fit.depth, signal.shape_fit.depth_width
    colours = signal.by_filter.ln_likelihood()

    secondaries = secondary.SHARES, signal.phases.ln_likelihood
    by_turns = _TURN_SHARES, _odd_even_clue(signal) if signal.n_events > 1 else 0 * _TURN_SHARES

    def weighed(systems: Systems, kind: Explanation) -> Eclipse:
        orbits, timing = (2, signal.timing.twice) if kind.is_twice else (1, signal.timing.binary)
        second, table = (
            (Clue.ODD_EVEN, by_turns) if kind.is_twice else (Clue.SECONDARY, secondaries)
        )
        clues = dict.fromkeys(Clue, np.zeros(len(systems.rate)))
        clues |= _shape_clues(signal, systems, orbits * period)
        clues[second] = np.interp(systems.secondary, *table)
        clues[Clue.COLOUR] = np.interp(systems.reddening, colour.SLOPES, colours)
        if kind == Explanation.PLANET:
            clues[Clue.TIMING] = clues[Clue.TIMING] + signal.timing.planet
            # It raises no tide, but its day side turns away from us in transit.
            clues[Clue.TIDE] = _tide_clue(signal.tides[1], depth * systems.secondary / 2)
            return Eclipse(np.log(systems.rate), clues)
        clues[Clue.TIDE] = _tide_clue(signal.tides[2 // orbits], systems.tide)
        # One more system stands for all that were not drawn, with any secondary or colour.
        strange = {second: _ln_mean(table[1]), Clue.COLOUR: _ln_mean(colours) * kind.is_blended}
        clues = {clue: np.append(own, strange.get(clue, 0.0)) for clue, own in clues.items()}
        clues[Clue.TIMING] += timing
        blends = _STRANGE_BLENDS / (1 + (depth / _DEEPEST_STRANGE_BLEND) ** 2)
        rate = np.append(systems.rate, blends if kind.is_blended else _STRANGE_BINARIES)
        return Eclipse(np.log(rate), clues)

    kinds = [Explanation.PLANET, Explanation.BINARY, Explanation.BLENDED_BINARY]
    eclipses = {k: weighed(populations.draw(k, stars, period, depth, width), k) for k in kinds}
    if signal.n_events > 1:
        deeper = max(signal.odd_and_even, key=lambda own: own.value - own.error).value
        primary = depth * max(deeper / max(signal.level_depths.mean().value, 1e-9), 1)
        for kind in (Explanation.TWINS, Explanation.BLENDED_TWINS):
            eclipses[kind] = weighed(populations.draw(kind, stars, period, primary, width), kind)
    return eclipses


def _ln_mean(logarithms: Floats) -> float:
    return float(np.logaddexp.reduce(logarithms)) - math.log(len(logarithms))


def _shape_clues(signal: Measurements, systems: Systems, period: float) -> dict[Clue, Floats]:
    shape_fit, position = signal.shape_fit, position_of(systems.ratio, systems.impact)
    width = systems.total_duration(period) * position.of(shapes().fullness)
    spread = np.hypot(position.of(shape_fit.width_error), _WIDTH_FLOOR)
    misfit = (np.log(width + 1e-12) - position.of(shape_fit.ln_width)) / spread
    tail = (_WIDTH_FREEDOM + 1) / 2 * np.log1p(misfit**2 / _WIDTH_FREEDOM)
    return {
        Clue.DURATION: -tail - np.log(spread * math.sqrt(math.tau)),
        Clue.SHAPE: position.of(shape_fit.ln_likelihood),
    }


def _odd_even_clue(signal: Measurements) -> Floats:
    """ln(likelihood) that the events take turns with each of `_TURN_SHARES`, over equal depths."""
    events, (odd, even) = signal.level_depths, signal.odd_and_even
    floor = _MEAN_FLOOR * signal.shape.depth
    events = events.noisier(math.hypot(1, floor / odd.minus(even).error))
    patterns = (np.where(events.cycle % 2 == odd, 1, _TURN_SHARES[:, None]) for odd in (0, 1))
    ln_likelihood = np.logaddexp(*map(events.ln_best, patterns))
    return np.asarray(ln_likelihood - ln_likelihood[-1])


def _tide_clue(seen: Estimate, predicted: Floats) -> Floats:
    """ln(likelihood) of a wave that is dimmest at the events, over that of none."""
    if not math.isfinite(seen.error):
        return np.zeros(len(predicted))

    def density(expected: Floats | float) -> Floats:
        variance = seen.error**2 + (_TIDE_SPREAD * expected) ** 2
        # Student's t, as the error was measured on a dozen frequencies.
        return np.asarray(
            (1 + (seen.value - expected) ** 2 / (8 * variance)) ** -4.5 / variance**0.5
        )

    none = density(0.0)
    spots = _SPOTS_IN_STEP / math.hypot(3 * seen.error, 2 * seen.value)
    kept = (1 - _DETRENDED) * density(predicted) + _DETRENDED * none
    return np.asarray(np.log((kept + spots) / (none + spots)))
