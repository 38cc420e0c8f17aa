import numpy as np
import pytest

import tsardi
from tsardi.core.barycentric import to_bjd_tdb
from tsardi.fitting.inputs import read_problem
from tsardi.fitting.limb_darkening import expected_limb_darkening, is_physical
from tsardi.fitting.settings import FitSettings

PERIOD, EPOCH = 3.1, 2459000.6
TIME = EPOCH + 100 * PERIOD + np.linspace(-0.1, 0.1, 60)


def night(column="bjd_tdb", time=TIME, seed=9, **more):
    return {column: time, "flux": np.random.default_rng(seed).normal(1, 0.002, len(time)), **more}


def problem(*nights, **settings):
    return read_problem(nights, FitSettings(**{"period": PERIOD, "epoch": EPOCH} | settings))


@pytest.mark.parametrize("zero", [2400000.5, 2400000.0, 2450000.0, 2457000.0, 2454833.0])
def test_the_zero_of_unlabelled_times_is_found_and_said(zero):
    found = problem(night("time", TIME - zero))
    assert found.parts[0].time == pytest.approx(TIME, abs=1e-8)
    assert found.time_system == "unknown"
    assert f"count from JD {zero:.1f}" in " ".join(found.cautions)


def test_an_epoch_may_count_as_the_file_does():
    found = problem(night("BJD_TDB-2457000", TIME - 2457000), epoch=EPOCH - 2457000)
    assert found.given.epoch == pytest.approx(EPOCH, abs=1e-8)
    own = problem(night("time", TIME - TIME[0]), epoch=0.1)
    assert (own.given.epoch, own.parts[0].time[0]) == (0.1, 0)


def test_a_position_brings_a_telescopes_times_to_the_barycentre():
    place = {"ra": 200.0, "dec": -5.0}
    found = problem(night(), night("JD_UTC", seed=10), reading={"position": (200.0, -5.0)})
    expected = to_bjd_tdb(TIME, place | {"time_system": "JD_UTC", "time_offset": 0.0}).time
    assert found.parts[1].time == pytest.approx(expected, abs=1e-6)
    assert (found.time_system, found.cautions) == ("BJD_TDB", [])
    without = problem(night("JD_UTC"))
    assert without.time_system == "JD_UTC"
    assert "`position`" in without.cautions[0]


def test_a_night_that_comes_twice_counts_once():
    found = problem(night(), night())
    assert len(found.parts) == 1
    assert "same light" in found.cautions[0]


def test_filters_and_dilution_go_by_name_and_unnamed_filters_stay_apart():
    nights = [night(seed=seed, airmass=1 + (TIME - TIME[0])) for seed in (9, 10, 11)]
    found = problem(*nights, filters={"curve (1)": "V"}, dilution={"V": 0.3, "": 0.1})
    assert [(part.band, part.dilution) for part in found.parts] == [
        ("V", 0.3),
        ("curve (2)", 0.1),
        ("curve (3)", 0.1),
    ]
    assert list(found.parts[0].regressors) == ["airmass"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"period": None}, "needs the `period`"),
        ({"period": -1}, "`period` must be"),
        ({"epoch": float("nan")}, "`epoch` must be"),
        ({"duration": 2.5}, "`duration` is in days"),
        ({"dilution": 1.0}, "`dilution` is"),
        ({"dilution": {"B": 0.1}}, "names 'B'"),
        ({"star_radius": (1, -1)}, "`star_radius` takes"),
        ({"regressors": "seeing"}, "no file has such a column"),
        ({"candidate": "results"}, "a run's folder and a star's name"),
        ({"epoch": EPOCH + 1.5}, "hardly cover a transit"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(tsardi.TsardiError, match=words):
        tsardi.fit(night(), **{"period": PERIOD, "epoch": EPOCH} | settings)


def test_limb_darkening_is_physical_and_weaker_in_the_red():
    for teff in (None, 3000, 4100, 5800, 9000):
        laws = np.array([expected_limb_darkening(name, teff)[0] for name in "UVIK"])
        assert is_physical(laws).all()
        assert (np.diff(laws[:, 0]) < 0).all()
