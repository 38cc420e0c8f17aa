"""The last step of a run, which compares each star's signals with those of the other stars.

It reads each star's own evidence from its record, and never changes that. So the verdicts are the
same in whatever order, and however often, the stars were done.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from tsardi.results import FinalVerdict, FinalVerdicts, final_verdicts
from tsardi.store.evidence import SignalEvidence, StarEvidence
from tsardi.store.status import StarStatus
from tsardi.store.summary import Row, verdict_row
from tsardi.vetting.ephemeris_match import FieldMatch, FieldSignal, FieldSignals
from tsardi.vetting.single import LoneDip, LoneDips
from tsardi.vetting.verdict import Verdict

# A star's record: its summary "row", and its "data".
Content = dict[str, Any]


class FieldReview:
    """The signals and the lone dips of all the stars that were searched."""

    def __init__(
        self, names: Iterable[str], content_of: Callable[[str], Content], false_alarm: float
    ) -> None:
        self._false_alarm = false_alarm
        self.searched: list[str] = []
        signals: list[FieldSignal] = []
        lone_dips: list[tuple[str, LoneDip]] = []
        for name in sorted(names):
            content = content_of(name)
            if content["row"]["status"] == StarStatus.OK:
                self.searched.append(name)
                star = StarEvidence.from_record(content["data"])
                signals += _field_signals(name, star, content["row"])
                lone_dips += [(star.same_star or name, dip) for dip in star.lone_dips]
        self._signals, self._lone_dips = FieldSignals(signals), LoneDips(lone_dips)

    def verdicts(self, name: str, content: Content) -> FinalVerdicts:
        """The final verdicts on a star with this record, which may be an injected copy's."""
        star = StarEvidence.from_record(content["data"])
        pairs = zip(star.signals, _field_signals(name, star, content["row"]), strict=True)
        verdicts = [self._verdict(*pair) for pair in pairs]
        chance = star.false_alarm_probability
        return final_verdicts(chance, verdicts, star.variability, self._false_alarm)

    def _verdict(self, signal: SignalEvidence, in_field: FieldSignal) -> FinalVerdict:
        chance = signal.false_alarm_probability
        if match := self._match(signal, in_field):
            return FinalVerdict(chance, *match.classification, match.matched_star)
        return FinalVerdict(chance, signal.verdict, signal.verdict_reason)

    def _match(self, signal: SignalEvidence, in_field: FieldSignal) -> FieldMatch | None:
        if signal.verdict == Verdict.SYSTEMATIC:  # Its own reason says more than a match would.
            return None
        if signal.verdict == Verdict.SINGLE:
            return self._lone_dips.match(in_field.identity, signal.epoch, signal.duration)
        return self._signals.match(in_field)


def reviewed(
    fields: Mapping[str, str], content_of: Callable[[str], Content], false_alarm: float
) -> Iterator[tuple[str, Content]]:
    """Each searched star's record with its final verdicts."""
    review = FieldReview(fields, content_of, false_alarm)
    for name in review.searched:
        content = content_of(name)
        row, data = content["row"], content["data"]
        verdicts = review.verdicts(name, content)
        row |= verdict_row(verdicts, [one.row for one in StarEvidence.from_record(data).signals])
        data["rulings"] = verdicts  # The key belongs to the folder's format.
        yield name, content


def _field_signals(name: str, star: StarEvidence, row: Row) -> list[FieldSignal]:
    ra, dec = (math.nan if row[key] is None else row[key] for key in ("ra", "dec"))
    return [
        FieldSignal(
            star=name,
            period=signal.period,
            duration=signal.duration,
            depth=signal.depth,
            sigma=signal.sigma,
            times=signal.event_times,
            ra=ra,
            dec=dec,
            same_star=star.same_star,
        )
        for signal in star.signals
    ]
