"""Estimate a host star from what a catalogue or a header lists, down to a mere colour."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.transit.dwarfs import absolute_g, colour_for_bp_rp, colour_for_teff, dwarf, dwarf_with
from tsardi.transit.host import (
    DENSITY,
    GRAVITY,
    LEAST_DENSITY_WIDTH,
    MASS,
    RADIUS,
    SIZES,
    SUN,
    Host,
    Population,
    after_measurement,
)

# The evolved stars of a magnitude-limited sample: Teff, then the share and the typical radius of
# the subgiants and of the giants. These are our own round figures for the HR diagram. Of Kepler's
# targets 21 % are subgiants and 12 % giants (Berger et al. 2018), though giants were avoided.
_EVOLVED = np.array(
    [
        (3500, 0.00, 4.0, 0.50, 80.0),
        (4000, 0.00, 4.0, 0.60, 30.0),
        (4500, 0.01, 3.8, 0.70, 12.0),
        (4900, 0.08, 3.2, 0.60, 8.0),
        (5300, 0.25, 2.3, 0.10, 6.0),
        (5800, 0.30, 1.7, 0.01, 6.0),
        (6300, 0.30, 2.1, 0.005, 6.0),
        (7200, 0.25, 2.8, 0.005, 6.0),
        (9700, 0.20, 3.3, 0.005, 6.0),
    ]
)

# A "width" is the standard deviation of a natural logarithm: nearly a relative error.
_DWARF_WIDTH = 0.13  # age and metallicity spread the radii of dwarfs of one temperature
_REDDENED_WIDTH = 0.2  # dust makes a larger, hotter dwarf as red as a small one
_SUBGIANT_WIDTH = 0.25
_GIANT_WIDTH = 0.5
_DWARF_MASS_WIDTH = 0.12
_EVOLVED_MASS_WIDTH = 0.25
_MASS_RADIUS_CORRELATION = 0.5  # at one temperature, the larger stars are the heavier ones
_EVOLVED_MASS = 1.3  # lighter stars rarely have had time to evolve, and heavier ones are few
_LARGEST_SURE_DWARF = 1.2  # a larger radius may as well be an old star's as a massive one's
_UNSTATED_WIDTH = {
    "radius": 0.10,  # radii from Gaia's parallaxes are good to about 8 % (Berger et al. 2018)
    "mass": 0.15,
    "teff": 0.03,
    "density": 0.35,  # what those of the radius and the mass add up to
}
_UNSTATED_LOGG_ERROR = 0.2  # dex; most listed gravities come from colours, not from spectra
_LEAST_LOGG_ERROR = 0.1  # dex; Gaia's formal errors are ten times smaller than its real ones
_PARALLAX_RADIUS_WIDTH = 0.15  # for the dust and the companions that we know nothing of
_LEAST_PARALLAX_SIGNAL = 5  # a less significant parallax gives a biased distance
_SOLAR_LOGG = 4.438
_UNKNOWN = "Sun-like"


def describe_host(sources: Mapping[str, Mapping[str, Any]]) -> tuple[Host, str]:
    """The star according to the first source that tells its size, and that source's name.

    A source may hold ``radius``, ``mass``, ``teff``, ``logg`` and ``density``, their errors as
    ``radius_err`` and so on, and ``vmag``, ``kmag``, ``bp_rp``, ``gaia_mag`` and ``parallax``.
    When no source tells, the star is the Sun.
    """
    for name, facts in sources.items():
        if number(facts, "radius") > 0:
            return _measured(facts, name), name
        if host := _guessed(facts):
            by_colour = not any(number(facts, key) > 0 for key in (*SIZES, "logg", "density"))
            return host, f"{name} V-K" if by_colour else name
    unknown = replace(SUN, source="assumed to be the Sun's", is_guess=True)
    return unknown.with_errors_from(_populations(SUN, _REDDENED_WIDTH)), _UNKNOWN


def known_host(sources: Mapping[str, Mapping[str, Any]]) -> Host | None:
    """As `describe_host`, but any measured radius beats a guess, and None is for no source."""
    measured = {name: facts for name, facts in sources.items() if number(facts, "radius") > 0}
    # For a guess every hint counts, such as one source's temperature with another's gravity.
    hints = {
        key: value
        for facts in reversed(list(sources.values()))
        for key, value in facts.items()
        if math.isfinite(number(facts, key))
    }
    return describe_host(measured)[0] if measured else _guessed(hints)


def _measured(facts: Mapping[str, Any], source: str) -> Host:
    """A star of listed radius. Its mass is listed too, or else follows from what is."""
    radius, radius_width = number(facts, "radius"), _width(facts, "radius")
    like = dwarf_with("radius", radius)
    teff = number(facts, "teff") if number(facts, "teff") > 0 else like.teff
    hot_dwarf = dwarf_with("teff", teff).mass if number(facts, "teff") > 0 else 0
    usual_mass = min(like.mass, max(_EVOLVED_MASS, hot_dwarf))
    usual_width = _DWARF_MASS_WIDTH if radius < _LARGEST_SURE_DWARF else _EVOLVED_MASS_WIDTH

    # Each measurement is of mass * radius^power, so it gives both a mass and a density.
    masses: list[tuple[float, float]] = []
    densities: list[tuple[float, float]] = []
    found = _measurements(facts)
    usual = _Measurement("mass", MASS, math.log(usual_mass), usual_width)
    is_vague = all(each.name == "gravity" for each in found)
    for each in [*found, usual] if is_vague else found:
        power = each.powers[0]
        mass = math.exp(each.logarithm) / radius**power
        masses.append((math.hypot(each.width, power * radius_width), mass))
        densities.append((math.hypot(each.width, (power + 3) * radius_width), mass / radius**3))
    # Listed figures mostly derive from each other, so only the best counts. The usual mass of a
    # star this large owes nothing to a gravity, so those two are averaged.
    combined = _weighted_mean if is_vague else min
    mass_width, mass = combined(masses)
    if number(facts, "mass") > 0:
        mass_width, mass = _width(facts, "mass"), number(facts, "mass")
    density_width, density = combined(densities)
    return Host(
        radius,
        float(mass),
        teff,
        radius_err=radius * radius_width,
        mass_err=float(mass * mass_width),
        teff_err=_teff_error(facts, teff),
        source=source,
        density_width=max(float(density_width), LEAST_DENSITY_WIDTH),
        measured_density=float(density),
    )


def _weighted_mean(estimates: list[tuple[float, float]]) -> tuple[float, float]:
    """The width and the value that independent (width, value) pairs give together."""
    widths, values = np.array(estimates).T
    weights = widths**-2
    return weights.sum() ** -0.5, math.exp(np.average(np.log(values), weights=weights))


def _guessed(facts: Mapping[str, Any]) -> Host | None:
    """A star with no listed radius: a dwarf unless its gravity or density says otherwise."""
    colour = number(facts, "vmag") - number(facts, "kmag")
    if not math.isfinite(colour):
        colour = colour_for_bp_rp(number(facts, "bp_rp"))
    found = _measurements(facts)
    if number(facts, "teff") > 0:
        star, hints, width = dwarf_with("teff", facts["teff"]), ["temperature"], _DWARF_WIDTH
    elif number(facts, "mass") > 0:
        star, hints, width = dwarf_with("mass", facts["mass"]), ["mass"], _DWARF_WIDTH
    elif math.isfinite(colour):
        star, hints, width = dwarf(colour), ["colour"], _REDDENED_WIDTH
    elif found:
        star, hints, width = SUN, [], 2 * _REDDENED_WIDTH
    else:
        return None
    if hints:
        found += _radius_from_parallax(facts, star)
    populations = _populations(star, width)
    for each in found:
        populations = after_measurement(populations, each.powers, each.logarithm, each.width)
    telling = [each.name for each in found if each.name != "mass"]
    star = star.average_of(populations) if telling else star
    if number(facts, "mass") > 0:
        star = replace(star, mass=number(facts, "mass"))
    *others, last = hints + telling
    return replace(
        star.with_errors_from(populations),
        teff_err=_teff_error(facts, star.teff),
        source="guessed from its " + " and ".join(filter(None, (", ".join(others), last))),
        is_guess=True,
    )


class _Measurement(NamedTuple):
    """A listed value of radius^a mass^b in solar units: (a, b), its logarithm and its width."""

    name: str
    powers: Floats
    logarithm: float
    width: float


def _measurements(facts: Mapping[str, Any]) -> list[_Measurement]:
    found = [
        _Measurement(key, powers, math.log(value), _width(facts, key))
        for key, powers in (("mass", MASS), ("density", DENSITY))
        if (value := number(facts, key)) > 0
    ]
    if math.isfinite(logg := number(facts, "logg")):
        error = number(facts, "logg_err") if number(facts, "logg_err") > 0 else _UNSTATED_LOGG_ERROR
        dex, error = math.log(10), max(error, _LEAST_LOGG_ERROR)
        found.append(_Measurement("gravity", GRAVITY, dex * (logg - _SOLAR_LOGG), dex * error))
    return found


def _radius_from_parallax(facts: Mapping[str, Any], star: Host) -> list[_Measurement]:
    """A star four times as luminous as the dwarf of its colour has twice that dwarf's radius."""
    parallax, mag = number(facts, "parallax"), number(facts, "gaia_mag")
    error = number(facts, "parallax_err") if number(facts, "parallax_err") > 0 else 0.0
    # Dust dims a star and reddens it, and with the observed colour the two nearly cancel.
    colour = colour_for_bp_rp(number(facts, "bp_rp"))
    if not math.isfinite(colour):
        colour = colour_for_teff(star.teff)
    if not (parallax > _LEAST_PARALLAX_SIGNAL * error and math.isfinite(mag)):
        return []
    absolute = mag + 5 * math.log10(parallax / 100)  # The parallax is in milliarcseconds.
    brighter = absolute_g(colour) - absolute
    radius = dwarf(colour).radius * 10 ** (brighter / 5)
    width = math.hypot(_PARALLAX_RADIUS_WIDTH, error / parallax)
    return [_Measurement("parallax", RADIUS, math.log(radius), width)]


