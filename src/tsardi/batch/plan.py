"""Turn input files into a list of stars, and group the stars into fields."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from tsardi.batch.execution.executors import Runner
from tsardi.batch.execution.worker import Failure
from tsardi.batch.stars import Found, StarSource, failed_file, scan_file
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.cotrending.fields import StarInfo, plan_fields
from tsardi.io.catalogue import Catalogue
from tsardi.io.consensus import Decision, Reading, decide
from tsardi.io.files import find_readme
from tsardi.io.identity import Grouping, Identity, as_listed, group_stars
from tsardi.io.names import listing
from tsardi.io.options import ReadOptions
from tsardi.store.names import file_stems, unique_names
from tsardi.store.records import fingerprint, plain
from tsardi.store.status import StarStatus

Progress = Callable[[str, int, int], None]
READING = "Reading files"
# A plan that was stored with other entries is made anew.
_PLAN_VERSION = 3


@dataclass(frozen=True)
class Plan:
    """Every star by name, and the names of each field's templates by the field's fingerprint.

    A template is one file, which may be a part of a joined star. `decisions` are sentences for the
    user: how each layout of headerless files is read, and which files are of one star.
    """

    stars: dict[str, StarSource]
    templates: dict[str, list[str]]
    decisions: list[str]

    @cached_property
    def files(self) -> dict[str, StarSource]:
        """The curves that are read one by one: the stars, or the parts of joined stars."""
        return {file.name: file for star in self.stars.values() for file in star.files}

    @property
    def is_worth_keeping(self) -> bool:
        """Whether a later run on untouched files would come to the same, and could use it."""
        return len(self.files) > 1 and not any(
            star.extract or (star.failure and star.failure.status != StarStatus.UNREADABLE)
            for star in self.files.values()
        )

    def to_bytes(self, files: list[Path]) -> bytes:
        number = {path: i for i, path in enumerate(files)}
        stars = [_stored(star, number) for star in self.stars.values()]
        return json.dumps(
            {"stars": stars, "templates": self.templates, "decisions": self.decisions}
        ).encode()

    @classmethod
    def from_bytes(cls, content: bytes, files: list[Path]) -> Self:
        stored = json.loads(content)
        stars = {star["name"]: _restored(star, files) for star in stored["stars"]}
        return cls(stars, stored["templates"], stored["decisions"])


def _stored(star: StarSource, number: dict[Path, int]) -> dict[str, Any]:
    parts = [_stored(part, number) for part in star.parts]
    lasting = plain(replace(star, parts=(), copy=None))
    del lasting["copy"]
    return {**lasting, "path": number[star.path], "parts": parts}


def _restored(stored: dict[str, Any], files: list[Path]) -> StarSource:
    typed = {
        "path": files[stored["path"]],
        "failure": stored["failure"] and Failure(*stored["failure"]),
        "reading": stored["reading"] and Reading(*stored["reading"]),
        "listed_position": stored["listed_position"] and tuple(stored["listed_position"]),
        "parts": tuple(_restored(part, files) for part in stored["parts"]),
    }
    return StarSource(**stored | typed)


def files_fingerprint(files: list[Path]) -> str:
    """Changes when any file is touched, without reading one."""
    readmes = filter(None, map(find_readme, {path.parent: path for path in files}.values()))
    stats = ((path, path.stat()) for path in (*files, *readmes) if path.exists())
    return fingerprint(
        _PLAN_VERSION, [(path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in stats]
    )


def make_plan(
    labels: dict[Path, str],
    runner: Runner,
    progress: Progress,
    *,
    options: ReadOptions,
    uses_field: bool,
    scratch: Path,
    join: bool = False,
    catalogue: Catalogue | None = None,
) -> Plan:
    """`join` makes one star of the files of one star. `catalogue` may link and place them."""
    found, grouping, decisions = find_stars(
        list(labels), runner, progress, options, catalogue, describe=uses_field, scratch=scratch
    )
    readable = [star for star in grouping.stars if not found[star.members[0]].star.failure]
    if options.position is not None and len(readable) > 1:
        raise SettingError(
            "`position` is for one star, but these files hold several; give their positions as "
            "the columns ra and dec of a `catalogue`"
        )
    files = _with_keys([entry.star for entry in found], grouping)
    files, templates = _with_fields(files, [entry.info for entry in found])
    if join:
        stars = [_joined(star.name, [files[n] for n in star.members]) for star in grouping.stars]
    else:
        stars = [
            replace(file, name=entry.star.name) for file, entry in zip(files, found, strict=True)
        ]
    return Plan(_name_stars(stars, labels), templates, decisions + _remarks(grouping, found, join))


def find_stars(
    paths: list[Path],
    runner: Runner,
    progress: Progress,
    options: ReadOptions,
    catalogue: Catalogue | None,
    *,
    describe: bool,
    scratch: Path,
) -> tuple[list[Found], Grouping, list[str]]:
    """Every file's curves, which are of one star, and how headerless files are read."""
    scan = partial(scan_file, options=options, describe=describe, scratch=scratch)
    by_file: dict[Path, list[Found]] = {}
    progress(READING, 0, len(paths))
    for path, (value, _) in runner.map(scan, paths):
        by_file[path] = failed_file(path, value) if isinstance(value, Failure) else value
        progress(READING, len(by_file), len(paths))
    votes = {path: vote for path in paths if (vote := by_file[path][0].vote)}
    decisions = list(decide(votes))
    for decision in decisions:
        by_file |= _follow(decision, by_file, runner, scan, options)
    statements = [decision.statement for decision in decisions if decision.reading.kind]
    found = [_placed(entry, catalogue) for path in paths for entry in by_file[path]]
    grouping = group_stars([entry.identity or _unknown(entry.star) for entry in found])
    return found, grouping, statements


