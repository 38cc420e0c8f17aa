"""A curve's whole noise: white point by point, and correlated group by group."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.lightcurve import Points
from tsardi.noise.cells import NO_WEIGHT, Cells, fit_trend
from tsardi.noise.group_noise import GroupNoise, fit_group
from tsardi.noise.groups import split_groups
from tsardi.noise.predictors import Predictors
from tsardi.noise.waves import Wave

# Smaller or more fleeting spots help the model, but are no evidence of a period.
_CLEAR_SPOTS, _CLEAR_TURNS = 0.5, 3.0  # white sigma; rotations
_FAINTEST_TREND = 0.1  # dividing by less would only blow up noise


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of some points, given what may predict their flux.

    Attributes
    ----------
    rows, groups
        The points of each group, and its noise.
    """

    points: Points
    predictors: Predictors
    rows: list[Ints]
    groups: list[GroupNoise]

    @classmethod
    def fit(cls, points: Points, predictors: Predictors, ignored: Bools | None = None) -> Self:
        unfitted = cls(points, predictors, split_groups(points), [])
        return unfitted.refitted(
            np.zeros(len(points.time), dtype=np.bool_) if ignored is None else ignored
        )

    def refitted(self, ignored: Bools) -> Self:
        """The model again, now that some points are known to hold a signal and not noise."""
        groups = []
        for number, rows in enumerate(self.rows):
            start = self.groups[number].sizes if self.groups else None
            own = ignored[rows] & (not ignored[rows].all())
            groups.append(fit_group(self.points.take(rows), self.predictors.take(rows), own, start))
        return replace(self, groups=groups)

    def without_modes(self) -> Self | None:
        """The model as it was before pulsation modes were taken out; None if it has none."""
        if not any(group.before_modes for group in self.groups):
            return None
        return replace(self, groups=[group.before_modes or group for group in self.groups])

    def cells(self, masked: Bools) -> list[Cells]:
        """Each group's points, with no weight on the wild and the masked ones."""
        return [
            group.points.without(group.wild | masked[rows])
            for rows, group in zip(self.rows, self.groups, strict=True)
        ]

    def _joined(self, parts: list[Floats]) -> Floats:
        whole = np.empty(len(self.points.time), dtype=parts[0].dtype)
        whole[np.concatenate(self.rows)] = np.concatenate(parts)
        return whole

    @property
    def variance(self) -> Floats:
        """Each point's white variance."""
        return self._joined([group.points.white * group.unit**2 for group in self.groups])

    @property
    def wild(self) -> Bools:
        """True for spikes, flares and ramps."""
        return self._joined([group.wild for group in self.groups])  # type: ignore

    @property
    def weight(self) -> Floats:
        return 1 / np.where(self.wild, NO_WEIGHT * self.variance, self.variance)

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
            sizes = group.sizes
            size = math.sqrt(2) * math.hypot(sizes.spots, sizes.overtone)
            if size > _CLEAR_SPOTS and sizes.spot_life * sizes.rotation > _CLEAR_TURNS:
                waves.append(Wave(sizes.rotation, group.unit * size))
        return sorted(waves, key=lambda wave: -wave.amplitude)

    def trend(self, masked: Bools) -> Floats:
        """The flux that patterns, offsets and variability predict from the unmasked points."""
        trends = []
        for group, cells in zip(self.groups, self.cells(masked), strict=True):
            amounts, correlated = fit_trend(cells, group.sizes)
            trends.append(group.baseline + group.unit * (amounts @ cells.series[1:] + correlated))
        return np.maximum(self._joined(trends), _FAINTEST_TREND)
