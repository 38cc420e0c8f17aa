"""The patterns that a field hands to the search."""

import numpy as np

import tsardi
from tests.curves import eclipses, nightly_times, noise
from tsardi.cotrending.field import build_field
from tsardi.pipeline.settings import RunSettings
from tsardi.pipeline.star import run_star

TIME = nightly_times(cadence=15 / 1440)
SLIP = np.abs(TIME - np.floor(TIME[900]) - 0.15) < 0.06


def field_that_slips(scale):
    """Each star moves by its own amount, up or down, while the pointing is off for three hours."""
    random = np.random.default_rng(0)
    amounts = scale * random.normal(0, 0.0015, 60)
    # Trends that last outweigh the slip, so that it is not among the field's main patterns.
    trends = random.normal(0, 0.001, (60, 11)) @ random.normal(0, 1, (11, len(TIME)))
    amounts[0] = -0.015 * scale
    stars = [
        tsardi.LightCurve(
            TIME, 1 + trends[seed] + amount * SLIP + noise(TIME, 0.002, seed), name=f"s{seed}"
        )
        for seed, amount in enumerate(amounts)
    ]
    return stars[0], build_field(stars[1:])


def test_a_slip_of_the_pointing_on_one_night_is_no_single_transit():
    star, field = field_that_slips(1)
    provisional = run_star(star, RunSettings(), field)
    assert (provisional.result.signals, provisional.lone_dips) == ((), ())


def test_a_lone_transit_that_the_field_does_not_share_is_kept():
    star, field = field_that_slips(0)
    flux = star.flux * eclipses(TIME, 0.02, 500, TIME[SLIP].mean(), 0.12)
    (signal,) = run_star(tsardi.LightCurve(TIME, flux), RunSettings(), field).result.signals
    assert (signal.verdict, round(signal.search.depth, 2)) == ("single", 0.02)
