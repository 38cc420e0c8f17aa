"""What only a field can tell, from the stars' signals and from a whole run."""

import csv

import numpy as np
import pytest

import tsardi
from tests.curves import NEAR, PERIOD, eclipses, nightly_times, noise
from tsardi.vetting.ephemeris_match import FieldSignal, FieldSignals


def seen(star, depth, period=3.2, start=0.0, ra=np.nan, events=30):
    return FieldSignal(star, period, 0.1, depth, 20.0, start + period * np.arange(events), ra, 0.0)


def said(*signals):
    field = FieldSignals(signals)
    return {
        signal.star: (match.classification.verdict, match.matched_star)
        for signal in signals
        if (match := field.match(signal))
    }


def test_the_shallower_of_two_is_the_blend_also_at_half_the_period():
    assert said(seen("a", 0.01), seen("b", 0.1), seen("c", 0.02, start=1)) == {"a": ("blend", "b")}
    assert said(seen("a", 0.01, 1.6, events=60), seen("b", 0.1)) == {"a": ("blend", "b")}


def test_two_planets_whose_transits_merely_overlap_are_no_blend():
    assert said(seen("a", 0.01), seen("b", 0.1, start=0.04)) == {}


def test_stars_that_were_not_observed_together_do_not_match():
    assert said(seen("a", 0.01), seen("b", 0.1, start=320)) == {}


def test_neighbours_that_were_seen_in_other_years_match_by_their_ephemeris():
    def with_neighbour(**changes):
        facts = {"period": 3.20001, "start": 640.01, "ra": 10 + 20 / 3600} | changes
        return said(seen("a", 0.01, ra=10.0), seen("b", 0.1, **facts))

    assert with_neighbour() == {"a": ("blend", "b")}
    assert with_neighbour(period=6.4) == {"a": ("blend", "b")}
    for other in ({"period": 3.202}, {"start": 641.6}, {"ra": 11.0}):
        assert with_neighbour(**other) == {}


def test_files_of_one_star_do_not_match_each_other():
    files = [seen(name, 0.01 + n / 1000)._replace(same_star="x") for n, name in enumerate("abcd")]
    assert said(*files) == {}
    assert said(*files, seen("e", 0.009)) == {"e": ("blend", "d")}


def test_many_stars_are_a_systematic_unless_one_is_their_source():
    alike = [seen(name, 0.01 + n / 1000) for n, name in enumerate("abcd")]
    assert {verdict for verdict, _ in said(*alike).values()} == {"systematic"}
    assert len(said(*alike)) == 4
    assert said(*alike, seen("source", 0.3)) == dict.fromkeys("abcd", ("blend", "source"))


def test_a_far_star_is_the_source_only_where_chance_would_not_match_it():
    near, far = (seen("b", 0.1, ra=ra) for ra in (10.01, 13.0))
    crowd = [seen(str(n), 0.01, 3.21 + n / 1e4, start=1000 * (n + 1)) for n in range(400)]
    assert said(seen("a", 0.01, ra=10.0), far) == {"a": ("blend", "b")}
    assert said(seen("a", 0.01, ra=10.0), far, *crowd) == {}
    assert said(seen("a", 0.01, ra=10.0), near, *crowd) == {"a": ("blend", "b")}


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder, time = tmp_path_factory.mktemp("field"), nightly_times(cadence=10 / 1440)
    signals = {
        "source": eclipses(time, 0.012),
        "neighbour": eclipses(time, 0.005),
        "pair": eclipses(time, 0.012, 2.31, duration=0.09) * eclipses(time, 0.008, 5.9, 1.2),
        **{f"quiet{n}": 1 for n in range(5)},
    }
    for seed, (name, signal) in enumerate(signals.items()):
        table = np.c_[time + 2460000, signal + noise(time, 0.002, seed)]
        np.savetxt(folder / f"{name}.csv", table, delimiter=",", header="hjd,flux", comments="")
    return tsardi.run_field(folder, folder / "out", **NEAR)


def test_a_run_names_a_blend_without_coordinates(output):
    rows = {row["name"]: row for row in output.summary}
    assert (rows["source"]["verdict"], rows["source"]["matched_star"]) == ("planet", "")
    assert (rows["neighbour"]["verdict"], rows["neighbour"]["matched_star"]) == ("blend", "source")
    stored = output.result("neighbour")
    assert (stored.verdict, stored.signals[0].matched_star) == ("blend", "source")
    assert stored.verdict_reason == rows["neighbour"]["verdict_reason"]
    assert (rows["quiet0"]["verdict"], rows["quiet0"]["n_signals"]) == ("none", 0)
    assert rows["quiet0"]["radius_ratio"] is np.ma.masked


def test_signals_csv_lists_every_significant_signal(output):
    with (output.path / "signals.csv").open(newline="") as file:
        rows = {(row["name"], row["signal"]): row for row in csv.DictReader(file)}
    periods = {key: float(row["period"]) for key, row in rows.items()}
    expected = {
        ("source", "1"): PERIOD,
        ("neighbour", "1"): PERIOD,
        ("pair", "1"): 2.31,
        ("pair", "2"): 5.9,
    }
    assert periods == pytest.approx(expected, rel=1e-3)
    assert output.result("pair").signals[1].fit.radius_ratio == float(
        rows["pair", "2"]["radius_ratio"]
    )


def test_the_new_columns_follow_the_released_ones_and_name_the_time_system(output):
    names, best = output.summary.colnames, output.summary[0]
    assert names[names.index("cotrend") :][:10] == [
        *("cotrend", "file", "message", "verdict", "verdict_reason", "false_alarm_probability"),
        *("radius_ratio", "radius_ratio_err", "matched_star", "n_signals"),
    ]
    assert best["time_system"].startswith("HJD")
    assert best["transit_time_bjd_tdb"] is np.ma.masked
    assert "position is not known" in best["time_note"]
