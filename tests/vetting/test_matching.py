"""The rules by which a signal is compared with the other stars of its field."""

import numpy as np
import pytest

from tests.vetting.test_field import said, seen
from tsardi.batch.review import FieldReview
from tsardi.vetting.ephemeris_match import FieldSignals
from tsardi.vetting.single import LoneDip, LoneDips

HERE, BESIDE, FAR = 10.0, 10.005, 13.0
BLEND = {"a": ("blend", "b")}


def test_a_barely_seen_depth_does_not_make_a_star_the_source():
    assert said(seen("a", 0.02)._replace(sigma=5.0), seen("b", 0.01)) == BLEND


def test_a_few_shared_events_are_no_match():
    assert said(seen("a", 0.01), seen("b", 0.1, start=27 * 3.2)) == {}


@pytest.mark.parametrize("start", [640.006, 2400001.9], ids=["HJD and JD", "MJD and JD"])
def test_sharp_ephemerides_match_on_different_clocks(start):
    pair = seen("a", 0.01, ra=HERE), seen("b", 0.1, start=start, ra=BESIDE)
    assert said(*(signal._replace(sigma=1e5) for signal in pair)) == BLEND


def test_vague_ephemerides_from_different_years_agree_only_by_chance():
    assert said(seen("a", 0.01, ra=HERE, events=2), seen("b", 0.1, 3.2, 640, BESIDE, 2)) == {}


def test_neighbours_in_phase_must_agree_in_period_too():
    period = 3.2025
    assert said(seen("a", 0.01, ra=HERE), seen("b", 0.1, period, 48 + 185 * period, BESIDE)) == {}


def test_a_period_from_many_years_is_compared_with_one_from_a_season():
    season = seen("b", 0.1, 3.2006, 3.2 * 3100 - 15 * 3.2006, BESIDE)
    assert said(seen("a", 0.01, ra=HERE, events=3000), season) == BLEND


def test_a_crowd_is_compared_only_in_part():
    crowd = [seen(f"star{n}", 0.01) for n in range(60)]
    reason = FieldSignals(crowd).match(crowd[0]).classification.reason
    assert reason == "29 or more other stars dip at the same times"


def test_a_weak_neighbour_is_not_lost_in_a_crowd():
    crowd = [seen(f"star{n}", 0.01, start=1.0, ra=FAR) for n in range(40)]
    own, neighbour = seen("a", 0.01, ra=HERE), seen("b", 0.1, ra=BESIDE)._replace(sigma=15.0)
    assert FieldSignals([*crowd, neighbour, own]).match(own).matched_star == "b"


def test_many_stars_in_one_spot_are_blends_of_the_deepest():
    cluster = [seen(name, 0.01 + n / 1000, ra=HERE) for n, name in enumerate("abcd")]
    assert said(*cluster) == dict.fromkeys("abc", ("blend", "d"))


@pytest.mark.filterwarnings("error")
def test_one_event_has_no_ephemeris_to_match():
    assert said(seen("a", 0.01, ra=HERE), seen("b", 0.1, ra=BESIDE, events=1)) == {}


def test_a_lone_dip_is_the_weather_if_another_star_dipped_with_it():
    dips = [(star, LoneDip(time, 0.1, 0.001)) for star, time in (("a", 5), ("b", 5.02), ("c", 9))]
    match = LoneDips(dips).match("a", 5.0, 0.1)
    assert (match.classification.verdict, match.matched_star) == ("systematic", "b")
    assert LoneDips(dips).match("c", 9.0, 0.1) is None
    # Among so many lone dips, some pair will coincide by chance.
    others = [(f"star{n}", LoneDip(20.0 + n, 0.1, 0.001)) for n in range(100)]
    assert LoneDips(dips + others).match("a", 5.0, 0.1) is None


def record(verdict=None, depth=0.01, events=30, same_star="", variability=None, status="ok"):
    row = {"verdict": verdict, "verdict_reason": "its own", "false_alarm_probability": 1e-9}
    row |= {"period": 3.2, "duration": 0.1, "depth": depth, "radius_ratio": 0.1}
    row |= {"transit_time": 5.0, "time_offset": None}
    data = {
        "chance": 1e-9 if verdict else 0.5,
        "same_star": same_star,
        "variability": variability,
        "lone_dips": [(5.0, 0.1, 0.001)] * (events == 1),
        "promising": [{"cells": row, "sigma": 20.0, "cycles": np.arange(events)}] * bool(verdict),
    }
    return {"row": {"status": status, "ra": None, "dec": None}, "data": data}


def reviewed(**records):
    review = FieldReview(records, records.get, 0.01)
    return {name: review.verdicts(name, records[name]).star.verdict for name in review.searched}


def test_a_match_overrules_any_verdict_but_systematic():
    verdicts = reviewed(a=record("planet"), b=record("binary", 0.1), c=record("systematic"))
    assert verdicts == {"a": "blend", "b": "binary", "c": "systematic"}


def test_the_review_compares_a_single_with_other_stars_but_not_with_its_own_files():
    assert reviewed(a=record("single", events=1), b=record(events=1))["a"] == "systematic"
    files = {name: record("single", events=1, same_star="x") for name in "ab"}
    assert reviewed(**files) == {"a": "single", "b": "single"}


def test_the_review_keeps_a_variable_and_leaves_out_a_star_that_was_not_searched():
    stars = {"a": record(variability="it varies"), "b": record(status="too few points")}
    assert reviewed(**stars) == {"a": "variable"}
