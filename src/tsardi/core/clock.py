"""A curve's clock: how its own times map to BJD_TDB, in which an orbit is strictly periodic."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tsardi.core.arrays import Floats, distinct
from tsardi.core.barycentric import YEARS_1900_TO_2100, delay_terms, obstacle, split_system

# The correction is tabulated at each midnight of UTC, where leap seconds fall. A straight line
# between midnights is good to 0.02 s, as much as the observer's place on the Earth is worth.
_MIDNIGHT = 0.5
# The table is made in blocks of this many days, which all stars share.
_BLOCK_DAYS = 64
_DAYS_OF_BLOCK: Floats = np.arange(_BLOCK_DAYS + 1, dtype=np.float64)
_LIGHT_TIME_OF_AU = 499.005 / 86400  # days
_YEAR = 365.256  # days


class EphemerisErrors(NamedTuple):
    """Standard errors in days, to be added in quadrature to those of a fit."""

    epoch: float
    period: float


@dataclass(frozen=True)
class Clock:
    """Converts between a curve's own times and BJD_TDB, both less the curve's time offset.

    Attributes
    ----------
    system
        As in ``meta["time_system"]``; "" if it is not known.
    offset
        A time plus this is a Julian date; None if it is not known.
    position
        The star's right ascension and declination in degrees, or None.
    is_known
        Whether `barycentric` gives BJD_TDB. If not, it gives the times back unchanged.

    Examples
    --------
    >>> clock = Clock.of({"time_system": "JD_UTC", "time_offset": 2458000.0, "ra": 100, "dec": 25})
    >>> later = clock.barycentric([120.0])
    >>> later.round(5).tolist(), clock.own(later).round(9).tolist()
    ([120.00651], [120.0])
    """

    system: str = ""
    offset: float | None = None
    position: tuple[float, float] | None = None
    is_known: bool = False

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> Self:
        """The clock of the curve with this `meta`."""
        if meta.get("is_folded"):
            return cls()
        ra, dec = meta.get("ra"), meta.get("dec")
        position = None if ra is None or dec is None else (float(ra), float(dec))
        system = str(meta.get("time_system") or "")
        return cls(system, meta.get("time_offset"), position, not obstacle(meta))

    @property
    def changes_times(self) -> bool:
        """False if the times are in BJD_TDB already, or cannot be brought there."""
        return self.is_known and self.system != "BJD_TDB"

    @property
    def moves_with_earth(self) -> bool:
        """True for times that were taken on the Earth, and that cannot be corrected for it.

        Times that name no system do not count. Archives publish corrected times, a telescope's
        own are labelled JD or MJD, and minutes of doubt would swamp every precise ephemeris.
        Nor does a JD in TDB or TCB, which is how astropy holds a barycentric date.
        """
        place, scale = split_system(self.system)
        return place == "JD" and scale not in ("TDB", "TCB") and not self.is_known

    def barycentric(self, time: ArrayLike) -> Floats:
        """The curve's own times in BJD_TDB, in the same shape."""
        own = np.asarray(time, dtype=np.float64)
        return own + self._correction(own) if self.changes_times else own

    def own(self, time: ArrayLike) -> Floats:
        """The inverse of `barycentric`."""
        own = barycentric = np.asarray(time, dtype=np.float64)
        # The correction drifts by 1e-4 days a day at most, so each round gains four digits.
        for _ in range(3 if self.changes_times else 0):
            own = barycentric - self._correction(own)
        return own

    def ephemeris_errors(self, transits: ArrayLike, epoch: float, period: float) -> EphemerisErrors:
        """What the Earth's motion adds to the errors of an ephemeris; zeros unless it is left in.

        `transits` are the times of the transits that were seen. Their light arrives early or late
        by ``a cos(w t) + b sin(w t)``, with a period of a year. For a star anywhere on the sky, a
        and b each have a variance of a third of (1 au / c) squared. A straight line through those
        delays is what they do to the epoch and to the period.

        >>> season = 2458000 + 2.0 * np.arange(30)
        >>> added = Clock.of({"time_system": "JD_UTC"}).ephemeris_errors(season, season[15], 2.0)
        >>> round(added.epoch * 86400), round(added.period * 86400)
        (276, 10)
        """
        times = np.atleast_1d(np.asarray(transits, dtype=np.float64))
        if not self.moves_with_earth or len(times) == 0:
            return EphemerisErrors(0.0, 0.0)
        days = times - epoch
        angle = 2 * np.pi * days / _YEAR
        delays = _LIGHT_TIME_OF_AU / np.sqrt(3) * np.column_stack((np.cos(angle), np.sin(angle)))
        if not np.ptp(days) > period / 2:  # One transit fixes no period.
            return EphemerisErrors(float(np.hypot(*delays[0])), 0.0)
        slope, at_epoch = np.polyfit(days / period, delays, 1)
        return EphemerisErrors(float(np.hypot(*at_epoch)), float(np.hypot(*slope)))

    def _correction(self, time: Floats) -> Floats:
        """BJD_TDB less the time itself; zero for what is no date of these two centuries."""
        days = time + ((self.offset or 0.0) - _MIDNIGHT)
        if days.ndim == 0 and YEARS_1900_TO_2100[0] < (day := float(days)) < YEARS_1900_TO_2100[1]:
            block, within = divmod(day, _BLOCK_DAYS)
            of_block = _delays(int(block), self.system, self.position)
            return np.asarray(np.interp(within, _DAYS_OF_BLOCK, of_block))
        is_date = (days > YEARS_1900_TO_2100[0]) & (days < YEARS_1900_TO_2100[1])
        if not is_date.any():
            return np.zeros_like(time)
        blocks = distinct(np.floor(days[is_date] / _BLOCK_DAYS))
        midnights = (_BLOCK_DAYS * blocks[:, None] + _DAYS_OF_BLOCK).ravel()
        delays = [_delays(int(block), self.system, self.position) for block in blocks.tolist()]
        return np.where(is_date, np.interp(days, midnights, np.concatenate(delays)), 0.0)


@lru_cache(maxsize=256)
def _delays(block: int, system: str, position: tuple[float, float] | None) -> Floats:
    """One star's correction at each midnight of a block."""
    ra, dec = map(math.radians, position or (0.0, 0.0))
    direction = math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)
    return _tabulated(block, system) @ np.array([1, *direction])


@lru_cache(maxsize=4096)
def _tabulated(block: int, system: str) -> Floats:
    return delay_terms(_DAYS_OF_BLOCK + (block * _BLOCK_DAYS + _MIDNIGHT), system)
