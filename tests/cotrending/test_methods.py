from dataclasses import replace

import numpy as np
import pytest

from tests.cotrending.stars import NOISE, make_stars, times
from tsardi.core.arrays import robust_scatter
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.errors import SettingError
from tsardi.cotrending.correct import cotrend_star, refit_with_transit
from tsardi.cotrending.field import build_field

pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("method", ["ridge", "doha", "sysrem", "tfa"])
TRANSIT = Ephemeris(2.01, 2455000.9, 0.1)
STAR, *OTHERS = make_stars()
FIELD = build_field(OTHERS)
INSIDE = TRANSIT.in_transit(STAR.time)


def corrected(star, field=FIELD, method="auto", **options):
    return cotrend_star(star, field, method, **options).light_curve.flux


def depth(flux):
    return 1 - flux[INSIDE].mean() / flux[~INSIDE].mean()


@every_method
def test_trends_go_and_errors_follow_the_flux(method):
    result = cotrend_star(STAR, FIELD, method)
    curve = result.light_curve
    assert result.method == method
    assert STAR.flux.std() > 4 * NOISE
    assert curve.flux.std() < (1.6 if method == "doha" else 1.15) * NOISE
    assert np.allclose(curve.flux_err / curve.flux, STAR.flux_err / STAR.flux)


@every_method
@pytest.mark.parametrize("relation", ["itself", "renamed", "neighbour"])
def test_a_relative_among_the_templates_changes_nothing(method, relation):
    relative = {
        "itself": STAR,
        "renamed": replace(STAR, name="copy", meta={}),
        "neighbour": times(STAR, np.random.default_rng(1).normal(1, 0.01, len(STAR)), name="near"),
    }[relation]
    field = build_field([*OTHERS, relative])
    assert relative.name in field.names
    planet = times(STAR, 1 - 0.01 * INSIDE)
    with_it, without = (cotrend_star(planet, f, method).light_curve for f in (field, FIELD))
    assert np.array_equal(with_it.flux, without.flux)
    assert np.array_equal(with_it.frame_weights, without.frame_weights)


def test_a_blend_is_recognised_without_positions():
    blend = times(STAR, np.random.default_rng(1).normal(1, NOISE, len(STAR)), name="b", meta={})
    field = build_field([*OTHERS, blend])
    assert "b" in field.names
    assert np.array_equal(corrected(STAR, field), corrected(STAR))


@pytest.mark.parametrize("method", ["ridge", "sysrem", "tfa"])
def test_a_template_does_not_print_its_transits_or_spikes(method):
    inside = INSIDE & (TRANSIT.cycle(STAR.time) % 4 == 0)
    factor = 1 - 0.03 * inside
    factor[::97] = 1.5
    field = build_field([times(OTHERS[0], factor), *OTHERS[1:]])
    assert OTHERS[0].name in field.names
    change = corrected(STAR, field, method) / corrected(STAR, FIELD, method)
    assert abs(change[inside].mean() - change.mean()) < 3e-4
    assert np.abs(change[::97] - 1).max() < NOISE


@every_method
def test_outliers_stay_and_do_not_steer(method):
    factor = np.ones(len(STAR))
    factor[::41], factor[7] = 3, 1e30
    change = corrected(times(STAR, factor), method=method) / factor / corrected(STAR, method=method)
    assert robust_scatter(change) < NOISE / 5


def test_a_transit_survives_even_at_the_same_airmass_each_time():
    change = corrected(times(STAR, 1 - 0.01 * INSIDE)) / corrected(STAR)
    assert depth(change) == pytest.approx(0.01, rel=0.1)


@every_method
def test_the_refit_gives_the_depth(method):
    keep = np.arange(len(STAR)) % 7 > 0
    star = times(STAR, np.where(keep, 1, 0.99))
    _, before = refit_with_transit(star, FIELD, method, TRANSIT, keep)
    result, after = refit_with_transit(times(star, 1 - 0.01 * INSIDE), FIELD, method, TRANSIT, keep)
    assert after - before == pytest.approx(0.01, rel=0.01)
    assert depth(result.light_curve.flux) == pytest.approx(0.01, rel=0.15)


def test_a_refit_without_points_in_transit_has_no_depth():
    assert np.isnan(refit_with_transit(STAR, FIELD, "auto", TRANSIT, ~INSIDE)[1])


@pytest.mark.parametrize(
    "shape",
    [
        lambda time: 1 + 0.02 * np.sin(time / 0.7),
        lambda time: 1 + 0.3 * np.sin(time / 5),
        lambda time: 1 + 0.1 * np.sin(time / 0.02),
        lambda time: 0.7 + 0.6 * (time / 0.57 % 1),
        lambda time: 1 - 0.4 * (time % 1.37 < 0.15),
    ],
    ids=["spots", "long period", "pulsator", "sawtooth", "eclipses"],
)
@pytest.mark.parametrize("trend", [0, 1])
def test_a_variable_is_not_harmed(shape, trend):
    star, *others = make_stars(trend=trend)
    own = shape(star.time)
    flux = corrected(times(star, own), build_field(others)) / own
    assert flux.std() < (0.7 if trend else 1.03) * star.flux.std()


