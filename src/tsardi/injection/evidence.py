"""What ``tsardi run`` would say of a star, with and without an injected planet.

A worker records each star's own evidence. Once all are done, it is compared with the field as in a
run. The field is the stars as they are, so each planet is judged as if no other had been injected.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from tsardi.batch.review import Content, FieldReview
from tsardi.core.clock import Clock
from tsardi.core.ephemeris import Ephemeris
from tsardi.injection.columns import group_column
from tsardi.results import FinalVerdicts, ProvisionalResult
from tsardi.store.evidence import StarEvidence, evidence_record
from tsardi.store.status import StarStatus
from tsardi.store.summary import Row
from tsardi.transit.planet import JUPITER_RADIUS
from tsardi.vetting.verdict import Verdict

# A signal is the planet's if more than this share of its events are the planet's transits.
_SHARED_EVENTS = 0.5


def evidence_of(provisional: ProvisionalResult, injected: Ephemeris | None = None) -> Content:
    """A star's record. ``injected`` in it lists the signals that are the planet's."""
    record = evidence_record(provisional, is_brief=True)
    clock = Clock.of(provisional.result.original.meta)
    record["injected"] = []
    for number, signal in enumerate(StarEvidence.from_record(record).signals):
        if injected is not None and signal.cycles:
            since = np.nan_to_num(signal.period) * np.array(signal.cycles)
            events = clock.barycentric(signal.transit_time) + since
            reach = (injected.duration + signal.duration) / 2
            if np.mean(np.abs(injected.offset(events)) < reach) > _SHARED_EVENTS:
                record["injected"].append(number)
    return record


def announced(
    fields: Mapping[str, str],
    content_of: Callable[[str], Content],
    groups: Sequence[str],
    false_alarm: float,
) -> Iterator[tuple[str, Content]]:
    """Each star's record, with a verdict on each trial and a list of its own planet candidates."""
    reviews = {group: _field_review(fields, content_of, group, false_alarm) for group in groups}
    for name in sorted(fields):
        content = content_of(name)
        row, data = content["row"], content["data"]
        if row["status"] != StarStatus.OK:
            continue
        data["candidates"] = {}
        for group, review in reviews.items():
            own = data["own"][group]
            verdicts = own and review.verdicts(name, _as_run(data, own))
            data["candidates"][group] = _candidates(own, verdicts, row["star_radius"])
            row[group_column(group, "own_verdict")] = verdicts.star.verdict if verdicts else ""
            announcements = []
            for trial in data["trials"]:
                evidence = trial["evidence"][group]
                verdicts = evidence and review.verdicts(name, _as_run(data, evidence))
                said = _trial_verdict(evidence, verdicts)
                trial |= {group_column(group, column): value for column, value in said.items()}
                announcements.append(said["verdict"])
            row[group_column(group, "n_announced")] = announcements.count(Verdict.PLANET)
        yield name, content


def _field_review(
    fields: Mapping[str, str], content_of: Callable[[str], Content], group: str, false_alarm: float
) -> FieldReview:
    def without_planet(name: str) -> Content:
        data = content_of(name)["data"]
        return _as_run(data, data["own"][group]) if data else _as_run({}, None)

    return FieldReview(fields, without_planet, false_alarm)


def _as_run(data: Content, evidence: Content | None) -> Content:
    """The record that a run would have made of this evidence."""
    status = StarStatus.OK if evidence else StarStatus.TOO_FEW_POINTS
    return {"row": {"status": status, **data.get("place", {})}, "data": evidence}


def _trial_verdict(evidence: Content | None, verdicts: FinalVerdicts | None) -> Row:
    """What a run says of the injected planet."""
    if evidence is None or verdicts is None:
        return {"verdict": Verdict.NONE, "verdict_reason": "too few points were left to search"}
    for number, final in verdicts.signals.items():
        if number in evidence["injected"]:
            return {
                "verdict": final.verdict,
                "verdict_period": StarEvidence.from_record(evidence).signals[number].period,
                "verdict_reason": final.verdict_reason,
            }
    if verdicts.signals:
        return {"verdict": Verdict.NONE, "verdict_reason": "only other signals are significant"}
    return {"verdict": verdicts.star.verdict, "verdict_reason": verdicts.star.verdict_reason}


def _candidates(
    evidence: Content | None, verdicts: FinalVerdicts | None, star_radius: float
) -> list[dict[str, float]]:
    """They are sized by the stellar radius that the injected planets had, so that both agree."""
    if evidence is None or verdicts is None:
        return []
    signals = StarEvidence.from_record(evidence).signals
    return [
        {
            "period": signals[number].period,
            "planet_radius": (signals[number].radius_ratio or 0.0) * star_radius / JUPITER_RADIUS,
        }
        for number, final in verdicts.signals.items()
        if final.verdict == Verdict.PLANET
    ]
