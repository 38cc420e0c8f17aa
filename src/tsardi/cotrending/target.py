"""The star being corrected, as every method sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.cotrending.ensemble import Ensemble
from tsardi.cotrending.robust import rough_median, rough_scatter, trend_factor

_REWEIGHTINGS = 3
_FULL_WEIGHT = 2.0  # sigma


@dataclass(frozen=True, eq=False)
class Target:
    """One group's measurements of the star, in time order.

    Attributes
    ----------
    ensemble
        The templates, of which none is related to the star.
    columns
        Each point's frame in the ensemble.
    flux
        Relative flux less 1.
    error
        Each point's error bar; all alike where there are none.
    weight
        The weight of each point's frame; 0 for a point that is left out of the fit.
    night
        Each point's night, numbered from 0.
    """

    ensemble: Ensemble
    columns: Ints
    flux: Floats
    error: Floats
    weight: Floats
    night: Ints

    @cached_property
    def fitted(self) -> Bools:
        """True for the points that the fit may use."""
        return self.weight > 0

    def at_points(self, table: Floats) -> Floats:
        """Values on the ensemble's frames, cut to the star's points."""
        return table.take(self.columns, axis=-1)

    def without(self, trend: Floats) -> Floats:
        """The flux, divided by a trend, less 1."""
        return (1 + self.flux) / trend_factor(trend) - 1

    def weights_for(self, residual: Floats) -> Floats:
        """The weights, lowered so that the further out a point lies, the less it pulls."""
        score = (residual - rough_median(residual[self.fitted])) * np.sqrt(self.weight)
        scatter = rough_scatter(score[self.fitted])
        return self.weight / np.maximum((score / (scatter * _FULL_WEIGHT)) ** 2, 1)

    def fit_robustly(self, fit: Callable[[Floats], Floats]) -> Floats:
        """Repeat a weighted fit, which returns a trend, until outliers have no say in it."""
        trend = self.at_points(self.ensemble.common_mode)
        for _ in range(_REWEIGHTINGS):
            trend = fit(self.weights_for(self.without(trend)))
        return trend

    def regress(self, basis: Floats) -> Floats:
        """The robust least-squares fit of a constant and of curves on the ensemble's frames."""
        design = np.vstack((np.ones(len(self.flux)), self.at_points(basis)))

        def fit(weight: Floats) -> Floats:
            weighted = design * weight
            return np.linalg.lstsq(weighted @ design.T, weighted @ self.flux)[0] @ design

        return self.fit_robustly(fit)
