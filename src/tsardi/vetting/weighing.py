"""Weigh all the explanations of a signal against each other."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tsardi.vetting.eclipses import Clue, Eclipse, weigh_eclipses
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.systematics import Pattern, daily_wave, patterns
from tsardi.vetting.verdict import Explanation, Verdict
from tsardi.vetting.waves import wave_patterns

# The form of one event is its duration and its shape, which are measured together.
_FORM = (Clue.DURATION, Clue.SHAPE)
# The observing's patterns are weighed against events of one depth, with nothing at other phases.
_STEADY = (*_FORM, Clue.TIMING, Clue.COLOUR, Clue.TIDE)
# The observing can mimic any orbit, so its odds rise against eclipses that are rarer than this.
_RARE_ECLIPSE = 3e-6
# Where nobody measured the star, the choice rests on what stars are usual. A catalogue can settle
# it later, but a planet that was discarded is lost. So one with this chance stays a candidate.
_BENEFIT_OF_DOUBT = 0.2
# In ln(odds). The form counts for no more in a reason, as a clue that the eye can see reads better.
_DECISIVE = 9.0


@dataclass(frozen=True, eq=False)
class Weighing:
    """The evidence for each explanation, as ln(rate x likelihood)."""

    evidence: dict[Explanation, float]
    eclipses: dict[Explanation, Eclipse]
    patterns: dict[Explanation, Pattern]
    is_star_measured: bool

    @classmethod
    def of(cls, signal: Measurements) -> Self:
        eclipses = weigh_eclipses(signal)
        is_measured = signal.host is not None and not signal.host.is_guess
        evidence = {kind: eclipse.evidence() for kind, eclipse in eclipses.items()}
        steady = _total(
            [math.log(_RARE_ECLIPSE), *(each.evidence(_STEADY) for each in eclipses.values())]
        )
        if signal.n_events < 2:  # A lone event has nothing to be compared with.
            return cls(evidence, eclipses, {}, is_measured)

        def against(rival: float, found: list[Pattern]) -> list[Pattern]:
            return [each._replace(ln_odds=rival + each.ln_odds) for each in found]

        waves = against(_total(list(evidence.values())), wave_patterns(signal))
        observing = against(steady, patterns(signal))
        observing += against(max(waves).ln_odds, [daily_wave(signal)])
        likeliest = {}
        for kind, found in ((Explanation.WAVE, waves), (Explanation.OBSERVING, observing)):
            evidence[kind] = _total([pattern.ln_odds for pattern in found])
            likeliest[kind] = max(found)
        return cls(evidence, eclipses, likeliest, is_measured)

    @cached_property
    def probabilities(self) -> dict[Explanation, float]:
        total = _total(list(self.evidence.values()))
        return {kind: math.exp(self.evidence.get(kind, -math.inf) - total) for kind in Explanation}

    def probability_of(self, verdict: Verdict) -> float:
        return sum(chance for kind, chance in self.probabilities.items() if kind.verdict == verdict)

    @cached_property
    def likeliest(self) -> Explanation:
        """The best explanation. For a binary, its period is the one where binaries weigh most."""
        chances = self.probabilities
        best = max(Explanation, key=chances.__getitem__)
        if best.verdict != Verdict.BINARY:
            return best
        if not self.is_star_measured and chances[Explanation.PLANET] > _BENEFIT_OF_DOUBT:
            return Explanation.PLANET
        twice = sum(chance for kind, chance in chances.items() if kind.is_twice)
        is_twice = twice > self.probability_of(Verdict.BINARY) / 2
        kinds = (k for k in Explanation if (k.verdict, k.is_twice) == (Verdict.BINARY, is_twice))
        return max(kinds, key=chances.__getitem__)

    @property
    def verdict(self) -> Verdict:
        return self.likeliest.verdict

    @property
    def is_twice(self) -> bool:
        return self.likeliest.is_twice

    @cached_property
    def clue_weights(self) -> dict[Clue | None, float]:
        """What each clue adds to ln(odds of a binary against a planet). None is the depth alone."""

        def ln_odds(*clues: Clue) -> float:
            found = {kind: each.evidence(clues) for kind, each in self.eclipses.items()}
            planet = found.pop(Explanation.PLANET)
            binaries = _total(list(found.values()))
            return binaries - planet if math.isfinite(planet) else math.inf

        depth, duration, form = ln_odds(), ln_odds(Clue.DURATION), ln_odds(*_FORM)
        if math.isinf(depth):
            return {None: _DECISIVE}
        weights = {None: depth, Clue.DURATION: duration - depth, Clue.SHAPE: form - duration}
        weights = {clue: min(weight, _DECISIVE) for clue, weight in weights.items()}
        return weights | {c: ln_odds(*_FORM, c) - form for c in Clue if c not in _FORM}


def _total(logarithms: list[float]) -> float:
    return float(np.logaddexp.reduce(logarithms))
