"""Rows of plain values as an astropy table, and a table as CSV that is safe in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tsardi.io.cells import guard

if TYPE_CHECKING:  # Workers make no tables, and start half a second sooner without astropy.
    from astropy.table import Column, Table

_FILLERS: dict[str, Any] = {"int": 0, "float": np.nan, "bool": False, "str": ""}


def to_table(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, str]) -> "Table":
    """Columns are typed "int", "float", "bool" or "str". A missing number is masked."""
    from astropy.table import Table

    cells: dict[str, list[Any]] = {name: [] for name in columns}
    for row in rows:
        for name, column in cells.items():
            column.append(row.get(name))
    return Table([_to_column(name, cells.pop(name), kind) for name, kind in columns.items()])


def _to_column(name: str, cells: list[Any], kind: str) -> "Column":
    from astropy.table import Column, MaskedColumn

    filler = _FILLERS[kind]
    values = np.array([filler if cell is None else cell for cell in cells], dtype=type(filler))
    if kind == "str":
        return Column(values, name)
    mask = np.array([cell is None for cell in cells], dtype=np.bool_)
    return MaskedColumn(values, name, mask=mask, fill_value=filler)


def to_csv(table: "Table") -> bytes:
    """UTF-8, numbers at full precision, and an empty cell for a missing value."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.colnames)
    writer.writerows(zip(*map(_cells, table.itercols()), strict=True))
    return text.getvalue().encode("utf-8", "backslashreplace")


def _cells(column: "Column") -> Iterator[Any]:
    for cell in column.tolist():
        if isinstance(cell, str):
            yield guard(cell).replace("\r", " ").replace("\n", " ")
        else:
            yield None if isinstance(cell, float) and math.isnan(cell) else cell
