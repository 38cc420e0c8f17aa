"""Quick figures that describe any search's best peak, however weak. Verdicts are `vetting`'s."""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import MAD_TO_SIGMA, Bools, Floats, Ints, Labels, median
from tsardi.core.ephemeris import Ephemeris
from tsardi.detection.periodogram import Periodogram
from tsardi.detection.result import Peak, Vetting
from tsardi.detection.score import candidate_score
from tsardi.noise.patterns import SIDEREAL_DAY, SIMPLE_DAYS

_ALIAS_TOLERANCE = 0.004
_SUSPECT_SIGMA = 3.0
_SUSPECT_SHARE = 0.7
_SUSPECT_BRIGHTENING = 0.9


class Residuals(NamedTuple):
    """Sorted points with no slow variability left, and weights of 1 / their white variance."""

    time: Floats
    flux: Floats
    weight: Floats
    night: Ints

    def averaged(self, *labels: Labels) -> "Residuals":
        """One point for each run within a night that keeps all its labels, at its first time."""
        starts = np.ones(len(self.time), dtype=np.bool_)
        starts[1:] = self.night[1:] != self.night[:-1]
        for label in labels:
            starts[1:] |= label[1:] != label[:-1]
        first = np.flatnonzero(starts)
        weight = np.add.reduceat(self.weight, first)
        flux = np.add.reduceat(self.weight * self.flux, first) / weight
        return Residuals(self.time[first], flux, weight, self.night[first])


class _Places(NamedTuple):
    """Where points lie on a signal, and in which of the spells of one duration from the start."""

    cycle: Floats
    inside: Bools
    opposite: Bools
    spell: Floats

    @classmethod
    def of(cls, time: Floats, peak: Peak) -> Self:
        phase = (time - peak.transit_time) * (1 / peak.period)
        cycle, reach = np.rint(phase), peak.duration / peak.period / 2
        from_transit = np.abs(phase - cycle)
        inside = from_transit <= reach
        opposite = (from_transit > 0.5 - reach) & ~inside
        return cls(cycle, inside, opposite, np.floor((time - time[0]) * (1 / peak.duration)))

    @property
    def outside(self) -> Bools:
        """True for the points in neither eclipse; for all, if that leaves none."""
        outside = ~(self.inside | self.opposite)
        return outside if outside.any() else ~outside


class _Depths(NamedTuple):
    """The depth of each observed event, and 1 / its variance with red noise."""

    label: Floats
    depth: Floats
    weight: Floats

    def mean(self, chosen: Bools | slice = slice(None)) -> tuple[float, float]:
        total = self.weight[chosen].sum()
        if total == 0:
            return math.nan, math.nan
        return float(self.weight[chosen] @ self.depth[chosen] / total), float(total**-0.5)


class _PinkNoise:
    """White and red noise on the time scale of a transit (Pont et al. 2006)."""

    def __init__(self, every: Residuals, peak: Peak) -> None:
        places = _Places.of(every.time, peak)
        self.points = points = every.averaged(*places)
        self.places, self.scale, self.red_variance = _Places.of(points.time, peak), 1.0, 0.0
        outside = self.places.outside
        self.level = float(points.flux @ (trusted := points.weight * outside) / trusted.sum())
        scaled = ((every.flux - self.level) * np.sqrt(every.weight))[places.outside]
        if len(scaled) > 2:  # differences see the white noise alone
            self.scale = (MAD_TO_SIGMA * median(np.abs(np.diff(scaled)))) ** 2 / 2 or 1.0
        bins = self.depths(outside, self.places.spell)
        white, squares = 1 / bins.weight, bins.depth**2
        for _ in range(8):  # maximum likelihood, by reweighting
            trust = (white + self.red_variance) ** -2.0
            self.red_variance = max(float(trust @ (squares - white) / trust.sum()), 0.0)

    def depths(self, chosen: Bools, label: Floats) -> _Depths:
        """Average the chosen points by their labels, which must be in runs."""
        label, weight = label[chosen], self.points.weight[chosen]
        if len(label) == 0:
            return _Depths(label, weight, weight)
        starts = np.flatnonzero(np.concatenate(([True], label[1:] != label[:-1])))
        total = np.add.reduceat(weight, starts)
        depth = self.level - np.add.reduceat(weight * self.points.flux[chosen], starts) / total
        return _Depths(label[starts], depth, 1 / (self.scale / total + self.red_variance))


