"""The star's own variation, which is judged once its dips are known."""

import math
from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np

from tsardi.cleaning.result import Cleaning, Reason
from tsardi.core.clock import Clock
from tsardi.core.lightcurve import LightCurve, Points, valid_points
from tsardi.detection.find import Detection
from tsardi.detection.result import Search
from tsardi.pipeline.settings import RunSettings
from tsardi.results import ObservedEvents, ProvisionalResult, Signal
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS
from tsardi.transit.trapezoid import Trapezoid, near_any
from tsardi.variability.find import eclipsing_variation, smooth_variation
from tsardi.variability.result import Variation
from tsardi.variability.series import is_sparse
from tsardi.vetting.fit import TransitFit
from tsardi.vetting.verdict import Classification, Verdict

Judged = list[tuple[Signal, ObservedEvents]]

_LARGEST_PLANET = 2.0  # Jupiter radii
_DEEPEST_TRANSIT = 0.25  # of the flux: a giant planet before the smallest star that has one
_UNEQUAL = (0.05, 0.8)  # a second eclipse with such a share of the first's depth is another star's
_LARGE_WAVE = 0.05  # of the flux: a binary this plain is named before any planet of the same star
_MOST_POINTS = 0.6  # transits and narrow eclipses leave at least this share of them
_COMPARABLE = 0.25  # of a dip's depth: a smaller wave outside the dip cannot be its cause


def with_variation(
    provisional: ProvisionalResult, found: Detection, settings: RunSettings, host: Host | None
) -> ProvisionalResult:
    """Fill in the variation, drop the dips that are parts of it, and name a binary by its orbit."""
    result = provisional.result
    if result.original.meta.get("is_folded"):
        return provisional
    cleaning, rule = result.cleaning, settings.clean.nights
    points, clock = valid_points(_unflattened(cleaning), rule), Clock.of(cleaning.source.meta)
    points = points._replace(time=clock.barycentric(points.time))
    # In a sparse curve an eclipse is a lone point, which cleaning may take for an outlier.
    sparse = is_sparse(points.time, points.night)
    if not sparse:
        points = points.take(cleaning.keep[points.rows])
    judged = list(zip(result.signals, provisional.observed_events, strict=True))
    # In a dense curve, deep eclipses never escape the search, though their period may.
    variation = orbit = eclipsing_variation(points) if sparse or judged else None
    if orbit and _knows_better(orbit, judged, host, sparse=sparse):
        left, is_named = _unexplained(orbit, judged), True
    else:
        calm = points if sparse else _calm(points, cleaning, found)
        variation, left = _wave_among(judged, calm, sparse=sparse)
        is_named = bool(
            variation and variation.is_binary and not _eclipses_in_step(variation, left)
        )
        if variation is None and orbit and _same_binary(orbit, judged):
            variation = orbit
    if variation is None:
        return provisional
    if is_named:
        left = _with_binary(variation, left, judged, found.search, points)
    signals = tuple(signal for signal, _ in left)
    if is_named and (sparse or not variation.is_detached):
        # The searched curve has lost the binary's wave or its eclipses, so it is shown as it was.
        cleaning = _with_eclipses(cleaning, variation)
        shown = _unflattened(cleaning)[points.rows[cleaning.keep[points.rows]]]
        shown = replace(shown, columns={}, meta=result.search.light_curve.meta)
        if _is_eclipse(signals[0]) and variation.cycles_in(signals[0].search.period) == 1:
            signals = tuple(
                replace(s, search=replace(s.search, light_curve=shown)) for s in signals
            )
    result = replace(
        result,
        cleaning=cleaning,
        search=signals[0].search if signals else result.search,
        signals=signals,
        variability_period=variation.period,
        variability_period_err=variation.period_err,
        variability_amplitude=variation.amplitude,
    )
    return replace(
        provisional,
        result=result,
        observed_events=tuple(observed for _, observed in left),
        variability=Classification(Verdict.VARIABLE, variation.reason),
    )


def _unflattened(cleaning: Cleaning) -> LightCurve:
    curve = cleaning.source
    return curve if cleaning.trend is None else replace(curve, flux=curve.flux * cleaning.trend)


def _calm(points: Points, cleaning: Cleaning, found: Detection) -> Points:
    """The points less flares, and the ramps that follow a spacecraft's gaps."""
    if found.model is None:
        return points
    is_wild = np.zeros(len(cleaning.source), dtype=np.bool_)
    is_wild[np.flatnonzero(cleaning.keep)[found.model.points.rows]] = found.model.outliers
    return points.take(~is_wild[points.rows])


def _with_eclipses(cleaning: Cleaning, binary: Variation) -> Cleaning:
    """The default cleaning, with the points of the binary's eclipses given back."""
    if cleaning.method != "adaptive" or not binary.is_detached:
        return cleaning
    curve = cleaning.source
    eclipsed = curve.valid & (curve.flux < 1)
    time = Clock.of(curve.meta).barycentric(curve.time[eclipsed])
    eclipsed[eclipsed] = near_any(binary.minima, time, 0.0)
    return replace(cleaning, reason=np.where(eclipsed, np.uint8(Reason.KEPT), cleaning.reason))


def _knows_better(orbit: Variation, judged: Judged, host: Host | None, *, sparse: bool) -> bool:
    """Whether deep eclipses overrule what was made of the same dips, in a fuller model of noise."""
    first, *second = orbit.minima
    is_unequal = any(_UNEQUAL[0] < other.depth / first.depth < _UNEQUAL[1] for other in second)
    rivals = _eclipses_in_step(orbit, judged)
    cycles = orbit.cycles_in(rivals[0].search.period) if rivals else 0.0
    if cycles not in (0.5, 1.0, 2.0):
        size = math.sqrt(first.depth) * host.radius / JUPITER_RADIUS if host else math.nan
        return is_unequal or not size < _LARGEST_PLANET
    if is_unequal or not sparse:
        return is_unequal
    return rivals[0].verdict != Verdict.PLANET or first.depth > _DEEPEST_TRANSIT


