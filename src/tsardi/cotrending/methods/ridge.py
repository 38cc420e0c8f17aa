"""Ridge regression on the field, in which each night is predicted by a fit to the other nights.

A night has no say in its own correction, so its transit cannot be fitted away, and what the
correction gains is gained on data that the fit has not seen.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.cotrending.ensemble import EVENT_WIDTH, MIN_NIGHTS, Ensemble
from tsardi.cotrending.robust import (
    centre_and_scatter,
    night_mean,
    night_sum,
    principal_components,
    running_mean,
)
from tsardi.cotrending.target import Target

_COMPONENTS = 10  # for each time scale
_SMOOTHING = 1 / 24  # days
_FREE = 30.0  # the common mode is scaled up by this much, and so hardly penalised
_PENALTIES = 10.0 ** np.arange(1.5, 6.6, 0.5)
_FIRST_PENALTY = 300.0
_FOLDS = 6
_MAX_BLOCKS = 64  # of consecutive nights; more would cost time and predict no better
# Trends change with the moon, the focus and the season, so nearby nights count for more.
_NEARBY_BOOST = 10.0  # times the say of a distant night
_NEARBY_DAYS = 5.0  # over which that fades
_VARIABLE = 1.0  # scatter over hours, as a share of that from point to point
_SIGNIFICANT = 1.5  # sigma


def ridge_trend(target: Target) -> Floats:
    """Predict the star from its field; zeros if that does not help on nights left out."""
    ensemble = target.ensemble
    common = target.at_points(ensemble.common_mode)
    if np.count_nonzero(np.bincount(target.night, target.fitted)) < MIN_NIGHTS:
        # With so few nights, any fit could take a transit for a trend.
        return common
    scales, time = ensemble.derive(_basis), target.at_points(ensemble.time)
    # Trends multiply the flux. With the largest divided out, the rest are small enough to add.
    flux = target.without(common)
    # The patterns and then the flux, in one table: copying it would cost more than the fits.
    table = np.empty((scales.shape[0] * scales.shape[1] + 1, len(time)))
    scales.reshape(len(table) - 1, -1).take(target.columns, axis=1, out=table[:-1], mode="clip")
    table[-1] = flux
    residual = _first_residual(table, target.weights_for(flux))
    weight, raw, basis = target.weights_for(residual), target.flux, table[:-1]
    if _varies(residual, weight, time, target.fitted):
        # Its own variation would be taken for slow trends, so only the fast part is fitted.
        basis = basis[: scales.shape[1]]
        fast = np.vstack((basis, flux, raw))
        fast -= running_mean(fast, target.weights_for(flux), time, _SMOOTHING / 2)
        table, raw, weight = fast[:-1], fast[-1], target.weights_for(fast[-2])
    _centre(table, weight)
    nights = target.night[-1] + 1
    block = target.night * min(nights, _MAX_BLOCKS) // nights
    edges = np.searchsorted(block, np.arange(block[-1] + 2))
    sums = _BlockSums.of(table, weight, edges)
    penalty, loss = sums.cross_validate()
    gain = night_sum(weight * (raw - raw @ weight / weight.sum()) ** 2, block) - loss
    if not gain.sum() > _SIGNIFICANT * np.sqrt(len(gain)) * centre_and_scatter(gain)[1]:
        return np.zeros(len(time))
    fits = sums.from_other_blocks(penalty, night_sum(time, block) / np.diff(edges))
    rest = [fit @ basis[:, a:b] for fit, (a, b) in zip(fits, pairwise(edges.tolist()), strict=True)]
    return common + (1 + common) * np.concatenate(rest)


def _basis(ensemble: Ensemble) -> Floats:
    """Three tables of the field's main patterns: frame by frame, hour by hour and night by night.

    Averaging over time lowers the templates' own noise, and so brings out slow trends that are too
    weak to be seen in single frames.
    """
    weight, scaled = ensemble.frame_noise**-2, ensemble.scaled
    common = ensemble.common_mode / np.median(ensemble.noise)
    patterns = np.vstack((scaled, _FREE * common))
    scales = (
        patterns,
        running_mean(patterns, weight, ensemble.time, _SMOOTHING),
        night_mean(patterns, weight, ensemble.night),
    )
    return np.array([principal_components(scale, weight, _COMPONENTS) for scale in scales])


def _centre(table: Floats, weight: Floats) -> None:
    table -= (table @ weight / weight.sum())[:, None]


def _first_residual(table: Floats, weight: Floats) -> Floats:
    """Centre the table and fit its last row roughly. What is left shows outliers and variation."""
    _centre(table, weight)
    weighted = table * np.sqrt(weight)
    sums = weighted @ weighted.T
    fit = _solve(sums[:-1, :-1] + _FIRST_PENALTY * np.eye(len(sums) - 1), sums[:-1, -1])
    return table[-1] - fit @ table[:-1]


def _varies(residual: Floats, weight: Floats, time: Floats, fitted: Bools) -> bool:
    """Whether the star changes more over hours than from point to point."""
    if np.mean(np.diff(time) > _SMOOTHING / 4) > 0.5:
        return False  # It has no fast part to go by.
    slow = running_mean(residual, weight, time, EVENT_WIDTH)[fitted]
    fast = np.diff(residual[fitted]) / np.sqrt(2)
    return centre_and_scatter(slow)[1] > _VARIABLE * centre_and_scatter(fast)[1]


@dataclass(frozen=True, eq=False)
class _BlockSums:
    """The normal equations of each block of nights, from which any subset's fit follows."""

    sums: Floats  # for each block, the products of the table's rows; the flux is last

    @classmethod
    def of(cls, table: Floats, weight: Floats, edges: Ints) -> Self:
        """From a table whose last row is to be fitted with the others."""
        sums, weighted = np.empty((len(edges) - 1, len(table), len(table))), (table * weight).T
        for block, (start, end) in zip(sums, pairwise(edges.tolist()), strict=True):
            np.matmul(table[:, start:end], weighted[start:end], out=block)
        return cls(sums)

    def cross_validate(self) -> tuple[float, Floats]:
        """The penalty that best predicts blocks left out, and each block's loss under it."""
        fold = np.arange(len(self.sums)) % _FOLDS
        left_out = self._combined((fold == np.arange(_FOLDS)[:, None]).astype(np.float64))
        fitted = left_out.sum(axis=0) - left_out
        values, vectors = np.linalg.eigh(fitted[:, :-1, :-1])
        along = vectors.mT @ fitted[:, :-1, -1:]
        # With -1 for the flux, a fit's squared residual is a quadratic form of the sums.
        fits = np.full((*fitted.shape[:2], len(_PENALTIES)), -1.0)
        fits[:, :-1] = vectors @ (along / (np.abs(values)[..., None] + _PENALTIES))
        best = int(np.argmin((left_out @ fits * fits).sum(axis=(0, 1))))
        fit = fits[fold, :, best, None]
        return float(_PENALTIES[best]), (fit.mT @ self.sums @ fit).ravel()

    def from_other_blocks(self, penalty: float, time: Floats) -> Floats:
        """For each block, the coefficients from all the others."""
        say = 1 + _NEARBY_BOOST * np.exp(-np.abs(time[:, None] - time) / _NEARBY_DAYS)
        np.fill_diagonal(say, 0)
        say *= (say.sum(axis=1) / (say**2).sum(axis=1))[:, None]
        others = self._combined(say)
        diagonal = np.arange(others.shape[1])
        others[:, diagonal, diagonal] += penalty
        return _solve(others[:, :-1, :-1], others[:, :-1, -1])

    def _combined(self, shares: Floats) -> Floats:
        return (shares @ self.sums.reshape(len(self.sums), -1)).reshape(-1, *self.sums.shape[1:])


def _solve(gram: Floats, product: Floats) -> Floats:
    return np.linalg.solve(gram, product[..., None])[..., 0].astype(np.float64)
