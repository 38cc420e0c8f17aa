"""A star's `Result` as one NumPy ``.npz`` file: plain arrays and a JSON text, no pickle."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from tsardi.cleaning.result import Cleaning, Status
from tsardi.core.arrays import Floats, Ints, Labels
from tsardi.core.clock import Clock
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.detection.result import Peak, Search, Vetting
from tsardi.results import Result, Signal
from tsardi.store.npz import pack_arrays, read_arrays
from tsardi.store.records import plain
from tsardi.store.summary import STAR_COLUMNS, VARIABILITY_COLUMNS
from tsardi.vetting.fit import TransitFit
from tsardi.vetting.verdict import Check, Verdict

_MEASURES = ("flux", "flux_err", "frame_weights", "exposures")
_LABELS = ("groups", "sites", "filters", "parts")
_CLEANING = ("method", "status", "mf_i", "mf_n", "min_kept")
_SIGNAL = ("period", "depth", "duration", "transit_time")
_PERIODOGRAM_BINS = 2000  # a few to each pixel of a chart
NIGHT_DTYPE = np.dtype([("time", "<f8"), ("n_points", "<i4"), ("n_rejected", "<i4")])


def pack_result(result: Result) -> bytes:
    cleaning, search = result.cleaning, result.search
    about = {
        "name": result.original.name,
        "meta": result.original.meta,
        "cotrend": result.cotrend,
        "cotrend_note": cleaning.source.meta.get("cotrend_note"),
        "cleaning": {name: getattr(cleaning, name) for name in _CLEANING},
        "star": {name: getattr(result, name) for name in STAR_COLUMNS | VARIABILITY_COLUMNS},
        **_about_search(search),
        "signals": [
            vars(signal) | {"search": _about_search(signal.search)} for signal in result.signals
        ],
    }
    arrays = {
        "about": np.frombuffer(json.dumps(plain(about)).encode(), np.uint8),
        "time": result.original.time,
        "reason": cleaning.reason,
        "night": cleaning.night.astype(np.int32),
        "nights": count_by_night(cleaning),
        **_pack_periodogram(search, ""),
    }
    for number, signal in enumerate(result.signals[1:], start=2):
        arrays |= _pack_periodogram(signal.search, f"_{number}")
    if cleaning.trend is not None:
        arrays["trend"] = cleaning.trend.astype(np.float32)
    arrays |= _pack_curve("original", result.original)
    arrays |= _pack_curve("cotrended", cleaning.source, base=result.original)
    arrays |= _pack_searched(search.light_curve, cleaning)
    return pack_arrays(arrays)


def unpack_result(path: Path, rule: NightRule) -> Result:
    arrays = read_arrays(path)
    about = json.loads(arrays["about"].tobytes())
    star = {"name": about["name"], "meta": about["meta"]}
    original = LightCurve(arrays["time"], **_unpack_curve("original", arrays), **star)
    meta = about["meta"] | ({"cotrend_note": note} if (note := about.get("cotrend_note")) else {})
    cleaning = Cleaning(
        source=dataclasses.replace(original, **_unpack_curve("cotrended", arrays), meta=meta),
        trend=arrays["trend"].astype(np.float64) if "trend" in arrays else None,
        reason=arrays["reason"],
        night=arrays["night"].astype(np.int64),
        night_rule=rule,
        **about["cleaning"] | {"status": Status(about["cleaning"]["status"])},
    )
    if "searched_time" in arrays:
        searched = LightCurve(arrays["searched_time"], **_unpack_curve("searched", arrays), **star)
    else:
        rows = np.cumsum(arrays["searched_steps"])
        searched = dataclasses.replace(cleaning.source[rows], **_unpack_curve("searched", arrays))
    signals = tuple(
        _unpack_signal(
            signal, _unpack_search(signal["search"], arrays, f"_{n}" * (n > 1), searched)
        )
        for n, signal in enumerate(about.get("signals", ()), start=1)
    )
    return Result(
        cleaning=cleaning,
        search=_unpack_search(about, arrays, "", searched),
        original=original,
        cotrend=about["cotrend"],
        signals=signals,
        **_with_nan(about.get("star", {})),
    )


def _about_search(search: Search) -> dict[str, Any]:
    return {
        "search": {name: getattr(search, name) for name in (*_SIGNAL, "statistic")},
        "vetting": search.vetting,
        "next_peaks": [peak._asdict() for peak in search.next_peaks],
        "false_alarm_probability": search.false_alarm_probability,
        "regressors": search.regressors,
    }


def _pack_periodogram(search: Search, suffix: str) -> dict[str, Any]:
    shown = thin_periodogram(search.power)
    periods, power = search.periods[shown], search.power[shown].astype(np.float32)
    return {f"periods{suffix}": periods, f"power{suffix}": power}


def _unpack_search(
    about: dict[str, Any], arrays: dict[str, Any], suffix: str, searched: LightCurve
) -> Search:
    chance = {"false_alarm_probability": about.get("false_alarm_probability")}
    return Search(
        **_with_nan(about["search"] | chance),
        periods=arrays[f"periods{suffix}"],
        power=arrays[f"power{suffix}"].astype(np.float64),
        vetting=_unpack_vetting(about["vetting"]),
        next_peaks=tuple(Peak(**_with_nan(peak)) for peak in about["next_peaks"]),
        light_curve=searched,
        regressors=tuple(about.get("regressors", ())),
    )


def _unpack_signal(about: dict[str, Any], search: Search) -> Signal:
    checks = (
        Check(test, np.nan if figure is None else figure, limit, verdict and Verdict(verdict))
        for test, figure, limit, verdict in about["checks"]
    )
    # Before version 1.2 a period was fitted in the curve's own times.
    clock = Clock.of(search.light_curve.meta) if "clock" in about["fit"] else Clock()
    fit: dict[str, Any] = _with_nan(about["fit"]) | {"clock": clock}
    return Signal(
        search=search,
        verdict=Verdict(about["verdict"]),
        verdict_reason=about["verdict_reason"],
        fit=TransitFit(**fit),
        checks=tuple(checks),
        secondary_phase=about["secondary_phase"],
        other_periods=tuple(about.get("other_periods", ())),
        **_with_nan({"planet_probability": about.get("planet_probability")}),
    )


def count_by_night(cleaning: Cleaning) -> Labels:
    """Each night's mean time, and how many of its valid points there are and were rejected."""
    valid = cleaning.night >= 0
    night = cleaning.night[valid]
    sizes = np.bincount(night)
    seen = np.flatnonzero(sizes)
    nights = np.empty(len(seen), NIGHT_DTYPE)
    nights["time"] = np.bincount(night, cleaning.source.time[valid])[seen] / sizes[seen]
    nights["n_points"] = sizes[seen]
    nights["n_rejected"] = np.bincount(night[cleaning.mask[valid]], minlength=len(sizes))[seen]
    return nights


