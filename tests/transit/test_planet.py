import math

import numpy as np
import pytest
from astropy import constants, units
from scipy.integrate import quad, solve_ivp

from tsardi.core.errors import SettingError
from tsardi.transit.dwarfs import dwarf
from tsardi.transit.host import SUN, Host
from tsardi.transit.planet import Transit


def blocked(z, k, u1=0.4, u2=0.26):
    """The share of the light behind the planet, summed over the rings of the star."""

    def ring(r):
        mu = math.sqrt(1 - r * r)
        arc = math.acos(np.clip((r * r + z * z - k * k) / (2 * r * z), -1, 1))
        return 2 * arc * r * (1 - u1 * (1 - mu) - u2 * (1 - mu) ** 2)

    if z >= 1 + k:
        return 0
    light = quad(ring, max(z - k, 0), min(z + k, 1), points=[min(abs(z - k), 1)], epsabs=1e-9)[0]
    return light / (math.pi * (1 - u1 / 3 - u2 / 6))


def separation(planet):
    """The distance on the sky, in stellar radii, from Newton's law alone."""
    gm = (
        constants.GM_sun * planet.star.mass / (planet.star.radius * constants.R_sun) ** 3
    ).to_value(units.day**-2)
    a = (gm * (planet.period / math.tau) ** 2) ** (1 / 3)
    e, anomaly = planet.eccentricity, math.pi / 2 - planet.periastron
    p = a * (1 - e**2)
    r = p / (1 + e * math.cos(anomaly))
    start = [0, r, math.sqrt(gm * p) / r, math.sqrt(gm / p) * e * math.sin(anomaly)]

    def pull(_, s):
        return [*s[2:], *(-gm * s[:2] / np.hypot(*s[:2]) ** 3)]

    before, after = (
        solve_ivp(pull, (0, end), start, rtol=1e-11, atol=1e-12, dense_output=True).sol
        for end in (-0.3, 0.3)
    )

    def at(time):
        x, y = (before if time < 0 else after)(time)[:2]
        return max(math.hypot(x, y * planet.impact / r), 1e-9)

    return at


def radius_ratio(planet):
    return float(planet.radius * constants.R_jup / (planet.star.radius * constants.R_sun))


@pytest.mark.parametrize(
    "planet",
    [
        Transit(star=SUN, period=2.37217),
        Transit(star=SUN, period=4.12669, radius=1.8, impact=0.95),
        Transit(star=dwarf(5.3), period=1.1, impact=0.3),
        Transit(star=SUN, period=5, impact=0.5, eccentricity=0.5, periastron=4.0),
    ],
)
def test_the_model_agrees_with_direct_integration(planet):
    time = np.linspace(-0.7, 0.7, 41) * planet.duration
    z = separation(planet)
    expected = [1 - blocked(z(t), radius_ratio(planet)) for t in time]
    assert planet.flux(time + 3 * planet.period) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("star", [SUN, dwarf(5.3)])
def test_long_exposures_are_averaged(star):
    planet, exposure = Transit(star=star, period=2.0, impact=0.2), 30 / 1440
    time = np.array([0, 0.35, 0.5, 0.57]) * planet.duration
    z, k = separation(planet), radius_ratio(planet)
    shifts, weights = np.polynomial.legendre.leggauss(120)
    expected = [
        1 - weights @ [blocked(z(t + s * exposure / 2), k) for s in shifts] / 2 for t in time
    ]
    assert planet.flux(time, exposure) == pytest.approx(expected, abs=1e-5)


def test_a_jupiter_across_the_sun():
    plain = Transit(star=SUN, period=3.0, limb_darkening=(0, 0))
    assert plain.depth == pytest.approx(0.01056, abs=1e-5)
    # 13 h for the Earth, scaled by the cube root of the period, and by the planet's size.
    assert plain.duration * 24 == pytest.approx(13 * (3 / 365.25) ** (1 / 3) * 1.103, rel=0.01)
    assert Transit(star=SUN, period=3.0).depth == pytest.approx(0.0128, abs=1e-4)


@pytest.mark.parametrize(("eccentricity", "periastron"), [(0, 0), (0.4, 1.0), (0.4, 5.0)])
def test_the_star_is_dimmed_for_the_duration_and_no_longer(eccentricity, periastron):
    planet = Transit(
        star=SUN, period=3, impact=0.4, eccentricity=eccentricity, periastron=periastron
    )
    dimmed = planet.flux(np.linspace(0, 3, 100_000)) < 1
    assert 3 * dimmed.mean() == pytest.approx(planet.duration, rel=0.01)


def test_a_planet_inside_its_star_is_refused():
    with pytest.raises(SettingError, match="touch its star"):
        Transit(star=Host(10, 1, 4500), period=2)


def test_a_well_sampled_epoch_beats_a_random_one():
    time = (np.arange(40)[:, None] + np.linspace(0, 0.2, 30)).ravel()
    planet, rng = Transit(star=SUN, period=4.01), np.random.default_rng(0)
    assert min(planet.well_sampled(time, rng).coverage(time)[0] for _ in range(30)) >= 3
    assert min(planet.at_random_epoch(time, rng).coverage(time)[0] for _ in range(30)) == 0


def test_colours_are_interpolated_and_clamped():
    assert tuple(dwarf(1.564).sizes().values()) == (1.012, 1.0, 5770)
    assert tuple(dwarf((2.35 + 2.88) / 2).sizes().values()) == pytest.approx((0.728, 0.73, 4655))
    assert tuple(dwarf(-1).sizes().values()) == (2.193, 2.33, 9700)
    assert tuple(dwarf(9).sizes().values()) == (0.196, 0.155, 3060)
