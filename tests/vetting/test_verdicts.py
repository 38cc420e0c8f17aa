"""Each explanation wins for the signal that it is for, and each clue is named when it decides."""

from dataclasses import replace

import numpy as np
import pytest

import tsardi
from tests.curves import MID_TIME, PERIOD, eclipses, nightly_times, noise, space_times
from tests.vetting.signals import SUN, figure, hidden, vetted
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.transit.trapezoid import best_trapezoid
from tsardi.vetting.checks import CHANCES, MEANINGS
from tsardi.vetting.colour import wavelength_of

GROUND, LONG, SPACE = nightly_times(120), nightly_times(300, 10 / 1440), space_times(54)


def assert_planet(found, period=PERIOD):
    assert found.classification.verdict == "planet", found.classification.reason
    assert found.planet_probability > 0.5
    assert found.shape.period == pytest.approx(period, rel=1e-3)


def assert_binary(found, period, words, chance="Chance of a binary"):
    assert (found.classification.verdict, words in found.classification.reason) == (
        "binary",
        True,
    ), found.classification
    assert found.shape.period == found.fit.period == pytest.approx(period, rel=1e-3)
    assert figure(found, chance) > 0.5


def assert_blended(found, period, words):
    assert_binary(found, period, words, "Chance of a blended binary")


def test_a_planet_is_likeliest_and_no_check_speaks_against_it():
    found = vetted(GROUND, hidden(GROUND, 0.1))
    assert_planet(found)
    assert found.planet_probability > 0.9
    assert [check.test for check in found.checks] == list(MEANINGS)
    assert {check.verdict for check in found.checks} == {None}
    assert sum(check.figure for check in found.checks if check.test in CHANCES) == pytest.approx(1)


def test_a_planet_whose_transits_wander():
    late = 40 / 1440 * np.sin(np.rint(SPACE / 4.3) * 0.9)
    found = vetted(SPACE, hidden(SPACE - late, 0.07, 4.3), 4.3, sigma=0.0005)
    assert_planet(found, 4.3)
    assert "wander" in found.classification.reason
    assert found.fit.density == pytest.approx(1, rel=0.3)
    assert found.fit.transit_time_err > 10 / 1440


def test_a_planet_at_the_far_end_of_an_eccentric_orbit():
    dimming = hidden(SPACE, 0.08, 12.9, 0.1, eccentricity=0.5, periastron=-np.pi / 2)
    found = vetted(SPACE, dimming, 12.9, sigma=0.0005, duration=0.3)
    assert_planet(found, 12.9)
    assert found.planet_probability > 0.8
    assert figure(found, "Density") > 4


def test_a_hot_jupiters_own_secondary_leaves_it_a_planet():
    dimming = hidden(SPACE, 0.11, 1.09, density=0.3)
    dimming += 0.04 * hidden(SPACE, 0.11, 1.09, phase=0.5, density=0.3)
    found = vetted(SPACE, dimming, 1.09, sigma=0.0005, host=replace(SUN, radius=1.5))
    assert_planet(found, 1.09)
    assert figure(found, "Secondary") > 10


def test_a_planet_of_a_star_with_large_spots():
    spots = 0.17 * np.sin(2 * np.pi * GROUND / 4.63)
    assert_planet(vetted(GROUND, spots + (1 - spots) * hidden(GROUND, 0.11)))


def test_spots_that_turn_with_the_orbit_are_no_tide():
    spots = 0.01 * np.cos(2 * np.pi * (SPACE - MID_TIME) / 5.2)
    assert_planet(vetted(SPACE, spots + hidden(SPACE, 0.1, 5.2), 5.2), 5.2)


@pytest.mark.parametrize("days", [14, 26])
def test_two_or_three_equal_transits_are_a_planet(days):
    time = np.arange(-1, days, 0.007)
    found = vetted(time, hidden(time, 0.1, 11.48), 11.48, sigma=0.001, host=None, duration=0.16)
    assert_planet(found, 11.48)


def test_a_survey_and_one_far_better_night():
    survey, night = nightly_times(60)[::2], MID_TIME + 25 * PERIOD + np.arange(-0.15, 0.15, 0.001)
    time, is_night = np.append(survey, night), np.arange(len(survey) + len(night)) >= len(survey)
    found = vetted(time, hidden(time, 0.11), sigma=np.where(is_night, 3e-4, 0.01), groups=is_night)
    assert_planet(found)
    assert len(found.times) > 3


def test_a_lone_event_is_fitted_at_the_period_that_it_came_with():
    time = np.arange(-5, 8, 0.007)
    found = vetted(time, hidden(time, 0.09, 31.0), 31.0, sigma=0.001, duration=0.22)
    assert_planet(found, 31.0)
    assert (found.shape.period, len(found.times)) == (31.0, 1)
    assert np.isnan(found.shape.period_err)
    assert found.fit.radius_ratio == pytest.approx(0.09, rel=0.08)


