"""A plan as an iCalendar file (RFC 5545): an event for each transit's window."""

import hashlib
import re
from datetime import UTC, datetime
from typing import Any

from astropy.table import Table

from tsardi.planning.altitudes import Site

START = ("BEGIN:VCALENDAR", "PRODID:-//tsardi//plan//EN", "VERSION:2.0")
_LINE_OCTETS = 75
# A calendar must hold a component, even with no event.
_UTC_ZONE = (
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)
_SEEN = {"whole": "whole transit", "ingress": "ingress only", "egress": "egress only"}


def to_ical(transits: Table, site: Site) -> bytes:
    now = _stamp(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}")
    events = [line for row in transits for line in _event(row, site, now)]
    return b"".join(map(_folded, (*START, *(events or _UTC_ZONE), "END:VCALENDAR")))


def _event(row: Any, site: Site, now: str) -> list[str]:
    # A calendar that is given the same plan twice knows its events again by this.
    identity = f"{row['name']} {row['period']} {row['middle_utc']} {site}"
    title = f"{row['name']}: {_SEEN[row['coverage']]}"
    is_sure = row["period_rank"] == 1 and not row["note"]
    if row["period_rank"] > 1:
        title += f", if the period is {row['period']:.5f} d"
    return [
        "BEGIN:VEVENT",
        f"UID:{hashlib.sha256(identity.encode(errors='replace')).hexdigest()[:32]}@tsardi",
        f"DTSTAMP:{now}",
        f"DTSTART:{_stamp(row['window_start_utc'])}",
        f"DTEND:{_stamp(row['window_end_utc'])}",
        f"SUMMARY:{_escaped(title)}",
        f"DESCRIPTION:{_escaped(_description(row))}",
        f"GEO:{site.latitude:.6f};{site.longitude:.6f}",
        f"STATUS:{'CONFIRMED' if is_sure else 'TENTATIVE'}",
        "END:VEVENT",
    ]


def _description(row: Any) -> str:
    lines = [
        f"{part.title()} {_clock(row[f'{part}_utc'])} UTC, "
        f"at {row[f'{part}_altitude']:.0f} degrees of altitude"
        for part in ("ingress", "middle", "egress")
    ]
    error = row["timing_error_minutes"]
    lines += [
        f"Timing error {error:.1f} min" if isinstance(error, float) else "Timing error unknown",
        f"Observable from {_clock(row['observable_from_utc'])} "
        f"to {_clock(row['observable_to_utc'])} UTC",
        f"Moon {row['moon_distance']:.0f} degrees away, {row['moon_illumination']:.0%} lit, "
        f"{'up' if row['moon_altitude'] > 0 else 'down'}",
        f"RA {row['ra']:.5f}, Dec {row['dec']:+.5f}",
        row["note"],
    ]
    return "\n".join(filter(None, lines))


def _clock(iso: str) -> str:
    return iso.partition("T")[2]


def _stamp(iso: str) -> str:
    return re.sub("[-:]", "", iso) + "Z"


def _escaped(text: str) -> str:
    text = re.sub(r"[\\;,]", r"\\\g<0>", text).replace("\n", r"\n")
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _folded(line: str) -> bytes:
    """A long line goes on after a space in the next, and is never cut within a character."""
    parts = [b""]
    for character in line:
        octets = character.encode(errors="replace")
        if len(parts[-1]) + len(octets) > _LINE_OCTETS:
            parts.append(b" ")
        parts[-1] += octets
    return b"\r\n".join(parts) + b"\r\n"
