"""The rules that turn the loop's dips into a result."""

import math

import numpy as np
import pytest

import tsardi
from tests.curves import NEAR, PERIOD, nightly_times, noise, transits
from tsardi.core.clock import Clock
from tsardi.detection import find
from tsardi.detection.priors import Priors
from tsardi.detection.result import Peak

TIME = nightly_times()


def test_a_dip_is_a_candidate_just_as_far_as_the_callers_threshold():
    flux = transits(TIME, 0.0015) + noise(TIME)
    chance = tsardi.search(TIME, flux, statistic="bls", **NEAR).false_alarm_probability
    assert 0 < chance < 0.9
    for factor in 0.99, 1.01:
        found = tsardi.search(TIME, flux, statistic="bls", false_alarm=factor * chance, **NEAR)
        assert found.vetting.is_candidate == (factor > 1)


@pytest.mark.parametrize(("time", "moved"), [(-0.1, 102.9), (10.1, 107.1), (5.0, 105.0)])
def test_the_epoch_is_a_transit_inside_the_data(time, moved):
    timeline = find._Timeline(Clock(), origin=100.0, span=10.0)
    assert timeline.barycentric(Peak(3.0, time, 0.3, 0, 0)).transit_time == pytest.approx(moved)


def test_a_deep_eclipse_does_not_make_its_secondary_look_shallow():
    time = np.arange(0, 20, 0.01)
    flux = 1 - 0.3 * (time % PERIOD < 0.15) - 0.02 * ((time + PERIOD / 2) % PERIOD < 0.15)
    found = tsardi.search(time, flux + noise(time, 0.001), statistic="bls", **NEAR)
    assert found.vetting.secondary_depth == pytest.approx(0.02, rel=0.15)


@pytest.mark.parametrize(("of_host", "used"), [(2.0, 2.0), (30.0, 3.0), (0.1, 0.5)])
def test_a_stars_density_scales_the_trial_durations_within_limits(of_host, used, monkeypatch):
    def stop(*_, duration_scale):
        raise LookupError(duration_scale)

    priors = Priors(Priors.flat().log_duration_density, of_host)
    monkeypatch.setattr(Priors, "physical", lambda host: priors)
    monkeypatch.setattr(find, "make_grid", stop)
    with pytest.raises(LookupError) as stopped:
        tsardi.search(TIME, 1 + noise(TIME))
    assert math.isclose(stopped.value.args[0], used)
