"""How common planets and binaries are: smooth curves through published rates.

Periods are in days and sizes in solar units. Where no source is named, the figure is our estimate.
"""

import math

import numpy as np
from scipy.special import expit

from tsardi.core.arrays import Floats
from tsardi.transit.planet import JUPITER_RADIUS

_EARTH_RADIUS = 0.00917

# Giant planets per star and per ln(period), far from the star. With the fall towards it, 1.2 % of
# stars have one within 10 d, as Wright et al. (2012) count among nearby dwarfs.
_GIANTS = 0.0096
# In days. Giants of 1 to 3 d are far fewer than those of 3 to 9 d (Gaudi et al. 2005).
_GIANTS_THIN_OUT = 3.0
# Only strongly heated giants swell (Demory & Seager 2011). These are orbits in stellar radii.
_HOT_AND_COOL_ORBITS = (8.0, 25.0)
# This is the largest giant in each of those orbits, in Jupiter radii.
_LARGEST_GIANTS = (2.05, 1.4)
# In ln(radius). That limit is soft by this much.
_LARGEST_SPREAD = 0.04
# The typical giant has this share of the largest radius that its orbit allows.
_TYPICAL_GIANT = 0.65
# In ln(radius). Giants run from Saturn's size to twice Jupiter's.
_GIANT_SPREAD = 0.3
# Small planets per star, ln(period) and ln(radius). It gives 0.17 of 0.8 to 1.25 Earth radii within
# 85 d, as Fressin et al. (2013) count.
_SMALL_PLANETS = 0.16
# In days. Small planets become rare inside this period.
_SMALL_THIN_OUT = 7.0
# They also become rare above this radius.
_NEPTUNE = 3.0 * _EARTH_RADIUS

# This share of nearby Sun-like stars has a companion (Raghavan et al. 2010).
_BINARY_SHARE = 0.44
# Their log10(period) is a Gaussian with this mean and spread (the same source).
_LOG_PERIODS = (5.03, 2.28)
# Heavier stars have more: a polynomial in log10(mass), above the Sun's (Moe & Di Stefano 2017).
_MASS_TREND = (3.5, 2.0, 1.0)
# Lighter stars have fewer, down to this share of the Sun's rate.
_RED_DWARF_SHARE = 0.65
# In days. Closer pairs soon come to touch.
_BINARIES_THIN_OUT = 1.0
# Above this mass ratio a pair counts as twins.
TWIN_RATIO = 0.95
# Twins are in excess by this share of close binaries (Moe & Di Stefano).
_TWIN_SHARE = 0.3
# The power law in the mass ratio breaks here (the same source).
_LIGHT_RATIO = 0.3
# These are its slopes below the break and above.
_RATIO_SLOPES = (0.3, -0.5)
# The companions above a mass ratio of 0.1 are so many times those above the break.
_ALL_RATIOS = 1.25
# A lighter companion is a brown dwarf.
_LIGHTEST_STAR = 0.08
# Close brown dwarfs are rare: this is their rate over that of the lightest stars.
_BROWN_DWARFS = 0.2
# Algols per close binary of a hot star. In them, a swollen cool star has given its mass away.
_ALGOLS = 0.15
# In days. In wider orbits the swollen star is a giant, which outshines the other.
_WIDEST_ALGOL = 15.0

# Other stars in the aperture, per star and per unit of ln(their share of the light). Most close
# binaries have a third star (63 %, Tokovinin et al. 2006), though it is seldom the brightest. That
# gives about half of this figure, and strangers give the rest.
BLENDED_STARS = 0.04

# This share of binaries shows no secondary eclipse, which may miss the star or be detrended away.
NO_SECONDARY = 0.05
# An eccentric orbit moves the secondary from phase 0.5. Each pair is a share of such orbits, and
# their spread in phase.
SECONDARY_SHIFTS = ((0.3, 0.002), (0.3, 0.015), (0.4, 0.12))


def planet_rate(radius: Floats, period: float, orbit: Floats) -> Floats:
    """Planets per star, ln(period) and ln(radius). The `orbit` is in stellar radii."""
    largest = np.interp(np.log(orbit), np.log(_HOT_AND_COOL_ORBITS), _LARGEST_GIANTS)
    size = np.log(radius / (largest * JUPITER_RADIUS))
    bump = np.exp(-0.5 * ((size - math.log(_TYPICAL_GIANT)) / _GIANT_SPREAD) ** 2)
    giants = _GIANTS * _thinned(period, _GIANTS_THIN_OUT) * bump / (_GIANT_SPREAD * math.tau**0.5)
    small = _SMALL_PLANETS * _thinned(period, _SMALL_THIN_OUT) / (1 + (radius / _NEPTUNE) ** 4)
    return np.asarray((giants + small) * expit(-size / _LARGEST_SPREAD))


def companion_rate(mass: Floats, period: float) -> Floats:
    """Stellar companions per star and ln(period)."""
    mean, spread = _LOG_PERIODS
    distance = (math.log10(period) - mean) / spread
    per_decade = _BINARY_SHARE * math.exp(-(distance**2) / 2) / (spread * math.tau**0.5)
    heavier = np.polyval(_MASS_TREND, np.log10(np.maximum(mass, 1)))
    lighter = _RED_DWARF_SHARE + (1 - _RED_DWARF_SHARE) * np.minimum(mass, 1)
    thinning = _thinned(period, _BINARIES_THIN_OUT)
    return np.asarray(per_decade / math.log(10) * thinning * heavier * lighter)


def mass_ratio_density(mass: Floats, mass_ratio: Floats) -> Floats:
    """The share of a star's companions per unit of mass ratio."""
    slope = np.where(mass_ratio <= _LIGHT_RATIO, *_RATIO_SLOPES)
    total = 2 * (math.sqrt(_LIGHT_RATIO) - _LIGHT_RATIO)  # of the power law above its break
    density = (1 - _TWIN_SHARE) * (mass_ratio / _LIGHT_RATIO) ** slope / total
    density += _TWIN_SHARE / (1 - TWIN_RATIO) * (mass_ratio > TWIN_RATIO)
    density *= np.where(mass * mass_ratio < _LIGHTEST_STAR, _BROWN_DWARFS, 1)
    return np.asarray(density / _ALL_RATIOS)


def algol_share(mass: Floats, period: float) -> Floats:
    """Algols per companion. The star that gained the mass is heavier than the Sun."""
    is_heavy = np.clip(2 * (mass - 1), 0, 1)
    return np.asarray(_ALGOLS * (1 - _thinned(period, _WIDEST_ALGOL)) * is_heavy)


def eccentric_planets(period: float) -> float:
    """The share whose orbits tides have not made circular: 10 % close in (Shabram et al. 2016)."""
    return 0.1 + 0.6 * _thinned(period, 15.0)


def eccentric_binaries(period: float) -> float:
    """The share with eccentric orbits. Tides make most orbits of under ten days circular."""
    return 0.08 + 0.85 * _thinned(period, 10.0)


def wandering_planets(period: float) -> float:
    """The share with timing variations: 260 of 2,599 (Holczer et al. 2016), but few close in."""
    return 0.005 + 0.1 * _thinned(period, 5.0)


def wandering_binaries(amplitude: Floats) -> Floats:
    """A third star shifts 222 of 2,600 (Borkovits et al. 2016), mostly by under five minutes."""
    return np.asarray(0.085 / (1 + (amplitude * 1440 / 5) ** 2) + 0.002)


def _thinned(period: float, knee: float) -> float:
    """A factor that is 1 at long periods, and falls as the square of the period below the knee."""
    return 1 / (1 + (knee / period) ** 2)
