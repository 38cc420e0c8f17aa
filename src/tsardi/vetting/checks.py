"""The figures behind a verdict, as the report shows them. None of them decides by itself."""

import math
from collections.abc import Callable
from typing import NamedTuple

from tsardi.vetting.eclipses import Clue
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.reasons import companion_radius, plain_clues
from tsardi.vetting.secondary import USUAL_SIGMA
from tsardi.vetting.systematics import edge_share
from tsardi.vetting.verdict import Check, Explanation, Verdict
from tsardi.vetting.weighing import Weighing

# A clue is marked if it favours a binary by ten to one.
_TELLING = math.log(10)
_MINUTES_PER_DAY = 1440


class Figure(NamedTuple):
    """How a figure is measured, and a guide for the reader: a planet's is usually within `limit`.

    `is_lower` says that a planet's is above it. `clue` is the clue that the figure sums up.
    """

    title: str
    meaning: str
    measure: Callable[[Measurements], float]
    limit: float
    is_lower: bool = False
    clue: Clue | None = None


def _without_best(signal: Measurements) -> float:
    best = signal.depths.strongest(signal.depths.cycle)
    return math.nan if best.all() else signal.depths.mean(~best).sigma


def _odd_even(signal: Measurements) -> float:
    odd, even = signal.odd_and_even
    return abs(odd.minus(even).sigma) if math.isfinite(odd.minus(even).error) else math.nan


def _density_factor(signal: Measurements) -> float:
    ratio = signal.fit.density / signal.host.density if signal.host else math.nan
    return max(ratio, 1 / ratio)


_SIZE = Figure(
    "Companion's radius, Jupiter radii",
    "The largest planets have about 2. An unknown star is taken to be as small as it can be.",
    companion_radius,
    2.0,
)
FIGURES = (
    _SIZE,
    Figure(
        "Density against the star's, factor",
        "How far the density that the duration implies is from the star's listed or guessed one.",
        _density_factor,
        4.0,
        clue=Clue.DURATION,
    ),
    Figure(
        "Chance that it grazes",
        "A V-shaped dip is a graze, which is more often a star's than a planet's.",
        lambda signal: signal.posterior.grazing_share,
        0.9,
        clue=Clue.SHAPE,
    ),
    Figure(
        "Secondary eclipse, sigma",
        "The likeliest second dip of the same period. It shows that the companion shines.",
        lambda signal: signal.phases.likeliest.depth.sigma,
        USUAL_SIGMA,
        clue=Clue.SECONDARY,
    ),
    Figure(
        "Odd against even depths, sigma",
        "Depths that take turns are the two eclipses of a binary with twice the period.",
        _odd_even,
        3.0,
        clue=Clue.ODD_EVEN,
    ),
    Figure(
        "Odd against even times, sigma",
        "Every other eclipse is late in an eccentric binary with twice the period.",
        lambda signal: abs(signal.timing.turns.sigma) or math.nan,
        4.0,
        clue=Clue.TIMING,
    ),
    Figure(
        "Depth between filters, sigma",
        "A planet hides the same share of every colour, and a blended binary does not.",
        lambda signal: signal.by_filter.sigma,
        3.0,
        clue=Clue.COLOUR,
    ),
    Figure(
        "Ellipsoidal variation, sigma",
        "A heavy companion stretches the star, which then brightens twice in an orbit.",
        lambda signal: signal.tides[2].sigma or math.nan,
        4.0,
        clue=Clue.TIDE,
    ),
    Figure(
        "Timing variations, minutes",
        "The scatter of the events' times beyond their errors. Another planet can cause it.",
        lambda signal: signal.timing.scatter * _MINUTES_PER_DAY,
        60.0,
    ),
    Figure(
        "Events seen",
        "Any two dips fit some period, and only a third confirms it.",
        lambda signal: signal.n_events,
        3.0,
        is_lower=True,
    ),
    Figure(
        "Sigma without the best event",
        "A signal that repeats survives the loss of one night, if the others could show it.",
        _without_best,
        3.0,
        is_lower=True,
    ),
    Figure(
        "Drift against the day, durations",
        "How far the events move through the night over all the data. A daily pattern stays put.",
        lambda signal: signal.day.drift if signal.n_events > 1 else math.nan,
        1.5,
        is_lower=True,
    ),
    Figure(
        "Share of the signal at gaps' edges",
        "Dips that all begin in a gap, or all end in one, may be the instrument settling.",
        edge_share,
        0.95,
    ),
)


class _Chance(NamedTuple):
    title: str
    meaning: str
    explanations: tuple[Explanation, ...]


_CHANCES = (
    _Chance("Chance of a planet", "A dark companion of a planet's size.", (Explanation.PLANET,)),
    _Chance(
        "Chance of a binary",
        "The star is eclipsed by another star.",
        (Explanation.BINARY, Explanation.TWINS),
    ),
    _Chance(
        "Chance of a blended binary",
        "A fainter eclipsing binary shares the aperture, and the star dilutes it.",
        (Explanation.BLENDED_BINARY, Explanation.BLENDED_TWINS),
    ),
    _Chance(
        "Chance of the star's own wave",
        "The dip is a part of its rotation or pulsation.",
        (Explanation.WAVE,),
    ),
    _Chance(
        "Chance of a pattern of the observing",
        "Bad nights, one camera, the Moon, the time of day, or ramps at gaps.",
        (Explanation.OBSERVING,),
    ),
)

# One line on what each check means, by its title.
MEANINGS = {each.title: each.meaning for each in FIGURES} | {c.title: c.meaning for c in _CHANCES}
# The titles of the checks whose figure is an explanation's probability. They add up to 1.
CHANCES = tuple(chance.title for chance in _CHANCES)
# The titles of the checks on which a planet's figure is above the limit.
LOWER_LIMITS = frozenset({CHANCES[0], *(figure.title for figure in FIGURES if figure.is_lower)})


def checks_of(signal: Measurements, weighing: Weighing) -> tuple[Check, ...]:
    """The figures of the `signal` at the period reported, and the explanations' probabilities."""
    telling = {clue for clue, weight in plain_clues(signal, weighing).items() if weight > _TELLING}
    if weighing.is_twice:  # At the whole period, events that took turns are a secondary eclipse.
        by_turns = {Clue.ODD_EVEN, Clue.TIMING}
        telling = {Clue.SECONDARY if clue in by_turns else clue for clue in telling}
    checks = []
    for figure in FIGURES:
        speaks = figure.clue in telling and (figure.clue is not None or figure is _SIZE)
        verdict = Verdict.BINARY if speaks else None
        checks.append(Check(figure.title, float(figure.measure(signal)), figure.limit, verdict))
    for title, _, kinds in _CHANCES:
        chance = sum(weighing.probabilities[kind] for kind in kinds)
        speaks = weighing.likeliest in kinds and weighing.verdict != Verdict.PLANET
        checks.append(Check(title, chance, 0.5, weighing.verdict if speaks else None))
    return tuple(checks)