def test_a_field_without_trends_leaves_stars_alone():
    stars = make_stars(trend=0)
    field = build_field(stars)
    results = [cotrend_star(star, field) for star in stars]
    notes = [result.note for result in results if result.method == "none"]
    assert len(notes) >= 20
    assert all("23 template stars do not predict" in note for note in notes)
    assert (
        max(r.light_curve.flux.std() / s.flux.std() for r, s in zip(results, stars, strict=True))
        < 1.01
    )


def test_one_night_is_divided_by_the_common_mode_and_keeps_its_transit():
    star, *others = make_stars(nights=1)
    field = build_field(others)
    dip = 1 - 0.02 * (np.abs(np.arange(40) - 20) < 8)
    assert corrected(star, field).std() < 0.6 * star.flux.std()
    assert np.std(corrected(times(star, dip), field) / corrected(star, field) / dip) < 1e-12


def test_bad_frames_get_low_weights():
    rng = np.random.default_rng(0)
    bad = np.arange(len(STAR)) % 50 == 0
    field = build_field(times(s, 1 + bad * rng.normal(0, 5 * NOISE, len(s))) for s in OTHERS)
    weights = cotrend_star(STAR, field).light_curve.frame_weights
    assert weights[bad].max() < 0.15
    assert np.median(weights[~bad]) == pytest.approx(1, abs=0.05)


@every_method
def test_rows_keep_their_order_and_unshared_rows_their_flux(method):
    field = build_field(star[:1000] for star in OTHERS)
    star = times(STAR, np.where(np.arange(len(STAR)) % 100 == 0, np.nan, 1))
    order = np.random.default_rng(0).permutation(len(star))
    flux = corrected(star, field, method)
    assert np.array_equal(corrected(star[order], field, method), flux[order], equal_nan=True)
    assert np.array_equal(np.isnan(flux), np.isnan(star.flux))
    assert np.array_equal(flux[1000:], star.flux[1000:], equal_nan=True)


@pytest.mark.parametrize("shared", [800, 1195])
def test_rows_that_keep_their_trend_weigh_little(shared):
    field = build_field(star[:shared] for star in OTHERS)
    weights = cotrend_star(STAR, field).light_curve.frame_weights
    assert 0 < weights[shared:].max() < 0.1 * np.median(weights[:shared])


def test_overlapping_cameras_are_fitted_apart():
    def both(a, b):
        rows = {n: np.append(getattr(a, n), getattr(b, n)) for n in ("time", "flux", "flux_err")}
        rows["time"][len(a) :] = a.time
        return replace(a, **rows, frames=None, groups=np.repeat(["a", "b"], len(a)))

    star, *others = map(both, make_stars(), make_stars(seed=1))
    assert corrected(star, build_field(others)).std() < 1.15 * NOISE


@every_method
def test_rows_left_out_have_no_say(method):
    fit = np.arange(len(STAR)) % 5 > 0
    first = corrected(STAR, method=method, fit=fit)
    second = corrected(times(STAR, np.where(fit, 1, 1.002)), method=method, fit=fit)
    assert np.allclose(first[fit], second[fit], rtol=1e-12)


@every_method
@pytest.mark.parametrize("level", [1.0, 0.0, -1.0])
def test_constant_stars_stay_finite(method, level):
    flat = [replace(star, flux=np.full(len(star), level)) for star in (STAR, *OTHERS)]
    assert np.allclose(corrected(flat[0], FIELD, method), level, atol=0.01)
    assert np.array_equal(corrected(STAR, build_field(flat[1:]), method), STAR.flux)


@pytest.mark.parametrize(
    ("star", "field", "method", "why"),
    [
        (STAR, FIELD, "none", "off"),
        (STAR, None, "auto", "fewer than 5 well-observed stars"),
        (make_stars(1, start=500)[0], FIELD, "tfa", "fewer than 20 frames"),
        (STAR[:0], FIELD, "auto", "fewer than 20 usable points"),
        (STAR[:19], None, "auto", "fewer than 20 usable points"),
    ],
)
def test_a_star_that_is_left_alone_says_why(star, field, method, why):
    result = cotrend_star(star, field, method)
    assert result.method == "none"
    assert np.array_equal(result.light_curve.flux, star.flux)
    assert why in result.note
    assert result.light_curve.meta["cotrend_note"] == result.note
    assert "cotrend_note" not in star.meta


def test_an_unknown_method_is_refused():
    with pytest.raises(SettingError, match="doha"):
        cotrend_star(STAR, None, "pca")


def test_doha_corrects_raw_flux_and_keeps_nine_tenths_of_a_transit():
    stars = make_stars(trend=0)
    hour = np.tile(np.linspace(-1, 1, 40), 30)
    zero_point = np.random.default_rng(0).normal(1, 0.05, len(hour))
    colours = np.linspace(0.01, -0.01, len(stars))
    star, *others = (
        times(star, zero_point * (1 + colour * hour**2))
        for star, colour in zip(stars, colours, strict=True)
    )
    field = build_field(others)
    flux = corrected(star, field, "doha")
    assert abs(np.polyfit(hour**2, flux, 1)[0]) < 0.65 * colours[0]
    assert flux.std() < 1.35 * NOISE
    transit = Ephemeris(2.37, 2455000.9, 0.1).in_transit(star.time)
    change = corrected(times(star, 1 - 0.01 * transit), field, "doha") / flux
    assert 1 - change[transit].mean() / change[~transit].mean() > 0.009
