"""Correct one star with its field, by the method asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, median, robust_scatter, run_starts
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.errors import SettingError
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.ensemble import Ensemble
from tsardi.cotrending.field import Field
from tsardi.cotrending.fields import MIN_POINTS, MIN_TEMPLATES
from tsardi.cotrending.frames import UNMATCHED, Frames, match_frames
from tsardi.cotrending.methods.doha import doha_trend
from tsardi.cotrending.methods.ridge import ridge_trend
from tsardi.cotrending.methods.sysrem import sysrem_trend
from tsardi.cotrending.methods.tfa import tfa_trend
from tsardi.cotrending.parts import AnyField, JoinedFields
from tsardi.cotrending.robust import WILDEST_FLUX, trend_factor
from tsardi.cotrending.shared import SHARED_PATTERNS, shared_patterns
from tsardi.cotrending.target import Target

_TRENDS: dict[str, Callable[[Target], Floats]] = {
    "ridge": ridge_trend,
    "doha": doha_trend,
    "sysrem": sysrem_trend,
    "tfa": tfa_trend,
}
METHODS = ("auto", *_TRENDS, "none")


@dataclass(frozen=True, eq=False)
class Cotrended:
    """A corrected star.

    Attributes
    ----------
    light_curve
        The same rows, with flux and errors divided by the trend, and with `frame_weights`.
    method
        The method that was really used; "none" if the flux is as it was.
    note
        Why, in one line. The curve carries it too, as ``meta["cotrend_note"]``.
    shared
        For the default method, rows by the patterns that the field shares within its nights.
    """

    light_curve: LightCurve
    method: str
    note: str
    shared: Floats | None = None

    def __post_init__(self) -> None:
        meta = self.light_curve.meta | {"cotrend_note": self.note}
        object.__setattr__(self, "light_curve", replace(self.light_curve, meta=meta))


@dataclass(frozen=True, eq=False)
class _Overlap:
    """The rows of a star that one group's templates cover, and their frames, in time order."""

    ensemble: Ensemble
    rows: Ints
    columns: Ints

    @cached_property
    def weight(self) -> Floats:
        return self.ensemble.weight[self.columns]

    def target(self, flux: Floats, error: Floats, fit: Bools) -> Target | None:
        """These rows as the methods take them, unless too few can be fitted."""
        if fit.sum() < MIN_POINTS or not (level := median(flux[fit])) > 0:
            return None
        flux = np.clip(flux / level - 1, -WILDEST_FLUX, WILDEST_FLUX)
        night = np.cumsum(run_starts(self.ensemble.night[self.columns])) - 1
        return Target(self.ensemble, self.columns, flux, error, self.weight * fit, night)


def cotrend_star(
    curve: LightCurve, field: AnyField | None, method: str = "auto", *, fit: Bools | None = None
) -> Cotrended:
    """Remove from a star the trends that it shares with its field.

    Parameters
    ----------
    curve
        The star. It may be one of the field's templates: it is never corrected with itself.
    field
        From `build_field`, or None for a star that is alone. A joined star has one for each part.
    method
        One of `METHODS`.
    fit
        True for the rows that the fit may use; by default all. The others are corrected too.

    Examples
    --------
    >>> from tsardi.cotrending.field import build_field
    >>> time = np.arange(0, 10, 0.01)
    >>> fluxes = np.random.default_rng(0).normal(1, 0.002, (20, 1000)) + 0.02 * np.sin(5 * time)
    >>> stars = [LightCurve(time, flux) for flux in fluxes]
    >>> result = cotrend_star(stars[0], build_field(stars))
    >>> print(result.method, f"{result.light_curve.flux.std():.3f}")
    ridge 0.002
    """
    overlaps = _overlaps(curve, field, method)
    done = _correct(curve, overlaps, method, curve.flux, fit)
    if method != "auto" or isinstance(overlaps, str):
        return done
    shared = np.zeros((len(curve), SHARED_PATTERNS))
    for overlap in overlaps:
        shared[overlap.rows] = overlap.ensemble.derive(shared_patterns).take(overlap.columns, 0)
    return replace(done, shared=shared)


def refit_with_transit(
    curve: LightCurve,
    field: AnyField | None,
    method: str,
    ephemeris: Ephemeris,
    keep: Bools | None = None,
) -> tuple[Cotrended, float]:
    """Cotrend again with a box-shaped transit in the model, so that the fit takes none of it.

    Parameters
    ----------
    curve, field, method
        As for `cotrend_star`: the curve as it was read, not the corrected one.
    ephemeris
        When the transits happen.
    keep
        True for the rows that cleaning kept; by default all.

    Returns
    -------
    cotrended, depth
        The corrected star, transit included, and the depth as a fraction of the flux. The depth is
        NaN if no kept point lies in transit, or none outside.
    """
    overlaps = _overlaps(curve, field, method)
    keep = curve.valid if keep is None else keep & curve.valid
    inside = ephemeris.in_transit(curve.time)
    result = _correct(curve, overlaps, method, curve.flux, keep & ~inside)
    depth = box_depth(result.light_curve, inside, keep)
    if result.method != "none" and depth < 1:
        result = _correct(curve, overlaps, method, curve.flux / (1 - depth * inside), keep)
        depth = box_depth(result.light_curve, inside, keep)
    return result, depth


