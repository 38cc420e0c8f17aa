"""The noise that a period is judged against: white, plus a drift that forgets its past.

The drift has the covariance ``size**2 exp(-|t - t'| / memory)``. Its inverse is tridiagonal, so
the cost grows only as the number of cells. The search's noise model cannot serve here, since it
takes the star's variation for noise.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from tsardi.core.arrays import Floats, coarse_scatter, median
from tsardi.core.compiled import allocation_free
from tsardi.variability.series import Series

_MEMORIES = (0.03, 0.15, 0.7, 3.5, 17.0, 85.0, 400.0)  # days
_LEAST_WAIT = 1e-4  # days: two cameras may share a time
_SIZE_STEP = 0.6  # in the logarithm of the drift's size
_SIZE_LIMITS = (-3.0, 7.0)  # of that logarithm, in white sigma
_OUTLIER_SIGMA = 3.0
_FEWEST_CELLS = 15  # to measure a group's scatter
_LEAST_VARIANCE = 1e-14  # keeps noiseless input finite


class RedNoise(NamedTuple):
    """A factored covariance.

    Attributes
    ----------
    white
        Each cell's white variance, which is raised for outliers.
    size, memory
        The drift's standard deviation, and its correlation time in days.
    diagonal, beside
        LAPACK's factors of the drift's inverse covariance plus the white weights.
    log_likelihood
        Of the values that it was fitted to.
    """

    white: Floats
    size: float
    memory: float
    diagonal: Floats
    beside: Floats
    log_likelihood: float

    @classmethod
    def guess(cls, series: Series) -> Self:
        """A quick noise of the flux, with a memory of about a night and no care for outliers."""
        wait = np.maximum(np.diff(series.time), _LEAST_WAIT)
        return cls._best_size(wait, series.variance, series.flux, 0.0, _MEMORIES[2])

    @classmethod
    def fit(cls, series: Series, values: Floats, start: Self | None = None) -> Self:
        """The likeliest noise of `values`, which are the flux or what a model leaves of it."""
        wait = np.maximum(np.diff(series.time), _LEAST_WAIT)
        start = start or cls.guess(series._replace(flux=values))
        white = _reweighted(series, start.white * start.solve(values))
        ratio = math.log(start.size / math.sqrt(median(start.white)))
        return cls._best(wait, white, values, ratio, _MEMORIES.index(start.memory))

    def gain_by_refit(self, series: Series, values: Floats) -> float:
        """How much the log-likelihood of other values rises if the drift is fitted to them."""
        wait = np.maximum(np.diff(series.time), _LEAST_WAIT)
        ratio = math.log(self.size / math.sqrt(median(self.white)))
        best = self._best(wait, self.white, values, ratio, _MEMORIES.index(self.memory))
        misfit = float(values @ self.solve(values))
        return best.log_likelihood - (self.log_likelihood + (len(values) - misfit) / 2)

    def solve(self, rows: Floats) -> Floats:
        """The inverse covariance times one series, or times each row of several."""
        weight = 1 / self.white
        drift = np.multiply(rows, weight, order="C")
        if rows.ndim == 1:  # A quiet star needs no more, and so never has the kernel compiled.
            drift = lapack.dpttrs(self.diagonal, self.beside, drift, overwrite_b=True)[0]
        else:
            _solve_together(self.diagonal, self.beside, drift)
        solved: Floats = np.subtract(rows, drift, out=drift)
        solved *= weight
        return solved

    @classmethod
    def _best(cls, wait: Floats, white: Floats, values: Floats, ratio: float, place: int) -> Self:
        """Climb to the best memory, and for each to the best size."""
        best = cls._best_size(wait, white, values, ratio, _MEMORIES[place])
        for direction in (1, -1):
            at = place + direction
            while 0 <= at < len(_MEMORIES):
                ratio = math.log(best.size / math.sqrt(median(best.white)))
                tried = cls._best_size(wait, white, values, ratio, _MEMORIES[at])
                if tried.log_likelihood <= best.log_likelihood + 1:
                    break
                best, at = tried, at + direction
            if best.memory != _MEMORIES[place]:
                break
        return best

    @classmethod
    def _best_size(
        cls, wait: Floats, white: Floats, values: Floats, ratio: float, memory: float
    ) -> Self:
        """`ratio` is a guess at the logarithm of the drift's size over the white noise's."""
        kept = np.exp(-wait / memory)
        gain = 1 / (1 - kept**2)
        diagonal = np.ones(len(white))
        diagonal[1:] = gain
        diagonal[:-1] += gain - 1
        beside, weight = -kept * gain, 1 / white
        weighted, unit, count = weight * values, median(white), len(white)
        fixed = np.log(white[1:] / gain).sum() + np.log(white[0])

        def at(ratio: float) -> tuple[float, float, Floats, Floats]:
            """The log-likelihood, the best scale of all variances, and the factors."""
            variance = unit * math.exp(2 * ratio)
            factors = lapack.dpttrf(diagonal / variance + weight, beside / variance)[:2]
            misfit = weighted @ (values - lapack.dpttrs(*factors, weighted)[0])
            scale = max(misfit / count, _LEAST_VARIANCE / unit)
            spread = fixed + np.log(factors[0]).sum() + count * math.log(variance * scale)
            return -(spread + count) / 2, scale, factors[0], factors[1]

        ratio = min(max(ratio, _SIZE_LIMITS[0]), _SIZE_LIMITS[1])
        low, middle, high = (at(ratio + step * _SIZE_STEP)[0] for step in (-1, 0, 1))
        while max(low, high) > middle and _SIZE_LIMITS[0] <= ratio <= _SIZE_LIMITS[1]:
            if high > low:
                ratio += _SIZE_STEP
                low, middle, high = middle, high, at(ratio + _SIZE_STEP)[0]
            else:
                ratio -= _SIZE_STEP
                low, middle, high = at(ratio - _SIZE_STEP)[0], low, middle
        if middle > max(low, high):
            ratio += _SIZE_STEP * (high - low) / (2 * (2 * middle - low - high))
        likelihood, scale, first, second = at(ratio)
        size = math.sqrt(unit * scale) * math.exp(ratio)
        return cls(white * scale, size, memory, first / scale, second, float(likelihood))


@allocation_free
def _solve_together(diagonal: Floats, beside: Floats, rows: Floats) -> None:
    """LAPACK's ``dpttrs``, in place, for `rows` of the shape (series, cells).

    Each cell must wait for its neighbour. LAPACK takes the series in turn. Here they advance
    together, so that the processor has other work while it waits.
    """
    last = len(beside)
    for cell in range(last):
        pull = beside[cell]
        for row in range(len(rows)):
            rows[row, cell + 1] -= pull * rows[row, cell]
    for row in range(len(rows)):
        rows[row, last] /= diagonal[last]
    for back in range(last):
        cell = last - 1 - back
        scale, pull = 1 / diagonal[cell], beside[cell]
        for row in range(len(rows)):
            rows[row, cell] = scale * rows[row, cell] - pull * rows[row, cell + 1]


def _reweighted(series: Series, rest: Floats) -> Floats:
    """White variances that fit each group's scatter in `rest`, and make room for its outliers."""
    deviation = rest / np.sqrt(series.variance)
    scatter = np.full(len(rest), coarse_scatter(deviation) or 1.0)
    if series.group.any():
        for group in np.flatnonzero(np.bincount(series.group) >= _FEWEST_CELLS):
            own = series.group == group
            scatter[own] = coarse_scatter(deviation[own]) or scatter[own]
    return series.variance * np.maximum(scatter, np.abs(deviation) / _OUTLIER_SIGMA) ** 2