def _width(facts: Mapping[str, Any], key: str) -> float:
    stated = number(facts, f"{key}_err") / number(facts, key)
    return stated if stated > 0 else _UNSTATED_WIDTH[key]


def _teff_error(facts: Mapping[str, Any], teff: float) -> float:
    return teff * (_width(facts, "teff") if number(facts, "teff") > 0 else _DWARF_WIDTH)


def _populations(star: Host, dwarf_width: float) -> tuple[Population, ...]:
    """What a star may be that has the temperature of this dwarf."""
    subgiants, subgiant_radius, giants, giant_radius = (
        float(np.interp(star.teff, _EVOLVED[:, 0], column)) for column in _EVOLVED[:, 1:].T
    )
    evolved_mass = max(_EVOLVED_MASS, star.mass)
    # A star is seen out to a distance in proportion to its radius, so large dwarfs are favoured.
    seen_radius = star.radius * math.exp(3 * _DWARF_WIDTH**2)
    kinds = (
        (1 - subgiants - giants, seen_radius, dwarf_width, star.mass, _DWARF_MASS_WIDTH),
        (subgiants, subgiant_radius, _SUBGIANT_WIDTH, evolved_mass, _EVOLVED_MASS_WIDTH),
        (giants, giant_radius, _GIANT_WIDTH, evolved_mass, _EVOLVED_MASS_WIDTH),
    )
    return tuple(
        Population(share, np.log([radius, mass]), _covariance(radius_width, mass_width))
        for share, radius, radius_width, mass, mass_width in kinds
        if share > 0
    )


def _covariance(radius_width: float, mass_width: float) -> Floats:
    shared = _MASS_RADIUS_CORRELATION * radius_width * mass_width
    return np.array([[radius_width**2, shared], [shared, mass_width**2]])


def number(facts: Mapping[str, Any], key: str) -> float:
    """A finite number from the facts, or NaN."""
    try:
        value = float(facts[key])
    except (KeyError, TypeError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan
