"""Load an output folder."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from zipfile import BadZipFile
from zlib import error as ZlibError

import numpy as np

from tsardi.core.arrays import Labels
from tsardi.core.errors import InputError, TsardiError
from tsardi.core.nights import NightRule
from tsardi.results import Result, with_final_verdicts
from tsardi.store.changes import Change
from tsardi.store.damage import (
    damaged,
    has_lost_stars,
    is_intact,
    read_manifest,
    refuse_damaged_files,
)
from tsardi.store.disk import why_unwritable
from tsardi.store.edits import spare_edited_candidates
from tsardi.store.folder import open_folder
from tsardi.store.npz import read_arrays
from tsardi.store.records import DERIVED, RECORDS, RESULTS, STAR, Journal, Manifest, Record
from tsardi.store.status import StarStatus
from tsardi.store.stored import unpack_result
from tsardi.store.summary import RUN_COLUMNS, SIGNAL_COLUMNS, significant_rows, stored_verdicts
from tsardi.store.tables import to_table

if TYPE_CHECKING:
    from astropy.table import Table

__all__ = ["RESULTS", "Output", "load", "save_derived"]

Stored = TypeVar("Stored")


class Output:
    """The results in an output folder; see `load`.

    Attributes
    ----------
    path
        The folder.
    kind
        The command that made it: ``"run"``, ``"clean"`` or ``"inject"``.
    version, settings
        The version of tsardi and the settings that made it.
    changes
        From a run that repeated an earlier one, the stars whose verdicts changed: each has a
        ``name``, and what was said ``before`` and ``after``. Otherwise it is None.
    """

    def __init__(self, path: Path, manifest: Manifest, records: Iterable[Record]) -> None:
        self.path = path
        self.kind = manifest.kind
        self.version = manifest.version
        self.settings = manifest.settings
        self.changes: tuple[Change, ...] | None = None
        self._columns = manifest.columns
        if self.kind == "run":
            later = {name: kind.__name__ for name, kind in RUN_COLUMNS.items()}
            self._columns = self._columns | later | self._columns
        self._stars = {record.name: record for record in records if record.type == STAR}

    @cached_property
    def summary(self) -> "Table":
        """A row per star, by rank and then by name. Missing numbers are masked."""
        table = to_table(
            (self._stars[name].content["row"] for name in sorted(self._stars)), self._columns
        )
        if "rank" not in table.colnames:
            return table
        unranked = np.asarray(table["status"] != StarStatus.OK)
        table["rank"].mask = unranked
        table = table[np.lexsort((-np.asarray(table["score"].filled(-np.inf)), unranked))]
        n_ranked = np.count_nonzero(~unranked)
        table["rank"][:n_ranked] = np.arange(1, n_ranked + 1)
        return table

    @cached_property
    def signals(self) -> "Table":
        """A row per significant signal of a run, with the stars in the summary's order."""
        summary = self.summary
        names = summary["name"][summary["n_signals"].filled(0) > 0] if self.kind == "run" else []
        rows = (row for name in names for row in significant_rows(str(name), self.data(name)))
        return to_table(rows, {name: kind.__name__ for name, kind in SIGNAL_COLUMNS.items()})

    def result(self, name: str) -> Result:
        """One star of a run, with fluxes in single precision and the periodogram thinned."""

        def read_result(path: Path) -> Result:
            record, file = self._star(name), path.relative_to(self.path).as_posix()
            if record.checksums and not is_intact(self.path, record, file):
                raise damaged(path)
            result = unpack_result(path, NightRule(**self.settings["clean"]["nights"]))
            verdicts = stored_verdicts(self.data(name))
            return with_final_verdicts(result, verdicts) if verdicts else result

        return self._open(name, read_result)

    def nights(self, name: str) -> Labels:
        """One star's nights, quickly: records of mean ``time``, ``n_points``, ``n_rejected``."""
        return self._open(name, lambda path: read_arrays(path, ["nights"])["nights"])

    def data(self, name: str) -> Any:
        """What else was recorded for one star, such as the reader's notes or its trials."""
        return self._star(name).content.get("data")

    def files(self, name: str) -> list[Path]:
        """The files that belong to one star."""
        return [self.path / file for file in self._star(name).files]

    def _star(self, name: str) -> Record:
        if name not in self._stars:
            raise InputError(f"{self.path} has no star named {str(name)!r}: see its summary")
        return self._stars[name]

    def _open(self, name: str, read: Callable[[Path], Stored]) -> Stored:
        row = self._star(name).content["row"]
        if self.kind != "run":
            raise InputError(
                f"{self.path} was made by tsardi {self.kind}, and only a run keeps stars' results"
            )
        if row["status"] != StarStatus.OK:
            raise InputError(f"{name} has no result ({row['status']}): {row['message']}")
        path = next(path for path in self.files(name) if path.parent.name == RESULTS)
        try:
            return read(path)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile, ZlibError):
            raise damaged(path) from None

    def __repr__(self) -> str:
        return f"<Output of tsardi {self.kind} in {str(self.path)!r}: {len(self._stars)} stars>"


def load(path: str | os.PathLike[str], *, check_files: bool = True) -> Output:
    """Open a folder that ``tsardi run``, ``clean`` or ``inject`` wrote. The inputs may be gone.

    Parameters
    ----------
    path
        The output folder.
    check_files
        Refuse the folder if a star's own files are damaged. Without this check the tables and the
        other stars still open, which helps when the run cannot be repeated.

    Examples
    --------
    >>> output = load("tsardi-demo")  # doctest: +SKIP
    >>> best = output.summary[0]  # doctest: +SKIP
    >>> output.result(best["name"]).plot()  # doctest: +SKIP
    """
    folder = Path(path)
    manifest = read_manifest(folder)
    if not manifest.complete:
        raise InputError(f"{folder} holds an unfinished run: repeat its command to carry on")
    journal = Journal.read(folder)
    if journal.has_bad_lines or has_lost_stars(folder, manifest, journal):
        raise damaged(folder / RECORDS)
    output = Output(folder, manifest, journal.records.values())
    if check_files:
        refuse_damaged_files(folder, output._stars.values())
    return output


def save_derived(output: Output, files: Iterable[tuple[str, bytes]]) -> None:
    """Write files made from the results, such as the report's, under relative paths.

    They are written atomically, never over a file of the user's, and are deleted when a
    later run changes the results.
    """
    try:
        with open_folder(output.path) as folder:
            if any(folder.records.get(old.key) != old for old in output._stars.values()):
                raise InputError(f"{output.path} has changed since it was loaded: try again")
            if folder.is_damaged:  # A full disk may have cut the last line short.
                folder.keep_only(lambda record: True)
            spare_edited_candidates(folder)
            for name, content in files:
                if (DERIVED, name) not in folder.records:
                    folder.refuse_foreign([name])
                folder.add((DERIVED, name), "", {name: content})
            # With the stars last again, no cut in the records can go unnoticed.
            folder.keep_only(lambda record: True)
    except OSError as error:
        raise TsardiError(
            f"the report cannot be written to {output.path}, because {why_unwritable(error)}. "
            f"The results are safe: put that right, then use tsardi report {output.path}"
        ) from error
