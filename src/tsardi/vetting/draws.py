"""The fixed quasi-random numbers from which planets, binaries and their stars are drawn.

As they never change, a signal always gets the same answer, and it moves smoothly with the data.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from tsardi.core.arrays import Floats

# Systems in each population. A narrow clue still leaves some dozens of them.
N_DRAWS = 6000
# Multiples of the roots of different primes fill all the dimensions evenly, and independently.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


class Draws(NamedTuple):
    """For each property of a system, one number for each draw."""

    kind: Floats
    radius: Floats
    mass: Floats
    companion: Floats
    impact: Floats
    eccentricity: Floats
    periastron: Floats
    depth: Floats
    swelling: Floats
    brightness: Floats
    history: Floats


@cache
def uniform() -> Draws:
    """Evenly spread from 0 to 1."""
    return Draws(*(np.outer(np.sqrt(_PRIMES), np.arange(N_DRAWS) + 0.5) % 1))


@cache
def normal() -> Draws:
    """The same draws, as a unit Gaussian."""
    return Draws(*special.ndtri(np.array(uniform())))
