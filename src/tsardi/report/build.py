"""Write the report of an output folder."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from tsardi.core.errors import InputError, SettingError
from tsardi.injection.result import KIND as EXPERIMENT
from tsardi.injection.result import Experiment
from tsardi.report.field_page import field_page
from tsardi.report.star_page import is_current, star_script
from tsardi.report.verdicts import by_interest
from tsardi.store.candidates import CANDIDATES, candidates_csv
from tsardi.store.output import RESULTS, Output, load, save_derived
from tsardi.store.status import StarStatus

REPORT = "report.html"
_SCRIPTS = "report"
_PICTURES = "figures"
_MOST_STARS_WITH_PICTURES = 5

File = tuple[str, bytes]


def build_report(
    out: str | os.PathLike[str] | Output, *, top: int = 100, stars: Iterable[str] = ()
) -> Path:
    """Write ``report.html`` into a folder that ``tsardi run`` or ``tsardi inject`` made.

    The page opens from disk, with no server and no network. The inputs may be gone. A run's
    ``decisions.csv`` is read afresh, into the page and into ``candidates.csv``.

    Parameters
    ----------
    out
        The output folder.
    top
        Draw the charts of this many stars: the candidates, the other significant signals, and
        then the largest variables and the best remaining dips in turn.
    stars
        Draw these stars too. Stars that an earlier call drew stay drawn.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    >>> build_report("tsardi-demo", top=500)  # doctest: +SKIP
    PosixPath('tsardi-demo/report.html')
    """
    if top < 0:
        raise SettingError(f"`top` must be 0 or more, not {top}")
    output = out if isinstance(out, Output) else load(out)
    asked = [stars] if isinstance(stars, str) else list(stars)
    if output.kind == "run":
        for name in asked:
            output.nights(name)  # Refuses a star with no result before anything is written.
        save_derived(output, _run_files(output, top, asked))
    elif output.kind == "fit":
        way = (
            "it is in that folder"
            if (output.path / REPORT).is_file()
            else "fit again without --no-report"
        )
        raise InputError(
            f"{output.path} was made by tsardi fit, which draws its own {REPORT}: {way}"
        )
    elif output.kind != EXPERIMENT:
        raise InputError(
            f"{output.path} was made by tsardi {output.kind}, which has no report: use tsardi run"
        )
    elif asked:
        raise SettingError("an experiment keeps no light curves to draw: leave out `stars`")
    else:
        save_derived(output, _experiment_files(Experiment(output)))
    return output.path / REPORT


def _run_files(output: Output, top: int, asked: list[str]) -> Iterator[File]:
    """The page comes last, so that it never names a file that is not there."""
    ranked = output.summary[output.summary["status"] == StarStatus.OK]
    names = ranked["name"].tolist()
    scripts = {}
    for name in dict.fromkeys(by_interest(ranked, output.signals)[:top] + asked):
        result, stem = output.result(name), _stem(output, name)
        scripts[name] = f"{_SCRIPTS}/{stem}.js"
        yield scripts[name], star_script(name, result, output.data(name)["notes"])
        if len(names) <= _MOST_STARS_WITH_PICTURES:
            from tsardi.report.figures import result_png  # matplotlib takes a while to load.

            yield f"{_PICTURES}/{stem}.png", result_png(result)
    scripts |= _drawn_earlier(output, set(names) - scripts.keys())
    yield CANDIDATES, candidates_csv(output)
    yield REPORT, field_page(output, ranked, scripts)


def _drawn_earlier(output: Output, names: set[str]) -> dict[str, str]:
    present = {path.stem for path in (output.path / _SCRIPTS).glob("*.js")}
    stems = {name: _stem(output, name) for name in names}
    scripts = {name: f"{_SCRIPTS}/{stem}.js" for name, stem in stems.items() if stem in present}
    return {name: script for name, script in scripts.items() if is_current(output.path / script)}


def _stem(output: Output, name: str) -> str:
    """The safe file name that the run gave the star."""
    return next(path.stem for path in output.files(name) if path.parent.name == RESULTS)


def _experiment_files(experiment: Experiment) -> Iterator[File]:
    from tsardi.report.experiment_page import experiment_page  # It loads matplotlib.
    from tsardi.report.injection_figures import figure_files

    figures = dict(figure_files(experiment)) if len(experiment.trials) else {}
    yield from figures.items()
    yield REPORT, experiment_page(experiment, list(figures))
