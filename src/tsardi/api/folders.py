"""The public functions that take many stars from files to an output folder."""

from collections.abc import Iterable, Sequence
from typing import Any

from tsardi.api.settings import Regressors, field_settings
from tsardi.batch.clean_job import CleanJob
from tsardi.batch.inputs import AnyPath, light_curve_files, load_catalogue
from tsardi.batch.plan import Progress
from tsardi.batch.run_job import RunJob
from tsardi.batch.running import run_batch
from tsardi.cleaning.settings import CleanSettings, PaperSettings
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.errors import SettingError
from tsardi.core.nights import NightRule
from tsardi.detection.settings import SearchSettings
from tsardi.injection.inputs import will_cotrend
from tsardi.injection.job import InjectJob
from tsardi.injection.result import Experiment
from tsardi.injection.settings import InjectSettings
from tsardi.io.options import ReadOptions
from tsardi.pipeline import RunSettings
from tsardi.store.curves import CurveFormat
from tsardi.store.output import Output


def run_field(
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    *,
    cotrend: str = "auto",
    method: str = CleanSettings.method,
    min_kept: float | None = None,
    protect: Ephemeris | Sequence[Ephemeris] | None = None,
    nights: NightRule | None = None,
    paper: PaperSettings | None = None,
    min_period: float = SearchSettings.min_period,
    max_period: float = SearchSettings.max_period,
    durations: Sequence[float] | None = None,
    statistic: str | None = None,
    output_format: str = CurveFormat.output_format,
    workers: int = 1,
    executor: Any = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    false_alarm: float = SearchSettings.false_alarm,
    max_signals: int = RunSettings.max_signals,
    catalogue: AnyPath | None = None,
    flatten: bool = False,
    regressors: Regressors = "auto",
    join: bool = False,
    priors: bool = SearchSettings.priors,
    **read_options: Any,
) -> Output:
    """Cotrend, clean, search and vet every star in some files or folders.

    A star that fails gets a row that says why, and the rest go on. If the call is stopped, the
    same call carries on where it was. Nothing is drawn.

    Parameters
    ----------
    paths, out
        Files or folders of light curves, and the output folder.
    cotrend
        How to remove the trends that stars share; "none" takes each star alone.
    method, min_kept, protect, nights, paper
        As for `tsardi.clean`, less the forms that give a value for each row.
    min_period, max_period, durations, statistic, priors
        As for `tsardi.search`. The statistic is "bls" by default for the paper's method.
    output_format
        Of the cleaned curves: "csv", "csv.gz", "ecsv", "fits" or "parquet".
    workers
        Processes to start. With more than 1, a script needs ``if __name__ == "__main__":``.
    executor
        A `concurrent.futures.Executor` or a Dask ``Client`` to use instead; it is left open.
    overwrite
        Start afresh. Without it, a folder made with other settings is refused.
    progress
        Called with a stage's name, the items done and their total.
    false_alarm, max_signals, catalogue, flatten, regressors
        As for `tsardi.run`. The other stars show which signals are blends or systematics.
    join
        Make one star of the files that share an archive's id, a position, or a name in the
        catalogue. It is named by its id, or else after its first file.
    **read_options
        As for `tsardi.read`.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> time = np.arange(0, 30, 0.01)
    >>> flux = np.random.default_rng(0).normal(1, 0.002, 3000) - 0.01 * (time % 2.7 < 0.1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(f"{folder}/star.txt", np.c_[time, flux], header="time flux")
    ...     summary = run_field(folder, f"{folder}/out").summary
    >>> print(summary["name"][0], f"{summary['period'][0]:.2f}")
    star 2.70
    """
    settings = field_settings(
        cotrend=cotrend,
        method=method,
        min_kept=min_kept,
        protect=protect,
        nights=nights,
        paper=paper,
        min_period=min_period,
        max_period=max_period,
        durations=durations,
        statistic=statistic,
        false_alarm=false_alarm,
        max_signals=max_signals,
        flatten=flatten,
        regressors=regressors,
        priors=priors,
    )
    listed = load_catalogue(catalogue)
    return run_batch(
        RunJob(settings, CurveFormat(output_format=output_format), catalogue=listed),
        light_curve_files(paths, out, catalogue),
        out,
        read=ReadOptions.from_keywords(read_options),
        join=bool(join),
        catalogue=listed,
        workers=workers,
        executor=executor,
        overwrite=overwrite,
        progress=progress,
    )


