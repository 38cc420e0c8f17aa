"""FITS tables.

A plain binary table is viewed in place, in a tenth of the time that astropy needs to describe
its columns; a field has thousands of them. Astropy decodes all other tables.
"""

import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Labels
from tsardi.core.errors import InputError
from tsardi.io import limits
from tsardi.io.cells import blanked
from tsardi.io.names import TIME, best_key, column_key
from tsardi.io.table import SourceTable, unique_names

_BLOCK = 2880  # bytes: each header and each table fills whole blocks
_CARD = 80  # bytes in a line of a header
_END = b"END" + b" " * 5
_MOST_AXES = 999
_TEXT_VALUE = re.compile(r"\s*'((?:[^']|'')*)'")
_PLAIN_FORM = re.compile(r"1?([BIJKED])|([1-9]\d*)A")
_TYPES = {"B": "u1", "I": ">i2", "J": ">i4", "K": ">i8", "E": ">f4", "D": ">f8"}
_COLUMN_KEYWORDS = {
    "tctyp": "timesys",
    "trpos": "trefpos",
    "tcuni": "timeunit",
    "tcrpx": "crpix",
    "tcrvl": "crval",
    "tcdlt": "cdelt",
}


class _Part(NamedTuple):
    """A header and the place of its data."""

    number: int
    header: dict[str, Any]
    start: int
    size: int

    def per_column(self, keyword: str) -> list[Any]:
        limits.check_shape(self.header["naxis2"], self.header["tfields"])
        return [self.header.get(f"{keyword}{i + 1}") for i in range(self.header["tfields"])]

    @property
    def is_table(self) -> bool:
        return self.header.get("xtension") in ("BINTABLE", "TABLE") and "zimage" not in self.header

    @property
    def names(self) -> list[str]:
        return unique_names([str(name or "") for name in self.per_column("ttype")])


def read_fits(content: bytes) -> SourceTable:
    """Read the first table that has a time column, with its and the primary header's keywords."""
    cautions: list[str] = []
    primary, part = _light_curve_part(content, cautions)
    stored = _plain_columns(content, part) or _decoded_columns(content, part)
    columns, units = {}, {}
    descriptions, keywords = {}, {}
    for number, (name, cells) in enumerate(zip(part.names, stored, strict=True), start=1):
        own = _time_keywords(part.header, number)
        is_time = "timesys" in own or column_key(name) == "time"
        series = _as_series(cells, part.header.get(f"tnull{number}"), is_time=is_time)
        if series is not None:
            columns[name], keywords[name] = series, own
            units[name] = str(part.header.get(f"tunit{number}") or "")
            descriptions[name] = str(part.header.get(f"tcomm{number}") or "")
    # A table with its whole series in one row may hold single values beside them.
    longest = max(map(len, columns.values()), default=0)
    columns = {name: cells for name, cells in columns.items() if len(cells) == longest}
    header = primary.header | part.header
    return SourceTable(
        columns,
        "FITS table",
        units,
        header,
        descriptions,
        cautions=tuple(cautions),
        column_keywords=keywords,
    )


def _time_keywords(header: dict[str, Any], number: int) -> dict[str, Any]:
    """What one column says of its times, under the names of the keywords that it overrides."""
    own = {name: header.get(f"{key}{number}") for key, name in _COLUMN_KEYWORDS.items()}
    return {name: value for name, value in own.items() if value not in (None, "", "TIME")}


def _light_curve_part(content: bytes, cautions: list[str]) -> tuple[_Part, _Part]:
    primary, *parts = _parts(content)
    tables = [part for part in parts if part.is_table]
    if not tables:
        raise InputError("is a FITS image or header with no table, not a light curve")
    timed = [part for part in tables if best_key(TIME, map(column_key, part.names))] or tables[:1]
    # K2SFF files hold a table for each aperture, and put the best first.
    others = sum(part.names == timed[0].names for part in timed[1:])
    if others and timed[0].header.get("extname") != "BESTAPER":
        number = timed[0].number
        cautions.append(f"only extension {number} is read; the file has {others} more like it")
    return primary, timed[0]