@pytest.mark.parametrize("tried", [PERIOD / 2, PERIOD / 3, 2 * PERIOD])
def test_a_planet_found_at_another_period_gets_its_own(tried):
    assert_planet(vetted(LONG, hidden(LONG, 0.1), tried))


def test_a_third_that_was_never_seen_is_not_taken_for_empty():
    cycle = np.rint((LONG - MID_TIME) / PERIOD) % 3
    seen = cycle != 2
    assert_planet(vetted(LONG[seen], hidden(LONG[seen], 0.1)))


def test_a_dark_companion_with_a_flat_bottom_keeps_its_period():
    found = vetted(GROUND, hidden(GROUND, 0.35, density=1.3))
    assert_binary(found, PERIOD, "Jupiter radii")
    assert found.checks[0].verdict == "binary"


def test_a_planets_depth_on_a_giant_is_a_star():
    giant = Host(5.0, 1.3, 5000.0, radius_err=0.4, density_width=0.3)
    dimming = hidden(SPACE, 0.11, 8.3, density=giant.density)
    found = vetted(SPACE, dimming, 8.3, sigma=0.0005, host=giant, duration=0.7)
    assert_binary(found, 8.3, "Jupiter radii")


def test_a_planet_of_an_unknown_star_has_the_benefit_of_the_doubt():
    found = vetted(GROUND, hidden(GROUND, 0.165, density=0.3), sigma=0.01, host=None, duration=0.17)
    assert figure(found, "Chance of a binary") > found.planet_probability > 0.2
    assert found.classification.verdict == "planet"
    assert "the chance that it is a binary" in found.classification.reason


def test_a_size_guessed_from_a_temperature_may_be_a_subgiants():
    dimming = hidden(SPACE, 0.06, 4.6, density=0.11)
    guess = known_host({"catalogue": {"teff": 5300.0}})
    found = vetted(SPACE, dimming, 4.6, sigma=0.0005, host=guess, duration=0.28)
    assert_planet(found, 4.6)
    assert found.host.radius > 1.7


def test_a_duration_that_the_star_cannot_give_is_a_blended_binary():
    red_dwarf = Host(0.3, 0.3, 3300.0, radius_err=0.01)
    found = vetted(GROUND, hidden(GROUND, 0.1, density=0.3), host=red_dwarf, duration=0.16)
    assert_blended(found, PERIOD, "Sun's density")


def test_a_flat_bottom_is_never_called_a_v():
    time = space_times(27, minutes=2)
    dimming = hidden(time, 0.1, 4.37, 0.15, density=450)
    found = vetted(time, dimming, 4.37, sigma=0.0007, host=None, duration=0.018)
    assert (found.classification.verdict, "Sun's density" in found.classification.reason) == (
        "binary",
        True,
    )


def pair(time, share, period=2 * PERIOD, phase=0.5, ratio=1.0, impact=1.2):
    first, second = (hidden(time, ratio, period, impact, p, density=2.0) for p in (0, phase))
    return (first + share * second) / 2


def test_equal_twins_are_a_binary_of_twice_the_period():
    found = vetted(GROUND, pair(GROUND, 1.0))
    assert_binary(found, 2 * PERIOD, "in turn")
    # The checks are those of the whole orbit.
    assert figure(found, "Secondary") > 50
    # The secondary does not count as noise against the primary.
    alone = vetted(GROUND, pair(GROUND, 0.0), 2 * PERIOD)
    assert found.shape.period_err == pytest.approx(alone.shape.period_err, rel=0.3)


def test_diluted_twins_of_unequal_depths():
    found = vetted(GROUND, 0.03 * pair(GROUND, 0.7, impact=0.3))
    assert_blended(found, 2 * PERIOD, "alternates")
    assert figure(found, "Odd against even depths") < 3


def test_diluted_twins_on_an_eccentric_orbit():
    found = vetted(SPACE, 0.02 * pair(SPACE, 1.0, phase=0.502, impact=0.3), sigma=0.0007)
    assert_blended(found, 2 * PERIOD, "min late")


def test_a_v_of_a_planets_depth():
    found = vetted(SPACE, 0.03 * pair(SPACE, 1.0, impact=0.6), sigma=0.0005)
    assert (found.classification.verdict, "V-shaped" in found.classification.reason) == (
        "binary",
        True,
    )


@pytest.mark.parametrize("phase", [0.23, 0.5, 0.61])
def test_a_secondary_at_any_phase(phase):
    found = vetted(GROUND, 0.25 * pair(GROUND, 0.3, PERIOD, phase, ratio=0.3, impact=0.3))
    assert_blended(found, PERIOD, "secondary eclipse")
    assert found.secondary_phase == pytest.approx(phase, abs=0.01)