def thin_periodogram(power: Floats) -> Ints:
    """The index of the highest power in each stretch, so that every peak keeps its height."""
    width = max(-(-len(power) // _PERIODOGRAM_BINS), 1)
    padded = np.full(-(-len(power) // width) * width, -np.inf)
    np.fmax(power, padded[: len(power)], out=padded[: len(power)])
    return np.arange(0, len(power), width) + padded.reshape(-1, width).argmax(axis=1)


def _pack_curve(
    prefix: str, curve: LightCurve, base: LightCurve | None = None, rows: Ints | slice = slice(None)
) -> dict[str, Any]:
    """The curve's arrays, less those that these `rows` of `base` have already."""
    arrays = {}
    for name in (*_MEASURES, *_LABELS):
        values, known = getattr(curve, name), getattr(base, name, None)
        if values is None or (known is not None and values.tobytes() == known[rows].tobytes()):
            continue
        if name in _MEASURES:
            values = values.astype(np.float32)
        arrays[f"{prefix}_{name}"] = values.astype(str) if values.dtype == object else values
    return arrays


def _unpack_curve(prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    return {
        name: values.astype(np.float64) if name in _MEASURES else values
        for name in (*_MEASURES, *_LABELS)
        if (values := arrays.get(f"{prefix}_{name}")) is not None
    }


def _pack_searched(searched: LightCurve, cleaning: Cleaning) -> dict[str, Any]:
    """Name the searched points by their rows, whose steps compress to nothing, where we can."""
    time, kept = cleaning.source.time, np.flatnonzero(cleaning.keep)
    kept = kept[np.argsort(time[kept], kind="stable")]
    rows = kept
    if len(searched) != len(kept):
        among_equals = np.arange(len(searched)) - np.searchsorted(searched.time, searched.time)
        rows = kept.take(np.searchsorted(time[kept], searched.time) + among_equals, mode="clip")
    if not np.array_equal(time[rows], searched.time):
        return {"searched_time": searched.time} | _pack_curve("searched", searched)
    steps = np.diff(rows, prepend=0).astype(np.int32)
    return {"searched_steps": steps} | _pack_curve("searched", searched, cleaning.source, rows)


def _unpack_vetting(stored: dict[str, Any]) -> Vetting:
    # A test that the folder's version did not have is NaN, like any that the data cannot give.
    values = _with_nan(
        {field.name: stored.get(field.name) for field in dataclasses.fields(Vetting)}
    )
    values["flags"] = tuple(stored["flags"])
    return Vetting(**values)


def _with_nan(values: dict[str, Any]) -> dict[str, Any]:
    return {name: np.nan if value is None else value for name, value in values.items()}
