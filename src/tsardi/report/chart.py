"""A chart as plain data. Matplotlib and the page's canvas both draw from it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.report.style import BLUE, GREY, Look

FLUX = "Relative flux"
# Points are averaged for drawing until a signal is this many times their scatter.
_CLEAR_SIGNAL = 4
_FEWEST_DOTS = 400  # are always left, so that the noise can still be judged
_FEWEST_IN_A_MEAN = 3  # points; a mean of fewer gains too little


class Axis(NamedTuple):
    """On an axis of time, a value plus `evening` rounds to the day on which its night began."""

    label: str
    low: float
    high: float
    log: bool = False
    evening: float | None = None


@dataclass(frozen=True)
class Layer:
    """Dots, a line, or dashed upright guides at each ``x``.

    Dots above or below the axes are drawn as arrowheads on the edge. ``size`` is a dot's width
    or a line's, in points.
    """

    x: Floats
    y: Floats
    look: Look
    label: str = ""
    _: KW_ONLY
    kind: Literal["dots", "line", "guides"] = "dots"
    size: float = 2.0
    opacity: float = 1.0
    error: Floats | None = None


class Chart(NamedTuple):
    """`lost_nights` are the days of the nights that lose most of their points to cleaning."""

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    lost_nights: tuple[int, ...] = ()


def span(label: str, values: Floats | Sequence[float], *, margin: float = 0.03) -> Axis:
    """An axis that holds every finite value, and never has zero length."""
    finite = np.asarray(values, dtype=np.float64)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    room = margin * (high - low) if high > low else 0.01 * abs(high) or 0.5
    return Axis(label, low - room, high + room)


def log_span(label: str, values: Floats, *, margin: float = 0.03) -> Axis:
    """A logarithmic axis that holds every positive value."""
    powers = span(label, np.log10(values[values > 0]), margin=margin)
    return Axis(label, 10**powers.low, 10**powers.high, log=True)


def bulk_span(label: str, good: Floats, others: Floats) -> Axis:
    """An axis for the bulk of the good values, widened for the others by at most its own length.

    One wild value would otherwise flatten everything else into a line.
    """
    if not len(good):
        return span(label, others)
    low, high = np.quantile(good, [0.003, 0.997])
    reach = 0.5 * (high - low) or np.inf
    shown = np.clip(np.concatenate((good, others)), low - reach, high + reach)
    return span(label, shown, margin=0.05)


def bin_means(x: Floats, y: Floats, weight: Floats, width: float) -> Layer:
    """Weighted means in bins, one of them centred on 0, with errors from the scatter in each."""
    _, index, count = np.unique(np.rint(x / width), return_inverse=True, return_counts=True)
    total = np.bincount(index, weight)
    centre, mean = (np.bincount(index, weight * values) / total for values in (x, y))
    variance = np.bincount(index, weight * (y - mean[index]) ** 2) / total
    full = count > 1  # A lone point is drawn already, and has no scatter.
    error = np.sqrt(variance[full] / (count[full] - 1))
    return Layer(centre[full], mean[full], Look(BLUE), "binned", size=4.5, error=error)


def points_per_dot(n_points: int, scatter: float, signal: float) -> int:
    """How many points to average, so that a shallow signal is not lost among thousands of them."""
    wanted = (_CLEAR_SIGNAL * scatter / signal) ** 2 if signal > 0 else 1
    count = int(min(n_points // _FEWEST_DOTS, wanted))
    return count if count >= _FEWEST_IN_A_MEAN else 1


def cloud(x: Floats, y: Floats, weight: Floats, per_dot: int = 1) -> Layer:
    """Grey dots: the points, or the weighted means of each `per_dot` neighbours in x."""
    if per_dot > 1:
        dot = np.argsort(np.argsort(x)) // per_dot
        total = np.bincount(dot, weight)
        x, y = np.bincount(dot, weight * x) / total, np.bincount(dot, weight * y) / total
    size, opacity = crowd_style(len(x))
    label = f"means of {per_dot} points" if per_dot > 1 else "points"
    return Layer(x, y, Look(GREY), label, size=size, opacity=opacity)


def crowd_style(count: int) -> tuple[float, float]:
    """The size and opacity of a dot among so many."""
    size = np.interp(np.log10(max(count, 1)), [1.5, 3, 4.3], [4.0, 2.6, 1.5])
    return round(float(size), 1), 0.85 if count < 300 else 0.55
