"""Match ephemerides across a field. A planet's belongs to one star only.

A signal that other stars share is either the light of a neighbouring eclipsing binary, or an effect
of the observing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.sky import separation
from tsardi.vetting.verdict import Classification, Verdict

# A binary may be found at half or twice its period in one of the stars.
_PERIOD_RATIOS = (1 / 2, 1, 2)
# In arcseconds. This is the reach of a bright star on the coarsest survey pixels.
_BLEND_RADIUS = 300.0
# So many stars with one ephemeris are an effect of the observing.
_MANY_STARS = 4
# But if one of them is this many times deeper than the next, it is their source.
_SOURCE_LEAD = 3.0
# A depth that is seen by fewer sigma than this is partly noise, and counts for less.
_MARGINAL_SIGMA = 10.0
# This share of two signals' events must coincide, or unrelated planets would match by chance.
_SHARED_EVENTS = 0.65
# Two events coincide if their middles are within this share of the duration.
_EVENT_SLACK = 0.25
# Ephemerides from different dates must agree to so many sigma.
_EPHEMERIS_SIGMA = 3.0
# In days. A JD, an HJD and a BJD of one moment may differ by this much.
_CLOCK_SLACK = 0.007
# In days. Times that are this far apart were counted from different dates, as MJD and JD are.
_OTHER_ZERO = 1e5
# A match counts only if chance would give fewer than so many.
_CHANCE_MATCHES = 0.01
# More stars than this would add nothing to the verdict, and a systematic may have thousands.
_MOST_COMPARED = 29
# In ln(period). Signals within this are compared, since a worse agreement may be chance.
_WIDEST_MATCH = 1e-3
# In ln(period). The signals within this tell how crowded the field is at a period.
_NEARBY_PERIODS = 0.1
# In ln(period). The periods of unrelated signals are spread over about this range.
_PERIOD_RANGE = 2.0


class FieldSignal(NamedTuple):
    """One star's signal. `times` are its observed events, and an unknown position is NaN.

    Files of one star have the same `same_star`, which is "" if the star has only this file.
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
        """The error of its events' mean time, which is on the safe side for a sharp transit."""
        return self.duration / 2 / max(self.sigma, 1)

    @property
    def period_error(self) -> float:
        """The period's relative error."""
        return self.time_error / float(np.std(self.times))

    @property
    def strength(self) -> float:
        """An eclipse is deepest in its own star, but a barely seen depth is mostly noise."""
        return self.depth * min(self.sigma / _MARGINAL_SIGMA, 1) ** 4


class FieldMatch(NamedTuple):
    """The verdict that other stars give a signal, and the star that matches it best."""

    classification: Classification
    matched_star: str


class FieldSignals:
    """All the signals of a run, sorted by period so that a match looks at only a few of them."""

    def __init__(self, signals: Iterable[FieldSignal]) -> None:
        self._signals = sorted(signals, key=lambda signal: signal.period)
        self._ln_periods = np.log([signal.period for signal in self._signals])
        self._sigmas = np.array([signal.sigma for signal in self._signals])
        self._places = np.reshape([(signal.ra, signal.dec) for signal in self._signals], (-1, 2))
        self._rows_of: dict[str, list[int]] = defaultdict(list)
        for row, signal in enumerate(self._signals):
            self._rows_of[signal.identity].append(row)

    def match(self, own: FieldSignal) -> FieldMatch | None:
        """What the other stars make of a signal, which need not be one of the run's own."""
        if len(own.times) < 2:
            return None
        # At this difference of ln(period), two signals drift apart by a whole duration.
        drift = own.duration / np.ptp(own.times)
        reach = max(drift, _WIDEST_MATCH)
        rows = np.concatenate([self._near(own, ratio, reach) for ratio in _PERIOD_RATIOS])
        is_neighbour = 3600 * separation((own.ra, own.dec), self._places[rows]) < _BLEND_RADIUS
        matches = []
        # Neighbours come first, and then the strongest of the rest.
        for n in np.lexsort((-self._sigmas[rows], ~is_neighbour))[:_MOST_COMPARED]:
            other = self._signals[rows[n]]
            if _coincide(own, other) or (is_neighbour[n] and _share_ephemeris(own, other)):
                matches.append(other)
        if not matches:
            return None
        crowding = (len(self._near(own, 1, _NEARBY_PERIODS)) + 1) / _NEARBY_PERIODS
        by_chance = len(_PERIOD_RATIOS) * crowding * drift * own.duration / own.period
        return _verdict_from(own, matches, is_rare=bool(by_chance < _CHANCE_MATCHES))

    def _near(self, own: FieldSignal, ratio: float, reach: float) -> Ints:
        """The rows of other stars' signals, within `reach` of a multiple of the period."""
        centre = math.log(own.period * ratio)
        first, stop = np.searchsorted(self._ln_periods, (centre - reach, centre + reach))
        itself = [row - first for row in self._rows_of.get(own.identity, ()) if first <= row < stop]
        return np.delete(np.arange(first, stop), itself)


