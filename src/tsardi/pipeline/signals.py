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
from tsardi.cotrending.correct import box_depth, refit_with_transit
from tsardi.cotrending.parts import AnyField
from tsardi.detection.find import DetectedSignal, Detection
from tsardi.io.columns.regressors import regressor_columns
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.pipeline.settings import RunSettings
from tsardi.results import ObservedEvents, Signal
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import Trapezoid, near_any
from tsardi.vetting.single import classify_single
from tsardi.vetting.vet import Vetted, vet_signal

_DEEPEST_FILLED = 0.9  # Filling in a deeper eclipse would divide by next to nothing.


class VettedSignal(NamedTuple):
    """A signal, what the field compares of it, and the star from which its size follows."""

    signal: Signal
    observed: ObservedEvents
    host: Host | None


def cotrended_again(
    curve: LightCurve, field: AnyField | None, cleaning: Cleaning, found: Detection, method: str
) -> tuple[LightCurve, float]:
    """The curve corrected with its first signal in the model, and the depth that this restores."""
    first, *others = found.significant
    ephemeris = first.search.ephemeris
    keep = cleaning.keep & ~_near(others, Clock.of(curve.meta).barycentric(curve.time), 0.0)
    again, after = refit_with_transit(curve, field, method, ephemeris, keep)
    lost = after - box_depth(cleaning.source, ephemeris.in_transit(curve.time), keep)
    return again.light_curve, lost if math.isfinite(lost) else 0.0


def vet_signals(
    curve: LightCurve,
    keep: Bools,
    shared: Floats | None,
    found: Detection,
    settings: RunSettings,
    host: Host | None,
    lost_depth: float,
) -> list[VettedSignal]:
    """Vet each significant dip, in noise that is fitted outside them all.

    `keep` marks the rows that were searched, and `lost_depth` is what cotrending took of the first.
    """
    signals, clock = found.significant, Clock.of(curve.meta)
    points = valid_points(curve, settings.clean.nights)
    points = points._replace(time=clock.barycentric(points.time))
    used = keep.copy()
    used[np.flatnonzero(keep)[found.unvetted_rows]] = False
    used[points.rows[_wrongly_rejected(points, signals)]] = True
    points = points.take(used[points.rows])
    predictors = Predictors(regressor_columns(curve, settings.regressors), shared).take(points.rows)
    model = NoiseModel.fit(points, predictors, _near(signals, points.time, points.exposure))
    judged = []
    near = [_near([own], points.time, points.exposure) for own in signals]
    for number, own in enumerate(signals):
        # Where two signals overlap, the points belong to the earlier, which is the stronger.
        others = np.any(near[:number], axis=0) | (np.any(near, axis=0) & ~near[number])
        vetted = vet_signal(model, own.shape, others, host)
        judged.append(_judged(own, vetted, clock, 0.0 if number else lost_depth))
    return judged


def _near(signals: list[DetectedSignal], time: Floats, exposure: Floats | float) -> Bools:
    shapes = [shape for signal in signals for shape in (signal.shape, *signal.related)]
    return near_any(shapes, time, exposure)


def _wrongly_rejected(points: Points, signals: list[DetectedSignal]) -> Bools:
    """Cleaning may have taken a transit for bad points, so it is asked again with it filled in."""
    filled = points.flux.copy()
    for shape in (signal.shape for signal in signals):
        depth = min(shape.depth, _DEEPEST_FILLED)
        filled /= 1 - depth * shape.profile(shape.ephemeris.offset(points.time))
    is_sound = adaptive_reasons(points._replace(flux=filled)) == Reason.KEPT
    return is_sound & _near(signals, points.time, points.exposure)


def _judged(found: DetectedSignal, vetted: Vetted, clock: Clock, lost_depth: float) -> VettedSignal:
    shape, classification, other_periods = vetted.shape, vetted.classification, found.other_periods
    if found.is_single or _is_same_orbit(found.shape, shape):
        shape = _with_wider_errors(found.shape, shape)
        shape = shape._replace(depth=shape.depth + lost_depth)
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
    return abs(math.log(vetted.period / searched.period)) < 0.1 and apart < searched.duration


def _with_wider_errors(searched: Trapezoid, vetted: Trapezoid) -> Trapezoid:
    """The search's ephemeris. Its errors grow if vetting found the transits early and late."""
    if not vetted.period_err > searched.period_err:
        return searched
    time_err = max(searched.transit_time_err, vetted.transit_time_err)
    return searched._replace(period_err=vetted.period_err, transit_time_err=time_err)
