"""``tsardi plan``: the coming transits that a site can see."""

import warnings
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from tsardi.cli.messages import as_flags, counted, say, say_table
from tsardi.cli.options import parse_numbers

# With a file to hold them all, the terminal shows this many transits.
_ROWS_SHOWN = 40


def _sky(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="What counts as observable")


def _omitted(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="What the targets omit")


def plan(
    *,
    targets: Annotated[
        Path,
        Argument(
            metavar="TARGETS",
            help="The folder of a run or a fit, or a table with the columns name, ra, dec, period, "
            "epoch and duration (degrees, days, BJD_TDB).",
        ),
    ],
    site: Annotated[
        str, Option(metavar="LAT,LON[,METRES]", help="The telescope, in degrees north and east.")
    ],
    start: Annotated[
        str | None, Option("--from", metavar="DATE", help="First day, in UTC.", show_default="now")
    ] = None,
    end: Annotated[
        str | None,
        Option("--to", metavar="DATE", help="Last day, in UTC.", show_default="30 days later"),
    ] = None,
    out: Annotated[
        list[Path] | None,
        Option(
            "--out", "-o", metavar="FILE", help="Write a .csv, or an .ics calendar; repeatable."
        ),
    ] = None,
    stars: Annotated[
        list[str] | None, Option("--star", metavar="NAME", help="Plan only this one; repeatable.")
    ] = None,
    min_altitude: Annotated[float, _sky("DEGREES", "The star's least altitude.")] = 30.0,
    sun_altitude: Annotated[float, _sky("DEGREES", "The Sun's greatest altitude.")] = -12.0,
    baseline: Annotated[
        float, _sky("MINUTES", "Time to add to each window, before and after the transit.")
    ] = 30.0,
    position: Annotated[str | None, _omitted("RA,DEC", "One star's position, in degrees.")] = None,
    catalogue: Annotated[
        Path | None, _omitted("FILE", "Table of positions, with the columns name, ra and dec.")
    ] = None,
    time_system: Annotated[
        str | None, _omitted("NAME", "The epochs' system, such as BJD_TDB, HJD_UTC or JD_UTC.")
    ] = None,
    time_offset: Annotated[
        float | None, _omitted("DAYS", "Add this to each shortened epoch, such as 2450000.")
    ] = None,
) -> None:
    """List the coming transits that a site can see.

    Times are UTC at the telescope. Candidates that were rejected in the review are left out.

    Example: tsardi plan results --site -24.63,-70.40 --from 2030-03-01 --to 2030-03-31 -o plan.csv
    """
    from tsardi.planning import schedule
    from tsardi.planning.target import grouped

    # Warnings are held back, so that a long table does not push them off the screen.
    with warnings.catch_warnings(record=True) as held:
        transits = schedule.plan(
            targets,
            parse_numbers("site", site, "-24.63,-70.40,2635"),
            start,
            end,
            out=out or (),
            min_altitude=min_altitude,
            sun_altitude=sun_altitude,
            baseline=baseline,
            stars=stars or (),
            position=position,
            catalogue=catalogue,
            time_system=time_system,
            time_offset=time_offset,
        )
    meta = transits.meta
    if meta["planned"]:
        first, last = (meta[key][:16].replace("T", " ") for key in ("start", "end"))
        count = counted(len(transits), "transit") if len(transits) else "No transit"
        say(
            f"{count} of {counted(len(meta['planned']), 'target')} can be seen from {first} to "
            f"{last} UTC, with the star above {min_altitude:g} degrees and the Sun below "
            f"{sun_altitude:g} degrees."
        )
    else:
        say("There is no target to plan.")
    if len(transits):
        _say_transits(transits, _ROWS_SHOWN if out else len(transits))
    explained = {*transits["name"], *(remark.name for remark in meta["lost"])}
    unseen = [
        (name, "no ingress or egress can be seen from this site on these dates")
        for name in meta["planned"]
        if name not in explained
    ]
    left_out = [(name, f"left out ({why})") for name, why in meta["left_out"]]
    for sentence in grouped(left_out) + grouped(unseen) + grouped(meta["notes"]):
        say(f"{as_flags(sentence)}.")
    for warning in held:
        warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    for file in out or ():
        say(f"Plan: {file}")
    if meta["failed"]:
        raise Exit(1)


def _say_transits(transits: Any, most: int) -> None:
    header = ["name", "ingress (UTC)", "middle", "egress", "+/- min", "altitudes", "coverage"]
    header += ["observable", "Moon"]
    rows = [_cells(row) for row in transits[:most]]
    if any(transits["note"][:most]):
        header.append("if the period is")
        for cells, row in zip(rows, transits[:most], strict=True):
            cells.append(f"{row['period']:.5f} d" if row["note"] else "")
    say()
    say_table(header, rows, right=range(4, 6))
    if len(transits) > most:
        say(f"  and {len(transits) - most:,} more, in the file")
    say()


def _cells(row: Any) -> list[str]:
    def clock(column: str) -> str:
        return row[f"{column}_utc"][11:16]

    error = row["timing_error_minutes"]
    moon = f"{row['moon_illumination']:.0%} lit, {row['moon_distance']:.0f} deg away"
    return [
        row["name"],
        f"{row['ingress_utc'][:10]} {clock('ingress')}",
        clock("middle"),
        clock("egress"),
        f"{error:.1f}" if isinstance(error, float) else "?",
        " ".join(f"{row[f'{part}_altitude']:3.0f}" for part in ("ingress", "middle", "egress")),
        row["coverage"],
        f"{clock('observable_from')}-{clock('observable_to')}",
        moon if row["moon_altitude"] > 0 else f"{moon}, down",
    ]
