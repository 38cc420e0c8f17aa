"""The figures of `Vetting`, as a view of a signal's events. They decide nothing."""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.detection.kernel.events import Evidence, events_of
from tsardi.detection.leads import Lead
from tsardi.detection.result import Vetting
from tsardi.detection.single_events import SingleEvents
from tsardi.noise.patterns import SIDEREAL_DAY, SIMPLE_DAYS
from tsardi.transit.trapezoid import Trapezoid

# These raise the `flags`, which warn a reader and change no result.
_ALIAS_TOLERANCE = 0.004  # of the period; a little more than a solar day exceeds a sidereal one
_SUSPECT_SIGMA = 3.0  # Noise gives such a difference in one signal of some hundreds.
_SUSPECT_SHARE = 0.7  # One night with this much of the signal outweighs the rest two to one.
_SUSPECT_BRIGHTENING = 0.9  # of the dip's power; noise brightens as often as it dims


class _Depths(NamedTuple):
    """The cycle and depth of each observed event, and 1 / its variance with red noise."""

    cycle: Floats
    depth: Floats
    weight: Floats

    def mean(self, chosen: Bools | slice = slice(None)) -> tuple[float, float]:
        total = self.weight[chosen].sum()
        if total == 0:
            return math.nan, math.nan
        return float(self.weight[chosen] @ self.depth[chosen] / total), float(total**-0.5)


def diagnose(
    events: SingleEvents, outside: SingleEvents, lead: Lead, shape: Trapezoid, *, is_candidate: bool
) -> Vetting:
    """`outside` are the events with the signal's own masked."""
    scatter = lead.best.fit.scatter
    least = events.of_duration(shape.duration).least_weight
    opposite = shape._replace(transit_time=shape.transit_time + shape.period / 2)
    transits = _depths(events.evidence, shape, least, scatter)
    secondaries = _depths(outside.evidence, opposite, least, scatter)
    depth, depth_err = transits.mean()
    secondary, secondary_err = secondaries.mean()
    signals, periodogram = transits.weight * transits.depth, lead.scan.periodogram
    share = min(_ratio(signals.max(initial=0), signals.sum()), 1.0)
    odd_even, secondary_sigma = _odd_even_sigma(transits), secondary / secondary_err
    brightening = _ratio(periodogram.brightenings.max(), periodogram.dips.max())
    days = np.concatenate((SIMPLE_DAYS, SIMPLE_DAYS * SIDEREAL_DAY))
    flags = {
        "day-alias": np.abs(shape.period / days - 1).min() < _ALIAS_TOLERANCE,
        "few-transits": len(signals) < 3,
        "one-night": share > _SUSPECT_SHARE,
        "odd-even": odd_even > _SUSPECT_SIGMA,
        "secondary": secondary_sigma > _SUSPECT_SIGMA,
        "brightening": brightening > _SUSPECT_BRIGHTENING,
    }
    period_err, time_err, duration_err = _timing_errors(shape, transits)
    return Vetting(
        score=lead.significance,
        is_candidate=is_candidate,
        sde=_sde(periodogram.dips, lead.scan.best.power),
        pink_snr=depth / depth_err,
        n_transits=len(signals),
        single_night_share=share,
        odd_even_sigma=odd_even,
        secondary_depth=secondary,
        secondary_sigma=secondary_sigma,
        brightening_ratio=brightening,
        period_err=period_err if math.isnan(shape.period_err) else shape.period_err,
        transit_time_err=time_err if math.isnan(shape.transit_time_err) else shape.transit_time_err,
        duration_err=duration_err,
        depth_err=depth_err,
        flags=tuple(name for name, is_raised in flags.items() if is_raised),
    )


def _depths(evidence: Evidence, shape: Trapezoid, least: float, scatter: float) -> _Depths:
    time, signal, weight = events_of(evidence, shape.ephemeris)
    seen = weight > least
    # Where the level is fitted too, the points in transit have pulled it down.
    outside = max(1 - weight.sum() * evidence.inverse_total, 1e-9)
    cycle = np.rint((time[seen] - shape.transit_time) / shape.period)
    return _Depths(
        cycle, signal[seen] / weight[seen] / outside, weight[seen] * outside / scatter**2
    )


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else math.nan


def _odd_even_sigma(transits: _Depths) -> float:
    """The errors grow where transits of one parity already disagree among themselves."""
    is_odd = transits.cycle % 2 == 1
    (odd, odd_err), (even, even_err) = transits.mean(is_odd), transits.mean(~is_odd)
    misfit = float(transits.weight @ (transits.depth - np.where(is_odd, odd, even)) ** 2)
    excess = max(misfit / max(len(is_odd) - 2, 1), 1.0)
    return abs(odd - even) / (math.hypot(odd_err, even_err) * math.sqrt(excess))


def _sde(power: Floats, peak_power: float) -> float:
    """Signal detection efficiency, on the root of the power as in Kovacs et al. (2002)."""
    amplitude = np.sqrt(power)
    return _ratio(math.sqrt(peak_power) - amplitude.mean(), amplitude.std())


def _timing_errors(shape: Trapezoid, transits: _Depths) -> tuple[float, float, float]:
    """Of the period, the epoch and the duration, for a box that was not fitted.

    They are a trapezoid's, widened for the way a weak signal's edges wander.
    """
    depth, depth_err = transits.mean()
    if not depth > 0:
        return math.nan, math.nan, math.nan
    snr = depth / depth_err
    ingress_share = min(max(math.sqrt(depth), 0.1), 0.5)
    centre_err = shape.duration * math.hypot(math.sqrt(ingress_share / 2) / snr, 4 / snr**2)
    shares = transits.weight / transits.weight.sum()
    centre = float(shares @ transits.cycle)
    cycle_range = math.sqrt(shares @ (transits.cycle - centre) ** 2)
    if len(transits.cycle) < 2:
        return math.nan, centre_err, 2 * centre_err
    period_err = _ratio(centre_err, cycle_range)
    return period_err, math.hypot(centre_err, centre * period_err), 2 * centre_err
