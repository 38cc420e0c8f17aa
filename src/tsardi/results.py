"""What the pipeline makes of one star."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from tsardi.cleaning.result import Cleaning
from tsardi.core.lightcurve import LightCurve
from tsardi.core.plotting import figure_function
from tsardi.detection.result import Search
from tsardi.vetting.fit import TransitFit
from tsardi.vetting.single import LoneDip
from tsardi.vetting.verdict import Check, Classification, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Signal:
    """One significant periodic dip, and what it is.

    Attributes
    ----------
    search
        The dip, and the periodogram that it tops once the stronger signals are masked.
    verdict, verdict_reason
        What it is, and one sentence with the figures that say so.
    fit
        A limb-darkened transit. For a binary it describes the deeper eclipse.
    checks
        For each test its title (``test``), ``figure`` and ``limit``, and the ``verdict`` that it
        gives, or None if the signal passes.
    secondary_phase
        Where a secondary eclipse was found; else 0.5.
    matched_star
        Another star of the field that shows the same signal, or "".
    other_periods
        Periods that fit the same events nearly as well, likeliest first, in days.
    planet_probability
        The chance that it is a planet's transit, among the explanations that were weighed.
    """

    search: Search
    verdict: Verdict
    verdict_reason: str
    fit: TransitFit
    checks: tuple[Check, ...] = ()
    secondary_phase: float = 0.5
    matched_star: str = ""
    other_periods: tuple[float, ...] = ()
    planet_probability: float = math.nan

    def __repr__(self) -> str:
        return f"<Signal {self.verdict}: period {self.search.period:.6f} d, {self.verdict_reason}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Everything that the pipeline made of one star.

    Attributes
    ----------
    original
        The curve as it came in.
    cotrend
        The cotrending method that was used; ``"none"`` for a star alone.
    cleaning
        The reason for each row of the cotrended curve.
    search
        The best signal in the kept rows, significant or not.
    signals
        Every significant signal, strongest first. Lone events, waves and systematics come last.
    verdict, verdict_reason
        Those of the first signal; with none, whether the star varies. The verdict is None only
        in a folder that version 1.0 wrote.
    star_radius, star_radius_err, star_source
        The stellar radius from which a planet's follows, in solar radii, and where it came from.
    variability_period, variability_period_err, variability_amplitude
        The star's own periodic variation: days, and peak to peak as a fraction of the flux.
    """

    original: LightCurve
    cotrend: str
    cleaning: Cleaning
    search: Search
    signals: tuple[Signal, ...] = ()
    verdict: Verdict | None = None
    verdict_reason: str = ""
    star_radius: float = math.nan
    star_radius_err: float = math.nan
    star_source: str = ""
    variability_period: float = math.nan
    variability_period_err: float = math.nan
    variability_amplitude: float = math.nan

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the curve coloured by reason, the periodogram and the fold."""
        return figure_function("plot_result")(self, figure)

    def __repr__(self) -> str:
        verdict = self.verdict or "not vetted"
        return f"<Result {self.original.name!r}: {verdict}, {self.cleaning!r}, {self.search!r}>"


class FinalVerdict(NamedTuple):
    """A signal's verdict once it has been compared with the other stars of its field."""

    false_alarm_probability: float
    verdict: Verdict
    verdict_reason: str
    matched_star: str = ""

    def planet_probability(self, alone: float) -> float:
        """`alone` is the probability on the star's own evidence; a match elsewhere rules it out."""
        return 0.0 if self.matched_star else alone


class FinalVerdicts(NamedTuple):
    """The star's, and those of its significant signals by their place in its list of signals."""

    star: FinalVerdict
    signals: dict[int, FinalVerdict]


class ObservedEvents(NamedTuple):
    """What other stars' signals are compared with: a signal's sigma, and its observed events."""

    sigma: float
    cycles: list[int]


@dataclass(frozen=True, eq=False, kw_only=True)
class ProvisionalResult:
    """One star on its own evidence, before it is compared with the others of its field.

    Attributes
    ----------
    observed_events
        One for each of the result's signals.
    variability
        The star's verdict if it varies and has no significant signal, or only systematics.
    lone_dips
        Its significant dips that came once. If another star dipped then too, neither is a transit.
    chances
        The false-alarm probability of each dip that the search ranked, significant or not.
    """

    result: Result
    observed_events: tuple[ObservedEvents, ...] = ()
    variability: Classification | None = None
    lone_dips: tuple[LoneDip, ...] = ()
    chances: tuple[float, ...] = ()

    def final(self, false_alarm: float) -> Result:
        """The final result of a star that has no field to be compared with."""
        verdicts = [
            FinalVerdict(
                signal.search.false_alarm_probability, signal.verdict, signal.verdict_reason
            )
            for signal in self.result.signals
        ]
        chance = self.result.search.false_alarm_probability
        return with_final_verdicts(
            self.result, final_verdicts(chance, verdicts, self.variability, false_alarm)
        )


def precedence(verdict: Verdict) -> int:
    """The order of a star's signals. Transits and eclipses lead, however weak."""
    return {Verdict.SINGLE: 1, Verdict.VARIABLE: 2, Verdict.SYSTEMATIC: 3}.get(verdict, 0)


def final_verdicts(
    chance: float,
    signals: Sequence[FinalVerdict],
    variability: Classification | None,
    false_alarm: float,
) -> FinalVerdicts:
    """Keep the significant signals, and give the star the verdict of the first.

    `chance` is the false-alarm probability of the star's best dip, significant or not.
    """
    in_order = sorted(enumerate(signals), key=lambda pair: precedence(pair[1].verdict))
    significant = {n: own for n, own in in_order if own.false_alarm_probability <= false_alarm}
    reason = f"its best dip has a false-alarm probability of {chance:.2g}"
    star = next(iter(significant.values()), FinalVerdict(chance, Verdict.NONE, reason))
    if variability and star.verdict in (Verdict.NONE, Verdict.SYSTEMATIC):
        star = FinalVerdict(star.false_alarm_probability, variability.verdict, variability.reason)
    return FinalVerdicts(star, significant)


def with_final_verdicts(result: Result, verdicts: FinalVerdicts) -> Result:
    """A provisional result with its final verdicts, and only its significant signals."""
    signals = tuple(
        replace(
            result.signals[number],
            search=_final(result.signals[number].search, final, is_candidate=True),
            verdict=final.verdict,
            verdict_reason=final.verdict_reason,
            matched_star=final.matched_star,
            planet_probability=final.planet_probability(result.signals[number].planet_probability),
        )
        for number, final in verdicts.signals.items()
    )
    star = verdicts.star
    return replace(
        result,
        search=signals[0].search if signals else _final(result.search, star, is_candidate=False),
        signals=signals,
        verdict=star.verdict,
        verdict_reason=star.verdict_reason,
    )


def _final(search: Search, final: FinalVerdict, *, is_candidate: bool) -> Search:
    vetting = replace(search.vetting, is_candidate=is_candidate)
    return replace(search, vetting=vetting, false_alarm_probability=final.false_alarm_probability)
