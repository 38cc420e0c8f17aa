"""Choose, by evidence, the columns of the file that predict the flux."""

from collections.abc import Mapping

import numpy as np

from tsardi.core.arrays import Floats, coarse_scatter, median, robust_scatter
from tsardi.noise import kalman
from tsardi.noise.cells import Cells, Sizes

# The chi-square that a column and its square must gain: chance does so once in 20,000 times.
_LEAST_GAIN = 20.0
_WILDEST = 5.0  # scatters from the column's median
_CLIP = 4.0


def regressor_terms(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each column that varies, it and its square, of about unit size. A gap is the median."""
    terms = {}
    for name, values in columns.items():
        known = values[np.isfinite(values)]
        if 2 * len(known) > len(values) and (size := coarse_scatter(known)) > 0:
            scaled = np.clip(np.nan_to_num((values - median(known)) / size), -_WILDEST, _WILDEST)
            terms[name] = np.array([scaled, (scaled**2 - 1) / 2])
    return terms


def choose_regressors(cells: Cells, sizes: Sizes, count: int) -> list[int]:
    """Of `count` regressors, whose terms are the cells' last rows, those that earn their place."""
    white = kalman.whiten(sizes.factor(cells), cells.series)
    fixed = len(white) - 2 * count
    design = white[1:fixed]
    white -= np.linalg.solve(design @ design.T + np.eye(len(design)), design @ white.T).T @ design
    flux, terms = white[0], white[fixed:].reshape(count, 2, -1)
    chosen: list[int] = []
    while len(chosen) < count:
        scatter = max(robust_scatter(flux), 1)
        pulls = terms @ np.clip(flux / scatter, -_CLIP, _CLIP)
        inverses = np.linalg.inv(terms @ terms.transpose(0, 2, 1) + 1e-3 * np.eye(2))
        gains = np.einsum("ka,kab,kb->k", pulls, inverses, pulls)
        gains[chosen] = 0
        if gains[best := int(np.argmax(gains))] < _LEAST_GAIN:
            break
        chosen.append(best)
        projector = inverses[best] @ terms[best]
        flux = flux - terms[best] @ flux @ projector
        terms = terms - terms @ terms[best].T @ projector
    return sorted(chosen)
