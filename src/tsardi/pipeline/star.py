"""One star through the stages: cotrend, clean, search, vet. Only here do they meet."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tsardi.cleaning.flatten import flattened
from tsardi.cleaning.methods import clean_curve
from tsardi.cleaning.result import Cleaning
from tsardi.core.arrays import Bools, Floats
from tsardi.core.blas import one_blas_thread
from tsardi.core.errors import TooFewPointsError, TsardiWarning
from tsardi.core.lightcurve import LightCurve, Points
from tsardi.cotrending.correct import cotrend_star
from tsardi.cotrending.parts import AnyField
from tsardi.detection.find import Detection, best_box, plain_search, search_curve
from tsardi.detection.result import Search
from tsardi.io.columns.regressors import regressor_columns
from tsardi.noise.predictors import Predictors
from tsardi.pipeline.settings import RunSettings
from tsardi.pipeline.signals import VettedSignal, vet_signals
from tsardi.pipeline.variation import with_variation
from tsardi.results import ProvisionalResult, Result
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.vetting.single import LoneDip


def clean_star(curve: LightCurve, settings: RunSettings, protect: Bools | None = None) -> Cleaning:
    """Clean a star, and flatten it if that is asked for."""
    cleaning = _cleaned(curve, settings, protect)
    return _flattened(cleaning, None, settings, protect) if settings.flatten else cleaning


@one_blas_thread()
def search_star(
    curve: LightCurve,
    settings: RunSettings,
    *,
    shared: Floats | None = None,
    most: int = 0,
    periods: Floats | None = None,
    threads: int = 1,
    host: Host | None = None,
) -> Detection:
    """Search a cleaned curve for up to `most` signals.

    `shared` holds the patterns that the field shares. Without a `host`, the file's header gives it.
    """
    is_modelled = settings.search.statistic == "robust"
    predictors = Predictors(
        regressor_columns(curve, settings.regressors) if is_modelled else {}, shared
    )
    rule = settings.clean.nights
    return search_curve(
        curve,
        settings.search,
        rule,
        predictors,
        most=most,
        periods=periods,
        threads=threads,
        host=host or known_host({"header": curve.meta}),
    )


def best_signal(
    curve: LightCurve, settings: RunSettings, periods: Floats | None = None, threads: int = 1
) -> Search:
    """Search a cleaned curve for its first signal alone."""
    if settings.search.statistic == "bls":
        return plain_search(curve, settings.search, periods, threads)
    # A copy is described at once, so that a caller who keeps it does not keep its noise model.
    return replace(search_star(curve, settings, periods=periods, threads=threads).search)


@one_blas_thread()
def run_star(
    curve: LightCurve,
    settings: RunSettings,
    field: AnyField | None = None,
    *,
    listed: Mapping[str, float] | None = None,
    threads: int = 1,
    protect: Bools | None = None,
) -> ProvisionalResult:
    """Cotrend, clean and search a star, vet its signals, and measure its own variation.

    `listed` is what a catalogue says of the star, and `protect` marks rows never to reject.
    """
    host = known_host({"catalogue": listed or {}, "header": curve.meta})
    cotrended = cotrend_star(curve, field, settings.cotrend)
    cleaning = _cleaned(cotrended.light_curve, settings, protect)
    found = search_star(
        cleaning.light_curve,
        settings,
        shared=None if cotrended.shared is None else cotrended.shared[cleaning.keep],
        most=settings.max_signals,
        threads=threads,
        host=host,
    )
    signals = vet_signals(curve, field, cotrended, cleaning, found, settings, host)
    if settings.flatten:
        cleaning = _flattened(cleaning, found, settings, protect)
    result = _provisional_result(curve, cotrended.method, cleaning, found, signals, host)
    return with_variation(result, found, settings, host)


def _provisional_result(
    curve: LightCurve,
    cotrend: str,
    cleaning: Cleaning,
    found: Detection,
    signals: list[VettedSignal],
    host: Host | None,
) -> ProvisionalResult:
    # The star's radius is the one from which its first signal's size follows.
    star = signals[0].host if signals else host
    result = Result(
        original=curve,
        cotrend=cotrend,
        cleaning=cleaning,
        search=signals[0].signal.search if signals else found.search,
        signals=tuple(vetted.signal for vetted in signals),
        star_radius=star.radius if star else math.nan,
        star_radius_err=star.radius_err if star else math.nan,
        star_source=star.source if star else "",
    )
    offset = curve.meta.get("time_offset") or 0.0
    return ProvisionalResult(
        result=result,
        observed_events=tuple(vetted.observed for vetted in signals),
        chances=found.chances,
        lone_dips=tuple(
            LoneDip(dip.transit_time + offset, dip.duration, dip.duration / found.observed_time)
            for dip in found.lone_dips
        ),
    )


def _cleaned(curve: LightCurve, settings: RunSettings, protect: Bools | None) -> Cleaning:
    def tentative_depth(points: Points) -> float:
        """The paper's method keeps more points where the best box is deep."""
        return best_box(points, settings.search).depth

    return clean_curve(curve, settings.clean, tentative_depth, protect)


def _flattened(
    cleaning: Cleaning, found: Detection | None, settings: RunSettings, protect: Bools | None
) -> Cleaning:
    """Divide by the noise model's trend. Plain BLS has no model, so then the search is run too."""
    try:
        if found is None or found.model is None:
            robust = replace(settings, search=replace(settings.search, statistic="robust"))
            found = search_star(cleaning.light_curve, robust, most=settings.max_signals)
    except TooFewPointsError as error:
        message = f"not flattened, as its transits cannot be looked for: {error}"
        warnings.warn(message, TsardiWarning, stacklevel=4)
        return replace(cleaning, trend=np.ones(len(cleaning.source)))
    assert found.model is not None
    rows = np.flatnonzero(cleaning.keep)[found.model.points.rows]
    spared = found.masked if protect is None else found.masked | protect[rows]
    for ephemeris in settings.clean.protect:
        spared = spared | ephemeris.in_transit(cleaning.source.time[rows])
    return flattened(cleaning, found.model, rows, spared)
