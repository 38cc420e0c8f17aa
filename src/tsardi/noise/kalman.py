"""Exact linear algebra with a correlated-noise covariance C, in time linear in the points.

The noise is white noise plus a hidden state whose numbers each have variance 1. They come in pairs:
first the night's offset and red noise, then a damped oscillator and its rate of change for each
slow process. The recursions are the Kalman filter and the disturbance smoother.
"""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free, inner

_BOXES_AT_ONCE = 128  # so that their numbers stay in the first-level cache


class Filter(NamedTuple):
    """A factored covariance, with a row per point.

    Attributes
    ----------
    decay
        How each pair of the state passes to the next point, as a flat 2 x 2 matrix.
    loading
        How much of each number of the state is in the point.
    gain, news_variance
        The Kalman gain, and the variance of the point given those before it.
    """

    decay: Floats
    loading: Floats
    gain: Floats
    news_variance: Floats


def nightly_decay(time: Floats, night: Ints, red_time: float) -> Floats:
    """The first pair: an offset that lasts one night, and noise that fades exponentially."""
    decay = np.zeros((len(time), 4))
    decay[:-1, 0] = night[1:] == night[:-1]
    decay[:-1, 3] = np.exp(-np.minimum(np.diff(time) / red_time, 50))
    return decay


def oscillator_decay(time: Floats, lifetime: float, frequency: float) -> Floats:
    """A pair with covariance ``exp(-g t) (cos(w t) + g sin(w t) / w)``.

    Here ``g = 1 / lifetime`` and ``w = 2 pi frequency``. At frequency 0 it is Matern-3/2.
    """
    wait, damping, rate = np.diff(time), 1 / lifetime, math.tau * frequency
    fade = np.exp(-np.minimum(damping * wait, 50))
    cosine = fade * np.cos(rate * wait) if rate else fade
    sine = fade * (np.sin(rate * wait) / rate if rate else wait)
    decay = np.zeros((len(time), 4))
    decay[:-1, 0], decay[:-1, 3] = cosine + damping * sine, cosine - damping * sine
    decay[:-1, 1] = math.hypot(damping, rate) * sine
    decay[:-1, 2] = -decay[:-1, 1]
    return decay


def factor(decay: Floats, loading: Floats, white: Floats) -> Filter:
    noise = Filter(decay, loading, np.empty(loading.shape), np.empty(len(white)))
    size = loading.shape[1]
    _factor(*noise, white, np.zeros((size, size)), np.empty(size))
    return noise


def whiten(noise: Filter, series: Floats) -> Floats:
    """For each row of `series`, what is new in each point, in sigma: C becomes the identity."""
    white, scratch = np.empty(series.shape), np.zeros((noise.gain.shape[1] + 2, len(series)))
    _whiten(*noise, np.ascontiguousarray(series), white, scratch)
    return white


def solve_whitened(noise: Filter, white: Floats) -> Floats:
    """C^-1 x, from the whitened x."""
    solved = white / np.sqrt(noise.news_variance)
    _smooth(*noise[:3], solved, np.zeros(noise.gain.shape[1]))
    return solved


def likeliest(noise: Filter, solved: Floats, parts: Floats) -> Floats:
    """The likeliest sum of some of the processes, from C^-1 x; `parts` is 1 for their numbers."""
    total = np.zeros(len(solved))
    _times_covariance(noise.decay, noise.loading * parts, solved, total)
    return total


def box_coupling(noise: Filter, white: Floats, width: int, unit: float = 1.0) -> Floats:
    """``[k, i]`` is sum(1 / white) less b' C^-1 b, for the box b of the points i to i + k.

    The noise is in this `unit`, and the result is not.
    """
    count, size = noise.gain.shape
    # C^-1 has this diagonal, and `link` ties each point to the filter's state before it.
    diagonal, link = np.empty(count), np.empty((count, size))
    _invert(*noise, diagonal, link, np.zeros((size, size)), np.empty(size))
    own, ties = (1 / white - diagonal) / unit**2, link * (2 / unit**2)
    decay, loading, gain, ties = (np.ascontiguousarray(table.T) for table in (*noise[:3], ties))
    coupling = np.zeros((width, count))
    _couple(decay, loading, gain, ties, own, coupling, np.empty((size + 2, _BOXES_AT_ONCE)))
    return coupling


