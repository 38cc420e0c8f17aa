"""Plans against astropy's own times and altitudes."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_body
from astropy.time import Time
from astropy.utils import iers

import tsardi

PARTS = ("ingress", "middle", "egress")
# A site, a star's position, and the first day.
CASES = {
    "La Palma": ((28.76, -17.88, 2396), (97.6, 29.7), "2024-01-01"),
    "Paranal": ((-24.63, -70.40, 2635), (153.7, -47.2), "2025-02-20"),
    "the South Pole": ((-90, 0, 2835), (280.0, -52.0), "2023-08-15"),
    "the North Pole": ((89.99, 135), (0.01, 89.9), "2022-01-25"),
    "east of the date line": ((-16.8, -180), (359.99, -5.0), "2021-09-01"),
    "west of the date line": ((-16.8, 179.999), (359.99, -5.0), "2021-09-01"),
    "a longitude beyond 180": ((19.82, 204.53, 4205), (300.0, 22.7), "2020-07-01"),
    "over a leap second": ((37.2, -2.5), (100.0, 23.0), "2016-12-15"),
    "beyond the tables": ((-31.27, 149.06), (200.0, -10.0), "2045-04-01"),
    "the next century": ((32.0, -111.0), (60.0, 20.0), "2150-11-01"),
}


@pytest.fixture
def astropy_offline():
    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
    ):
        yield


def planet(ra, dec, **changes):
    known = {"period": 0.8731, "epoch": 2458000.123, "duration": 0.11}
    return {"name": "b", "ra": ra, "dec": dec} | known | changes


@pytest.mark.usefixtures("astropy_offline")
@pytest.mark.parametrize("case", CASES)
def test_a_plan_agrees_with_astropy(case):
    site, position, day = CASES[case]
    own, start = planet(*position), np.datetime64(day)
    with warnings.catch_warnings(action="error"):
        plan = tsardi.plan(own, site, day, str(start + 39))
    assert len(plan) >= 5

    with warnings.catch_warnings(action="ignore"):
        place = EarthLocation.from_geodetic(site[1], site[0], *site[2:])
        star, first = SkyCoord(*position, unit="deg"), Time(day).jd
        cycles = np.arange(-1, 48) + (first - own["epoch"]) // own["period"]
        dates = own["epoch"] + cycles[:, None] * own["period"] + np.array([-0.055, 0, 0.055])
        bjd = Time(dates, format="jd", scale="tdb")
        utc = (bjd - bjd.light_travel_time(star, location=place)).utc
        frame = AltAz(obstime=utc, location=place)
        altitude = star.transform_to(frame).alt.deg
        sun = get_body("sun", utc, place).transform_to(frame)
        moon = get_body("moon", utc[:, 1], place).transform_to(frame[:, 1])
        distance = moon.separation(star.transform_to(frame[:, 1])).deg
        lit = (1 - np.cos(moon.separation(sun[:, 1]).rad)) / 2
        rows = np.searchsorted(cycles, plan["cycle"])
        for n, part in enumerate(PARTS):
            assert np.abs(Time(list(plan[f"{part}_utc"])) - utc[rows, n]).max() < 2 * u.s
            assert np.abs(plan[f"{part}_altitude"] - altitude[rows, n]).max() < 0.1
    assert np.abs(plan["moon_distance"] - distance[rows]).max() < 0.1
    assert np.abs(plan["moon_altitude"] - moon.alt.deg[rows]).max() < 0.1
    assert np.abs(plan["moon_illumination"] - lit[rows]).max() < 0.01

    # Every transit is listed, and rightly named, unless a contact is on the very limit.
    spare = np.minimum(altitude - 30, -12 - sun.alt.deg)[:, ::2]
    listed = dict(zip(plan["cycle"], plan["coverage"], strict=True))
    kinds = {(True, True): "whole", (True, False): "ingress", (False, True): "egress"}
    for cycle, middle, ends in zip(cycles, utc.jd[:, 1], spare, strict=True):
        if np.abs(ends).min() > 0.05:
            expected = kinds.get(tuple(ends > 0)) if first <= middle < first + 40 else None
            assert listed.get(cycle) == expected


def test_a_transit_that_a_day_interrupts_is_not_whole():
    long = planet(0, 89, period=400, duration=1.0, epoch=2460311.5)  # midnight to midnight
    (row,) = tsardi.plan(long | {"epoch": 2460311.0}, (50, 0), "2024-01-01", "2024-01-02")
    assert row["coverage"] in ("ingress", "egress")
    assert 0.5 < row["observable_share"] < 0.6


def test_the_observable_part_of_a_window_ends_at_the_limit():
    site, position, day = CASES["La Palma"]
    plan = tsardi.plan(planet(*position), site, day, "2024-03-01")
    setting = plan[(plan["coverage"] == "ingress") & (plan["egress_altitude"] < 30)]
    assert len(setting)
    for row in setting:
        ingress, egress, until = (
            np.datetime64(row[f"{name}_utc"]) for name in ("ingress", "egress", "observable_to")
        )
        fall = row["egress_altitude"] - row["ingress_altitude"]
        share = (until - ingress) / (egress - ingress)
        assert row["ingress_altitude"] + share * fall == pytest.approx(30, abs=0.7)
        assert row["observable_share"] == pytest.approx(share, abs=0.02)


def test_the_midnight_sun_leaves_nothing():
    assert len(tsardi.plan(planet(0, 80), (78.2, 15.6), "2030-06-01", "2030-07-15")) == 0