def _parts(content: bytes) -> Iterator[_Part]:
    place = number = 0
    while place < len(content) and (
        number == 0 or b"XTENSION".startswith(content[place : place + 8])
    ):
        header, start = _header(content, place)
        if not 0 <= header["naxis"] <= _MOST_AXES:
            raise ValueError("NAXIS is out of range")
        axes = [header[f"naxis{i + 1}"] for i in range(header["naxis"])]
        size = abs(header["bitpix"]) // 8 * (math.prod(axes or [0]) + header.get("pcount", 0))
        if min(size, *axes, 0) < 0 or not isinstance(size, int):
            raise ValueError("a size in its header is impossible")
        if start + size > len(content):
            raise InputError(
                f"is a truncated FITS file ({len(content):,} of {start + size:,} bytes)"
            )
        yield _Part(number, header, start, size)
        place, number = start + size + -size % _BLOCK, number + 1


def _header(content: bytes, start: int) -> tuple[dict[str, Any], int]:
    """The keywords of the header at `start`, and where its data begin."""
    header: dict[str, Any] = {}
    for place in range(start, len(content), _CARD):
        card = content[place : place + _CARD]
        if card.startswith(_END):
            return header, place + _BLOCK - place % _BLOCK
        if card[8:9] == b"=":
            text = card.decode("latin-1")
            key = text[:8].strip().lower()
            header.setdefault(key, _value(text[9:]))
            # VizieR describes a column in the comment of its name. A TCOMMn card comes later.
            if key.startswith("ttype"):
                header[f"tcomm{key[5:]}"] = text.rpartition("'")[2].partition("/")[2].strip()
            elif key.startswith("tcomm"):
                header[key] = _value(text[9:])
    raise InputError("is a truncated FITS file: it ends inside a header")


def _value(text: str) -> Any:
    if quoted := _TEXT_VALUE.match(text):
        return quoted[1].replace("''", "'").strip()
    word = text.partition("/")[0].strip()
    try:
        return int(word) if word.lstrip("+-").isdigit() else float(word.replace("D", "E"))
    except ValueError:
        return word or None


def _plain_columns(content: bytes, part: _Part) -> list[Labels]:
    """The columns of a table of unscaled numbers and text; nothing for any other table."""
    forms = [_PLAIN_FORM.fullmatch(str(form)) for form in part.per_column("tform")]
    scaled = {*part.per_column("tscal")} - {None, 1} or {*part.per_column("tzero")} - {None, 0}
    if part.header["xtension"] != "BINTABLE" or scaled or not all(forms):
        return []
    row = np.dtype([("", _TYPES.get(form[1], f"S{form[2]}")) for form in forms if form])
    if row.itemsize != part.header["naxis1"]:
        raise ValueError("its columns do not add up to its row length")
    rows = np.frombuffer(content, row, part.header["naxis2"], part.start)
    return [rows[name] for name in row.names or ()]


def _decoded_columns(content: bytes, part: _Part) -> list[Labels]:
    from astropy.io import fits

    with fits.open(io.BytesIO(content), memmap=False) as hdus:
        rows = hdus[part.number].data
        return [np.array(rows.field(i)) for i in range(len(part.names))]


def _as_series(cells: Labels, null: Any, *, is_time: bool) -> Labels | None:
    """A column as a native array; None for one that holds an array in each row."""
    if cells.ndim == 2 and cells.shape[1] == 2 and is_time:
        cells = cells.sum(axis=1)  # astropy stores a Time as two parts of a Julian date
    elif cells.ndim == 2 and len(cells) == 1:
        cells = cells[0]  # the whole series in one row
    if cells.ndim != 1 or cells.dtype.kind not in "biufSU":
        return None
    if cells.dtype.kind in "iu" and isinstance(null, int) and np.any(cells == null):
        return blanked(cells, cells == null)
    return cells.astype(cells.dtype.newbyteorder("="))