def test_a_secondary_that_was_found_first_gives_way_to_its_primary():
    # The primary was observed only in the first weeks.
    seen = (hidden(GROUND, 0.3, phase=0.5) == 0) | (GROUND < 20)
    time = GROUND[seen]
    found = vetted(time, hidden(time, 0.07) + 2 * hidden(time, 0.07, phase=0.5))
    assert_blended(found, PERIOD, "secondary eclipse")
    assert found.shape.depth > 0.009


def test_weak_clues_add_up():
    plain = hidden(SPACE, 0.1)
    secondary = 0.2 * hidden(SPACE, 0.1, phase=0.5)
    is_red = np.arange(len(SPACE)) % 2 == 1
    filters, redder = np.where(is_red, "i", "g"), np.where(is_red, 1.22, 0.78)
    chances = [
        vetted(SPACE, dimming, sigma=0.006, filters=filters, groups=filters).planet_probability
        for dimming in (plain + secondary, plain * redder, (plain + secondary) * redder)
    ]
    odds = [(1 - chance) / chance for chance in chances]
    assert odds[2] > 2 * max(odds[:2])


def test_a_light_star_is_told_from_a_planet_by_its_tide():
    star = Host(1.5, 1.3, 6300.0, radius_err=0.07, density_width=0.16)
    transit = hidden(SPACE, 0.1, 1.931, density=1.1 * star.density)
    tide = 0.0012 * np.cos(4 * np.pi * (SPACE - MID_TIME) / 1.931)
    assert_planet(vetted(SPACE, transit, 1.931, host=star), 1.931)
    assert_binary(vetted(SPACE, transit + tide, 1.931, host=star), 1.931, "ellipsoidal")


@pytest.mark.parametrize("names", [("g", "i"), ("one", "other")])
def test_depths_that_differ_by_filter(names):
    is_red = np.arange(len(GROUND)) % 2 == 1
    filters, transit = np.where(is_red, names[1], names[0]), hidden(GROUND, 0.1)
    assert_planet(
        vetted(GROUND, transit * np.where(is_red, 0.96, 1.04), filters=filters, groups=filters)
    )
    found = vetted(GROUND, transit * np.where(is_red, 1.5, 0.5), filters=filters, groups=filters)
    assert_blended(found, PERIOD, f"% in {names[0]} to")


def test_filters_are_known_by_their_usual_names():
    assert {wavelength_of(name) for name in ("g", "zg", "SG", "g'", "sdss_g", "gp")} == {480}
    assert wavelength_of("Ks") > wavelength_of("z") > wavelength_of("Ic") > wavelength_of("Rc")
    assert np.isnan(wavelength_of("clear"))


def test_the_trough_of_a_small_wave_is_the_stars_own():
    wave = 0.0007 * np.cos(2 * np.pi * (GROUND - MID_TIME) / 0.613)
    found = vetted(GROUND, wave, 0.613, host=None, duration=0.15)
    assert (found.classification.verdict, "smooth wave" in found.classification.reason) == (
        "variable",
        True,
    )


def test_a_dip_in_step_with_a_pulsation_is_a_part_of_it():
    period = 1.37
    pulsation = 0.2 * np.sin(2 * np.pi * GROUND / period)
    found = vetted(GROUND, pulsation + hidden(GROUND, 0.1, period), period, duration=0.08)
    assert (found.classification.verdict, "keeps step" in found.classification.reason) == (
        "variable",
        True,
    )


