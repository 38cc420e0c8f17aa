"""When a periodic event happens."""

import math
from dataclasses import dataclass

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.days import one_day_count
from tsardi.core.errors import SettingError


@dataclass(frozen=True)
class Ephemeris:
    """A period, one mid-transit time and a full duration, all in days.

    Quantities and astropy times are converted as a curve's are: a ``Time`` in MJD, BTJD or BKJD
    stays in that count, and any other becomes a Julian date. It must be the curve's own count.
    """

    period: float
    transit_time: float
    duration: float

    def __post_init__(self) -> None:
        for name in ("period", "transit_time", "duration"):
            object.__setattr__(self, name, one_day_count(getattr(self, name), name))
        if not (0 < self.duration < self.period < math.inf and math.isfinite(self.transit_time)):
            raise SettingError(
                "an ephemeris is a period, a transit time and a duration between 0 and the period, "
                f"not {self.period}, {self.transit_time}, {self.duration}"
            )

    def offset(self, time: Floats) -> Floats:
        """Days from the nearest mid-transit."""
        since = time - self.transit_time
        return since - self.period * np.rint(since / self.period)

    def cycle(self, time: Floats) -> Ints:
        """The number of the nearest transit; 0 is the one at `transit_time`."""
        return np.rint((time - self.transit_time) / self.period).astype(np.int64)

    def in_transit(self, time: Floats) -> Bools:
        """True for the times inside a transit."""
        return np.abs(self.offset(time)) < self.duration / 2
