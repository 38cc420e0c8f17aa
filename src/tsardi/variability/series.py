"""A light curve as this stage sees it: averaged into short cells, with times from its middle."""

from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, coarse_scatter, median, run_starts
from tsardi.core.lightcurve import Points

CELL = 0.005  # days: a tenth of the shortest periods that are common
_CLOSE = 0.03  # days: most stars hardly change between cells this near
_FEWEST_PAIRS = 30  # to measure a group's noise from neighbouring cells
_FEWEST_POINTS = 10  # smaller groups are pooled: a level of their own would take the signal
_MOST_GROUPS = 12  # with a level and amplitude in each fit; smaller ones share the last
_ERROR_FLOOR = 0.25  # of the median variance: no stated error is trusted to be far below the rest
_FULL_NIGHT = 3  # times the usual number of cells: a longer vigil adds little to a period
_SPARSE_NIGHT = 3  # cells in the usual night of an all-sky survey, at most
_DAYTIME = 0.2  # days: from the ground, a pause at least this long ends most nights


class Series(NamedTuple):
    """Cells in time order.

    Attributes
    ----------
    time, origin
        Days from `origin`, which is the mean time in the curve's own system.
    flux, variance
        The flux less its group's median, and its white variance.
    group, night
        Numbers from 0.
    """

    time: Floats
    flux: Floats
    variance: Floats
    group: Ints
    night: Ints
    origin: float

    @classmethod
    def of(cls, points: Points) -> Self:
        origin = float(points.time.mean())
        time, columns = points.time - origin, []
        if points.group.min() == points.group.max():
            time, flux, variance, night = _cells(time, points.flux, points.error, points.night)
            return cls(time, flux, variance, np.zeros_like(night), night, origin)
        sizes = np.bincount(points.group)
        labels = np.where(sizes[points.group] < _FEWEST_POINTS, len(sizes), points.group)
        sizes = np.bincount(labels)
        for place, label in enumerate(np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]):
            rows = np.flatnonzero(labels == label)
            error = None if points.error is None else points.error[rows]
            cells = _cells(time[rows], points.flux[rows], error, points.night[rows])
            columns.append((*cells, np.full(len(cells[0]), min(place, _MOST_GROUPS - 1))))
        time, flux, variance, night, groups = map(np.concatenate, zip(*columns, strict=True))
        order = np.argsort(time, kind="stable")
        return cls(time[order], flux[order], variance[order], groups[order], night[order], origin)

    def take(self, rows: slice | Bools) -> Self:
        return type(self)(*(values[rows] for values in self[:-1]), self.origin)  # type: ignore

    def averaged(self, width: float) -> Self:
        """Longer cells, in which all groups are taken for one."""
        time, flux, variance, is_first = _averaged(self.time, self.flux, 1 / self.variance, width)
        night = self.night[is_first]
        return type(self)(time, flux, variance, np.zeros_like(night), night, self.origin)

    @property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def night_share(self) -> Floats:
        """A weight for each cell, with which one very long night counts as a few usual ones."""
        sizes = np.bincount(self.night)
        usual = median(sizes[sizes > 0].astype(np.float64))
        return np.minimum(1.0, _FULL_NIGHT * usual / sizes[self.night])

    @property
    def is_from_ground(self) -> bool:
        pauses = np.count_nonzero(np.diff(self.time) > _DAYTIME)
        return bool(4 * pauses > np.count_nonzero(np.bincount(self.night)))


def is_sparse(time: Floats, night: Ints) -> bool:
    """Whether the usual night holds only a visit or a few, as in all-sky surveys."""
    visits = np.bincount(night[run_starts(np.floor(time / CELL))])
    return median(visits[visits > 0].astype(np.float64)) <= _SPARSE_NIGHT


def _cells(
    time: Floats, flux: Floats, error: Floats | None, night: Ints
) -> tuple[Floats, Floats, Floats, Ints]:
    """One group's times, fluxes, variances and nights."""
    variance = np.full(len(time), coarse_scatter(flux) ** 2 or 1.0) if error is None else error**2
    weight = 1 / (variance + _ERROR_FLOOR * median(variance))
    time, flux, variance, is_first = _averaged(time, flux, weight, CELL)
    close = np.diff(time) < _CLOSE
    if np.count_nonzero(close) >= _FEWEST_PAIRS:
        steps = np.diff(flux) / np.sqrt(variance[1:] + variance[:-1])
        variance *= coarse_scatter(steps[close]) ** 2 or 1.0
    return time, flux - median(flux), variance, night[is_first]


def _averaged(
    time: Floats, flux: Floats, weight: Floats, width: float
) -> tuple[Floats, Floats, Floats, Bools]:
    """The cells' times, fluxes and variances, and which points are the first of their cell."""
    is_first = run_starts(np.floor(time / width))
    if is_first.all():
        return time, flux, 1 / weight, is_first
    cell = np.cumsum(is_first) - 1
    total = np.bincount(cell, weight)
    time, flux = (np.bincount(cell, weight * values) / total for values in (time, flux))
    return time, flux, 1 / total, is_first
