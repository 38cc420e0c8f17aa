"""The planets and binaries that would make a dip of a given period and depth.

Each population is a few thousand systems, which stand for the true ones by their `rates`.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from tsardi.core.arrays import Bools, Floats
from tsardi.transit.host import Host
from tsardi.transit.planet import SOLAR_ORBIT, hidden_light
from tsardi.transit.shapes import impact_for_depth
from tsardi.vetting import rates
from tsardi.vetting.draws import N_DRAWS, normal, uniform
from tsardi.vetting.pairs import PLANCK, Pairs
from tsardi.vetting.stars import Stars, neighbours, possible_stars
from tsardi.vetting.verdict import Explanation

# In ln(depth). Systems this near to the measured depth count as having it.
_DEPTH_BAND = 0.1
# In ln(radius ratio / sqrt(depth)). Limb darkening lets a planet be this much smaller.
_SMALLEST_PLANET = -0.16
# In the same logarithm. Half of the draws are this near to the smallest, and the others graze.
_PLANET_SCALE = 0.22
# Half the range of the ellipsoidal variation is this times mass ratio x (radius / orbit)^3.
_TIDE = 1.2
# The secondary eclipses of the brightest planets are this / orbit^2 of their transits.
_DAY_SIDE = 1.2
# The limb is darker in the blue. That gives a central transit this slope of depth in wavelength.
_CENTRAL_REDDENING = -0.15
# At the limb the slope is greater by this.
_LIMB_REDDENING = 0.5
# In sums of the two radii. Any closer, and one body spills over on to the other.
_CLOSEST = 1.25
# The beta distribution of the eccentricities (Kipping 2013).
_ECCENTRICITY = (0.867, 3.03)
# Eccentric orbits make the unusual durations, so this share of the draws is theirs at any period.
_ECCENTRIC_DRAWS = 0.4


class Systems(NamedTuple):
    """What each system would show. Lengths are in radii of the eclipsed star.

    Attributes
    ----------
    rate
        Their sum is the number per star, per ln(period) and per ln(depth).
    ratio, impact, orbit
        The companion's radius, its least distance on the sky, and its orbit's semi-major axis.
    speed
        At the eclipse, over that on a circular orbit.
    secondary
        The depth of the secondary eclipse over the primary's.
    tide
        Half the range of the ellipsoidal variation, as a share of all the light.
    reddening
        The slope of ln(depth) in ln(wavelength).
    deeper
        ln(its depth / the middle of the drawn depths).
    """

    rate: Floats
    ratio: Floats
    impact: Floats
    orbit: Floats
    speed: Floats
    secondary: Floats
    tide: Floats
    reddening: Floats
    deeper: Floats

    def take(self, chosen: Bools) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def total_duration(self, period: float) -> Floats:
        """Days from first to last contact."""
        chord = ((1 + self.ratio) ** 2 - self.impact**2) / (self.orbit**2 - self.impact**2)
        return np.asarray(period / np.pi * np.arcsin(np.sqrt(np.clip(chord, 0, 1))) / self.speed)


class Populations:
    """All that may eclipse one star, or another in its aperture."""

    def __init__(self, host: Host | None) -> None:
        self._stars = possible_stars(host)

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs.of(self._stars)

    def draw(self, kind: Explanation, period: float, depth: float, width: float) -> Systems:
        """The systems that dip every `period`, with a ln(depth) that is right to `width`."""
        deeper = width * normal().depth
        depths = np.minimum(depth * np.exp(deeper), 0.9)
        orbit_period = 2 * period if kind.is_twice else period
        if kind == Explanation.PLANET:
            systems = _planets(self._stars, period, depths)
        elif kind.is_blended:
            systems = _blended_binaries(self._stars, orbit_period, depths)
        else:
            systems = _binaries(self._pairs, orbit_period, depths)
        return systems._replace(deeper=deeper).take(systems.rate > 0)


def _planets(stars: Stars, period: float, depths: Floats) -> Systems:
    draws = uniform()
    excess = _PLANET_SCALE * draws.companion / (1 - draws.companion)
    ratio = np.sqrt(depths) * np.exp(np.minimum(_SMALLEST_PLANET + excess, 9))
    drawn_density = _PLANET_SCALE / (_PLANET_SCALE + excess) ** 2  # per ln(ratio)
    fits, ratio = ratio < 1, np.minimum(ratio, 1)
    orbit = _orbit(stars, period, 0.0)
    impact, impact_range = _impacts(ratio, depths)
    speed, alignment = _motion(orbit, ratio, rates.eccentric_planets(period))
    rate = fits * rates.planet_rate(ratio * stars.radius, period, orbit) / drawn_density
    return Systems(
        rate=stars.weight * rate * impact_range * alignment / N_DRAWS,
        ratio=ratio,
        impact=impact,
        orbit=orbit,
        speed=speed,
        secondary=_DAY_SIDE * draws.brightness**2 / orbit**2,
        tide=np.zeros(N_DRAWS),
        reddening=_CENTRAL_REDDENING + _LIMB_REDDENING * np.minimum(impact, 1) ** 4,
        deeper=np.zeros(N_DRAWS),
    )


def _binaries(pairs: Pairs, period: float, depths: Floats) -> Systems:
    """Companions of the star itself, with no other light in the aperture."""
    systems, light = _in_orbit(pairs, period), pairs.star_light
    impact, impact_range = _impacts(systems.ratio, depths / light)
    reddening = (1 - light) * _redder(pairs.stars.teff, pairs.teff)
    return systems._replace(rate=systems.rate * impact_range, impact=impact, reddening=reddening)


def _blended_binaries(stars: Stars, period: float, depths: Floats) -> Systems:
    """Binaries in the aperture of these stars, whose light dilutes the eclipse to this depth."""
    pairs, impact, undiluted = _neighbouring_pairs()
    systems = _in_orbit(pairs, period)
    dilution = depths / np.maximum(undiluted, depths / 2)
    target_teff = np.average(stars.teff, weights=stars.weight)
    return systems._replace(
        rate=systems.rate * (1 + systems.ratio) * rates.BLENDED_STARS * (dilution < 1),
        impact=impact,
        tide=systems.tide * dilution,
        reddening=(1 - dilution) * _redder(pairs.stars.teff, target_teff),
    )


@cache
def _neighbouring_pairs() -> tuple[Pairs, Floats, Floats]:
    """The pairs that may share any aperture, with their impact parameters and their own depths."""
    pairs = Pairs.of(neighbours())
    impact = (1 + pairs.radius_ratio) * uniform().impact
    return pairs, impact, pairs.star_light * hidden_light(impact, pairs.radius_ratio)


def _in_orbit(pairs: Pairs, period: float) -> Systems:
    """The pairs at this period. Their rate is still per unit of impact parameter."""
    ratio, light = pairs.radius_ratio, pairs.star_light
    orbit = _orbit(pairs.stars, period, pairs.mass_ratio)
    speed, alignment = _motion(orbit, ratio, rates.eccentric_binaries(period))
    # Each star stretches the other.
    stretch = light * pairs.mass_ratio + (1 - light) * ratio**2 * ratio / pairs.mass_ratio
    return Systems(
        rate=pairs.rate(period) * alignment,
        ratio=ratio,
        impact=np.zeros(N_DRAWS),
        orbit=orbit,
        speed=speed,
        secondary=pairs.brightness,
        tide=_TIDE * stretch / (orbit**2 * orbit),
        reddening=np.zeros(N_DRAWS),
        deeper=np.zeros(N_DRAWS),
    )


def _redder(teff: Floats, other_teff: Floats | float) -> Floats:
    """The slope in ln(wavelength) of ln(one star's light over the other's)."""
    return np.asarray(PLANCK * (1 / teff - 1 / other_teff))


def _orbit(stars: Stars, period: float, mass_ratio: Floats | float) -> Floats:
    """The semi-major axis in stellar radii, by Kepler's third law."""
    total_mass = stars.mass * (1 + mass_ratio)
    return np.asarray(SOLAR_ORBIT * np.cbrt(total_mass * period**2) / stars.radius)


