"""Hand a noise model to a fit, such as a transit's.

The patterns are fitted again together with each trial of that fit, so that they cannot absorb it.
"""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, Labels
from tsardi.core.weighted import WeightedFlux
from tsardi.noise import kalman
from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters
from tsardi.noise.model import NoiseModel


class _Group:
    """One group's covariance, with its patterns marginalised. Series come in units of the flux."""

    def __init__(self, cells: Cells, hyperparameters: Hyperparameters, unit: float) -> None:
        self.cells, self.unit, self.noise = cells, unit, hyperparameters.factor(cells)
        self.design = kalman.whiten(self.noise, cells.series[1:])
        normal = self.design @ self.design.T + np.eye(len(self.design))
        self.to_coefficients = (np.linalg.inv(normal) @ self.design).T
        variance = self.noise.innovation_variance * unit**2
        self.noise_in_flux = self.noise._replace(innovation_variance=variance)

    def whiten(self, series: Floats) -> Floats:
        """Each row's whitened residuals, followed by the coefficients of the patterns.

        The coefficients have unit Gaussian priors, so they add to the chi-square as residuals do.
        """
        both = kalman.whiten(self.noise_in_flux, series, spare=len(self.design))
        whitened, coefficients = np.split(both, [series.shape[1]], axis=1)
        coefficients[:] = whitened @ self.to_coefficients
        whitened -= coefficients @ self.design
        return both

    def solve(self, values: Floats) -> Floats:
        """The inverse of the covariance, times `values`."""
        whitened = self.whiten(values[None])[0, : len(values)]
        return kalman.solve_whitened(self.noise_in_flux, whitened)


def weighted_flux(model: NoiseModel, masked: Bools, cell: float) -> WeightedFlux:
    """The points that are not masked, averaged over `cell` days."""
    groups = [
        _Group(cells.averaged(cell), group.hyperparameters, group.unit)
        for group, cells in zip(model.groups, model.cells(masked), strict=True)
    ]
    sizes = [len(group.cells.time) for group in groups]
    cuts = np.cumsum(sizes)[:-1]

    def whiten(series: Floats) -> Floats:
        parts = list(map(_Group.whiten, groups, np.split(series, cuts, axis=1)))
        return np.hstack(parts) if len(parts) > 1 else parts[0]

    def solve(values: Floats) -> Floats:
        return np.concatenate(list(map(_Group.solve, groups, np.split(values, cuts))))

    return WeightedFlux(
        time=np.concatenate([group.cells.time for group in groups]),
        dimming=np.concatenate([-group.unit * group.cells.series[0] for group in groups]),
        weight=np.concatenate([1 / (group.cells.white * group.unit**2) for group in groups]),
        group=np.repeat(np.arange(len(groups)), sizes),
        exposure=np.concatenate(
            [
                model.points.exposure[rows][np.append(True, group.points.boundaries(cell))]
                for rows, group in zip(model.rows, model.groups, strict=True)
            ]
        ),
        filters=tuple(_filter_of(model.points.filter, rows) for rows in model.rows),
        whiten=whiten,
        solve=solve,
    )


def _filter_of(filters: Labels | None, rows: Ints) -> str:
    """A group's filter; "" if it has none, or pools the few points of several."""
    if filters is None or (filters[rows] != filters[rows[0]]).any():
        return ""
    return str(filters[rows[0]])


def with_waves(model: NoiseModel, data: WeightedFlux, masked: Bools, cell: float) -> WeightedFlux:
    """The same cells, with the periodic variations that the model took out put back."""
    waves = [
        cells._replace(series=group.baseline[None] - group.baseline.mean()).averaged(cell).series[0]
        for group, cells in zip(model.groups, model.cells(masked), strict=True)
    ]
    return data.with_dimming(data.dimming - np.concatenate(waves))
