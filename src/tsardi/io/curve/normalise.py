"""Turn a column of fluxes or magnitudes into relative flux with usable errors."""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Labels, coarse_scatter, median, robust_scatter
from tsardi.core.errors import InputError
from tsardi.io import limits, names
from tsardi.io.curve import levels
from tsardi.io.layout import Brightness, Layout
from tsardi.io.names import column_key
from tsardi.io.options import ReadOptions
from tsardi.io.traits import is_zero_centred

_FLUX_PER_MAG = 0.4 * np.log(10)
_FAINTEST_MAG = 50


def relative_flux(
    time: Floats,
    brightness: Brightness,
    groups: Labels | None,
    layout: Layout,
    options: ReadOptions,
) -> tuple[Floats, Floats | None]:
    """Flux near 1, NaN wherever the brightness is; and its error, or None."""
    values, error, part = brightness
    if layout.levelled:
        return values, mend_errors(values, error, layout.notes)
    if layout.kind == "mag":
        flux, error = _from_magnitudes(
            values * part, None if error is None else error * part, layout
        )
    elif options.flux_offset is not None:
        flux = values + options.flux_offset
    elif layout.zero_point is None and _is_difference(values, groups):
        flux = _around_one(values * part, layout)
        error = None if error is None else error * part
    else:
        flux = values
    flux, error = _level(time, flux, error, groups, layout)
    return flux, mend_errors(flux, error, layout.notes, groups)


def mend_errors(
    flux: Floats, error: Floats | None, notes: list[str], groups: Labels | None = None
) -> Floats | None:
    """Give each row whose error is missing, zero or negative the median error of its group."""
    usable = np.isfinite(flux)
    if error is None:
        return None
    good = np.isfinite(error) & (error > 0)
    if not (good & usable).any():
        notes.append("error: no value is above zero, so the curve has no errors")
        return None
    bad = usable & ~good
    if not bad.any():
        return error
    typical = median(error[good & usable])
    error, unmeasured = np.where(bad, typical, error), np.zeros_like(bad)
    for label in () if groups is None else np.unique(groups[bad]):
        here = usable & (groups == label)
        if (here & good).any():
            error[here & bad] = median(error[here & good])
        else:
            unmeasured |= here
    if count := (bad & ~unmeasured).sum():
        notes.append(f"error: {count} missing, zero or negative values became the median error")
    if groups is not None and unmeasured.any():
        error[unmeasured] = np.maximum(_group_scatter(flux, groups, unmeasured), typical)
        notes.append(
            f"error: {unmeasured.sum()} rows are in groups with no errors, and take their scatter"
        )
    return error


def _group_scatter(flux: Floats, groups: Labels, rows: Bools) -> Floats:
    """For estimates by eye beside CCD rows, say. A small group takes the scatter of them all."""
    flux, groups = flux[rows], groups[rows]
    scatter = np.full(len(flux), coarse_scatter(flux))
    for label, size in zip(*np.unique(groups, return_counts=True), strict=True):
        if size >= levels.FEWEST_POINTS:
            scatter[groups == label] = coarse_scatter(flux[groups == label])
    return scatter


def _from_magnitudes(
    mag: Floats, error: Floats | None, layout: Layout
) -> tuple[Floats, Floats | None]:
    plausible = np.abs(mag) < _FAINTEST_MAG
    if not plausible.any():
        if np.isfinite(mag).any():
            raise InputError(
                f"{layout.flux} lies near {np.nanmedian(mag):.4g}, which is no magnitude; "
                "set `flux_kind` to flux, or name another `flux_column`"
            )
        return mag, error
    middle = median(mag[plausible])
    if middle > 4:
        layout.meta.setdefault("mag", middle)
        plausible &= (mag != 0) | (middle < 6)
    flux = 10 ** (-0.4 * (np.where(plausible, mag, np.nan) - middle))
    layout.notes.append(f"magnitudes (median {middle:z.3f}) were turned into relative flux")
    if error is None:
        return flux, None
    return flux, _FLUX_PER_MAG * flux * np.where(error < _FAINTEST_MAG, error, np.nan)


def _is_difference(flux: Floats, groups: Labels | None) -> bool:
    """One dead camera among sound ones does not make the whole curve a difference."""
    usable = np.isfinite(flux)
    if not is_zero_centred(flux[usable]):
        return False
    labels = () if groups is None else np.unique(groups)[: limits.MAX_GROUPS]
    parts = [flux[usable & (groups == label)] for label in labels]
    sound = sum(len(part) for part in parts if not is_zero_centred(part))
    return bool(2 * sound < usable.sum())


def _around_one(flux: Floats, layout: Layout) -> Floats:
    """Add 1 to what can only be ``flux - 1``; other difference fluxes need their reference."""
    known = flux[np.isfinite(flux)]
    level, scatter = median(known), robust_scatter(known)
    if abs(level) > 0.2 or scatter > 0.2 or 0 < scatter < 1e-8:
        raise InputError(
            f"{layout.flux} is negative or centred on zero (median {level:.3g}, scatter "
            f"{scatter:.3g}); give the star's reference flux as `flux_offset`, or set "
            "`flux_kind` to mag if these are magnitudes"
        )
    layout.cautions.append(
        f"{layout.flux} is centred on zero and was taken as relative flux minus 1; "
        "set `flux_kind` to mag if it holds differential magnitudes"
    )
    return flux + 1


def _level(
    time: Floats, flux: Floats, error: Floats | None, groups: Labels | None, layout: Layout
) -> tuple[Floats, Floats | None]:
    known = flux[np.isfinite(flux)]
    if len(known) == 0:
        return flux, error
    level: Floats | float = median(known)
    if layout.zero_point is not None and layout.kind == "flux" and level > 0:
        layout.meta["mag"] = float(layout.zero_point - 2.5 * np.log10(level))
    if groups is not None:
        parts = {column_key(name): part for name, part in (layout.group_labels or {}).items()}
        bands = parts.get(names.best_key(names.BAND, parts) or "")
        level = levels.group_levels(time, flux, groups, bands, layout.cautions)
    elif layout.zero_point is None and levels.is_relative(known):
        return flux, error
    elif level <= 0 or (len(known) > 20 and not levels.is_clear_of_zero(known)):
        raise InputError(
            f"{layout.flux} is consistent with zero (median {level:.3g}), so it has no relative "
            "flux; for difference fluxes give the star's reference flux as `flux_offset`"
        )
    else:
        layout.notes.append(f"flux divided by its median, {level:.6g}")
    flux = levels.divide(flux, level)
    return np.where(np.isfinite(flux), flux, np.nan), None if error is None else error / level
