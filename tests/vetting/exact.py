"""Dips with white errors and next to no noise. They need no noise model, so they are quick."""

import numpy as np

from tests.curves import DURATION, MID_TIME, PERIOD
from tests.vetting.signals import SUN
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.timing import Timing

TIME = np.arange(-1, 38, 0.0171)
DIP = Trapezoid(PERIOD, MID_TIME, DURATION, 0.01)
CYCLE = DIP.ephemeris.cycle(TIME)
ON_TIME = Timing(np.zeros(0, dtype=int), np.zeros(0))


def dips(shape=DIP, time=TIME, phase=0.0, **changes):
    """The dimming of a trapezoid, moved to this phase."""
    shape = shape._replace(transit_time=shape.transit_time + phase * shape.period, **changes)
    return shape.depth * shape.profile(shape.ephemeris.offset(time))


def wave(cycles, shape=DIP, time=TIME):
    """A cosine of so many cycles to the period, which is dimmest at the dips."""
    return np.cos(2 * np.pi * cycles * (time - shape.transit_time) / shape.period)


def white(dimming, time=TIME, sigma=0.001, group=0, filters=()):
    sigma, group = (np.broadcast_to(x, time.shape) for x in (sigma, group))
    order = np.argsort(group, kind="stable")
    sigma = sigma[order]
    return WeightedFlux(
        time=time[order],
        dimming=dimming[order],
        weight=sigma**-2,
        group=group[order].astype(int),
        exposure=np.zeros(len(time)),
        whiten=lambda series: series / sigma,
        solve=lambda values: values / sigma**2,
        filters=filters,
    )


def measured(dimming, shape=DIP, *, host=SUN, timing=ON_TIME, removed=0.0, **noise):
    """`removed` is a wave that the noise model has taken out of the dimming."""
    data = white(dimming, **noise)
    # The tide's error is measured on the data themselves, so they must have some noise.
    scatter = np.random.default_rng(0).normal(0, data.weight**-0.5)
    return Measurements(data, shape, timing, [], data.dimming + removed + scatter, host)
