"""The drawn populations against plain simulation, and their rates against the published ones."""

from pathlib import Path

import numpy as np
import pytest

from tests.vetting.signals import SUN
from tsardi.transit.planet import JUPITER_RADIUS, SOLAR_ORBIT, hidden_light
from tsardi.transit.shapes import impact_for_depth, position_of, shapes
from tsardi.vetting import rates
from tsardi.vetting.checks import CHANCES
from tsardi.vetting.populations import Populations
from tsardi.vetting.verdict import Explanation


def test_the_impact_for_a_depth_gives_that_depth():
    random = np.random.default_rng(0)
    ratio = np.exp(random.uniform(np.log(0.02), 0, 500))
    depth = hidden_light(random.uniform(0, 0.98, 500) * (1 + ratio), ratio)
    assert hidden_light(impact_for_depth(ratio, depth), ratio) == pytest.approx(depth, rel=0.03)


def test_a_graze_is_less_full_than_a_central_crossing():
    fullness = position_of(np.full(2, 0.1), np.array([0.0, 1.0])).of(shapes().fullness)
    assert fullness == pytest.approx([0.82, 0.6], abs=0.05)


def test_the_rates_add_up_to_the_published_ones(monkeypatch):
    def planets(radii, longest):
        periods, radii = np.geomspace(0.3, longest, 60), np.geomspace(*radii, 200)
        orbits = SOLAR_ORBIT * periods ** (2 / 3)
        table = [rates.planet_rate(radii, *pair) for pair in zip(periods, orbits, strict=True)]
        return np.trapezoid(np.trapezoid(table, np.log(radii)), np.log(periods))

    earth = JUPITER_RADIUS / 11.2
    assert planets((0.8 * earth, 1.25 * earth), 85) == pytest.approx(0.165, rel=0.15)
    monkeypatch.setattr(rates, "_SMALL_PLANETS", 0.0)
    assert planets((0.01, 0.3), 10) == pytest.approx(0.012, rel=0.15)
    ratios, periods = np.linspace(0.1, 1, 2000), np.geomspace(0.3, 1e13, 80)
    all_ratios = np.trapezoid(rates.mass_ratio_density(np.ones(1), ratios), ratios)
    companions = [all_ratios * rates.companion_rate(np.ones(1), p)[0] for p in periods]
    assert np.trapezoid(companions, np.log(periods)) == pytest.approx(0.44, rel=0.05)


@pytest.mark.parametrize("depth", [0.002, 0.012])
def test_the_planets_of_one_depth_are_as_many_as_a_plain_simulation_makes(depth):
    random, period, count = np.random.default_rng(1), 3.0, 400_000
    orbit = SOLAR_ORBIT * period ** (2 / 3)
    ratio = np.exp(random.uniform(np.log(0.03), np.log(0.3), count))
    impact = random.uniform(0, 1.3, count)
    rate = rates.planet_rate(ratio, period, np.array(orbit)) * np.log(10) * 1.3 / orbit / count
    rate *= np.abs(np.log((hidden_light(impact, ratio) + 1e-12) / depth)) < 0.1
    drawn = Populations(SUN).draw(Explanation.PLANET, period, depth, 0)
    assert drawn.rate.sum() == pytest.approx(rate.sum() / 0.2, rel=0.12)
    mean_impact = np.average(drawn.impact, weights=drawn.rate)
    assert mean_impact == pytest.approx(np.average(impact, weights=rate), abs=0.04)


def test_the_stated_probabilities_add_up_to_the_planets_that_there_are():
    from benchmarks.calibration import probabilities

    stated, is_planet = np.transpose(list(probabilities(24, seed=9)))
    assert abs(np.sum(stated - is_planet)) < 2.5 * np.sqrt(np.sum(stated * (1 - stated)))
    assert stated[is_planet == 1].mean() > stated[is_planet == 0].mean() + 0.3


def test_the_manual_names_every_chance():
    page = (Path(__file__).parents[2] / "docs/verdicts.md").read_text(encoding="utf-8").lower()
    assert [title for title in CHANCES if title.removeprefix("Chance of ") not in page] == []