def _impacts(ratio: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """An impact parameter that gives this depth, and the range of them per unit of ln(depth)."""
    nearest, farthest = (
        impact_for_depth(ratio, depth * math.exp(side)) for side in (_DEPTH_BAND, -_DEPTH_BAND)
    )
    span = farthest - nearest
    return nearest + span * uniform().impact, span / (2 * _DEPTH_BAND)


def _motion(orbit: Floats, ratio: Floats, eccentric_share: float) -> tuple[Floats, Floats]:
    """The speed at the eclipse over a circular orbit's, and the chance per unit of impact."""
    eccentricity, speed, nearness = _ellipses()
    weight = np.where(
        eccentricity > 0,
        eccentric_share / _ECCENTRIC_DRAWS,
        (1 - eccentric_share) / (1 - _ECCENTRIC_DRAWS),
    )
    has_room = orbit * (1 - eccentricity) > _CLOSEST * (1 + ratio)
    return speed, weight * has_room * nearness / orbit


@cache
def _ellipses() -> tuple[Floats, Floats, Floats]:
    """Each draw's eccentricity; and its speed and 1 / distance at the eclipse, over a circle's."""
    share = np.minimum(uniform().eccentricity / _ECCENTRIC_DRAWS, 1)
    eccentricity = np.where(share < 1, special.betaincinv(*_ECCENTRICITY, share), 0)
    nearer = 1 + eccentricity * np.sin(math.tau * uniform().periastron)
    squeeze = 1 - eccentricity**2
    return eccentricity, nearer / np.sqrt(squeeze), nearer / squeeze
