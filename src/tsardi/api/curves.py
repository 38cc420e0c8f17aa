"""The public functions on light curves in memory."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tsardi.api.settings import Regressors, night_rule, run_settings, split_protect
from tsardi.batch.inputs import AnyPath, load_catalogue
from tsardi.cleaning.result import Cleaning
from tsardi.cleaning.settings import CleanSettings, PaperSettings
from tsardi.core.arrays import Floats
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.cotrending.together import cotrend_curves
from tsardi.detection.result import Search
from tsardi.detection.settings import SearchSettings, in_days
from tsardi.io.catalogue import Catalogue
from tsardi.io.identity import Identity, group_stars
from tsardi.io.objects import as_light_curve
from tsardi.io.writing import write_curve
from tsardi.pipeline import RunSettings, best_signal, clean_star, run_star
from tsardi.results import Result
from tsardi.store.curves import rows_to_write
from tsardi.transit.host_estimate import known_host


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
    known, mask = split_protect(protect)
    settings = run_settings(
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
    settings = run_settings(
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
    return best_signal(curve, settings, trials, threads)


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
    known, mask = split_protect(protect)
    settings = run_settings(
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
    return cotrend_curves(checked, method, night_rule(nights), [star.members for star in stars])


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
