"""``tsardi clean``: cleaning only."""

from typing import Annotated

from typer import Option

from tsardi.cli.batch import batch_keywords, exit_if_any_failed, has_results, say_problems
from tsardi.cli.messages import complain, say
from tsardi.cli.options import (
    BatchFlags,
    CleanFlags,
    Join,
    LinkingCatalogue,
    NoiseFlags,
    Out,
    OutputFormat,
    Paths,
    ReadFlags,
    SearchFlags,
)
from tsardi.cli.results import say_results


def clean(
    *,
    paths: Paths,
    out: Out,
    output_format: OutputFormat = "csv",
    all_rows: Annotated[
        bool, Option("--all-rows", help="Write rejected rows too, and a column of reasons.")
    ] = False,
    extra_columns: Annotated[
        bool, Option("--extra-columns", help="Carry over the input's other columns.")
    ] = False,
    join: Join = False,
    catalogue: LinkingCatalogue = None,
    clean: CleanFlags,
    search: SearchFlags,
    statistic: Annotated[str | None, Option(hidden=True)] = None,
    noise: NoiseFlags,
    batch: BatchFlags,
    read: ReadFlags,
) -> None:
    """Clean each star alone, and write its kept points to FOLDER/NAME.csv.

    It reports no planets. The periods and durations matter only to --method paper and --flatten,
    which look for transits in order to spare them.

    Example: tsardi clean my-field/ -o cleaned --all-rows
    """
    from tsardi.api.folders import clean_field
    from tsardi.io.options import ReadOptions
    from tsardi.store.curves import CurveFormat

    if statistic is not None:
        complain("warning", "`statistic` has no effect on cleaning; it belongs to tsardi run")
    curves = CurveFormat(
        output_format=output_format, all_rows=all_rows, extra_columns=extra_columns
    )
    choices = clean.keywords() | search.keywords() | noise.keywords() | {"statistic": statistic}
    options = ReadOptions(**read.keywords())
    with batch_keywords(batch) as running:
        output = clean_field(
            paths, out, curves, choices, catalogue, read=options, join=join, **running
        )
    say_results(output)
    say_problems(output)
    if has_results(output):
        say(f"Cleaned curves: {out}")
    exit_if_any_failed(output)
