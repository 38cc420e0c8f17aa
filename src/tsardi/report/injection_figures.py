"""The figures of an injection experiment, from its stored results alone.

Each function draws into an empty figure. The experiment's first group is the control.
"""

import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from tsardi.core.arrays import Floats
from tsardi.core.errors import InputError, SettingError
from tsardi.injection.columns import group_column
from tsardi.injection.occurrence import Grid
from tsardi.injection.result import Experiment, has_verdicts, main_group
from tsardi.injection.tallies import ALL, MAG_BIN, has_outcome, numbers
from tsardi.report.axes import make_logarithmic
from tsardi.report.style import BLUE, GREY, GROUP_LOOKS, VERMILION, Look

FOLDER = "figures"

_FOUND = Look(BLUE)
_NOT_FOUND = Look(VERMILION, "x")
_TALL = ("efficiency", "depth", "completeness")


def plot_announced(experiment: Experiment, figure: Figure) -> None:
    """The share of planets that a run announces: of those that transit, and of all."""
    grid, cells = _grid(experiment), _occurrence_cells(experiment)
    transiting, every = figure.subplots(1, 2, sharey=True)
    share = 100 * numbers(cells, "completeness")
    counts = zip(share, cells["n_announced"], cells["n_trials"], strict=True)
    labels = [f"{percent:.0f}%\n{found}/{tried}" for percent, found, tried in counts]
    image = _map(transiting, grid, share, labels, Normalize(0, 100))
    figure.colorbar(image, label="Announced (%)", location="bottom", aspect=30)
    transiting.set_title("Of the planets that transit")
    share = 100 * numbers(cells, "completeness_with_geometry")
    labels = [f"{percent:.1f}%" for percent in share]
    image = _map(every, grid, share, labels, Normalize(0, max(np.nanmax(share), 1)))
    figure.colorbar(image, label="Transiting and announced (%)", location="bottom", aspect=30)
    every.set(title="With the chance of a transit", ylabel="")
    figure.suptitle(f"Planets announced with {main_group(experiment)} cleaning", size="medium")


def plot_occurrence(experiment: Experiment, figure: Figure) -> None:
    """Planets per 100 stars with the 95 % interval, or the upper limit where none was found."""
    cells, ax = _occurrence_cells(experiment), figure.subplots()
    rate, low, high = (100 * numbers(cells, f"rate{end}") for end in ("", "_low", "_high"))
    labels = [
        f"< {_rounded(most)}" if np.isnan(own) else f"{_rounded(own)}\n({span})"
        for own, least, most in zip(rate, low, high, strict=True)
        for span in [f"{_rounded(least)} to {_rounded(most)}"]
    ]
    stars = numbers(cells, "effective_stars")
    stars = np.where(stars > 0, stars, np.nan)
    scale = LogNorm(min(np.nanmin(stars), np.nanmax(stars) / 10), np.nanmax(stars))
    image = _map(ax, _grid(experiment), stars, labels, scale, blank="no limit")
    bar = figure.colorbar(image, label="Effective number of stars")
    make_logarithmic(bar.ax, "y", (1, 3))
    caution = " (a rough guide: see occurrence.csv)" if cells["note"][0] else ""
    ax.set_title(f"Planets per 100 stars, at 95 % confidence{caution}")


def plot_efficiency(experiment: Experiment, figure: Figure) -> None:
    """Planets recovered as the top peak, with the 95 % interval; by magnitude if it is known."""
    table = experiment.efficiency[experiment.efficiency["period"] == ALL]
    if not _has_magnitudes(experiment):
        _plot_overall(table[table["sample"] == ALL], figure.subplots())
        return
    table = table[table["sample"] == "bin"]
    counts, shares = figure.subplots(2, sharex=True)
    width = 0.8 * MAG_BIN / len(experiment.groups)
    for place, group in enumerate(experiment.groups):
        rows = table[table["group"] == group]
        colour, marker = GROUP_LOOKS[group]
        centre = numbers(rows, "mag_low") + MAG_BIN / 2
        if place == 0:
            outline = {"fill": False, "edgecolor": GREY, "label": "injected"}
            counts.bar(centre, numbers(rows, "n_trials"), MAG_BIN, **outline)
        mag = centre + width * (place - (len(experiment.groups) - 1) / 2)
        counts.bar(mag, numbers(rows, "n_recovered"), width, color=colour, label=group)
        share, low, high = (100 * numbers(rows, f"efficiency{e}") for e in ("", "_low", "_high"))
        errors = np.abs([share - low, high - share])
        mag = centre + (mag - centre) / 4
        shares.errorbar(mag, share, errors, color=colour, marker=marker, ms=4, elinewidth=0.6)
    counts.set(ylabel="Planets")
    counts.legend()
    shares.set(xlabel="Magnitude", ylabel="Recovered (%)", ylim=(-3, 103))


