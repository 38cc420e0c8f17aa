"""A lone transit. A cloud dims many stars at once, and a planet dims only its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from tsardi.vetting.ephemeris_match import FieldMatch
from tsardi.vetting.verdict import Classification, Verdict

# If chance would make so many stars dip together less often than this, it was no accident.
_CHANCE = 0.01


class LoneDip(NamedTuple):
    """A significant dip that came once. `share` is its duration over all the time observed."""

    time: float
    duration: float
    share: float


def classify_single(depth: float, sigma: float, periods: Sequence[float]) -> Classification:
    """`periods` are those that the data allow."""
    low, high = np.quantile(periods, [0.16, 0.84])
    return Classification(
        Verdict.SINGLE,
        f"one {sigma:.0f} sigma dip of {depth:.2%}, seen from ingress to egress; "
        f"its period is probably between {low:.3g} and {high:.3g} d",
    )


class LoneDips:
    """The lone dips of all the stars of a run."""

    def __init__(self, dips: Sequence[tuple[str, LoneDip]]) -> None:
        self._names = sorted({star for star, _ in dips})
        self._number_of = {name: number for number, name in enumerate(self._names)}
        self._star = np.array([self._number_of[star] for star, _ in dips], dtype=np.int64)
        self._time, self._duration, self._share = np.reshape([dip for _, dip in dips], (-1, 3)).T

    def match(self, star: str, time: float, duration: float) -> FieldMatch | None:
        """A systematic, if more stars dipped at this time than chance would give."""
        others = self._star != self._number_of.get(star, -1)
        reach = np.maximum(self._duration, duration) / 2
        stars = np.unique(self._star[others & (np.abs(self._time - time) < reach)])
        expected = (self._share * 2 * reach / self._duration)[others].sum()
        if not len(stars) or pdtrc(len(stars) - 1, expected) > _CHANCE:
            return None
        first = self._names[stars[0]]
        who = f"{len(stars)} other stars" if len(stars) > 1 else first
        return FieldMatch(
            Classification(Verdict.SYSTEMATIC, f"{who} dipped at the same time"), first
        )
