"""A search's peak is described when it is first asked for, and nobody can tell."""

import copy
import dataclasses
import gc
import pickle

import numpy as np
import pytest

import tsardi
from tests.curves import NEAR, nightly_times, noise, transits
from tsardi.detection import find
from tsardi.detection.settings import SearchSettings
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors

TIME = nightly_times()
FLUX = transits(TIME) + noise(TIME)


def plain():
    return tsardi.search(TIME, FLUX, statistic="bls", **NEAR)


def figures(search):
    box = search.period, search.transit_time, search.duration, search.depth
    return repr((box, search.vetting, search.next_peaks, search.false_alarm_probability))


@pytest.fixture
def descriptions(monkeypatch):
    calls, diagnose = [], find.diagnose

    def counted(*arguments, **options):
        calls.append(arguments)
        return diagnose(*arguments, **options)

    monkeypatch.setattr(find, "diagnose", counted)
    return calls


def test_a_plain_search_describes_its_peak_when_asked_and_only_once(descriptions):
    found = plain()
    assert found.period > 0
    assert not descriptions
    assert found.false_alarm_probability < 1e-6
    assert found.vetting.is_candidate
    assert len(descriptions) == 1


def test_a_run_describes_each_signal_once(descriptions):
    assert len(tsardi.run(TIME, FLUX, **NEAR).signals) == len(descriptions) == 1


@pytest.mark.parametrize("flux", [FLUX, 1 + noise(TIME)])
def test_the_quick_plain_search_equals_the_whole_loop(flux):
    cameras = np.arange(len(TIME)) % 2
    curve = tsardi.LightCurve(TIME[::-1], flux[::-1], groups=cameras, sites=cameras)
    settings = SearchSettings(statistic="bls", **NEAR)
    whole = find.search_curve(curve, settings, tsardi.NightRule(), Predictors({}, None)).search
    quick = find.plain_search(curve, settings)
    assert figures(quick) == figures(whole)
    np.testing.assert_allclose(quick.power, whole.power)
    np.testing.assert_array_equal(quick.light_curve.groups, whole.light_curve.groups)


@pytest.mark.parametrize(
    "copied",
    [
        copy.copy,
        copy.deepcopy,
        dataclasses.replace,
        lambda search: pickle.loads(pickle.dumps(search)),
        lambda search: tsardi.Search(**vars(search)),
    ],
)
def test_a_copy_holds_the_description_itself(copied, descriptions):
    other = copied(plain())
    assert len(descriptions) == 1
    assert figures(other) == figures(plain())
    assert len(descriptions) == 2


def test_changing_the_arrays_does_not_change_a_later_description():
    time, flux = TIME.copy(), FLUX.copy()
    found = tsardi.search(time, flux, statistic="bls", **NEAR)
    for array in time, flux, found.periods, found.power, found.light_curve.flux:
        array[:] = 1
    assert figures(found) == figures(plain())


def test_a_default_search_does_not_keep_its_noise_model():
    def models():
        gc.collect()
        return sum(type(thing) is NoiseModel for thing in gc.get_objects())

    before = models()
    found = tsardi.search(TIME, FLUX, **NEAR)
    assert models() == before
    assert found.vetting.is_candidate
