"""Fit a periodic shape in red noise, with each group at its own level and amplitude."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, median
from tsardi.variability.red_noise import RedNoise
from tsardi.variability.series import Series

# From parameters to the flux at each cell, and a row of derivatives for each parameter.
Shape = Callable[[Floats], tuple[Floats, Floats]]

_AMPLITUDE_SPREAD = 0.3  # between filters: a Cepheid's differs by half from V to I
_SETTLED = 0.3  # in chi-square
_HALVINGS = 4


class Fit(NamedTuple):
    """A fitted shape.

    Attributes
    ----------
    values, errors
        The shape's parameters.
    curve, scale
        The shape at each cell for the mean group, and the factor of the cell's own group.
    residuals, misfit
        What is left of the flux, and its chi-square with that of the priors.
    """

    values: Floats
    errors: Floats
    curve: Floats
    scale: Floats
    residuals: Floats
    misfit: float


def fit_shape(
    series: Series,
    noise: RedNoise,
    shape: Shape,
    start: Floats,
    prior: tuple[Floats, Floats],
    steps: int,
) -> Fit:
    """Gauss-Newton steps from `start`. The Gaussian `prior` is its means and its widths."""
    member = _members(series)
    # After the shape's parameters come each group's level, and then its excess amplitude.
    contrast = member - 1 / len(member) if len(member) > 1 else member[:0]
    size, scales = len(start), len(start) + len(member)
    zeros = np.zeros(len(member) + len(contrast))
    mean = np.concatenate((prior[0], zeros))
    width = np.concatenate((prior[1], zeros + _AMPLITUDE_SPREAD))
    width[size:scales] = 1
    precision = width**-2.0

    def at(values: Floats) -> tuple[Fit, Floats]:
        curve, slopes = shape(values[:size])
        scale = 1 + np.dot(values[scales:], contrast)
        left = series.flux - np.dot(values[size:scales], member) - scale * curve
        misfit = left @ noise.solve(left) + (values - mean) ** 2 @ precision
        return Fit(values, width, curve, scale, left, float(misfit)), slopes

    fit, slopes = at(np.concatenate((start, zeros)))
    design = np.empty((len(mean), len(series.time)))
    design[size:scales] = member
    for _ in range(steps):
        np.multiply(slopes, fit.scale, out=design[:size])
        np.multiply(contrast, fit.curve, out=design[scales:])
        solved = noise.solve(design)
        covariance = _inverse(solved @ design.T, precision)
        step = covariance @ (solved @ fit.residuals - (fit.values - mean) * precision)
        before = fit.misfit
        for halving in range(_HALVINGS):
            tried, tried_slopes = at(fit.values + step / 2**halving)
            if tried.misfit < before:
                fit, slopes = tried, tried_slopes
                break
        if before - fit.misfit < _SETTLED:
            break
    errors = np.sqrt(np.abs(covariance.diagonal()))
    return fit._replace(values=fit.values[:size], errors=errors[:size])


def _inverse(normal: Floats, precision: Floats) -> Floats:
    """The covariance of the parameters, whose sizes may differ by many powers of ten."""
    diagonal = normal.diagonal() + precision
    units = np.multiply.outer(diagonal, diagonal) ** -0.5
    scaled = normal * units
    scaled.flat[:: len(scaled) + 1] = 1 + 1e-12
    return np.asarray(np.linalg.inv(scaled) * units)


def levelled(series: Series, noise: RedNoise, terms: Floats | None = None) -> Series:
    """The cells less each group's level, and less any other `terms`, of about the noise's size."""
    design = _members(series)
    prior = np.ones(len(design))
    if terms is not None:
        design = np.vstack((design, terms))
        prior = np.append(prior, np.full(len(terms), 1 / (median(noise.white) + noise.size**2)))
    solved = noise.solve(design)
    amounts = np.linalg.solve(solved @ design.T + np.diag(prior), solved @ series.flux)
    return series._replace(flux=series.flux - amounts @ design)


def _members(series: Series) -> Floats:
    """A row for each group, which is 1 in its cells."""
    return np.asarray(series.group == np.arange(series.group.max() + 1)[:, None], dtype=np.float64)
