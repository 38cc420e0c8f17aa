"""Exact linear algebra with the noise's covariance C, in a time that is linear in the points.

The flux is white noise plus a hidden state x, each of whose numbers has variance 1:

    flux[i] = loading[i] . x[i] + white noise,
    x[i + 1] = transition[i] x[i] + process noise.

The state has a pair of numbers for each of the `parts`, and the transition does not mix the pairs.
A point's *innovation* is its flux less what the points before it predict. The recursions are the
Kalman filter, which runs forward, and the disturbance smoother, which runs back.

Shapes are given for n points and a state of m numbers. The kernels allocate nothing, so their
callers pass in the results and the workspace.
"""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.compiled import allocation_free, inner

_BOXES_AT_ONCE = 96  # so that their numbers stay in the first-level cache
_VECTOR = 8  # Many series are padded to a multiple of this, to fill the processor's vectors.


class Filter(NamedTuple):
    """A factored covariance.

    Attributes
    ----------
    transition
        Shape (n, 2 m). For each pair, the flattened 2 x 2 matrix that takes it to the next point.
    loading
        Shape (n, m). How much of each number of the state shows in the point's flux.
    gain
        Shape (n, m). The Kalman gain: how far an innovation moves the next point's state.
    innovation_variance
        Shape (n,). The variance of the point, given those before it.
    """

    transition: Floats
    loading: Floats
    gain: Floats
    innovation_variance: Floats


def factor(transition: Floats, loading: Floats, white: Floats) -> Filter:
    """Factor the covariance of points whose white variance is `white`, shape (n,)."""
    noise = Filter(transition, loading, np.empty(loading.shape), np.empty(len(white)))
    size = loading.shape[1]
    _factor(*noise, white, np.zeros((size, size)), np.empty(size))
    return noise


def whiten(noise: Filter, series: Floats, spare: int = 0) -> Floats:
    """The innovations of each row of `series` (rows, n), in sigma, and `spare` columns to fill.

    Noise of covariance C comes out as white noise of variance 1.
    """
    whitened = np.empty((len(series), series.shape[1] + spare))
    lanes = len(series) + -len(series) % _VECTOR * (len(series) > 2)
    _whiten(*noise, np.ascontiguousarray(series), whitened, *_states(noise.gain.shape[1], lanes))
    return whitened


def solve_whitened(noise: Filter, whitened: Floats) -> Floats:
    """C^-1 y, given the whitened series y of shape (n,)."""
    solved = whitened / np.sqrt(noise.innovation_variance)
    _smooth(noise.transition, noise.loading, noise.gain, solved, np.zeros(noise.gain.shape[1]))
    return solved


def conditional_mean(noise: Filter, solved: Floats, loading: Floats) -> Floats:
    """The likeliest flux of some of the parts, given C^-1 y. The others have a `loading` of 0."""
    total = np.zeros(len(solved))
    _times_covariance(noise.transition, loading, solved, total)
    return total


def box_coupling(noise: Filter, white: Floats, width: int, unit: float = 1.0) -> Floats:
    """The weight that each box loses because the noise is correlated, shape (width, n).

    Let b be 1 on the points i to i + k and 0 elsewhere. Element ``[k, i]`` is the box's weight in
    white noise, sum(b / white), less its true weight, b' C^-1 b. The noise is in multiples of
    `unit`, and the result is in 1 / flux^2.
    """
    count, size = noise.gain.shape
    diagonal, link = np.empty(count), np.empty((count, size))
    _invert(*noise, diagonal, link, np.zeros((size, size)), np.empty(size))
    own_loss, links = (1 / white - diagonal) / unit**2, link * (2 / unit**2)
    tables = noise.transition, noise.loading, noise.gain, links
    transition, loading, gain, links = (np.ascontiguousarray(table.T) for table in tables)
    coupling = np.zeros((width, count))
    _couple(transition, loading, gain, links, own_loss, coupling, *_states(size, _BOXES_AT_ONCE))
    return coupling


