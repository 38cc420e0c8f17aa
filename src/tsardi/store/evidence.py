"""What a star's record holds of its own evidence, from which its final verdicts follow.

The keys of the record belong to the folder's format, so they never change. Code that reasons about
a recorded star uses `StarEvidence` and `SignalEvidence` instead.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.results import ProvisionalResult
from tsardi.store.summary import Row, signal_row
from tsardi.vetting.single import LoneDip
from tsardi.vetting.verdict import Classification, Verdict

# The columns that `SignalEvidence` reads, and two more that say how sure the signal is.
_BRIEF_COLUMNS = (
    *("period", "other_periods", "duration", "depth", "transit_time", "time_offset"),
    *("false_alarm_probability", "verdict", "verdict_reason", "planet_probability", "radius_ratio"),
)


class SignalEvidence(NamedTuple):
    """A significant signal, before it is compared with the other stars.

    Attributes
    ----------
    transit_time, time_offset
        A mid-transit time as the curve gives it, and what to add for a full Julian date.
    radius_ratio
        None if no transit was fitted.
    sigma, cycles
        Its significance, and which of its events were observed, counted from `transit_time`.
    row
        All that was recorded of it, by the names of the columns of ``signals.csv``.
    """

    verdict: Verdict
    verdict_reason: str
    false_alarm_probability: float
    period: float
    duration: float
    depth: float
    transit_time: float
    time_offset: float
    radius_ratio: float | None
    sigma: float
    cycles: list[int]
    row: Row

    @classmethod
    def from_record(cls, signal: dict[str, Any]) -> Self:
        row = signal["cells"]
        return cls(
            verdict=Verdict(row["verdict"]),
            verdict_reason=row["verdict_reason"],
            false_alarm_probability=row["false_alarm_probability"],
            period=row["period"],
            duration=row["duration"],
            depth=row["depth"],
            transit_time=row["transit_time"],
            time_offset=row["time_offset"] or 0.0,
            radius_ratio=row["radius_ratio"],
            sigma=signal["sigma"],
            cycles=signal["cycles"],
            row=row,
        )

    @property
    def epoch(self) -> float:
        """The mid-transit time on a scale that all the stars share."""
        return self.transit_time + self.time_offset

    @property
    def event_times(self) -> Floats:
        """The middles of the observed events, on the scale of `epoch`."""
        return self.epoch + self.period * np.array(self.cycles)


class StarEvidence(NamedTuple):
    """A searched star, before it is compared with the others.

    Attributes
    ----------
    false_alarm_probability
        That of its best dip, significant or not.
    same_star
        The name that it shares with other files of the same star, or "".
    variability, lone_dips
        As in `ProvisionalResult`.
    """

    false_alarm_probability: float
    same_star: str
    variability: Classification | None
    lone_dips: list[LoneDip]
    signals: list[SignalEvidence]

    @classmethod
    def from_record(cls, data: dict[str, Any]) -> Self:
        reason = data["variability"]
        return cls(
            false_alarm_probability=data["chance"],
            same_star=data["same_star"],
            variability=Classification(Verdict.VARIABLE, reason) if reason else None,
            lone_dips=[LoneDip(*dip) for dip in data["lone_dips"]],
            signals=[SignalEvidence.from_record(signal) for signal in data["promising"]],
        )


def evidence_record(star: ProvisionalResult, *, is_brief: bool = False) -> dict[str, Any]:
    """What `StarEvidence.from_record` reads. A brief record saves 2 kB a signal."""
    result, signals = star.result, []
    for signal, observed in zip(result.signals, star.observed_events, strict=True):
        row = signal_row(signal, result)
        if is_brief:
            row = {column: row[column] for column in _BRIEF_COLUMNS}
        signals.append({"cells": row, "sigma": observed.sigma, "cycles": observed.cycles})
    return {
        "chance": result.search.false_alarm_probability,
        "same_star": result.original.meta.get("same_star", ""),
        "chances": star.chances,
        "lone_dips": star.lone_dips,
        "variability": star.variability and star.variability.reason,
        "promising": signals,
    }
