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
from tsardi.cotrending.methods.normal_equations import ridge_fits
from tsardi.cotrending.robust import (
    night_mean,
    night_sum,
    principal_components,
    rough_scatter,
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
_VECTOR = 8  # numbers that the processor multiplies at once


def ridge_trend(target: Target) -> Floats:
    """Predict the star from its field; zeros if that does not help on nights left out."""
    ensemble = target.ensemble
    common = target.at_points(ensemble.common_mode)
    if np.count_nonzero(np.bincount(target.night, target.fitted)) < MIN_NIGHTS:
        # With so few nights, any fit could take a transit for a trend.
        return common
    time = target.at_points(ensemble.time)
    # Trends multiply the flux. With the largest divided out, the rest are small enough to add.
    flux, patterns = target.without(common), ensemble.derive(_independent_patterns)
    # The patterns and then the flux, in one table: copying it would cost more than the fits.
    table = np.empty((len(patterns) + 1, len(time)), dtype=patterns.dtype)
    patterns.take(target.columns, axis=1, out=table[:-1], mode="clip")
    table[-1] = flux
    first_weight = target.weights_for(flux)
    residual = _first_residual(table, first_weight)
    raw, basis = target.flux, table[:-1]
    weight = target.weights_for(residual)
    if _varies(residual, weight, time, target.fitted):
        # Its own variation would be taken for slow trends, so only the fast part is fitted.
        basis = target.at_points(ensemble.derive(_patterns)[0])
        _centre(basis, first_weight)
        fast = np.vstack((basis, flux, raw))
        fast -= running_mean(fast, first_weight, time, _SMOOTHING / 2)
        table, raw, weight = fast[:-1], fast[-1], target.weights_for(fast[-2])
    _centre(table, weight)
    nights = target.night[-1] + 1
    block = target.night * min(nights, _MAX_BLOCKS) // nights
    edges = np.searchsorted(block, np.arange(block[-1] + 2))
    sums = _BlockSums.of(table, weight, edges)
    penalty, loss = sums.cross_validate()
    gain = night_sum(weight * (raw - raw @ weight / weight.sum()) ** 2, block) - loss
    if not gain.sum() > _SIGNIFICANT * np.sqrt(len(gain)) * rough_scatter(gain):
        return np.zeros(len(time))
    sizes = np.diff(edges)
    fits = sums.from_other_blocks(penalty, night_sum(time, block) / sizes)
    rest = np.einsum("ip,ip->p", fits.astype(basis.dtype).repeat(sizes, axis=1), basis)
    return common + (1 + common) * rest


def _patterns(ensemble: Ensemble) -> Floats:
    """Three tables of the field's main patterns: frame by frame, hour by hour and night by night.

    Averaging over time lowers the templates' own noise, and so brings out slow trends that are too
    weak to be seen in single frames.
    """
    weight, scaled = ensemble.weight, ensemble.scaled
    common = ensemble.common_mode / np.median(ensemble.noise)
    patterns = np.vstack((scaled, _FREE * common))
    scales = (
        patterns,
        running_mean(patterns, weight, ensemble.time, _SMOOTHING),
        night_mean(patterns, weight, ensemble.night),
    )
    return np.array([principal_components(scale, weight, _COMPONENTS) for scale in scales])


def _independent_patterns(ensemble: Ensemble) -> Floats:
    """All the patterns, rotated so that none resembles another, in single precision.

    A rotation does not change a ridge fit. It keeps the weak patterns from being lost in the
    rounding of the strong ones, so that single precision is enough, and that is twice as fast.
    """
    patterns, weight = np.concatenate(ensemble.derive(_patterns)), ensemble.weight
    _centre(patterns, weight)
    rotated = principal_components(patterns, weight, len(patterns)).astype(np.float32)
    # Rows of zeros change no fit. With them and the flux, the table fills whole vectors.
    return np.pad(rotated, ((0, -(len(rotated) + 1) % _VECTOR), (0, 0)))


def _centre(table: Floats, weight: Floats) -> None:
    table -= (table @ (weight / weight.sum()).astype(table.dtype))[:, None]


def _first_residual(table: Floats, weight: Floats) -> Floats:
    """Centre the table and fit its last row roughly. What is left shows outliers and variation."""
    _centre(table, weight)
    weighted = table * np.sqrt(weight).astype(table.dtype)
    fit = ridge_fits((weighted @ weighted.T)[..., None], _FIRST_PENALTY)[:, 0]
    return (-fit.astype(table.dtype) @ table).astype(np.float64)


def _varies(residual: Floats, weight: Floats, time: Floats, fitted: Bools) -> bool:
    """Whether the star changes more over hours than from point to point."""
    if np.mean(np.diff(time) > _SMOOTHING / 4) > 0.5:
        return False  # It has no fast part to go by.
    slow = running_mean(residual, weight, time, EVENT_WIDTH)[fitted]
    fast = np.diff(residual[fitted]) / np.sqrt(2)
    return rough_scatter(slow) > _VARIABLE * rough_scatter(fast)


@dataclass(frozen=True, eq=False)
class _BlockSums:
    """The normal equations of each block of nights, from which any subset's fit follows."""

    sums: Floats  # for each block, the products of the table's rows; the flux is last

    @classmethod
    def of(cls, table: Floats, weight: Floats, edges: Ints) -> Self:
        """From a table whose last row is to be fitted with the others."""
        sums = np.empty((len(edges) - 1, len(table), len(table)), dtype=table.dtype)
        weighted = (table * weight.astype(table.dtype)).T
        for block, (start, end) in zip(sums, pairwise(edges.tolist()), strict=True):
            np.matmul(table[:, start:end], weighted[start:end], out=block)
        return cls(sums)

    def cross_validate(self) -> tuple[float, Floats]:
        """The penalty that best predicts blocks left out, and each block's loss under it."""
        fold = np.arange(len(self.sums)) % _FOLDS
        is_left_out = fold == np.arange(_FOLDS)[:, None]
        fitted = self._combined(~is_left_out).repeat(len(_PENALTIES), axis=-1)
        fits = ridge_fits(fitted, np.tile(_PENALTIES, _FOLDS))
        fits = fits.reshape(-1, _FOLDS, len(_PENALTIES)).swapaxes(0, 1)
        # With -1 for the flux, a fit's squared residual is a quadratic form of the sums.
        left_out = self._combined(is_left_out).T.astype(np.float64, order="C")
        best = int(np.argmin((left_out @ fits * fits).sum(axis=(0, 1))))
        fit = fits[fold, :, best, None].astype(self.sums.dtype)
        return float(_PENALTIES[best]), (fit.mT @ self.sums @ fit).ravel()

    def from_other_blocks(self, penalty: float, time: Floats) -> Floats:
        """The coefficients for each block, from all the others; patterns by blocks."""
        say = 1 + _NEARBY_BOOST * np.exp(-np.abs(time[:, None] - time) / _NEARBY_DAYS)
        np.fill_diagonal(say, 0)
        say *= (say.sum(axis=1) / (say**2).sum(axis=1))[:, None]
        return ridge_fits(self._combined(say), penalty)[:-1]

    def _combined(self, shares: Floats | Bools) -> Floats:
        """The blocks' sums, added up with each row of `shares`; the last axis is for those rows."""
        blocks, *square = self.sums.shape
        combined = self.sums.reshape(blocks, -1).T @ shares.T.astype(self.sums.dtype)
        return combined.reshape(*square, -1)
