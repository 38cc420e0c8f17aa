"""What cleaning decided, point by point."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.core.plotting import figure_function

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Reasons = NDArray[np.uint8]


class Reason(IntEnum):
    """Why a point was rejected. Codes 1 to 4 are the paper's steps; no code ever changes."""

    KEPT = 0
    OUTLIER = 1
    NIGHT_MEAN = 2
    NIGHT_SCATTER = 3
    OUTLIER_IN_NIGHT = 4
    INVALID = 5
    CLIPPED = 6
    CLIPPED_IN_NIGHT = 7
    CLIPPED_NIGHT = 8
    SPIKE = 9
    NOISY_NIGHT = 10
    OFFSET_NIGHT = 11
    POOR_EXPOSURE = 12

    @property
    def description(self) -> str:
        """The reason in a few words."""
        return _DESCRIPTIONS[self]


_DESCRIPTIONS = {
    Reason.KEPT: "kept",
    Reason.OUTLIER: "step 1: far from all other fluxes",
    Reason.NIGHT_MEAN: "step 2: night with an odd mean",
    Reason.NIGHT_SCATTER: "step 3: night with an odd scatter",
    Reason.OUTLIER_IN_NIGHT: "step 4: far from its night's fluxes",
    Reason.INVALID: "invalid or flagged row",
    Reason.CLIPPED: "clipped from the whole curve",
    Reason.CLIPPED_IN_NIGHT: "clipped from its night",
    Reason.CLIPPED_NIGHT: "night clipped for its scatter",
    Reason.SPIKE: "far from its neighbours in time",
    Reason.NOISY_NIGHT: "noisy night",
    Reason.OFFSET_NIGHT: "offset night",
    Reason.POOR_EXPOSURE: "poor exposure",
}


class Status(StrEnum):
    """How cleaning ended.

    The paper's shell ends in one of three ways: a pair of factors kept enough (``CLEANED``), the
    best pair fell just short (``NEAR_LIMIT``), or none came close (``UNTOUCHED``).
    """

    CLEANED = "cleaned"
    NEAR_LIMIT = "near-limit"
    UNTOUCHED = "untouched"
    TOO_FEW_POINTS = "too-few-points"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cleaning:
    """The reason for every row of a light curve, in the input's order.

    Attributes
    ----------
    source
        The curve that was cleaned, with all its rows.
    reason
        A `Reason` code per row.
    night
        The number of each row's night; -1 for an invalid row.
    method, status
        The method, and how it ended.
    mf_i, mf_n, min_kept
        The paper's two factors and its least fraction to keep; None where they play no part.
    night_rule
        How the nights were cut, which a search of this cleaning follows.
    trend
        If it was flattened, what each row's flux was divided by. The source's errors are then the
        measured noise.
    """

    source: LightCurve
    reason: Reasons
    night: Ints
    method: str
    status: Status
    mf_i: float | None = None
    mf_n: float | None = None
    min_kept: float | None = None
    night_rule: NightRule | None = None
    trend: Floats | None = None

    @property
    def mask(self) -> Bools:
        """True where a row was rejected."""
        return ~self.keep

    @property
    def keep(self) -> Bools:
        """True where a row was kept."""
        return self.reason == Reason.KEPT.value  # numpy is slow to convert an enum.

    @property
    def light_curve(self) -> LightCurve:
        """The kept rows."""
        return self.source[self.keep]

    @property
    def counts(self) -> dict[Reason, int]:
        """The number of rows for each reason that occurs."""
        return {Reason(code): int(n) for code, n in enumerate(np.bincount(self.reason)) if n}

    def plot(self, ax: "Axes | None" = None, *, by: str = "time") -> "Axes":
        """Draw the curve coloured by reason, against ``"time"`` or point ``"number"``."""
        return figure_function("plot_cleaning")(self, ax, by=by)

    def __repr__(self) -> str:
        kept = f"kept {self.keep.sum()} of {len(self.reason)}"
        return f"<Cleaning {self.method}: {self.status}, {kept}>"
