"""Plain box least squares (Kovacs et al. 2002): white noise about one constant level."""

import numpy as np

from tsardi.core.arrays import Floats, robust_scatter
from tsardi.detection.kernel.events import Evidence, running_sum


def floored_weights(flux: Floats, error: Floats | None) -> Floats:
    """Weights from error bars no smaller than the curve's robust scatter.

    Archives give their smallest errors to points that are no better than the rest, and without a
    floor those few would decide the search.
    """
    floor = robust_scatter(flux) or float(np.std(flux))
    return 1 / (np.full(len(flux), floor) if error is None else np.maximum(error, floor)) ** 2


def bls_evidence(time: Floats, flux: Floats, weight: Floats) -> Evidence:
    total = float(weight.sum())
    dimming = (flux * weight).sum() / total - flux
    return Evidence(
        time=time,
        groups=np.array([0, len(time)]),
        signal=running_sum(weight * dimming),
        weight=running_sum(weight),
        coupling=np.empty((0, len(time))),
        inverse_total=1 / total,
    )