def _plot_overall(table: Any, ax: Axes) -> None:
    share, low, high = (100 * numbers(table, f"efficiency{end}") for end in ("", "_low", "_high"))
    groups = table["group"].tolist()
    colours = [GROUP_LOOKS[group].colour for group in groups]
    # As lists, since matplotlib 3.8 warns of the arrays when there is only one bar.
    errors = np.abs([share - low, high - share]).tolist()
    bars = ax.bar(groups, share, 0.5, yerr=errors, color=colours)
    ax.bar_label(bars, [f"{row['n_recovered']:,} of {row['n_trials']:,}" for row in table])
    ax.set(ylabel="Recovered (%)", ylim=(0, 106), xlim=(-0.75, len(groups) - 0.25))


def plot_rms(experiment: Experiment, figure: Figure) -> None:
    """The RMS that each group leaves, against magnitude and against the control's."""
    control, *others = experiment.groups
    has_magnitudes = _has_magnitudes(experiment)
    panels = list(figure.subplots(1, has_magnitudes + bool(others), squeeze=False).flat)
    if has_magnitudes:
        for group in experiment.groups:
            look, mag = _dots(experiment, GROUP_LOOKS[group]), numbers(experiment.trials, "mag")
            panels[0].plot(mag, _rms(experiment, group), label=group, **look)
        panels[0].set(xlabel="Magnitude", ylabel="RMS (%)")
        _logarithmic(panels[0], "y")
    if others:
        for group in others:
            look = _dots(experiment, GROUP_LOOKS[group], label=None if has_magnitudes else group)
            panels[-1].plot(_rms(experiment, control), _rms(experiment, group), **look)
        panels[-1].set(xlabel=f"RMS after {control} (%)", ylabel="RMS (%)")
        _logarithmic(panels[-1], "xy")
        _guide(panels[-1], 1, "-", "equal RMS")
    _legend(figure, *panels)


def plot_depth(experiment: Experiment, figure: Figure) -> None:
    """Each planet's depth D against the RMS that each group leaves, found or not."""
    panels = _panels(figure, len(experiment.groups))
    depth = 100 * numbers(experiment.trials, "depth")
    for ax, group in zip(panels, experiment.groups, strict=True):
        found, rms = has_outcome(experiment.trials, group), _rms(experiment, group)
        ax.plot(rms[~found], depth[~found], label="not recovered", **_dots(experiment, _NOT_FOUND))
        ax.plot(rms[found], depth[found], label="recovered", **_dots(experiment, _FOUND))
        ax.set_title(f"{group}: {found.sum():,} of {len(found):,}")
    _finish_depths(figure, panels)


def plot_unique(experiment: Experiment, figure: Figure) -> None:
    """The planets that only a group, or only the control, found; at the RMS that each leaves."""
    control, others = experiment.groups[0], _unlike_control(experiment)
    panels = _panels(figure, len(others))
    depth = 100 * numbers(experiment.trials, "depth")
    by_control, before = has_outcome(experiment.trials, control), _rms(experiment, control)
    for ax, group in zip(panels, others, strict=True):
        found, after = has_outcome(experiment.trials, group), _rms(experiment, group)
        won, lost = found & ~by_control, by_control & ~found
        ax.plot(after[won], depth[won], label="gained", **_dots(experiment, _FOUND))
        hollow = _dots(experiment, Look(GREY), fillstyle="none", zorder=1)
        ax.plot(before[won], depth[won], label=f"the same after {control}", **hollow)
        ax.plot(after[lost], depth[lost], label="lost", **_dots(experiment, _NOT_FOUND))
        ax.set_title(f"{group}: {won.sum():,} gained, {lost.sum():,} lost")
    _finish_depths(figure, panels)


def plot_completeness(experiment: Experiment, figure: Figure) -> None:
    """The share of planets that each group recovers as the top peak, over period and radius."""
    trials, grid = experiment.trials, _grid(experiment)
    cell, size = grid.cells(trials), int(np.prod(grid.shape))
    injected = np.bincount(cell, minlength=size)
    panels = _panels(figure, len(experiment.groups))
    for ax, group in zip(panels, experiment.groups, strict=True):
        found = np.bincount(cell, has_outcome(trials, group), size)
        share = 100 * found / np.where(injected > 0, injected, np.nan)
        labels = [f"{own:.0f}/{tried}" for own, tried in zip(found, injected, strict=True)]
        image = _map(ax, grid, share, labels, Normalize(0, 100))
        ax.set_title(group)
        ax.label_outer()
    figure.colorbar(image, ax=panels, label="Recovered as the top peak (%)")


FIGURES: dict[str, Callable[[Experiment, Figure], None]] = {
    "efficiency": plot_efficiency,
    "rms": plot_rms,
    "depth": plot_depth,
    "unique": plot_unique,
    "completeness": plot_completeness,
    "announced": plot_announced,
    "occurrence": plot_occurrence,
}


def plot_experiment(experiment: Experiment, name: str, figure: Figure | None = None) -> Figure:
    """Draw one of `FIGURES`, by default into a new figure."""
    if name not in FIGURES:
        raise SettingError(f"the figure must be one of {', '.join(FIGURES)}, not {name!r}")
    if not len(experiment.trials):
        raise InputError(f"{experiment.output.path} holds no trial to draw: see its summary")
    if reason := _why_empty(experiment, name):
        raise InputError(f"the figure {name!r} would be empty: {reason}")
    if figure is None:
        figure = Figure(figsize=(9, 6.5 if name in _TALL else 5), layout="constrained")
    FIGURES[name](experiment, figure)
    return figure


