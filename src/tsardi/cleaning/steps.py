"""The four DBSCAN steps of the published algorithm (Mislis, Pyrzas & Alsubai 2018)."""

import math

import numpy as np

from tsardi.cleaning.dbscan import is_noise, is_noise_in_runs, is_noise_sorted
from tsardi.cleaning.nightly import night_statistics
from tsardi.cleaning.result import Reason, Reasons
from tsardi.cleaning.settings import Factors, PaperSettings
from tsardi.core.arrays import Bools, Floats, Ints, Labels, median, order_within


class Steps:
    """The four steps on one time-ordered curve, for any pair of factors.

    Steps 2 and 3 drop whole nights and step 4 looks at one night at a time, so all the work on
    points depends on ``mf_i`` alone. It is kept until ``mf_i`` changes.
    """

    def __init__(self, flux: Floats, night: Ints, settings: PaperSettings) -> None:
        self._flux = flux
        self._night = night
        self._settings = settings
        self._by_flux = np.argsort(flux)
        self._by_night = np.argsort(night, kind="stable")
        self._typical_step = typical_step(flux)
        self._mf_i: float | None = None

    def kept_fraction(self, factors: Factors) -> float:
        """The share of the points that the steps keep."""
        odd_mean, odd_scatter = self._judge(factors)
        return int(self._kept_per_night[~(odd_mean | odd_scatter)].sum()) / len(self._flux)

    def reasons(self, factors: Factors) -> Reasons:
        """The step that rejects each point."""
        odd_mean, odd_scatter = self._judge(factors)
        size = self._nights.size
        reasons = np.full(len(self._flux), Reason.OUTLIER, dtype=np.uint8)
        reasons[self._left] = Reason.KEPT
        reasons[self._left[self._outlier_in_night]] = Reason.OUTLIER_IN_NIGHT
        reasons[self._left[odd_scatter.repeat(size)]] = Reason.NIGHT_SCATTER
        reasons[self._left[odd_mean.repeat(size)]] = Reason.NIGHT_MEAN
        return reasons

    def _judge(self, factors: Factors) -> tuple[Bools, Bools]:
        """Run the steps, and return the nights that steps 2 and 3 reject."""
        if factors.mf_i != self._mf_i:
            self._judge_points(factors.mf_i)
        nights, settings = self._nights, self._settings
        odd_mean = step(nights.mean, factors.mf_n, settings.night_mean_divisor)
        odd_scatter = np.zeros_like(odd_mean)
        left = ~odd_mean
        odd_scatter[left] = step(nights.std[left], factors.mf_n, settings.night_scatter_divisor)
        return odd_mean, odd_scatter

    def _judge_points(self, mf_i: float) -> None:
        """Run step 1, and step 4 on every night that is left."""
        outlier = np.zeros(len(self._flux), dtype=np.bool_)
        if self._typical_step > 0:
            outlier[self._by_flux] = is_noise_sorted(
                self._flux[self._by_flux],
                mf_i * self._typical_step,
                math.ceil(len(self._flux) / self._settings.point_divisor),
            )
        self._left = self._by_night[~outlier[self._by_night]]
        flux = self._flux[self._left]
        self._nights = night_statistics(flux, self._night[self._left])
        self._outlier_in_night, self._kept_per_night = _step_by_night(
            flux, self._nights.size, mf_i, self._settings.in_night_divisor
        )
        self._mf_i = mf_i


def typical_step(values: Floats) -> float:
    """The median distance between consecutive values; 0 where there is none."""
    return median(np.abs(values[1:] - values[:-1])) if len(values) > 1 else 0.0


def step(values: Floats, factor: float, divisor: float) -> Bools:
    """One step: True for the time-ordered values that it rejects."""
    eps = factor * typical_step(values)
    if eps == 0:
        return np.zeros(len(values), dtype=np.bool_)
    return is_noise(values, eps, math.ceil(len(values) / divisor))


def _step_by_night(flux: Floats, sizes: Ints, factor: float, divisor: float) -> tuple[Bools, Ints]:
    """`step` on every night at once, and the number of points that it keeps of each."""
    night = np.arange(len(sizes), dtype=np.min_scalar_type(len(sizes))).repeat(sizes)
    eps = factor * _typical_steps(flux, night, sizes)
    min_points = np.where(eps == 0, 0, np.ceil(sizes / divisor)).astype(np.int64)
    order = order_within(night, flux)
    rejected = np.empty(len(flux), dtype=np.bool_)
    rejected[order] = is_noise_in_runs(flux[order], sizes, eps, min_points)
    return rejected, sizes - np.bincount(night[rejected], minlength=len(sizes))


def _typical_steps(flux: Floats, night: Labels, sizes: Ints) -> Floats:
    """`typical_step` of every night."""
    starts = np.cumsum(sizes) - sizes
    distances = np.abs(np.diff(flux, prepend=0.0))
    distances[starts] = 0  # a night's first point has no distance, and sorts first
    distances = distances[order_within(night, distances)]
    return (distances[starts + sizes // 2] + distances[starts + (sizes + 1) // 2 * (sizes > 1)]) / 2
