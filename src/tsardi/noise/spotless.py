"""The Kalman filter of a star without spots, written out so that its state stays in registers.

Every star pays for some fifty passes of it. `kalman` has the same recursion for any state.
"""

import math

from tsardi.core.arrays import Floats
from tsardi.core.compiled import allocation_free

_LARGE = 1e100


@allocation_free
def run_filter(
    decay: Floats,
    roughness: Floats,
    white: Floats,
    flux: Floats,
    offset: float,
    red: float,
    slow: float,
    tail_scale: float,
    gain: Floats,
    news_variance: Floats,
) -> tuple[float, float]:
    """Fill the last two; return the sums of ``log(variance)`` and ``log(1 + z^2 / tail_scale)``.

    Here z is a flux's news in sigma. The state is the offset a, the red noise b, and the slow
    process c with its rate d. Two letters name the part of their covariance that is explained.
    """
    a = b = c = d = aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = 0.0
    log_variances = log_tails = 0.0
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
        variances, tails = variances * variance, tails * (1 + news * news * inverse / tail_scale)
        if variances > _LARGE or variances < 1 / _LARGE or tails > _LARGE:
            log_variances += math.log(variances)
            log_tails += math.log(tails)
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
        gain[i, 0], gain[i, 1] = to_a * inverse, to_b * inverse
        gain[i, 2], gain[i, 3] = to_c * inverse, to_d * inverse
        news_variance[i], step = variance, news * inverse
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
    return log_variances + math.log(variances), log_tails + math.log(tails)
