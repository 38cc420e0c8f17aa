"""A lone transit, and the field's silence: a cloud dims many stars at once, and a planet one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from tsardi.vetting.verdict import Classification, Verdict

_CHANCE = 0.01  # Other stars' dips that coincide less often than this by chance are no accident.


class LoneDip(NamedTuple):
    """A significant dip that came once: its date, its days, and their share of the time seen."""

    time: float
    duration: float
    share: float


def classify_single(depth: float, sigma: float, periods: Sequence[float]) -> Classification:
    """`periods` are those that the data allow."""
    low, high = np.quantile(periods, [0.16, 0.84])
    return Classification(
        Verdict.SINGLE,
        f"one {sigma:.0f} sigma dip of {depth:.2%}, seen from ingress to egress; "
        f"its period is likely between {low:.3g} and {high:.3g} d",
    )


class LoneDips:
    """The lone dips of all the stars of a survey."""

    def __init__(self, dips: Sequence[tuple[str, LoneDip]]) -> None:
        self._stars = np.array([star for star, _ in dips], dtype=str)
        self._time, self._duration, self._share = np.reshape([dip for _, dip in dips], (-1, 3)).T

    def against(self, star: str, time: float, duration: float) -> tuple[Classification, str] | None:
        """If other stars dipped at this time more often than by chance: why, and one of them."""
        others = self._stars != star
        reach = np.maximum(self._duration, duration) / 2
        stars = np.unique(self._stars[others & (np.abs(self._time - time) < reach)])
        expected = (self._share * 2 * reach / self._duration)[others].sum()
        if not len(stars) or pdtrc(len(stars) - 1, expected) > _CHANCE:
            return None
        who = f"{len(stars)} other stars" if len(stars) > 1 else str(stars[0])
        return Classification(Verdict.SYSTEMATIC, f"{who} dipped at the same time"), str(stars[0])
