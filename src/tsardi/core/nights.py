"""Cut a time series into nights, or night-sized segments where there are no nights."""

from dataclasses import dataclass

import numpy as np

from tsardi.core.arrays import Floats, Ints, Labels, number_labels
from tsardi.core.errors import SettingError


@dataclass(frozen=True, kw_only=True)
class NightRule:
    """How a series is cut into nights.

    Parameters
    ----------
    gap
        A pause longer than this, in days, starts a new night.
    max_length
        A run longer than this, in days, is no night (spacecraft, a network of sites).
    segment
        Such a run is cut into equal segments of at most this many days.
    """

    gap: float = 0.25
    max_length: float = 0.75
    segment: float = 0.5

    def __post_init__(self) -> None:
        for name in ("gap", "max_length", "segment"):
            if not getattr(self, name) > 0:
                raise SettingError(f"a night's {name} must be above 0 d, not {getattr(self, name)}")


def label_nights(time: Floats, rule: NightRule, sites: Labels | None = None) -> Ints:
    """Number the nights of sorted times in order of their start; no night spans two sites."""
    if sites is None:
        return _label_one_site(time, rule)
    labels = np.empty(len(time), dtype=np.int64)
    used = 0
    for site in np.unique(sites):
        here = sites == site
        labels[here] = used + _label_one_site(time[here], rule)
        used = labels[here].max() + 1
    return number_labels(labels)


def _label_one_site(time: Floats, rule: NightRule) -> Ints:
    if len(time) == 0:
        return np.empty(0, dtype=np.int64)
    starts = np.concatenate(([True], time[1:] - time[:-1] > rule.gap, [True]))
    edges = np.flatnonzero(starts)
    lengths = time[edges[1:] - 1] - time[edges[:-1]]
    for run in np.flatnonzero(lengths > rule.max_length):
        first, stop, pieces = edges[run], edges[run + 1], np.ceil(lengths[run] / rule.segment)
        share = (time[first:stop] - time[first]) / lengths[run]
        piece = np.minimum(np.floor(share * pieces), pieces - 1)
        starts[first + 1 : stop] = piece[1:] != piece[:-1]
    sizes = np.diff(np.flatnonzero(starts))
    return np.arange(len(sizes), dtype=np.int64).repeat(sizes)


def too_sparse(nights: Ints) -> bool:
    """True when most points lie in nights of one or two, which have no useful mean or scatter."""
    sizes = np.bincount(nights)
    return bool(2 * sizes[sizes <= 2].sum() >= sizes.sum())
