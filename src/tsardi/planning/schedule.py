"""The plan: every transit that a site can see between two dates."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from astropy.table import Table

from tsardi.core.checks import check_between
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.io.catalogue import Catalogue
from tsardi.io.options import ReadOptions, parse_time_system
from tsardi.planning.altitudes import Site, Sky
from tsardi.planning.dates import iso, julian_date
from tsardi.planning.ephemerides import Supplied, read_targets
from tsardi.planning.files import check_destination, write_plan
from tsardi.planning.sources import ephemeris_table
from tsardi.planning.target import Remark, Target, grouped
from tsardi.planning.visible import COLUMNS, MINUTE, Limits, visible_transits
from tsardi.store.tables import to_table

AnyPath = str | os.PathLike[str]

_USUAL_DAYS = 30
_MOST_DAYS = 3660
# Days by which a window may reach beyond its transit: the baseline and 3 timing errors.
_WINDOW_REACH = 2.0


def plan(
    targets: Any,
    site: Any,
    start: Any = None,
    end: Any = None,
    *,
    out: AnyPath | Iterable[AnyPath] = (),
    min_altitude: float = 30.0,
    sun_altitude: float = -12.0,
    baseline: float = 30.0,
    stars: str | Iterable[str] = (),
    position: Any = None,
    catalogue: AnyPath | None = None,
    time_system: str | None = None,
    time_offset: float | None = None,
) -> Table:
    """List the transits that a site can see, in UTC and in order of time.

    Parameters
    ----------
    targets
        The folder of a run or of a fit, a run's `Output`, or a table of ephemerides, as a file or
        in memory. Its columns are ``name``, ``ra``, ``dec``, ``period``, ``epoch`` and
        ``duration``, in degrees, days and BJD_TDB, with ``period_err`` and ``epoch_err`` if they
        are known. The names and units of the NASA Exoplanet Archive and ExoFOP work too.
    site
        Degrees north, degrees east and perhaps metres of height; or an ``EarthLocation``.
    start, end
        Dates in UTC, both included: ISO 8601 text, dates, astropy times or Julian dates. By
        default the plan starts now and lasts 30 days.
    out
        A file to write, or several: ``.csv``, or ``.ics`` for a calendar.
    min_altitude, sun_altitude
        In degrees, the star's least altitude and the Sun's greatest.
    baseline
        Minutes that each window adds before and after the transit and 3 sigma of its timing.
    stars
        Plan only the targets with these names.
    position, catalogue
        For targets that have no position: one star's RA and Dec in degrees, or a table of them.
    time_system, time_offset
        For epochs that do not say: their system, such as ``"HJD_UTC"``, and the days to add.

    Returns
    -------
    astropy.table.Table
        A row for each transit whose ingress or egress can be seen. Its ``meta`` holds pairs of a
        name and a sentence: ``"failed"`` for the targets that lack something, which also come as
        warnings; ``"lost"``; ``"left_out"``, such as rejected candidates; and ``"notes"``.

    Examples
    --------
    >>> planet = {"name": "b", "ra": 97.6366, "dec": 29.6723, "period": 1.0914189}
    >>> planet |= {"epoch": 2457607.5193, "duration": 0.125}
    >>> first = plan(planet, (28.76, -17.88), "2030-01-01", "2030-01-31")[0]
    >>> print(first["middle_utc"], first["coverage"])
    2030-01-01T00:38:21 whole
    """
    place, limits = _site(site), _limits(start, end, min_altitude, sun_altitude, baseline)
    files = [Path(path) for path in ([out] if isinstance(out, str | os.PathLike) else out or ())]
    for file in files:
        check_destination(file)
    reading = ReadOptions.from_keywords({"position": position, "time_offset": time_offset})
    system, zero = (None, None) if time_system is None else parse_time_system(time_system)
    supplied = Supplied(
        stars=(stars,) if isinstance(stars, str) else tuple(stars),
        position=reading.position,
        catalogue=None if catalogue is None else Catalogue.read(Path(catalogue)),
        time_system=system,
        time_offset=zero if time_offset is None else time_offset,
    )
    found = read_targets(ephemeris_table(targets), supplied, limits.start)
    reach = _WINDOW_REACH + max(map(_longest_duration, found.usable), default=0.0)
    sky = Sky(place, limits.start - reach, limits.end + reach)
    rows = [row for target in found.usable for row in _rows(target, sky, limits)]
    transits = to_table(sorted(rows, key=lambda row: (row["middle_utc"], row["name"])), COLUMNS)
    transits.meta = {
        "start": iso(limits.start),
        "end": iso(limits.end),
        "planned": [target.name for target in found.usable],
        "failed": found.unusable,
        "lost": [remark for target in found.usable for remark in _lost(target, limits)],
        "left_out": found.left_out,
        "notes": [Remark(one.name, note) for one in found.usable for note in _notes(one)],
    }
    for sentence in grouped(found.unusable + transits.meta["lost"]):
        warnings.warn(sentence, TsardiWarning, stacklevel=2)
    for file in files:
        write_plan(transits, place, file)
    return transits


def _site(site: Any) -> Site:
    if hasattr(site, "geodetic"):
        site = site.lat.deg, site.lon.deg, site.height.to_value("m")
    try:
        place = Site(*map(float, site))
    except (TypeError, ValueError):
        place = Site(math.nan, math.nan)
    is_on_earth = abs(place.latitude) <= 90 and -180 <= place.longitude <= 360
    if isinstance(site, str) or not (is_on_earth and -500 < place.height < 20_000):
        raise SettingError(
            "`site` is a latitude from -90 to 90, a longitude in degrees east and perhaps a "
            f"height in metres, such as -24.63,-70.40,2635; not {site!r}"
        )
    return place._replace(longitude=math.remainder(place.longitude, 360))


def _limits(start: Any, end: Any, altitude: float, sun: float, baseline: float) -> Limits:
    first = julian_date(datetime.now(UTC) if start is None else start, "start")
    last = first + _USUAL_DAYS if end is None else julian_date(end, "end", whole_day=True)
    if not 0 < last - first <= _MOST_DAYS:
        raise SettingError(
            f"`end` must come after `start` ({iso(first)}), and within ten years of it"
        )
    check_between("min_altitude", altitude, -90, 90, or_low=True)
    if sun != 90:  # That asks for no darkness at all.
        check_between("sun_altitude", sun, -90, 90)
    check_between("baseline", baseline, 0, 720, or_low=True)
    return Limits(
        start=first, end=last, min_altitude=altitude, sun_altitude=sun, baseline=baseline * MINUTE
    )


def _longest_duration(target: Target) -> float:
    return target.duration + float(target.margin(target.epoch))


def _rows(target: Target, sky: Sky, limits: Limits) -> Iterator[dict[str, Any]]:
    periods = (target.period, *target.other_periods)
    for rank, period in enumerate(periods, start=1):
        note = ""
        if target.is_single:
            note = f"only one transit was seen, so the period of {period:.4f} d is a guess"
        elif target.other_periods:
            note = f"only if the period is {period:.5f} d, one of {len(periods)} that fit the data"
        for row in visible_transits(target.at_period(period), sky, limits):
            yield row | {"period_rank": rank, "note": note}


def _notes(target: Target) -> Iterator[str]:
    yield from target.notes
    if target.is_single:
        yield (
            "only one transit was seen. The windows are those of a few likely periods, but the "
            "true period may lie anywhere between or beyond them, so most windows will be empty"
        )
    elif math.isnan(target.period_err):
        yield "its period has no error, so its windows may be too narrow; add a period_err column"
    if target.other_periods and not target.is_single:
        yield "several periods fit its transits, and each has its own windows"


def _lost(target: Target, limits: Limits) -> Iterator[Remark]:
    """Say so if the timing error is too large at either end of the plan."""
    errors = [float(target.timing_error(date)) for date in (limits.start, limits.end)]
    if max(errors) <= target.lost_error:
        return
    if min(errors) > target.lost_error:
        hours = 24 * errors[0]
        error = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.0f} days"
        text = f"its ephemeris is lost: by {iso(limits.start)[:10]} its timing error is {error}"
        yield Remark(target.name, f"{text}, so no transit is listed")
        return
    spare = math.sqrt(target.lost_error**2 - float(target.timing_error(target.epoch)) ** 2)
    side = 1 if errors[1] > errors[0] else -1
    date = iso(target.epoch + side * target.period * spare / target.period_err)[:10]
    yield Remark(
        target.name,
        f"its ephemeris is lost {'after' if side > 0 else 'before'} {date}, when its timing error "
        f"is {24 * target.lost_error:.1f} hours, so no transit is listed beyond that",
    )
