"""`fit`: one planet at a known ephemeris, from the user's data to its folder and page."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tsardi.core.blas import one_blas_thread
from tsardi.core.errors import TsardiError, TsardiWarning
from tsardi.fitting.describing import describe
from tsardi.fitting.folder import TABLES, check_folder, tables, write_folder
from tsardi.fitting.inputs import Problem, list_sources, read_problem
from tsardi.fitting.joint import Progress, solve
from tsardi.fitting.result import PlanetFit
from tsardi.fitting.settings import FitSettings, by_name, with_error
from tsardi.store.disk import why_unwritable
from tsardi.store.folder import open_folder


def fit(
    data: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    period: float | None = None,
    epoch: float | None = None,
    period_err: float | None = None,
    epoch_err: float | None = None,
    duration: float | None = None,
    candidate: str | None = None,
    catalogue: str | os.PathLike[str] | None = None,
    star_radius: float | tuple[float, float] | None = None,
    star_density: float | tuple[float, float] | None = None,
    filters: str | Mapping[str, str] | None = None,
    dilution: float | Mapping[str, float] | None = None,
    regressors: str | Sequence[str] | None = "auto",
    seed: int = 0,
    report: bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
    **read_options: Any,
) -> PlanetFit:
    """Fit one planet's transits at a known ephemeris, in any mix of surveys and single nights.

    Each file and filter has its own baseline and red noise; the planet's circular orbit is shared.
    If the transit is not there, the result is a limit on its depth.

    Parameters
    ----------
    data
        A file, a folder, a `LightCurve` or a table; or a list of them. All are of one star.
    out
        A folder for the tables and the page. Without it, nothing is written.
    period, epoch
        The ephemeris: days, and a mid-transit time as a Julian date, best in BJD_TDB. An AAVSO
        exoplanet report or a `candidate` brings its own.
    period_err, epoch_err
        Their errors, which then count as a measurement. Without them, the predicted mid-time is
        taken to be good to 30 or 40 minutes.
    duration
        Days from first to last contact, if known to about 10 %. It helps with partial transits.
    candidate
        ``"RESULTS:NAME"``: a star of a run, whose cleaned points are fitted too.
    catalogue
        A table of stars, as for `run_field`.
    star_radius, star_density
        In solar units: a value, or a value and its error. The density is a prior.
    filters
        The filter of the files that name none, or a dict from files' names to filters.
    dilution
        The share of the light that comes from other stars, or a dict by file or filter.
    regressors
        Columns that are fitted with the baseline: their names, ``"auto"`` or ``"none"``.
    seed
        The same seed gives the same result.
    report
        Whether `out` gets ``report.html`` and its figures.
    overwrite
        Replace the results of other settings or another command in `out`.
    progress
        Called with a stage's name, the steps done and their total.
    **read_options
        As for `read`, such as ``time_system="BJD_TDB"``.

    Examples
    --------
    >>> import numpy as np
    >>> time = 2460000 + np.linspace(0.4, 0.6, 150)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, 150)
    >>> fit({"bjd_tdb": time, "flux": flux}, period=3.0, epoch=2460000.5).is_detected
    False
    """
    settings = FitSettings(
        period=period,
        epoch=epoch,
        period_err=period_err,
        epoch_err=epoch_err,
        duration=duration,
        candidate=candidate,
        catalogue=None if catalogue is None else os.fspath(catalogue),
        star_radius=with_error("star_radius", star_radius),
        star_density=with_error("star_density", star_density),
        filters=by_name("filters", filters, str),
        dilution=by_name("dilution", dilution, float),
        regressors=_column_names(regressors),
        seed=seed,
        reading=read_options,
    )
    sources = list_sources(data, settings.catalogue)
    if out is None:
        return _fitted(read_problem(sources, settings), seed, progress)
    from tsardi.report.fit_page import PAGE_FILES, fit_page  # It loads matplotlib.

    with open_folder(Path(out)) as folder:
        names = TABLES + (PAGE_FILES if report else ())
        manifest = check_folder(folder, settings, sources, names, overwrite)
        problem = read_problem(sources, settings)
        result = _fitted(problem, seed, progress)
        files = tables(result, problem.position) | (fit_page(result) if report else {})
        try:
            write_folder(folder, manifest, result, files)
        except OSError as error:
            raise TsardiError(f"cannot write to {out}, because {why_unwritable(error)}") from error
    return result


def _column_names(regressors: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if regressors is None or isinstance(regressors, str):
        return (
            None if regressors == "auto" else () if regressors in (None, "none") else (regressors,)
        )
    return tuple(regressors)


def _fitted(problem: Problem, seed: int, progress: Progress | None) -> PlanetFit:
    with one_blas_thread():
        solution = solve(problem.parts, problem.given, problem.shape, seed, progress or _quiet)
        result = describe(problem, solution, seed)
    for caution in result.cautions:
        warnings.warn(caution, TsardiWarning, stacklevel=3)
    return result


def _quiet(stage: str, done: int, total: int) -> None:
    pass
