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

_BOXES_AT_ONCE = 96  # so that their numbers stay in the first-level cache
_VECTOR = 8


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


def fill_nightly_decay(decay: Floats, wait: Floats, night: Ints, red_time: float) -> None:
    """The first pair: an offset that lasts one night, and noise that fades exponentially.

    `decay` comes as zeros, with a row for each `wait` between two points.
    """
    decay[:, 0] = night[1:] == night[:-1]
    decay[:, 3] = np.exp(np.maximum(wait * (-1 / red_time), -50))


def fill_oscillator_decay(decay: Floats, wait: Floats, lifetime: float, frequency: float) -> None:
    """A pair with covariance ``exp(-g t) (cos(w t) + g sin(w t) / w)``.

    Here ``g = 1 / lifetime`` and ``w = 2 pi frequency``. At frequency 0 it is Matern-3/2.
    """
    damping, rate = 1 / lifetime, math.tau * frequency
    fade = np.exp(np.maximum(-damping * wait, -50))
    cosine = fade * np.cos(rate * wait) if rate else fade
    sine = fade * (np.sin(rate * wait) / rate if rate else wait)
    decay[:, 0], decay[:, 3] = cosine + damping * sine, cosine - damping * sine
    decay[:, 1] = turn = math.hypot(damping, rate) * sine
    decay[:, 2] = -turn


def factor(decay: Floats, loading: Floats, white: Floats) -> Filter:
    noise = Filter(decay, loading, np.empty(loading.shape), np.empty(len(white)))
    size = loading.shape[1]
    _factor(*noise, white, np.zeros((size, size)), np.empty(size))
    return noise


def whiten(noise: Filter, series: Floats) -> Floats:
    """For each row of `series`, what is new in each point, in sigma: C becomes the identity."""
    white = np.empty(series.shape)
    lanes = len(series) + -len(series) % _VECTOR * (len(series) > 2)
    _whiten(*noise, np.ascontiguousarray(series), white, *_states(noise.gain.shape[1], lanes))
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
    _couple(decay, loading, gain, ties, own, coupling, *_states(size, _BOXES_AT_ONCE))
    return coupling


def _states(size: int, lanes: int) -> tuple[Floats, Floats, Floats, Floats]:
    """For so many filters at once: the first and the second number of each pair, and two rows.

    The compiler vectorises across the filters only if it is given these as separate arrays.
    """
    zeros = np.zeros((size + 2, lanes))
    return zeros[: size // 2], zeros[size // 2 : size], zeros[-2], zeros[-1]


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
    firsts: Floats,
    seconds: Floats,
    news: Floats,
    predicted: Floats,
) -> None:
    for i in range(len(loading)):
        scale, following = 1 / math.sqrt(news_variance[i]), i + 1 if i + 1 < len(loading) else i
        for j in range(len(series)):
            new = series[j, i] - predicted[j]
            white[j, i], news[j], predicted[j] = scale * new, new, 0.0
        for pair in range(len(firsts)):
            a = 2 * pair
            p, q, r, s = _pair_decay(decay, i, a)
            g, h = gain[i, a], gain[i, a + 1]
            m, n = loading[following, a], loading[following, a + 1]
            for j in range(len(news)):
                u, v = firsts[pair, j], seconds[pair, j]
                u, v = p * u + q * v + g * news[j], r * u + s * v + h * news[j]
                firsts[pair, j], seconds[pair, j] = u, v
                predicted[j] += m * u + n * v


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
    firsts: Floats,
    seconds: Floats,
    news: Floats,
    lost: Floats,
) -> None:
    """Lengthen many boxes at once, each with its filter. Here a table has a column a point."""
    count = len(own)
    for first in range(0, count, len(news)):
        for j in range(len(news)):
            lost[j] = 0.0
            for pair in range(len(firsts)):
                firsts[pair, j] = seconds[pair, j] = 0.0
        for age in range(len(coupling)):
            many = count - first - age if count - first - age < len(news) else len(news)
            for j in range(many):
                lost[j] += own[np.uint64(first + age + j)]
                news[j] = 1.0
            for pair in range(len(firsts)):
                a = 2 * pair
                for j in range(many):
                    i, u, v = np.uint64(first + age + j), firsts[pair, j], seconds[pair, j]
                    lost[j] += ties[a, i] * u + ties[a + 1, i] * v
                    news[j] -= loading[a, i] * u + loading[a + 1, i] * v
            for pair in range(len(firsts)):
                a, b = 2 * pair, 4 * pair
                for j in range(many):
                    i, u, v = np.uint64(first + age + j), firsts[pair, j], seconds[pair, j]
                    firsts[pair, j] = decay[b, i] * u + decay[b + 1, i] * v + gain[a, i] * news[j]
                    v = decay[b + 2, i] * u + decay[b + 3, i] * v
                    seconds[pair, j] = v + gain[a + 1, i] * news[j]
            for j in range(many):
                coupling[age, np.uint64(first + j)] = lost[j]