@inner
def _pair_decay(decay: Floats, i: int, a: int) -> tuple[float, float, float, float]:
    """By rows, the matrix that takes the state's numbers a and a + 1 on from point i."""
    return decay[i, 2 * a], decay[i, 2 * a + 1], decay[i, 2 * a + 2], decay[i, 2 * a + 3]


@allocation_free
def _factor(
    decay: Floats,
    loading: Floats,
    gain: Floats,
    news_variance: Floats,
    white: Floats,
    known: Floats,
    shared: Floats,
) -> None:
    """`known` is the part of the state's covariance that the points so far explain."""
    count, size = loading.shape
    for i in range(count):
        variance = 0.0
        for a in range(size):
            total = loading[i, a]
            for b in range(size):
                total -= known[a, b] * loading[i, b]
            shared[a] = total
            variance += total * loading[i, a]
        news_variance[i] = variance = white[i] + max(variance, 0.0)
        inverse = 1 / variance
        for a in range(0, size, 2):
            p, q, r, s = _pair_decay(decay, i, a)
            u, v = p * shared[a] + q * shared[a + 1], r * shared[a] + s * shared[a + 1]
            gain[i, a], gain[i, a + 1] = u * inverse, v * inverse
            for b in range(0, a + 1, 2):
                w = p * known[a, b] + q * known[a + 1, b]
                x = p * known[a, b + 1] + q * known[a + 1, b + 1]
                y = r * known[a, b] + s * known[a + 1, b]
                z = r * known[a, b + 1] + s * known[a + 1, b + 1]
                for c in range(2):
                    e, f, k = decay[i, 2 * b + 2 * c], decay[i, 2 * b + 2 * c + 1], gain[i, b + c]
                    known[a, b + c] = known[b + c, a] = w * e + x * f + u * k
                    known[a + 1, b + c] = known[b + c, a + 1] = y * e + z * f + v * k


@allocation_free
def _whiten(
    decay: Floats,
    loading: Floats,
    gain: Floats,
    news_variance: Floats,
    series: Floats,
    white: Floats,
    state: Floats,
) -> None:
    """Each series has a column of `state`, so that the compiler vectorises across them."""
    count, size = loading.shape
    predicted, news = size, size + 1
    for i in range(count):
        scale, following = 1 / math.sqrt(news_variance[i]), i + 1 if i + 1 < count else i
        for j in range(len(series)):
            new = series[j, i] - state[predicted, j]
            white[j, i], state[news, j], state[predicted, j] = scale * new, new, 0.0
        for a in range(0, size, 2):
            p, q, r, s = _pair_decay(decay, i, a)
            g, h, m, n = (
                gain[i, a],
                gain[i, a + 1],
                loading[following, a],
                loading[following, a + 1],
            )
            for j in range(len(series)):
                u, v, new = state[a, j], state[a + 1, j], state[news, j]
                u, v = p * u + q * v + g * new, r * u + s * v + h * new
                state[a, j], state[a + 1, j] = u, v
                state[predicted, j] += m * u + n * v


@inner
def _backward(decay: Floats, i: int, state: Floats) -> None:
    for a in range(0, len(state), 2):
        p, q, r, s = _pair_decay(decay, i, a)
        u, v = state[a], state[a + 1]
        state[a], state[a + 1] = p * u + r * v, q * u + s * v


@allocation_free
def _smooth(decay: Floats, loading: Floats, gain: Floats, solved: Floats, later: Floats) -> None:
    for i in range(len(solved) - 1, -1, -1):
        for a in range(len(later)):
            solved[i] -= gain[i, a] * later[a]
        _backward(decay, i, later)
        for a in range(len(later)):
            later[a] += solved[i] * loading[i, a]


