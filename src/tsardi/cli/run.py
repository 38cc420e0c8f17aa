"""``tsardi run``: the main job."""

from tsardi.cli.batch import batch_keywords, exit_if_any_failed, say_catalogue, say_problems
from tsardi.cli.messages import say
from tsardi.cli.options import (
    BatchFlags,
    CleanFlags,
    Cotrend,
    Join,
    NoiseFlags,
    NoPriors,
    NoReport,
    Out,
    OutputFormat,
    Paths,
    ReadFlags,
    SearchFlags,
    Statistic,
    VettingFlags,
)
from tsardi.cli.report import draw_report
from tsardi.cli.results import say_changes, say_results


def run(
    *,
    paths: Paths,
    out: Out,
    output_format: OutputFormat = "csv",
    no_report: NoReport = False,
    join: Join = False,
    cotrend: Cotrend = "auto",
    clean: CleanFlags,
    search: SearchFlags,
    statistic: Statistic = None,
    no_priors: NoPriors = False,
    noise: NoiseFlags,
    vetting: VettingFlags,
    batch: BatchFlags,
    read: ReadFlags,
) -> None:
    """Find the planets in light curves: cotrend, clean, search and vet.

    Each star gets a verdict: planet, single, binary, blend, variable, systematic or none. Writes
    summary.csv, signals.csv, candidates.csv, the cleaned curves and report.html. If it is stopped,
    the same command carries on.

    Example: tsardi run my-field/ -o results --min-period 1 --max-period 8
    """
    choices = (
        clean.keywords() | search.keywords() | noise.keywords() | vars(vetting) | read.keywords()
    )
    with batch_keywords(batch) as running:
        # These take a second, in which a first run's helper can already compile.
        from tsardi.api.folders import run_field
        from tsardi.batch.run_job import SIGNALS, SUMMARY
        from tsardi.store.candidates import CANDIDATES

        output = run_field(
            paths,
            out,
            join=join,
            cotrend=cotrend,
            statistic=statistic,
            priors=not no_priors,
            output_format=output_format,
            **choices,
            **running,
        )
    say_catalogue(vetting.catalogue)
    say_results(output)
    say_changes(output)
    say_problems(output)
    say(f"Summary: {out / SUMMARY}, with {SIGNALS} and {CANDIDATES} beside it")
    if not no_report:
        draw_report(output)
    exit_if_any_failed(output)
