"""Where a star, the Sun and the Moon stand in a site's sky.

The positions are ERFA's, as astropy's are, but need none of the tables that astropy downloads. UTC
stands in for UT1, and refraction and aberration are left out: above 15 degrees of altitude these
come to under 0.1 degree. Times are Julian dates in UTC, and angles are degrees.
"""

import math
from typing import NamedTuple

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from tsardi.core.arrays import Floats


class Site(NamedTuple):
    """Degrees north, degrees east, and metres above the sea."""

    latitude: float
    longitude: float
    height: float = 0.0


def direction(ra: float, dec: float) -> Floats:
    """The unit vector to a position in the ICRS."""
    return erfa.s2c(math.radians(ra), math.radians(dec))


class Sky:
    """A site's sky between two dates. All that moves slowly is computed once a day."""

    def __init__(self, site: Site, start: float, end: float) -> None:
        self._days = np.arange(math.floor(start) - 1.0, math.ceil(end) + 2.0)
        # The bare function does not warn beyond the leap-second table, whose last entry holds.
        tai = erfa.ufunc.utctai(self._days, 0.0)[:2]
        tt = np.add(*erfa.taitt(*tai))  # It is within 2 ms of TDB.
        self._tt_ahead = tt - self._days
        from_sun, from_barycentre, _ = erfa.ufunc.epv00(tt, 0.0)
        self._earth = CubicSpline(self._days, from_barycentre["p"])
        self._sun = CubicSpline(self._days, -from_sun["p"])
        self._moon = CubicSpline(self._days, erfa.moon98(tt, 0.0)["p"])
        self._precession = erfa.c2i00b(tt, 0.0)
        self._latitude, self._longitude = np.radians(site[:2])
        place = erfa.gd2gc(erfa.WGS84, self._longitude, self._latitude, site.height)
        self._from_centre = float(np.linalg.norm(place)) / erfa.DAU

    def utc(self, bjd_tdb: Floats, star: Floats) -> Floats:
        """When the light that passes the barycentre at these times reaches the Earth."""
        utc = bjd_tdb - np.interp(bjd_tdb, self._days, self._tt_ahead)
        return utc - self._earth(utc) @ star / erfa.DC

    def altitudes(self, utc: Floats, star: Floats) -> tuple[Floats, Floats]:
        """The star's and the Sun's."""
        zenith = self._zenith(utc)
        return 90 - _angle(zenith, star), 90 - _angle(zenith, self._sun(utc))

    def moon(self, utc: Floats, star: Floats) -> tuple[Floats, Floats, Floats]:
        """Its distance from the star, the share of its disc that is lit, and its altitude."""
        zenith = self._zenith(utc)
        moon = self._moon(utc) - self._from_centre * zenith  # Its parallax reaches a degree.
        phase_angle = np.radians(_angle(self._sun(utc) - moon, -moon))
        return _angle(moon, star), (1 + np.cos(phase_angle)) / 2, 90 - _angle(zenith, moon)

    def _zenith(self, utc: Floats) -> Floats:
        of_date = erfa.s2c(erfa.era00(utc, 0.0) + self._longitude, self._latitude)
        return erfa.trxp(self._precession[np.rint(utc - self._days[0]).astype(int)], of_date)


def _angle(one: Floats, other: Floats) -> Floats:
    return np.degrees(erfa.sepp(one, other))
