"""The field as a witness: a planet's ephemeris belongs to one star only."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.sky import separation
from tsardi.vetting.limits import Limits
from tsardi.vetting.verdict import Classification, Verdict

_RATIOS = (1 / 2, 1, 2)
_MOST_COMPARED = 30
_NEARBY_PERIODS = 0.1  # in the logarithm, over which the density of signals is measured
_PERIOD_RANGE = 2.0  # in the logarithm, over which unrelated signals' periods are spread
_WIDEST_MATCH = 1e-3  # in the logarithm; periods that agree no better than this may do so by chance
_OTHER_ZERO = 1e5  # days; times this far apart are counted from different dates


class FieldSignal(NamedTuple):
    """One star's signal. `times` are its observed events; a position that is not known is NaN.

    Files of one star have the same `same_star`, or "" if the star has only this one.
    """

    star: str
    period: float
    duration: float
    depth: float
    sigma: float
    times: Floats
    ra: float
    dec: float
    same_star: str = ""

    @property
    def identity(self) -> str:
        return self.same_star or self.star

    @property
    def time_error(self) -> float:
        """Of the mean of its events' times; on the safe side for a sharp transit."""
        return self.duration / 2 / max(self.sigma, 1)

    @property
    def period_error(self) -> float:
        """As a share of the period."""
        return self.time_error / float(np.std(self.times))


class EphemerisMatch(NamedTuple):
    """What the field says of the signal with this index, and the star that it matches best."""

    signal: int
    classification: Classification
    matched_star: str


def ephemeris_matches(
    signals: Sequence[FieldSignal], limits: Limits, *, first: int | None = None
) -> Iterator[EphemerisMatch]:
    """What the field says of each signal, or only of the `first` so many.

    Only signals of nearly one period are compared, so the cost grows as their number.
    """
    periods = np.log([signal.period for signal in signals])
    order = np.argsort(periods, kind="stable")
    ordered, sigmas = periods[order], np.array([signal.sigma for signal in signals])

    places = np.array([(signal.ra, signal.dec) for signal in signals])

    def within(centre: float, reach: float) -> Ints:
        return order[slice(*np.searchsorted(ordered, (centre - reach, centre + reach)))]

    for number, own in enumerate(signals[:first]):
        if len(own.times) < 2:
            continue
        reach = own.duration / np.ptp(own.times)
        widest = max(reach, _WIDEST_MATCH)
        near = np.concatenate([within(periods[number] + np.log(r), widest) for r in _RATIOS])
        apart = 3600 * separation((own.ra, own.dec), places[near])
        is_neighbour = apart < limits.blend_radius
        # Neighbours are always heard, and of the rest the strongest.
        heard = np.lexsort((-sigmas[near], ~is_neighbour))[:_MOST_COMPARED]
        matches = [
            other
            for n in heard
            if (other := signals[near[n]]).identity != own.identity
            and (_coincide(own, other, limits) or (is_neighbour[n] and _agree(own, other, limits)))
        ]
        density = len(within(periods[number], _NEARBY_PERIODS)) / _NEARBY_PERIODS
        by_chance = len(_RATIOS) * density * reach * own.duration / own.period
        if match := _judged(own, matches, bool(by_chance < limits.chance_matches), limits):
            yield EphemerisMatch(number, *match)


def _coincide(first: FieldSignal, second: FieldSignal, limits: Limits) -> bool:
    """Whether most events of each are the other's too, which also takes shared observing."""
    short, long = sorted((first, second), key=lambda signal: signal.period)
    slack = limits.event_slack * max(short.duration, long.duration)
    after, until = np.searchsorted(short.times, (long.times - slack, long.times + slack))
    expected = max(len(long.times), len(short.times) * short.period / long.period)
    return bool(np.count_nonzero(until > after) >= max(limits.shared_events * expected, 2))


def _agree(first: FieldSignal, second: FieldSignal, limits: Limits) -> bool:
    """Whether two signals have one ephemeris, whenever each was seen, and not by chance."""
    if len(second.times) < 2:
        return False
    short, long = sorted((first, second), key=lambda signal: signal.period)
    mismatch = math.log(long.period / short.period / round(long.period / short.period))
    allowed = limits.ephemeris_sigma * math.hypot(short.period_error, long.period_error)
    middles = [signal.times[len(signal.times) // 2] for signal in (short, long)]
    between = abs(middles[1] - middles[0])
    # The better period carries its ephemeris across to the other's events.
    better = min(short, long, key=lambda signal: signal.period_error)
    step = better.period / round(better.period / short.period)
    error = math.hypot(short.time_error, long.time_error, between * better.period_error)
    slack = limits.ephemeris_sigma * error + limits.clock_slack
    window = 1.0 if between > _OTHER_ZERO else min(2 * slack / step, 1)
    off = abs(between / step - round(between / step))
    by_chance = len(_RATIOS) * 2 * allowed / _PERIOD_RANGE * window
    return bool(abs(mismatch) < allowed and off <= window / 2 and by_chance < limits.chance_matches)


def _judged(
    own: FieldSignal, matches: list[FieldSignal], is_rare: bool, limits: Limits
) -> tuple[Classification, str] | None:
    degrees = separation((own.ra, own.dec), np.array([(other.ra, other.dec) for other in matches]))
    apart = dict(zip((other.star for other in matches), 3600 * degrees, strict=True))
    is_local = all(distance < limits.blend_radius for distance in apart.values())
    ranked = sorted([own, *matches], key=lambda signal: (-_strength(signal, limits), signal.star))
    stars = len({other.identity for other in matches})
    if stars + 1 >= limits.many_stars and not is_local:
        runner_up = next(signal for signal in ranked if signal.identity != ranked[0].identity)
        first, second = (_strength(signal, limits) for signal in (ranked[0], runner_up))
        if first < limits.source_lead * second:
            other = next(signal.star for signal in ranked if signal is not own)
            count = f"{stars}{' or more' * (len(matches) >= _MOST_COMPARED - 1)}"
            return Classification(
                Verdict.SYSTEMATIC, f"{count} other stars dip at the same times"
            ), other
    for source in ranked:
        if source is own:
            break
        if is_rare or not apart[source.star] > limits.blend_radius:
            where = (
                "" if np.isnan(apart[source.star]) else f", {apart[source.star]:.0f} arcsec away,"
            )
            how = "at the same times" if _coincide(own, source, limits) else "on the same ephemeris"
            reason = f"{source.star}{where} dips {how}, by {source.depth:.2%}"
            return Classification(
                Verdict.BLEND, f"{reason} against {own.depth:.2%} here"
            ), source.star
    return None


def _strength(signal: FieldSignal, limits: Limits) -> float:
    """An eclipse is deepest in its own star; but a barely seen depth is mostly noise."""
    return signal.depth * min(signal.sigma / limits.marginal_sigma, 1) ** 4