def _wave_among(judged: Judged, points: Points, *, sparse: bool) -> tuple[Variation | None, Judged]:
    """The star's wave outside its transits and eclipses, and the signals that are no part of it."""
    outside = _outside(judged, points)
    wave = whole = smooth_variation(outside)
    if dips := [signal.search for signal, _ in judged if _is_eclipse(signal)]:
        # What was masked may be the wave's own minima, without which its shape is not known.
        is_suspect = len(outside.time) < _MOST_POINTS * len(points.time)
        for dip in dips:
            if wave and wave.amplitude > _COMPARABLE * dip.depth:
                is_suspect |= sparse or wave.is_steady or wave.cycles_in(dip.period) > 0
        whole = smooth_variation(points) if is_suspect else None
    # The search follows changing spots better than one wave can, if it has whole nights.
    if whole is None or not (whole.is_steady or sparse):
        return wave, judged
    left = _unexplained(whole, judged)
    is_masked = any(_is_eclipse(signal) for signal, _ in left)
    return wave if is_masked and not whole.is_binary else whole, left


def _outside(judged: Judged, points: Points) -> Points:
    dips = []
    for signal in (signal for signal, _ in judged if _is_eclipse(signal)):
        dips.append(dip := _dip(signal.search))
        if signal.verdict == Verdict.BINARY:
            later = signal.secondary_phase * dip.period
            dips.append(dip._replace(transit_time=dip.transit_time + later))
    return points.take(~near_any(dips, points.time, points.exposure)) if dips else points


def _is_eclipse(signal: Signal) -> bool:
    return signal.verdict not in (Verdict.VARIABLE, Verdict.SYSTEMATIC)


def _eclipses_in_step(variation: Variation, judged: Judged) -> list[Signal]:
    return [
        signal
        for signal, _ in judged
        if _is_eclipse(signal) and signal.verdict != Verdict.SINGLE
        if variation.cycles_in(signal.search.period)
    ]


def _same_binary(binary: Variation, judged: Judged) -> tuple[Signal, ObservedEvents] | None:
    for signal, observed in judged:
        if signal.verdict == Verdict.BINARY and binary.cycles_in(signal.search.period) == 1:
            return signal, observed
    return None


def _unexplained(variation: Variation, judged: Judged) -> Judged:
    def is_explained(signal: Signal) -> bool:
        is_ripple = signal.verdict == Verdict.VARIABLE and signal.search.depth < variation.amplitude
        return is_ripple or variation.explains(_dip(signal.search))

    return [pair for pair in judged if not is_explained(pair[0])]


def _dip(search: Search) -> Trapezoid:
    """Its box, on the barycentric clock."""
    time = float(Clock.of(search.light_curve.meta).barycentric(search.transit_time))
    return Trapezoid(search.period, time, search.duration, search.depth)


def _with_binary(
    binary: Variation, left: Judged, judged: Judged, search: Search, points: Points
) -> Judged:
    """The signals that are `left`, with the binary among them."""
    # One that the search found has been fitted and tested already.
    same = _same_binary(binary, judged) if binary.is_detached else None
    own = same or _binary_signal(binary, search, points)
    left = [pair for pair in left if pair[0] is not own[0]]
    if binary.is_detached or binary.amplitude > _LARGE_WAVE:
        return [own, *left]
    ahead = [pair for pair in left if _is_eclipse(pair[0])]
    return [*ahead, own, *(pair for pair in left if pair not in ahead)]


def _binary_signal(
    binary: Variation, search: Search, points: Points
) -> tuple[Signal, ObservedEvents]:
    """A signal for a binary that the search missed. No transit is fitted to it."""
    first, *second = binary.minima
    inside = first.ephemeris.in_transit(points.time)
    cycles = np.unique(first.ephemeris.cycle(points.time[inside])).tolist()
    clock = Clock.of(search.light_curve.meta)
    time = float(clock.own(first.transit_time))
    errors = {"period_err": first.period_err, "transit_time_err": first.transit_time_err}
    measured: dict[str, Any] = {
        "is_candidate": True,
        "n_transits": len(cycles),
        "flags": (),
        **errors,
    }
    if second:
        measured["secondary_depth"] = second[0].depth
    search = replace(
        search,
        period=first.period,
        transit_time=time,
        duration=first.duration,
        depth=first.depth,
        vetting=replace(search.vetting, **_unknown(search.vetting) | measured),
        false_alarm_probability=binary.false_alarm_probability,
    )
    ephemeris: dict[str, Any] = {
        "period": first.period,
        "transit_time": time,
        "clock": clock,
        **errors,
    }
    timing: dict[str, Any] = {
        "total_duration": first.total_duration,
        "exposure": float(np.median(points.exposure)),
    }
    lag = (second[0].transit_time - first.transit_time) / first.period % 1 if second else 0.5
    signal = Signal(
        search=search,
        verdict=Verdict.BINARY,
        verdict_reason=binary.reason,
        fit=TransitFit(**_unknown(TransitFit) | ephemeris | timing),
        secondary_phase=lag,
        other_periods=binary.other_periods,
        planet_probability=0.0,
    )
    return signal, ObservedEvents(binary.sigma, cycles)


def _unknown(record: Any) -> dict[str, Any]:
    """NaN for each of a dataclass's fields that has no default."""
    return {field.name: math.nan for field in fields(record) if field.default is MISSING}