@allocation_free
def _times_covariance(decay: Floats, loading: Floats, solved: Floats, total: Floats) -> None:
    """Multiply by the covariance that these loadings give: the earlier points, then the later."""
    count, size = loading.shape
    for a in range(0, size, 2):
        u = v = 0.0
        for i in range(count):
            u, v = u + solved[i] * loading[i, a], v + solved[i] * loading[i, a + 1]
            total[i] += loading[i, a] * u + loading[i, a + 1] * v
            p, q, r, s = _pair_decay(decay, i, a)
            u, v = p * u + q * v, r * u + s * v
        u = v = 0.0
        for i in range(count - 1, -1, -1):
            p, q, r, s = _pair_decay(decay, i, a)
            u, v = p * u + r * v, q * u + s * v
            total[i] += loading[i, a] * u + loading[i, a + 1] * v
            u, v = u + solved[i] * loading[i, a], v + solved[i] * loading[i, a + 1]


@allocation_free
def _invert(
    decay: Floats,
    loading: Floats,
    gain: Floats,
    news_variance: Floats,
    diagonal: Floats,
    link: Floats,
    future: Floats,
    pull: Floats,
) -> None:
    """`future` is what the later points tell of the state."""
    count, size = loading.shape
    for i in range(count - 1, -1, -1):
        diagonal[i] = 1 / news_variance[i]
        for a in range(size):
            total = 0.0
            for b in range(size):
                total += future[a, b] * gain[i, b]
            pull[a] = total
            diagonal[i] += total * gain[i, a]
        _backward(decay, i, pull)
        for a in range(0, size, 2):
            p, q, r, s = _pair_decay(decay, i, a)
            for b in range(size):
                u, v = future[a, b], future[a + 1, b]
                future[a, b], future[a + 1, b] = p * u + r * v, q * u + s * v
        for a in range(size):
            link[i, a] = diagonal[i] * loading[i, a] - pull[a]
            _backward(decay, i, future[a])
            for b in range(size):
                future[a, b] += link[i, a] * loading[i, b] - loading[i, a] * pull[b]


@allocation_free
def _couple(
    decay: Floats,
    loading: Floats,
    gain: Floats,
    ties: Floats,
    own: Floats,
    coupling: Floats,
    boxes: Floats,
) -> None:
    """Lengthen many boxes at once, each with the filter's state in a column of `boxes`.

    Here a table has a column for each point.
    """
    size, count = loading.shape
    lost, news = size, size + 1
    for first in range(0, count, _BOXES_AT_ONCE):
        for a in range(size + 1):
            for j in range(_BOXES_AT_ONCE):
                boxes[a, j] = 0.0
        for age in range(len(coupling)):
            left = count - first - age
            many = left if left < _BOXES_AT_ONCE else _BOXES_AT_ONCE
            for j in range(many):
                boxes[lost, j] += own[np.uint64(first + age + j)]
                boxes[news, j] = 1.0
            for a in range(0, size, 2):
                for j in range(many):
                    i, u, v = np.uint64(first + age + j), boxes[a, j], boxes[a + 1, j]
                    boxes[lost, j] += ties[a, i] * u + ties[a + 1, i] * v
                    boxes[news, j] -= loading[a, i] * u + loading[a + 1, i] * v
            for a in range(0, size, 2):
                for j in range(many):
                    i, u, v = np.uint64(first + age + j), boxes[a, j], boxes[a + 1, j]
                    new, row = boxes[news, j], 2 * a
                    boxes[a, j] = decay[row, i] * u + decay[row + 1, i] * v + gain[a, i] * new
                    v = decay[row + 2, i] * u + decay[row + 3, i] * v
                    boxes[a + 1, j] = v + gain[a + 1, i] * new
            for j in range(many):
                coupling[age, np.uint64(first + j)] = boxes[lost, j]
