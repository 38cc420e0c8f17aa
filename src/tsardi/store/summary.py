"""The columns of ``summary.csv`` and ``signals.csv``, and the parts of a row in them."""

from collections.abc import Iterator
from typing import Any, get_type_hints

import numpy as np

from tsardi.cleaning.result import Cleaning, Reason
from tsardi.core.arrays import Floats, robust_scatter
from tsardi.core.barycentric import time_label, to_bjd_tdb
from tsardi.core.lightcurve import LightCurve
from tsardi.detection.result import Search, Vetting
from tsardi.results import FinalVerdict, FinalVerdicts, Result, Signal
from tsardi.vetting.verdict import Verdict

# A row of a table, or a part of one, by the names of its columns.
Row = dict[str, Any]

_N_NEXT_PEAKS = 3
_SIGNAL = ("period", "depth", "duration", "transit_time")
_STAR_META = ("mag", "ra", "dec")
_FACTORS = ("mf_i", "mf_n", "min_kept")

REASON_COLUMNS = {reason: f"n_{reason.name.lower()}" for reason in Reason if reason != Reason.KEPT}
_COUNT_COLUMNS: dict[str, type] = {"n_points": int, "n_kept": int}
_CLEANING_COLUMNS: dict[str, type] = {
    **dict.fromkeys((*_STAR_META, "scatter_before", "scatter_after"), float),
    **dict.fromkeys(("rms_before", "rms_after"), float),
    **dict.fromkeys(REASON_COLUMNS.values(), int),
    "cleaning_status": str,
    **dict.fromkeys(_FACTORS, float),
}
_SEARCH_COLUMNS: dict[str, type] = {
    **dict.fromkeys(_SIGNAL, float),
    "rank": int,
    **{
        name: kind if kind in (int, float, bool) else str
        for name, kind in get_type_hints(Vetting).items()
    },
    "power": float,
    **{f"{name}_{n + 2}": float for n in range(_N_NEXT_PEAKS) for name in ("period", "power")},
}
CLEAN_COLUMNS = _COUNT_COLUMNS | _CLEANING_COLUMNS
_FITTED = ("radius_ratio", "impact", "total_duration", "density", "planet_radius")
_FIT_COLUMNS: dict[str, type] = {name + end: float for name in _FITTED for end in ("", "_err")}
_VERDICT_COLUMNS: dict[str, type] = {
    "verdict": str,
    "verdict_reason": str,
    "false_alarm_probability": float,
    "radius_ratio": float,
    "radius_ratio_err": float,
    "matched_star": str,
}
_TIME_COLUMNS: dict[str, type] = {
    "time_system": str,
    "time_offset": float,
    "transit_time_bjd_tdb": float,
    "time_note": str,
}
_ODDS_COLUMNS: dict[str, type] = {"other_periods": str, "planet_probability": float}
STAR_COLUMNS: dict[str, type] = {"star_radius": float, "star_radius_err": float, "star_source": str}
VARIABILITY_COLUMNS: dict[str, type] = dict.fromkeys(
    ("variability_period", "variability_period_err", "variability_amplitude"), float
)
# The columns of version 1.0 keep their places, so later ones follow the batch's own two.
RUN_COLUMNS = (
    _COUNT_COLUMNS
    | _SEARCH_COLUMNS
    | _CLEANING_COLUMNS
    | dict.fromkeys(("cotrend", "file", "message"), str)
    | _VERDICT_COLUMNS
    | {"n_signals": int}
    | _FIT_COLUMNS
    | _TIME_COLUMNS
    | dict.fromkeys(("regressors", "cotrend_note"), str)
    | _ODDS_COLUMNS
    | STAR_COLUMNS
    | VARIABILITY_COLUMNS
)
SIGNAL_COLUMNS: dict[str, type] = (
    {"name": str, "signal": int, "period": float}
    | _VERDICT_COLUMNS
    | _FIT_COLUMNS
    | {
        name: kind
        for name, kind in _SEARCH_COLUMNS.items()
        if name != "rank" and name[-1].isalpha()
    }
    | _TIME_COLUMNS
    | _ODDS_COLUMNS
    | STAR_COLUMNS
)


def star_row(curve: LightCurve) -> Row:
    """What is known of any star that could be read."""
    facts = {"mag": curve.meta.get("vmag")} | curve.meta
    return {"n_points": len(curve)} | {name: facts.get(name) for name in _STAR_META}


