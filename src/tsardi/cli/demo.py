"""``tsardi demo``: the main job on a small simulated field."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsardi.cli.batch import batch_keywords, exit_if_any_failed, say_problems
from tsardi.cli.messages import counted, say, say_table
from tsardi.cli.options import BatchFlags, Out, Overwrite, Workers
from tsardi.cli.progress import show_progress
from tsardi.cli.report import draw_report
from tsardi.cli.results import say_results

if TYPE_CHECKING:
    from astropy.table import Table

FIELD: dict[str, Any] = {"stars": 40, "planets": 5, "binaries": 2, "max_mag": 12.5}
# At the default of 1 %, one field of this size in four would have a false alarm.
FALSE_ALARM = 0.001
_NAMED = ("planet", "binary")  # the kinds of star that are verdicts too
_PERIOD_TOLERANCE = 1e-3


def demo(
    *, out: Out = Path("tsardi-demo"), workers: Workers = None, overwrite: Overwrite = False
) -> None:
    """Try it out: simulate a small field, and find its planets and binaries.

    Example: tsardi demo -o tsardi-demo
    """
    from tsardi.api.folders import run_field
    from tsardi.batch.run_job import SUMMARY
    from tsardi.simulation.simulate import STARS, simulate_field

    field = out / "field"
    say(
        "Simulating {stars} stars over two years: {planets} planets, {binaries} binaries.".format(
            **FIELD
        )
    )
    with show_progress() as progress:
        truth = simulate_field(field, **FIELD, overwrite=overwrite, progress=progress)
    say(f"Running: tsardi run {field / STARS} -o {out} --false-alarm {FALSE_ALARM}")
    with batch_keywords(BatchFlags(workers=workers, overwrite=overwrite)) as running:
        output = run_field(field / STARS, out, false_alarm=FALSE_ALARM, **running)
    say()
    say_results(output)
    say_problems(output)
    _say_against_truth(output.summary, truth)
    say(f"Summary: {out / SUMMARY}")
    draw_report(output)
    exit_if_any_failed(output)


def _say_against_truth(summary: "Table", truth: "Table") -> None:
    results = {row["name"]: row for row in summary}
    shown = [
        star
        for star in truth
        if star["kind"] in _NAMED or results[star["name"]]["verdict"] in _NAMED
    ]
    rows = [_compare(star, results[star["name"]]) for star in shown]
    say("Against the simulation's truth:")
    say_table(
        ("star", "simulated as", "true period", "our period", "verdict", ""),
        rows,
        right=range(2, 4),
    )
    planets, binaries = ([row[-1] == "right" for row in rows if row[1] == kind] for kind in _NAMED)
    false = sum(row[4] == "planet" and row[-1] != "right" for row in rows)
    say(
        f"Named {sum(planets)} of {counted(len(planets), 'planet')} and {sum(binaries)} of "
        f"{len(binaries)} binaries, with {counted(false, 'false planet')}."
    )
    say()


def _compare(star: Any, result: Any) -> tuple[str, ...]:
    true, period = (float(row["period"] or "nan") for row in (star, result))
    has_period = abs(period / true - 1) < _PERIOD_TOLERANCE
    if has_period and star["kind"] in _NAMED and result["verdict"] == star["kind"]:
        outcome = "right"
    else:
        outcome = "wrong" if result["is_candidate"] else "too weak"
    return star["name"], star["kind"], f"{true:.6f}", f"{period:.6f}", result["verdict"], outcome