def figure_files(experiment: Experiment) -> Iterator[tuple[str, bytes]]:
    """Every figure that has something to show, as a PNG under its path in the output folder."""
    for name in FIGURES:
        if not _why_empty(experiment, name):
            picture = io.BytesIO()
            plot_experiment(experiment, name).savefig(picture, format="png", dpi=120)
            yield f"{FOLDER}/{name}.png", picture.getvalue()


def _why_empty(experiment: Experiment, name: str) -> str:
    if name in ("announced", "occurrence") and not has_verdicts(experiment):
        return f"version {experiment.output.version} did not vet the planets that it injected"
    if name == "occurrence" and not experiment.occurrence["n_announced"].any():
        return "no injected planet was announced, so the survey sets no limit"
    if name == "rms" and len(experiment.groups) == 1 and not _has_magnitudes(experiment):
        return "there is one group, and no star has a magnitude"
    if name == "unique" and not _unlike_control(experiment):
        return "no group recovered other planets than the first group did"
    return ""


def _has_magnitudes(experiment: Experiment) -> bool:
    return bool(np.isfinite(numbers(experiment.trials, "mag")).any())


def _unlike_control(experiment: Experiment) -> list[str]:
    """The groups that recovered other planets than the control."""
    found = {group: has_outcome(experiment.trials, group) for group in experiment.groups}
    return [group for group in found if np.any(found[group] != found[experiment.groups[0]])]


def _grid(experiment: Experiment) -> Grid:
    return Grid.of(experiment.output.settings["inject"], len(experiment.trials))


def _occurrence_cells(experiment: Experiment) -> Any:
    return experiment.occurrence[experiment.occurrence["cell"] != ALL]


def _map(
    ax: Axes,
    grid: Grid,
    values: Floats,
    labels: Sequence[str],
    scale: Normalize,
    blank: str = "no trial",
) -> Any:
    """Colour and label each cell of period and radius."""
    shaped = values.reshape(grid.shape)
    image = ax.imshow(shaped, cmap="viridis", norm=scale, origin="lower", aspect="auto")
    size = ("large", "medium", "small", "x-small")[min(grid.shape[1] // 2, 3)]
    for (y, x), value, label in zip(np.ndindex(grid.shape), values, labels, strict=True):
        ink = "black" if np.isnan(value) or scale(value) > 0.55 else "white"
        text = blank if np.isnan(value) else label
        ax.text(x, y, text, ha="center", va="center", color=ink, size=size)
    ax.set_xticks(range(grid.shape[1]), grid.period.labels, size="small")
    ax.set_yticks(range(grid.shape[0]), grid.radius.labels, size="small")
    ax.set(xlabel="Period (d)", ylabel="Radius (Jupiter radii)")
    ax.grid(False)
    return image


def _rounded(value: float) -> str:
    """Two figures, with no exponent."""
    return f"{float(f'{value:.2g}'):,g}"


def _rms(experiment: Experiment, group: str) -> Floats:
    rms = 100 * numbers(experiment.trials, group_column(group, "rms"))
    return np.where(rms > 0, rms, np.nan)


def _dots(experiment: Experiment, look: Look, **more: Any) -> dict[str, Any]:
    colour, marker = look
    size = 4 if len(experiment.trials) < 500 else 2
    return dict(color=colour, marker=marker, ms=size, mew=0.6, ls="", alpha=0.7, **more)


def _panels(figure: Figure, count: int) -> list[Axes]:
    n_rows = 2 if count > 3 else 1
    grid = figure.subplots(n_rows, -(-count // n_rows), sharex=True, sharey=True, squeeze=False)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


def _finish_depths(figure: Figure, panels: list[Axes]) -> None:
    for ax in panels:
        _logarithmic(ax, "xy")
    for ax in panels:
        _guide(ax, 1, "-", "D = RMS")
        _guide(ax, 2, "--", "D = 2 RMS")
        ax.set(xlabel="RMS (%)", ylabel="Depth D (%)")
        ax.label_outer()
    _legend(figure, panels[0])


def _logarithmic(ax: Axes, which: str) -> None:
    """Plain numbers on the ticks, and at least a decade."""
    for name in which:
        shared = getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax)
        ends = [end for other in shared for end in getattr(other.dataLim, f"interval{name}")]
        ends = [end for end in ends if 0 < end < np.inf] or [1.0]
        margin = max(np.sqrt(10 * min(ends) / max(ends)), 1.2)
        ax.set(**{f"{name}lim": (min(ends) / margin, max(ends) * margin)})
        make_logarithmic(ax, name, (1, 3))


def _guide(ax: Axes, ratio: float, style: str, label: str) -> None:
    ends = np.array(ax.get_xlim())
    ax.plot(ends, ratio * ends, style, color="black", lw=0.8, label=label)


def _legend(figure: Figure, *panels: Axes) -> None:
    handles = [handle for ax in panels for handle in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