def _unknown(star: StarSource) -> Identity:
    return Identity(star.name, str(star.path))


def _placed(entry: Found, catalogue: Catalogue | None) -> Found:
    """The star with what the catalogue adds. A position changes its results, and so its digest."""
    if entry.identity is None:
        return entry
    identity = as_listed(entry.identity, catalogue)
    star, info = replace(entry.star, known=entry.identity.meta), entry.info
    if "ra" in identity.meta and "ra" not in star.known:
        digest = fingerprint(star.digest, identity.position)
        star = replace(star, listed_position=identity.position, digest=digest)
        info = info and replace(info, position=identity.position)
    return entry._replace(star=star, info=info, identity=identity)


def _with_keys(files: list[StarSource], grouping: Grouping) -> list[StarSource]:
    """The files under names that differ. Those of one star have its first one's as their key."""
    names = unique_names([file.name for file in files])
    files = [replace(file, name=name) for file, name in zip(files, names, strict=True)]
    for star in grouping.stars:
        for number in star.members if len(star.members) > 1 else ():
            key = names[star.members[0]]
            digest = fingerprint(files[number].digest, key)
            files[number] = replace(files[number], same_star=key, digest=digest)
    return files


def _with_fields(
    files: list[StarSource], infos: list[StarInfo | None]
) -> tuple[list[StarSource], dict[str, list[str]]]:
    """The files, each with its field, and the names of each field's templates."""
    by_name = {file.name: file for file in files}
    named = [replace(info, name=name) for name, info in zip(by_name, infos, strict=True) if info]
    templates = {}
    for field in plan_fields(named) if len(named) > 1 else ():
        key = fingerprint([(name, by_name[name].digest) for name in field.templates])
        templates[key] = list(field.templates)
        by_name |= {name: replace(by_name[name], field=key) for name in field.members}
    return list(by_name.values()), templates


def _joined(name: str, parts: list[StarSource]) -> StarSource:
    if parts[0].failure:  # A file that cannot be read is joined to nothing.
        return parts[0]
    known: dict[str, Any] = {"parts": [{"name": part.name} for part in parts]}
    for part in reversed(parts):
        known |= part.known
    # Its field knows a lone file by the file's name, which the star may not have.
    parts = [replace(part, same_star=part.same_star or part.name) for part in parts]
    return StarSource(
        name=name,
        path=parts[0].path,
        digest=fingerprint([(part.name, part.digest, part.field) for part in parts]),
        field=next(filter(None, (part.field for part in parts)), ""),
        known=known,
        parts=tuple(parts),
    )


def _remarks(grouping: Grouping, found: list[Found], join: bool) -> list[str]:
    """What the user should know of the files that are, or might be, of one star."""
    if join:
        more = f" (and {len(grouping.doubts) - 1} more such sets)" if grouping.doubts[1:] else ""
        return [f"not joined: {doubt}{more}" for doubt in grouping.doubts[:1]]
    shared = [star.members for star in grouping.stars if len(star.members) > 1]
    if not shared:
        return []
    names = listing([found[number].star.name for number in shared[0]], 4)
    others = f", and {len(shared) - 1:,} more have several files" if shared[1:] else ""
    return [f"{names} are one star{others}; set `join` to take these files together"]


def _follow(
    decision: Decision[Path],
    by_file: dict[Path, list[Found]],
    runner: Runner,
    scan: Callable[..., list[Found]],
    options: ReadOptions,
) -> dict[Path, list[Found]]:
    """The files' stars as the decision reads them. Only those that it overrules are read again."""
    reading = decision.reading
    if reading.kind is None:
        refusal = Failure(StarStatus.UNREADABLE, decision.statement)
        return {path: failed_file(path, refusal) for path in decision.files}
    found = {path: by_file[path] for path in decision.files}
    overruled = [
        path for path, (one, *_) in found.items() if one.vote and one.vote.reading != reading
    ]
    for path, (value, _) in runner.map(
        partial(scan, options=reading.applied_to(options)), overruled
    ):
        found[path] = failed_file(path, value) if isinstance(value, Failure) else value
    return {
        path: [entry._replace(star=entry.star.read_as(reading)) for entry in entries]
        for path, entries in found.items()
    }


def _name_stars(stars: list[StarSource], labels: dict[Path, str]) -> dict[str, StarSource]:
    names = unique_names([star.name for star in stars])
    named = {
        name: replace(star, name=name, stem=stem, failure=shorten(star.failure, star.path, labels))
        for star, name, stem in zip(stars, names, file_stems(names), strict=True)
    }
    if renamed := [name for name, star in zip(names, stars, strict=True) if name != star.name]:
        label = labels[named[renamed[0]].path]
        others = f", and {len(renamed) - 1} more likewise" if renamed[1:] else ""
        message = f"names must differ, so the star in {label} is called {renamed[0]}{others}"
        warnings.warn(message, TsardiWarning, stacklevel=2)
    return named


def shorten(failure: Failure | None, path: Path, labels: dict[Path, str]) -> Failure | None:
    """Keep this machine's paths out of the folder."""
    return failure and failure._replace(
        message=failure.message.replace(str(path), labels[path]),
        traceback=failure.traceback.replace(str(path), labels[path]),
    )