def cleaning_row(original: LightCurve, cleaning: Cleaning) -> Row:
    before, after = original.flux[original.valid], cleaning.source.flux[cleaning.keep]
    counts = cleaning.counts
    return {
        **star_row(original),
        "n_kept": len(after),
        "scatter_before": robust_scatter(before),
        "scatter_after": robust_scatter(after),
        "rms_before": _rms(before),
        "rms_after": _rms(after),
        **{column: counts.get(reason, 0) for reason, column in REASON_COLUMNS.items()},
        "cleaning_status": cleaning.status,
        **{name: getattr(cleaning, name) for name in _FACTORS},
    }


def search_row(search: Search) -> Row:
    row = {name: getattr(search, name) for name in _SIGNAL}
    for name, value in vars(search.vetting).items():
        row[name] = "; ".join(value) if isinstance(value, tuple) else value
    row["power"] = np.nanmax(search.power)
    for number, peak in enumerate(search.next_peaks[:_N_NEXT_PEAKS], start=2):
        row |= {f"period_{number}": peak.period, f"power_{number}": peak.power}
    meta = search.light_curve.meta
    dates, note = to_bjd_tdb([search.transit_time], meta)
    return row | {
        "time_system": time_label(meta),
        "time_offset": meta.get("time_offset"),
        "transit_time_bjd_tdb": None if dates is None else dates[0],
        "time_note": f"no BJD_TDB: {note}" if dates is None else note,
        "regressors": "; ".join(search.regressors),
    }


def result_row(result: Result) -> Row:
    """The star's size and its own variation, and its best dip."""
    own = {name: getattr(result, name) for name in STAR_COLUMNS | VARIABILITY_COLUMNS}
    return search_row(result.search) | own


def signal_row(signal: Signal, result: Result) -> Row:
    """A signal on its own star's evidence."""
    own = {"verdict": signal.verdict, "verdict_reason": signal.verdict_reason}
    fit = {name: getattr(signal.fit, name) for name in _FIT_COLUMNS}
    chance = {"false_alarm_probability": signal.search.false_alarm_probability}
    odds = {
        "other_periods": " ".join(f"{period:.8g}" for period in signal.other_periods),
        "planet_probability": signal.planet_probability,
    }
    star = {name: getattr(result, name) for name in STAR_COLUMNS}
    return search_row(signal.search) | own | fit | chance | odds | star


def verdict_row(verdicts: FinalVerdicts, signals: list[Row]) -> Row:
    """The columns that describe a star's strongest significant signal, or say that it has none."""
    if verdicts.signals:
        place, final = next(iter(verdicts.signals.items()))
        row = _with_verdict(signals[place], final)
    else:
        row = (signals[0] if signals else {}) | dict.fromkeys(_FIT_COLUMNS | _ODDS_COLUMNS)
    counts = {"is_candidate": bool(verdicts.signals), "n_signals": len(verdicts.signals)}
    return row | verdicts.star._asdict() | counts


def significant_rows(name: str, data: dict[str, Any]) -> Iterator[Row]:
    """A row for each significant signal in a star's recorded data."""
    verdicts = stored_verdicts(data)
    for number, (place, final) in enumerate(verdicts.signals.items() if verdicts else (), start=1):
        own = {"name": name, "signal": number, "is_candidate": True}
        yield _with_verdict(data["promising"][place]["cells"], final) | own


def _with_verdict(row: Row, final: FinalVerdict) -> Row:
    row = row | final._asdict()
    if row.get("planet_probability") is not None:  # Older folders have none.
        row["planet_probability"] = final.planet_probability(row["planet_probability"])
    return row


def stored_verdicts(data: dict[str, Any]) -> FinalVerdicts | None:
    """The verdicts in a star's recorded data; None if its version gave no verdicts."""
    if "rulings" not in data:
        return None

    def final(chance: float, verdict: str, *words: str) -> FinalVerdict:
        return FinalVerdict(chance, Verdict(verdict), *words)

    star, signals = data["rulings"]
    return FinalVerdicts(final(*star), {int(place): final(*own) for place, own in signals.items()})


def _rms(flux: Floats) -> float | None:
    return float(np.std(flux)) if len(flux) else None
