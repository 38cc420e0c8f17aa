"""Write light curves as CSV, ECSV, FITS or Parquet."""

import gzip
import io
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tsardi.core.arrays import Labels
from tsardi.core.errors import SettingError
from tsardi.core.lightcurve import LightCurve
from tsardi.io.cells import decoded, guard, varies
from tsardi.io.columns.times import looks_like_seconds
from tsardi.io.curve import levels
from tsardi.io.formats.containers import PARQUET_KEY
from tsardi.io.layout import LEVELLED_GROUP, OWN_COLUMNS, PIXEL_COLUMNS
from tsardi.io.names import column_key
from tsardi.io.traits import is_zero_centred
from tsardi.version import __version__

Columns = dict[str, Labels]
_BLOCK_ROWS = 2**14
_KEYWORDS = {
    **{key: key for key in ("star_id", "ra", "dec", "mag", "vmag", "kmag", "logg")},
    **{key: key for key in ("teff", "teff_err", "radius", "radius_err", "mass", "mass_err")},
    **{"exposure": "timedel", "time_system": "time_sys", "time_offset": "time_off"},
}


def write_curve(
    curve: LightCurve,
    path: str | os.PathLike[str],
    *,
    added: Columns | None = None,
    extra_columns: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a curve, with the `added` columns after its first three, whole or not at all."""
    path = Path(path)
    encode = _encoder(path)
    if path.exists() and not overwrite:
        raise SettingError(f"{path} exists; set `overwrite` to replace it")
    content = encode(_columns(curve, added or {}, extra_columns), _header(curve))
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a hidden path beside `path`, with its extension, and rename it on success."""
    path = Path(path)
    temporary = path.with_name(f".partial-{os.urandom(6).hex()}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def curve_bytes(curve: LightCurve, name: str, *, added: Columns, extra_columns: bool) -> bytes:
    """What `write_curve` would put in a file of this name."""
    return _encoder(Path(name))(_columns(curve, added, extra_columns), _header(curve))


def _encoder(path: Path) -> Callable[[Columns, dict[str, Any]], bytes]:
    packed = path.suffix.lower() == ".gz"
    encode = _ENCODERS.get((Path(path.stem) if packed else path).suffix.lower())
    if encode is None:
        raise SettingError(f"{path}: the name must end in .csv, .ecsv, .fits or .parquet")
    return (lambda *table: gzip.compress(encode(*table), 6, mtime=0)) if packed else encode


def _columns(curve: LightCurve, added: Columns, extra: bool) -> Columns:
    error = np.full(len(curve), np.nan) if curve.flux_err is None else curve.flux_err
    columns = {"time": curve.time, "flux": curve.flux, "flux_err": error, **added}
    for field, name in OWN_COLUMNS.items():
        if getattr(curve, field) is not None:
            columns[name] = getattr(curve, field)
    # An exposure or a filter that all rows share goes in the header instead.
    for name, values in (("timedel", curve.exposures), ("filter", curve.filters)):
        if values is not None and varies(values):
            columns[name] = values
    if extra and (place := curve.positions) is not None:
        columns.update(zip(PIXEL_COLUMNS, (place.real, place.imag), strict=True))
    others = curve.columns if extra else {}
    if curve.groups is None and (others or len(columns) > 3 + len(added) or _needs_mark(curve)):
        columns[LEVELLED_GROUP] = np.full(len(curve), np.nan)
    taken = {column_key(name) for name in (*columns, *OWN_COLUMNS.values(), *PIXEL_COLUMNS)}
    for name, cells in others.items():
        while column_key(name) in taken or name.lower() in map(str.lower, columns):
            name = f"source_{name}"
        columns[name] = decoded(cells)
    return columns


def _needs_mark(curve: LightCurve) -> bool:
    """True if three bare columns would be taken for someone else's, and converted."""
    time, flux = curve.time[curve.valid], curve.flux[curve.valid]
    return not levels.is_relative(flux) or is_zero_centred(flux) or looks_like_seconds(time)


def _header(curve: LightCurve) -> dict[str, Any]:
    header: dict[str, Any] = {"creator": f"tsardi {__version__}", "object": curve.name}
    if curve.filters is not None and len(curve) and not varies(curve.filters):
        header["filter"] = str(curve.filters[0])
    for key, keyword in _KEYWORDS.items():
        value = curve.meta.get(key)
        if isinstance(value, str):
            header[keyword] = value
        elif isinstance(value, int | float | np.number) and np.isfinite(value):
            header[keyword] = float(value)
    return header | ({"folded": True} if curve.meta.get("is_folded") else {})


def _csv(columns: Columns, header: dict[str, Any]) -> bytes:
    """No comments, so that every spreadsheet and library opens it as it is."""
    blocks = [(",".join(map(_csv_text, columns)) + "\n").encode()]
    for start in range(0, len(columns["time"]), _BLOCK_ROWS):
        parts = [column[start : start + _BLOCK_ROWS] for column in columns.values()]
        if all(part.dtype.kind in "iuf" for part in parts):
            blocks.append(_csv_numbers(parts))
        else:
            rows = zip(*map(_csv_cells, parts), strict=True)
            blocks.append("\n".join([*map(",".join, rows), ""]).encode())
    return b"".join(blocks)


def _csv_cells(cells: Labels) -> list[str]:
    if cells.dtype.kind in "iuf":
        return _csv_numbers([cells]).decode().split()
    text = cells.astype(str).tolist()
    written = {cell: _csv_text(cell) for cell in set(text)}
    return [written[cell] for cell in text]


def _csv_numbers(columns: list[Labels]) -> bytes:
    """The shortest text that reads back exactly, which Arrow finds much faster than Python."""
    import pyarrow as pa
    from pyarrow import csv

    arrays = {}
    for place, numbers in enumerate(columns):
        native = np.float64 if numbers.dtype.kind == "f" else numbers.dtype.newbyteorder("=")
        numbers = np.ascontiguousarray(numbers, native)
        # pa.array would import pandas, where that is installed.
        kind, buffers = pa.from_numpy_dtype(numbers.dtype), [None, pa.py_buffer(numbers)]
        arrays[str(place)] = pa.Array.from_buffers(kind, len(numbers), buffers)
    text = io.BytesIO()
    options = csv.WriteOptions(include_header=False, batch_size=_BLOCK_ROWS)
    csv.write_csv(pa.RecordBatch.from_arrays([*arrays.values()], [*arrays]), text, options)
    return text.getvalue()


def _csv_text(text: str) -> str:
    text = guard(re.sub(r"[\r\n]+", " ", text))
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t]', text) else text


def _ecsv(columns: Columns, header: dict[str, Any]) -> bytes:
    from astropy.table import Table

    text = io.StringIO()
    Table(columns, meta=header, units={"time": "d"}).write(text, format="ascii.ecsv")
    return text.getvalue().encode()


def _fits(columns: Columns, header: dict[str, Any]) -> bytes:
    from astropy.io import fits

    stored = {_ascii(name): _fits_cells(cells) for name, cells in columns.items()}
    row = np.dtype([(name, cells.dtype) for name, cells in stored.items()])
    # Astropy advises against names such as Sky/Pixel, but they are the user's own.
    with warnings.catch_warnings(action="ignore", category=fits.verify.VerifyWarning):
        hdu = fits.BinTableHDU(np.rec.fromarrays(list(stored.values()), row))
    hdu.name, hdu.columns["time"].unit = "LIGHTCURVE", "d"
    for keyword, value in header.items():
        hdu.header[keyword] = _ascii(value) if isinstance(value, str) else value
    content = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(content)
    return content.getvalue()


def _fits_cells(cells: Labels) -> Labels:
    return cells if cells.dtype.kind in "biuf" else np.strings.encode(cells.astype(str), "utf-8")


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text)


def _parquet(columns: Columns, header: dict[str, Any]) -> bytes:
    import pyarrow as pa
    from pyarrow import parquet

    content = io.BytesIO()
    parquet.write_table(pa.table(columns, metadata={PARQUET_KEY: json.dumps(header)}), content)
    return content.getvalue()


_ENCODERS: dict[str, Callable[[Columns, dict[str, Any]], bytes]] = {
    ".csv": _csv,
    ".ecsv": _ecsv,
    ".fits": _fits,
    ".fit": _fits,
    ".parquet": _parquet,
}
