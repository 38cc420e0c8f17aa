"""Draw a chart with matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from tsardi.report.chart import Axis, Chart, Layer

# Names and header text are never read as mathematics or TeX.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_EDGE = 0.012
_MOST_VECTOR_POINTS = 5000
# A legend's size is estimated before it is drawn, in units of its font's size.
_EMS_A_LETTER = 0.47
_EMS_A_KEY = 2.6
_EMS_A_ROW = 1.4


def new_figure(width: float, height: float) -> Figure:
    """A figure that a notebook or ``plt.show()`` shows."""
    import matplotlib.pyplot as plt  # It picks a backend, which no import of ours should do.

    return plt.figure(figsize=(width, height), layout="constrained")


def draw_chart(chart: Chart, ax: Axes, *, legend: bool = True) -> Axes:
    for layer in chart.layers:
        if len(layer.x):
            _draw_layer(layer, chart.y, ax)
    ax.set_xlabel(chart.x.label, **PLAIN_TEXT)
    ax.set_ylabel(chart.y.label, **PLAIN_TEXT)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    for name, axis in (("x", chart.x), ("y", chart.y)):
        if axis.log:
            make_logarithmic(ax, name, (1, 2, 5) if axis.high > 5 * axis.low else range(1, 10))
    n_rows = _add_legend(ax) if legend else 0
    pad = 6 + _EMS_A_ROW * _legend_points() * n_rows
    ax.set_title(chart.title, loc="left", size="medium", weight="bold", pad=pad, **PLAIN_TEXT)
    return ax


def _draw_layer(layer: Layer, y_axis: Axis, ax: Axes) -> None:
    style: dict[str, Any] = {"color": layer.look.colour, "alpha": layer.opacity}
    if layer.kind == "line":
        ax.plot(layer.x, layer.y, lw=layer.size, label=layer.label, **style)
    elif layer.kind == "guides":
        place = ax.get_xaxis_transform()
        ax.vlines(
            layer.x, 0, 1, transform=place, ls="--", lw=layer.size, label=layer.label, **style
        )
    else:
        _draw_dots(layer, y_axis, ax, style)


def _draw_dots(layer: Layer, y_axis: Axis, ax: Axes, style: dict[str, Any]) -> None:
    if layer.error is not None:
        low, high = layer.y - layer.error, layer.y + layer.error
        ax.vlines(layer.x, low, high, lw=0.9, zorder=2, **style)
    marker = layer.look.marker
    style = style | {"ls": "", "rasterized": len(layer.x) > _MOST_VECTOR_POINTS}
    stroke = 0.8 if marker in "x+" else 0
    ax.plot(layer.x, layer.y, marker=marker, ms=layer.size, mew=stroke, label=layer.label, **style)
    edges = (layer.y > y_axis.high, "^", 1 - _EDGE), (layer.y < y_axis.low, "v", _EDGE)
    for beyond, arrow, height in edges:
        if beyond.any():
            x, place = layer.x[beyond], ax.get_xaxis_transform()
            ax.plot(x, np.full(len(x), height), marker=arrow, ms=4, mew=0, transform=place, **style)


def make_logarithmic(ax: Axes, name: str, ticks: Sequence[int]) -> None:
    """Give the axis "x" or "y" a logarithmic scale, with plain numbers at these leading digits."""
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    axis.set_major_locator(LogLocator(subs=ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _add_legend(ax: Axes) -> int:
    """Put the legend above the axes, where it hides no point, and return its number of rows."""
    labels = ax.get_legend_handles_labels()[1]
    n_columns = _columns_that_fit(labels, ax)
    if labels:
        legend = ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=n_columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.1,
            borderpad=0.1,
            labelspacing=0.3,
            columnspacing=1.2,
            handlelength=1.2,
            handletextpad=0.4,
        )
        for handle in legend.legend_handles:
            if hasattr(handle, "set_markersize"):
                handle.set_markersize(5)  # type: ignore[union-attr]
    return -(-len(labels) // n_columns)


def _columns_that_fit(labels: list[str], ax: Axes) -> int:
    """A legend that is wider than its axes would make the layout shrink them."""
    room = 72 * ax.bbox.width / ax.figure.dpi / _legend_points()
    for count in range(len(labels), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        if sum(_EMS_A_LETTER * column.max() + _EMS_A_KEY for column in columns) <= room:
            return count
    return 1


def _legend_points() -> float:
    return FontProperties(size="small").get_size_in_points()