def _states(size: int, lanes: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Workspace to run `lanes` filters side by side, on a state of `size` numbers.

    It is the first number of each pair and the second, both of shape (pairs, lanes), and two rows
    of shape (lanes,). The compiler vectorises across the filters only if these are separate arrays.
    """
    zeros = np.zeros((size + 2, lanes))
    return zeros[: size // 2], zeros[size // 2 : size], zeros[-2], zeros[-1]


@inner
def _matrix(transition: Floats, i: int, a: int) -> tuple[float, float, float, float]:
    """The matrix [[p, q], [r, s]] that takes the state's numbers a and a + 1 on from point i."""
    return (
        transition[i, 2 * a],
        transition[i, 2 * a + 1],
        transition[i, 2 * a + 2],
        transition[i, 2 * a + 3],
    )


@allocation_free
def _factor(
    transition: Floats,
    loading: Floats,
    gain: Floats,
    innovation_variance: Floats,
    white: Floats,
    explained: Floats,
    with_point: Floats,
) -> None:
    """Fill `gain` and `innovation_variance`. The other arrays are as in `Filter`, and:

    white : (n,)
        Each point's white variance.
    explained : (m, m), zeros
        Workspace: the part of the state's covariance that the points so far explain.
    with_point : (m,)
        Workspace: the covariance of the state with this point's innovation.
    """
    count, size = loading.shape
    for i in range(count):
        variance = 0.0
        for a in range(size):
            total = loading[i, a]
            for b in range(size):
                total -= explained[a, b] * loading[i, b]
            with_point[a] = total
            variance += total * loading[i, a]
        innovation_variance[i] = variance = white[i] + max(variance, 0.0)
        inverse = 1 / variance
        for a in range(0, size, 2):
            p, q, r, s = _matrix(transition, i, a)
            u, v = (
                p * with_point[a] + q * with_point[a + 1],
                r * with_point[a] + s * with_point[a + 1],
            )
            gain[i, a], gain[i, a + 1] = u * inverse, v * inverse
            for b in range(0, a + 1, 2):
                w = p * explained[a, b] + q * explained[a + 1, b]
                x = p * explained[a, b + 1] + q * explained[a + 1, b + 1]
                y = r * explained[a, b] + s * explained[a + 1, b]
                z = r * explained[a, b + 1] + s * explained[a + 1, b + 1]
                for c in range(2):
                    e, f, k = (
                        transition[i, 2 * b + 2 * c],
                        transition[i, 2 * b + 2 * c + 1],
                        gain[i, b + c],
                    )
                    explained[a, b + c] = explained[b + c, a] = w * e + x * f + u * k
                    explained[a + 1, b + c] = explained[b + c, a + 1] = y * e + z * f + v * k


@allocation_free
def _whiten(
    transition: Floats,
    loading: Floats,
    gain: Floats,
    innovation_variance: Floats,
    series: Floats,
    whitened: Floats,
    firsts: Floats,
    seconds: Floats,
    innovation: Floats,
    predicted: Floats,
) -> None:
    """Fill n columns of `whitened` from `series` (rows, n). The first four arrays are a `Filter`.

    firsts, seconds : (m / 2, lanes), zeros
        Workspace: each row's predicted state. There are at least as many lanes as rows.
    innovation, predicted : (lanes,), zeros
        Workspace: each row's latest innovation, and its predicted flux at the next point.
    """
    for i in range(len(loading)):
        scale, following = (
            1 / math.sqrt(innovation_variance[i]),
            i + 1 if i + 1 < len(loading) else i,
        )
        for j in range(len(series)):
            new = series[j, i] - predicted[j]
            whitened[j, i], innovation[j], predicted[j] = scale * new, new, 0.0
        for pair in range(len(firsts)):
            a = 2 * pair
            p, q, r, s = _matrix(transition, i, a)
            g, h = gain[i, a], gain[i, a + 1]
            m, n = loading[following, a], loading[following, a + 1]
            for j in range(len(innovation)):
                u, v = firsts[pair, j], seconds[pair, j]
                u, v = p * u + q * v + g * innovation[j], r * u + s * v + h * innovation[j]
                firsts[pair, j], seconds[pair, j] = u, v
                predicted[j] += m * u + n * v


@inner
def _step_back(transition: Floats, i: int, state: Floats) -> None:
    """Multiply `state` (m,) in place by the transpose of point i's transition."""
    for a in range(0, len(state), 2):
        p, q, r, s = _matrix(transition, i, a)
        u, v = state[a], state[a + 1]
        state[a], state[a + 1] = p * u + r * v, q * u + s * v


@allocation_free
def _smooth(
    transition: Floats, loading: Floats, gain: Floats, solved: Floats, adjoint: Floats
) -> None:
    """Turn `solved` (n,) in place from innovations over their variances into C^-1 y.

    adjoint : (m,), zeros
        Workspace: the gradient of the later points' log-likelihood with respect to the state.
    """
    for i in range(len(solved) - 1, -1, -1):
        for a in range(len(adjoint)):
            solved[i] -= gain[i, a] * adjoint[a]
        _step_back(transition, i, adjoint)
        for a in range(len(adjoint)):
            adjoint[a] += solved[i] * loading[i, a]


@allocation_free
def _times_covariance(transition: Floats, loading: Floats, solved: Floats, total: Floats) -> None:
    """Add K `solved` to `total`, both (n,), where K is the covariance that `loading` gives.

    For each pair, one pass adds up the earlier points and a second pass the later ones.
    """
    count, size = loading.shape
    for a in range(0, size, 2):
        u = v = 0.0
        for i in range(count):
            u, v = u + solved[i] * loading[i, a], v + solved[i] * loading[i, a + 1]
            total[i] += loading[i, a] * u + loading[i, a + 1] * v
            p, q, r, s = _matrix(transition, i, a)
            u, v = p * u + q * v, r * u + s * v
        u = v = 0.0
        for i in range(count - 1, -1, -1):
            p, q, r, s = _matrix(transition, i, a)
            u, v = p * u + r * v, q * u + s * v
            total[i] += loading[i, a] * u + loading[i, a + 1] * v
            u, v = u + solved[i] * loading[i, a], v + solved[i] * loading[i, a + 1]


@allocation_free
def _invert(
    transition: Floats,
    loading: Floats,
    gain: Floats,
    innovation_variance: Floats,
    diagonal: Floats,
    link: Floats,
    information: Floats,
    weighted_gain: Floats,
) -> None:
    """Describe C^-1 without forming it. The first four arrays are a `Filter`.

    diagonal : (n,)
        Filled with the diagonal of C^-1.
    link : (n, m)
        Filled with vectors that give the rest. For a series y that ends before point i, element i
        of C^-1 y is minus ``link[i]`` times the state that the filter predicts there from y.
    information : (m, m), zeros
        Workspace: the information matrix that the later points give about the state.
    weighted_gain : (m,)
        Workspace: that matrix times the gain.
    """
    count, size = loading.shape
    for i in range(count - 1, -1, -1):
        diagonal[i] = 1 / innovation_variance[i]
        for a in range(size):
            total = 0.0
            for b in range(size):
                total += information[a, b] * gain[i, b]
            weighted_gain[a] = total
            diagonal[i] += total * gain[i, a]
        _step_back(transition, i, weighted_gain)
        for a in range(0, size, 2):
            p, q, r, s = _matrix(transition, i, a)
            for b in range(size):
                u, v = information[a, b], information[a + 1, b]
                information[a, b], information[a + 1, b] = p * u + r * v, q * u + s * v
        for a in range(size):
            link[i, a] = diagonal[i] * loading[i, a] - weighted_gain[a]
            _step_back(transition, i, information[a])
            for b in range(size):
                information[a, b] += link[i, a] * loading[i, b] - loading[i, a] * weighted_gain[b]


@allocation_free
def _couple(
    transition: Floats,
    loading: Floats,
    gain: Floats,
    links: Floats,
    own_loss: Floats,
    coupling: Floats,
    firsts: Floats,
    seconds: Floats,
    innovation: Floats,
    box_loss: Floats,
) -> None:
    """Fill `coupling` (width, n), by lengthening many boxes at once, each with its own filter.

    transition, loading, gain
        As in `Filter`, but transposed, so that neighbouring boxes read neighbouring numbers.
    links : (m, n)
        Twice the `link` of `_invert`, transposed, in 1 / flux^2.
    own_loss : (n,)
        The weight that each point loses as a box by itself, in 1 / flux^2.
    firsts, seconds : (m / 2, lanes)
        Workspace: the state of each box's filter.
    innovation, box_loss : (lanes,)
        Workspace: each box's latest innovation, and the weight that it has lost so far.
    """
    count = len(own_loss)
    for first in range(0, count, len(innovation)):
        for j in range(len(innovation)):
            box_loss[j] = 0.0
            for pair in range(len(firsts)):
                firsts[pair, j] = seconds[pair, j] = 0.0
        for age in range(len(coupling)):
            boxes = (
                count - first - age if count - first - age < len(innovation) else len(innovation)
            )
            for j in range(boxes):
                box_loss[j] += own_loss[np.uint64(first + age + j)]
                innovation[j] = 1.0
            for pair in range(len(firsts)):
                a = 2 * pair
                for j in range(boxes):
                    i, u, v = np.uint64(first + age + j), firsts[pair, j], seconds[pair, j]
                    box_loss[j] += links[a, i] * u + links[a + 1, i] * v
                    innovation[j] -= loading[a, i] * u + loading[a + 1, i] * v
            for pair in range(len(firsts)):
                a, b = 2 * pair, 4 * pair
                for j in range(boxes):
                    i, u, v = np.uint64(first + age + j), firsts[pair, j], seconds[pair, j]
                    firsts[pair, j] = (
                        transition[b, i] * u + transition[b + 1, i] * v + gain[a, i] * innovation[j]
                    )
                    v = transition[b + 2, i] * u + transition[b + 3, i] * v
                    seconds[pair, j] = v + gain[a + 1, i] * innovation[j]
            for j in range(boxes):
                coupling[age, np.uint64(first + j)] = box_loss[j]
