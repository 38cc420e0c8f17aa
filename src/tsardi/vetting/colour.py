"""Depths by filter. A dark planet hides the same share of every colour, and a blend does not."""

import math
import re
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.vetting.events import Estimate, Events

# The slopes of ln(depth) in ln(wavelength) at which the likelihood is tabulated.
SLOPES = np.linspace(-4, 6, 101)

# Round central wavelengths, in nanometres. Case is ignored, so R and r, or I and i, share one.
_WAVELENGTHS = {
    **{"u": 360, "b": 440, "g": 480, "v": 550, "r": 635, "i": 780, "z": 890, "y": 1000},
    **{"j": 1240, "h": 1650, "k": 2160, "c": 530, "o": 680, "bp": 530, "tess": 790, "kepler": 640},
}
# A letter may be decorated, as in "sdss_g", "zg", "SG", "g'", "Rc" and "Ks".
_DECORATED = re.compile(r"(?:(?:sdss|sloan|ztf|johnson|cousins|bessell?)[-_ ]?|[sz])?(.)['pcs]?")
# In ln(wavelength). Filters of unknown names are taken to be this far apart, as g and r are.
_UNKNOWN_STEP = 0.3
# Limb darkening makes depths differ a little, and cameras that take in other stars differ by more.
# Each pair is a share of the cases, and the spread of one filter's ln(depth) in them.
_FLOORS = ((0.9, 0.05), (0.1, 0.15))
_FLAT = int(np.argmin(np.abs(SLOPES)))


class FilterDepths(NamedTuple):
    """The depth in each named filter."""

    names: tuple[str, ...]
    depths: tuple[Estimate, ...]

    @classmethod
    def of(cls, events: Events, filters: tuple[str, ...]) -> Self:
        own = np.array(filters)[events.group] if filters else np.array([], dtype=str)
        names = tuple(sorted(set(own.tolist()) - {""}))
        return cls(names, tuple(events.mean(own == name) for name in names))

    @property
    def most_unlike(self) -> tuple[int, int]:
        """The deeper and the shallower of the two filters that differ most surely."""
        pairs = [(a, b) for a in range(len(self.names)) for b in range(len(self.names)) if a != b]
        return max(pairs, key=lambda pair: self.depths[pair[0]].minus(self.depths[pair[1]]).sigma)

    @property
    def sigma(self) -> float:
        """By how much those two differ; NaN with under two filters."""
        if len(self.names) < 2:
            return math.nan
        deeper, shallower = self.most_unlike
        return self.depths[deeper].minus(self.depths[shallower]).sigma

    def ln_likelihood(self) -> Floats:
        """ln(likelihood) of each of `SLOPES`, over that of equal depths."""
        if len(self.names) < 2:
            return np.zeros(len(SLOPES))
        value, error = np.transpose(self.depths)
        colour = np.log([wavelength_of(name) for name in self.names])
        if np.isfinite(colour).all():
            ln_likelihood = _ln_likelihood(value, error, colour)
        else:  # The deepest may be the reddest or the bluest.
            colour = _UNKNOWN_STEP * np.argsort(np.argsort(value)).astype(np.float64)
            ln_likelihood = np.logaddexp(
                *(_ln_likelihood(value, error, x) for x in (colour, -colour))
            )
        return np.asarray(ln_likelihood - ln_likelihood[_FLAT])


def wavelength_of(name: str) -> float:
    """In nanometres; NaN for a filter that is not known."""
    name = name.strip().lower()
    letter = _DECORATED.fullmatch(name)
    return _WAVELENGTHS.get(name) or _WAVELENGTHS.get(letter[1] if letter else "", math.nan)


def _ln_likelihood(value: Floats, error: Floats, colour: Floats) -> Floats:
    trend = np.exp(np.outer(SLOPES, colour - colour.mean()))
    expected = trend * (abs(value.sum()) / trend.sum(axis=1))[:, None]
    parts = []
    for share, floor in _FLOORS:
        weight = 1 / (error**2 + (floor * expected) ** 2)
        level = np.sum(trend * weight * value, axis=1) / np.sum(trend**2 * weight, axis=1)
        misfit = np.sum(weight * (value - level[:, None] * trend) ** 2, axis=1)
        # The common level is free, which takes one measurement.
        volume = np.log(weight).sum(axis=1) - np.log(np.sum(weight * expected**2, axis=1) + 1e-30)
        parts.append(math.log(share) + 0.5 * (volume - misfit))
    return np.asarray(np.logaddexp.reduce(parts))
