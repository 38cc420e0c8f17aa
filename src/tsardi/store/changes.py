"""Which verdicts a repeated run has changed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from tsardi.store.folder import Folder
from tsardi.store.records import EARLIER, STAR, Record, plain
from tsardi.store.status import StarStatus
from tsardi.store.summary import significant_rows
from tsardi.vetting.verdict import Verdict

# New data can move a period by about a transit's duration over the length of the survey, which is
# this share for 3 hours in 60 days. No two planets of one star have periods so close.
PERIOD_TOLERANCE = 0.002
_EARLIER_KEY = (EARLIER, "")
_ABSENT = "not in the run"


class Conclusion(NamedTuple):
    """The verdict on a signal, or on a star that has none; or the status of a star that failed."""

    word: str
    period: float | None = None

    def __str__(self) -> str:
        return self.word if self.period is None else f"{self.word} at {self.period:.5f} d"

    def is_like(self, other: "Conclusion") -> bool:
        if self.period is None or other.period is None:
            return self == other
        is_near = abs(self.period - other.period) <= PERIOD_TOLERANCE * self.period
        return self.word == other.word and is_near


class Change(NamedTuple):
    """What was said of a star and what is said now, such as ``planet at 2.34560 d``."""

    name: str
    before: str
    after: str


Conclusions = Mapping[str, Sequence[Conclusion]]


def remember_verdicts(folder: Folder) -> Conclusions:
    """Those of the last run that finished. They join the records, to outlast an interruption."""
    if record := folder.records.get(_EARLIER_KEY):
        stored = record.content["stars"]
        return {name: [Conclusion(*one) for one in stored[name]] for name in stored}
    is_finished = folder.manifest is None or folder.manifest.complete
    earlier = _conclusions(folder.records.values()) if is_finished else {}
    if earlier:
        content = plain({"stars": earlier})
        folder.records[_EARLIER_KEY] = Record(*_EARLIER_KEY, "", {}).with_content(content)
    return earlier


def changes_since(earlier: Conclusions, folder: Folder) -> tuple[Change, ...] | None:
    """None where there is nothing to compare."""
    now = _conclusions(folder.records.values()) if earlier else {}
    if not now:
        return None
    if folder.is_damaged:  # A star whose record was lost is not new.
        now = {name: now[name] for name in now.keys() & earlier.keys()}
    return changes_between(earlier, now)


def _conclusions(records: Iterable[Record]) -> Conclusions:
    """What a finished run says of each star. It is empty for a folder that holds no verdicts."""
    found = {}
    for record in records:
        if record.type != STAR:
            continue
        content = record.content
        row = content["row"]
        if row["status"] != StarStatus.OK:
            found[record.name] = [Conclusion(row["status"])]
        elif not row.get("verdict"):
            return {}
        else:
            found[record.name] = [
                Conclusion(signal["verdict"], _period(signal["verdict"], signal["period"]))
                for signal in significant_rows(record.name, content["data"])
            ] or [Conclusion(row["verdict"])]
    return found


def _period(verdict: str, period: float | None) -> float | None:
    return None if verdict == Verdict.SINGLE else period


def changes_between(before: Conclusions, after: Conclusions) -> tuple[Change, ...]:
    """The changes, those of candidates first. A star that came or went counts if it is one."""
    changed = []
    for name in before.keys() | after.keys():
        was, now = before.get(name, ()), after.get(name, ())
        is_candidate = any(one.word in (Verdict.PLANET, Verdict.SINGLE) for one in (*was, *now))
        is_same = len(was) == len(now) and all(map(Conclusion.is_like, _sorted(was), _sorted(now)))
        if not is_same and (is_candidate or (was and now)):
            changed.append((not is_candidate, Change(name, _in_words(was), _in_words(now))))
    return tuple(change for _, change in sorted(changed))


def _sorted(conclusions: Sequence[Conclusion]) -> list[Conclusion]:
    return sorted(conclusions, key=lambda one: (one.word, one.period or 0.0))


def _in_words(conclusions: Sequence[Conclusion]) -> str:
    return " and ".join(map(str, conclusions)) or _ABSENT
