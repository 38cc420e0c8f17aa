"""A periodic trapezoid: the plainest shape that fits a transit or an eclipse of any kind."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.exposure import averaged

USUAL_INGRESS = 0.18  # of the duration
LONG_TRANSIT = 0.25  # days
_INGRESS_PRIOR = 0.7  # the width in its logarithm
_INGRESSES = (0.03, 1.0)  # from nearly a box to a V
_SHORTEST = 0.004  # days: even the transits of red dwarfs last longer
_LONGEST = 1.2  # days: the search tries no more than one
_LONGEST_SHARE = 0.4  # of the period: a longer dip is a wave
_MARGIN = 1.2  # times the total duration is masked, as the fit may be a little off
_CELLS_PER_DURATION = 24  # so that about four fall in an ingress
# Other edges replace the first guess only if they gain more chi-square than noise tends to offer.
_BETTER_EDGES = 8.0
_MUCH_LONGER = 2.5  # Far edges are tried coarsely, so a box this much longer gets a fit of its own,
_STRONG_BOX = 50.0  # if it gains this much more chi-square beside the first, which is 7 sigma.
# Below this share of the exposure, depth and duration cannot be told apart.
_RESOLVED = 0.6
_OUTLIER_SIGMA = 3.0  # A point further off pulls no harder than one this far.
_STEPS = 12  # of Gauss-Newton; a fit usually ends in three or four
_SETTLED = 0.15  # chi-square: a step that changes less is well within the errors
_PRIOR_REACH = 0.1  # in ln(duration), over which the slope of its prior is taken

# The logarithm of the prior density of one duration, or of an array of them.
DurationPrior = Callable[[Any], Any]


class Trapezoid(NamedTuple):
    """Days, but for the depth. The duration is at half depth, and the ingress a share of it.

    Only a fitted one has errors, which allow for the misfit that is left.
    """

    period: float
    transit_time: float
    duration: float
    depth: float
    ingress: float = USUAL_INGRESS
    transit_time_err: float = math.nan
    period_err: float = math.nan

    @property
    def ephemeris(self) -> Ephemeris:
        return Ephemeris(self.period, self.transit_time, self.duration)

    @property
    def total_duration(self) -> float:
        return self.duration * (1 + self.ingress)

    @property
    def cell(self) -> float:
        """Points may be averaged over this many days at no loss."""
        return self.duration / _CELLS_PER_DURATION

    def near(self, time: Floats, exposure: Floats | float) -> Bools:
        """True for the points that it may dim."""
        reach = np.minimum(_MARGIN * self.total_duration + exposure, 0.6 * self.period)
        return np.abs(self.ephemeris.offset(time)) < reach / 2

    def profile(self, offset: Floats) -> Floats:
        """The share of the depth, at so many days from the middle."""
        return np.clip((0.5 - np.abs(offset) / self.duration) / self.ingress + 0.5, 0, 1)

    def template(self, data: WeightedFlux) -> Floats:
        offset = self.ephemeris.offset(data.time)
        return averaged(self.profile, offset, data.exposure, self.duration)

    def slopes(self, data: WeightedFlux) -> Floats:
        """The dimming's derivatives by depth, time, period, log duration and log ingress."""
        offset = self.ephemeris.offset(data.time)
        near = np.flatnonzero(np.abs(offset) < self.total_duration / 2 + data.exposure)

        def derivatives(offset: Floats) -> Floats:
            share = self.profile(offset)
            steep = self.depth * ((share > 0) & (share < 1)) / (self.ingress * self.duration)
            later = steep * np.sign(offset)
            softer = steep * (np.abs(offset) - self.duration / 2)
            return np.array([share, later, later, steep * np.abs(offset), softer])

        slopes = np.zeros((5, len(offset)))
        slopes[:, near] = averaged(derivatives, offset[near], data.exposure[near], self.duration)
        slopes[2, near] *= self.ephemeris.cycle(data.time[near])
        return slopes


def near_any(shapes: Iterable[Trapezoid], time: Floats, exposure: Floats | float) -> Bools:
    """True for the points that any of the shapes may dim."""
    near = np.zeros(len(time), dtype=np.bool_)
    for shape in shapes:
        near |= shape.near(time, exposure)
    return near


