"""The fixed patterns that are fitted to a group's fluxes along with its noise."""

from itertools import pairwise

import numpy as np

from tsardi.core.arrays import Floats, Ints, Labels, turns

SIDEREAL_DAY = 0.99726957  # days
# Periods, in days, at which a dip comes back at the same hour of the night.
SIMPLE_DAYS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4, 5, 6, 7, 8, 9, 10])
WIDE_PRIOR = 30.0  # white sigma: a pattern that is expected to be this large is all but free
_SEASON_GAP = 40.0  # days: longer than a spell of bad weather or the Moon's return
DAILY_HARMONICS = 5  # The shortest then lasts five hours, and cannot follow a transit.
# The mean of exp(2 pi i t / day) has length 0 for times all round the clock, and 1 for one hour.
_LEAST_CONCENTRATION = 0.3
_FEWEST_DAYS = 5  # In a shorter run, a daily cycle cannot be told from the star's own changes.


def season_numbers(time: Floats) -> Ints:
    return np.cumsum(np.diff(time, prepend=time[0]) > _SEASON_GAP)


def seasons(time: Floats) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(time) > _SEASON_GAP) + 1).tolist(), len(time)]
    return [slice(*pair) for pair in pairwise(edges)]


def is_seen_by_night(time: Floats) -> bool:
    """True for a star that is seen at one time of day, many times: one from the ground."""
    return _is_one_time_of_day(time, turns(time / SIDEREAL_DAY))


def _is_one_time_of_day(time: Floats, phasor: Labels) -> bool:
    return bool(abs(phasor.mean()) > _LEAST_CONCENTRATION and time[-1] - time[0] > _FEWEST_DAYS)


def patterns(time: Floats, scatter: float) -> Floats:
    """A level for each season and a daily cycle, at their expected sizes; shape (patterns, points).

    From the ground, a star follows the same track over the sky and the detector every sidereal day.
    Systematics repeat with that track, and cause the one-day alias. We model them as

        sum over k of (a_k cos(2 pi k t / day) + b_k sin(2 pi k t / day)) / sqrt(k).

    `scatter` is that of the fluxes, in white sigma.
    """
    season = season_numbers(time)
    rows = list(WIDE_PRIOR * max(scatter, 1) * (season == np.arange(season[-1] + 1)[:, None]))
    phasor = turns(time / SIDEREAL_DAY)
    if _is_one_time_of_day(time, phasor):
        wave = np.full_like(phasor, max(scatter, 1))
        for harmonic in range(1, DAILY_HARMONICS + 1):
            wave *= phasor
            rows += [wave.real * harmonic**-0.5, wave.imag * harmonic**-0.5]
    return np.array(rows)
