"""The drawn stars, planets and binaries obey the physics that the verdicts rely on."""

from dataclasses import replace

import numpy as np
import pytest

from tests.vetting.signals import SUN
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.transit.planet import JUPITER_RADIUS, hidden_light
from tsardi.vetting import rates
from tsardi.vetting.pairs import Pairs
from tsardi.vetting.populations import Populations
from tsardi.vetting.stars import possible_stars
from tsardi.vetting.verdict import Explanation

OF_THE_SUN = Populations(SUN)


def drawn(kind, period=3.0, depth=0.01):
    return OF_THE_SUN.draw(Explanation[kind], period, depth, 0.0)


def mean(systems, name):
    return np.average(getattr(systems, name), weights=systems.rate)


def planets(jupiter_radii, orbit):
    return rates.planet_rate(np.array(jupiter_radii * JUPITER_RADIUS), 4.0, np.array(orbit))


def test_a_star_guessed_from_its_temperature_may_be_a_giant():
    stars = possible_stars(known_host({"catalogue": {"teff": 4600.0}}))
    assert np.average(stars.radius > 4, weights=stars.weight) == pytest.approx(0.67, abs=0.1)


def test_a_catalogue_is_sometimes_far_off_and_never_exact():
    ln_radius = np.log(possible_stars(SUN).radius)
    assert 0.005 < np.mean(np.abs(ln_radius) > 4 * SUN.radius_err) < 0.02
    assert np.std(possible_stars(replace(SUN, radius_err=0.0)).radius) > 0.02


def test_a_star_that_is_larger_than_listed_is_less_dense_and_not_heavier():
    stars = possible_stars(SUN)
    assert np.std(np.log(stars.mass)) < 0.1


def test_only_a_heated_giant_swells_and_none_without_limit():
    assert planets(1.7, orbit=6) > 20 * planets(1.7, orbit=30)
    assert planets(2.5, orbit=6) < 0.01 * planets(1.3, orbit=6)


def test_planets_between_neptune_and_saturn_are_rare():
    assert planets(0.55, orbit=10) < 0.2 * planets(0.15, orbit=10)


def test_brown_dwarfs_and_the_closest_pairs_are_rare():
    below, above = rates.mass_ratio_density(np.ones(1), np.array([0.075, 0.085]))
    assert below < above / 3
    assert rates.companion_rate(np.ones(1), 0.4) < rates.companion_rate(np.ones(1), 3.0) / 5


@pytest.mark.parametrize("kind", ["PLANET", "BINARY"])
def test_tides_make_close_orbits_circular(kind):
    close, wide = (
        np.average(each.speed != 1, weights=each.rate) for each in (drawn(kind), drawn(kind, 50.0))
    )
    assert close < 0.25 < 0.6 < wide


def test_no_body_spills_over_on_to_the_other():
    systems = drawn("BINARY", 0.3, 0.1)
    assert np.all(systems.orbit > 1.2 * (1 + systems.ratio))


def test_a_companions_own_light_dilutes_its_eclipse():
    pairs = drawn("TWINS", depth=0.2)
    depths = hidden_light(pairs.impact, pairs.ratio) / (1 + pairs.secondary * pairs.ratio**2)
    assert np.median(depths) == pytest.approx(0.2, rel=0.05)
    assert pairs.secondary.max() <= 1


def test_a_blend_is_deeper_in_its_own_star_and_its_tide_is_diluted_too():
    deep, shallow = (drawn("BLENDED_BINARY", depth=depth) for depth in (0.1, 0.01))
    assert hidden_light(deep.impact, deep.ratio).min() > 0.1
    assert mean(shallow, "tide") < 0.8 * mean(deep, "tide")


def test_a_red_dwarfs_light_fills_in_an_eclipse_in_the_red():
    assert mean(drawn("BINARY", depth=0.25), "reddening") < -0.02


def test_a_blend_is_deeper_in_the_red_beside_a_hot_star():
    hot = Populations(replace(SUN, teff=9000.0)).draw(Explanation.BLENDED_BINARY, 3.0, 0.01, 0.0)
    assert mean(hot, "reddening") > 1


def test_a_subgiants_twin_has_swollen_too():
    pairs = Pairs.of(possible_stars(Host(3.0, 1.3, 5000.0)))
    assert np.median(pairs.radius_ratio[pairs.mass_ratio > 0.98]) > 0.9


def test_only_a_heavy_star_may_be_an_algol():
    def algols(mass):
        pairs = Pairs.of(possible_stars(Host(mass, mass, 5772 * mass**0.6)))
        return np.average(pairs.is_algol, weights=pairs.rate(3.0))

    assert algols(0.7) < 0.01 < 0.08 < algols(2.0)
