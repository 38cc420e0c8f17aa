"""The ellipsoidal variation. A heavy companion stretches its star, and a planet does not."""

import math

import numpy as np

from tsardi.core.arrays import Bools, Floats, turns
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.events import Estimate

# The error is the size of such waves at so many frequencies around, and so it covers spots.
_NEIGHBOURS = 12
# An error that comes from so few numbers calls for Student's t, with these degrees of freedom.
_FREEDOM = 8
# Gravity darkening and the filter change a predicted amplitude by this share.
_SPREAD = 0.4
# The chance that the curve was detrended by a running filter before it came to us.
_DETRENDED = 0.3
# In days. Such a filter must spare transits, so its window is several times as long as one.
# A wave that is faster than the window passes through.
_FILTER_WINDOW = 1.0
# The chance that spots turn in step with the orbit, and so make a wave of any size.
_SPOTS_IN_STEP = 0.02
_UNKNOWN = Estimate(0.0, math.inf)


def measure(
    data: WeightedFlux, dimming: Floats, outside: Bools, shape: Trapezoid
) -> dict[int, Estimate]:
    """Half the range of a wave that is dimmest at the events, for one and two cycles a period.

    Only the points `outside` the eclipses are used.
    """
    time, weight = data.time[outside] - shape.transit_time, data.weight[outside]
    if not len(time) or np.ptp(time) < 2 * shape.period:
        return dict.fromkeys((1, 2), _UNKNOWN)
    left = dimming[outside] - np.average(dimming[outside], weights=weight)
    middle = _NEIGHBOURS // 2
    around = turns(np.outer(np.arange(-middle, middle + 1) / np.ptp(data.time), time))
    found = {}
    for harmonic in (1, 2):
        pull = turns(harmonic * time / shape.period) * weight * left
        amplitudes = around @ pull * 2 / weight.sum()
        noise = np.sqrt(np.mean(np.abs(np.delete(amplitudes, middle)) ** 2) / 2)
        # A tide has no part out of phase with the eclipses, so that part is spots.
        error = math.hypot(noise, amplitudes[middle].imag / 2)
        found[harmonic] = Estimate(float(amplitudes[middle].real), error or math.inf)
    return found


def ln_likelihood(seen: Estimate, predicted: Floats, period: float) -> Floats:
    """ln(likelihood) of each predicted amplitude, over that of no wave of this `period`."""
    if not math.isfinite(seen.error):
        return np.zeros(len(predicted))

    def density(expected: Floats | float) -> Floats:
        # The spread is that of a factor, which may halve a tide but never cancels it.
        variance = seen.error**2 + _SPREAD**2 * expected * max(seen.value, seen.error)
        misfit = (seen.value - expected) ** 2 / variance
        return np.asarray((1 + misfit / _FREEDOM) ** (-(_FREEDOM + 1) / 2) / np.sqrt(variance))

    none = density(0.0)
    spots = _SPOTS_IN_STEP / math.hypot(3 * seen.error, 2 * seen.value)
    removed = removed_share(period)
    kept = (1 - removed) * density(predicted) + removed * none
    return np.asarray(np.log((kept + spots) / (none + spots)))


def removed_share(period: float) -> float:
    """The chance that detrending has taken out a wave of this period."""
    return _DETRENDED / (1 + (_FILTER_WINDOW / period) ** 2)
