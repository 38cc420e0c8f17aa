"""Clean one light curve with the chosen method."""

import warnings

import numpy as np

from tsardi.cleaning.adaptive import adaptive_reasons
from tsardi.cleaning.clips import iterated_clip_reasons, sigma_clip_reasons
from tsardi.cleaning.result import Cleaning, Reason, Status
from tsardi.cleaning.settings import CleanSettings
from tsardi.cleaning.shell import DepthFinder, Rejections, keep_all, least_to_keep, run_shell
from tsardi.core.arrays import Bools, number_labels
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.core.lightcurve import LightCurve, Points, valid_points
from tsardi.core.nights import too_sparse

MIN_POINTS = 3  # With two points, nothing says which is the outlier.
_NIGHTLY_METHODS = ("adaptive", "paper", "sigma-clip")


def clean_curve(
    curve: LightCurve,
    settings: CleanSettings,
    find_depth: DepthFinder,
    protect: Bools | None = None,
) -> Cleaning:
    """Give every row of a curve its reason.

    `find_depth` gives the paper's shell its tentative depth. Valid rows under the `protect` mask,
    or inside a transit of ``settings.protect``, are always kept.
    """
    points = valid_points(curve, settings.nights)
    protected = _protected_points(points, len(curve), settings, protect)
    if len(points.rows) < MIN_POINTS:
        rejections = Rejections(keep_all(points), Status.TOO_FEW_POINTS)
    else:
        if settings.method in _NIGHTLY_METHODS and too_sparse(points.night):
            warnings.warn(_sparse_message(curve, points), TsardiWarning, stacklevel=4)
        rejections = _judge(points, protected, settings, find_depth)

    reason = np.full(len(curve), Reason.INVALID, dtype=np.uint8)
    reason[points.rows] = rejections.reasons
    reason[points.rows[protected]] = Reason.KEPT
    night = np.full(len(curve), -1, dtype=np.int64)
    night[points.rows] = points.night
    mf_i, mf_n = rejections.factors or (None, None)
    return Cleaning(
        source=curve,
        reason=reason,
        night=night,
        method=settings.method,
        status=rejections.status,
        mf_i=mf_i,
        mf_n=mf_n,
        min_kept=rejections.min_kept,
        night_rule=settings.nights,
    )


def _judge(
    points: Points, protected: Bools, settings: CleanSettings, find_depth: DepthFinder
) -> Rejections:
    if settings.method == "adaptive":
        return Rejections(adaptive_reasons(points))
    if not protected.any():
        return _judge_unprotected(points, settings, find_depth)
    # Protected points are left out of the statistics. Otherwise a transit could still get the rest
    # of its night rejected.
    reasons = keep_all(points)
    if np.count_nonzero(~protected) < MIN_POINTS:
        return Rejections(reasons, Status.UNTOUCHED)
    rejections = _judge_unprotected(_select(points, ~protected), settings, find_depth)
    reasons[~protected] = rejections.reasons
    return rejections._replace(reasons=reasons)


def _judge_unprotected(
    points: Points, settings: CleanSettings, find_depth: DepthFinder
) -> Rejections:
    match settings.method:
        case "paper":
            min_kept = settings.min_kept
            if min_kept is None:
                min_kept = least_to_keep(points, settings.paper, find_depth)
            return run_shell(points, settings.paper, min_kept)
        case "sigma-clip":
            return Rejections(sigma_clip_reasons(points, settings.paper))
        case "iterated-clip":
            return Rejections(iterated_clip_reasons(points))
        case _:
            return Rejections(keep_all(points), Status.UNTOUCHED)


def _protected_points(
    points: Points, n_rows: int, settings: CleanSettings, mask: Bools | None
) -> Bools:
    if mask is None:
        protected = np.zeros(len(points.rows), dtype=np.bool_)
    elif mask.dtype == np.bool_ and mask.shape == (n_rows,):
        protected = mask[points.rows]
    else:
        raise SettingError(
            f"a `protect` mask needs True or False for each of the {n_rows} rows, "
            f"not {mask.size} values of type {mask.dtype}"
        )
    for ephemeris in settings.protect:
        protected |= ephemeris.in_transit(points.time)
    return protected


def _select(points: Points, chosen: Bools) -> Points:
    subset = points.take(chosen)
    return subset._replace(night=number_labels(subset.night), group=number_labels(subset.group))


def _sparse_message(curve: LightCurve, points: Points) -> str:
    return (
        f"{curve.name or 'the light curve'} has {len(points.rows)} points on "
        f"{points.night.max() + 1} nights, which is too sparse to judge whole nights. "
        "Single points are still judged. To merge nights, set a longer night gap"
    )
