"""The two files that describe an output folder: its manifest and its records."""

import dataclasses
import hashlib
import json
import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from tsardi.core.errors import InputError
from tsardi.version import __version__

FORMAT = 1
MANIFEST = "tsardi.json"
RECORDS = "records.jsonl"
RESULTS = "results"
CANDIDATES = "candidates.csv"
# The one file in the folder that is the user's, and that we only read.
DECISIONS = "decisions.csv"

# What a record stands for.
STAR = "star"
FIELD = "field"
PLAN = "plan"
DERIVED = "derived"  # a file that is made from all the stars, such as a table or the report
# The last run's verdicts, which are kept until the run that replaces them has finished.
EARLIER = "earlier"
# The last member of a line is the checksum of all that comes before it.
_LINE_CHECKSUM = b',"crc32":'
_ENCODE = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_PLAIN_TYPES = frozenset((str, int, bool, type(None)))


def plain(value: Any) -> Any:
    """Turn dataclasses, tuples and numpy's types into JSON's; NaN and infinity become None."""
    if type(value) is float:  # Most of a record, and the checks below are slow.
        return value if math.isfinite(value) else None
    if type(value) in _PLAIN_TYPES:
        return value
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int) else str(value)


def fingerprint(*parts: Any) -> str:
    """A short digest that changes when any part does."""
    return hashlib.sha256(json.dumps(plain(parts), sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """What made an output folder, whether it got to the end, and if so with how many stars."""

    OPENING: ClassVar[bytes] = b'{\n  "format": '

    format: int = FORMAT
    version: str = __version__
    kind: str
    complete: bool = False
    settings: dict[str, Any]
    columns: dict[str, str] = dataclasses.field(default_factory=dict)
    n_stars: int | None = None

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            manifest = cls._parse(folder)
        except (FileNotFoundError, NotADirectoryError):
            cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder} is not an output folder of tsardi: {cause}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{folder / MANIFEST} is damaged, or not written by tsardi") from None
        if manifest.format > FORMAT:
            raise InputError(
                f"{folder} has output format {manifest.format} (tsardi {manifest.version}), "
                f"and tsardi {__version__} reads format {FORMAT}: upgrade tsardi"
            )
        return manifest

    @classmethod
    def is_readable(cls, folder: Path) -> bool:
        try:
            cls._parse(folder)
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return False
        return True

    @classmethod
    def _parse(cls, folder: Path) -> Self:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if stored["format"] > FORMAT:  # Its other entries may have changed their meaning.
            return cls(format=stored["format"], version=stored.get("version"), kind="", settings={})
        known = {field.name for field in dataclasses.fields(cls)}
        manifest = cls(**{key: stored[key] for key in known & stored.keys()})
        if not (isinstance(manifest.settings, dict) and isinstance(manifest.columns, dict)):
            raise TypeError
        return manifest

    def to_bytes(self) -> bytes:
        return json.dumps(plain(self), indent=2).encode() + b"\n"


class Record(NamedTuple):
    """One finished item: a fingerprint of all that it depends on, and its files' sizes and CRC-32.

    The content stays JSON text until it is asked for, which takes a fifth of the memory.
    """

    type: str
    name: str
    fingerprint: str
    files: dict[str, int]
    content_json: str = "{}"
    checksums: Mapping[str, int] = MappingProxyType({})

    @property
    def key(self) -> tuple[str, str]:
        return self.type, self.name

    @property
    def content(self) -> dict[str, Any]:
        return json.loads(self.content_json)

    def with_content(self, content: Mapping[str, Any]) -> Self:
        """The content must be `plain` already."""
        return self._replace(content_json=_ENCODE(content))

    def to_line(self) -> bytes:
        """One object: the other fields, then the content's, and last a checksum of them all."""
        head = {name: getattr(self, name) for name in ("type", "name", "fingerprint", "files")}
        head["checksums"] = dict(self.checksums)
        members = _ENCODE(head)[1:-1], self.content_json[1:-1]
        body = f"{{{','.join(filter(None, members))}".encode()
        return b"%b%b%d}\n" % (body, _LINE_CHECKSUM, zlib.crc32(body))

    @classmethod
    def from_line(cls, line: bytes) -> Self | None:
        """None for a line that is cut short or damaged. Earlier versions wrote no checksums."""
        try:
            stored = json.loads(line)
            kind, name, digest = (stored.pop(key) for key in ("type", "name", "fingerprint"))
            files = {file: size for file, size in stored.pop("files").items() if stays_inside(file)}
            checksums, checksum = stored.pop("checksums", None), stored.pop("crc32", None)
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        is_checked = checksums is not None or checksum is not None
        if is_checked and checksum != zlib.crc32(line.rpartition(_LINE_CHECKSUM)[0]):
            return None
        return cls(kind, name, digest, files, _ENCODE(stored), checksums or {})


class Journal(NamedTuple):
    """The newest record of each item, and what was wrong with the other lines.

    A crash or a full disk can only cut the last line. Any other bad line is later damage.
    """

    records: dict[tuple[str, str], Record]
    has_bad_lines: bool = False
    is_cut: bool = False

    @classmethod
    def read(cls, folder: Path) -> Self:
        records, has_bad_lines, is_cut = {}, False, False
        for line in _lines(folder):
            if record := Record.from_line(line):
                records[record.key] = record
            elif line.endswith(b"\n"):
                has_bad_lines = True
            else:
                is_cut = True
        return cls(records, has_bad_lines, is_cut)


def read_records(folder: Path) -> Iterator[Record]:
    """The records in the order written, less any line that is cut short or damaged."""
    return filter(None, map(Record.from_line, _lines(folder)))


def _lines(folder: Path) -> Iterator[bytes]:
    if (folder / RECORDS).is_file():
        with (folder / RECORDS).open("rb") as lines:
            yield from lines


def stays_inside(name: str) -> bool:
    """Whether a relative path, however it is spelled, stays within its folder."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts
