"""Give each row its exposure, from what the file states and what its time steps show."""

from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints, median
from tsardi.core.lightcurve import LONGEST_EXPOSURE

# Steps that agree to this fraction are even.
_EVEN = 0.02
# So many even steps in a row establish a cadence.
_STEADY_STEPS = 8
# Cadences or exposures within this ratio of each other are of one kind.
_ONE_KIND = 1.5
# A stated exposure may exceed the step by this ratio, as when it was rounded up.
_LEEWAY = 1.1
# Where the file shows that its rows fill their steps, bins may be up to this many days long.
_LONGEST_BIN = 0.1
_UNBROKEN = 1.0  # days: only a spacecraft observes for so long without a pause
_DAYTIME = 0.25  # days: the shortest pause that counts
# Fewer rows than this are too few for a noise model of their own.
_FEWEST_IN_GROUP = 50


class Exposures(NamedTuple):
    """Each row's exposure in days (0 if unknown), and a note if the steps overruled the file."""

    days: Floats
    note: str = ""


def checked_exposures(time: Floats, stated: Floats, *, states_cadence: bool) -> Exposures:
    """The exposures of one camera's rows, given their sorted times and the stated ones (or 0).

    Evenly spaced rows of no stated exposure are averages over their step. A stated exposure yields
    to the step if it is longer, which is impossible. It also yields to a much longer step if the
    rows must have been binned: the file `states_cadence` (TIMEDEL), or comes from a spacecraft,
    whose shutter never closes. A telescope on the ground does take short exposures at long steps.
    """
    fits_every_step = stated.min() > 0 and stated.max() <= np.diff(time).min(initial=np.inf)
    if fits_every_step and not (states_cadence or _is_unbroken(time)):
        return Exposures(stated)
    step = _even_steps(time)
    is_stated = stated > 0
    is_overruled = (step > 0) & (stated > _LEEWAY * step)
    is_binned = is_stated & (step > _ONE_KIND * stated) & (step < _LONGEST_BIN)
    if is_binned.any() and (states_cadence or _is_unbroken(time[is_binned])):
        is_overruled |= is_binned
    days = np.where(is_overruled | (~is_stated & (step < LONGEST_EXPOSURE)), step, stated)
    if not is_overruled.any():
        return Exposures(days)
    said, seen = (in_seconds(median(values[is_overruled])) for values in (stated, step))
    return Exposures(
        days, f"exposure: the file says {said}, but the rows are {seen} apart, so {seen} is used"
    )


def exposure_kinds(days: Floats) -> Floats | None:
    """For each row, the usual exposure of its kind; None if all rows are of one kind.

    Rows of unknown exposure, and a kind too small for a noise model, go with the commonest.
    """
    if len(days) < 2 * _FEWEST_IN_GROUP or days.max() <= _ONE_KIND * days.min():
        return None
    kind = _kinds(days, _ONE_KIND)
    sizes = np.bincount(kind, days > 0)
    if (sizes >= _FEWEST_IN_GROUP).sum() < 2:
        return None
    usual = np.array([median(days[kind == number]) for number in range(len(sizes))])
    return np.where(sizes >= _FEWEST_IN_GROUP, usual, usual[sizes.argmax()])[kind]


def in_seconds(days: float) -> str:
    """Such as "1800 s"."""
    return f"{days * 86400:.4g} s"


def _even_steps(time: Floats) -> Floats:
    """For each row, the step of the evenly spaced stretch in which it lies; 0 if there is none."""
    steps = np.diff(time)
    if not steps.any():
        return np.zeros(len(time))
    cadence = np.zeros(len(time))
    stretch = _stretches(steps)
    for number in range(stretch.max() + 1):
        rows = stretch == number
        own = steps[rows[1:] & rows[:-1]]
        if len(own) and median(np.abs(own - (step := median(own)))) < _EVEN * step:
            cadence[rows] = step
    return cadence


def _stretches(steps: Floats) -> Ints:
    """Number the rows by their cadence. It changes at the longest pause between steady runs."""
    is_steady = np.abs(np.diff(steps)) < _EVEN * steps[1:]
    edges = np.flatnonzero(np.diff(is_steady, prepend=False, append=False))
    is_long = edges[1::2] - edges[::2] >= _STEADY_STEPS
    starts, stops = edges[::2][is_long], edges[1::2][is_long] + 1
    stretch = np.zeros(len(steps) + 1, dtype=np.int64)
    if len(starts) < 2:
        return stretch
    kind = _kinds(steps[starts], 1 + 5 * _EVEN)
    first_row = 0
    for run in np.flatnonzero(np.diff(kind)):
        between = steps[stops[run] : starts[run + 1] + 1]
        next_row = stops[run] + int(between.argmax()) + 1
        stretch[first_row:next_row], first_row = kind[run], next_row
    stretch[first_row:] = kind[-1]
    return stretch


def _kinds(values: Floats, ratio: float) -> Ints:
    """Number the values from the smallest up; a jump by more than `ratio` starts a new kind."""
    sizes, which = np.unique(values, return_inverse=True)
    return np.cumsum(np.append(False, sizes[1:] > ratio * sizes[:-1]))[which]


def _is_unbroken(time: Floats) -> bool:
    pauses = np.flatnonzero(np.diff(time) > _DAYTIME)
    return bool((time[np.append(pauses, -1)] - time[np.append(0, pauses + 1)]).max() > _UNBROKEN)
