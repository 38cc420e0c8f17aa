"""The rules by which events and peaks are weighed, each on the least data that shows it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tsardi.detection.candidates import SHORTEST_DURATION, Weigher
from tsardi.detection.event_noise import EventNoise, event_scatter
from tsardi.detection.grid import MAX_DUTY_CYCLE, make_grid
from tsardi.detection.kernel.events import event_sums, observed_cycles, observed_trains
from tsardi.detection.kernel.likelihood import Student, event_gains, likeliest_depth
from tsardi.detection.neighbourhood import Place, neighbourhood
from tsardi.detection.peaks import distinct_trials, highest_trials
from tsardi.detection.plain import bls_evidence
from tsardi.detection.priors import Priors
from tsardi.detection.refine import refine
from tsardi.detection.result import Peak
from tsardi.detection.settings import SearchSettings
from tsardi.detection.single_events import SingleEvents
from tsardi.noise.cells import NO_WEIGHT

TIME = np.arange(0, 60, 0.005)
GRID = make_grid(TIME[-1], SearchSettings(min_period=1.0))
PLANET = Peak(2.0, 31.0, 0.1, 0.0, 0.0)
GAUSSIAN = stats.norm.ppf(np.linspace(0, 1, 2002)[1:-1])


def events_with(peak=PLANET, depth=1.0, weight=None):
    """In white noise of 1."""
    flux = np.random.default_rng(9).normal(size=len(TIME)) - depth * peak.ephemeris.in_transit(TIME)
    evidence = bls_evidence(TIME, flux, np.ones(len(TIME)) if weight is None else weight)
    return SingleEvents(evidence._replace(inverse_total=0.0))


def weigher_of(events, longest=1.0):
    return Weigher(events, GRID, Priors.flat(), longest, 0.0)


def test_the_tails_are_the_stars_own_and_each_side_has_its_own():
    clouds = np.append(GAUSSIAN, np.linspace(4, 20, 60))
    assert EventNoise.of(clouds, 1.0).likeliest.degrees < 6
    assert EventNoise.of(-clouds, 1.0).likeliest.degrees > 15


def test_no_noise_is_trusted_to_be_gaussian():
    shape = EventNoise.of(GAUSSIAN, 1.0).likeliest
    assert 15 < shape.degrees < 30
    assert shape.width == pytest.approx(1, abs=0.03)


def test_an_inverted_curve_has_its_noise_inverted_too():
    events = events_with(PLANET._replace(period=7.0), depth=4)
    assert events.of_duration(0.1).noise.likeliest.degrees < 6
    fresh = SingleEvents(events.evidence._replace(signal=-events.evidence.signal))
    assert (
        events.inverted.of_duration(0.1).noise.likeliest == fresh.of_duration(0.1).noise.likeliest
    )


def test_the_scatter_survives_events_that_are_mostly_zero():
    assert event_scatter(GAUSSIAN, 0.0) == pytest.approx(1, abs=0.01)
    assert event_scatter(np.append(np.zeros(3000), 10 * GAUSSIAN), 0.0) > 3
    assert event_scatter(GAUSSIAN / 10, 0.7) == 0.7


def test_a_signals_own_events_are_no_part_of_its_noise():
    events = events_with(depth=3)
    assert events.of_duration(0.1).noise.likeliest.degrees < 5
    assert weigher_of(events).noise(np.arange(1.0, 60, 2), 0.1).likeliest.degrees > 10


def test_an_event_that_overlaps_two_transits_is_left_out_once():
    events = events_with()
    once, twice = (events.noise_beside(np.full(count, 31.0), 0.1) for count in (1, 2))
    np.testing.assert_array_equal(once.log_posterior, twice.log_posterior)


def test_once_a_signal_is_masked_the_masked_curve_is_its_noise():
    quiet = events_with(depth=0)
    weigher = replace(weigher_of(events_with()), quiet=quiet)
    assert weigher.noise(np.array([31.0]), 0.1) is quiet.of_duration(0.1).noise
    assert weigher.for_one_event().quiet is None


def test_masked_points_make_no_events():
    events = events_with(weight=np.where(TIME > 30, 1 / NO_WEIGHT, 1))
    assert events.of_duration(0.1).time.max() < 30.1
    assert weigher_of(events).periodic(PLANET).time.max() < 30.1


def test_events_that_are_noise_would_have_made_the_tails_heavier():
    """So the odds of one huge event grow far more slowly than in the likeliest shape alone."""
    noise = EventNoise.of(GAUSSIAN[::10], 1.0)
    fit = noise.fit_depth(np.array([30.0]), np.ones(1))
    assert 5 < fit.log_odds < fit.gains.sum() - 10


def test_transits_may_differ_in_depth_by_a_tenth():
    signal, weight, noise = np.array([900.0, 1100.0]), np.full(2, 1000.0), Student(25.0, 1.0)
    fit = EventNoise.of(GAUSSIAN, 1.0).fit_depth(signal, weight)
    alike = event_gains(np.full(2, 1000.0), weight, 1.0, noise)
    np.testing.assert_allclose(fit.gains, alike, atol=3.5)
    np.testing.assert_allclose(fit.gains, event_gains(signal, weight, fit.depth, noise), rtol=0.02)


def test_the_depth_ignores_a_wild_event_and_is_never_negative():
    noise, weight = Student(5.0, 1.0), np.ones(7)
    assert likeliest_depth(np.array([9.0] * 6 + [-400]), weight, noise) == pytest.approx(9, abs=0.1)
    assert likeliest_depth(np.full(7, -3.0), weight, noise) == 0


@pytest.mark.parametrize(
    "start", [{"duration": 0.05}, {"transit_time": 31.045}, {"period": 2.003}], ids=str
)
def test_a_box_climbs_to_a_transit_beyond_its_first_grid(start):
    found = weigher_of(events_with()).periodic(PLANET._replace(**start)).peak
    assert found.period == pytest.approx(2, abs=8e-4)
    assert found.duration == pytest.approx(0.1, rel=0.15)
    assert abs(PLANET.ephemeris.offset(np.array(found.transit_time))) < 0.008


def test_the_grid_of_gains_is_that_of_its_events():
    evidence, noise = events_with().evidence, Student(8.0, 1.1)
    around = neighbourhood(evidence, PLANET, GRID, 0.0, False)
    assert len(around.cycles) > 24  # more than are multiplied at once
    for place in around.lattice.middle, Place(5, 0, 12), Place(2, 6, 1):
        _, signal, weight = around.events(place, 0.0)
        gains = event_gains(signal, weight, 0.9 * around.lattice.depths[place.duration], noise)
        assert around.gains(0.9, noise)[place] == pytest.approx(gains.sum())


def test_no_period_is_below_the_shortest_that_was_asked_for():
    events = events_with(PLANET._replace(period=0.9995))
    assert weigher_of(events).periodic(PLANET._replace(period=1.0)).peak.period >= 1


def test_durations_keep_within_their_limits():
    wide = Peak(1.5, 31.0, 0.75, 0.0, 0.0)
    events, longest = events_with(wide), 1.4 * MAX_DUTY_CYCLE * 1.501
    assert weigher_of(events).periodic(wide).peak.duration < longest
    assert refine(events.evidence, GRID, wide).duration < longest
    assert weigher_of(events, 0.2).periodic(wide._replace(duration=0.2)).peak.duration <= 0.2
    known = replace(weigher_of(events_with()), known_duration=0.12)
    assert known.periodic(PLANET).peak.duration == 0.12


def test_the_evidence_holds_the_priors_of_period_and_duration():
    flat = weigher_of(events_with())
    evidence = flat.periodic(PLANET).log_evidence
    rarer = replace(flat.priors, log_duration_density=flat.priors.log_duration_density - 2)
    assert replace(flat, priors=rarer).periodic(PLANET).log_evidence == pytest.approx(evidence - 2)
    sloped = replace(flat.priors, is_flat=False)
    gained = replace(flat, priors=sloped).periodic(PLANET).log_evidence - evidence
    assert gained == pytest.approx(float(sloped.of_period(2.0)), abs=1e-3)


def test_a_lone_event_pays_for_its_epoch_and_for_its_unseen_transits():
    """With a flat prior, the integral of exp(-T / P) / P over ln(P) is 1 / T."""
    weigher = weigher_of(events_with(PLANET._replace(period=500.0), depth=3))
    lone = weigher.lone(31.0, 0.1)
    fixed = weigher.periodic(PLANET._replace(period=500.0), fixed_period=True)
    expected = math.log(500 / weigher.observed_time)
    assert weigher.observed_time == pytest.approx(60, rel=0.01)
    assert lone.log_evidence - fixed.log_evidence == pytest.approx(expected, abs=0.05)


def test_the_epoch_is_that_of_the_central_observed_event():
    time = np.array([0.0, 10.0, 10.01, 10.02, 14.0])
    cycles = observed_cycles(bls_evidence(time, np.arange(5.0), np.ones(5)), 2.0, 0.0, 0.1)
    assert (cycles.transit_time, cycles.numbers.tolist()) == (10, [-5, 0, 2])
    assert cycles.lever == pytest.approx(math.sqrt(29 / 5))


def test_the_trains_of_many_periods_are_those_of_each():
    time = TIME[TIME % 1 < 0.3]
    evidence = bls_evidence(time, np.sin(7 * time), np.ones(len(time)))
    periods = np.random.default_rng(9).uniform(0.7, 30, 100)
    trains, signal, _ = observed_trains(evidence, periods, 20.1, 0.1)
    for number, period in enumerate(periods):
        own, weight = event_sums(evidence, 20.1 + period * np.arange(-60.0, 60), 0.1)
        np.testing.assert_allclose(signal[trains == number], own[weight > 0])


def test_the_flanks_and_the_harmonics_of_a_peak_are_no_other_peaks():
    assert highest_trials(np.array([5, 7, 40]), np.array([3.0, 2, 1]), 3, alone=False) == [0, 2]
    periods = np.array([1.0, 2.0, 2.016, 2.8, 3.0, 3.3])
    power = np.array([8.0, 9.0, 8.0, 7.0, 6.0, 5.0])
    assert distinct_trials(periods, power, 2.0, 1e-4, 3) == [5]


def test_a_star_of_unknown_size_is_searched_for_a_subgiants_transits():
    usual, stretched = GRID.bands[-1].durations, GRID.for_any_star().bands[-1].durations
    assert stretched[0] == usual[0]
    assert stretched[-1] > 1.3 * usual[-1]


def test_the_posterior_of_the_noises_shape_is_students_t_with_a_gaussian_favoured():
    """Overlapping events count as two thirds each; the last shape is as likely as all others."""
    sigmas = np.array([0.5, 1.5, 4.0])
    heaviest, *_, lightest = EventNoise.of(sigmas, 1.0).log_posterior[0, :, 0]
    narrowest = sigmas / math.exp(-0.4)
    gained = (stats.t.logpdf(narrowest, 1000) - stats.t.logpdf(narrowest, 3)).sum()
    assert lightest - heaviest == pytest.approx(gained / 1.5 + math.log(8), abs=0.15)


def test_in_gaussian_noise_the_odds_are_those_of_a_gaussian_summed_over_ln_depth():
    fit = EventNoise.of(np.tile(GAUSSIAN, 20), 1.0).fit_depth(np.full(100, 0.5), np.ones(100))
    assert fit.log_odds == pytest.approx(5**2 / 2 + math.log(math.sqrt(2 * math.pi) / 5), abs=0.3)
    assert fit.growth == pytest.approx(5**2, rel=0.1)


def test_a_trial_transit_has_soft_edges_and_softer_ones_in_long_exposures():
    def weight(exposure):
        around = neighbourhood(events_with().evidence, PLANET, GRID, exposure, False)
        return around.events(around.lattice.middle, 0.0)[2].mean()

    assert weight(0.1) + 2 < weight(0.0) < 19.5  # A box would hold 20 points.


def test_a_longer_trial_transit_is_shallower():
    depths = neighbourhood(events_with().evidence, PLANET, GRID, 0.0, False).lattice.depths
    assert (np.diff(depths) < 0).all()


def test_a_dip_too_short_for_a_transit_is_ruled_out():
    time = np.arange(0, 6, 0.0005)
    flux = np.random.default_rng(9).normal(size=len(time)) - 3 * (time % 1.5 < 0.002)
    events = SingleEvents(bls_evidence(time, flux, np.ones(len(time))))
    found = weigher_of(events).periodic(Peak(1.5, 3.001, 0.005, 0.0, 0.0))
    assert found.peak.duration >= SHORTEST_DURATION


def test_the_harmonics_of_the_second_peak_are_no_third():
    periods, power = np.array([2.0, 3.14, 6.28, 7.7]), np.array([9.0, 8, 7, 6])
    assert distinct_trials(periods, power, 2.0, 1e-4, 2) == [1, 3]