def _coincide(first: FieldSignal, second: FieldSignal) -> bool:
    """Whether most events of each are the other's too, for which both must have been observed."""
    short, long = sorted((first, second), key=lambda signal: signal.period)
    slack = _EVENT_SLACK * max(short.duration, long.duration)
    after, until = np.searchsorted(short.times, (long.times - slack, long.times + slack))
    expected = max(len(long.times), len(short.times) * short.period / long.period)
    return bool(np.count_nonzero(until > after) >= max(_SHARED_EVENTS * expected, 2))


def _share_ephemeris(first: FieldSignal, second: FieldSignal) -> bool:
    """Whether two signals agree in period and phase, whenever each was seen, and not by chance."""
    if len(second.times) < 2:
        return False
    short, long = sorted((first, second), key=lambda signal: signal.period)
    mismatch = math.log(long.period / short.period / round(long.period / short.period))
    allowed = _EPHEMERIS_SIGMA * math.hypot(short.period_error, long.period_error)
    middles = [signal.times[len(signal.times) // 2] for signal in (short, long)]
    between = abs(middles[1] - middles[0])
    # The better period carries its ephemeris across to the other's events.
    better = min(short, long, key=lambda signal: signal.period_error)
    step = better.period / round(better.period / short.period)
    error = math.hypot(short.time_error, long.time_error, between * better.period_error)
    slack = _EPHEMERIS_SIGMA * error + _CLOCK_SLACK
    phase_window = 1.0 if between > _OTHER_ZERO else min(2 * slack / step, 1)
    phase = abs(between / step - round(between / step))
    by_chance = len(_PERIOD_RATIOS) * 2 * allowed / _PERIOD_RANGE * phase_window
    agree = abs(mismatch) < allowed and phase <= phase_window / 2
    return bool(agree and by_chance < _CHANCE_MATCHES)


def _verdict_from(
    own: FieldSignal, matches: list[FieldSignal], *, is_rare: bool
) -> FieldMatch | None:
    """`is_rare` says that chance would seldom match this signal anywhere in the field."""
    degrees = separation((own.ra, own.dec), np.array([(other.ra, other.dec) for other in matches]))
    apart = dict(zip((other.star for other in matches), 3600 * degrees, strict=True))
    ranked = sorted([own, *matches], key=lambda signal: (-signal.strength, signal.star))
    n_others = len({other.identity for other in matches})
    is_local = all(distance < _BLEND_RADIUS for distance in apart.values())
    if n_others + 1 >= _MANY_STARS and not is_local:
        runner_up = next(signal for signal in ranked if signal.identity != ranked[0].identity)
        if ranked[0].strength < _SOURCE_LEAD * runner_up.strength:
            count = f"{n_others} or more" if len(matches) == _MOST_COMPARED else n_others
            reason = f"{count} other stars dip at the same times"
            other = next(signal.star for signal in ranked if signal is not own)
            return FieldMatch(Classification(Verdict.SYSTEMATIC, reason), other)
    for source in ranked:
        if source is own:
            break
        if is_rare or not apart[source.star] > _BLEND_RADIUS:
            reason = _blend_reason(own, source, apart[source.star])
            return FieldMatch(Classification(Verdict.BLEND, reason), source.star)
    return None


def _blend_reason(own: FieldSignal, source: FieldSignal, arcseconds: float) -> str:
    where = "" if math.isnan(arcseconds) else f", {arcseconds:.0f} arcsec away,"
    how = "at the same times" if _coincide(own, source) else "on the same ephemeris"
    return f"{source.star}{where} dips {how}, by {source.depth:.2%} against {own.depth:.2%} here"
