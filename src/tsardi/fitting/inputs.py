"""From a user's files and settings to what is fitted: parts on one clock, an ephemeris, a star."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.errors import SettingError, TooFewPointsError
from tsardi.core.lightcurve import LightCurve, valid_points
from tsardi.core.nights import NightRule
from tsardi.fitting.candidate import Candidate, load_candidate
from tsardi.fitting.dates import common_dates, full_epoch
from tsardi.fitting.joint import Prediction
from tsardi.fitting.model import ShapePrior
from tsardi.fitting.parts import AIRMASS, Part, make_part
from tsardi.fitting.settings import EVERY, FitSettings
from tsardi.io.catalogue import Catalogue
from tsardi.io.cells import to_floats
from tsardi.io.columns.regressors import regressor_columns
from tsardi.io.files import find_files, star_name
from tsardi.io.joining import join_curves
from tsardi.io.names import column_key, listing
from tsardi.io.objects import as_light_curve
from tsardi.io.options import ReadOptions
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host, number

_AIRMASS_KEYS = ("airmass", "am", "secz")
# AstroImageJ's columns for the target's place on the detector, and for a flip of the mount.
_PLACE_KEYS = ("xijt1", "yijt1", "meridianflip")
# A run's errors come from the data that are fitted again. Widened this much, they only say where
# to look, and count those data a second time by no more than 4 %.
_RUN_ERRORS_WIDENED = 5.0
_LEAST_POINTS = 3
_MOST_UNNAMED = 12  # files that get a limb darkening each; more of them share one


@dataclass(frozen=True, kw_only=True)
class Problem:
    """All that a fit starts from. `cautions` are assumptions that the user should check."""

    name: str
    position: tuple[float, float]
    time_system: str
    parts: list[Part]
    given: Prediction
    shape: ShapePrior
    cautions: list[str]


def list_sources(data: Any, catalogue: str | None) -> list[Any]:
    """Files, those in folders, and objects, in an order that the shell's does not change."""
    given = [] if data is None else list(data) if isinstance(data, list | tuple) else [data]
    paths = [each for each in given if isinstance(each, str | os.PathLike)]
    skipped = None if catalogue is None else Path(catalogue).resolve()
    files = sorted(file for file in find_files(paths) if file.resolve() != skipped)
    if paths and not files:
        raise SettingError(f"no light curves in {', '.join(map(str, paths))}")
    for file in files:
        if not file.exists():
            raise SettingError(f"{file}: there is no such file or folder")
    return [*files, *(each for each in given if not isinstance(each, str | os.PathLike))]


def read_problem(sources: Sequence[Any], settings: FitSettings) -> Problem:
    """A star that no file names is named after its file, or the folder of its files."""
    folders = {source.resolve().parent.name for source in sources if isinstance(source, Path)}
    folder_name = folders.pop() if len(folders) == 1 and len(sources) > 1 else None
    if not sources and settings.candidate is None:
        raise SettingError("there is nothing to fit: name light curves, or a run's `candidate`")
    candidate = load_candidate(settings.candidate, settings.period) if settings.candidate else None
    curves = [as_light_curve(source, **settings.reading) for source in sources]
    curves = _named_apart([candidate.curve, *curves] if candidate else curves)
    for curve in curves:
        if (count := int(curve.valid.sum())) < _LEAST_POINTS:
            raise TooFewPointsError(f"{curve.name} has {count} usable points, too few to fit")
    header = {key: v for c in reversed(curves) for key, v in c.meta.items() if v is not None}
    known = [header.get("object"), header.get("star_id"), folder_name, *(c.name for c in curves)]
    names = [str(name) for name in ([curves[0].name] if candidate else []) + known if name]
    listed = _listed(settings.catalogue, names, header)
    place = ReadOptions.from_keywords(settings.reading).position
    star = listed | dict(zip(("ra", "dec"), place or (), strict=False)) | header

    given, source = _prediction(settings, candidate, curves)
    dates = common_dates(curves, star, given.period, given.epoch if source is None else None)
    if source is None:
        epoch, about_epoch = full_epoch(given.epoch, curves, dates)
    else:
        epoch, about_epoch = float(dates.converters[source](given.epoch)), []
    dated = [replace(c, time=to(c.time)) for c, to in zip(curves, dates.converters, strict=True)]
    dated, repeats = _without_repeats(dated)
    hint = candidate.fit.total_duration if candidate and candidate.fit else None
    return Problem(
        name=names[0],
        position=(number(star, "ra"), number(star, "dec")),
        time_system=dates.system,
        parts=_parts(dated, settings),
        given=given._replace(epoch=epoch),
        shape=ShapePrior(_host(settings, listed, header, candidate), settings.duration, hint),
        cautions=[*about_epoch, *dates.cautions, *repeats, *(candidate.notes if candidate else ())],
    )


