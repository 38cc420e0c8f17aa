"""Turn a time column into days, and say what they count from."""

import re
import warnings
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from tsardi.core.arrays import Floats, Labels, distinct, median
from tsardi.core.errors import InputError
from tsardi.io.columns.strays import blank_strays
from tsardi.io.fills import blank_fills
from tsardi.io.layout import Layout
from tsardi.io.names import PHASE, column_key, listing
from tsardi.io.options import UNITS_PER_DAY
from tsardi.io.table import SourceTable, header_number
from tsardi.io.traits import JULIAN_DATES, finite, is_julian, is_whole

Meaning = TypeVar("Meaning")
MJD_ZERO = 2400000.5
BTJD_ZERO = 2457000.0
BKJD_ZERO = 2454833.0
_FEWEST_PHASES = 50
_MIDDLE = 0.5  # of an exposure, as TIMEPIXR counts
_LARGEST_CORRECTION = 10_000  # days; more is a zero point, which full Julian dates already hold
_UNIX_ZERO = 2440587.5
# Words in a column's name, unit or description: where its times were taken, and their zero.
_PLACES = {
    "bjd|btjd|bkjd|bmjd|bary|solarsystem": "BJD",
    "hjd|hmjd|helio|jdhel": "HJD",
    "jd|julian|geocent|topocent": "JD",
}
_ZEROS = {
    "btjd|tbjd": BTJD_ZERO,
    "bkjd": BKJD_ZERO,
    "mjd|m[bh]jd|modified ?(barycentric|heliocentric)? ?julian": MJD_ZERO,
    "rjd": 2400000.0,
}
_SCALES = {"btjd|tbjd|bkjd|bjdmobs": "TDB"}  # AstroImageJ's BJD_MOBS is in TDB
# The FITS standard's other names for a scale. UT1 is within a second of UTC.
_SAME_SCALE = {"ET": "TT", "TDT": "TT", "IAT": "TAI", "GMT": "UTC", "UT1": "UTC"}
_SCALE = re.compile(
    r"(?:(?<![a-z])|(?<=jd)|(?<=time))(tdb|utc|tai|tcb|tcg|gps|tt)(?=mid|m?obs|[^a-z]|$)"
)
_WRITTEN_ZERO = re.compile(r"(?:-|jd)[\s_]*(2[45]\d{5}(\.\d+)?)")
_SYSTEM_KEYWORDS = ("date_type", "time_system", "timesys", "timeref", "trefpos")
_ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)(?:(\.\d+)|[ T](\d\d:[\d:.]+) ?(Z|UTC|[-+][\d:]+)?)?"
)
_OTHER_DATE = re.compile(r"\d{1,2}[-/. ]\w{1,9}[-/. ]\d{2,4}\b.*|\d\d?:\d\d.*")


def read_times(table: SourceTable, layout: Layout) -> Floats:
    """The column in days, NaN where there is none. Sets the layout's time system and offset."""
    name = layout.time or ""
    if layout.days is not None:
        return blank_strays(layout.days, name, layout.cautions)
    cells = table[name]
    if _holds_dates(cells):
        layout.time_system, layout.time_offset = "JD_UTC", 0.0
        layout.notes.append("time: calendar dates, taken as UTC and turned into Julian dates")
        return blank_strays(_timed_dates(cells, name), name, layout.cautions)
    _refuse_other_dates(cells, name)
    said = f"{name} {table.unit(name)}".lower()
    unit = layout.time_unit or _stated_unit(table, name, said)
    if layout.levelled:
        days = table.floats(name) / UNITS_PER_DAY[unit or "d"]
    else:
        days = blank_fills(table.floats(name)) / UNITS_PER_DAY[unit or "d"]
        days = blank_strays(days, name, layout.cautions)
    known = finite(days)
    if len(known) == 0:
        return days
    if not layout.levelled:
        days = _as_keywords_say(days, table.keywords(name), unit or "d", layout.notes)
        known = finite(days)
    if unit is None:
        refuse_seconds(known, name)
    elif UNITS_PER_DAY[unit] != 1:
        layout.notes.append(f"time: converted from {unit} to days")
    _refuse_coarse(known, cells, name, layout)
    if _is_folded(table, name, known):
        layout.meta["is_folded"] = True
        layout.notes.append("time: a phase, so the curve is already folded")
    else:
        _name_system(table, layout, said, is_julian(known))
    return days


