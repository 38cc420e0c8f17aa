"""Tests for eclipsing binaries."""

import math

from tsardi.vetting.limits import Limits
from tsardi.vetting.profile import Profile
from tsardi.vetting.secondary import Secondary
from tsardi.vetting.verdict import Finding, Verdict


def unequal_eclipses(signal: Profile, limits: Limits) -> Finding | None:
    """Events that take turns in depth are the two eclipses of a binary."""
    sigma = signal.odd_even_sigma
    deep, shallow = (signal.depths.mean(own).value for own in (signal.deepest, ~signal.deepest))
    if sigma > limits.odd_even_sigma and abs(deep - shallow) > limits.odd_even_share * deep:
        reason = f"its eclipses take turns at {deep:.2%} and {shallow:.2%}, {sigma:.0f} sigma apart"
        return Finding(Verdict.BINARY, reason, signal.multiple)
    return None


def unequal_spacing(signal: Profile, limits: Limits) -> Finding | None:
    """Every other event is late when two eclipses share an eccentric orbit."""
    sigma, delay = signal.delay_sigma, signal.odd_even_delay
    if sigma > limits.delay_sigma and delay > limits.delay_share * signal.shape.duration:
        reason = f"every other eclipse is {delay * 1440:.0f} min late, by {sigma:.0f} sigma"
        return Finding(Verdict.BINARY, reason, 2)
    return None


def secondary_eclipse(signal: Profile, limits: Limits) -> Finding | None:
    """A second dip of the same period is the companion's eclipse, unless a planet's could be."""
    found = secondary_of(signal, limits)
    if found is None:
        return None
    is_faint = (
        found.depth.value - found.depth.error < limits.planet_secondary_share * signal.shape.depth
    )
    if is_faint and abs(found.phase - 0.5) * signal.shape.period < signal.shape.duration / 2:
        return None
    reason = f"a secondary eclipse of {found.depth.value:.2%} at phase {found.phase:.2f}"
    return Finding(Verdict.BINARY, f"{reason}, by {found.sigma:.0f} sigma")


def secondary_of(signal: Profile, limits: Limits) -> Secondary | None:
    """The secondary, if it repeats, and stands above the other dips and brightenings."""
    phases = signal.phases
    rival = max(phases.third_dip, phases.brightening)
    least = (max(limits.any_phase_sigma, rival + 1), max(limits.secondary_sigma, rival))
    for found, sigma in zip((phases.strongest, phases.opposite), least, strict=True):
        # One deep event is enough where the orbit's other turns were not seen.
        repeats = found.repeat_sigma > limits.secondary_repeat_sigma
        if found.sigma > sigma and (
            repeats or (found.repeat_sigma == 0 and found.sigma > 2 * sigma)
        ):
            return found
    return None


def v_shape(signal: Profile, limits: Limits) -> Finding | None:
    """An eclipse with no flat bottom is a graze, which is far more often a star's."""
    gain = signal.posterior.grazing_gain
    if gain > limits.grazing_gain:
        reason = f"it is V-shaped, by {math.sqrt(gain):.0f} sigma"
        return _with_twins(signal, limits, reason)
    return None


def too_large(signal: Profile, limits: Limits) -> Finding | None:
    """No planet is as large as the smallest body that could hide this much."""
    if signal.least_ratio > limits.radius_ratio:
        reason = f"the companion has at least {signal.least_ratio:.2f} of the star's radius"
        return _with_twins(signal, limits, reason)
    if signal.least_radius > limits.planet_radius(signal.orbit):
        reason = f"the companion has at least {signal.least_radius:.1f} Jupiter radii"
        if signal.shape.depth > limits.stellar_depth:
            return _with_twins(signal, limits, reason)
        return Finding(Verdict.BINARY, reason)
    return None


def wrong_density(signal: Profile, limits: Limits) -> Finding | None:
    """A duration that does not suit the known star is an eclipse of some other star."""
    if signal.density_factor > limits.density_factor:
        reason = f"its duration needs a star of {signal.fit.density:.2g} solar densities"
        return Finding(Verdict.BINARY, f"{reason}, {signal.density_factor:.0f} times off")
    return None


def ellipsoidal(signal: Profile, limits: Limits) -> Finding | None:
    """A star that is pulled out of shape has a heavy companion, and is dimmest at both eclipses."""
    # Twins at half their period show the wave once a period, as a planet's faint day side does.
    for harmonic, least in ((2, 0.0), (1, limits.planet_secondary_share * signal.shape.depth)):
        tide = signal.tides[harmonic]
        is_stellar = limits.mass_ratio < tide.value * signal.orbit**3 < limits.heaviest_companion
        if tide.sigma > limits.tide_sigma and tide.value > least and is_stellar:
            reason = (
                f"the star is pulled out of shape, by {tide.value:.2%} and {tide.sigma:.0f} sigma"
            )
            return Finding(Verdict.BINARY, reason, 2 // harmonic)
    return None


def _with_twins(signal: Profile, limits: Limits, reason: str) -> Finding:
    """Two stars that graze show two eclipses. If the second is not seen apart, they are twins."""
    if signal.multiple == 2 and signal.odd_even_sigma > limits.hint_sigma:
        return Finding(Verdict.BINARY, f"{reason}, and its eclipses seem to take turns", 2)
    phases = signal.phases
    most = phases.opposite.depth.value + limits.hint_sigma * phases.opposite.depth.error
    is_alone = (
        phases.opposite.sigma < limits.hint_sigma
        and phases.strongest.sigma < limits.secondary_sigma
    )
    if (
        is_alone
        and signal.n_events > limits.chance_events
        and most < limits.planet_secondary_share * signal.shape.depth
    ):
        return Finding(Verdict.BINARY, f"{reason}; with no secondary, it is taken for twins", 2)
    return Finding(Verdict.BINARY, reason)
