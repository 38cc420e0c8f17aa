"""One plain sentence for a verdict, which names the strongest clue."""

import math

import numpy as np

from tsardi.transit.dwarfs import radius_for_density
from tsardi.transit.planet import JUPITER_RADIUS
from tsardi.vetting.eclipses import Clue
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.verdict import Explanation, Verdict
from tsardi.vetting.weighing import Weighing

_WORTH_A_WORD = 0.1  # A planet's rivals are named if they have this probability.
_PLAINLY_LARGE = 1.6  # Jupiter radii; a smaller size would read as no reason
_PLAINLY_OFF = 0.7  # in ln(density); so would a smaller difference from the star's
_PLAINLY_DEEP = 0.1  # Such a depth is the plainer reason, though the duration sets the scale.
_MINUTES = 1440


def reason_for(signal: Measurements, weighing: Weighing) -> str:
    if weighing.likeliest in weighing.patterns:
        return weighing.patterns[weighing.likeliest].reason
    if weighing.verdict == Verdict.PLANET:
        return _planet(signal, weighing)
    weights = plain_clues(signal, weighing)
    clue = max(weights, key=weights.__getitem__)
    reason = _clue_in_words(signal, clue)
    if weighing.is_twice and clue not in (Clue.ODD_EVEN, Clue.TIMING):
        return f"{reason}; two like stars that eclipse in turn fit it best"
    if weighing.likeliest == Explanation.BLENDED_BINARY:
        return f"{reason}; a binary diluted by other light fits it best"
    return reason


def plain_clues(signal: Measurements, weighing: Weighing) -> dict[Clue | None, float]:
    """The clues' weights. Depth, duration and shape act together, so the plainest is named."""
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
    """In Jupiter radii; with no star known, for the smallest star of the fitted density."""
    if signal.host:
        return signal.fit.planet_radius
    star = float(radius_for_density(np.array(signal.fit.density)))
    return signal.fit.radius_ratio * star / JUPITER_RADIUS


def _planet(signal: Measurements, weighing: Weighing) -> str:
    reason = f"{_a_sigma(signal.sigma)} transit, with Rp/R* = {signal.fit.radius_ratio:.3f}"
    if signal.timing.scatter:
        reason += f" and times that wander by {signal.timing.scatter * _MINUTES:.0f} min"
    rival = max((Verdict.BINARY, Verdict.VARIABLE, Verdict.SYSTEMATIC), key=weighing.probability_of)
    if (chance := weighing.probability_of(rival)) < _WORTH_A_WORD:
        return f"{reason}; no other explanation comes close"
    words = {Verdict.VARIABLE: "the star's own variation", Verdict.SYSTEMATIC: "the observing"}
    return f"{reason}; but {words.get(rival, 'a binary')} has a chance of {chance:.0%}"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _a_sigma(sigma: float) -> str:
    number = f"{sigma:.0f}"
    return f"{'an' if number[0] == '8' or number in ('11', '18') else 'a'} {number} sigma"


def _clue_in_words(signal: Measurements, clue: Clue | None) -> str:
    fit, depth, radius = signal.fit, f"{signal.shape_fit.depth:.2%}", companion_radius(signal)
    size = f"a companion of about {radius:.1f} Jupiter radii"
    match clue:
        case Clue.SECONDARY:
            found = signal.phases.likeliest
            where = f"{found.depth.value:.2%} at phase {found.phase:.2f}"
            return f"it has {_a_sigma(found.depth.sigma)} secondary eclipse, of {where}"
        case Clue.ODD_EVEN:
            shallow, deep = sorted(signal.odd_and_even)
            depths = f"{deep.value:.2%} and {shallow.value:.2%}"
            return (
                f"its eclipses take turns at {depths}, {deep.minus(shallow).sigma:.0f} sigma apart"
            )
        case Clue.TIMING:
            delay, sigma = abs(signal.timing.turns.value), abs(signal.timing.turns.sigma)
            return f"every other eclipse is {delay * _MINUTES:.0f} min late, by {sigma:.0f} sigma"
        case Clue.COLOUR:
            names, depths_by_filter = signal.by_filter
            deeper, shallower = (
                f"{depths_by_filter[n].value:.2%} in {names[n]}"
                for n in signal.by_filter.most_unlike
            )
            return f"its depth changes with colour, from {shallower} to {deeper}"
        case Clue.TIDE:
            tide = max(signal.tides.values(), key=lambda each: each.sigma)
            return (
                f"the star is pulled out of shape, by {tide.value:.2%} and {tide.sigma:.0f} sigma"
            )
        case Clue.SHAPE:
            return f"it is {depth} deep and V-shaped, as when one star grazes another"
        case Clue.DURATION:
            needed = f"its duration needs a star of {_two_digits(fit.density)} solar densities"
            if signal.host and not signal.host.is_guess:
                return f"{needed}, but this one has {_two_digits(signal.host.density)}"
            return f"{needed}, and so {size}" if radius > _PLAINLY_LARGE else needed
    if radius > _PLAINLY_LARGE:
        return f"its depth of {depth} needs {size}"
    return f"at this period, dips of {depth} are more often made by stars than by planets"
