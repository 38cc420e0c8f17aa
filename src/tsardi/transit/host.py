"""A host star: its size and density with their errors, and what a measurement makes of them.

A "width" is the standard deviation of a natural logarithm, which is nearly a relative error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats

# Catalogues' formal errors leave out those of the stellar models, so no density is known better.
LEAST_DENSITY_WIDTH = 0.1

# The powers of the radius and the mass in each quantity that can be measured.
RADIUS = np.array([1.0, 0.0])
MASS = np.array([0.0, 1.0])
GRAVITY = np.array([-2.0, 1.0])
DENSITY = np.array([-3.0, 1.0])

SIZES = ("radius", "mass", "teff")


class Population(NamedTuple):
    """Dwarfs, subgiants or giants: their share, and a Gaussian in (ln radius, ln mass)."""

    share: float
    mean: Floats
    covariance: Floats

    def predict(self, powers: Floats) -> tuple[float, float]:
        """The mean and the variance of ln(radius^a mass^b), for powers (a, b)."""
        return float(powers @ self.mean), float(powers @ self.covariance @ powers)


@dataclass(frozen=True)
class Host:
    """A star. Radius, mass and density are in solar units, and temperatures in kelvin.

    ``source`` says where the radius came from. If ``is_guess``, nobody measured the radius:
    ``populations`` then holds what the star may be, and the errors cover the evolved ones.
    ``density_width`` is the standard deviation of the density's natural logarithm.
    """

    radius: float
    mass: float
    teff: float
    radius_err: float = 0.0
    mass_err: float = 0.0
    teff_err: float = 0.0
    source: str = "given"
    is_guess: bool = False
    density_width: float = LEAST_DENSITY_WIDTH
    measured_density: float | None = None  # where it is known better than mass / radius^3
    populations: tuple[Population, ...] = field(default=(), compare=False, repr=False)

    def sizes(self) -> dict[str, float]:
        """The radius, the mass and the temperature, by name."""
        return {key: getattr(self, key) for key in SIZES}

    @property
    def density(self) -> float:
        return self.measured_density or self.mass / self.radius**3

    def density_prior(self, density: Floats) -> Floats:
        """The probability of these densities, per unit of their natural logarithm."""
        parts = [(each.share, *each.predict(DENSITY)) for each in self.populations]
        parts = parts or [(1.0, math.log(self.density), self.density_width**2)]
        return np.sum([share * _gaussian(np.log(density) - m, v) for share, m, v in parts], axis=0)

    def with_density(self, density: float, width: float) -> Self:
        """A guess, sharpened by the density that a transit gives. A measured star is unchanged."""
        if not self.populations:
            return self
        populations = after_measurement(self.populations, DENSITY, math.log(density), width)
        return replace(
            self.average_of(populations), source=f"{self.source}, with the transit's density"
        )

    def average_of(self, populations: tuple[Population, ...]) -> Self:
        """The average star of these populations, with their spread as its errors."""
        radius, mass = np.exp(np.sum([each.share * each.mean for each in populations], axis=0))
        return replace(self, radius=float(radius), mass=float(mass)).with_errors_from(populations)

    def with_errors_from(self, populations: tuple[Population, ...]) -> Self:
        """The same star, with errors that say how far from it these populations lie."""
        centre = np.log([self.radius, self.mass])

        def width(powers: Floats) -> float:
            moments = ((each.share, *each.predict(powers)) for each in populations)
            return math.sqrt(sum(s * (v + (m - powers @ centre) ** 2) for s, m, v in moments))

        return replace(
            self,
            # The upper error, since an evolved star is larger. It may exceed the value itself.
            radius_err=self.radius * math.expm1(width(RADIUS)),
            mass_err=self.mass * math.expm1(width(MASS)),
            density_width=width(DENSITY),
            populations=populations,
        )


SUN = Host(1.0, 1.0, 5772.0)


def after_measurement(
    populations: Sequence[Population], powers: Floats, logarithm: float, width: float
) -> tuple[Population, ...]:
    """The populations after a measurement of ln(radius^a mass^b), by Bayes' rule."""
    updated, evidence = [], []
    for each in populations:
        mean, variance = each.predict(powers)
        variance += width**2
        gain = each.covariance @ powers / variance
        covariance = each.covariance - np.outer(gain, gain) * variance
        updated.append((each.mean + gain * (logarithm - mean), covariance))
        evidence.append(
            math.log(each.share) - 0.5 * ((logarithm - mean) ** 2 / variance + math.log(variance))
        )
    shares = np.exp(np.array(evidence) - max(evidence))
    return tuple(
        Population(float(share), *moments)
        for share, moments in zip(shares / shares.sum(), updated, strict=True)
        if share > 0
    )


def _gaussian(offset: Floats, variance: float) -> Floats:
    return np.exp(-0.5 * offset**2 / variance) / math.sqrt(math.tau * variance)
