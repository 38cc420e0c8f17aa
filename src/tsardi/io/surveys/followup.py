"""The tables of follow-up observers: AstroImageJ's, Munipack's and the AAVSO's."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from tsardi.io.cells import to_labels
from tsardi.io.layout import Layout
from tsardi.io.names import column_key
from tsardi.io.options import ReadOptions
from tsardi.io.table import SourceTable

# An aperture's flux, then AstroImageJ's endings: d detrended, f by the fit, n normalised.
_APERTURE_FLUX = re.compile(r"relflux([tc]\d+)(d?f?n?)")
_MEASUREMENTS = {"rflux": "flux", "rnflux": "flux", "dmag": "mag"}
_NUMBER = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_REPORTED_FIGURE = re.compile(rf"([\w/*]+) *= *({_NUMBER})(?: *(?:\+/?-|±) *({_NUMBER}))?")
_REPORTED_DURATION = re.compile(rf'"Duration": {{"value": "({_NUMBER})"[^}}]*"days"')
_REPORTED = {"period": "period", "tc": "epoch", "rp/r*": "radius_ratio"}
_DISCREPANT = ("T", "D")


def apertures(table: SourceTable) -> list[str]:
    """The stars of an AstroImageJ table: its targets (T1...), then the comparisons (C2...)."""
    found = {match[1].upper() for key in table.keys if (match := _APERTURE_FLUX.fullmatch(key))}
    return sorted(found, key=lambda star: (star[0] != "T", int(star[1:])))


def astroimagej(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """A measurement table, with a set of columns for each aperture."""
    if not (stars := apertures(table)):
        return None
    star = options.star or stars[0]
    endings = (
        ("", "n", "fn", "dn", "dfn") if options.raw else ("dfn", "dn", "df", "d", "", "n", "fn")
    )
    flux = table.find(*(f"rel_flux_{star}_{ending}" for ending in endings))
    layout.choose_flux(flux, "flux", f"aperture {star} against its comparison stars")
    key = column_key(layout.flux or "")
    if chosen := re.fullmatch(r"(relflux|sourcesky|sourceamag)([tc]\d+)(.*)", key):
        star = chosen[2]
        error = {"relflux": "relfluxerr", "sourcesky": "sourceerror"}.get(
            chosen[1], "sourceamagerr"
        )
        layout.kind = layout.kind or ("mag" if chosen[1] == "sourceamag" else "flux")
        layout.error = layout.error or table.find(f"{error}{star}{chosen[3]}")
    layout.frames = to_labels(table["Label"]) if table.has("Label") else None
    hours, dec = table.median(f"RA_{star}"), table.median(f"DEC_{star}")
    if hours is not None and dec is not None:
        layout.meta |= {"ra": 15 * hours, "dec": dec}
    if table.has("Saturated") and (count := np.sum(table.floats("Saturated") > 0)):
        layout.cautions.append(f"the target or a comparison star is saturated in {count} rows")
    return "AstroImageJ"


def aavso_download(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """The International Database. A magnitude written ``<14.2`` is a limit, so no number.

    The newer export marks limits in ``fainterthan``, which is honoured in any table.
    """
    is_newer = table.has("jd", "mag", "band", "fainterthan")
    if not (is_newer or table.has("JD", "Magnitude", "Band", "Observer Code")):
        return None
    layout.choose_time(table.find("JD"), "which every row has")
    layout.choose_flux(table.find("Magnitude", "mag"), "mag", "without the fainter-than limits")
    labels = {"band": table.find("Band"), "observer": table.find("Observer Code", "observer")}
    layout.choose_groups({word: table[name] for word, name in labels.items() if name})
    if table.has("Validation Flag"):
        flags = to_labels(table["Validation Flag"]).astype(str)
        layout.flag(np.isin(flags, _DISCREPANT), "been marked as discrepant")
    return "AAVSO download"


def aavso_report(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """The exoplanet and the extended report, whose columns come in a fixed order."""
    kind = str(table.header.get("type")).lower()
    names = list(table.columns)
    if kind == "exoplanet" and len(names) >= 2:
        measurement = str(table.header.get("measurement_type", "")).lower()
        flux_kind, (time, flux, error) = _MEASUREMENTS.get(measurement), [*names, None][:3]
    elif kind == "extended" and len(names) >= 5:
        flux_kind, (time, flux, error) = "mag", names[1:4]
    else:
        return None
    if layout.choose_time(time, "by the report's format") and kind == "extended":
        _report_dates(table, layout)
    layout.choose_flux(flux, flux_kind, "by the report's format")
    if layout.flux == flux:
        layout.error, layout.kind = layout.error or error, layout.kind or flux_kind
    # Differential and standard magnitudes have different zeros.
    labels = dict(zip(("filter", "type"), names[4:7:2], strict=False)) if kind == "extended" else {}
    layout.choose_groups({word: table[name] for word, name in labels.items()})
    if kind == "exoplanet":
        layout.meta |= _exoplanet_header(table)
    return f"AAVSO {kind} report"


def _exoplanet_header(table: SourceTable) -> dict[str, Any]:
    """The planet, the observer's figures for it, and what each ``DETREND_n`` column holds."""
    header = {key: str(value) for key, value in table.header.items()}
    said = [part.strip() for part in header.get("detrend_parameters", "").split(",")]
    detrend = dict(zip(list(table.columns)[3:], said, strict=False)) if any(said) else None
    found: dict[str, Any] = {"planet": header.get("exoplanet_name") or None, "detrend": detrend}
    # A figure of this night's fit comes before the one that was assumed.
    figures = f"{header.get('results', '')},{header.get('priors', '')}"
    for name, value, error in _REPORTED_FIGURE.findall(figures):
        if (key := _REPORTED.get(name.lower())) and key not in found and float(value) > 0:
            found |= {key: float(value), f"{key}_err": float(error or 0) or None}
    if duration := _REPORTED_DURATION.search(header.get("results-xc", "")):
        found.setdefault("duration", float(duration[1]))
    return found


def _report_dates(table: SourceTable, layout: Layout) -> None:
    system = str(table.header.get("date")).upper()
    layout.time_system = system if system in ("JD", "HJD") else None


def munipack(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """C-Munipack, in which ``s1``, ``s2``... is the error of the column before it."""
    names = list(table.columns)
    errors = {name: after for name, after in pairwise(names) if re.fullmatch(r"s\d+", after)}
    if not (table.find("JD", "JDHEL", "HJD") and errors and next(iter(errors)).startswith("V")):
        return None
    layout.choose_flux(next(iter(errors)), "mag", "the variable, or its difference")
    if layout.flux in errors:
        layout.kind, layout.error = layout.kind or "mag", layout.error or errors[layout.flux]
    layout.choose_time(table.find("JD", "JDHEL", "HJD"), "by its name")
    if "jd: heliocentric" in str(table.header.get("aperture")).lower() and layout.time == names[0]:
        layout.time_system = "HJD"
    return "Munipack"
