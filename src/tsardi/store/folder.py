"""Write an output folder, so that a crash at any moment loses nothing that was finished.

Only the process that holds the lock writes. It appends an item's record first, and then renames
the item's files into place. So every file of ours is named by a record, and an item is finished
when all its files are there.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tsardi.core.errors import SettingError
from tsardi.store.lock import LOCK_FILE, Lock, lock_folder, require_held
from tsardi.store.records import (
    MANIFEST,
    RECORDS,
    Manifest,
    Record,
    plain,
    read_records,
    stays_inside,
)

_SCRATCH = ".tsardi-scratch"


class Folder:
    """An output folder whose lock is held; see `open_folder`."""

    def __init__(self, path: Path, lock: Lock) -> None:
        self.path = path
        self._lock = lock
        self.scratch = path / _SCRATCH
        self.manifest = Manifest.read(path) if (path / MANIFEST).exists() else None
        self.records = {record.key: record for record in self._read_records()}

    def _read_records(self) -> Iterable[Record]:
        return read_records(self.path) if self.manifest else ()

    def is_finished(self, key: tuple[str, str], fingerprint: str) -> bool:
        record = self.records.get(key)
        return record is not None and record.fingerprint == fingerprint and self._is_whole(record)

    def _is_whole(self, record: Record) -> bool:
        try:
            return all((self.path / name).stat().st_size == n for name, n in record.files.items())
        except FileNotFoundError:
            return False

    def our_files(self) -> set[str]:
        if self.manifest is None:
            return set()
        return {MANIFEST, RECORDS}.union(*(record.files for record in self.records.values()))

    def refuse_foreign(self, names: Iterable[str]) -> None:
        """Stop if any of these files is there, and we did not write it."""
        names = [
            name for name in names if not stays_inside(name) or os.path.lexists(self.path / name)
        ]
        ours = self.our_files() if names else set()
        spellings = {name.casefold(): self.path / name for name in ours}
        for name in names:
            if not stays_inside(name):
                raise SettingError(f"{name} would lie outside {self.path}")
            path = self.path / name
            if name in ours:
                continue
            # Where letter case does not count, it may be ours under another spelling.
            twin = spellings.get(name.casefold())
            if not (twin and twin.exists() and path.exists() and twin.samefile(path)):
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
        record = Record(*key, fingerprint, sizes).with_content(plain(content or {}))
        with (self.path / RECORDS).open("ab") as journal:
            journal.write(record.to_line())
        self.records[key] = record
        for name, data in files.items():
            self._write(name, [data])

    def keep_only(self, is_wanted: Callable[[Record], bool]) -> None:
        """Delete the other items, and rewrite the records in a fixed order."""
        require_held(self._lock, self.path)
        for record in [record for record in self.records.values() if not is_wanted(record)]:
            for name in record.files:
                (self.path / name).unlink(missing_ok=True)
                _remove_empty(self.path / parent for parent in Path(name).parents[:-1])
            del self.records[record.key]
        self._write(RECORDS, (self.records[key].to_line() for key in sorted(self.records)))

    def set_manifest(self, manifest: Manifest) -> None:
        require_held(self._lock, self.path)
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
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.path / name)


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


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
