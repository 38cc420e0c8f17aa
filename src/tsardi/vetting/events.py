"""A signal's events one by one, and how well they agree with what is expected of them."""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.trapezoid import Trapezoid

# An event with less than this share of the median one's weight was hardly seen.
_LEAST_WEIGHT = 0.01
# This share of the events is spoilt by weather, a spot or a flare.
_SPOILT = 0.03
# A spoilt event is off by about so many sigma.
_SPOILT_SIGMA = 3.0
# A deep one is off by this share of its depth as well.
_SPOILT_SHARE = 0.3
# Spots, cameras and half-seen events make a steady eclipse's depths differ. Each pair is a share of
# the stars, and the share of the depth by which theirs do.
_DEPTH_FLOORS = ((0.8, 0.03), (0.2, 0.15))
# A camera that sees less than this share of the depth is not merely diluted, and is scaled no more.
_FAINTEST_LEVEL = 0.2


class Estimate(NamedTuple):
    """A figure with its 1 sigma error, which is infinite if nothing is known."""

    value: float
    error: float

    @property
    def sigma(self) -> float:
        return self.value / self.error if math.isfinite(self.error) else 0.0

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))


class Events(NamedTuple):
    """For each event in each group, a measure such as its depth, and 1 / its variance."""

    cycle: Ints
    group: Ints
    value: Floats
    weight: Floats

    @classmethod
    def of(cls, data: WeightedFlux, shape: Trapezoid, template: Floats, solved: Floats) -> Self:
        """The amount of the `template` in each event, from ``C^-1`` times the dimming."""
        inside = np.flatnonzero(template * data.usable)
        groups = data.group[-1] + 1
        keys = shape.ephemeris.cycle(data.time[inside]) * groups + data.group[inside]
        keys, event = np.unique(keys, return_inverse=True)
        pull, weight = (
            np.bincount(event, (template * x)[inside], len(keys)).astype(np.float64)
            for x in (solved, data.solve(template))
        )
        usual = np.sort(weight)[len(weight) // 2] if len(weight) else 0.0
        seen = weight > _LEAST_WEIGHT * max(usual, 0.0)
        return cls(
            keys[seen] // groups, keys[seen] % groups, pull[seen] / weight[seen], weight[seen]
        )

    def mean(self, chosen: Bools | slice = slice(None)) -> Estimate:
        total = float(self.weight[chosen].sum())
        if not total:
            return Estimate(0.0, math.inf)
        return Estimate(float(self.weight[chosen] @ self.value[chosen]) / total, total**-0.5)

    def strongest(self, label: Ints) -> Bools:
        """True for the events with the label that is the most significant."""
        if not len(label):
            return np.zeros(0, dtype=np.bool_)
        index = np.unique(label, return_inverse=True)[1]
        pull, weight = np.bincount(index, self.weight * self.value), np.bincount(index, self.weight)
        return np.asarray(index == np.argmax(pull / np.sqrt(weight)))

    def by_cycle(self) -> Self:
        """One entry for each event, however many groups saw it."""
        cycles, index = np.unique(self.cycle, return_inverse=True)
        weight = np.bincount(index, self.weight, len(cycles)).astype(np.float64)
        value = np.bincount(index, self.weight * self.value, len(cycles)) / weight
        return type(self)(cycles, np.zeros_like(cycles), value, weight)

    def noisier(self, factor: float) -> Self:
        """With errors that are larger by this factor."""
        return self._replace(weight=self.weight / factor**2)

    def levelled(self, label: Ints, spread: float) -> Self:
        """Scale the events of each label to the common depth. Labels may differ by the `spread`."""
        depth = self.mean().value
        if depth <= 0:
            return self
        weight = np.bincount(label, self.weight) * depth**2
        pull = np.bincount(label, self.weight * self.value) * depth
        level = np.maximum((pull + spread**-2) / (weight + spread**-2), _FAINTEST_LEVEL)[label]
        return self._replace(value=self.value / level, weight=self.weight * level**2)

    def ln_densities(self, expected: Floats | float, floor: float) -> Floats:
        """ln(probability density) of each event, which is its last axis.

        An event is uncertain by at least the share `floor` of what is expected, and a few are
        spoilt. So no single night decides anything.
        """
        misfit, variance = self.value - expected, 1 / self.weight + (floor * expected) ** 2
        sound = np.exp(-0.5 * misfit**2 / variance) / np.sqrt(math.tau * variance)
        reach = np.sqrt(_SPOILT_SIGMA**2 / self.weight + (_SPOILT_SHARE * expected) ** 2)
        spoilt = reach / (np.pi * (reach**2 + misfit**2))
        return np.asarray(np.log((1 - _SPOILT) * sound + _SPOILT * spoilt))

    def ln_likelihood(self, expected: Floats | float) -> Floats:
        """ln(likelihood) of all the events' depths together."""
        parts = [
            math.log(share) + self.ln_densities(expected, floor).sum(axis=-1)
            for share, floor in _DEPTH_FLOORS
        ]
        return np.asarray(np.logaddexp(*parts))

    def ln_best(self, pattern: Floats) -> Floats:
        """The same at the best depth, if each event has its share of it in the `pattern`.

        Spoilt events count for little. But the depth stays over half of the plain mean, since with
        less the signal would be those events alone.
        """
        weight = 1 / (1 / self.weight + (_DEPTH_FLOORS[0][1] * self.mean().value) ** 2)

        def mean_with(weights: Floats) -> Floats:
            pull, total = (np.sum(weights * pattern * x, axis=-1) for x in (self.value, pattern))
            return np.asarray(np.clip(pull / (total + 1e-30), 0, 1))[..., None]

        depth = plain = mean_with(weight)
        for _ in range(3):
            sigma = np.abs(self.value - depth * pattern) * np.sqrt(weight)
            trust = 1 / np.maximum(sigma / _SPOILT_SIGMA, 1) ** 2
            depth = np.maximum(mean_with(weight * trust), plain / 2)
        return self.ln_likelihood(depth * pattern)
