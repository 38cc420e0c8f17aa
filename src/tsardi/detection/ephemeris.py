"""A signal's final ephemeris, and the other periods that the data allow."""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.clock import Clock
from tsardi.core.ephemeris import Ephemeris
from tsardi.detection.aliases import allowed_periods
from tsardi.detection.leads import WORTH_A_LOOK
from tsardi.detection.result import Peak
from tsardi.detection.sequence import Dip, Sequence
from tsardi.transit.trapezoid import Trapezoid

_MOST_OTHER_PERIODS = 10  # that a table's cell can hold, and an observer can follow up
# A period this close to the best differs in the count of cycles between seasons, and is part of
# its error. One further off is another orbit.
_MISCOUNTED = 0.02


class Timing(NamedTuple):
    shape: Trapezoid
    other_periods: tuple[float, ...] = ()


def timing_of(dip: Dip, found: Sequence, clock: Clock) -> Timing:
    """The errors include the Earth's motion, where the curve's times still hold it."""
    shape, other_periods = (_of_single if dip.lead.is_single else _of_periodic)(dip, found)
    added = clock.ephemeris_errors(dip.lead.best.time, shape.transit_time, shape.period)
    shape = shape._replace(
        period_err=math.hypot(shape.period_err, added.period),
        transit_time_err=math.hypot(shape.transit_time_err, added.epoch),
    )
    return Timing(shape, other_periods)


def _of_periodic(dip: Dip, found: Sequence) -> Timing:
    lead, shape = dip.lead, dip.shape
    if lead.significance > WORTH_A_LOOK:
        shape = found.statistic.with_final_ephemeris(shape, found.masked(but=dip))
    # A secondary eclipse is masked while aliases are weighed, but it rules out those that meet it.
    secondaries = np.array([own.transit_time for own in dip.related])
    rivals = [own for own in lead.rivals if not _meets(own.peak, secondaries)]
    if not rivals:
        return Timing(shape)
    # All the periods share the observed events, and no other cycle.
    shape = _at_event(shape, dip)
    periods = np.array([own.peak.period for own in (lead.best, *rivals)])
    odds = np.exp([own.log_evidence - lead.best.log_evidence for own in (lead.best, *rivals)])
    apart = np.where(np.abs(periods / periods[0] - 1) < _MISCOUNTED, periods - periods[0], 0)
    miscount = math.sqrt(np.average(apart**2, weights=odds))
    shape = shape._replace(period_err=math.hypot(shape.period_err, miscount))
    return Timing(shape, tuple(periods[1 : 1 + _MOST_OTHER_PERIODS].tolist()))


def _meets(peak: Peak, times: Floats) -> bool:
    """Whether any of the times lies in one of its transits."""
    return bool(Ephemeris(peak.period, peak.transit_time, peak.duration).in_transit(times).any())


def _at_event(shape: Trapezoid, dip: Dip) -> Trapezoid:
    """At the nearest transit that was well seen."""
    gains = dip.lead.best.fit.gains
    cycles = shape.ephemeris.cycle(dip.lead.best.time[gains >= min(gains.max() / 2, gains.max())])
    cycle = int(cycles[np.argmin(np.abs(cycles))])
    return shape._replace(
        transit_time=shape.transit_time + cycle * shape.period,
        transit_time_err=math.hypot(shape.transit_time_err, cycle * shape.period_err),
    )


def _of_single(dip: Dip, found: Sequence) -> Timing:
    """The median of the allowed periods; the others follow by their nearness to it."""
    weigher = found.weigher(but=dip)
    allowed = allowed_periods(dip.lead.best, weigher, _MOST_OTHER_PERIODS + 1)
    low, median, high = np.quantile(allowed, [0.16, 0.5, 0.84]).tolist()
    others = sorted(set(allowed.tolist()) - {median}, key=lambda own: abs(math.log(own / median)))
    return Timing(dip.shape._replace(period=median, period_err=(high - low) / 2), tuple(others))