DIMMING = 1 - eclipses(LONG, 0.01)
CAMERA = LONG.astype(int) % 2 == 1
EDGES = np.arange(0, 60, 0.005)[np.arange(0, 60, 0.005) % 5.3 < 4.6]
FEW = np.arange(0, 41, 0.005)[np.arange(0, 41, 0.005) % 1 < 0.3]
TWO = (np.arange(25)[:, None] + np.arange(0, 0.3, 0.02)).ravel()
LOW = 1 - eclipses(TWO, 1.0, 20.04, 0.1, 0.004)
FAULTS = {
    "best night": lambda: vetted(LONG, 3 * DIMMING * (LONG < 1)),
    "differ in depth": lambda: vetted(
        FEW, 1 - eclipses(FEW, 0.004 * 3 ** (FEW // 20), 20.07, 0.1), 20.07, epoch=0.1
    ),
    "single low point": lambda: vetted(TWO, 0.04 * LOW, 20.04, epoch=0.1, duration=0.005),
    "set aside": lambda: vetted(LONG, 0 * LONG),
    "same hour": lambda: vetted(LONG, 1 - eclipses(LONG, 0.01, 0.99727), 0.99727),
    "daily pattern": lambda: vetted(
        GROUND, 1 - eclipses(GROUND, 0.0006, 1.003, 0.03), 1.003, epoch=0.03
    ),
    "follows the day": lambda: vetted(
        SPACE, 0.0004 * np.cos(2 * np.pi * (SPACE - MID_TIME) / 1.003), 1.003, duration=0.25
    ),
    "Moon": lambda: vetted(LONG, 2 * DIMMING * (LONG % 29.53 < 9)),
    "one camera": lambda: vetted(LONG, 2 * DIMMING * CAMERA, groups=CAMERA),
    "edges of gaps": lambda: vetted(EDGES, 1 - eclipses(EDGES, 0.01, 5.3, 0.03), 5.3, epoch=0.03),
}


@pytest.mark.parametrize("words", FAULTS)
def test_what_the_observing_made_is_a_systematic(words):
    found = FAULTS[words]()
    assert (found.classification.verdict, words in found.classification.reason) == (
        "systematic",
        True,
    ), found[2]


def test_a_run_reports_a_binary_at_its_whole_period():
    flux = 1 - 0.05 * pair(GROUND, 0.75, 5.2) + noise(GROUND, 0.001)
    result = tsardi.run(GROUND, flux, min_period=2, max_period=6)
    assert [signal.verdict for signal in result.signals] == ["binary"]
    assert result.search.period == pytest.approx(5.2, rel=1e-3)
    assert result.signals[0].planet_probability < 0.01


def test_twins_keep_the_periods_that_gaps_leave_open():
    time = np.concatenate([space_times(12), 60 + space_times(12)])
    flux = 1 - pair(time - 6, 1.0, 24.0) + noise(time, 0.002)
    (signal,) = tsardi.run(time, flux, min_period=3, max_period=30).signals
    assert "in turn" in signal.verdict_reason
    # The two eclipses that were seen lie a whole number of half orbits apart.
    halves = 120 / np.array([signal.search.period, *signal.other_periods])
    assert sorted(halves) == pytest.approx(range(1, 10), abs=0.01)


def test_a_run_vets_with_the_searchs_prior_on_the_duration(monkeypatch):
    priors = []

    def fit(*data, **options):
        priors.append(options["log_prior"])
        return best_trapezoid(*data, **options)

    monkeypatch.setattr("tsardi.vetting.vet.best_trapezoid", fit)
    time = space_times(12)
    tsardi.run(time, 1 - hidden(time, 0.1) + noise(time, 0.002), min_period=3, max_period=4)
    # Without it, a transit whose egress was never seen may be fitted as most of a day long.
    assert priors[0](0.11) > priors[0](0.8) + 2


def test_a_catalogue_gives_the_size_and_tests_the_density(tmp_path):
    (tmp_path / "stars.csv").write_text("name,radius\nsun,1\nred,0.25\n")
    star = tsardi.LightCurve(GROUND, 1 - hidden(GROUND, 0.1) + noise(GROUND, 0.002))
    options = {"catalogue": tmp_path / "stars.csv", "min_period": 3, "max_period": 4}
    sun, red = (tsardi.run(replace(star, name=name), **options) for name in ("sun", "red"))
    assert sun.verdict == "planet"
    assert sun.signals[0].fit.planet_radius == pytest.approx(0.97, rel=0.1)
    assert (red.verdict, "Sun's density" in red.verdict_reason) == ("binary", True)


@pytest.mark.parametrize("period", [0.47, 0.628])
def test_an_rr_lyrae_star_is_a_variable(period):
    phase = (GROUND / period + 0.02 * np.sin(GROUND / 6)) % 1
    shape = np.interp(phase, [0, 0.15, 0.85, 0.93, 1], [-0.4, 0.5, -0.35, -0.5, -0.4])
    result = tsardi.run(GROUND, 1 + 0.6 * shape + noise(GROUND, 0.01))
    assert result.verdict == "variable"
    assert "planet" not in [signal.verdict for signal in result.signals]


@pytest.mark.parametrize(
    ("days", "periods"),
    [(54, (3.11, 5.47, 8.63)), (54, (2.5, 5.04)), (27, (3.1, 6.23)), (27, (3.4, 5.12))],
    ids=["three", "near 2:1", "near 2:1 in one sector", "near 3:2 in one sector"],
)
def test_each_planet_is_found_once(days, periods):
    time, ratios = space_times(days), (0.1, 0.063, 0.055)
    dimming = sum(hidden(time, k, p, phase=0.3) for k, p in zip(ratios, periods, strict=False))
    result = tsardi.run(time, 1 - dimming + noise(time, 0.001), max_signals=5)
    found = [signal.search.period for signal in result.signals]
    assert found == pytest.approx(periods, rel=1e-3)
    assert {signal.verdict for signal in result.signals} == {"planet"}
