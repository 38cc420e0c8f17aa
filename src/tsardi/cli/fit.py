"""``tsardi fit``: one planet at a known ephemeris."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tsardi.cli.messages import as_flags, say, say_table
from tsardi.cli.options import Out, ReadFlags, parse_numbers
from tsardi.cli.progress import show_progress
from tsardi.core.errors import SettingError

if TYPE_CHECKING:
    from tsardi.fitting.result import PlanetFit

_MOST_TRANSITS_SHOWN = 12


def _flag(panel: str, metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


# The headings of the help page.
_EPHEMERIS = "The ephemeris"
_STAR = "The star"
_DATA = "The data"
Files = Annotated[
    list[Path] | None,
    Argument(metavar="PATH", help="Light-curve files of one star, or folders of them."),
]
Period = Annotated[float | None, _flag(_EPHEMERIS, "DAYS", "The orbital period.")]
Epoch = Annotated[float | None, _flag(_EPHEMERIS, "JD", "A mid-transit time, best in BJD_TDB.")]
PeriodErr = Annotated[float | None, _flag(_EPHEMERIS, "DAYS", "The period's error, if known.")]
EpochErr = Annotated[float | None, _flag(_EPHEMERIS, "DAYS", "The epoch's error, if known.")]
Duration = Annotated[
    float | None,
    _flag(_EPHEMERIS, "DAYS", "First to last contact, if known; it helps with partial transits."),
]
Candidate = Annotated[
    str | None,
    _flag(_EPHEMERIS, "RESULTS:NAME", "A star of a run: take its ephemeris, and fit its data too."),
]
Catalogue = Annotated[Path | None, _flag(_STAR, "FILE", "Table of stars, as for tsardi run.")]
Radius = Annotated[
    str | None, _flag(_STAR, "VALUE[,ERROR]", "In solar radii. It gives the planet's radius.")
]
Density = Annotated[str | None, _flag(_STAR, "VALUE[,ERROR]", "In solar units. It is a prior.")]
Filters = Annotated[
    list[str] | None,
    _flag(
        _DATA,
        "[FILE=]FILTER",
        "The filter of one file, or of all that name none. Repeat it for more.",
        "--filter",
    ),
]
Dilution = Annotated[
    list[str] | None,
    _flag(
        _DATA,
        "[NAME=]SHARE",
        "Other stars' share of the light: in all data, or in a file or filter. Repeat it for more.",
    ),
]
Regressors = Annotated[
    str,
    _flag(
        _DATA,
        "NAME,...",
        "Columns that are fitted with the baseline: their names, auto (airmass, seeing, sky, "
        "position) or none.",
    ),
]


def fit(
    *,
    paths: Files = None,
    out: Out,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same results.")] = 0,
    no_report: Annotated[bool, Option("--no-report", help="Skip report.html.")] = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace tsardi's earlier files in the folder.")
    ] = False,
    period: Period = None,
    epoch: Epoch = None,
    period_err: PeriodErr = None,
    epoch_err: EpochErr = None,
    duration: Duration = None,
    candidate: Candidate = None,
    catalogue: Catalogue = None,
    star_radius: Radius = None,
    star_density: Density = None,
    filters: Filters = None,
    dilution: Dilution = None,
    regressors: Regressors = "auto",
    read: ReadFlags,
) -> None:
    """Fit one planet's transits, and time each of them.

    Takes any mix of survey curves and single nights of one star. Writes parameters.csv,
    transits.csv, the posterior's samples and report.html. If the transit is not there, it gives a
    limit on its depth.

    Example: tsardi fit nights/ -o planet --period 3.06785 --epoch 2456125.4175

    Example: tsardi fit night.csv -o planet --candidate results:star-7
    """
    from tsardi.api import follow_up

    names = [name.strip() for name in regressors.split(",")]
    with show_progress() as progress:
        result = follow_up.fit(
            paths,
            out,
            period=period,
            epoch=epoch,
            period_err=period_err,
            epoch_err=epoch_err,
            duration=duration,
            candidate=candidate,
            catalogue=catalogue,
            star_radius=_with_error("star_radius", star_radius),
            star_density=_with_error("star_density", star_density),
            filters=_by_name(filters),
            dilution={
                name: parse_numbers("dilution", text, "0.2", 1)[0]
                for name, text in _by_name(dilution).items()
            },
            regressors=names if len(names) > 1 else names[0],
            seed=seed,
            report=not no_report,
            overwrite=overwrite,
            progress=progress,
            **read.keywords(),
        )
    _say_fit(result)
    say(f"Tables: {out / 'parameters.csv'}, and transits.csv beside it")
    if not no_report:
        say(f"Report: {out / 'report.html'}")


def _with_error(name: str, text: str | None) -> Any:
    return None if text is None else parse_numbers(name, text, "0.92,0.03")


def _by_name(texts: list[str] | None) -> dict[str, str]:
    """From NAME=VALUE; a bare value has the name "", which stands for all."""
    values = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if not value:
            raise SettingError(f"{text!r} has no value after its = sign")
        values[name] = value
    return values


def _say_fit(result: "PlanetFit") -> None:
    say(f"{result.name}: {result.summary}")
    if result.is_detected:
        rows = [
            (name, str(result[name]), unit)
            for name, unit in result.parameters.iterrows("name", "unit")
            if not name.startswith(("u1", "u2", "radius_ratio_"))
        ]
        say_table(("Parameter", "Value", "Unit"), rows, right=range(0))
    if 0 < len(result.transits) <= _MOST_TRANSITS_SHOWN:
        rows = [
            (str(cycle), f"{middle:.5f} +/- {error:.5f}", f"{1440 * late:+.1f}")
            for cycle, middle, error, late in result.transits.iterrows()
        ]
        system = "d" if result.time_system == "unknown" else result.time_system
        say()
        say_table(("Cycle", f"Mid-time ({system})", "O-C (min)"), rows, right=range(3))
    elif len(result.transits):
        say(f"{len(result.transits)} transits were timed.")
    for note in result.notes:
        say(as_flags(note))
