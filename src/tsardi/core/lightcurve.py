"""The light curve that every layer passes around."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, Labels, median, number_labels
from tsardi.core.errors import InputError
from tsardi.core.nights import NightRule, label_nights

_NUMBER_FIELDS = ("time", "flux", "flux_err", "frame_weights", "exposures")
_LABEL_FIELDS = ("groups", "sites", "nights", "frames", "positions", "filters", "parts")
_ROW_FIELDS = (*_NUMBER_FIELDS, *_LABEL_FIELDS)
# Evenly spaced points are averages over their step, unless it is longer than this many days.
LONGEST_EXPOSURE = 0.025


@dataclass(frozen=True, eq=False, repr=False)
class LightCurve:
    """One star's measurements: one entry per row of its source, in the source's order.

    Attributes
    ----------
    time
        Days, in the source's time system.
    flux
        Relative flux, near 1. NaN marks a row that cannot be used.
    flux_err
        Its error, positive and finite on every usable row, or None.
    name
        The star's name.
    groups
        Each row's camera, filter or station, where there are several.
    sites
        Each row's observatory, where there are several. No night spans two.
    nights
        The user's own night labels.
    frames
        Each row's exposure, under an id that other stars share.
    frame_weights
        The quality of each row's exposure as the field sees it: 1 is typical, near 0 is bad.
    positions
        The star's place on the detector in each row, in pixels, as the complex x + iy.
    exposures
        The days over which each row is an average, where they differ. One exposure for all rows
        is ``meta["exposure"]``.
    filters
        The name of each row's filter.
    parts
        In a star that was joined from several files, the name of each row's part.
        ``meta["parts"]`` describes them.
    columns
        Other columns of the source, by name.
    meta
        What the source says of the star, and how it was read.
    """

    time: Floats
    flux: Floats
    flux_err: Floats | None = None
    _: KW_ONLY
    name: str = ""
    groups: Labels | None = None
    sites: Labels | None = None
    nights: Labels | None = None
    frames: Labels | None = None
    frame_weights: Floats | None = None
    positions: Labels | None = None
    exposures: Floats | None = None
    filters: Labels | None = None
    parts: Labels | None = None
    columns: dict[str, Labels] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in _ROW_FIELDS:
            values = getattr(self, name)
            if values is None and name not in ("time", "flux"):
                continue
            values = _as_floats(values, name) if name in _NUMBER_FIELDS else np.asarray(values)
            object.__setattr__(self, name, values)
            if values.ndim != 1:
                raise InputError(f"`{name}` must be one-dimensional, not of shape {values.shape}")
            if len(values) != len(self.time):
                raise InputError(f"`{name}` has {len(values)} entries, `time` has {len(self.time)}")

    @property
    def valid(self) -> Bools:
        """True for the rows that have a finite time and flux."""
        return np.isfinite(self.time) & np.isfinite(self.flux)

    def row_exposures(self) -> Floats:
        """The days over which each row is an average; 0 for a snapshot, or if it is not known."""
        if self.exposures is not None:
            return np.nan_to_num(self.exposures)
        return np.full(len(self), _one_exposure(np.sort(self.time[self.valid]), self.meta))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Bools | Ints | slice) -> Self:
        chosen: dict[str, Any] = {
            name: getattr(self, name)[rows]
            for name in _ROW_FIELDS
            if getattr(self, name) is not None
        }
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, **chosen, columns=columns, meta=dict(self.meta))

    def __repr__(self) -> str:
        time = self.time[self.valid]
        span = np.ptp(time) if len(time) else 0.0
        return f"<LightCurve {self.name!r}: {len(time)} of {len(self)} rows valid, {span:.1f} d>"


def _as_floats(values: Any, name: str) -> Floats:
    """Native float64 with NaN where masked; such an array is passed through, not copied."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    unit = str(getattr(values, "unit", None) or "")
    if hasattr(values, "jd1") or "mag" in unit or (name == "time" and unit not in ("", "d")):
        raise InputError(
            f"a LightCurve holds plain days and fluxes; pass this `{name}` straight to "
            "tsardi.clean, search or run, which convert it"
        )
    try:
        stored = np.asarray(getattr(values, "unmasked", values))
        if stored.dtype.kind in "mMc":
            raise TypeError
        floats = stored.astype(np.float64)
    except (ValueError, TypeError) as error:
        raise InputError(f"`{name}` is not an array of real numbers") from error
    if name == "time" and stored.dtype.kind == "f" and stored.itemsize < 8 and np.any(floats > 2e6):
        raise InputError("`time` holds Julian dates in single precision (float32), in steps of 6 h")
    mask = getattr(values, "mask", False)
    return floats if callable(mask) else np.where(mask, np.nan, floats)


class Points(NamedTuple):
    """A curve's valid rows in time order, as the plain arrays that the algorithms take."""

    rows: Ints
    time: Floats
    flux: Floats
    error: Floats | None
    night: Ints
    group: Ints
    frame_weight: Floats | None
    exposure: Floats
    position: Labels | None = None
    filter: Labels | None = None

    def take(self, chosen: Bools | Ints) -> "Points":
        """Some of the points. Their nights and groups keep their numbers."""
        places = chosen.nonzero()[0] if chosen.dtype == np.bool_ else chosen
        return Points._make([None if values is None else values[places] for values in self])


def valid_points(curve: LightCurve, rule: NightRule) -> Points:
    """Sort the valid rows by time, and number their nights and groups from 0."""
    rows = np.flatnonzero(curve.valid)
    is_ready = len(rows) == len(curve) and bool((curve.time[1:] >= curve.time[:-1]).all())
    if not is_ready:
        rows = rows[np.argsort(curve.time[rows], kind="stable")]

    def chosen(values: Labels | None) -> Any:
        return None if values is None else values.copy() if is_ready else values[rows]

    def numbered(labels: Labels) -> Ints:
        return number_labels(labels if is_ready else labels[rows])

    time = chosen(curve.time)
    if curve.nights is not None:
        night = numbered(curve.nights)
    else:
        night = label_nights(time, rule, chosen(curve.sites))
    return Points(
        rows=rows,
        time=time,
        flux=chosen(curve.flux),
        error=chosen(curve.flux_err),
        night=night,
        group=np.zeros_like(night) if curve.groups is None else numbered(curve.groups),
        frame_weight=chosen(curve.frame_weights),
        exposure=np.full(len(time), _one_exposure(time, curve.meta))
        if curve.exposures is None
        else np.nan_to_num(chosen(curve.exposures)),
        position=chosen(curve.positions),
        filter=chosen(curve.filters),
    )


def _one_exposure(time: Floats, meta: dict[str, Any]) -> float:
    """For rows that have none of their own: the file's, or else the step of evenly spaced times."""
    stated = meta.get("exposure")
    if isinstance(stated, int | float) and stated > 0:
        return float(stated)
    steps = np.diff(time)
    step = median(steps) if len(steps) else np.inf
    is_even = step < LONGEST_EXPOSURE and median(np.abs(steps - step)) < 0.02 * step
    return step if is_even else 0.0
