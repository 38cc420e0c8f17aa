"""What is made of a star from what is listed of it."""

import math

import numpy as np
import pytest

from tsardi.transit.host import SUN
from tsardi.transit.host_estimate import describe_host, known_host


def host(**facts):
    return known_host({"catalogue": facts})


@pytest.mark.parametrize(
    ("first", "star", "source"),
    [
        ({"radius": 2.0, "mass": 1.1, "teff": 5000}, (2.0, 1.1, 5000), "catalogue"),
        ({"radius": 0.755, "vmag": 12, "kmag": 11}, (0.755, 0.76, 4870), "catalogue"),
        ({"teff": 4440}, (0.701, 0.70, 4440), "catalogue"),
        ({"vmag": 13.65, "kmag": 10}, (0.588, 0.585, 3850), "catalogue V-K"),
        ({"vmag": 12, "radius": None, "mass": math.nan}, (1.1, 1.07, 5930), "header"),
    ],
)
def test_the_first_source_that_knows_describes_the_star(first, star, source):
    found, name = describe_host({"catalogue": first, "header": {"mass": 1.07}})
    assert (tuple(found.sizes().values()), name) == (pytest.approx(star), source)


def test_an_unknown_star_is_a_guess_at_the_sun():
    star, name = describe_host({"header": {"mag": 11}})
    assert (star.sizes(), name, star.is_guess) == (SUN.sizes(), "Sun-like", True)
    assert known_host({"header": {"mag": 11}}) is None


def test_a_measured_radius_beats_an_earlier_guess():
    star = known_host({"catalogue": {"teff": 5300}, "header": {"radius": 2.1}})
    assert (star.radius, star.source, star.is_guess) == (2.1, "header", False)


def test_listed_errors_are_kept_and_missing_ones_are_not_zero():
    star = host(radius=2, radius_err=0.1, mass=1.2, mass_err=0.06)
    assert (star.radius_err, star.mass_err) == pytest.approx((0.1, 0.06))
    assert (star.density, star.density_width) == pytest.approx((0.15, math.hypot(0.15, 0.05)))
    assert host(radius=2).radius_err == pytest.approx(0.2)


def test_a_gravity_or_a_density_stands_in_for_the_mass():
    # The gravity says 1.0 solar masses, and the usual star of this size has 1.3.
    assert 1.0 < host(radius=2, logg=3.836, logg_err=0.1).mass < 1.2 < host(radius=2).mass
    star = host(radius=2, mass=1.6, density=0.125, density_err=0.02)
    assert (star.mass, star.density, star.density_width) == pytest.approx((1.6, 0.125, 0.16))


@pytest.mark.parametrize("facts", [{"teff": 5900}, {"vmag": 13, "kmag": 11.35}])
def test_a_guess_covers_a_subgiant_and_a_transit_finds_it(facts):
    star = host(**facts)
    assert star.is_guess
    assert star.source.startswith("guessed from its")
    assert abs(star.radius - 1.75) < 2.5 * star.radius_err
    sharper = star.with_density(1.3 / 1.75**3, 0.3)
    assert sharper.radius == pytest.approx(1.75, abs=sharper.radius_err)
    assert sharper.radius_err < 0.2 * sharper.radius


def test_gravity_tells_a_giant_from_a_dwarf():
    assert host(teff=4700, logg=2.5).radius > 8
    small = host(teff=4700, logg=4.6)
    assert small.radius == pytest.approx(0.73, abs=0.05)
    assert small.radius_err < 0.1


@pytest.mark.parametrize("radius", [1.0, 2.0, 8.0])
def test_a_parallax_gives_the_size_of_a_star_of_the_suns_colour(radius):
    mag = 4.67 - 5 * math.log10(radius) + 5  # the Sun's absolute G, seen from 100 pc
    star = host(bp_rp=0.82, gaia_mag=mag, parallax=10, parallax_err=0.02)
    assert star.radius == pytest.approx(radius, rel=0.1)
    assert star.source == "guessed from its colour and parallax"
    assert host(bp_rp=0.82, gaia_mag=mag, parallax=0.1, parallax_err=0.1).radius < 1.1


@pytest.mark.parametrize("facts", [{"teff": 5000}, {"radius": 1.1}])
def test_the_density_prior_adds_up_to_one(facts):
    logs = np.linspace(-20, 6, 5000)
    assert np.trapezoid(host(**facts).density_prior(np.exp(logs)), logs) == pytest.approx(1)
