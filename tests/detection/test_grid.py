import numpy as np
import pytest

import tsardi
from tests.curves import PERIOD, nightly_times, noise, transits
from tsardi.detection.grid import make_grid, solar_duration
from tsardi.detection.settings import SearchSettings

TIME = nightly_times()
FLUX = transits(TIME) + noise(TIME)


def test_the_grid_is_spaced_as_transits_need():
    periods = make_grid(730.0, SearchSettings()).periods
    assert len(periods) == pytest.approx(69_000, rel=0.01)
    drift = np.diff(periods) * 730 / periods[1:]
    np.testing.assert_allclose(drift, solar_duration(periods[1:]) / 3, rtol=1e-3)
    assert (periods[0], periods[-1]) == (0.5, 10)


@pytest.mark.parametrize("scale", [0.28, 4])
def test_scaled_durations_keep_their_share_of_the_spacing_and_of_the_period(scale):
    usual, scaled = (make_grid(730.0, SearchSettings(), duration_scale=s) for s in (1, scale))
    assert (scaled.periods[0], scaled.periods[-1]) == (0.5, 10)
    stretched, plain = (
        grid.bands[-1].durations / solar_duration(grid.periods[grid.bands[-1].trials][0])
        for grid in (scaled, usual)
    )
    np.testing.assert_allclose(stretched, scale * plain, rtol=1e-4)
    for band in scaled.bands:
        periods = scaled.periods[band.trials]
        drift = np.diff(periods) * 730 / periods[1:] / band.durations[0]
        assert 0.6 < drift.min() < drift.max() < 0.9
        assert band.durations[-1] < 0.301 * periods[0]


@pytest.mark.parametrize(("low", "high"), [(0.5, 10), (1, 2), (0.02, 0.3), (3.1, 3.2)])
def test_every_period_is_in_one_band_of_shorter_durations(low, high):
    grid = make_grid(30.0, SearchSettings(min_period=low, max_period=high))
    trials = np.concatenate([np.arange(len(grid.periods))[band.trials] for band in grid.bands])
    np.testing.assert_array_equal(trials, np.arange(len(grid.periods)))
    assert all(band.durations[-1] < grid.periods[band.trials][0] / 3 for band in grid.bands)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"min_period": 5, "max_period": 5}, "min_period"),
        ({"min_period": 1e-9}, "min_period"),
        ({"max_period": np.inf}, "max_period"),
        ({"max_period": "ten"}, "max_period"),
        ({"durations": [2.5]}, "durations"),
        ({"durations": []}, "durations"),
        ({"durations": [1e-7]}, "trial periods"),
        ({"periods": [1, np.nan]}, "periods"),
        ({"periods": [1e5], "durations": [0.01]}, "phase bins"),
        ({"statistic": "tls"}, "statistic"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_setting_is_named(options, named):
    with pytest.raises(tsardi.SettingError, match=named):
        tsardi.search(TIME, FLUX, **options)


def test_periods_beyond_the_baseline_are_warned_of():
    with pytest.warns(tsardi.TsardiWarning, match="max_period"):
        found = tsardi.search(TIME, FLUX, min_period=2, max_period=500)
    assert found.periods[-1] == pytest.approx(np.ptp(TIME))
    assert found.period == pytest.approx(PERIOD, rel=1e-3)


def test_a_thousand_points_over_a_thousand_days_from_a_tenth_of_a_day():
    time = np.sort(np.random.default_rng(0).uniform(0, 1000, 1000))
    found = tsardi.search(time, transits(time, 0.2) + noise(time, 0.01), min_period=0.1)
    assert len(found.periods) < 250_000
    assert found.period == pytest.approx(PERIOD, rel=1e-4)


def test_one_given_period_is_kept():
    found = tsardi.search(TIME, FLUX, periods=[PERIOD])
    assert (found.period, found.next_peaks) == (PERIOD, ())
    assert found.depth == pytest.approx(0.01, rel=0.1)
