"""The linear-time algebra against the dense covariance matrix."""

import numpy as np
import pytest

from tsardi.noise import kalman
from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters
from tsardi.noise.likelihood import fit_hyperparameters
from tsardi.noise.parts import DRIFT_TIMESCALE, RED_TIMESCALE, Intervals
from tsardi.noise.patterns import SIDEREAL_DAY

PLAIN = Hyperparameters(offset=0.7, red=0.5, slow=2.0, slow_timescale=1.3)
SPOTTED = PLAIN._replace(spots=3.0, overtone=1.0, spot_lifetime=6.0, rotation_frequency=0.8)
each_model = pytest.mark.parametrize(
    "truth", [PLAIN, SPOTTED, PLAIN._replace(drift=1.2)], ids=["plain", "spotted", "drifting"]
)


def oscillator(lag, lifetime, frequency):
    sine = lag * np.sinc(2 * frequency * lag)
    return np.exp(-lag / lifetime) * (np.cos(2 * np.pi * frequency * lag) + sine / lifetime)


def covariance_parts(cells, truth):
    lag = np.abs(cells.time[:, None] - cells.time)
    rough = np.outer(cells.night_sigma, cells.night_sigma)
    trend = truth.offset**2 * rough * (cells.night[:, None] == cells.night)
    trend += truth.slow**2 * oscillator(lag, truth.slow_timescale, 0)
    kept = np.exp(-np.abs(cells.night[:, None] - cells.night) / DRIFT_TIMESCALE)
    trend += truth.drift**2 * rough * kept * np.cos(4 * np.pi * lag / SIDEREAL_DAY)
    if truth.rotation_frequency:
        trend += truth.spots**2 * oscillator(lag, truth.spot_lifetime, truth.rotation_frequency)
        trend += truth.overtone**2 * oscillator(
            lag, truth.spot_lifetime / 2, 2 * truth.rotation_frequency
        )
    return trend, truth.red**2 * rough * np.exp(-lag / RED_TIMESCALE) + np.diag(cells.white)


@pytest.fixture
def cells():
    random = np.random.default_rng(0)
    night = np.repeat([0, 1, 2, 5], 12)
    time = np.sort(night + random.uniform(0, 0.3, len(night)))
    return Cells.of_points(time, random.normal(size=(2, 48)), random.uniform(0.5, 3, 48), night)


@each_model
def test_the_deviance_is_students_t_in_the_dense_covariance(cells, truth):
    root = np.linalg.cholesky(sum(covariance_parts(cells, truth)))
    innovations = np.linalg.solve(root, cells.series[1])
    expected = 2 * np.log(np.diag(root)).sum() + 9 * np.log1p(innovations**2 / 6.5).sum()
    assert truth.deviance(
        cells, Intervals(cells).transition(truth.parts), cells.series[1]
    ) == pytest.approx(expected)


@each_model
def test_solving_and_the_trend(cells, truth):
    trend, rest = covariance_parts(cells, truth)
    noise = truth.factor(cells)
    solved = kalman.solve_whitened(noise, kalman.whiten(noise, cells.series)[1])
    np.testing.assert_allclose(solved, np.linalg.solve(trend + rest, cells.series[1]), atol=1e-10)
    all_but_red = truth._replace(red=0.0).loading(cells)
    np.testing.assert_allclose(
        kalman.conditional_mean(noise, solved, all_but_red), trend @ solved, atol=1e-9
    )
    assert np.log(noise.innovation_variance).sum() == pytest.approx(
        np.linalg.slogdet(trend + rest)[1]
    )


@each_model
def test_the_weight_of_every_box(cells, truth):
    inverse = np.linalg.inv(sum(covariance_parts(cells, truth)))
    coupling = kalman.box_coupling(truth.factor(cells), cells.white, 15)
    for first in range(48):
        for stop in range(first + 1, min(first + 15, 48) + 1):
            weight = np.sum(1 / cells.white[first:stop]) - coupling[stop - first - 1, first]
            assert weight == pytest.approx(inverse[first:stop, first:stop].sum())


def fitted_to(truth):
    night = np.repeat(np.arange(70), 20)
    time, ones = night + np.tile(np.arange(20) * 0.015, 70), np.ones(len(night))
    root = np.linalg.cholesky(
        sum(covariance_parts(Cells.of_points(time, ones, ones, night), truth))
    )
    flux = root @ np.random.default_rng(0).normal(size=len(time))
    return fit_hyperparameters(Cells.of_points(time, np.array([flux, ones]), ones, night))


def test_the_amplitudes_of_simulated_noise_are_recovered():
    fitted = fitted_to(Hyperparameters(offset=2.0, red=1.0, slow=0.0))
    assert fitted.red == pytest.approx(1.0, rel=0.3)
    assert np.hypot(fitted.offset, fitted.slow) == pytest.approx(2.0, rel=0.3)
    assert fitted.rotation_frequency == 0


def test_trends_within_nights_are_not_taken_for_fast_variability():
    fitted = fitted_to(Hyperparameters(slow=4.0, slow_timescale=5.0, drift=1.5))
    assert fitted.drift == pytest.approx(1.5, rel=0.3)
    assert fitted.slow_timescale > 2


def test_simulated_spots_are_recovered():
    fitted = fitted_to(
        Hyperparameters(spots=10.0, overtone=3.0, spot_lifetime=20.0, rotation_frequency=1.37)
    )
    assert fitted.rotation_frequency == pytest.approx(1.37, rel=0.02)
    assert fitted.spots == pytest.approx(10, rel=0.5)
