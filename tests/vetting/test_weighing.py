"""How the clues are weighed, how the verdict follows, and what its reason then says."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.vetting.exact import CYCLE, DIP, ON_TIME, TIME, dips, measured, wave
from tests.vetting.signals import hidden, vetted
from tsardi.noise.waves import Wave
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.vetting import systematics, waves
from tsardi.vetting.checks import checks_of
from tsardi.vetting.eclipses import Clue, weigh_eclipses
from tsardi.vetting.populations import Populations
from tsardi.vetting.reasons import plain_clues, reason_for
from tsardi.vetting.verdict import Explanation
from tsardi.vetting.weighing import Weighing

PLANET, BINARY, TWINS, BLENDED_BINARY, BLENDED_TWINS, WAVE, OBSERVING = Explanation
TOO_LONG = DIP._replace(duration=1.2, ingress=0.03)


def gain(eclipse, clue):
    return eclipse.evidence([clue]) - eclipse.evidence([])


def given(chances, is_star_measured=True):
    evidence = {kind: math.log(chance) for kind, chance in chances.items()}
    return Weighing(evidence, {}, {}, is_star_measured)


def test_only_a_planet_of_an_unmeasured_star_has_the_benefit_of_the_doubt():
    assert given({PLANET: 0.3, BINARY: 0.7}).verdict == "binary"
    assert given({PLANET: 0.3, BINARY: 0.7}, is_star_measured=False).verdict == "planet"
    guess = known_host({"catalogue": {"teff": 5800.0}})
    assert not Weighing.of(measured(dips(), host=guess)).is_star_measured


def test_a_binarys_period_is_the_one_where_binaries_weigh_most():
    assert given({BINARY: 0.4, TWINS: 0.35, BLENDED_TWINS: 0.25}).likeliest == TWINS


def test_a_lone_event_is_not_compared_with_patterns():
    time = TIME[TIME < 2]
    assert Weighing.of(measured(dips(time=time), time=time)).patterns == {}


def test_a_dip_that_no_orbit_can_make_is_more_likely_the_observings():
    def rise(shape):
        signal = measured(dips(shape), shape)
        found = Weighing.of(signal)
        eclipses = np.logaddexp.reduce([found.evidence[kind] for kind in found.eclipses])
        usual = np.logaddexp.reduce([each.ln_odds for each in systematics.patterns(signal)])
        return found.evidence[OBSERVING] - eclipses - usual

    assert rise(TOO_LONG) > rise(DIP) + 2.5


def test_a_secondary_eclipse_is_no_evidence_for_a_pattern_of_the_observing():
    plain, binary = (Weighing.of(measured(dips() + dips(phase=0.5, depth=d))) for d in (0, 0.003))
    assert binary.evidence[OBSERVING] == pytest.approx(plain.evidence[OBSERVING], abs=2)
    assert np.mean(binary.eclipses[BLENDED_BINARY].clues[Clue.SECONDARY] > 10) > 0.1


def test_an_orbit_inside_the_star_is_no_planets():
    weighing = Weighing.of(measured(dips(), host=Host(60.0, 1.0, 4000.0)))
    assert weighing.probabilities[PLANET] == 0
    assert np.isfinite(list(weighing.clue_weights.values())).all()


def test_twins_are_drawn_at_the_depth_of_their_deeper_eclipse(monkeypatch):
    depths, draw = {}, Populations.draw

    def noted(self, kind, period, depth, width):
        depths[kind] = depth
        return draw(self, kind, period, depth, width)

    monkeypatch.setattr(Populations, "draw", noted)
    weigh_eclipses(measured(dips() * (1.3 - 0.6 * (CYCLE % 2)), sigma=0.003))
    assert depths[TWINS] / depths[BINARY] == pytest.approx(1.3, rel=0.05)


def test_each_explanation_has_its_own_kind_of_timing():
    timing = ON_TIME._replace(planet=1.0, binary=2.0, twice=3.0)
    eclipses = weigh_eclipses(measured(dips(), timing=timing))
    gains = [gain(eclipses[kind], Clue.TIMING) for kind in (PLANET, BINARY, TWINS)]
    assert gains == pytest.approx([1, 2, 3])


def test_a_planets_transit_is_a_little_deeper_in_the_blue():
    is_red = np.arange(len(TIME)) % 2
    signal = measured(dips() * (1.13 - 0.26 * is_red), group=is_red, filters=("u", "K"))
    assert gain(weigh_eclipses(signal)[PLANET], Clue.COLOUR) > 1


def test_a_wave_of_one_cycle_is_a_planets_day_side_or_the_tide_of_twins():
    eclipses = weigh_eclipses(measured(dips(), removed=5e-5 * wave(1), sigma=1e-4))
    assert gain(eclipses[PLANET], Clue.TIDE) > 1
    eclipses = weigh_eclipses(measured(dips(), removed=5e-4 * wave(1), sigma=3e-4))
    assert gain(eclipses[TWINS], Clue.TIDE) > 1 > gain(eclipses[BINARY], Clue.TIDE)


@pytest.mark.parametrize(("depth", "likelier"), [(0.01, BLENDED_BINARY), (0.2, BINARY)])
def test_an_eclipse_that_no_drawn_system_makes_is_still_possible(depth, likelier):
    shape = TOO_LONG._replace(depth=depth)
    dimming = dips(shape) + dips(shape, phase=0.5, depth=depth / 3)
    eclipses = weigh_eclipses(measured(dimming, shape))
    form = [Clue.DURATION, Clue.SHAPE]
    assert max((BINARY, BLENDED_BINARY), key=lambda kind: eclipses[kind].evidence(form)) == likelier
    assert eclipses[likelier].evidence(form) > math.log(1e-8)
    assert eclipses[likelier].evidence() > eclipses[likelier].evidence(form) + 5


def test_no_duration_is_either_certain_or_impossible():
    durations = weigh_eclipses(measured(dips(), sigma=1e-5))[PLANET].clues[Clue.DURATION]
    assert -40 < durations.min() < durations.max() < 2.5


def test_spots_may_make_odd_and_even_depths_differ_a_little():
    often = DIP._replace(period=0.41, duration=0.05)
    dimming = dips(often) * (1 + 0.03 * (often.ephemeris.cycle(TIME) % 2))
    assert (
        weigh_eclipses(measured(dimming, often, sigma=1e-5))[TWINS].clues[Clue.ODD_EVEN].max() < 3
    )


def test_an_eclipse_may_come_with_a_wave():
    assert waves.smooth_wave(measured(dips() + 0.01 * wave(1))).ln_odds < -10


def test_a_wave_that_is_not_there_explains_nothing():
    assert waves.smooth_wave(measured(0 * TIME, DIP._replace(depth=1e-5))).ln_odds < 5


def test_two_wide_eclipses_are_no_wave():
    wide = DIP._replace(duration=0.3, ingress=1.0)
    dimming = dips(wide) + dips(wide, phase=0.5, depth=0.007)
    assert waves.smooth_wave(measured(dimming, wide, sigma=0.015)).ln_odds < -6


@pytest.mark.parametrize(
    ("frequency", "amplitude", "depth", "sigma", "is_its_part"),
    [
        (1 / 0.41, 0.2, 0.01, 30, True),
        (1 / 0.41, 0.002, 0.01, 30, False),
        (1.03 / 0.41, 0.2, 0.01, 30, True),
        (3.37, 0.2, 0.01, 8, True),
        (3.37, 0.05, 0.01, 8, False),
        (3.37, 0.2, 0.01, 30, False),
        (3.37, 0.2, 0.7, 8, False),
    ],
    ids=["in step", "too deep", "side peak", "remnant", "small wave", "too strong", "deep remnant"],
)
def test_a_dip_may_be_a_part_of_the_stars_wave(frequency, amplitude, depth, sigma, is_its_part):
    shape = DIP._replace(period=0.41, duration=0.05, depth=depth)
    signal = measured(dips(shape), shape, sigma=np.linalg.norm(dips(shape)) / sigma)
    found = waves.part_of_wave(signal, Wave(frequency, amplitude))
    assert (found.ln_odds > 0) == is_its_part


def step_odds(*found):
    shape = DIP._replace(period=0.41, duration=0.05, depth=0.001)
    signal = replace(measured(dips(shape), shape), waves=found)
    return max(part.ln_odds for part in waves.wave_patterns(signal)[1:])


def test_a_dip_may_lie_beside_the_frequency_of_spots_that_lose_their_phase():
    steady = Wave(1 / 0.41 + 0.03, 0.01)
    assert step_odds(steady) < -3
    assert step_odds(steady._replace(lifetime=15.0)) > 0
    # Spots that last for two turns leave no detail that lasts through the data.
    assert step_odds(Wave(1 / 0.41, 0.01, lifetime=0.8)) < 0


def test_any_of_the_stars_waves_may_have_left_the_dip_and_each_counts_once():
    overtone = Wave(2 / 0.41, 0.01)
    assert step_odds(Wave(1.7, 0.02), overtone) == step_odds(overtone, overtone) > 2


def test_a_flat_bottom_is_weighed_at_its_own_depth_and_a_v_at_a_greater():
    signal = measured(hidden(TIME, 0.1), sigma=0.007)
    fit, eclipses = signal.shape_fit, weigh_eclipses(signal)

    def depth(kind):
        systems = Populations(signal.host).draw(kind, DIP.period, fit.depth, fit.depth_width)
        ln_chance = eclipses[kind].ln_rate + eclipses[kind].clues[Clue.SHAPE]
        deeper = np.average(systems.deeper, weights=np.exp(ln_chance[: len(systems.rate)]))
        return fit.depth * math.exp(deeper)

    assert depth(Explanation.PLANET) == pytest.approx(hidden(TIME, 0.1).max(), rel=0.03)
    assert depth(Explanation.BLENDED_BINARY) > 1.03 * depth(Explanation.PLANET)


def daily_odds(period, time=TIME):
    shape = DIP._replace(period=period)
    return systematics.time_of_day(measured(dips(shape, time), shape, time=time)).ln_odds


@pytest.mark.parametrize("period", [2 / 3, 2.0])
def test_a_dip_that_skips_nights_is_no_daily_pattern(period):
    assert daily_odds(period) < 0 < daily_odds(1.0)


def test_but_one_at_twilight_may_skip_nights():
    assert daily_odds(2.0, TIME[(TIME - DIP.transit_time) % 1 < 0.3]) > 0


def test_a_strong_dip_near_a_day_is_no_daily_pattern():
    time = np.arange(0, 200, 0.03)
    assert daily_odds(1.003, time) < -5


def bad_night_odds(n_events, keep=True):
    time = TIME[(n_events > CYCLE) & keep]
    return systematics.bad_nights(measured(dips(time=time), time=time, sigma=0.004))


def test_bad_nights_are_seldom_whole_dips_and_seldom_line_up():
    is_late = DIP.ephemeris.offset(TIME) > 0
    assert bad_night_odds(2).ln_odds < bad_night_odds(2, is_late).ln_odds - 3
    assert bad_night_odds(5, is_late).ln_odds < bad_night_odds(2, is_late).ln_odds - 8


def test_events_that_are_still_there_are_not_called_empty():
    time = TIME[CYCLE < 3]
    dimming = (dips() * np.where(CYCLE == 0, 30, 1))[CYCLE < 3]
    assert (
        "differ in depth"
        in systematics.bad_nights(measured(dimming, time=time, sigma=0.004)).reason
    )


def ramp_odds(is_gap):
    time = TIME[~is_gap]
    return systematics.ramps(measured(dips(time=time), time=time)).ln_odds


def test_ramps_need_most_gaps_to_have_a_dip_and_the_other_events_none():
    offset = DIP.ephemeris.offset(TIME)
    before = (offset < 0) & (offset > -0.3)
    at_every_gap = ramp_odds(before)
    assert 0 < at_every_gap < 12
    elsewhere = (np.abs(offset) > 0.4) & (TIME % 0.5 < 0.16)
    assert ramp_odds(before | elsewhere) < -3
    assert ramp_odds(before & (CYCLE % 2 == 0)) < -7


def explained(dimming, shape=DIP, **options):
    signal = measured(dimming, shape, **options)
    weighing = Weighing.of(signal)
    marked = {check.test for check in checks_of(signal, weighing) if check.verdict}
    return reason_for(signal, weighing, signal), marked


@pytest.mark.parametrize("words", ["an 18", "a 25", "an 80"])
def test_a_clear_planet_has_no_rival_and_the_right_article(words):
    reason, _ = explained(dips(), sigma=np.linalg.norm(dips()) / int(words[-2:]))
    assert reason.startswith(f"{words} sigma transit")
    assert reason.endswith("no other explanation comes close")


def test_a_blended_binary_is_named_and_its_clue_and_chance_are_marked():
    reason, marked = explained(dips() + dips(phase=0.5, depth=0.003))
    assert reason.endswith("a faint binary in the same aperture")
    assert marked == {"Secondary eclipse, sigma", "Chance of a blended binary"}


def test_the_alternating_depths_of_twins_are_marked_as_their_secondary():
    _, marked = explained(dips() * (1.3 - 0.6 * (CYCLE % 2)))
    assert "Secondary eclipse, sigma" in marked
    assert "Odd against even depths, sigma" not in marked


def test_a_small_companion_is_no_reason_for_a_binary():
    reason, _ = explained(
        dips(TOO_LONG, depth=1e-5), TOO_LONG._replace(depth=1e-5), host=None, sigma=1e-6
    )
    assert "Jupiter radii" not in reason


@pytest.mark.parametrize(
    ("ratio", "density", "plainest"),
    [(0.1, 1.0, None), (0.35, 0.2, None), (0.1, 0.2, Clue.DURATION)],
    ids=["suits the star", "plainly deep", "neither"],
)
def test_the_duration_is_named_only_if_it_is_plainer_than_the_depth(ratio, density, plainest):
    dimming = hidden(TIME, ratio, density=density)
    shape = DIP._replace(depth=dimming.max(), duration=0.11 / density ** (1 / 3))
    weighing = SimpleNamespace(clue_weights={None: 1.0, Clue.DURATION: 3.0})
    weights = plain_clues(measured(dimming, shape), weighing)
    assert max(weights, key=weights.get) == plainest


def test_a_signal_with_no_usable_point_is_a_systematic():
    time = TIME[np.abs(DIP.ephemeris.offset(TIME)) > 1.3]
    assert vetted(time, 0 * time).classification == (
        "systematic",
        "none of its events has a usable point",
    )


def test_a_precise_radius_ratio_still_allows_for_limb_darkening():
    fit = measured(hidden(TIME, 0.1), sigma=1e-5).fit
    assert 0.01 < fit.radius_ratio_err / fit.radius_ratio < 0.02


def test_a_transits_density_sharpens_a_guessed_star_only_as_far_as_eccentricity_allows():
    guess = known_host({"catalogue": {"teff": 5800.0}})
    assert (
        0.25 < measured(hidden(TIME, 0.1), host=guess, sigma=1e-5).fitted_host.density_width < 0.5
    )


def test_a_v_is_not_fitted_with_a_companion_as_large_as_its_star():
    v = DIP._replace(ingress=1.0, duration=0.06)
    assert measured(dips(v), v, sigma=0.002).fit.radius_ratio < 0.25
