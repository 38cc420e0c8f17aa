"""The columns of a file that tell the conditions of each exposure, and so may predict its flux."""

import re

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.errors import SettingError
from tsardi.core.lightcurve import LightCurve
from tsardi.io.cells import to_floats
from tsardi.io.names import column_key, listing
from tsardi.io.traits import finite, is_constant

# Only conditions that the star's own brightness cannot change, or a fit would take its transits.
# That rules out peak counts, errors and centroids.
_CONDITIONS = re.compile(
    r"airmass|am|secz|izd|zenithdist(ance)?|iha|hourangle"
    r"|(mean)?fwhm(mean|x|y)?|seeing|f[sdk]v"
    r"|sky(pixel|level|bkg|background)?(t1)?|(sap)?bkg|background|bgv"
    r"|(ccd|d)?[xy](cc|pix|pos|shift)?|poscorr[12]|detrend\d"
)
# An AAVSO report may list, beside the conditions, the trend that its software fitted to the flux.
_FIT = re.compile("correction|function|model", re.IGNORECASE)


def regressor_columns(curve: LightCurve, names: tuple[str, ...] | None) -> dict[str, Floats]:
    """The named columns, or for None those that are known to hold conditions."""
    if names is None:
        known = [name for name in curve.columns if _CONDITIONS.fullmatch(column_key(name))]
        said = curve.meta.get("detrend", {})
        found = {n: to_floats(curve.columns[n]) for n in known if not _FIT.search(said.get(n, ""))}
        return {name: cells for name, cells in found.items() if not is_constant(finite(cells))}
    by_key = {column_key(name): name for name in curve.columns}
    chosen = {}
    for name in names:
        own = name if name in curve.columns else by_key.get(column_key(name))
        if own is None:
            others = f"it has {listing(list(curve.columns))}" if curve.columns else "it has no more"
            raise SettingError(
                f"`regressors` names {name!r}, which is not among the extra columns; {others}"
            )
        chosen[own] = to_floats(curve.columns[own])
        if len(curve) and not np.isfinite(chosen[own]).any():
            raise SettingError(f"`regressors` names {name!r}, which holds no numbers")
    return chosen
