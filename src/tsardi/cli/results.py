"""Print what a run found."""

import re
from collections import Counter, defaultdict
from typing import TYPE_CHECKING, Any

from tsardi.cli.batch import tally
from tsardi.cli.messages import as_flags, counted, say, say_table
from tsardi.cli.verdicts import say_star, say_verdicts

if TYPE_CHECKING:
    from tsardi.store.output import Output

_FEW_STARS = 5
_MOST_REASONS = 3
_MOST_CHANGES = 50  # Candidates come first, so the stars that are left out are the dull ones.


def say_results(output: "Output") -> None:
    """In full for a few stars, and in brief for a field."""
    from tsardi.store.status import StarStatus

    done = output.summary[output.summary["status"] == StarStatus.OK]
    has_signals = "period" in done.colnames
    if len(output.summary) <= _FEW_STARS:
        for row in done:
            say(row["name"])
            if has_signals:
                tables = done, output.signals
                say_star(*(table[table["name"] == row["name"]] for table in tables))
            _say_reading(row, output.data(row["name"])["notes"])
            _say_cleaning(row)
            if has_signals and output.settings["cotrend"] != "none":
                say(f"  Cotrending: {row['cotrend']} ({row['cotrend_note']})")
            if has_signals and row["regressors"]:
                say(f"  Regressors: {row['regressors']}")
            say()
        return
    say(tally(output))
    if len(done) and has_signals:
        _say_treatment(done, output.settings["cotrend"])
    if len(done):
        say(f"Cleaning kept {done['n_kept'].sum() / done['n_points'].sum():.1%} of the points.")
    if len(done) and has_signals:
        say()
        say_verdicts(done, output.signals)
    say()


def say_changes(output: "Output") -> None:
    """The verdicts that a repeated run has changed. Nothing is said after a first run."""
    changes = output.changes
    if changes is None:
        return
    if not changes:
        say("No verdict has changed since the last run.")
        return
    say(f"Since the last run, the verdict has changed for {counted(len(changes), 'star')}:")
    say_table(("Star", "Before", "Now"), changes[:_MOST_CHANGES], right=range(0))
    if rest := changes[_MOST_CHANGES:]:
        say(f"  and for {len(rest):,} more")
    say()


def _say_reading(row: Any, notes: list[str]) -> None:
    # A note that is among the star's messages comes later, as a warning.
    if choices := [note for note in notes if note not in row["message"]]:
        say("  How the file was read:")
        for choice in choices:
            say(f"    {as_flags(choice)}")


def _say_cleaning(row: Any) -> None:
    from tsardi.cleaning.result import Status
    from tsardi.store.summary import REASON_COLUMNS

    details = [f"{row['n_kept'] / row['n_points']:.1%}"]
    if row["cleaning_status"] != Status.CLEANED:
        details.append(row["cleaning_status"])
    if row["mf_i"]:
        details.append(f"mf_I {row['mf_i']:g}, mf_N {row['mf_n']:g}")
    ending = ", and rejected:" if row["n_kept"] < row["n_points"] else ""
    say(f"  Kept {row['n_kept']:,} of {row['n_points']:,} points ({', '.join(details)}){ending}")
    for reason, column in REASON_COLUMNS.items():
        if row[column]:
            say(f"  {row[column]:>9,}  {reason.description}")
    say(f"  Scatter: {row['scatter_before']:.3%} as read, {row['scatter_after']:.3%} as cleaned")


def _say_treatment(done: Any, asked: str) -> None:
    used = Counter(done["cotrend"])
    parts = [f"{method} for {counted(count, 'star')}" for method, count in used.most_common()]
    say(f"Cotrending: {', '.join(parts)}.")
    notes = done["cotrend_note"][done["cotrend"] == "none"] if asked != "none" else []
    # Notes that differ only in their counts are one reason.
    reasons: defaultdict[str, list[str]] = defaultdict(list)
    for note in notes:
        reasons[re.sub(r"\d+", "", note)].append(note)
    for alike in sorted(reasons.values(), key=len, reverse=True)[:_MOST_REASONS]:
        if len(alike) == 1:
            say(f"  1 star was not cotrended: {alike[0]}.")
        else:
            # A note speaks of one star, and its counts may be that star's alone.
            which = "each" if len(set(alike)) == 1 else "one of them"
            say(f"  {len(alike):,} stars were not cotrended. The reason for {which}: {alike[0]}.")
    columns = Counter(name for names in done["regressors"] if names for name in names.split("; "))
    if columns:
        parts = [f"{name} for {counted(count, 'star')}" for name, count in columns.most_common()]
        say(f"Regressors: {', '.join(parts)}.")
