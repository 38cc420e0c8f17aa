"""The evidence for single dips in correlated noise, by generalised least squares.

For a box b, the signal is ``-b' C^-1 y`` and the weight ``b' C^-1 b``. The star's variability is in
the covariance C, so it is fitted together with each trial transit, and not removed before it.
"""

import numpy as np

from tsardi.core.arrays import Bools
from tsardi.detection.kernel.events import Evidence, running_sum
from tsardi.noise import kalman
from tsardi.noise.model import NoiseModel


def robust_evidence(model: NoiseModel, masked: Bools, cell: float, longest: float) -> Evidence:
    """The evidence for boxes up to `longest` days, from cells of all but the masked points."""
    groups = zip(model.groups, model.rows, strict=True)
    whitened = [group.whitened(masked[rows], cell) for group, rows in groups]
    times = [own.cells.time for own in whitened]
    width = max(
        int((np.searchsorted(time, time + longest) - np.arange(len(time))).max()) for time in times
    )
    signals, weights, couplings = [], [], []
    for group, (cells, noise, _, flux) in zip(model.groups, whitened, strict=True):
        signals.append(-kalman.solve_whitened(noise, flux) / group.unit)
        weights.append(1 / (cells.white * group.unit**2))
        couplings.append(kalman.box_coupling(noise, cells.white, width, group.unit))
    return Evidence(
        time=np.concatenate(times),
        groups=np.cumsum([0, *map(len, times)]),
        signal=running_sum(np.concatenate(signals)),
        weight=running_sum(np.concatenate(weights)),
        coupling=np.hstack(couplings) if len(couplings) > 1 else couplings[0],
        inverse_total=0.0,
    )
