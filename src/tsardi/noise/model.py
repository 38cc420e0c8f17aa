"""A curve's whole noise: white point by point, and correlated group by group."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.lightcurve import Points
from tsardi.noise.cells import NO_WEIGHT, Cells
from tsardi.noise.covariance import fit_trend
from tsardi.noise.group_noise import GroupData, GroupNoise, fit_group
from tsardi.noise.groups import split_groups
from tsardi.noise.modes import CALM_CELL
from tsardi.noise.predictors import Predictors
from tsardi.noise.waves import Wave

# Weaker or shorter-lived spots still help the model, but are no evidence of a rotation period.
_CLEAR_SPOT_AMPLITUDE = 0.5  # white sigma
_CLEAR_SPOT_LIFE = 3.0  # rotations
_FAINTEST_TREND = 0.1  # of the usual flux: dividing by less would only magnify the noise


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of some points, given what may predict their flux.

    Attributes
    ----------
    rows, data, groups
        For each group: the indices of its points, those points prepared for fitting, and its noise.
    ignored
        True for the points that the fit left out.
    """

    points: Points
    predictors: Predictors
    rows: list[Ints]
    data: list[GroupData]
    groups: list[GroupNoise]
    ignored: Bools

    @classmethod
    def fit(cls, points: Points, predictors: Predictors, ignored: Bools | None = None) -> Self:
        """Fit the noise of all but the `ignored` points, such as those of a known transit."""
        if ignored is None:
            ignored = np.zeros(len(points.time), dtype=np.bool_)
        groups = split_groups(points)
        data = [GroupData(points.take(rows), predictors.take(rows)) for rows in groups]
        return cls(points, predictors, groups, data, [], ignored).refitted(ignored)

    def refitted(self, ignored: Bools) -> Self:
        """The model fitted again, now that the `ignored` points are known to hold a signal."""
        groups = []
        for number, (rows, data) in enumerate(zip(self.rows, self.data, strict=True)):
            start = self.groups[number].hyperparameters if self.groups else None
            # A group that lies wholly in transit has no other points to be fitted to.
            own = ignored[rows] & (not ignored[rows].all())
            groups.append(fit_group(data, own, start))
        return replace(self, groups=groups, ignored=ignored)

    def without_modes(self) -> Self | None:
        """The model as it was before pulsation modes were taken out; None if it has none."""
        if not any(group.before_modes for group in self.groups):
            return None
        return replace(self, groups=[group.before_modes or group for group in self.groups])

    def cells(self, masked: Bools) -> list[Cells]:
        """Each group's points, with no weight on the outliers and the masked ones."""
        return [
            group.without(masked[rows]) for rows, group in zip(self.rows, self.groups, strict=True)
        ]

    def _joined(self, parts: list[Floats]) -> Floats:
        """One value for each point, from an array for each group."""
        whole = np.empty(len(self.points.time), dtype=parts[0].dtype)
        whole[np.concatenate(self.rows)] = np.concatenate(parts)
        return whole

    @property
    def variance(self) -> Floats:
        """Each point's white variance."""
        return self._joined([group.points.white * group.unit**2 for group in self.groups])

    @property
    def outliers(self) -> Bools:
        """True for spikes, flares and ramps."""
        return self._joined([group.outliers for group in self.groups])  # type: ignore

    @property
    def weight(self) -> Floats:
        """Each point's inverse variance; next to 0 for the outliers."""
        return 1 / np.where(self.outliers, NO_WEIGHT * self.variance, self.variance)

    @property
    def is_red(self) -> bool:
        """Whether most of the points lie in groups with strong correlated noise."""
        groups = zip(self.groups, self.rows, strict=True)
        red = sum(len(rows) for group, rows in groups if group.hyperparameters.is_strong)
        return 2 * red > len(self.points.time)

    @property
    def regressors(self) -> tuple[str, ...]:
        """The columns that any group uses."""
        return tuple(
            n for n in self.predictors.columns if any(n in g.regressors for g in self.groups)
        )

    @property
    def waves(self) -> list[Wave]:
        """The periodic variations that were found, spots included, largest first."""
        waves = [wave for group in self.groups for wave in group.waves]
        for group in self.groups:
            fitted = group.hyperparameters
            amplitude = math.sqrt(2) * math.hypot(fitted.spots, fitted.overtone)
            rotations = fitted.spot_lifetime * fitted.rotation_frequency
            if amplitude > _CLEAR_SPOT_AMPLITUDE and rotations > _CLEAR_SPOT_LIFE:
                amplitude *= group.unit
                waves.append(Wave(fitted.rotation_frequency, amplitude, fitted.spot_lifetime))
        return sorted(waves, key=lambda wave: -wave.amplitude)

    def trend(self, masked: Bools, *, fixed_patterns: bool = False) -> Floats:
        """The flux that patterns, offsets and variability predict from the unmasked points.

        With `fixed_patterns` those keep the sizes that the noise fit gave them, which is quicker.
        """
        trends = []
        for group, rows, cells in zip(self.groups, self.rows, self.cells(masked), strict=True):
            fixed = np.zeros(len(rows))
            if fixed_patterns:
                sizes = group.whitened(self.ignored[rows], CALM_CELL).coefficients
                fixed = sizes @ cells.series[1:]
                cells = cells._replace(series=cells.series[:1] - fixed)
            coefficients, correlated = fit_trend(cells, group.hyperparameters)
            variation = fixed + coefficients @ cells.series[1:] + correlated
            trends.append(group.baseline + group.unit * variation)
        return np.maximum(self._joined(trends), _FAINTEST_TREND)