def _overlaps(curve: LightCurve, field: AnyField | None, method: str) -> list[_Overlap] | str:
    """What the field offers this star, or the reason why it offers nothing."""
    if method not in METHODS:
        raise SettingError(f"`cotrend` must be one of {', '.join(METHODS)}, not {method!r}")
    if method == "none":
        return "cotrending is off"
    if not isinstance(field, JoinedFields):
        return _overlaps_with(curve, field)
    overlaps, reason = [], ""
    for part in field.parts(curve):
        if isinstance(found := _overlaps_with(part.curve, part.field), str):
            reason = reason or found
        else:
            overlaps += [replace(one, rows=one.rows + part.first_row) for one in found]
    return overlaps or reason


def _overlaps_with(curve: LightCurve, field: Field | None) -> list[_Overlap] | str:
    valid = curve.valid
    if valid.sum() < MIN_POINTS:
        return f"it has fewer than {MIN_POINTS} usable points"
    if field is None:
        return f"fewer than {MIN_TEMPLATES} well-observed stars share its frames"
    place = match_frames(Frames.of(curve)[valid], field.frames)
    matched = place != UNMATCHED
    if np.count_nonzero(matched) < MIN_POINTS:
        return f"it shares fewer than {MIN_POINTS} frames with the field"
    row_of_frame = np.full(len(field.frames), UNMATCHED)
    row_of_frame[place[matched]] = np.flatnonzero(valid)[matched]
    relatives = field.relatives(curve, row_of_frame)
    overlaps = []
    for group, frames in enumerate(field.groups):
        if np.count_nonzero(row_of_frame[frames] != UNMATCHED) < MIN_POINTS:
            continue
        ensemble = field.ensemble(group, without=relatives)
        if ensemble is not None:
            rows = row_of_frame[frames[ensemble.frames]]
            columns = np.flatnonzero(rows != UNMATCHED)
            overlaps.append(_Overlap(ensemble, rows[columns], columns))
    return overlaps or (
        f"fewer than {MIN_TEMPLATES} steady stars share {MIN_POINTS} of its frames in one camera "
        "or filter, not counting its duplicates and blends"
    )


def _correct(
    curve: LightCurve, overlaps: list[_Overlap] | str, method: str, flux: Floats, fit: Bools | None
) -> Cotrended:
    """Divide the curve by the trend that is fitted to `flux`."""
    if isinstance(overlaps, str):
        return Cotrended(curve, "none", overlaps)
    method = "ridge" if method == "auto" else method
    fit = curve.valid if fit is None else fit
    factor, frame_weights = np.ones((2, len(curve)))
    error = np.ones(len(curve)) if curve.flux_err is None else curve.flux_err
    matched = np.zeros(len(curve), dtype=bool)
    templates = corrected = 0
    for overlap in overlaps:
        rows = overlap.rows
        frame_weights[rows], matched[rows] = np.minimum(overlap.weight, 1), True
        templates = max(templates, len(overlap.ensemble.flux))
        target = overlap.target(flux[rows], error[rows], fit[rows])
        if target is None or not (trend := _TRENDS[method](target)).any():
            continue
        # Keep the group's median, so that the groups still agree with each other.
        factor[rows] = trend_factor(trend) * (1 + median(target.without(trend)[target.fitted]))
        corrected += len(rows)
    if (unmatched := curve.valid & ~matched).any():
        share = _variance_ratio(curve.flux, factor, matched, unmatched)
        frame_weights[unmatched] = share * frame_weights[matched].mean()
    if not corrected:
        note = f"its {templates} template stars do not predict its flux, and only weight its frames"
        return Cotrended(replace(curve, frame_weights=frame_weights), "none", note)
    bars = None if curve.flux_err is None else curve.flux_err / factor
    result = replace(curve, flux=curve.flux / factor, flux_err=bars, frame_weights=frame_weights)
    note = f"{templates} template stars correct {corrected} of its {curve.valid.sum()} points"
    return Cotrended(result, method, note)


def _variance_ratio(flux: Floats, factor: Floats, matched: Bools, unmatched: Bools) -> float:
    """The variance of the corrected rows over that of the rows that keep their trend, up to 1."""
    # A handful of rows shows no scatter of its own, but the others had the same before.
    before = robust_scatter(flux[unmatched if unmatched.sum() >= MIN_POINTS else matched])
    after = robust_scatter(flux[matched] / factor[matched])
    return (after / before) ** 2 if 0 < after < before else 1.0


def box_depth(curve: LightCurve, inside: Bools, keep: Bools) -> float:
    """The mean dimming of the kept rows inside the transit; NaN if either side has none."""
    weight = np.ones(len(curve)) if curve.frame_weights is None else curve.frame_weights
    if not (keep & inside).any() or not (keep & ~inside).any():
        return float("nan")
    low, high = (
        np.average(curve.flux[rows], weights=weight[rows])
        for rows in (keep & inside, keep & ~inside)
    )
    return float(1 - low / high)
