"""Give each possible star a stellar companion: a dwarf, a twin, or an Algol's subgiant."""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.vetting import rates
from tsardi.vetting.draws import N_DRAWS, normal, uniform
from tsardi.vetting.stars import Stars, dwarf_of

# hc / (k wavelength) in kelvin, at the 650 nm where most surveys observe.
PLANCK = 22000.0
# Any lighter companion of a Sun-like star is as dark as a planet, and hardly heavier.
_LIGHTEST_RATIO = 0.03
# Twins fill a narrow range of mass ratios but make many eclipses, so this share of draws is theirs.
_TWIN_DRAWS = 0.25
# Algols are rare but unlike all the others, so they get this share.
_ALGOL_DRAWS = 0.1
# An Algol's cool star has given most of its mass away, and keeps about this share of the other's.
_ALGOL_MASS_RATIO = 0.25
# The range of its surface brightness, over the hot star's.
_ALGOL_BRIGHTNESS = (0.02, 0.3)
# The range of its radius, over the hot star's.
_ALGOL_SIZE = (0.7, 1.0)
# In ln(radius). Age and activity spread companions by this much about the dwarf of their mass.
_COMPANION_SPREAD = 0.08
# In ln(surface brightness). Filters differ, and stars are no black bodies.
_BRIGHTNESS_SPREAD = 0.4
# A companion has evolved with its star by this power of the mass ratio, so only a twin has fully.
_ALIKE_POWER = 6


class Pairs(NamedTuple):
    """All that does not depend on the orbit. Each figure is the companion's over its star's.

    Attributes
    ----------
    share
        Of all the close companions of such a star, the share that this draw stands for.
    brightness
        That of the surface, which is the depth of the secondary eclipse over the primary's.
    teff
        The companion's own, in kelvin.
    """

    stars: Stars
    share: Floats
    is_algol: Bools
    mass_ratio: Floats
    radius_ratio: Floats
    brightness: Floats
    teff: Floats

    @classmethod
    def of(cls, stars: Stars) -> Self:
        mass_ratio, drawn_density = _mass_ratios()
        alike = mass_ratio**_ALIKE_POWER
        star_radius, star_teff = dwarf_of(stars.mass)
        radius, teff = dwarf_of(stars.mass * mass_ratio)
        radius *= (stars.radius / star_radius) ** alike
        radius *= np.exp(_COMPANION_SPREAD * (1 - alike) * normal().swelling)
        teff *= (stars.teff / star_teff) ** alike
        radius_ratio = np.minimum(radius / stars.radius, 1)
        brightness = np.expm1(PLANCK / stars.teff) / np.expm1(PLANCK / teff)
        brightness *= np.exp(_BRIGHTNESS_SPREAD * (1 - mass_ratio) * normal().brightness)
        brightness = np.minimum(brightness, 1 / brightness)  # The deeper eclipse is the primary.
        share = rates.mass_ratio_density(stars.mass, mass_ratio) / drawn_density
        share /= 1 - _ALGOL_DRAWS

        draws = uniform()
        is_algol = draws.history < _ALGOL_DRAWS
        share[is_algol] = 1 / _ALGOL_DRAWS
        mass_ratio[is_algol] = _ALGOL_MASS_RATIO
        radius_ratio[is_algol] = np.interp(draws.swelling[is_algol], (0, 1), _ALGOL_SIZE)
        dimmer = np.interp(draws.brightness[is_algol], (0, 1), np.log(_ALGOL_BRIGHTNESS))
        brightness[is_algol] = np.exp(dimmer)
        teff[is_algol] = 1 / (1 / stars.teff[is_algol] - dimmer / PLANCK)
        share *= stars.weight / N_DRAWS
        return cls(stars, share, is_algol, mass_ratio, radius_ratio, brightness, teff)

    @property
    def star_light(self) -> Floats:
        """The star's share of the pair's light."""
        return 1 / (1 + self.brightness * self.radius_ratio**2)

    def rate(self, period: float) -> Floats:
        """The pairs that each draw stands for, per star and per ln(period)."""
        kind = np.where(self.is_algol, rates.algol_share(self.stars.mass, period), 1)
        return self.share * kind * rates.companion_rate(self.stars.mass, period)


def _mass_ratios() -> tuple[Floats, Floats]:
    """Mass ratios, even in their logarithm but for the twins; and the density of the draws."""
    draws, twins = uniform().companion, _TWIN_DRAWS
    twin_range, ln_range = 1 - rates.TWIN_RATIO, -math.log(_LIGHTEST_RATIO)
    mass_ratio = np.where(
        draws < twins,
        1 - twin_range * draws / twins,
        np.exp(-ln_range * (draws - twins) / (1 - twins)),
    )
    density = (1 - twins) / (ln_range * mass_ratio)
    return mass_ratio, density + twins / twin_range * (mass_ratio > rates.TWIN_RATIO)
