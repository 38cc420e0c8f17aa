"""From the dips that the search found to signals with a verdict, a fit and one ephemeris."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tsardi.cleaning.adaptive import adaptive_reasons
from tsardi.cleaning.result import Cleaning, Reason
from tsardi.core.arrays import Bools, Floats
from tsardi.core.clock import Clock
from tsardi.core.lightcurve import LightCurve, Points, valid_points
from tsardi.cotrending.correct import Cotrended, box_depth, refit_with_transit
from tsardi.cotrending.parts import AnyField
from tsardi.detection.find import DetectedSignal, Detection
from tsardi.io.columns.regressors import regressor_columns
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.pipeline.settings import RunSettings
from tsardi.results import ObservedEvents, Signal, precedence
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import Trapezoid, near_any
from tsardi.vetting.single import classify_single
from tsardi.vetting.vet import Vetted, vet_signal

_DEEPEST_FILLED = 0.9  # Filling in a deeper eclipse would divide by next to nothing.
_SAME_PERIOD = 0.1  # in the logarithm: far less than the step to another multiple of the period


class VettedSignal(NamedTuple):
    """A signal, its observed events, and the star from which its size follows."""

    signal: Signal
    observed: ObservedEvents
    host: Host | None


def vet_signals(
    original: LightCurve,
    field: AnyField | None,
    cotrended: Cotrended,
    cleaning: Cleaning,
    found: Detection,
    settings: RunSettings,
    host: Host | None,
) -> list[VettedSignal]:
    """Vet each significant dip, in noise that is fitted outside them all. Eclipses come first."""
    if not found.significant:
        return []
    curve, lost_depth = cleaning.source, 0.0
    if cotrended.method != "none":
        curve, lost_depth = _cotrended_again(original, field, cleaning, found, settings.cotrend)
    signals, clock = found.significant, Clock.of(curve.meta)
    points = _points_to_vet(curve, cleaning.keep, found, settings)
    predictors = Predictors(regressor_columns(curve, settings.regressors), cotrended.shared)
    near = [_near([signal], points.time, points.exposure) for signal in signals]
    near_some = np.any(near, axis=0)
    model = NoiseModel.fit(points, predictors.take(points.rows), near_some)
    results = []
    for number, signal in enumerate(signals):
        # Where two signals overlap, the points belong to the earlier, which is the stronger.
        others = np.any(near[:number], axis=0) | (near_some & ~near[number])
        vetted = vet_signal(model, signal.shape, others, host, signal.duration_prior)
        results.append(_combined(signal, vetted, clock, 0.0 if number else lost_depth))
    return sorted(results, key=lambda result: precedence(result.signal.verdict))


def _cotrended_again(
    curve: LightCurve, field: AnyField | None, cleaning: Cleaning, found: Detection, method: str
) -> tuple[LightCurve, float]:
    """The curve corrected with its first signal in the model, and the depth that this restores."""
    first, *others = found.significant
    ephemeris = first.search.ephemeris
    keep = cleaning.keep & ~_near(others, Clock.of(curve.meta).barycentric(curve.time), 0.0)
    again, after = refit_with_transit(curve, field, method, ephemeris, keep)
    lost = after - box_depth(cleaning.source, ephemeris.in_transit(curve.time), keep)
    return again.light_curve, lost if math.isfinite(lost) else 0.0


def _points_to_vet(
    curve: LightCurve, searched: Bools, found: Detection, settings: RunSettings
) -> Points:
    """The searched rows, less disturbances, and with any that cleaning took from a transit."""
    points = valid_points(curve, settings.clean.nights)
    points = points._replace(time=Clock.of(curve.meta).barycentric(points.time))
    used = searched.copy()
    used[np.flatnonzero(searched)[found.unvetted_rows]] = False
    doubtful = ~used[points.rows] & _near(found.significant, points.time, points.exposure)
    if doubtful.any():
        used[points.rows[doubtful & _is_sound(points, found.significant)]] = True
    return points.take(used[points.rows])


def _near(signals: list[DetectedSignal], time: Floats, exposure: Floats | float) -> Bools:
    shapes = [shape for signal in signals for shape in (signal.shape, *signal.related)]
    return near_any(shapes, time, exposure)


def _is_sound(points: Points, signals: list[DetectedSignal]) -> Bools:
    """Cleaning may have taken a transit for bad points, so it is asked again with it filled in."""
    filled = points.flux.copy()
    for shape in (signal.shape for signal in signals):
        depth = min(shape.depth, _DEEPEST_FILLED)
        filled /= 1 - depth * shape.profile(shape.ephemeris.offset(points.time))
    return np.asarray(adaptive_reasons(points._replace(flux=filled)) == Reason.KEPT)


def _combined(
    found: DetectedSignal, vetted: Vetted, clock: Clock, lost_depth: float
) -> VettedSignal:
    """One signal from the search and the vetting. `lost_depth` is what cotrending took of it."""
    shape, classification, other_periods = vetted.shape, vetted.classification, found.other_periods
    if found.is_single or _is_same_orbit(found.shape, shape):
        shape = _with_wider_errors(found.shape, shape)
        shape = shape._replace(depth=shape.depth + lost_depth)
    elif vetted.is_twins and _is_same_period(2 * found.shape.period, shape.period):
        # The eclipses still fit each of the search's periods, and may take turns at any of them.
        shape = shape._replace(period_err=max(shape.period_err, 2 * found.shape.period_err))
        other_periods = tuple(2 * period for period in other_periods)
    else:
        other_periods = ()
    if found.is_single:
        classification = classify_single(shape.depth, vetted.sigma, (shape.period, *other_periods))
    search = found.with_shape(shape)
    fit = replace(
        vetted.fit,
        period=search.period,
        period_err=search.vetting.period_err,
        transit_time=search.transit_time,
        transit_time_err=search.vetting.transit_time_err,
        clock=clock,
    )
    signal = Signal(
        search=search,
        verdict=classification.verdict,
        verdict_reason=classification.reason,
        fit=fit,
        checks=vetted.checks,
        secondary_phase=vetted.secondary_phase,
        other_periods=other_periods,
        planet_probability=vetted.planet_probability,
    )
    cycles = shape.ephemeris.cycle(vetted.times).tolist()
    return VettedSignal(signal, ObservedEvents(vetted.sigma, cycles), vetted.host)


def _is_same_orbit(searched: Trapezoid, vetted: Trapezoid) -> bool:
    """False if vetting found another multiple of the period, or the other eclipse the deeper."""
    apart = abs(float(searched.ephemeris.offset(np.array(vetted.transit_time))))
    return _is_same_period(searched.period, vetted.period) and apart < searched.duration


def _is_same_period(one: float, other: float) -> bool:
    return abs(math.log(one / other)) < _SAME_PERIOD


def _with_wider_errors(searched: Trapezoid, vetted: Trapezoid) -> Trapezoid:
    """The search's ephemeris. Its errors grow if vetting found the transits early and late."""
    if not vetted.period_err > searched.period_err:
        return searched
    time_err = max(searched.transit_time_err, vetted.transit_time_err)
    return searched._replace(period_err=vetted.period_err, transit_time_err=time_err)
