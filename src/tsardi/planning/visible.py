"""The transits of one ephemeris that a site can see."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.planning.altitudes import Sky, direction
from tsardi.planning.dates import iso
from tsardi.planning.target import Target

MINUTE = 1 / 1440
# A barycentric date is within 8.3 minutes of the Earth's, and TDB about a minute ahead of UTC.
_CLOCKS_APART = 15 * MINUTE

COLUMNS = {
    **dict.fromkeys(("name", "ingress_utc", "middle_utc", "egress_utc", "coverage"), "str"),
    **dict.fromkeys(("window_start_utc", "window_end_utc"), "str"),
    **dict.fromkeys(("observable_from_utc", "observable_to_utc"), "str"),
    **dict.fromkeys(("timing_error_minutes", "observable_share"), "float"),
    **dict.fromkeys(("ingress_altitude", "middle_altitude", "egress_altitude"), "float"),
    **dict.fromkeys(("moon_distance", "moon_illumination", "moon_altitude"), "float"),
    **dict.fromkeys(("ra", "dec", "period"), "float"),
    **dict.fromkeys(("period_rank", "cycle"), "int"),
    "middle_bjd_tdb": "float",
    "note": "str",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Julian dates in UTC; the star's least and the Sun's greatest altitude; days of baseline."""

    start: float
    end: float
    min_altitude: float
    sun_altitude: float
    baseline: float


def visible_transits(target: Target, sky: Sky, limits: Limits) -> Iterator[dict[str, Any]]:
    """The cells of each transit whose ingress or egress can be seen, unless its time is lost."""
    star = direction(target.ra, target.dec)

    def observable(utc: Floats) -> Bools:
        altitude, sun = sky.altitudes(utc, star)
        return (altitude >= limits.min_altitude) & (sun <= limits.sun_altitude)

    first = math.ceil((limits.start - _CLOCKS_APART - target.epoch) / target.period)
    last = math.floor((limits.end + _CLOCKS_APART - target.epoch) / target.period)
    cycles: Ints = np.arange(first, last + 1)
    middles: Floats = target.epoch + cycles * target.period
    # A row for each transit: its ingress, middle and egress.
    times = sky.utc(middles[:, None] + target.duration * np.array([-0.5, 0, 0.5]), star)
    errors = target.timing_error(middles)
    wanted = (limits.start <= times[:, 1]) & (times[:, 1] < limits.end)
    wanted &= (errors <= target.lost_error) & observable(times[:, ::2]).any(axis=1)
    cycles, middles, times, errors = cycles[wanted], middles[wanted], times[wanted], errors[wanted]
    altitudes = sky.altitudes(times, star)[0].round(1)
    moon_distance, moon_lit, moon_altitude = sky.moon(times[:, 1], star)
    margins = target.margin(middles) + limits.baseline
    for row, (ingress, middle, egress) in enumerate(times):
        start, end = ingress - margins[row], egress + margins[row]
        before, during = _minutes(start, ingress)[:-1], _minutes(ingress, egress)
        minutes = np.concatenate((before, during, _minutes(egress, end)[1:]))
        seen = observable(minutes)
        in_transit = seen[len(before) : len(before) + len(during)]
        coverage = _coverage(in_transit)
        contact = len(before) + (len(during) - 1 if coverage == "egress" else 0)
        since, until = minutes[_stretch_around(contact, seen)]
        error = None if math.isnan(target.period_err) else round(errors[row] / MINUTE, 1)
        yield {
            "name": target.name,
            "ingress_utc": iso(ingress),
            "middle_utc": iso(middle),
            "egress_utc": iso(egress),
            "coverage": coverage,
            "window_start_utc": iso(start),
            "window_end_utc": iso(end),
            "observable_from_utc": iso(since),
            "observable_to_utc": iso(until),
            "timing_error_minutes": error,
            "observable_share": round(in_transit.mean(), 2),
            "ingress_altitude": altitudes[row, 0],
            "middle_altitude": altitudes[row, 1],
            "egress_altitude": altitudes[row, 2],
            "moon_distance": round(moon_distance[row], 1),
            "moon_illumination": round(moon_lit[row], 2),
            "moon_altitude": round(moon_altitude[row], 1),
            "ra": round(target.ra, 6),
            "dec": round(target.dec, 6),
            "period": target.period,
            "cycle": cycles[row],
            "middle_bjd_tdb": round(middles[row], 6),
        }


def _minutes(start: float, end: float) -> Floats:
    """Both ends, and times between them that are at most a minute apart."""
    return np.linspace(start, end, math.ceil((end - start) / MINUTE) + 1)


def _coverage(seen: Bools) -> str:
    """If a day or a setting interrupts the transit, the end that is seen for longer names it."""
    if seen.all():
        return "whole"
    return "ingress" if np.argmin(seen) >= np.argmin(seen[::-1]) else "egress"


def _stretch_around(place: int, seen: Bools) -> list[int]:
    """The first and last place of the unbroken run of `seen` that holds this one."""
    breaks = np.flatnonzero(~seen)
    return [
        breaks[breaks < place].max(initial=-1) + 1,
        breaks[breaks > place].min(initial=len(seen)) - 1,
    ]
