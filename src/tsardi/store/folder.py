"""Write an output folder, so that a crash at any moment loses nothing that was finished.

Only the process that holds the lock writes. It appends an item's record first, and then renames
the item's files into place. So every file of ours is named by a record, and an item is finished
when all its files are there and match their checksums. Where records have been lost, files under
our own names are taken to be ours, and are made again.
"""

import os
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from tsardi.core.errors import SettingError
from tsardi.store.damage import has_lost_manifest, has_lost_records, is_intact
from tsardi.store.disk import is_disk_full
from tsardi.store.lock import LOCK_FILE, Lock, lock_folder, require_held
from tsardi.store.records import (
    DECISIONS,
    MANIFEST,
    RECORDS,
    STAR,
    Journal,
    Manifest,
    Record,
    plain,
    stays_inside,
)

_SCRATCH = ".tsardi-scratch"


class Folder:
    """An output folder whose lock is held; see `open_folder`."""

    def __init__(self, path: Path, lock: Lock) -> None:
        self.path = path
        self._lock = lock
        self.scratch = path / _SCRATCH
        self.has_lost_manifest = has_lost_manifest(path)
        has_manifest = (path / MANIFEST).exists() and not self.has_lost_manifest
        self.manifest = Manifest.read(path) if has_manifest else None
        journal = Journal.read(path) if self._is_ours else Journal({})
        self.records = journal.records
        self.is_damaged = self.has_lost_manifest or (
            self.manifest is not None and has_lost_records(path, self.manifest, journal)
        )
        self._was_interrupted = self.manifest is not None and not self.manifest.complete
        self._unrecorded: set[str] = set()

    @property
    def _is_ours(self) -> bool:
        return self.manifest is not None or self.has_lost_manifest

    def is_finished(self, key: tuple[str, str], fingerprint: str) -> bool:
        record = self.records.get(key)
        return record is not None and record.fingerprint == fingerprint and self.is_whole(record)

    def is_whole(self, record: Record) -> bool:
        return all(is_intact(self.path, record, name) for name in record.files)

    def our_files(self) -> set[str]:
        if not self._is_ours:
            return set()
        recorded = (record.files for record in self.records.values())
        return {MANIFEST, RECORDS}.union(self._unrecorded, *recorded)

    def adopt(self, names: Iterable[str]) -> None:
        """Take these files for ours if their records may be lost. `keep_only` then deletes them."""
        if not (self.is_damaged or self._was_interrupted):
            return
        known = {name.casefold() for name in (*self.our_files(), DECISIONS)}
        for name in names:
            # An unfinished run's records may be cut with no sign of it, but not those of its
            # tables, which come last. The stars' files are in subfolders.
            may_be_lost = self.is_damaged or "/" in name
            is_new = may_be_lost and name.casefold() not in known and stays_inside(name)
            if is_new and (self.path / name).is_file():
                self._unrecorded.add(name)

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Stop if any of these files is there, and we did not write it."""
        names = [
            name for name in names if not stays_inside(name) or os.path.lexists(self.path / name)
        ]
        if names:
            self.adopt(names)
        ours = self.our_files() if names else set()
        spellings = {name.casefold(): name for name in ours}
        for name in names:
            if not stays_inside(name):
                raise SettingError(f"{name} would lie outside {self.path}")
            path = self.path / name
            if name in ours:
                continue
            # Where letter case does not count, it may be ours under another spelling.
            twin = spellings.get(name.casefold())
            if not (twin and _is_same_file(self.path / twin, path)):
                raise SettingError(
                    f"{path} is in the way, and tsardi did not write it: "
                    "move it, or choose another output folder"
                )

    def add(
        self,
        key: tuple[str, str],
        fingerprint: str,
        files: Mapping[str, bytes],
        content: Mapping[str, Any] | None = None,
    ) -> None:
        require_held(self._lock, self.path)
        sizes = {name: len(data) for name, data in files.items()}
        checksums = {name: zlib.crc32(data) for name, data in files.items()}
        record = Record(*key, fingerprint, sizes, checksums=checksums)
        record = record.with_content(plain(content or {}))
        with (self.path / RECORDS).open("ab") as journal:
            journal.write(record.to_line())
        self.records[key] = record
        self._unrecorded -= files.keys()
        for name, data in files.items():
            self._write(name, [data])

    def keep_only(self, is_wanted: Callable[[Record], bool]) -> None:
        """Delete the other items, and rewrite the records in a fixed order, the stars last."""
        require_held(self._lock, self.path)
        unwanted = [record for record in self.records.values() if not is_wanted(record)]
        for name in self._unrecorded.union(*(record.files for record in unwanted)):
            (self.path / name).unlink(missing_ok=True)
            _remove_empty(self.path / parent for parent in Path(name).parents[:-1])
        self._unrecorded.clear()
        for record in unwanted:
            del self.records[record.key]
        self._write(RECORDS, (self.records[key].to_line() for key in sorted(self.records)))

    def set_manifest(self, manifest: Manifest) -> None:
        require_held(self._lock, self.path)
        n_stars = sum(kind == STAR for kind, _ in self.records) if manifest.complete else None
        manifest = replace(manifest, n_stars=n_stars)
        self._write(MANIFEST, [manifest.to_bytes()])
        self.manifest = manifest

    def discard(self) -> None:
        """Delete all that is ours."""
        self.keep_only(lambda record: False)
        (self.path / RECORDS).unlink()
        (self.path / MANIFEST).unlink()

    def _write(self, name: str, chunks: Iterable[bytes]) -> None:
        # Drafts live in the scratch folder, where the next run sweeps up after a kill.
        draft = self.scratch / "draft"
        with draft.open("wb") as file:
            file.writelines(chunks)
        path = self.path / name
        try:
            draft.replace(path)
        except FileNotFoundError:  # It is the first file of its subfolder.
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    """Create and lock a folder. A new folder that is left empty goes again."""
    if path.exists() and not path.is_dir():
        raise SettingError(f"{path} is a file: the output must be a folder")
    created = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock = lock_folder(path)
    except OSError as error:
        _remove_empty(created)
        if is_disk_full(error):  # No setting is to blame.
            raise
        raise SettingError(
            f"cannot write to {path} ({error.strerror}): choose another output folder"
        ) from None
    try:
        shutil.rmtree(path / _SCRATCH, ignore_errors=True)
        (path / _SCRATCH).mkdir(exist_ok=True)
        yield Folder(path, lock)
    finally:
        if lock.is_held():
            shutil.rmtree(path / _SCRATCH, ignore_errors=True)
        lock.release()
        if not (path / MANIFEST).exists():
            with suppress(OSError):
                (path / LOCK_FILE).unlink()
            _remove_empty(created)


def _is_same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
