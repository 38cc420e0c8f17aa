"""An ephemeris from its posterior.

A weak transit's likelihood is no parabola. Noise beside its edges makes side peaks, and the
curvature at the highest one then promises too much. So the posterior is summed on a grid.
"""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from tsardi.core.arrays import Floats, Ints
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.exposure import averaged
from tsardi.transit.trapezoid import USUAL_INGRESS, Trapezoid, noise_scale

_SHIFTS = 49  # of each event
_TRIALS = 31  # epochs, and as many periods
_REACH = 9.0  # the grid's half width, in the errors that the curvature gives
# Side peaks lie up to this many durations away, divided by the square of the signal-to-noise ratio.
_SIDE_PEAKS = 40.0
_WIDEST = 0.6  # and at most, in durations
_DURATION_STEPS = np.array([-1.0, -0.6, -0.3, -0.12, 0.0, 0.12, 0.3, 0.6, 1.0])
_THREE_SIGMA = 0.9973
# If the grid is wider than this share of the duration, a sharp fitted ingress is only noise.
_UNRESOLVED = 0.1
_SAME_LEVERAGE = (
    0.05  # of the events' spread in cycles: such neighbours part by too little to matter
)
_LEAST_SPREAD = 0.05  # of the events, in cycles; with less they fix no period


def with_posterior_ephemeris(data: WeightedFlux, shape: Trapezoid) -> Trapezoid:
    """The fitted shape, with the posterior mean and error of its period and its epoch.

    The epoch is the transit nearest the centre of the events, where the two are independent.
    """
    cycles, place, near = _events_near(data, shape)
    template = shape.template(data)
    share = np.bincount(place, (data.weight * template * (1 - template))[near], len(cycles))
    if not (share.sum() > 0 and math.isfinite(shape.period_err)):
        return shape
    centre = round(float(np.average(cycles, weights=share)))
    lever = math.sqrt(np.average((cycles - centre) ** 2, weights=share))
    if lever < _LEAST_SPREAD:
        return shape
    error = max(min(shape.transit_time_err, shape.period_err * lever), 1e-4 * shape.duration)
    power = (shape.depth * data.whiten(template[None])) ** 2
    wander = _SIDE_PEAKS * shape.duration / max(float(power.sum()), 1.0)
    reach = min(max(_REACH * error, wander), _WIDEST * shape.duration)
    shifts = np.linspace(-2, 2, _SHIFTS) * reach
    leverage, batch = _batched((cycles - centre) / lever)
    events = batch[place], near, len(leverage)
    signal, weight = _by_event(data, shape, template, shifts, reach, events)

    steps = np.linspace(-reach, reach, _TRIALS)
    late = steps[:, None, None] + steps[:, None] * leverage
    position = np.clip((late - shifts[0]) / (shifts[1] - shifts[0]), 0, _SHIFTS - 1.001)
    folding = _folding(position)
    power = _folded(signal, folding).clip(0) ** 2 / _folded(weight, folding).clip(1e-300)
    left = data.whitened - shape.depth * data.whiten(template[None])[0]
    log_posterior = (power - power.max()) / (2 * noise_scale(data, left) ** 2)
    posterior = np.tensordot(np.gradient(_DURATION_STEPS), np.exp(log_posterior), 1)
    delay, time_err = _moments(steps, posterior.sum(axis=1))
    longer, period_err = _moments(steps / lever, posterior.sum(axis=0))
    return shape._replace(
        period=shape.period + longer,
        transit_time=shape.transit_time + centre * shape.period + delay,
        period_err=period_err,
        transit_time_err=time_err,
    )


def _events_near(data: WeightedFlux, shape: Trapezoid) -> tuple[Ints, Ints, Ints]:
    """The observed cycles, and the cycle's place and the index of each point near a transit."""
    reach = min(1.5 * shape.total_duration, shape.period / 2)
    (near,) = np.nonzero(np.abs(shape.ephemeris.offset(data.time)) < reach + data.exposure)
    cycles, place = np.unique(shape.ephemeris.cycle(data.time[near]), return_inverse=True)
    return cycles, place, near


def _batched(leverage: Floats) -> tuple[Floats, Ints]:
    """Neighbouring events move alike with the period, so they are summed as one.

    Returns the mean leverage of each batch, and the batch of each event.
    """
    batch = np.unique(np.rint(leverage / _SAME_LEVERAGE), return_inverse=True)[1]
    return np.bincount(batch, leverage) / np.bincount(batch), batch


def _by_event(
    data: WeightedFlux,
    shape: Trapezoid,
    template: Floats,
    shifts: Floats,
    reach: float,
    events: tuple[Ints, Ints, int],
) -> tuple[Floats, Floats]:
    """``[duration, event, shift]``: the signal and the weight of each event, moved and stretched.

    The weight of a template t is t' C^-1 t. For t = best + change, only change' C^-1 change needs
    the covariance. The change lies at the edges, where the noise is white but for one factor.
    """
    place, near, count = events
    offset, exposure = shape.ephemeris.offset(data.time[near]), data.exposure[near]
    solved, solved_best = data.solve(data.dimming)[near], data.solve(template)[near]
    edges = shape._replace(transit_time=shape.transit_time + reach / 3).template(data) - template
    whiteness = (data.whiten(edges[None]) ** 2).sum() / max(data.weight @ edges**2, 1e-300)
    owner = csr_array((np.ones(len(place)), (place, np.arange(len(place)))), (count, len(place)))
    if reach > _UNRESOLVED * shape.duration:
        shape = shape._replace(ingress=max(shape.ingress, USUAL_INGRESS))
    signal, weight = np.empty((2, len(_DURATION_STEPS), count, len(shifts)))
    for row, step in enumerate(_DURATION_STEPS):
        trial = shape._replace(duration=shape.duration * math.exp(step * reach / shape.duration))
        moved = averaged(partial(_shifted, trial, shifts), offset, exposure, trial.duration)
        change = moved - template[near]
        own = (moved + change) * solved_best + whiteness * data.weight[near] * change**2
        signal[row], weight[row] = owner @ (moved * solved).T, owner @ own.T
    return signal, weight


def _shifted(shape: Trapezoid, shifts: Floats, offset: Floats) -> Floats:
    return shape.profile(offset - shifts[:, None])


def _folding(position: Floats) -> csr_array:
    """The matrix that sums a table over its events, each interpolated at its own shift."""
    count = position.shape[-1]
    lower = position.astype(np.int64)
    columns, above = lower + _SHIFTS * np.arange(count), position - lower
    values = np.stack((1 - above, above), axis=-1).ravel()
    indices = np.stack((columns, columns + 1), axis=-1).ravel()
    rows = np.arange(_TRIALS**2 + 1) * 2 * count
    return csr_array((values, indices, rows), (_TRIALS**2, count * _SHIFTS))


def _folded(table: Floats, folding: csr_array) -> Floats:
    """``[duration, epoch, period]``."""
    return (folding @ table.reshape(len(table), -1).T).T.reshape(-1, _TRIALS, _TRIALS)


def _moments(values: Floats, weight: Floats) -> tuple[float, float]:
    """The mean, and the standard deviation; or more, if three of those would leave out too much."""
    mean = float(np.average(values, weights=weight))
    variance = np.average((values - mean) ** 2, weights=weight) + (values[1] - values[0]) ** 2 / 12
    order = np.argsort(np.abs(values - mean))
    within = np.cumsum(weight[order]) / weight.sum()
    far = abs(values[order[within.searchsorted(_THREE_SIGMA)]] - mean)
    return mean, max(math.sqrt(variance), float(far) / 3)