def _named_apart(curves: list[LightCurve]) -> list[LightCurve]:
    names = [curve.name or "curve" for curve in curves]
    return [
        replace(curve, name=name if names.count(name) == 1 else f"{name} ({place})")
        for place, (curve, name) in enumerate(zip(curves, names, strict=True), start=1)
    ]


def _listed(catalogue: str | None, names: list[str], header: dict[str, Any]) -> dict[str, float]:
    if catalogue is None:
        return {}
    table = Catalogue.read(Path(catalogue))
    for name in names:
        if (facts := table.facts(name, header)) is not None:
            return facts
    raise SettingError(
        f"the catalogue {catalogue} has no row for {listing(names, 3)}: add one under that name, "
        "or give `star_radius` and `star_density` instead"
    )


def _prediction(
    settings: FitSettings, candidate: Candidate | None, curves: list[LightCurve]
) -> tuple[Prediction, int | None]:
    """The ephemeris, and the curve in whose own count its epoch is; None for the user's."""
    known: dict[str, float] = {}
    source = None
    if candidate and (fit := candidate.fit):
        source = 0
        known = {
            "period": fit.period,
            "period_err": _RUN_ERRORS_WIDENED * fit.period_err,
            "epoch": fit.transit_time,
            "epoch_err": _RUN_ERRORS_WIDENED * fit.transit_time_err,
        }
    else:
        for place, curve in reversed(list(enumerate(curves))):
            # A report's own mid-time was fitted to these points, so its error is no prior.
            known |= {k: curve.meta[k] for k in ("period", "period_err") if curve.meta.get(k)}
            if epoch := curve.meta.get("epoch"):
                source, known["epoch"] = place, epoch - (curve.meta.get("time_offset") or 0)
    chosen: dict[str, Any] = {}
    for name in ("period", "epoch"):
        value, error = getattr(settings, name), getattr(settings, f"{name}_err")
        if value is None:
            value, error = known.get(name), error or known.get(f"{name}_err")
        if value is None:
            raise SettingError(
                f"the fit needs the `{name}`: give `period` and `epoch`, or a run's `candidate`"
            )
        chosen |= {name: value, f"{name}_err": error if error and math.isfinite(error) else None}
    return Prediction(**chosen), source if settings.epoch is None else None


def _without_repeats(curves: list[LightCurve]) -> tuple[list[LightCurve], list[str]]:
    """Light that two files hold counts once. Joining finds it, and files of different stars."""
    if len(curves) == 1:
        return curves, []
    clock = {"time_system": "BJD_TDB", "time_offset": 0.0, "notes": [], "cautions": []}
    plain = [replace(curve, columns={}, meta=curve.meta | clock) for curve in curves]
    joined = join_curves(plain)
    fluxes = np.split(joined.flux, np.cumsum([len(curve) for curve in curves])[:-1])
    cautions = [f"{text[0].upper()}{text[1:]}." for text in joined.meta["cautions"]]
    return [replace(c, flux=flux) for c, flux in zip(curves, fluxes, strict=True)], cautions


