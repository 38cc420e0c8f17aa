import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cleaning.literal import dbscan_noise
from tsardi.cleaning.dbscan import is_apart, is_noise
from tsardi.cleaning.nightly import night_statistics


@given(
    ticks=st.lists(st.integers(0, 40), min_size=2, max_size=40),
    unit=st.sampled_from([1.0, 0.1, 1e-3, 1 / 3]),
    min_points=st.integers(1, 8),
)
def test_noise_is_scikit_learns_when_eps_is_a_distance_in_the_data(ticks, unit, min_points):
    values = 1 + unit * np.array(ticks)
    eps = abs(values[1] - values[0]) or unit
    assert (is_noise(values, eps, min_points) == dbscan_noise(values, eps, min_points)).all()


def test_border_points_and_every_cluster_are_kept():
    values = np.array([21.0, 0, 1, 2, 10, 20, 22, 3.5])
    assert values[is_noise(values, 1.0, 3)].tolist() == [10, 3.5]


def test_the_neighbour_test_is_on_the_rounded_difference():
    # 1.0 + 0.1 == 1.1, but 1.1 - 1.0 > 0.1.
    assert is_noise(np.array([1.0, 1.1]), 0.1, 2).all()


def test_no_values():
    assert len(is_noise(np.empty(0), 1.0, 1)) == 0


@pytest.mark.parametrize("largest", [3, 20, 400])
def test_night_statistics_are_numpys_to_the_last_bit(largest):
    rng = np.random.default_rng(largest)
    night = np.arange(50).repeat(rng.integers(0, largest, 50))
    flux = rng.normal(1, 0.01, len(night))
    nights = night_statistics(flux, night)
    assert nights.mean.tolist() == [np.mean(flux[night == k]) for k in np.unique(night)]
    assert nights.std.tolist() == [np.std(flux[night == k]) for k in np.unique(night)]


@given(
    ticks=st.lists(st.integers(0, 40), min_size=1, max_size=40),
    eps=st.integers(1, 6),
    min_points=st.integers(1, 8),
)
def test_the_highest_values_are_apart_if_they_are_noise(ticks, eps, min_points):
    values = np.array(ticks, dtype=np.float64)
    chosen = values >= values[0]
    noise = dbscan_noise(values, eps, min_points)
    assert (is_apart(values[chosen], values, eps, min_points) == noise[chosen]).all()