def _as_keywords_say(
    days: Floats, keywords: Mapping[str, object], unit: str, notes: list[str]
) -> Floats:
    """Apply the FITS keywords that turn a column's values into the middle of each exposure."""
    per_day = UNITS_PER_DAY.get(str(keywords.get("timeunit")).lower(), UNITS_PER_DAY[unit])
    if {"crval", "cdelt", "crpix"} & keywords.keys():
        start, origin = (header_number(keywords, key) or 0.0 for key in ("crval", "crpix"))
        step = header_number(keywords, "cdelt") or 1.0
        days = (start + step * (days * UNITS_PER_DAY[unit] - origin)) / per_day
        notes.append("time: scaled by the column's TCRVL, TCDLT and TCRPX")
    # TIMEOFFS is the FITS standard's keyword, and TIMEZERO the older one of the OGIP.
    key = next((key for key in ("timeoffs", "timezero") if header_number(keywords, key)), None)
    parts = [key] if key else ["timezeri", "timezerf"]
    shift = sum(header_number(keywords, part) or 0.0 for part in parts) / per_day
    if shift and not (shift > _LARGEST_CORRECTION and is_julian(finite(days))):
        days = days + shift
        notes.append(f"time: {parts[0].upper()}, {shift:.10g} d, added")
    stamp, width = header_number(keywords, "timepixr"), header_number(keywords, "timedel")
    if stamp is not None and stamp != _MIDDLE and 0 <= stamp <= 1 and width:
        days = days + (_MIDDLE - stamp) * width / per_day
        notes.append("time: moved to the middle of each exposure, by TIMEPIXR")
    return days


def dates_or_numbers(table: SourceTable, name: str) -> Floats:
    """Any column as numbers, with calendar dates as Julian dates."""
    return _julian_dates(table[name]) if _holds_dates(table[name]) else table.floats(name)


def _is_folded(table: SourceTable, name: str, times: Floats) -> bool:
    """By its name, by what lightkurve or we leave beside it, or by filling exactly one cycle."""
    if re.fullmatch(PHASE, column_key(name)) or (name == "time" and table.has("time_original")):
        return True
    if str(table.header.get("folded")) in ("T", "True"):
        return True
    first, last = times.min(), times.max()
    is_one_cycle = last - first > 0.96 and (-0.5 <= first < last <= 0.5 or 0 <= first < last <= 1)
    if not is_one_cycle or len(times) < _FEWEST_PHASES:
        return False
    # Phases come unevenly, and without the daytime gap that a day of real times would have.
    steps = np.diff(np.sort(times))
    return bool(np.ptp(steps) > 1e-5 and steps.max() < 0.2)


def _stated_unit(table: SourceTable, name: str, said: str) -> str | None:
    in_header = str(table.keywords(name).get("timeunit")).lower()
    for word in (*re.findall(r"[a-z]+", said)[::-1], in_header):
        if word in UNITS_PER_DAY:
            return word
    if word := re.fullmatch(
        r"(?:time|elapsed)(days?|hours?|minutes|min|seconds|sec)", column_key(name)
    ):
        return word[1]
    if re.fullmatch(r"yr|years?|a|us|ns|wk", table.unit(name)):
        raise InputError(f"the times are in {table.unit(name)}; convert them to days")
    if column_key(name).startswith("unix"):
        return "s"
    return "d" if re.search("jd|julian", said.replace(".", "")) else None


def looks_like_seconds(times: Floats) -> bool:
    """True for finite times that no observer would have counted in days."""
    if len(times) < 2 or JULIAN_DATES[0] < times.min() <= times.max() < JULIAN_DATES[1]:
        return False
    if abs(median(times)) > 1e7:
        return True
    span = np.ptp(times)
    steps = np.diff(distinct(times)) if span > 3000 else np.empty(0)
    if len(steps) < 20:
        return False
    low, step, high = np.percentile(steps, [25, 50, 75])
    return bool(step >= 5 and (span > 40_000 or high - low < 0.1 * step))


def refuse_seconds(times: Floats, name: str) -> None:
    """Stop at times of no stated unit that cannot be days."""
    if looks_like_seconds(times):
        raise InputError(
            f"{name} runs from {times.min():.10g} to {times.max():.10g}, which looks like seconds, "
            "not days; say which with `time_unit`"
        )


def _refuse_coarse(days: Floats, cells: Labels, name: str, layout: Layout) -> None:
    """Single precision keeps a full Julian date to 6 hours, and nothing brings the rest back."""
    largest = float(np.abs(days).max())
    step = 0.0
    if cells.dtype.kind == "f" and cells.dtype.itemsize < 8:
        step = float(np.spacing(cells.dtype.type(min(largest, np.finfo(cells.dtype).max / 2))))
    elif largest > JULIAN_DATES[0] and len(days) > 20 and is_whole(4 * days):
        step = 0.25 if 2 * len(np.unique(days)) < len(days) else 0.0
    if step > 0.02:
        raise InputError(
            f"{name} holds dates in single precision (float32), in steps of {24 * step:.2g} h; "
            "make it again in float64"
        )
    if step > 0.001:
        layout.cautions.append(f"{name} is in float32, good to only {1440 * step:.2g} min")