def _host(
    settings: FitSettings,
    listed: Mapping[str, float],
    header: Mapping[str, Any],
    candidate: Candidate | None,
) -> Host | None:
    given: dict[str, float] = {}
    for name, pair in (("radius", settings.star_radius), ("density", settings.star_density)):
        given |= dict(zip((name, f"{name}_err"), pair or (), strict=False))
    from_run = candidate.star if candidate else {}
    facts = {**header, **listed}
    sources = {"catalogue": listed, "header": header, "run": {**facts, **from_run}}
    host = known_host({"given": {"teff": facts.get("teff"), **given}, **sources})
    if host is None or settings.star_density is None:
        return host
    density, error = settings.star_density
    width = error / density if math.isfinite(error) else host.density_width
    return replace(host, measured_density=density, density_width=width, populations=())


def _parts(curves: list[LightCurve], settings: FitSettings) -> list[Part]:
    by_file = {curve.name: list(_split(curve, settings)) for curve in curves}
    parts = [part for its in by_file.values() for part in its]
    # Files that name no filter may differ in it; wrong limb darkening shifts a partial transit.
    if 1 < sum(any(not part.filter for part in its) for its in by_file.values()) <= _MOST_UNNAMED:
        parts = [replace(part, stand_in=name) for name, its in by_file.items() for part in its]
    if not parts:
        raise TooFewPointsError(f"no file or filter has {_LEAST_POINTS} usable points")
    files = [curve.name for curve in curves]
    filters = list(dict.fromkeys(part.filter for part in parts if part.filter))
    for name, choices in (("filters", files), ("dilution", files + filters)):
        for key in getattr(settings, name):
            if key != EVERY and star_name(key) not in choices:
                raise SettingError(f"`{name}` names {key!r}, which is none of {listing(choices)}")
    found = {column_key(name) for curve in curves for name in curve.columns}
    for name in settings.regressors or ():
        if column_key(name) not in found:
            raise SettingError(f"`regressors` names {name!r}, but no file has such a column")
    return parts


def _split(curve: LightCurve, settings: FitSettings) -> Iterator[Part]:
    """A part for each of a curve's filters and cameras."""
    if curve.valid.sum() < _LEAST_POINTS:
        return
    points, columns = valid_points(curve, NightRule()), _regressors(curve, settings.regressors)
    filters = {key and star_name(key): name for key, name in settings.filters.items()}
    dilution = {key and star_name(key): share for key, share in settings.dilution.items()}
    groups = np.unique(points.group)
    for group in groups:
        some = points.take(points.group == group)
        if len(some.time) < _LEAST_POINTS:
            continue
        own = "" if some.filter is None else str(some.filter[0])
        band = filters.get(curve.name) or own or filters.get(EVERY, "")
        share = next((dilution[key] for key in (curve.name, band, EVERY) if key in dilution), 0.0)
        name = curve.name
        if curve.groups is not None and len(groups) > 1:
            name = f"{name} {curve.groups[some.rows[0]]}"
        yield make_part(name, band, share, some, {k: v[some.rows] for k, v in columns.items()})


def _regressors(curve: LightCurve, names: tuple[str, ...] | None) -> dict[str, Floats]:
    """The conditions that this curve has, with its airmass under the name `AIRMASS`."""
    keys = {column_key(name): name for name in curve.columns}
    if names is None:
        found = regressor_columns(curve, None)
        found |= {
            keys[key]: to_floats(curve.columns[keys[key]]) for key in _PLACE_KEYS if key in keys
        }
    else:
        found = regressor_columns(curve, tuple(n for n in names if column_key(n) in keys))
    said = curve.meta.get("detrend") or {}
    return {
        AIRMASS if column_key(said.get(name, name)) in _AIRMASS_KEYS else name: values
        for name, values in found.items()
    }
