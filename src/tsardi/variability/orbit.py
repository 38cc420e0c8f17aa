"""A detached binary's light curve: two eclipses, and a gentle wave from tides and heating.

An eclipse dims by ``depth (1 - |phase / half_width|**flatness)**1.5``: from a V to a box.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats, turns
from tsardi.variability.least_squares import Fit, fit_shape
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import Series

# The places of the parameters.
FREQUENCY = 0  # orbits a day
PHASE = 1  # of the first eclipse
WIDTH = 2  # the logarithm of its half width, in orbits
FLATNESS = 3  # its logarithm
DEPTH = 4
DEPTH_2 = 5
PHASE_2 = 6  # counted from the first eclipse's
WIDTH_2 = 7  # added to the first eclipse's
TIDE = 8  # a cosine at twice the frequency
HEAT = 9  # a cosine at the frequency
SPOT = 10  # a sine at the frequency

_USUAL_FLATNESS = 1.7  # that of a partial eclipse
_FLATNESS_SPREAD = 0.5  # in its logarithm
_FIXED = 1e-6  # a prior so narrow that the parameter stays where it is
_STEPS = 8
# The second eclipse's depth over the first's may be anything, but is often near 0 or 1.
_DARK = 0.1  # of binaries have a dark companion, and so a ratio near 0
_TWINS = 0.25  # of binaries are twins, with a ratio near 1
_NEAR = 0.04  # in the ratio: the width of those two peaks
_RATIOS = np.linspace(0, 1, 501)
_RATIO_PRIOR = (
    1
    - _DARK
    - _TWINS
    + (_DARK * np.exp(-_RATIOS / _NEAR) + _TWINS * np.exp((_RATIOS - 1) / _NEAR)) / _NEAR
)
_ECCENTRIC_COST = 8.0  # in log evidence: two more parameters, one of which could be anywhere
_FLATTEST_TWINS = 2.5  # equal stars cannot hide each other for long
_TWIN_SPREAD = 0.15  # in the logarithm of the flatness: how soft that limit is
_DEPTH_SLACK = 0.04  # two eclipses cannot take more than all the light, to within this


class Box(NamedTuple):
    """A first guess at an eclipse, in cycles, with the squared dimming that it explains."""

    phase: float
    width: float
    depth: float
    gain: float


class Orbit(NamedTuple):
    fit: Fit
    prior: tuple[Floats, Floats]

    @property
    def is_eccentric(self) -> bool:
        return bool(self.prior[1][PHASE_2] > _FIXED)

    @property
    def share(self) -> float:
        """The share of the orbit that is spent in eclipses that matter."""
        values = self.fit.values
        depths = np.maximum(values[[DEPTH, DEPTH_2]], 0)
        widths = 2 * np.exp(values[WIDTH] + np.array([0, values[WIDTH_2]]))
        return float(widths[depths >= 0.1 * depths.max()].sum())

    @property
    def log_evidence(self) -> float:
        """Its likelihood, times the prior probability of two such eclipses."""
        values, errors = self.fit.values, self.fit.errors
        weak, deep = sorted((DEPTH, DEPTH_2), key=lambda place: values[place])
        depth = max(values[deep], 1e-6)
        ratio = max(values[weak] / depth, 0.0)
        error = max(math.hypot(errors[weak], ratio * errors[deep]) / depth, _RATIOS[1])
        chance = np.mean(_RATIO_PRIOR * np.exp(-(((_RATIOS - ratio) / error) ** 2) / 2))
        too_flat = max(values[FLATNESS] - math.log(_FLATTEST_TWINS), 0.0) * (ratio > 0.8)
        too_flat /= math.hypot(_TWIN_SPREAD, errors[FLATNESS])
        too_deep = max(depth * (1 + ratio) - 1, 0.0) / math.hypot(_DEPTH_SLACK, errors[deep])
        misfit = self.fit.misfit + too_flat**2 + too_deep**2
        return math.log(chance) - misfit / 2 - _ECCENTRIC_COST * self.is_eccentric

    def dimming(self, time: Floats) -> Floats:
        """By the eclipses alone."""
        values = self.fit.values.copy()
        values[TIDE:] = 0
        return -_flux(values, time)[0]

    def refitted(self, series: Series, noise: RedNoise) -> Self:
        return self._replace(fit=_fitted(series, noise, self.fit.values, self.prior))


def fit_orbit(
    series: Series, noise: RedNoise, frequency: float, first: Box, second: Box | None
) -> Orbit:
    """Without a `second` box the orbit is circular: its eclipses are alike, half a turn apart."""
    start, widths = np.zeros(SPOT + 1), np.ones(SPOT + 1)
    start[FREQUENCY], widths[FREQUENCY] = frequency, first.width / series.span
    start[PHASE], widths[PHASE] = first.phase, first.width
    start[WIDTH], widths[WIDTH] = math.log(0.9 * first.width), 0.7
    start[FLATNESS], widths[FLATNESS] = math.log(_USUAL_FLATNESS), _FLATNESS_SPREAD
    start[DEPTH] = 1.2 * first.depth
    start[PHASE_2], widths[[PHASE_2, WIDTH_2]] = 0.5, _FIXED
    widths[TIDE:] = 0.1
    if second is not None:
        start[DEPTH_2] = 1.2 * second.depth
        start[PHASE_2], widths[PHASE_2] = (second.phase - first.phase) % 1, second.width
        widths[WIDTH_2] = 0.5
    return Orbit(_fitted(series, noise, start, (start, widths)), (start, widths))


def _fitted(series: Series, noise: RedNoise, start: Floats, prior: tuple[Floats, Floats]) -> Fit:
    return fit_shape(series, noise, lambda values: _flux(values, series.time), start, prior, _STEPS)


def _flux(values: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The model, and its derivative by each parameter."""
    slopes = np.zeros((len(values), len(time)))
    phase = values[FREQUENCY] * time - values[PHASE]
    flatness = math.exp(min(max(values[FLATNESS], 0.0), 3.0))
    for depth, is_second in ((DEPTH, False), (DEPTH_2, True)):
        half_width = math.exp(min(values[WIDTH] + is_second * values[WIDTH_2], 0.0))
        offset = phase - is_second * values[PHASE_2]
        offset -= np.rint(offset)
        rows = np.flatnonzero(np.abs(offset) < half_width)
        reach = np.maximum(np.abs(offset[rows]) / half_width, 1e-9)
        power = reach**flatness
        root = np.sqrt(1 - power)
        slopes[depth, rows] = -(root**3)
        by_width = -1.5 * values[depth] * root * flatness * power
        by_phase = by_width * np.sign(offset[rows]) / (reach * half_width)
        slopes[WIDTH, rows] += by_width
        slopes[PHASE, rows] += by_phase
        slopes[FLATNESS, rows] -= by_width * np.log(reach)
        if is_second:
            slopes[WIDTH_2, rows], slopes[PHASE_2, rows] = by_width, by_phase
    turn = turns(phase)
    by_angle = (
        2 * values[TIDE] * (turn**2).imag + values[HEAT] * turn.imag + values[SPOT] * turn.real
    )
    slopes[PHASE] -= 2 * np.pi * by_angle
    slopes[FREQUENCY] = -time * slopes[PHASE]
    slopes[TIDE], slopes[HEAT], slopes[SPOT] = -(turn**2).real, -turn.real, turn.imag
    linear = [DEPTH, DEPTH_2, TIDE, HEAT, SPOT]
    return values[linear] @ slopes[linear], slopes
