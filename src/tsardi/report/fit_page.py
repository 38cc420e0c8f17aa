"""The page of a fit, with its figures and its table for a paper."""

import io
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from tsardi.fitting.result import Estimate, PlanetFit
from tsardi.report import fit_figures
from tsardi.version import __version__

_PAGE = "report.html"
_TABLE = "parameters.tex"
_FIGURES = {
    "nights": fit_figures.nights_figure,
    "timing": fit_figures.timing_figure,
    "depths": fit_figures.depth_figure,
    "corner": fit_figures.corner_figure,
}
PAGE_FILES = (_PAGE, _TABLE, *(f"figures/{name}.png" for name in _FIGURES))

# Each parameter in words, and its symbol in TeX.
_WORDS = {
    "period": ("Orbital period", "P"),
    "epoch": ("Mid-transit time", "T_0"),
    "radius_ratio": ("Radius ratio", r"R_\mathrm{p}/R_\star"),
    "impact": ("Impact parameter", "b"),
    "total_duration": ("Total duration", "T_{14}"),
    "density": ("Stellar density", r"\rho_\star"),
    "ingress_duration": ("Duration of ingress", "T_{12}"),
    "a_over_r": ("Scaled semi-major axis", r"a/R_\star"),
    "inclination": ("Inclination", "i"),
    "planet_radius": ("Planet's radius", r"R_\mathrm{p}"),
    "planet_radius_earth": ("Planet's radius", r"R_\mathrm{p}"),
    "semi_major_axis": ("Semi-major axis", "a"),
    "u1": ("Linear limb darkening", "u_1"),
    "u2": ("Quadratic limb darkening", "u_2"),
    "depth": ("Depth at mid-transit", r"\delta"),
    "depth_limit": ("Upper limit on the depth", r"\delta"),
    "radius_ratio_limit": ("Upper limit on the radius ratio", r"R_\mathrm{p}/R_\star"),
    "limit_confidence": ("Confidence of the limits", ""),
    "window_covered": ("Share of the possible transits that the data cover", ""),
}
_OF_A_FILTER = re.compile(r"(u1|u2|depth|radius_ratio)_(.+)")


class _Row(NamedTuple):
    title: str
    symbol: str
    value: str
    minus: str
    plus: str
    unit: str
    is_by_filter: bool


def fit_page(fit: PlanetFit) -> dict[str, bytes]:
    """The files, by their paths in the folder."""
    wanted = {
        "nights": True,
        "timing": len(fit.transits) > 0 and len({night.cycle for night in fit.nights}) > 1,
        "depths": fit.is_detected and len(fit_figures.filter_labels(fit)) > 1,
        "corner": fit.is_detected,
    }
    drawn = {name: draw for name, draw in _FIGURES.items() if wanted[name]}
    rows, loader = list(_rows(fit)), PackageLoader("tsardi.report", "page")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["flags"] = lambda text: re.sub(r"`(\w+)`", _as_flag, text)
    page = environment.get_template("fit.html").render(
        fit=fit,
        rows=rows,
        captions={name: draw.__doc__ for name, draw in drawn.items()},
        n_points=sum(int(night.kept.sum()) for night in fit.nights),
        n_parts=len({night.part for night in fit.nights}),
        version=__version__,
    )
    files = {f"figures/{name}.png": _png(draw(fit)) for name, draw in drawn.items()}
    return files | {_TABLE: _tex(rows).encode(), _PAGE: page.encode("utf-8", "backslashreplace")}


def _as_flag(setting: re.Match[str]) -> str:
    return f"--{setting[1].replace('_', '-')}"


def _rows(fit: PlanetFit) -> Iterator[_Row]:
    for name, *numbers, unit in fit.parameters.iterrows():
        match = None if name in _WORDS else _OF_A_FILTER.fullmatch(name)
        title, symbol = _WORDS[match[1] if match else name]
        if match:
            title = f"{title}, {match[2]}"
        yield _Row(title, symbol, *Estimate(*numbers).rounded(), unit, bool(match))


def _tex(rows: list[_Row]) -> str:
    lines = [
        r"\begin{tabular}{llll}",
        r"\hline",
        r"Parameter & Symbol & Value & Unit \\",
        r"\hline",
    ]
    for row in rows:
        errors = (
            rf" \pm {row.plus}" if row.plus == row.minus else f"^{{+{row.plus}}}_{{-{row.minus}}}"
        )
        title, unit = (text.replace("_", r"\_") for text in (row.title, row.unit))
        value = f"${row.value}{errors if row.plus else ''}$"
        lines.append(rf"{title} & {row.symbol and f'${row.symbol}$'} & {value} & {unit} \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # A name in another script.
        figure.savefig(picture, format="png", dpi=110)
    return picture.getvalue()
