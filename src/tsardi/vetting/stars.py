"""The stars that a target may be, and those that may share its aperture."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tsardi.core.arrays import Floats
from tsardi.transit.host import Host, Population
from tsardi.vetting.draws import N_DRAWS, normal, uniform

# The degrees of freedom of Student's t. Catalogues are far off more often than a Gaussian allows.
_CATALOGUE_FREEDOM = 5
# In ln(radius). Stellar models are no better than this, whatever error is listed.
_LEAST_RADIUS_WIDTH = 0.03
# In ln(radius). The heavy tails are cut here, where no star is left.
_FARTHEST = 3.0
# A star's temperature falls as this power of its radius while it swells.
_COOLING = 0.2


class _Kind(NamedTuple):
    """Stars of one kind. Each spread is that of a logarithm."""

    share_of_targets: float
    share_of_neighbours: float
    radius: float
    mass: float
    radius_spread: float
    mass_spread: float
    correlation: float

    def population(self, share: float) -> Population:
        shared = self.correlation * self.radius_spread * self.mass_spread
        covariance = np.array([[self.radius_spread**2, shared], [shared, self.mass_spread**2]])
        return Population(share, np.log([self.radius, self.mass]), covariance)


# A magnitude-limited field, in our own round figures. Neighbours are fainter, so more are dwarfs.
_FIELD = (
    _Kind(0.55, 0.65, 1.1, 1.05, 0.28, 0.22, 0.9),  # dwarfs of types A to K
    _Kind(0.05, 0.25, 0.45, 0.45, 0.45, 0.48, 0.98),  # red dwarfs
    _Kind(0.22, 0.08, 2.0, 1.35, 0.3, 0.22, 0.4),  # subgiants
    _Kind(0.18, 0.02, 8.0, 1.4, 0.6, 0.3, 0.2),  # giants
)
# The mass, radius and temperature of dwarfs. The two ends of the main sequence are round figures.
_MAIN_SEQUENCE = np.log(
    [
        (0.03, 0.095, 1200),
        (0.08, 0.10, 2400),
        (0.155, 0.196, 3060),
        (0.36, 0.361, 3430),
        (0.585, 0.588, 3850),
        (0.70, 0.701, 4440),
        (0.86, 0.813, 5290),
        (1.0, 1.012, 5770),
        (1.6, 1.728, 7220),
        (2.33, 2.193, 9700),
        (15.0, 7.0, 30000),
    ]
).T


class Stars(NamedTuple):
    """One star for each draw, in solar units and kelvin. The weights average 1."""

    weight: Floats
    radius: Floats
    mass: Floats
    teff: Floats


def possible_stars(host: Host | None) -> Stars:
    """A measured star within its errors; otherwise dwarfs, subgiants and giants in their shares."""
    if host is None:
        return _drawn_from(tuple(kind.population(kind.share_of_targets) for kind in _FIELD))
    teff = np.full(N_DRAWS, host.teff)
    if host.populations:
        return _drawn_from(host.populations)._replace(teff=teff)
    larger, denser = _catalogue_errors()
    radius_width = max(host.radius_err / host.radius, _LEAST_RADIUS_WIDTH)
    # Most of the density's error is the radius's, so the two go together.
    shared = min(3 * radius_width, 0.95 * host.density_width)
    own = math.sqrt(host.density_width**2 - shared**2)
    radius = host.radius * np.exp(np.clip(radius_width * larger, -_FARTHEST, _FARTHEST))
    ln_density = np.clip(own * denser - shared * larger, -3 * _FARTHEST, 3 * _FARTHEST)
    return Stars(np.ones(N_DRAWS), radius, host.density * np.exp(ln_density) * radius**3, teff)


def neighbours() -> Stars:
    """The stars that may share an aperture with the target."""
    return _drawn_from(tuple(kind.population(kind.share_of_neighbours) for kind in _FIELD))


def dwarf_of(mass: Floats) -> tuple[Floats, Floats]:
    """The radius and the temperature of a dwarf of this mass."""
    masses, radii, teffs = _MAIN_SEQUENCE
    ln_mass = np.log(mass)
    return np.exp(np.interp(ln_mass, masses, radii)), np.exp(np.interp(ln_mass, masses, teffs))


@cache
def _catalogue_errors() -> tuple[Floats, Floats]:
    """The errors of a listed radius and of a listed density, in their stated sigma."""
    radius, density = special.stdtrit(_CATALOGUE_FREEDOM, (uniform().radius, uniform().mass))
    return radius, density


def _drawn_from(populations: tuple[Population, ...]) -> Stars:
    """A rare population gets as many draws as a common one, and less weight."""
    kind = (uniform().kind * len(populations)).astype(np.int64)
    logarithms, offsets = np.empty((2, N_DRAWS)), np.array([normal().radius, normal().mass])
    for number, each in enumerate(populations):
        own = kind == number
        spread = np.linalg.cholesky(each.covariance)
        logarithms[:, own] = each.mean[:, None] + spread @ offsets[:, own]
    radius, mass = np.exp(logarithms)
    weight = len(populations) * np.array([each.share for each in populations])[kind]
    dwarf_radius, dwarf_teff = dwarf_of(mass)
    teff = dwarf_teff * np.minimum(dwarf_radius / radius, 1) ** _COOLING
    return Stars(weight, radius, mass, teff)
