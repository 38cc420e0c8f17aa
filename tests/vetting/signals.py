"""Physical eclipses, and vetting at a known ephemeris, which needs no search."""

import numpy as np

import tsardi
from tests.curves import MID_TIME, PERIOD, noise
from tsardi.core.lightcurve import valid_points
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS, Transit
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.vet import vet_signal

SUN = Host(1.0, 1.0, 5772.0, radius_err=0.05, mass_err=0.05, density_width=0.16)


def hidden(time, ratio, period=PERIOD, impact=0.3, phase=0.0, density=1.0, **orbit):
    """The share of a star's light that a companion of this radius ratio hides."""
    return 1 - Transit(
        star=Host(1.0, density, 5772.0),
        period=period,
        radius=ratio / JUPITER_RADIUS,
        impact=impact,
        transit_time=MID_TIME + phase * period,
        **orbit,
    ).flux(time)


def vetted(
    time, dimming, period=PERIOD, *, sigma=0.002, host=SUN, duration=0.11, epoch=MID_TIME, **curve
):
    star = tsardi.LightCurve(time, 1 - dimming + sigma * noise(time, 1.0), **curve)
    points, guess = valid_points(star, tsardi.NightRule()), Trapezoid(period, epoch, duration, 0.01)
    model = NoiseModel.fit(points, Predictors({}), guess.near(points.time, 0.02))
    return vet_signal(model, guess, np.zeros(len(points.time), dtype=bool), host)


def figure(found, words):
    return next(check.figure for check in found.checks if words in check.test)