def _name_system(table: SourceTable, layout: Layout, said: str, are_julian: bool) -> None:
    """The column's name has the first word on each point, then its description, then the header."""
    header = dict(table.keywords(layout.time or ""))
    if "trefpos" in table.column_keywords.get(layout.time or "", {}):
        header.pop("timeref", None)  # the older keyword for what the column overrides
    words = (str(header.get(key, "")) for key in _SYSTEM_KEYWORDS)
    keywords = " ".join(_SAME_SCALE.get(word.upper(), word) for word in words)
    texts = [
        said.replace(" ", "_"),
        table.descriptions.get(layout.time or "", "").lower(),
        keywords.lower(),
    ]
    reference_place, reference = _reference(header)
    places = [*(_looked_up(_PLACES, text) for text in texts), reference_place]
    # Any Julian date may be called JD, so a word for its correction counts for more.
    place = min(filter(None, places), key=lambda place: place == "JD", default=None)
    scales = (_looked_up(_SCALES, text) or _stated_scale(text) for text in texts)
    scale = next(filter(None, scales), None)
    zeros = (_written_zero(text) or _looked_up(_ZEROS, text) for text in texts)
    zero = 0.0 if are_julian else next(filter(None, zeros), reference)
    system = f"{place}_{scale}" if place and scale else place
    layout.time_system = layout.time_system or system
    if are_julian or layout.time_offset is None:
        layout.time_offset = zero


def _looked_up(meanings: dict[str, Meaning], text: str) -> Meaning | None:
    letters = re.sub(r"[^a-z ]", "", text)
    return next((value for words, value in meanings.items() if re.search(words, letters)), None)


def _stated_scale(text: str) -> str | None:
    found = _SCALE.search(text)
    return found[1].upper() if found else None


def _written_zero(text: str) -> float | None:
    found = _WRITTEN_ZERO.search(text)
    return float(found[1]) if found else None


def _reference(header: Mapping[str, object]) -> tuple[str | None, float | None]:
    """The zero of the times, from the FITS keywords for it."""
    for key, system, start in (
        ("bjdref", "BJD", 0),
        ("jdref", None, 0),
        ("mjdref", None, MJD_ZERO),
    ):
        whole = header_number(header, f"{key}i", key)
        if whole is not None:
            return system, start + whole + (header_number(header, f"{key}f") or 0.0)
    return None, None


def _sample(cells: Labels) -> list[str]:
    if cells.dtype.kind not in "SU":
        return []
    return [_text(cell) for cell in cells[:: max(len(cells) // 20, 1)].tolist()]


def _holds_dates(cells: Labels) -> bool:
    return cells.dtype.kind == "M" or any(map(_ISO_DATE.fullmatch, _sample(cells)))


def _refuse_other_dates(cells: Labels, name: str) -> None:
    if other := list(filter(_OTHER_DATE.fullmatch, _sample(cells))):
        raise InputError(
            f"{name} holds {listing(other[:1])!r}, which is not clearly a date; write dates as "
            "2024-01-31T22:05:00, or name a column of Julian dates with `time_column`"
        )


def _text(cell: str | bytes) -> str:
    return (cell.decode("latin-1") if isinstance(cell, bytes) else cell).strip()


def _timed_dates(cells: Labels, name: str) -> Floats:
    days = _julian_dates(cells)
    known = finite(days)
    if cells.dtype.kind != "M" and np.all(known % 1 == 0.5) and len(np.unique(known)) < len(known):
        raise InputError(f"{name} holds dates with no time of day; name another `time_column`")
    return days


def _julian_dates(cells: Labels) -> Floats:
    if cells.dtype.kind == "M":
        return (cells - np.datetime64(0, "s")) / np.timedelta64(1, "D") + _UNIX_ZERO
    with warnings.catch_warnings(action="ignore"):  # numpy warns as it applies a time zone
        return np.array([_julian_date(_text(cell)) for cell in cells.tolist()])


def _julian_date(text: str) -> float:
    if not (parts := _ISO_DATE.fullmatch(text)):
        return np.nan
    year, month, day, fraction, clock, zone = parts.groups()
    zone = zone if zone and zone[0] in "+-" else ""
    try:
        moment = np.datetime64(f"{year}-{month}-{day}T{clock or '00:00'}{zone}", "us")
    except ValueError:
        return np.nan
    return float(moment.astype(np.int64) / 86400e6 + float(fraction or 0) + _UNIX_ZERO)
