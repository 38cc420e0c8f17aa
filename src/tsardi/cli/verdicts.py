"""Print what the signals are: planets first."""

import math
import time
from collections import Counter
from datetime import UTC, datetime
from typing import Any

from tsardi.cli.messages import counted, say, say_table

_MOST_CANDIDATES = 20  # rows in the table of planets; the files have them all
_MOST_OTHERS = 10  # rows in each of the other tables
_UNIX_ZERO = 2440587.5  # Julian date
_YEARS_1900_TO_2100 = (2415020.0, 2488070.0)
_NOUNS = {
    "planet": ("planet candidate", "planet candidates"),
    "single": ("single transit", "single transits"),
    "binary": ("binary", "binaries"),
    "blend": ("blend", "blends"),
    "variable": ("variable", "variables"),
    "systematic": ("systematic", "systematics"),
    "none": ("with nothing significant", "with nothing significant"),
}

# A row of a table, with None for a missing number.
Row = dict[str, Any]


def say_verdicts(star_table: Any, signal_table: Any) -> None:
    """For a field: the count of each verdict, then the candidates, binaries and variables."""
    stars, signals = _rows(star_table), _rows(signal_table)
    # As in the report, each signal counts, and each star whose verdict is none of its signals'.
    told = {(row["name"], row["verdict"]) for row in signals}
    others = [star for star in stars if (star["name"], star["verdict"]) not in told]
    counts = Counter(row["verdict"] for row in signals + others)
    parts = (
        f"{counts[key]:,} {nouns[counts[key] != 1]}" for key, nouns in _NOUNS.items() if counts[key]
    )
    say(f"Verdicts: {', '.join(parts)}.")
    likeliest = sorted(signals, key=lambda row: -(row["planet_probability"] or 0))
    _say_planets([row for row in likeliest if row["verdict"] == "planet"])
    _say_singles([row for row in likeliest if row["verdict"] == "single"])
    _say_binaries([row for row in signals if row["verdict"] == "binary"])
    _say_variables([row for row in stars if row["verdict"] == "variable" and _varies(row)])


def say_star(star_table: Any, signal_table: Any) -> None:
    """For one star: every signal in full and its own variation; or else its best dip."""
    (star,), signals = _rows(star_table), _rows(signal_table)
    if all(row["verdict"] != star["verdict"] for row in signals):
        say(f"  {star['verdict'].capitalize()}: {star['verdict_reason']}")
    for row in signals:
        _say_signal(row)
    if _varies(star):
        say(
            f"    variation: period {_with_error(star, 'variability_period')} d, "
            f"amplitude {star['variability_amplitude']:.2%} from peak to peak"
        )
    if not signals and not (_varies(star) and star["verdict"] != "none"):
        say(
            f"    best dip: period {star['period']:.6f} d, depth {star['depth']:.3%}, "
            f"{counted(star['n_transits'], 'event')} seen, false-alarm probability {_chance(star)}"
        )