def diagnose(
    points: Residuals,
    peak: Peak,
    periodogram: Periodogram,
    *,
    is_candidate: bool,
    noise_is_modelled: bool,
) -> Vetting:
    ephemeris, noise = peak.ephemeris, _PinkNoise(points, peak)
    points, (cycle, inside, opposite, _) = noise.points, noise.places
    transits = noise.depths(inside, cycle)
    depth, depth_err = transits.mean()
    orbit = (points.time - peak.transit_time) // peak.period
    secondary, secondary_err = noise.depths(opposite, orbit).mean()
    nightly = np.bincount(
        points.night[inside], (points.weight * (noise.level - points.flux))[inside], minlength=1
    )
    numbers = {
        "sde": _sde(periodogram.dips, peak.power),
        "pink_snr": depth / depth_err,
        "single_night_share": min(_ratio(nightly.max(), nightly.sum()), 1.0),
        "odd_even_sigma": _odd_even_sigma(transits),
        "secondary_depth": secondary,
        "secondary_sigma": secondary / secondary_err,
        "brightening_ratio": _ratio(periodogram.brightenings.max(), periodogram.dips.max()),
        "depth_err": depth_err,
        **_timing_errors(ephemeris, transits),
    }
    share = numbers["single_night_share"]
    score = candidate_score(peak.power, periodogram, share, noise_is_modelled=noise_is_modelled)
    return Vetting(
        score=score,
        is_candidate=is_candidate,
        n_transits=len(transits.label),
        flags=_flags(peak.period, len(transits.label), numbers),
        **numbers,
    )


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else math.nan


def _odd_even_sigma(transits: _Depths) -> float:
    """The errors grow where transits of one parity already disagree among themselves."""
    is_odd = transits.label % 2 == 1
    (odd, odd_err), (even, even_err) = transits.mean(is_odd), transits.mean(~is_odd)
    misfit = float(transits.weight @ (transits.depth - np.where(is_odd, odd, even)) ** 2)
    excess = max(misfit / max(len(is_odd) - 2, 1), 1.0)
    return abs(odd - even) / (math.hypot(odd_err, even_err) * math.sqrt(excess))


def _sde(power: Floats, peak_power: float) -> float:
    """Signal detection efficiency, on the root of the power as in Kovacs et al. (2002)."""
    amplitude = np.sqrt(power[:: 1 + len(power) // 20_000])
    return _ratio(math.sqrt(peak_power) - amplitude.mean(), amplitude.std())


def _timing_errors(ephemeris: Ephemeris, transits: _Depths) -> dict[str, float]:
    """Errors of a trapezoid's timing, widened for the way a weak signal's edges wander."""
    depth, depth_err = transits.mean()
    if not depth > 0:
        return dict.fromkeys(("period_err", "transit_time_err", "duration_err"), math.nan)
    snr = depth / depth_err
    ingress_share = min(max(math.sqrt(depth), 0.1), 0.5)
    centre_err = ephemeris.duration * math.hypot(math.sqrt(ingress_share / 2) / snr, 4 / snr**2)
    shares = transits.weight / transits.weight.sum()
    centre = float(shares @ transits.label)
    cycle_range = math.sqrt(shares @ (transits.label - centre) ** 2)
    period_err = _ratio(centre_err, cycle_range) if len(transits.label) > 1 else math.nan
    return {
        "period_err": period_err,
        "transit_time_err": math.hypot(
            centre_err, 0 if math.isnan(period_err) else centre * period_err
        ),
        "duration_err": 2 * centre_err,
    }


def _flags(period: float, n_transits: int, numbers: dict[str, float]) -> tuple[str, ...]:
    days = np.concatenate((SIMPLE_DAYS, SIMPLE_DAYS * SIDEREAL_DAY))
    raised = {
        "day-alias": np.abs(period / days - 1).min() < _ALIAS_TOLERANCE,
        "few-transits": n_transits < 3,
        "one-night": numbers["single_night_share"] > _SUSPECT_SHARE,
        "odd-even": numbers["odd_even_sigma"] > _SUSPECT_SIGMA,
        "secondary": numbers["secondary_sigma"] > _SUSPECT_SIGMA,
        "brightening": numbers["brightening_ratio"] > _SUSPECT_BRIGHTENING,
    }
    return tuple(name for name, is_raised in raised.items() if is_raised)
