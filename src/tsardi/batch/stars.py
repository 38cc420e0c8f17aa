"""The stars of a batch: which each file holds, what to call them, and how to get their curves."""

import dataclasses
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from tsardi.batch.execution.worker import Failure, describe_failure
from tsardi.core.errors import InputError
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.fields import StarInfo, describe_star
from tsardi.io import read_all
from tsardi.io.consensus import Reading, Vote
from tsardi.io.files import find_readme, star_name
from tsardi.io.formats.cds import CDS_FORMAT
from tsardi.io.identity import Identity, identities
from tsardi.io.options import ReadOptions
from tsardi.io.reading import read_and_vote, warn_of_cautions
from tsardi.io.timing import with_stated_clock
from tsardi.store.records import fingerprint
from tsardi.store.status import StarStatus

_LARGEST_COPY = 500_000  # bytes: the copies should need no more of the disk than the results will


@dataclass(frozen=True, kw_only=True, slots=True)
class StarSource:
    """Where one star's curve is.

    Attributes
    ----------
    path, digest
        Its file, and a digest of that file's content.
    stem
        What its output files are called, less their extension.
    extract
        A scratch copy of its curve, if the file holds many, so that the file is read only once.
    copy
        A scratch copy of a file's only curve, which saves reading it again. It may be gone.
    field
        The fingerprint of its field, or "" if it is alone.
    failure
        Why it could not be read.
    reading
        How the headerless files of its layout are all read.
    known
        What a catalogue may know it by: its id, its position and its parts, as in a curve's `meta`.
    listed_position
        Its position in the catalogue, if its file gives none.
    same_star
        A key that it shares with the other files of its star, if there are any.
    parts
        For a joined star, its files. `path` is the first one's, and `field` the first that has one.
    """

    name: str
    path: Path
    digest: str = ""
    stem: str = ""
    extract: Path | None = None
    copy: Path | None = None
    field: str = ""
    failure: Failure | None = None
    reading: Reading | None = None
    known: dict[str, Any] = dataclasses.field(default_factory=dict)
    listed_position: tuple[float, float] | None = None
    same_star: str = ""
    parts: tuple["StarSource", ...] = ()

    @property
    def files(self) -> tuple["StarSource", ...]:
        """Its parts; or itself, if it is one file."""
        return self.parts or (self,)

    @property
    def fields(self) -> set[str]:
        """The fingerprints of all the fields that it needs."""
        return {part.field for part in self.files} - {""}

    def read_as(self, reading: Reading) -> Self:
        """The digest takes in the reading, so that results made under another are made again."""
        return replace(self, reading=reading, digest=fingerprint(self.digest, reading), copy=None)

    def read(self, options: ReadOptions) -> LightCurve:
        """The curve of one file; for a joined star, read its `parts`."""
        if self.extract is not None:
            curve = pickle.loads(self.extract.read_bytes())
        elif (curve := _copied(self.copy)) is None:
            options = self.reading.applied_to(options) if self.reading else options
            curve = read_all(self.path, **asdict(options))[0]
        if self.reading:
            curve.meta["notes"] = self.reading.reworded(curve.meta["notes"])
        if self.same_star:
            curve.meta["same_star"] = self.same_star
        curve = with_stated_clock(curve, ReadOptions(position=self.listed_position))
        return replace(curve, name=self.name)

    def drop_copy(self) -> None:
        """Free the disk as fast as the results fill it."""
        if self.copy is not None:
            with suppress(OSError):
                self.copy.unlink()


class Found(NamedTuple):
    star: StarSource
    info: StarInfo | None = None
    vote: Vote | None = None
    identity: Identity | None = None


def failed_file(path: Path, failure: Failure, vote: Vote | None = None) -> list[Found]:
    return [Found(StarSource(name=star_name(path), path=path, failure=failure), vote=vote)]


def scan_file(path: Path, *, options: ReadOptions, describe: bool, scratch: Path) -> list[Found]:
    """List a file's stars, with what it takes to group them into fields if `describe`."""
    curves, vote = read_and_vote(path, options)
    if isinstance(curves, InputError):
        return failed_file(path, describe_failure(curves, StarStatus.UNREADABLE), vote)
    digest = _digest(path, curves[0].meta["format"])
    extracts = _extract(curves, scratch) if len(curves) > 1 else iter([None])
    copy = _copy(curves[0], scratch) if len(curves) == 1 and vote is None else None
    return [
        Found(
            StarSource(name=curve.name, path=path, digest=digest, extract=extract, copy=copy),
            describe_star(curve) if describe else None,
            vote,
            identity,
        )
        for curve, extract, identity in zip(
            curves, extracts, identities(curves, path, options), strict=True
        )
    ]


def _digest(path: Path, format_name: str) -> str:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    if CDS_FORMAT in format_name and (readme := find_readme(path)):
        digest.update(readme.read_bytes())
    return digest.hexdigest()[:24]


def _copy(curve: LightCurve, scratch: Path) -> Path | None:
    """None if it is too large, or cannot be written: the file is then read again."""
    content = pickle.dumps(curve)
    if len(content) > _LARGEST_COPY:
        return None
    try:
        handle, name = tempfile.mkstemp(dir=scratch)  # Private to the user, as a pickle must be.
        with os.fdopen(handle, "wb") as file:
            file.write(content)
    except OSError:
        return None
    return Path(name)


def _copied(copy: Path | None) -> LightCurve | None:
    """The curve, with the warnings that reading its file would give."""
    if copy is None:
        return None
    try:
        curve: LightCurve = pickle.loads(copy.read_bytes())
    except OSError:
        return None
    warn_of_cautions(curve)
    return curve


def _extract(curves: list[LightCurve], scratch: Path) -> Iterator[Path]:
    # Only this run reads these pickles, from a folder private to the user, and it deletes them.
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for number, curve in enumerate(curves):
        path = folder / str(number)
        path.write_bytes(pickle.dumps(curve))
        yield path