def _rows(table: Any) -> list[Row]:
    def known(value: Any) -> Any:
        return None if isinstance(value, float) and math.isnan(value) else value

    columns = (map(known, column.tolist()) for column in table.itercols())
    return [dict(zip(table.colnames, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _varies(star: Row) -> bool:
    return star["variability_period"] is not None and star["variability_amplitude"] is not None


def _say_signal(row: Row) -> None:
    is_single = row["verdict"] == "single"
    say(f"  {row['verdict'].capitalize()}: {row['verdict_reason']}")
    period = "no period yet" if is_single else f"period {_period(row, ' d')}"
    say(
        f"    {period}, depth {row['depth']:.3%}, duration {_hours(row)} h, "
        f"{counted(row['n_transits'], 'event')} seen"
    )
    if row["other_periods"]:
        lead = (
            "the data allow periods such as" if is_single else "the same events also fit periods of"
        )
        say(f"    {lead} {_other_periods(row)} d")
    odds = "" if row["planet_probability"] is None else f"planet probability {_probability(row)}, "
    say(f"    {odds}false-alarm probability {_chance(row)}")
    say(f"    transit time {_epoch(row)}")
    if row["verdict"] in ("planet", "single"):
        impact = "" if row["impact"] is None else f", impact parameter {row['impact']:.2f}"
        say(f"    size {_size_in_words(row)}{impact}")
    if row["verdict"] == "planet":
        say(f"    next transit {_next_transit(row) or 'unknown: the times are not dates'}")


def _say_planets(planets: list[Row]) -> None:
    if not planets:
        say()
        say("No planet candidate.")
        return
    shown = _headed("Planet candidates", planets, _MOST_CANDIDATES)
    columns = {
        "star": [_label(row) for row in shown],
        "period (d)": [_period(row) + "*" * bool(row["other_periods"]) for row in shown],
        **_transit_columns(shown),
        "next transit": [_next_transit(row) for row in shown],
    }
    _say_columns(columns)
    if any(row["other_periods"] for row in shown):
        say("  * Other periods fit the same events nearly as well.")


def _say_singles(singles: list[Row]) -> None:
    if shown := _headed("Single transits", singles, _MOST_OTHERS):
        epochs = [f"{_with_error(row, 'transit_time', 5)} ({row['time_system']})" for row in shown]
        _say_columns({"star": list(map(_label, shown)), **_transit_columns(shown), "time": epochs})


def _say_binaries(binaries: list[Row]) -> None:
    if shown := _headed("Binaries", binaries, _MOST_OTHERS):
        rows = ((_label(row), _period(row), row["verdict_reason"]) for row in shown)
        say_table(("star", "period (d)", "why"), rows, right=range(1, 2))


def _say_variables(variables: list[Row]) -> None:
    largest = sorted(variables, key=lambda row: -row["variability_amplitude"])
    if shown := _headed("Variables by amplitude", largest, _MOST_OTHERS):
        rows = (
            (
                row["name"],
                _with_error(row, "variability_period"),
                f"{row['variability_amplitude']:.2%}",
            )
            for row in shown
        )
        say_table(("star", "period (d)", "peak to peak"), rows, right=range(1, 3))


def _headed(title: str, rows: list[Row], most: int) -> list[Row]:
    """Print a table's heading, if it has any rows, and return those that are to be shown."""
    if rows:
        say()
        say(f"{title}, the first {most} of {len(rows):,}:" if len(rows) > most else f"{title}:")
    return rows[:most]


def _transit_columns(rows: list[Row]) -> dict[str, list[str]]:
    return {
        "depth": [f"{row['depth']:.2%}" for row in rows],
        "hours": [_hours(row) for row in rows],
        "P(planet)": [_probability(row) for row in rows],
        "false alarm": [_chance(row) for row in rows],
        "size": [_size(row) for row in rows],
        "star's radius (Sun)": [
            _host_in_brief(row) if row["planet_radius"] else "" for row in rows
        ],
    }


def _say_columns(columns: dict[str, list[str]]) -> None:
    """A column with nothing in it is left out. Those from the second to the size are numbers."""
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    numbers = range(1, list(filled).index("size") + 1)
    say_table(list(filled), zip(*filled.values(), strict=True), right=numbers)


def _label(row: Row) -> str:
    return str(row["name"]) + (f" (signal {row['signal']})" if row["signal"] > 1 else "")


def _with_error(row: Row, name: str, most_decimals: int = 8) -> str:
    """A value and its error, both to the error's second figure."""
    value, error = row[name], row[f"{name}_err"]
    if not error or math.isinf(error):
        return f"{value:.{min(most_decimals, 6)}f}"
    decimals = min(max(1 - math.floor(math.log10(error)), 0), most_decimals)
    return f"{value:.{decimals}f} +/- {max(error, 10**-decimals):.{decimals}f}"


def _period(row: Row, unit: str = "") -> str:
    """To six decimals, so that a column of them lines up; to more if the error is smaller."""
    error = row["period_err"]
    if not error or math.isinf(error):
        return f"{row['period']:.6f}{unit}"
    decimals = min(max(-math.floor(math.log10(error)), 6), 9)
    return f"{row['period']:.{decimals}f}{unit} +/- {error:.{decimals}f}{unit}"


def _hours(row: Row) -> str:
    """From first to last contact, which is what an observer needs."""
    return f"{24 * row['total_duration']:.2f}"


def _other_periods(row: Row) -> str:
    """Those of a single event only sample a wide range, so they get few figures."""
    figures = 3 if row["verdict"] == "single" else 6
    rounded = (float(f"{float(period):.{figures}g}") for period in row["other_periods"].split())
    return ", ".join(f"{period:g}" for period in rounded)


def _epoch(row: Row) -> str:
    epoch = f"{_with_error(row, 'transit_time', 5)} ({row['time_system']})"
    if row["transit_time_bjd_tdb"] and row["time_system"] != "BJD_TDB":
        epoch += f" = {row['transit_time_bjd_tdb']:.5f} BJD_TDB"
    return "; ".join(filter(None, (epoch, row["time_note"])))


def _chance(row: Row) -> str:
    """A probability this small is an extrapolation, so its digits are not shown."""
    chance = row["false_alarm_probability"]
    return "unknown" if chance is None else "< 1e-6" if chance < 1e-6 else f"{chance:.1g}"


def _probability(row: Row) -> str:
    """No model of the explanations is good to better than one part in a hundred."""
    share = row["planet_probability"]
    if share is None:
        return ""
    return "> 0.99" if share > 0.99 else "< 0.01" if share < 0.01 else f"{share:.2f}"


def _size(row: Row) -> str:
    if row["planet_radius"]:
        return f"{_with_error(row, 'planet_radius', 2)} Jupiter"
    return f"Rp/R* {_with_error(row, 'radius_ratio', 3)}"


def _size_in_words(row: Row) -> str:
    if not row["planet_radius"]:
        return f"{_with_error(row, 'radius_ratio', 3)} of the star's radius"
    return f"{_size(row)} radii, for a star's radius of {_host(row)}"


def _host(row: Row) -> str:
    """The stellar radius from which a planet's follows."""
    if row["star_radius"] is None:
        return "unrecorded size"
    return f"{_with_error(row, 'star_radius', 2)} solar radii ({row['star_source']})"


def _host_in_brief(row: Row) -> str:
    """How a radius was guessed takes half a line, so a table only says that it was."""
    if row["star_radius"] is None:
        return "not recorded"
    source = "guessed" if row["star_source"].startswith("guessed") else row["star_source"]
    return f"{_with_error(row, 'star_radius', 2)} ({source})"


def _next_transit(row: Row) -> str:
    """As a calendar date, in BJD_TDB where that is known; "" if the times are not dates."""
    if row["time_offset"] is None:
        return ""
    epoch, system = row["transit_time_bjd_tdb"], "BJD_TDB"
    if not epoch:
        epoch, system = row["transit_time"] + row["time_offset"], row["time_system"].split(" - ")[0]
        system = "JD" if system.startswith("Julian date") else system
    if not _YEARS_1900_TO_2100[0] < epoch < _YEARS_1900_TO_2100[1]:
        return ""
    cycles = math.floor((time.time() / 86400 + _UNIX_ZERO - epoch) / row["period"]) + 1
    date = datetime.fromtimestamp(
        60 * round((epoch + cycles * row["period"] - _UNIX_ZERO) * 1440), UTC
    )
    minutes = 1440 * math.hypot(row["transit_time_err"] or 0, cycles * (row["period_err"] or 0))
    error = f"{max(minutes, 1):.0f} min" if minutes < 100 else f"{minutes / 60:.0f} h"
    return f"{date:%Y-%m-%d %H:%M} +/- {error} ({system})"
