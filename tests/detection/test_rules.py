"""The search's smaller rules, each on a star that needs it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import tsardi
from tests.curves import eclipses, from_transit, nightly_times, noise, space_times
from tsardi.core.lightcurve import valid_points
from tsardi.detection.find import _robust
from tsardi.detection.grid import make_grid
from tsardi.detection.leads import lead_among, significance_of
from tsardi.detection.lone_event import is_transit_shaped
from tsardi.detection.priors import Priors
from tsardi.detection.robust import Robust
from tsardi.detection.sequence import find_dips
from tsardi.detection.settings import SearchSettings
from tsardi.noise.disturbances import find_flares
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.noise.weighting import weighted_flux
from tsardi.pipeline.settings import RunSettings
from tsardi.pipeline.star import search_star
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.transit.trapezoid import Trapezoid, _starts

GROUND, SECTOR = nightly_times(cadence=15 / 1440), space_times(minutes=20)
NARROW = {"min_period": 3.1, "max_period": 3.3}
LONE = Trapezoid(period=500, transit_time=5.0, duration=0.2, depth=0.02, ingress=0.15)


def lone_dip(time, **changes):
    period, middle, duration, depth, ingress = LONE._replace(**changes)[:5]
    return eclipses(time, depth, period, middle, duration, ingress)


def test_trends_that_change_from_night_to_night_hide_no_long_transit():
    random, night = np.random.default_rng(0), GROUND.astype(int)
    hour = (GROUND - night - 0.15) / 0.15
    slope, curvature = np.cumsum(random.normal(0, 0.001, (2, 90)), axis=1)[:, night]
    spots = 0.008 * np.sin(GROUND + np.sin(GROUND / 9))
    flux = eclipses(GROUND, 0.0025, 2.3, duration=0.17) + noise(GROUND, 0.001)
    found = tsardi.search(GROUND, flux + spots + slope * hour + curvature * hour**2)
    assert found.period == pytest.approx(2.3, rel=1e-3)
    assert found.vetting.score > 15


def test_the_flux_beside_a_transit_is_no_flare():
    time, night, sigma = np.arange(200.0), np.arange(200) // 20, np.ones(200)
    wobble = noise(time, 1.0)
    step = wobble - 8.0 * (time >= 40) * (time < 48)
    trend = np.convolve(step, np.ones(13) / 13, "same") - 2.0 * (np.abs(time - 49) < 3)
    assert not find_flares(step - trend, sigma, night, step).any()
    flare = wobble + 8 * np.exp(-np.abs(time - 48) / 3) * (time >= 48) - 8 * (night == 2)
    assert find_flares(flare + 8 * (night == 2), sigma, night, flare)[48:50].all()


def test_bad_nights_do_not_fill_the_fold():
    random = np.random.default_rng(1)
    flux = eclipses(GROUND, 0.0065) + noise(GROUND, 0.003)
    for night in np.unique(GROUND.astype(int))[::4]:
        depth, middle = 0.01 * random.lognormal(0, 1), night + random.uniform(0, 0.3)
        flux *= eclipses(GROUND, depth, 500, middle, random.uniform(0.04, 0.15))
    assert tsardi.search(GROUND, flux).period == pytest.approx(3.217, rel=1e-3)


def test_a_secure_period_comes_before_a_stronger_lone_dip():
    flux = eclipses(SECTOR, 0.0008) * lone_dip(SECTOR, depth=0.03) + noise(SECTOR, 0.001)
    periodic, lone = tsardi.run(SECTOR, flux).signals
    assert (periodic.verdict, lone.verdict) == ("planet", "single")
    assert lone.search.false_alarm_probability < periodic.search.false_alarm_probability
    assert tsardi.search(SECTOR, flux).period == pytest.approx(3.217, abs=0.01)


def test_a_lone_dip_lends_no_significance_to_a_period():
    night = np.floor(GROUND[900])
    for seed in range(6):
        flux = lone_dip(GROUND, transit_time=night + 0.15, duration=0.1) + noise(GROUND, seed=seed)
        result = tsardi.run(GROUND, flux, false_alarm=0.05)
        assert (result.verdict, result.search.vetting.n_transits) == ("single", 1)


def test_noise_stays_in_the_range_of_periods_that_was_asked_for():
    for seed in range(6):
        flux = 1 + 0.001 * np.random.default_rng(seed).standard_t(2, len(SECTOR))
        flux *= eclipses(SECTOR, 0.004, 16.1, 3.0, 0.1)
        found = tsardi.search(SECTOR, flux, max_period=5)
        assert found.period < 5.2 or found.vetting.is_candidate


def test_a_dip_at_one_hour_counts_as_one_event():
    time = nightly_times(cadence=5 / 1440)
    flux = eclipses(time, 0.002, 0.9973, 0.15, 0.025) + noise(time)
    flux *= eclipses(time, 0.0025, 2 * 0.9973, 0.15, 0.025)
    assert tsardi.run(time, flux, min_period=1.2).signals == ()


def test_a_planet_is_found_behind_the_daily_pattern_which_is_masked_on_every_night():
    time = nightly_times(cadence=5 / 1440)
    flux = eclipses(time, 0.001, 0.9973, 0.15, 0.03) * eclipses(time, 0.0021) + noise(time)
    flux *= eclipses(time, 0.002, 2 * 0.9973, 0.15, 0.03)
    found = search_star(
        tsardi.LightCurve(time, flux), RunSettings(search=SearchSettings(min_period=1.2)), most=1
    )
    assert found.search.period == pytest.approx(3.217, rel=1e-3)
    assert found.masked[from_transit(time, 0.9973, 0.15) < 0.005].all()


def test_a_signal_keeps_half_of_what_it_gains_when_the_noise_is_fitted_without_it():
    flux = eclipses(GROUND, 0.003, duration=0.16) + noise(GROUND, 0.003)
    model = NoiseModel.fit(
        valid_points(tsardi.LightCurve(GROUND, flux), tsardi.NightRule()), Predictors({})
    )
    statistic = Robust(model, make_grid(GROUND[-1], SearchSettings(**NARROW)), Priors.flat())
    nothing = np.zeros(len(GROUND), dtype=bool)
    first, found = statistic.search(statistic.events(nothing)), find_dips(statistic, 0)
    (dip,) = found.dips
    assert 0.2 < dip.overfit < 2
    assert dip.lead.significance == pytest.approx(first.significance + dip.overfit)


def test_the_search_stops_when_too_little_is_left():
    periods = [0.61, 0.83, 1.13, 1.7]
    flux = np.prod([eclipses(SECTOR, 0.01, period, 0.3, period / 4) for period in periods], axis=0)
    signals = tsardi.run(SECTOR, flux + noise(SECTOR, 0.0003), max_signals=10).signals
    assert {round(signal.search.period, 2) for signal in signals} <= set(periods)


def test_one_late_transit_is_no_second_signal():
    flux = eclipses(SECTOR - 0.1 * (np.abs(SECTOR - 9.9) < 1), 0.02) + noise(SECTOR, 0.0005)
    found = search_star(tsardi.LightCurve(SECTOR, flux), RunSettings(), most=3)
    assert (len(found.significant), found.lone_dips) == (1, [])


def test_the_duration_of_a_strong_signal_chooses_among_its_aliases():
    time = (np.array([0, 574, 861])[:, None] + np.arange(-1.6, 1.6, 30 / 1440)).ravel()
    flux = eclipses(time, 0.01, 287, 0.0, 0.75, 0.08) + noise(time, 0.0006)
    curve = tsardi.LightCurve(time, flux)
    settings = RunSettings(search=SearchSettings(max_period=50))
    found = search_star(curve, settings, host=Host(1.8, 1.1, 5600))
    assert found.search.period == pytest.approx(287, rel=1e-3)


def test_aliases_add_to_the_significance_as_one_of_them_is_true():
    time = np.concatenate([SECTOR[SECTOR < 8], 3000 + SECTOR[SECTOR < 8]])
    curve = tsardi.LightCurve(time, eclipses(time, 0.003) + noise(time, 0.001))
    model = NoiseModel.fit(valid_points(curve, tsardi.NightRule()), Predictors({}))
    statistic = Robust(model, make_grid(time[-1], SearchSettings(**NARROW)), Priors.flat())
    events = statistic.events(np.zeros(len(time), dtype=bool))
    lead, weigher = statistic.search(events), statistic.weigher(events)
    family = lead_among([lead.best, *lead.rivals], weigher, lead.scan)
    alone = lead_among([lead.best], weigher, lead.scan)
    assert family.significance > alone.significance + 0.5
    assert alone.significance == significance_of(lead.best, weigher)


def test_a_faint_periodic_brightening_is_masked_before_its_sides_are_taken_for_dips():
    spots = 0.004 * np.sin(SECTOR * 4 + 2 * np.sin(SECTOR))
    flux = eclipses(SECTOR, -0.002, 1.37, duration=0.15) + spots + noise(SECTOR, 0.001)
    assert not tsardi.search(SECTOR, flux).vetting.is_candidate


def test_pulsation_modes_are_fitted_again_outside_the_transits():
    time = space_times(minutes=10)
    random = np.random.default_rng(3)
    frequency, phase = random.uniform(4, 25, 25), random.random((25, 1))
    modes = 0.001 * np.sin(2 * np.pi * (np.outer(frequency, time) + phase)).sum(axis=0)
    found = tsardi.search(
        time, eclipses(time, 0.004, 0.731, duration=0.07) + modes + noise(time, 0.0005)
    )
    assert found.period == pytest.approx(0.731, rel=1e-3)


def test_the_first_planet_is_weighed_again_without_the_second():
    first = eclipses(SECTOR, 0.006, 6.1, 1.0) + noise(SECTOR, 0.001)
    alone = tsardi.run(SECTOR, first).search
    signals = tsardi.run(SECTOR, first * eclipses(SECTOR, 0.004, 8.3, 3.0)).signals
    assert len(signals) == 2
    assert signals[0].search.vetting.score == pytest.approx(alone.vetting.score, rel=0.1)


def test_where_only_egresses_were_seen_the_star_sets_the_duration():
    """Five low points, hours before one transit, would fit a very long one a little better."""
    stray = 7 * np.rint(GROUND[900] / 7) - 0.4 + np.arange(5) / 100
    time = np.sort(np.append(GROUND, stray))
    flux = eclipses(time, 0.01, 7.0, 0.01, 0.12) + noise(time, seed=2)
    flux[np.isin(time, stray)] = 0.99
    result = tsardi.run(time, flux, method="none", min_period=5, max_period=9)
    assert 0.07 < result.search.duration < 0.17
    assert result.signals[0].fit.total_duration < 0.25


def test_every_alias_of_weak_transits_is_listed():
    """Nights fall a day apart, so at 9 d the transits of 4.5 d between them come by day."""
    time = nightly_times(200, 15 / 1440)
    flux = eclipses(time, 0.005, 9.0013, 0.1) + noise(time, 0.003)
    (signal,) = tsardi.run(time, flux, min_period=4, max_period=6).signals
    periods = sorted([signal.search.period, *signal.other_periods])
    assert periods == pytest.approx([4.50065, 9.0013], rel=1e-3)


def test_a_doubt_in_the_count_of_cycles_is_part_of_the_periods_error():
    time = np.concatenate([SECTOR[SECTOR < 8], 3000 + SECTOR[SECTOR < 8]])
    (signal,) = tsardi.run(time, eclipses(time, 0.003) + noise(time, 0.001), **NARROW).signals
    one_cycle = 3.217**2 / 3000
    assert np.abs(np.array(signal.other_periods) - signal.search.period).min() < 1.1 * one_cycle
    assert signal.search.vetting.period_err > one_cycle / 4


def test_a_secondary_eclipse_rules_out_half_the_period():
    flux = eclipses(SECTOR, 0.03) * eclipses(SECTOR, 0.004, mid_time=0.17 + 3.217 / 2)
    (signal,) = tsardi.run(SECTOR, flux + noise(SECTOR, 0.001)).signals
    assert (round(signal.search.period, 2), signal.other_periods) == (3.22, ())


def test_the_flanks_that_a_mask_leaves_are_no_second_signal():
    flux = eclipses(SECTOR, 0.05) * eclipses(SECTOR, 0.004, duration=0.45, ingress=0.3)
    (signal,) = tsardi.run(SECTOR, flux + noise(SECTOR, 0.0005)).signals
    assert signal.search.period == pytest.approx(3.217, rel=1e-3)


@pytest.mark.filterwarnings("ignore::tsardi.TsardiWarning")
def test_a_lone_transits_time_error_includes_the_earths_motion():
    flux = lone_dip(SECTOR) + noise(SECTOR, 0.0005)
    geocentric, barycentric = (
        tsardi.search(tsardi.LightCurve(SECTOR + 2460000, flux, meta={"time_system": system}))
        for system in ("JD_UTC", "BJD_TDB")
    )
    assert barycentric.vetting.transit_time_err < 2 / 1440
    assert geocentric.vetting.transit_time_err > 4 / 1440


FINE = space_times(12, 5)
SINCE = FINE - LONE.transit_time
ALL = np.ones(len(FINE), dtype=bool)
WAVY = 0.008 * np.sin(200 * SINCE) * (np.abs(SINCE) < 0.08)


@pytest.mark.parametrize(
    ("kept", "changes", "added", "is_transit"),
    [
        pytest.param(ALL, {}, 0, True, id="a transit"),
        pytest.param((SINCE < 0.119) | (SINCE > 0.35), {}, 0, False, id="one point after it"),
        pytest.param((SINCE < 0.02) | (SINCE > 0.16), {}, 0, False, id="no egress"),
        pytest.param(ALL, {"ingress": 1.0}, 0, False, id="a V"),
        pytest.param(ALL, {"depth": 0.0004}, 0, False, id="edges within the noise"),
        pytest.param(ALL, {}, WAVY, False, id="a rough floor"),
    ],
)
def test_a_lone_dip_must_look_like_a_transit(kept, changes, added, is_transit):
    flux = lone_dip(FINE, **changes) + added + noise(FINE, 0.001)
    points = valid_points(tsardi.LightCurve(FINE[kept], flux[kept]), tsardi.NightRule())
    shape = LONE._replace(**changes)
    model = NoiseModel.fit(points, Predictors({}), shape.near(points.time, points.exposure))
    assert is_transit_shaped(model, shape, np.zeros(kept.sum(), dtype=bool)) == is_transit


def statistic_of(time, flux, host=None):
    points = valid_points(tsardi.LightCurve(time, flux), tsardi.NightRule())
    return _robust(points, Predictors({}), SearchSettings(**NARROW), None, host, map)


def red_noise(time, seed):
    """Correlated over half an hour, and twice the white noise."""
    kept = np.exp(-(time[1] - time[0]) / 0.02)
    red = lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise(time, 0.002, seed))
    return red + noise(time, 0.001, seed + 100)


def test_the_fold_meets_both_edges_of_a_large_stars_transit_in_red_noise():
    time, shares = nightly_times(cadence=10 / 1440), []
    for seed, duration in enumerate(np.linspace(0.13, 0.22, 8)):
        flux = eclipses(time, 0.005, 3.217, 0.1 + seed / 7, duration, 0.1) + red_noise(time, seed)
        large = known_host({"catalogue": {"radius": 2.3, "mass": 1.4}})
        statistic = statistic_of(time, flux, large)
        lead = statistic.search(statistic.events(np.zeros(len(time), dtype=bool)))
        shares.append(lead.scan.periodogram.dips.max() / lead.best.sigma**2)
    assert np.mean(shares) > 0.65


def test_red_noise_is_held_to_give_twice_the_false_peaks():
    flux = eclipses(GROUND, 0.005) + red_noise(GROUND, 0)
    statistic = statistic_of(GROUND, flux)
    events = statistic.events(np.zeros(len(GROUND), dtype=bool))
    lead, red = statistic.search(events), statistic.weigher(events)
    both = (lead_among([lead.best], own, lead.scan) for own in (red, replace(red, is_red=False)))
    assert np.diff([own.significance for own in both]) == pytest.approx(np.log(2))


def test_a_lone_dip_that_fades_when_it_is_weighed_again_hides_no_planet(monkeypatch):
    def faded(self, lead, *more):
        again = weighed_again(self, lead, *more)
        return again._replace(significance=0.0) if again.is_single else again

    weighed_again = Robust.weighed_again
    monkeypatch.setattr(Robust, "weighed_again", faded)
    flux = eclipses(SECTOR, 0.0008) * lone_dip(SECTOR, depth=0.03) + noise(SECTOR, 0.001)
    assert tsardi.search(SECTOR, flux).period == pytest.approx(3.217, abs=0.01)


def test_exposures_that_overlap_a_short_transit_count_among_its_points():
    time = space_times(20, 30)
    curve = tsardi.LightCurve(time, 1 + noise(time))
    points = valid_points(curve, tsardi.NightRule())._replace(exposure=np.full(len(time), 1 / 48))
    statistic = _robust(points, Predictors({}), SearchSettings(**NARROW), None, None, map)
    nothing = np.zeros(len(time), dtype=bool)
    lead, short = statistic.search(statistic.events(nothing)), Trapezoid(3.217, 1.0, 0.013, 0.01)
    assert short.ephemeris.in_transit(time).sum() < 6
    assert statistic.is_transit(lead, short, nothing)


@pytest.mark.parametrize(("modes", "stands"), [(1, True), (8, False)])
def test_the_first_fold_stands_only_if_the_modes_hardly_change_its_lead(modes, stands):
    pulsation = sum(0.001 * np.sin((59 - 4.7 * n) * SECTOR + n * n) for n in range(modes))
    flux = eclipses(SECTOR, 0.006) + pulsation + noise(SECTOR, 0.002)
    statistic = statistic_of(SECTOR, flux)
    spared, lead = statistic.sparing_transits()
    assert spared is not statistic
    assert (lead is not None) == stands


def test_the_noise_is_fitted_again_unless_its_mask_hardly_changed():
    wide = from_transit(SECTOR) < 0.1
    statistic = statistic_of(SECTOR, 1 + noise(SECTOR)).refitted(wide)
    assert statistic.refitted(from_transit(SECTOR) < 0.09) is statistic
    for other in (from_transit(SECTOR) < 0.05, wide | (SECTOR < 1)):
        assert (statistic.refitted(other).model.ignored == other).all()


@pytest.mark.parametrize("wide_depth", [0.0, 0.002])
def test_a_much_longer_box_gets_a_fit_only_if_it_adds_to_the_first(wide_depth):
    flux = eclipses(SECTOR, 0.02, duration=0.1) * eclipses(SECTOR, wide_depth, duration=0.6)
    model = statistic_of(SECTOR, 1 + noise(SECTOR, 0.001)).model
    data = weighted_flux(model, np.zeros(len(SECTOR), dtype=bool), 0.002)
    guess = Trapezoid(3.217, SECTOR[from_transit(SECTOR).argmin()], 0.1, 0.02)
    starts = _starts(data.with_dimming(data.dimming + 1 - flux), guess, np.zeros_like)
    assert (max(start.duration for start in starts) > 0.25) == (wide_depth > 0)
