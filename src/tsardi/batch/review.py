"""The last step of a run: let the stars of a field speak on each other's signals.

It works from what each star's record says on its own evidence, which it never changes. So it gives
the same in whatever order, and however often, the stars were done.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from tsardi.results import FinalVerdict, FinalVerdicts, ProvisionalResult, final_verdicts
from tsardi.store.status import StarStatus
from tsardi.store.summary import signal_row, verdict_row
from tsardi.vetting.ephemeris_match import FieldSignal, ephemeris_matches
from tsardi.vetting.limits import LIMITS
from tsardi.vetting.single import LoneDip, LoneDips
from tsardi.vetting.verdict import Classification, Verdict

Content = dict[str, Any]


def own_evidence(provisional: ProvisionalResult) -> Content:
    """What the review needs of a star, as plain values for its record."""
    result = provisional.result
    return {
        "chance": result.search.false_alarm_probability,
        "same_star": result.original.meta.get("same_star", ""),
        "chances": provisional.chances,
        "lone_dips": provisional.lone_dips,
        "variability": provisional.variability and provisional.variability.reason,
        "promising": [
            {"cells": signal_row(signal, result), **observed._asdict()}
            for signal, observed in zip(result.signals, provisional.observed_events, strict=True)
        ],
    }


class FieldReview:
    """The searched stars as witnesses."""

    def __init__(
        self, names: Iterable[str], content_of: Callable[[str], Content], false_alarm: float
    ) -> None:
        self._false_alarm = false_alarm
        self.searched: list[str] = []
        self._seen: list[FieldSignal] = []
        lone_dips = []
        for name in sorted(names):
            content = content_of(name)
            if content["row"]["status"] == StarStatus.OK:
                self.searched.append(name)
                self._seen += _signals(name, content)
                star = content["data"]["same_star"] or name
                lone_dips += [(star, LoneDip(*dip)) for dip in content["data"]["lone_dips"]]
        self._lone_dips = LoneDips(lone_dips)

    def verdicts(self, name: str, content: Content) -> FinalVerdicts:
        """The last word on a star with this record, which may be of an injected copy of it."""
        data, said = content["data"], {}
        if own := _signals(name, content):
            signals = own + [signal for signal in self._seen if signal.star != name]
            said = {
                one.signal: one[1:] for one in ephemeris_matches(signals, LIMITS, first=len(own))
            }
        verdicts = []
        for number, (signal, seen) in enumerate(zip(data["promising"], own, strict=True)):
            cells = signal["cells"]
            against = said.get(number)
            if cells["verdict"] == Verdict.SINGLE:
                time = cells["transit_time"] + (cells["time_offset"] or 0)
                against = self._lone_dips.against(seen.identity, time, seen.duration)
            verdicts.append(_final_verdict(cells, against))
        variability = data["variability"] and Classification(Verdict.VARIABLE, data["variability"])
        return final_verdicts(data["chance"], verdicts, variability, self._false_alarm)


def reviewed(
    fields: Mapping[str, str], content_of: Callable[[str], Content], false_alarm: float
) -> Iterator[tuple[str, Content]]:
    """Each searched star's record with its final verdicts."""
    review = FieldReview(fields, content_of, false_alarm)
    for name in review.searched:
        content = content_of(name)
        row, data = content["row"], content["data"]
        verdicts = review.verdicts(name, content)
        row |= verdict_row(verdicts, [signal["cells"] for signal in data["promising"]])
        data["rulings"] = verdicts
        yield name, content


def _signals(name: str, content: Content) -> list[FieldSignal]:
    row, data = content["row"], content["data"]
    ra, dec = (math.nan if row[key] is None else row[key] for key in ("ra", "dec"))
    seen = []
    for signal in data["promising"]:
        cells = signal["cells"]
        epoch = cells["transit_time"] + (cells["time_offset"] or 0)
        times = epoch + cells["period"] * np.array(signal["cycles"])
        shape = cells["period"], cells["duration"], cells["depth"]
        seen.append(FieldSignal(name, *shape, signal["sigma"], times, ra, dec, data["same_star"]))
    return seen


def _final_verdict(cells: Content, against: tuple[Classification, str] | None) -> FinalVerdict:
    """`against` is what the field says of the signal, and the star that it matches."""
    chance = cells["false_alarm_probability"]
    if against is None or cells["verdict"] == Verdict.SYSTEMATIC:
        return FinalVerdict(chance, Verdict(cells["verdict"]), cells["verdict_reason"])
    classification, matched_star = against
    return FinalVerdict(chance, classification.verdict, classification.reason, matched_star)
