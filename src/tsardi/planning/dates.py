"""Between calendar dates in UTC and Julian dates."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

from tsardi.core.errors import SettingError

_NOON_2000, _J2000 = datetime(2000, 1, 1, 12), 2451545.0
# ERFA's orbit of the Earth is made for 1900 to 2100, and is still ample a century later.
FIRST_DATE = 2415020.5  # 1 January 1900
LAST_DATE = 2524593.5  # 1 January 2200


def julian_date(when: Any, name: str, *, whole_day: bool = False) -> float:
    """From ISO 8601 text, a date, a datetime, an astropy Time, or a Julian date.

    With `whole_day`, a date without a time stands for the end of that day.

    >>> julian_date("2000-01-01", "start"), julian_date("2000-01-01", "end", whole_day=True)
    (2451544.5, 2451545.5)
    """
    try:
        found = _julian_date(when, whole_day)
    except (ValueError, TypeError, OverflowError):
        found = 0.0
    if not FIRST_DATE <= found <= LAST_DATE:
        raise SettingError(
            f"`{name}` must be a date from 1900 to 2199, such as 2030-03-01 or 2030-03-01T18:00 "
            f"(UTC), not {when!r}"
        )
    return found


def _julian_date(when: Any, whole_day: bool) -> float:
    if hasattr(when, "jd1"):
        return float(when.jd)  # Its scale, worth about a minute, hardly matters for a limit.
    if isinstance(when, str):
        text = when.strip()
        if re.fullmatch(r"\d{7}(\.\d*)?", text):
            return float(text)
        is_day = len(text) <= len("2000-01-01")
        when = date.fromisoformat(text) if is_day else datetime.fromisoformat(text)
    if not isinstance(when, date):
        return float(when)
    if not isinstance(when, datetime):
        when = datetime(when.year, when.month, when.day) + timedelta(days=whole_day)
    if when.tzinfo is not None:
        when = when.astimezone(UTC).replace(tzinfo=None)
    return _J2000 + (when - _NOON_2000) / timedelta(days=1)


def iso(julian: float) -> str:
    """To the nearest second.

    >>> iso(2451545.25)
    '2000-01-01T18:00:00'
    """
    return (_NOON_2000 + timedelta(seconds=round(86400 * (julian - _J2000)))).isoformat()
