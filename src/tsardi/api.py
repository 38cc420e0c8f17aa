"""The functions that users call: convert their data and choices once, then hand them down."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tsardi.batch.clean_job import CleanJob
from tsardi.batch.inputs import AnyPath, light_curve_files, load_catalogue
from tsardi.batch.plan import Progress
from tsardi.batch.run_job import RunJob
from tsardi.batch.running import run_batch
from tsardi.cleaning.result import Cleaning
from tsardi.cleaning.settings import CleanSettings, PaperSettings
from tsardi.core.arrays import Bools, Floats
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.cotrending.together import cotrend_curves
from tsardi.detection.result import Search
from tsardi.detection.settings import SearchSettings, in_days, make_search_settings
from tsardi.injection.inputs import will_cotrend
from tsardi.injection.job import InjectJob
from tsardi.injection.result import Experiment
from tsardi.injection.settings import InjectSettings
from tsardi.io.catalogue import Catalogue
from tsardi.io.identity import Identity, group_stars
from tsardi.io.objects import as_light_curve
from tsardi.io.options import ReadOptions
from tsardi.io.writing import write_curve
from tsardi.pipeline import RunSettings, clean_star, run_star, search_star
from tsardi.results import Result
from tsardi.store.curves import CurveFormat, rows_to_write
from tsardi.store.output import Output
from tsardi.transit.host_estimate import known_host

Regressors = str | Sequence[str] | None


def clean(
    data: Any,
    flux: Any = None,
    flux_err: Any = None,
    *,
    method: str = CleanSettings.method,
    min_kept: float | None = None,
    nights: Any = None,
    protect: Any = None,
    paper: PaperSettings | None = None,
    min_period: float = SearchSettings.min_period,
    max_period: float = SearchSettings.max_period,
    flatten: bool = False,
    regressors: Regressors = "auto",
    **read_options: Any,
) -> Cleaning:
    """Reject the bad points and bad nights of one light curve.

    Parameters
    ----------
    data, flux, flux_err
        A `LightCurve`, a lightkurve or astropy table, a DataFrame or a file's path; or arrays of
        time, flux and, if there are any, errors. They are never changed. A list of curves, tables
        or paths, or a lightkurve collection, is joined into one star.
    method
        ``"adaptive"`` (ours, blind to transits), ``"paper"`` (TSARDI as published),
        ``"sigma-clip"`` (the paper's control), ``"iterated-clip"`` (3 sigma) or ``"none"``.
    min_kept
        For the paper's method: the least fraction to keep. It replaces the tentative search.
    nights
        A `NightRule`, a night label for each row, or the name of a column of labels.
    protect
        What never to reject: an `Ephemeris`, a list of them, or True or False for each row.
    paper
        The constants of the paper's method and its control.
    min_period, max_period
        The range of the paper's tentative search, and of that for `flatten`, in days.
    flatten
        Also divide by the nightly offsets, the variability and the regressors' trend, fitted
        outside any significant transits, and give each point its measured noise as its error.
    regressors
        For `flatten`; see `search`.
    **read_options
        As for `read`, such as ``flux_kind="mag"``.

    Returns
    -------
    Cleaning
        A reason for each row, in the input's order.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(0, 30, 0.01)
    >>> flux = np.random.default_rng(0).normal(1, 0.002, 3000)
    >>> flux[100] = 1.05
    >>> bool(clean(time, flux).mask[100])
    True
    """
    curve, rule = _curve_and_rule(data, flux, flux_err, nights, read_options)
    known, mask = _split_protect(protect)
    settings = _settings(
        method=method,
        min_kept=min_kept,
        protect=known,
        nights=rule,
        paper=paper,
        min_period=min_period,
        max_period=max_period,
        flatten=flatten,
        regressors=regressors,
    )
    return clean_star(curve, settings, mask)


def search(
    data: Any,
    flux: Any = None,
    flux_err: Any = None,
    *,
    min_period: float = SearchSettings.min_period,
    max_period: float = SearchSettings.max_period,
    durations: Sequence[float] | Floats | float | None = None,
    periods: Sequence[float] | Floats | None = None,
    statistic: str = SearchSettings.statistic,
    nights: Any = None,
    threads: int = 1,
    false_alarm: float = SearchSettings.false_alarm,
    regressors: Regressors = "auto",
    priors: bool = SearchSettings.priors,
    **read_options: Any,
) -> Search:
    """Find the best periodic dip in one light curve. For what it is, see `run`.

    Parameters
    ----------
    data, flux, flux_err
        As for `clean`; or a `Cleaning`, whose kept rows are searched.
    min_period, max_period
        The range to search, in days.
    durations
        The box lengths to try, in days. By default they follow the period, and are refined.
    periods
        The very periods to try, in place of the range.
    statistic
        ``"robust"``, which models the noise of ground-based data, or ``"bls"``.
    nights
        As for `clean`. A `Cleaning` brings its own.
    threads
        Threads to use. The result is the same for any number.
    false_alarm
        A dip is significant if noise alone gives a better one in at most this share of stars.
    regressors
        The columns that may predict the flux, each used only if the data show that it does:
        ``"auto"`` (airmass, seeing, sky and position, by their names), ``"none"``, or their names.
    priors
        Favour the periods and durations that known planets have. If false, all count alike.
    **read_options
        As for `read`.

    Returns
    -------
    Search
        The best signal, whether it is a candidate, and the periodogram.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(0, 30, 0.01)
    >>> flux = np.random.default_rng(0).normal(1, 0.002, 3000) - 0.01 * (time % 2.7 < 0.1)
    >>> found = search(time, flux)
    >>> round(found.period, 2), found.vetting.is_candidate
    (2.7, True)
    """
    if isinstance(data, Cleaning):
        data, nights = data.light_curve, data.night_rule if nights is None else nights
    curve, rule = _curve_and_rule(data, flux, flux_err, nights, read_options)
    settings = _settings(
        nights=rule,
        min_period=min_period,
        max_period=max_period,
        durations=durations,
        statistic=statistic,
        false_alarm=false_alarm,
        regressors=regressors,
        priors=priors,
    )
    trials = None if periods is None else np.atleast_1d(in_days(periods, "periods"))
    return search_star(curve, settings, periods=trials, threads=threads).search


def run(
    data: Any,
    flux: Any = None,
    flux_err: Any = None,
    *,
    method: str = CleanSettings.method,
    min_kept: float | None = None,
    nights: Any = None,
    protect: Any = None,
    paper: PaperSettings | None = None,
    min_period: float = SearchSettings.min_period,
    max_period: float = SearchSettings.max_period,
    durations: Sequence[float] | Floats | float | None = None,
    statistic: str | None = None,
    threads: int = 1,
    false_alarm: float = SearchSettings.false_alarm,
    max_signals: int = RunSettings.max_signals,
    catalogue: AnyPath | None = None,
    flatten: bool = False,
    regressors: Regressors = "auto",
    priors: bool = SearchSettings.priors,
    **read_options: Any,
) -> Result:
    """Clean one light curve, find its signals, and say what each is.

    The parameters are those of `clean` and `search`. The statistic is ``"bls"`` by default for the
    paper's method, and ``"robust"`` for the others. For a folder of stars, see `run_field`.

    Parameters
    ----------
    max_signals
        After each significant signal the search goes on without it, up to this many.
    catalogue
        A table of stars, from Gaia, the TIC, VizieR or the NASA Exoplanet Archive; or one with
        ``name`` and any of ``radius``, ``mass``, ``teff``, ``vmag``, ``kmag``, ``ra`` and ``dec``.
        With the star's size, from here or from its file, a planet's is given in Jupiter radii.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(0, 30, 0.01)
    >>> flux = np.random.default_rng(0).normal(1, 0.002, 3000) - 0.01 * (time % 2.7 < 0.1)
    >>> result = run(time, flux)
    >>> fit = result.signals[0].fit
    >>> print(result.verdict, f"{fit.period:.2f} {fit.radius_ratio:.1f}")
    planet 2.70 0.1
    """
    table = load_catalogue(catalogue)
    curve, rule = _curve_and_rule(data, flux, flux_err, nights, read_options, table)
    known, mask = _split_protect(protect)
    settings = _settings(
        method=method,
        min_kept=min_kept,
        protect=known,
        nights=rule,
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
    listed = None if table is None else table.facts(curve.name, curve.meta)
    if table is not None and known_host({"catalogue": listed or {}}) is None:
        message = f"the catalogue gives no size or colour for {curve.name or 'a star with no name'}"
        warnings.warn(message, TsardiWarning, stacklevel=2)
    provisional = run_star(curve, settings, listed=listed, threads=threads, protect=mask)
    return provisional.final(false_alarm)


def cotrend(
    curves: Iterable[Any], *, method: str = "auto", nights: NightRule | None = None
) -> list[LightCurve]:
    """Remove the trends that the stars of a field share.

    Parameters
    ----------
    curves
        Light curves, tables or paths. They may come from several fields. Curves of one star, by
        their id or position, never correct each other.
    method
        ``"auto"``, ``"ridge"``, ``"doha"``, ``"sysrem"``, ``"tfa"`` or ``"none"``.
    nights
        How the series is cut into nights.

    Returns
    -------
    list of LightCurve
        The same stars and rows. ``meta["cotrend"]`` names the method used on each: ``"none"``
        for a star with too few companions. ``meta["cotrend_note"]`` says why.

    Examples
    --------
    >>> import numpy as np
    >>> time = np.arange(0, 30, 0.01)
    >>> shared = 0.02 * np.sin(5 * time)
    >>> noise = np.random.default_rng(0).normal(1, 0.002, (20, 3000))
    >>> stars = cotrend([LightCurve(time, flux + shared) for flux in noise])
    >>> round(float(stars[0].flux.std()), 3)
    0.002
    """
    if isinstance(curves, str | LightCurve):
        raise SettingError("cotrending takes a list of light curves; for a folder, use run_field")
    checked = [as_light_curve(curve) for curve in curves]
    stars = group_stars([Identity.of(curve, str(n)) for n, curve in enumerate(checked)]).stars
    return cotrend_curves(checked, method, _rule(nights), [star.members for star in stars])


def write(
    data: LightCurve | Cleaning,
    path: str | os.PathLike[str],
    *,
    all_rows: bool = False,
    extra_columns: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a light curve, or the rows that a cleaning kept, so that `read` gives it back.

    The first columns are ``time``, ``flux`` and ``flux_err``, at full precision. The file appears
    whole or not at all.

    Parameters
    ----------
    data
        A light curve, or the result of `clean`.
    path
        Its extension sets the format: ``.csv``, ``.ecsv``, ``.fits`` or ``.parquet``, perhaps
        followed by ``.gz``. All but CSV also keep the star's position and time system.
    all_rows
        Keep a cleaning's rejected rows too, and add each row's ``reason`` code.
    extra_columns
        Add the other columns of the source. A flattened cleaning's ``trend`` is always written.
    overwrite
        Replace an existing file; otherwise that is an error.

    Examples
    --------
    >>> import pathlib, tempfile, tsardi
    >>> path = pathlib.Path(tempfile.mkdtemp(), "star.csv")
    >>> tsardi.write(tsardi.LightCurve([0.5, 0.6], [1.0, 0.99]), path)
    >>> path.read_text().splitlines()
    ['time,flux,flux_err', '0.5,1,nan', '0.6,0.99,nan']
    """
    if not isinstance(data, LightCurve | Cleaning):
        raise SettingError(f"only a LightCurve or a Cleaning is written, not {type(data).__name__}")
    curve, added = rows_to_write(data, all_rows=all_rows)
    write_curve(curve, path, added=added, extra_columns=extra_columns, overwrite=overwrite)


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
    settings = _field_settings(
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
    job = CleanJob(_field_settings(**choices), curves)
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
    run = _field_settings(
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


def _curve_and_rule(
    data: Any,
    flux: Any,
    flux_err: Any,
    nights: Any,
    read_options: dict[str, Any],
    catalogue: Catalogue | None = None,
) -> tuple[LightCurve, NightRule]:
    rule, labels = (nights, None) if isinstance(nights, NightRule) else (NightRule(), nights)
    curve = as_light_curve(data, flux, flux_err, nights=labels, listed=catalogue, **read_options)
    return curve, rule


def _split_protect(protect: Any) -> tuple[tuple[Ephemeris, ...], Bools | None]:
    """The ephemerides in `protect`, or else the mask that it is."""
    listed = [] if protect is None else protect if np.iterable(protect) else [protect]
    if all(isinstance(item, Ephemeris) for item in listed):
        return tuple(listed), None
    return (), np.asarray(protect)


def _field_settings(*, protect: Any = None, nights: Any = None, **choices: Any) -> RunSettings:
    """The settings for many stars, which can take nothing that has a value for each row."""
    known, mask = _split_protect(tuple(protect) if isinstance(protect, Iterable) else protect)
    if mask is not None:
        raise SettingError("for many stars, `protect` takes an Ephemeris or a list of them")
    return _settings(protect=known, nights=_rule(nights), **choices)


def _rule(nights: Any) -> NightRule:
    if not isinstance(nights, NightRule | None):
        raise SettingError("for many stars, `nights` takes a NightRule")
    return nights or NightRule()


def _settings(
    *,
    min_period: Any,
    max_period: Any,
    durations: Any = None,
    statistic: str | None = None,
    cotrend: str = "none",
    method: str = CleanSettings.method,
    min_kept: float | None = None,
    protect: tuple[Ephemeris, ...] = (),
    nights: NightRule | None = None,
    paper: PaperSettings | None = None,
    false_alarm: float = SearchSettings.false_alarm,
    max_signals: int = RunSettings.max_signals,
    flatten: bool = False,
    regressors: Regressors = "auto",
    priors: bool = SearchSettings.priors,
) -> RunSettings:
    """The one place where a caller's choices become settings."""
    cleaning = CleanSettings(
        method=method,
        min_kept=min_kept,
        protect=protect,
        nights=nights or NightRule(),
        paper=paper or PaperSettings(),
    )
    # The paper's method goes with the paper's search.
    statistic = statistic or ("bls" if method == "paper" else SearchSettings.statistic)
    searching = make_search_settings(
        min_period, max_period, durations, statistic, false_alarm, priors
    )
    if isinstance(regressors, str):
        regressors = {"auto": None, "none": ()}.get(regressors, (regressors,))
    else:
        regressors = tuple(map(str, regressors or ()))
    return RunSettings(
        clean=cleaning,
        search=searching,
        cotrend=cotrend,
        regressors=regressors,
        max_signals=max_signals,
        flatten=bool(flatten),
    )
