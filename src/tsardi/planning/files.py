"""Write a plan as CSV or as a calendar."""

from pathlib import Path

from astropy.table import Table

from tsardi.core.errors import SettingError
from tsardi.io.writing import atomic_path
from tsardi.planning import ical
from tsardi.planning.altitudes import Site
from tsardi.store.tables import to_csv

# How a plan of each kind begins.
_STARTS = {".csv": b"name,ingress_utc,", ".ics": "\r\n".join(ical.START[:2]).encode()}


def check_destination(path: Path) -> None:
    """An earlier plan is replaced, but no other file is."""
    if (start := _STARTS.get(path.suffix.lower())) is None:
        raise SettingError(f"`out` must end in .csv or .ics, not {str(path)!r}")
    if not path.exists():
        return
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(start)) in (start, b""):
                return
    raise SettingError(f"{path} exists, and is not a plan by tsardi: choose another name for `out`")


def write_plan(transits: Table, site: Site, path: Path) -> None:
    content = to_csv(transits) if path.suffix.lower() == ".csv" else ical.to_ical(transits, site)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)
