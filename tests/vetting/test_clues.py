"""Each clue speaks when it should, and allows for the imperfections of real data."""

import math

import numpy as np
import pytest

from tests.curves import noise
from tests.vetting.exact import CYCLE, DIP, TIME, dips, measured, wave, white
from tsardi.vetting import tides
from tsardi.vetting.colour import SLOPES, FilterDepths
from tsardi.vetting.events import Estimate, Events
from tsardi.vetting.multiples import better_period
from tsardi.vetting.secondary import SHARES
from tsardi.vetting.shape_fit import FoldedEvents, ShapeFit
from tsardi.vetting.timing import aligned


def events(values, error=1e-5):
    count = len(values)
    return Events(
        np.arange(count), np.zeros(count, int), np.array(values), np.full(count, error**-2)
    )


def test_depths_may_differ_by_a_few_per_cent_however_precise_they_are():
    steady, spotted = events([0.01] * 10), events([0.0097, 0.0103] * 5)
    assert steady.ln_likelihood(0.01) - spotted.ln_likelihood(0.01) < 6
    assert steady.ln_likelihood(0.01) - events([0.007, 0.013] * 5).ln_likelihood(0.01) > 20


def test_a_steady_eclipse_cannot_disown_the_one_event_that_made_the_signal():
    one = events([0.1] + [0.0] * 9, error=1e-3)
    assert one.ln_best(np.ones(10)) < one.ln_likelihood(0.0) - 10


def test_a_camera_that_sees_nothing_is_not_scaled_up_to_the_others():
    levelled = events([0.01, 0.0001] * 5).levelled(np.arange(10) % 2, 0.15)
    assert levelled.value[1] < 0.2 * levelled.value[0]


def test_an_event_that_was_hardly_seen_is_not_counted():
    assert measured(dips(), sigma=np.where(CYCLE == 3, 0.03, 0.001)).n_events == 11


def test_cameras_that_take_turns_are_no_twins():
    odd, even = measured(dips() * (1 + 0.2 * (CYCLE % 2)), group=CYCLE % 2).odd_and_even
    assert abs(odd.minus(even).sigma) < 2


def test_filters_that_take_turns_are_no_bad_nights():
    signal = measured(dips() * (1 + CYCLE % 2), group=CYCLE % 2, filters=("g", "i"))
    assert signal.grey_depths.value == pytest.approx(0.015, rel=0.1)


def test_an_event_shorter_than_the_cadence_has_points_beside_it():
    brief = DIP._replace(duration=0.005)
    coverage = measured(dips(brief), brief).coverage
    assert coverage.before.all()
    assert coverage.after.all()


def test_the_sidereal_day_counts_as_a_day():
    daily = DIP._replace(period=0.99727)
    assert measured(dips(daily), daily).day == pytest.approx((1, 0), abs=0.01)


def test_a_secondary_eclipse_is_no_tide():
    assert abs(measured(dips() + dips(phase=0.5)).tides[2].sigma) < 2.5


def test_a_wave_that_is_out_of_phase_casts_doubt_on_a_tide():
    shifted = 0.002 * wave(2, time=TIME + DIP.period / 12)
    assert measured(dips(), removed=0.001 * wave(2)).tides[2].sigma > 10
    assert measured(dips(), removed=shifted).tides[2].sigma < 2


def test_under_two_orbits_tell_nothing_of_a_tide():
    time = TIME[TIME < 4]
    assert measured(dips(time=time), time=time).tides[2].error == math.inf


def tide_odds(seen, predicted, period=5.0):
    return math.exp(tides.ln_likelihood(Estimate(seen, 1e-5), np.array([predicted]), period)[0])


def test_detrending_may_hide_a_slow_tide_but_hardly_a_fast_one():
    assert 0.2 < tide_odds(0.0, 0.002) < 0.4
    assert tide_odds(0.0, 0.002, period=0.3) < 0.05


def test_an_unsure_tide_may_be_halved_but_not_cancelled():
    assert tide_odds(0.0, 4e-5, period=0.1) < 0.06
    assert tide_odds(2e-5, 4e-5, period=0.1) > 0.7


def test_a_tide_need_not_be_just_as_predicted_and_may_always_be_spots():
    assert 20 < tide_odds(0.0014, 0.002) < tide_odds(0.002, 0.002) < 1000


def colour_odds(names, depths, slope):
    found = FilterDepths(names, tuple(Estimate(depth, 1e-6) for depth in depths))
    return np.interp(slope, SLOPES, found.ln_likelihood())


def test_known_filters_tell_which_way_the_depth_changes_and_unknown_ones_do_not():
    assert (
        colour_odds(("g", "i"), (0.01, 0.02), 1.4) > 5 > colour_odds(("g", "i"), (0.02, 0.01), 1.4)
    )
    assert min(colour_odds(("a", "b"), (0.01, 0.02), slope) for slope in (-2.3, 2.3)) > 5


def test_depths_may_differ_a_little_between_filters():
    assert colour_odds(("g", "i"), (0.01, 0.0105), 0.1) < 0.5


