"""The SQLite light curves of the HAT data server."""

from contextlib import closing
from typing import Any

import numpy as np

from tsardi.core.arrays import Labels
from tsardi.core.errors import InputError
from tsardi.io import limits
from tsardi.io.cells import typed_column
from tsardi.io.table import SourceTable, unique_names

_LONGEST_VALUE = 2**20
# Reading takes a few of SQLite's steps for each byte; a damaged tree could take any number.
_STEPS_PER_BYTE = 50
_STEPS_PER_CHECK = 10_000  # Each check is a call into Python, so they are rare.


def read_sqlite(content: bytes) -> SourceTable:
    """Read the ``lightcurve`` table, with ``objectinfo`` and ``lcinfo`` as its header."""
    import sqlite3

    with closing(sqlite3.connect(":memory:")) as database:
        # Bytes 18 and 19 may ask for a write-ahead log, which a database in memory cannot have.
        database.deserialize(content[:18] + b"\x01\x01" + content[20:])
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE)
        checks_left = iter(range(_STEPS_PER_BYTE * len(content) // _STEPS_PER_CHECK, 0, -1))
        database.set_progress_handler(lambda: not next(checks_left, 0), _STEPS_PER_CHECK)
        # Only stored tables are read: a view could compute without end.
        listed = database.execute(
            "select name from sqlite_master where type = 'table' and rootpage"
        )
        tables = {name for (name,) in listed}
        if "lightcurve" not in tables:
            raise InputError("is an SQLite database with no table named 'lightcurve'")
        header: dict[str, object] = {}
        for name in sorted(tables & {"objectinfo", "lcinfo"}):
            cursor = database.execute(f"{_stored_columns(database, name)} limit 1")
            keys = [column[0].lower() for column in cursor.description]
            header.update(zip(keys, cursor.fetchone() or (), strict=False))
        limits.check_shape(database.execute("select count(*) from lightcurve").fetchone()[0])
        cursor = database.execute(_stored_columns(database, "lightcurve"))
        names = unique_names([column[0] for column in cursor.description])
        rows = cursor.fetchall()
    columns = zip(names, map(_typed, zip(*rows, strict=True)), strict=False)
    return SourceTable(dict(columns), "SQLite table", header=header)


def _stored_columns(database: Any, table: str) -> str:
    """A query that leaves out computed columns, which ``table_info`` does not list."""
    names = [row[1].replace('"', '""') for row in database.execute(f"pragma table_info({table})")]
    return 'select "{}" from {}'.format('", "'.join(names), table)


def _typed(cells: tuple[Any, ...]) -> Labels:
    if set(map(type, cells)) <= {int, float}:
        return np.array(cells)
    return typed_column([str(cell) for cell in cells])