def best_trapezoid(
    data: WeightedFlux,
    guess: Trapezoid,
    *,
    fixed_period: bool,
    log_prior: DurationPrior = np.zeros_like,
) -> Trapezoid:
    """The best fit of any length, from minutes to most of a day, that overlaps the guess.

    Where only one edge of each transit was seen, the data leave the duration to its prior.
    """
    starts = _starts(data, guess, log_prior)
    fits = [_fitted(data, start, fixed_period, log_prior) for start in starts]
    return min(fits, key=lambda fit: fit[1])[0]


def fit_trapezoid(data: WeightedFlux, guess: Trapezoid, *, fixed_period: bool) -> Trapezoid:
    """The best fit near the guess."""
    return _fitted(data, guess, fixed_period, np.zeros_like)[0]


def _starts(data: WeightedFlux, guess: Trapezoid, log_prior: DurationPrior) -> list[Trapezoid]:
    """The guess, or a better box; and a much longer one, if that is strong too.

    A search in red noise locks on to one edge of a long transit, so the ends move independently.
    """
    reach = min(_LONGEST, _LONGEST_SHARE * guess.period)
    side = guess.duration * np.concatenate((np.arange(0.04, 0.7, 0.08), 0.7 * 1.2 ** np.arange(22)))
    edges = np.sort(np.outer((-1, 1), np.append(side[side < reach], guess.duration / 2)).ravel())
    offset, blur = guess.ephemeris.offset(data.time), np.maximum(data.exposure, guess.cell)
    # In place, since the steps of a star with many points take tens of megabytes.
    steps = (offset + blur / 2) - edges[:, None]
    steps *= 1 / blur
    steps = data.whiten(np.clip(steps, 0, 1, out=steps))
    gram, pull = steps @ steps.T, steps @ data.whitened
    weight = np.diag(gram)[:, None] + np.diag(gram) - 2 * gram
    signal, length = pull[:, None] - pull, edges - edges[:, None]
    allowed = (
        (length >= max(_SHORTEST, _RESOLVED * data.usual_exposure))
        & (length <= reach)
        & (weight > 1e-9 * gram.max())
    )
    power = np.where(allowed, np.maximum(signal, 0) ** 2 / np.where(allowed, weight, 1), 0)
    power[allowed] = np.maximum(power[allowed] + 2 * log_prior(length[allowed]), 0)
    guessed = tuple(np.searchsorted(edges, (-guess.duration / 2, guess.duration / 2)).tolist())

    def box(first: int, last: int) -> Trapezoid:
        return guess._replace(
            transit_time=guess.transit_time + float(edges[first] + edges[last]) / 2,
            duration=float(length[first, last]),
            depth=float(signal[first, last] / weight[first, last]),
        )

    is_better = power.max() > power[guessed] + _BETTER_EDGES
    ends = divmod(int(power.argmax()), len(edges)) if is_better else guessed
    best = box(*ends) if is_better else guess
    starts = [best]
    longer = np.where(length > _MUCH_LONGER * best.duration, power, 0)
    if longer.max() > _STRONG_BOX:
        longer_ends = divmod(int(longer.argmax()), len(edges))
        if _gain_beside(longer_ends, ends, gram, pull) > _STRONG_BOX:
            starts.append(box(*longer_ends))
    if best.duration > LONG_TRANSIT:
        # A period that is a little off looks like a shorter transit; soft edges lead out of that.
        starts.append(best._replace(duration=min(1.4 * best.duration, reach), ingress=0.5))
    return starts


def _gain_beside(
    ends: tuple[int, ...], other_ends: tuple[int, ...], gram: Floats, pull: Floats
) -> float:
    """The chi-square that a box gains once another is fitted. Each is one step less another."""
    boxes = np.zeros((2, len(pull)))
    boxes[0, ends] = boxes[1, other_ends] = 1, -1
    (signal, other_signal), ((weight, shared), (_, other_weight)) = (
        boxes @ pull,
        boxes @ gram @ boxes.T,
    )
    share = shared / other_weight if other_weight > 0 else 0.0
    return float(max(signal - share * other_signal, 0) ** 2 / max(weight - share * shared, 1e-300))


