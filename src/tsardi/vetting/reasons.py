"""One plain sentence for a verdict, which names the strongest clue."""

import math

import numpy as np

from tsardi.transit.dwarfs import radius_for_density
from tsardi.transit.planet import JUPITER_RADIUS
from tsardi.vetting.eclipses import Clue
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.verdict import Explanation, Verdict
from tsardi.vetting.weighing import Weighing

# A planet's rival is named if it has this probability.
_WORTH_A_WORD = 0.1
# In Jupiter radii. Many planets are this large, so a smaller size would read as no reason.
_PLAINLY_LARGE = 1.6
# In ln(density). Nor would a smaller difference from the star's density.
_PLAINLY_OFF = 0.7
# Such a depth is the plainer reason, although it is the duration that tells the size.
_PLAINLY_DEEP = 0.1
_MINUTES_PER_DAY = 1440

_RIVALS = {
    Verdict.BINARY: "a binary",
    Verdict.VARIABLE: "the star's own variation",
    Verdict.SYSTEMATIC: "an effect of the observing",
}


def reason_for(signal: Measurements, weighing: Weighing, reported: Measurements) -> str:
    """`signal` is what was weighed. For twins, `reported` is the same at their whole period."""
    if weighing.likeliest in weighing.patterns:
        return weighing.patterns[weighing.likeliest].reason
    if weighing.verdict == Verdict.PLANET:
        return _planet(signal, weighing)
    weights = plain_clues(signal, weighing)
    clue = max(weights, key=weights.__getitem__)
    reason = _clue_in_words(signal, clue, companion_radius(reported))
    if weighing.is_twice and clue not in (Clue.ODD_EVEN, Clue.TIMING):
        return f"{reason}; it is probably two similar stars that eclipse each other in turn"
    if weighing.likeliest == Explanation.BLENDED_BINARY:
        return f"{reason}; it is probably a faint binary in the same aperture"
    return reason


def plain_clues(signal: Measurements, weighing: Weighing) -> dict[Clue | None, float]:
    """The clues' weights. Depth, duration and shape act together, so the plainest gets them all."""
    weights = dict(weighing.clue_weights)
    if signal.posterior.grazing_share < 0.5:
        # A flat bottom tells against a planet only in that no graze can explain the duration.
        weights[Clue.DURATION] = weights.get(Clue.DURATION, 0.0) + weights.pop(Clue.SHAPE, 0.0)
    suits = signal.host and abs(math.log(signal.fit.density / signal.host.density)) < _PLAINLY_OFF
    is_deep = signal.shape_fit.depth > _PLAINLY_DEEP and companion_radius(signal) > _PLAINLY_LARGE
    if suits or is_deep:
        weights[None] += max(weights.pop(Clue.DURATION, 0.0), 0.0)
    return weights


def companion_radius(signal: Measurements) -> float:
    """In Jupiter radii. An unknown star is taken to be the smallest that has the fitted density."""
    if signal.host:
        return signal.fit.planet_radius
    star = float(radius_for_density(np.array(signal.fit.density)))
    return signal.fit.radius_ratio * star / JUPITER_RADIUS


def _planet(signal: Measurements, weighing: Weighing) -> str:
    reason = f"{_a_sigma(signal.sigma)} transit, with Rp/R* = {signal.fit.radius_ratio:.3f}"
    if signal.timing.scatter:
        reason += f" and times that wander by {signal.timing.scatter * _MINUTES_PER_DAY:.0f} min"
    rival = max(_RIVALS, key=weighing.probability_of)
    if (chance := weighing.probability_of(rival)) < _WORTH_A_WORD:
        return f"{reason}; no other explanation comes close"
    return f"{reason}; the chance that it is {_RIVALS[rival]} instead is {chance:.0%}"


def _clue_in_words(signal: Measurements, clue: Clue | None, radius: float) -> str:
    """The clue None is the depth alone. `radius` is the companion's, in Jupiter radii."""
    size = f"a companion of about {radius:.1f} Jupiter radii"
    match clue:
        case Clue.SECONDARY:
            found = signal.phases.likeliest
            where = f"{found.depth.value:.2%} deep, at phase {found.phase:.2f}"
            return f"it has {_a_sigma(found.depth.sigma)} secondary eclipse, {where}"
        case Clue.ODD_EVEN:
            shallow, deep = sorted(signal.odd_and_even)
            depths = f"its depth alternates between {deep.value:.2%} and {shallow.value:.2%}"
            return f"{depths}, {_a_sigma(deep.minus(shallow).sigma)} difference"
        case Clue.TIMING:
            delay, sigma = abs(signal.timing.turns.value), abs(signal.timing.turns.sigma)
            late = f"every other eclipse is {delay * _MINUTES_PER_DAY:.0f} min late"
            return f"{late}, {_a_sigma(sigma)} delay"
        case Clue.COLOUR:
            names, by_filter = signal.by_filter
            deeper, shallower = (
                f"{by_filter[n].value:.2%} in {names[n]}" for n in signal.by_filter.most_unlike
            )
            return f"its depth changes with colour, from {shallower} to {deeper}"
        case Clue.TIDE:
            tide = max(signal.tides.values(), key=lambda each: each.sigma)
            wave = f"{_a_sigma(tide.sigma)} ellipsoidal variation of {tide.value:.2%}"
            return f"it has {wave}, which takes a heavy companion"
        case Clue.SHAPE:
            return "it is V-shaped, as when one star grazes another"
        case Clue.DURATION:
            needed = f"its duration needs a star of {_two_digits(signal.fit.density)} times"
            needed += " the Sun's density"
            if signal.host and not signal.host.is_guess:
                return f"{needed}, but this star has {_two_digits(signal.host.density)}"
            return f"{needed}, and so {size}" if radius > _PLAINLY_LARGE else needed
    if radius > _PLAINLY_LARGE:
        return f"its depth needs {size}"
    return "at this period, dips of this depth are more often made by stars than by planets"


def _two_digits(value: float) -> str:
    """Two significant digits and no exponent, as in 0.034, 1.0 and 450."""
    return np.format_float_positional(value, 2, unique=False, fractional=False).rstrip(".")


def _a_sigma(sigma: float) -> str:
    """With its article: "a 7 sigma", but "an 8 sigma"."""
    number = f"{sigma:.0f}"
    return f"{'an' if number[0] == '8' or number in ('11', '18') else 'a'} {number} sigma"