@pytest.mark.parametrize(("longer", "fitted"), [(1.8, 1.8), (5.0, 1.0)])
def test_a_secondary_has_its_own_duration_within_reason(longer, fitted):
    secondary = dips(phase=0.3, depth=0.004, duration=longer * DIP.duration, ingress=0.9)
    found = measured(dips() + secondary).phases.likeliest
    assert found.shape.duration / DIP.duration == pytest.approx(fitted, rel=0.1)


def test_the_flanks_of_the_primary_are_no_secondary():
    assert not measured(dips() + dips(depth=0.003, duration=0.45, ingress=0.3)).phases.is_clear


def test_one_bad_night_is_no_secondary():
    assert not measured(dips() + dips(phase=0.3, depth=0.02) * (CYCLE == 4)).phases.is_clear


def test_no_model_must_predict_a_secondarys_depth_exactly():
    table = measured(dips() + dips(phase=0.5, depth=0.004), sigma=1e-5).phases.ln_likelihood
    assert table.max() - np.interp(0.34, SHARES, table) < 3


def test_a_trace_of_a_deep_eclipse_at_another_phase_is_an_artefact():
    deep = DIP._replace(depth=0.1)
    assert not measured(dips(deep) + dips(phase=0.5, depth=3e-4), deep, sigma=1e-4).phases.is_clear


def test_the_lack_of_a_secondary_does_not_rule_out_a_binary():
    phases = measured(dips() + noise(TIME, 0.001)).phases
    assert 0.01 < math.exp(phases.ln_likelihood[-1]) < 0.1
    assert not phases.is_worth_a_look


def test_dips_at_all_phases_widen_the_errors():
    assert measured(dips() + 0.0005 * wave(9)).phases.noise_excess > 3


def fitted_shape(dimming, noise_excess=1.0, **noise):
    return ShapeFit.of(FoldedEvents(white(dimming, **noise), DIP), DIP, 0.0, noise_excess)


def test_a_wild_point_hardly_changes_the_shape():
    wild = dips()
    wild[np.argmax(wild)] += 0.3
    assert fitted_shape(wild).depth == pytest.approx(fitted_shape(dips()).depth, rel=0.02)


def test_no_shape_is_known_better_than_limb_darkening_and_spots_allow():
    assert fitted_shape(dips(), sigma=1e-5).depth_width > 0.015


def test_a_shape_is_less_sure_in_more_noise_than_the_model_has():
    usual = fitted_shape(dips(), sigma=0.006).depth_width
    assert fitted_shape(dips(), 2.0, sigma=0.006).depth_width > 1.8 * usual
    assert fitted_shape(dips() + noise(TIME, 0.012), sigma=0.006).depth_width > 1.4 * usual


def test_a_v_pays_less_than_a_box_for_its_fitted_ephemeris():
    flat, grazing = fitted_shape(dips(), sigma=0.012).ln_likelihood[7, [0, -1]]
    assert flat < grazing


def late(delays):
    return aligned(white(dips(time=TIME - delays), sigma=1e-4), DIP)[2]


def test_a_minutes_jitter_or_one_late_event_is_no_timing_variation():
    assert late(0.0007 * np.sin(CYCLE * 2.0)).scatter == 0
    assert late(0.015 * (CYCLE == 5)).scatter == 0


def test_a_glitch_cannot_move_an_event_out_of_its_place():
    glitches = dips() * np.sign(DIP.ephemeris.offset(TIME)) * np.isin(CYCLE, (2, 5, 9))
    timing = aligned(white(dips() + 50 * glitches), DIP)[2]
    assert np.abs(timing.shifts).max() < 1.5 * DIP.duration


def test_events_that_only_one_camera_sees_do_not_multiply_the_period():
    is_third = CYCLE % 3 == 0
    shape = DIP._replace(depth=0.004)
    assert better_period(measured(dips() * is_third, shape)).period == 3 * DIP.period
    assert better_period(measured(dips() * is_third, shape, group=is_third)) is None


def test_one_dip_among_empty_events_does_not_multiply_the_period():
    time = TIME[TIME < 8]
    assert better_period(measured((dips() * (CYCLE == 1))[TIME < 8], time=time)) is None


def test_two_eclipses_in_three_periods_are_an_eccentric_binarys():
    found = better_period(measured(dips() * np.array([1, 1, 0])[CYCLE % 3], sigma=0.007))
    assert found.period == 3 * DIP.period


def test_twins_with_gaps_are_not_taken_for_such_a_binary():
    often = DIP._replace(period=0.41, duration=0.05)
    cycle = often.ephemeris.cycle(TIME)
    dimming, is_seen = dips(often) * (1 - 0.4 * (cycle % 2)), cycle % 6 < 2
    assert better_period(measured(dimming[is_seen], often, time=TIME[is_seen], sigma=3e-4)) is None


def test_an_equal_secondary_halves_the_period_only_if_it_is_brief():
    assert better_period(measured(dips() + dips(phase=0.5))).period == DIP.period / 2
    wide = DIP._replace(duration=0.65)
    assert better_period(measured(dips(wide) + dips(wide, phase=0.5), wide)) is None
