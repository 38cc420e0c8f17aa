"""How well some sizes of noise explain a flux."""

import math

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.compiled import allocation_free
from tsardi.noise import kalman
from tsardi.noise.cells import Cells, Sizes

_DEGREES_OF_FREEDOM = 8  # tails this heavy keep transits and bad nights from setting the sizes
_TAIL_SCALE = _DEGREES_OF_FREEDOM - 1.5
_LARGE = 1e100


def misfit(cells: Cells, flux: Floats, sizes: Sizes, decay: Floats) -> float:
    """Twice the negative log-likelihood, with Student's t for each point's surprise."""
    if not sizes.rotation:
        amplitudes = float(sizes.offset), float(sizes.red), float(sizes.slow)
        return _spotless_misfit(decay, cells.roughness, cells.white, flux, *amplitudes)
    noise = sizes.factor(cells, decay)
    square = kalman.whiten(noise, flux[None])[0] ** 2
    tails = (_DEGREES_OF_FREEDOM + 1) * np.log(1 + square / _TAIL_SCALE)
    return float(np.sum(np.log(noise.news_variance) + tails))


@allocation_free
def _spotless_misfit(
    decay: Floats,
    roughness: Floats,
    white: Floats,
    flux: Floats,
    offset: float,
    red: float,
    slow: float,
) -> float:
    """The filter of `kalman`, written out so that its state stays in registers: every star pays
    for some fifty of these.

    The state is the offset a, the red noise b, and the slow process c with its rate d. Two letters
    name the part of their covariance that the points so far explain.
    """
    a = b = c = d = aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = total = 0.0
    variances = tails = 1.0  # products, as a logarithm for each point would take half the time
    for i in range(len(flux)):
        in_a, in_b = offset * roughness[i], red * roughness[i]
        with_a = in_a - aa * in_a - ab * in_b - ac * slow
        with_b = in_b - ab * in_a - bb * in_b - bc * slow
        with_c = slow - ac * in_a - bc * in_b - cc * slow
        with_d = -ad * in_a - bd * in_b - cd * slow
        variance = with_a * in_a + with_b * in_b + with_c * slow
        variance = white[i] + (variance if variance > 0 else 0.0)
        inverse, news = 1 / variance, flux[i] - in_a * a - in_b * b - slow * c
        variances, tails = variances * variance, tails * (1 + news * news * inverse / _TAIL_SCALE)
        if variances > _LARGE or variances < 1 / _LARGE or tails > _LARGE:
            total += math.log(variances) + (_DEGREES_OF_FREEDOM + 1) * math.log(tails)
            variances = tails = 1.0

        m, n, p, q, r, s = (
            decay[i, 0],
            decay[i, 3],
            decay[i, 4],
            decay[i, 5],
            decay[i, 6],
            decay[i, 7],
        )
        to_a, to_b = m * with_a, n * with_b
        to_c, to_d = p * with_c + q * with_d, r * with_c + s * with_d
        step = news * inverse
        a, b = m * a + to_a * step, n * b + to_b * step
        c, d = p * c + q * d + to_c * step, r * c + s * d + to_d * step
        aa = m * m * aa + to_a * to_a * inverse
        ab = m * n * ab + to_a * to_b * inverse
        bb = n * n * bb + to_b * to_b * inverse
        ac, ad = m * (p * ac + q * ad), m * (r * ac + s * ad)
        bc, bd = n * (p * bc + q * bd), n * (r * bc + s * bd)
        ac, ad = ac + to_a * to_c * inverse, ad + to_a * to_d * inverse
        bc, bd = bc + to_b * to_c * inverse, bd + to_b * to_d * inverse
        w, x, y, z = p * cc + q * cd, p * cd + q * dd, r * cc + s * cd, r * cd + s * dd
        cc = w * p + x * q + to_c * to_c * inverse
        cd = w * r + x * s + to_c * to_d * inverse
        dd = y * r + z * s + to_d * to_d * inverse
    return total + math.log(variances) + (_DEGREES_OF_FREEDOM + 1) * math.log(tails)