def clean_field(
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    curves: CurveFormat,
    choices: dict[str, Any],
    catalogue: AnyPath | None = None,
    **batch_options: Any,
) -> Output:
    """``tsardi clean``, which Python users do with `clean` and `write`. It is not public."""
    job = CleanJob(field_settings(**choices), curves)
    listed = load_catalogue(catalogue)
    files = light_curve_files(paths, out, catalogue)
    return run_batch(job, files, out, catalogue=listed, **batch_options)


def inject_field(
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    settings: InjectSettings | None = None,
    *,
    catalogue: AnyPath | None = None,
    cotrend: str = "auto",
    nights: NightRule | None = None,
    paper: PaperSettings | None = None,
    min_period: float = SearchSettings.min_period,
    max_period: float = SearchSettings.max_period,
    durations: Sequence[float] | None = None,
    workers: int = 1,
    executor: Any = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    false_alarm: float = SearchSettings.false_alarm,
    max_signals: int = RunSettings.max_signals,
    regressors: Regressors = "auto",
    join: bool = False,
    **read_options: Any,
) -> Experiment:
    """Inject planets into every star, and count how many each cleaning method lets a search find.

    If the call is stopped, the same call carries on where it was. Nothing is drawn.

    Parameters
    ----------
    paths, out
        Files or folders of light curves, and the output folder.
    settings
        The planets and the groups; by default the paper's.
    catalogue
        A table of stars, from Gaia, the TIC, VizieR or the NASA Exoplanet Archive; or one with
        ``name`` and any of ``radius``, ``mass``, ``teff``, ``vmag``, ``kmag``, ``ra`` and ``dec``.
    cotrend, nights, paper, min_period, max_period, durations
        As for `run_field`.
    workers, executor, overwrite, progress, false_alarm, max_signals, regressors, join
        As for `run_field`.
    **read_options
        As for `tsardi.read`, but ``raw`` is true by default where the stars will be cotrended.

    Examples
    --------
    >>> import tempfile
    >>> from tsardi.simulation.simulate import simulate_field
    >>> giants = InjectSettings(periods=(2.37217,), radius=2, groups=("iterated-clip", "adaptive"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = simulate_field(f"{folder}/field", stars=3, max_mag=11)
    ...     experiment = inject_field(f"{folder}/field/stars", f"{folder}/out", giants)
    >>> experiment.trials["adaptive_outcome"].tolist()
    ['recovered', 'recovered', 'recovered']
    """
    if not isinstance(settings, InjectSettings | None):
        raise SettingError(f"`settings` takes an InjectSettings, not {settings!r}")
    run = field_settings(
        cotrend=cotrend,
        nights=nights,
        paper=paper,
        min_period=min_period,
        max_period=max_period,
        durations=durations,
        false_alarm=false_alarm,
        max_signals=max_signals,
        regressors=regressors,
    )
    listed = load_catalogue(catalogue)
    job = InjectJob(run, settings or InjectSettings(), catalogue=listed)
    files = light_curve_files(paths, out, catalogue)
    if "raw" not in read_options:
        read_options["raw"] = will_cotrend(job, files, ReadOptions.from_keywords(read_options))
    output = run_batch(
        job,
        files,
        out,
        read=ReadOptions.from_keywords(read_options),
        join=bool(join),
        catalogue=listed,
        workers=workers,
        executor=executor,
        overwrite=overwrite,
        progress=progress,
    )
    return Experiment(output)
