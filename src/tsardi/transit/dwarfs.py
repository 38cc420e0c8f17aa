"""The main sequence: the dwarf of a given colour, temperature, radius, mass or density."""

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.transit.host import Host

# Unreddened dwarfs (Pecaut & Mamajek 2013, table of 2024.05.15): V-Ks, Teff, radius, mass,
# and Gaia's BP-RP and absolute G magnitude.
_DWARFS = np.array(
    [
        (0.041, 9700, 2.193, 2.33, -0.037, 1.0),
        (0.403, 8100, 1.785, 1.86, 0.194, 1.98),
        (0.734, 7220, 1.728, 1.60, 0.377, 2.51),
        (1.079, 6550, 1.473, 1.32, 0.587, 3.26),
        (1.290, 6180, 1.221, 1.16, 0.694, 3.9),
        (1.437, 5930, 1.100, 1.07, 0.784, 4.325),
        (1.564, 5770, 1.012, 1.00, 0.823, 4.635),
        (1.768, 5480, 0.914, 0.93, 0.9, 5.098),
        (1.953, 5290, 0.813, 0.86, 0.983, 5.553),
        (2.35, 4870, 0.755, 0.76, 1.19, 6.22),
        (2.88, 4440, 0.701, 0.70, 1.43, 6.85),
        (3.35, 4090, 0.630, 0.64, 1.7, 7.57),
        (3.65, 3850, 0.588, 0.585, 1.84, 8.1),
        (4.23, 3560, 0.446, 0.45, 2.23, 9.29),
        (4.60, 3430, 0.361, 0.36, 2.5, 10.05),
        (5.25, 3210, 0.274, 0.24, 2.94, 11.21),
        (5.95, 3060, 0.196, 0.155, 3.35, 12.45),
    ]
)
_COLOUR = _DWARFS[:, 0]
_PROPERTIES = dict(zip(("teff", "radius", "mass"), _DWARFS[:, 1:4].T, strict=True))
_BP_RP, _ABSOLUTE_G = _DWARFS[:, 4:].T


def dwarf(v_minus_k: float) -> Host:
    """The dwarf of this colour; beyond the table, its nearer end."""
    teff, radius, mass = (float(np.interp(v_minus_k, _COLOUR, v)) for v in _PROPERTIES.values())
    return Host(radius, mass, teff)


def dwarf_with(key: str, value: float) -> Host:
    """The dwarf with this "radius", "mass" or "teff"."""
    colour = float(np.interp(float(value), _PROPERTIES[key][::-1], _COLOUR[::-1]))
    sizes = dwarf(colour).sizes() | {key: float(value)}
    return Host(sizes["radius"], sizes["mass"], sizes["teff"])


def colour_for_bp_rp(bp_rp: float) -> float:
    """The V-K of the dwarf that has this Gaia colour."""
    return float(np.interp(bp_rp, _BP_RP, _COLOUR))


def colour_for_teff(teff: float) -> float:
    """The V-K of the dwarf that has this temperature."""
    return float(np.interp(teff, _PROPERTIES["teff"][::-1], _COLOUR[::-1]))


def absolute_g(v_minus_k: float) -> float:
    """The absolute magnitude in Gaia's G band of the dwarf of this colour."""
    return float(np.interp(v_minus_k, _COLOUR, _ABSOLUTE_G))


def radius_for_density(density: Floats) -> Floats:
    """The least radius of a star so dense: a dwarf's, or one solar mass's if that is smaller."""
    radius, mass = _PROPERTIES["radius"], _PROPERTIES["mass"]
    return np.minimum(
        np.interp(density, mass / radius**3, radius, left=np.inf), density ** (-1 / 3)
    )
