"""``tsardi inject``: which planets a survey could have found, and which cleaning finds most."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from tsardi.cli.batch import (
    batch_keywords,
    exit_if_any_failed,
    has_results,
    say_catalogue,
    say_problems,
    tally,
)
from tsardi.cli.messages import counted, say, say_table
from tsardi.cli.options import (
    CATALOGUE_HELP,
    BatchFlags,
    Cotrend,
    Join,
    NightGap,
    NoiseFlags,
    NoReport,
    Out,
    Paths,
    ReadFlags,
    SearchFlags,
    VettingFlags,
    parse_numbers,
)
from tsardi.cli.simulate import Seed

if TYPE_CHECKING:
    from tsardi.injection.result import Experiment
    from tsardi.injection.settings import InjectSettings


def _planets(metavar: str, text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Planets", **more)


def _stars(metavar: str, text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Stars", **more)


_SPAN = "X|LOW,HIGH"
_NUMBER_LISTS = {
    "periods": "2.4,4.1",
    "period_range": "1,8",
    "radius": "0.7,1.8",
    "impact": "0,0.8",
    "eccentricity": "0,0.3",
    "limb_darkening": "0.4,0.26",
}


@dataclass(frozen=True)
class InjectFlags:
    groups: Annotated[
        str,
        Option(metavar="NAME,...", help="Cleaning methods to compare; the first is the control."),
    ] = "sigma-clip,iterated-clip,paper,adaptive"
    tolerance: Annotated[
        float, Option(metavar="FRACTION", help="Largest relative error of a recovered period.")
    ] = 0.001
    seed: Seed = 0
    periods: Annotated[
        str | None,
        _planets("DAYS,...", "Inject a planet at each period.", show_default="2.37217,4.12669"),
    ] = None
    period_range: Annotated[
        str | None, _planets("LOW,HIGH", "Draw periods from this range, in days, instead.")
    ] = None
    radius: Annotated[
        str, _planets(_SPAN, "In Jupiter radii: one value, or a range to draw from.")
    ] = "1"
    impact: Annotated[str, _planets(_SPAN, "Impact parameter: a value or a range.")] = "0"
    eccentricity: Annotated[str, _planets(_SPAN, "Eccentricity: a value or a range.")] = "0"
    trials: Annotated[int, _planets("N", "Planets per star, and per period if fixed.")] = 1
    epoch: Annotated[
        str,
        _planets("RULE", "When transits fall: sampled (where the data cover them well) or random."),
    ] = "sampled"
    exposure_seconds: Annotated[
        float | None,
        _planets(
            "SECONDS",
            "Exposure time, over which the transit is averaged.",
            show_default="each row's own",
        ),
    ] = None
    max_mag: Annotated[float | None, _stars("MAG", "Fainter stars get no planet.")] = None
    star_radius: Annotated[
        float | None, _stars("R", "One radius for all stars, in solar radii.")
    ] = None
    star_mass: Annotated[float | None, _stars("M", "One mass for all stars, in solar masses.")] = (
        None
    )
    star_teff: Annotated[float | None, _stars("K", "One temperature for all, in kelvin.")] = None
    limb_darkening: Annotated[str, _stars("U1,U2", "Quadratic coefficients.")] = "0.4,0.26"

    def settings(self) -> "InjectSettings":
        from tsardi.injection.settings import InjectSettings

        given = dict(vars(self))
        for name, example in _NUMBER_LISTS.items():
            if given[name] is not None:
                given[name] = parse_numbers(name, given[name], example)
        given["groups"] = tuple(group.strip() for group in self.groups.split(","))
        return InjectSettings(**given)


def _as_run(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="As in your tsardi run")


@dataclass(frozen=True)
class RunFlags:
    false_alarm: Annotated[
        float, _as_run("PROBABILITY", "A signal counts below this false-alarm probability.")
    ] = VettingFlags.false_alarm
    max_signals: Annotated[int, _as_run("N", "The most signals to look for in one star.")] = (
        VettingFlags.max_signals
    )
    regressors: Annotated[
        str, _as_run("NAME,...", "Columns whose effect on the flux is modelled, auto or none.")
    ] = NoiseFlags.regressors

    def keywords(self) -> dict[str, Any]:
        regressors = NoiseFlags(regressors=self.regressors).keywords()["regressors"]
        return vars(self) | {"regressors": regressors}


def inject(
    *,
    paths: Paths,
    out: Out,
    no_report: NoReport = False,
    join: Join = False,
    catalogue: Annotated[Path | None, _stars("FILE", CATALOGUE_HELP)] = None,
    flags: InjectFlags,
    cotrend: Cotrend = "auto",
    night_gap: NightGap = 0.25,
    search: SearchFlags,
    as_run: RunFlags,
    batch: BatchFlags,
    read: ReadFlags,
) -> None:
    """Inject planets, and count how many a run would announce.

    Writes trials.csv, occurrence.csv, efficiency.csv, pairs.csv, figures and report.html. If it is
    stopped, the same command carries on.

    Example: tsardi inject my-field/ -o injected --catalogue stars.csv --max-mag 14
    """
    from tsardi.api.folders import inject_field
    from tsardi.core.nights import NightRule
    from tsardi.injection.job import EFFICIENCY

    choices = search.keywords() | as_run.keywords() | read.keywords()
    choices["join"] = join
    choices["nights"] = NightRule(gap=night_gap)
    settings = flags.settings()
    with batch_keywords(batch) as running:
        experiment = inject_field(
            paths, out, settings, catalogue=catalogue, cotrend=cotrend, **choices, **running
        )
    output = experiment.output
    say_catalogue(catalogue)
    say(tally(output))
    if has_results(output):
        _say_setup(experiment)
        _say_efficiency(experiment)
        _say_pairs(experiment)
        _say_occurrence(experiment)
    say_problems(output)
    say(f"Tables: {out / EFFICIENCY} and the others beside it")
    if has_results(output) and not no_report:
        from tsardi.report import build_report

        say(f"Report: {build_report(output)}")
    exit_if_any_failed(output)


def _say_setup(experiment: "Experiment") -> None:
    from tsardi.injection.result import star_sizes

    summary = experiment.output.summary
    counts = Counter(summary["cotrend"][summary["n_trials"].filled(0) > 0]).most_common()
    say(f"Radii of the stars: {star_sizes(experiment)}")
    say(f"Cotrending: {', '.join(f'{name} ({count:,})' for name, count in counts)}")
    flux = "raw flux" if experiment.output.settings["read"]["raw"] else "flux"
    say(f"Injected {counted(len(experiment.trials), 'planet')} into the {flux}.")
    say()


def _say_efficiency(experiment: "Experiment") -> None:
    from tsardi.injection.tallies import ALL, BRIGHT_LIMIT

    table = experiment.efficiency
    cells = {(row["sample"], row["group"]): row for row in table[table["period"] == ALL]}
    rows = []
    for group in experiment.groups:
        row = cells[ALL, group]
        halves = (cells.get((sample, group)) for sample in ("bright", "faint"))
        rows.append(
            [
                group,
                f"{row['announced']:.1%}",
                f"{row['efficiency']:.1%}",
                f"{100 * row['efficiency_low']:.1f}-{row['efficiency_high']:.1%}",
                *("-" if half is None else f"{half['efficiency']:.1%}" for half in halves),
                f"{row['n_harmonic']:,}",
                f"{row['n_alias']:,}",
                f"{row['rejected']:.1%}",
            ]
        )
    split = f"mag < {BRIGHT_LIMIT:g}", f"mag > {BRIGHT_LIMIT:g}"
    header = ["group", "announced", "top peak", "95% interval", *split]
    header += ["harmonics", "aliases", "rejected"]
    say_table(header, rows, right=range(1, len(header)))
    say("A planet is announced if a run calls it a planet. It is the top peak if the highest peak,")
    say("however weak, has its period. The columns after that one describe the top peak.")
    say()


def _say_pairs(experiment: "Experiment") -> None:
    from tsardi.injection.tallies import ALL

    pairs = experiment.pairs
    rows = [
        [f"{a} : {b}", f"{only_a:,} : {only_b:,}", f"{p_value:.2g}"]
        for period, a, b, only_a, only_b, p_value in pairs.iterrows()
        if period == ALL
    ]
    if rows:
        say_table(("pair", "unique finds", "p"), rows, right=range(1, 3))
        say()


def _say_occurrence(experiment: "Experiment") -> None:
    from tsardi.injection.occurrence import ADVICE
    from tsardi.injection.tallies import verdict_counts

    whole = experiment.occurrence[0]
    counts = verdict_counts(experiment.trials, whole["group"])
    say(f"Verdicts with {whole['group']}: {', '.join(f'{n:,} {word}' for word, n in counts)}.")
    if not whole["n_announced"]:
        say("No injected planet was announced, so the survey sets no limit on their rate.")
        return
    say(
        f"From {whole['period_low']:.3g} to {whole['period_high']:.3g} d and "
        f"{whole['radius_low']:.3g} to {whole['radius_high']:.3g} Jupiter radii, the survey has "
        f"{counted(whole['n_candidates'], 'candidate')} in {whole['effective_stars']:,.1f} "
        "effective stars."
    )
    if whole["n_candidates"]:
        rate, low, high = (_per_hundred(whole[f"rate{end}"]) for end in ("", "_low", "_high"))
        say(f"That is {rate} planets per 100 stars (95% interval: {low} to {high}).")
    else:
        say(f"That is under {_per_hundred(whole['rate_high'])} planets per 100 stars (95% limit).")
    if whole["note"]:
        say(f"This is only a rough guide: {whole['note']}.")
        say(f"For a rate to publish, use {ADVICE}")
    say()


def _per_hundred(rate: float) -> str:
    """A large rate comes from few stars, and has no decimals worth giving."""
    return f"{100 * rate:,.0f}" if rate >= 0.1 else f"{100 * rate:.2f}"