def _fitted(
    data: WeightedFlux, guess: Trapezoid, fixed_period: bool, log_prior: DurationPrior
) -> tuple[Trapezoid, float]:
    """Generalised least squares near the guess: damped Gauss-Newton with Huber's weights."""
    shape = _centred(data, guess)
    cycles = max(np.ptp(data.time) / shape.period, 1)
    # Weak priors keep a step within the peak where the data say nothing, as for a lone event.
    scales = [1, shape.duration, shape.duration / cycles * (1e-9 if fixed_period else 1), 1]
    prior = np.diag(np.array([*scales, _INGRESS_PRIOR]) ** -2.0)
    design, left, cost = _linearised(data, shape, log_prior)
    damping = 0.0
    for _ in range(_STEPS):
        trusted = design * (_OUTLIER_SIGMA / np.maximum(np.abs(left), _OUTLIER_SIGMA))
        normal, pull = trusted @ design.T + prior, trusted @ left
        pull[4] -= math.log(shape.ingress / USUAL_INGRESS) * prior[4, 4]
        shorter, longer = log_prior(shape.duration * np.exp([-_PRIOR_REACH, _PRIOR_REACH]))
        pull[3] += (longer - shorter) / (2 * _PRIOR_REACH)
        step = np.linalg.solve(normal + damping * np.diag(np.diag(normal)), pull)
        if step @ pull < _SETTLED:
            break
        moved = _moved(shape, step, max(_SHORTEST, _RESOLVED * data.usual_exposure))
        trial = _linearised(data, moved, log_prior)
        if (gain := cost - trial[2]) > 0:
            shape, (design, left, cost), damping = moved, trial, damping / 4
        else:
            damping = max(4 * damping, 0.5)
        if abs(gain) < _SETTLED and step @ pull < 1:
            break
    errors = np.sqrt(np.diag(np.linalg.inv(design @ design.T + prior)))
    _, time_err, period_err = (errors[:3] * noise_scale(data, left)).tolist()
    period_err = math.nan if fixed_period else period_err
    return shape._replace(transit_time_err=time_err, period_err=period_err), cost


def noise_scale(data: WeightedFlux, left: Floats) -> float:
    """By how much whitened residuals exceed the noise model; at least 1."""
    return math.sqrt(max(np.minimum(left**2, 16).sum() / max(data.usable.sum(), 1), 1))


def _centred(data: WeightedFlux, shape: Trapezoid) -> Trapezoid:
    """At the observed event nearest their centre, where time and period are independent."""
    inside = np.flatnonzero(shape.ephemeris.in_transit(data.time))
    if not len(inside):
        return shape
    cycle = shape.ephemeris.cycle(data.time[inside])
    nearest = cycle[np.argmin(np.abs(cycle - np.average(cycle, weights=data.weight[inside])))]
    return shape._replace(transit_time=shape.transit_time + int(nearest) * shape.period)


def _linearised(
    data: WeightedFlux, shape: Trapezoid, log_prior: DurationPrior
) -> tuple[Floats, Floats, float]:
    design = data.whiten(shape.slopes(data))
    left = data.whitened - shape.depth * design[0]
    inner = np.minimum(np.abs(left), _OUTLIER_SIGMA)
    unusual = math.log(shape.ingress / USUAL_INGRESS) / _INGRESS_PRIOR
    misfit = inner @ (2 * np.abs(left) - inner)
    return design, left, float(misfit + unusual**2 - 2 * log_prior(shape.duration))


def _moved(shape: Trapezoid, step: Floats, shortest: float) -> Trapezoid:
    longer, softer = np.exp(np.clip(step[3:], -0.5, 0.5))
    period = max(shape.period + float(step[2]), shape.period / 2)
    return Trapezoid(
        period=period,
        transit_time=shape.transit_time + float(step[1]),
        duration=float(np.clip(shape.duration * longer, shortest, _LONGEST_SHARE * period)),
        depth=max(shape.depth + float(step[0]), shape.depth / 3),
        ingress=float(np.clip(shape.ingress * softer, *_INGRESSES)),
    )
