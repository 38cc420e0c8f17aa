"""Kepler, K2, TESS and Gaia, from their archives or through lightkurve."""

import numpy as np

from tsardi.core.arrays import Ints
from tsardi.io.cells import to_truths
from tsardi.io.columns.times import BKJD_ZERO, BTJD_ZERO
from tsardi.io.layout import Layout
from tsardi.io.options import ReadOptions
from tsardi.io.table import SourceTable, header_number

# The quality bits that lightkurve rejects by default; the last are those that the missions share.
_BAD_BITS = {"Kepler": 1130799, "K2": 1130799, "TESS": 17087, None: 47}
_TIME_ZEROS = {"Kepler": BKJD_ZERO, "K2": BKJD_ZERO, "TESS": BTJD_ZERO}
# Gaia made the Kepler stars' radii 4 to 5 times better, to 8 % (Berger et al. 2018).
_PRE_GAIA_RADIUS_ERROR = 0.35
_GAIA_ZERO = 2455197.5
_GAIA_REJECTIONS = (
    "rejected_by_photometry",
    "rejected_by_variability",
    "variability_flag_g_reject",
)


def gaia(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """Epoch photometry, with a row for each band or, of which G is read, for each transit."""
    flags = [name for name in _GAIA_REJECTIONS if table.has(name)]
    if not flags:
        return None
    layout.state_times(table.find("time", "g_transit_time"), "BJD_TCB", _GAIA_ZERO)
    layout.choose_flux(table.find("flux", "g_transit_flux"), "flux", "which has an error")
    if table.has("g_transit_flux") and layout.flux == table.find("g_transit_flux"):
        layout.meta["filter"] = "G"
    for name in flags:
        if (rejected := to_truths(table[name])) is not None:
            layout.flag(rejected, f"{name} set")
    return "Gaia"


def tglc(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """The TESS-Gaia light curves, whose authors keep the rows that have neither flag."""
    if not table.has("time", "TGLC_flags"):
        return None
    if (table.median("time") or 0) < 1e4:
        layout.state_times(table.find("time"), "BJD_TDB", BTJD_ZERO)
    if options.raw:
        layout.choose_flux(table.find("aperture_flux"), "flux", "not detrended")
    layout.choose_flux(table.find("flux"), None, "as lightkurve left it")
    layout.choose_flux(
        table.find("cal_aper_flux"), "flux", "which its authors advise to start with"
    )
    for name in filter(None, map(table.find, ("TESS_flags", "TGLC_flags"))):
        layout.flag(table.floats(name) != 0, f"{name} other than 0")
    layout.meta["filter"] = "TESS"
    return "TGLC"


def eleanor(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """eleanor's curves from TESS's full frames, whose ``FLUX_ERR`` is that of ``RAW_FLUX``."""
    if not table.has("TIME", "RAW_FLUX", "CORR_FLUX", "FLUX_ERR") or table.has("flux"):
        return None
    if table.find("FFIINDEX", "BARYCORR") and (table.median("TIME") or 0) < 1e4:
        layout.state_times(table.find("TIME"), "BJD_TDB", BTJD_ZERO)
    if options.raw:
        layout.choose_flux(table.find("RAW_FLUX"), "flux", "not detrended")
    layout.choose_flux(table.find("CORR_FLUX"), "flux", "corrected by eleanor")
    if layout.error is None:
        layout.error, layout.error_of = table.find("FLUX_ERR"), table.find("RAW_FLUX")
    if table.has("QUALITY"):
        bits = _BAD_BITS["TESS"]
        layout.flag(_quality_bits(table, "QUALITY") & bits != 0, f"QUALITY bits {bits}")
    layout.meta["filter"] = "TESS"
    return "eleanor"


def k2sff(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """K2's self-flat-fielded curves, in FITS or text."""
    time = table.find("T") if table.has("FRAW", "FCOR") else table.find("BJD - 2454833")
    if time is None or not table.find("FCOR", "Corrected Flux"):
        return None
    layout.state_times(time, "BJD_TDB", BKJD_ZERO)
    layout.meta["filter"] = "Kepler"
    return "K2SFF"


def kepler_or_tess(table: SourceTable, layout: Layout, options: ReadOptions) -> str | None:
    """Known by the header's mission or, where that is lost, by the pipeline's columns."""
    said = [str(table.header.get(key, "")).strip().lower() for key in ("mission", "telescop")]
    mission = next((name for word in said for name in _TIME_ZEROS if name.lower() == word), None)
    from_pipeline = table.has("cadenceno") and table.find("sap_flux", "quality") is not None
    if mission is None and not from_pipeline:
        return None
    if mission is None and table.has("sap_quality"):
        mission, layout.time_system, layout.time_offset = "Kepler", "BJD_TDB", None
    from_lightkurve = table.has("time", "flux", "flux_err") and table.format != "FITS table"
    if table.has("flux", "flux_err") and (from_lightkurve or from_pipeline) and not options.raw:
        # The user may have worked on this column; the pipeline's beside it know nothing of that.
        layout.choose_flux(table.find("flux"), None, "as lightkurve left it")
    if options.raw:
        layout.choose_flux(table.find("sap_flux"), "flux", "not detrended")
    _describe_star(table, layout, mission)
    if quality := table.find("quality", "sap_quality"):
        bits = _BAD_BITS[mission]
        layout.flag(_quality_bits(table, quality) & bits != 0, f"{quality} bits {bits}")
    if from_lightkurve and table.format.endswith("text"):
        if mission is not None and (table.median("time") or 0) < 1e4:
            layout.time_system, layout.time_offset = "BJD_TDB", _TIME_ZEROS[mission]
        return "lightkurve"
    return mission or "Kepler or TESS"


def _describe_star(table: SourceTable, layout: Layout, mission: str | None) -> None:
    if mission is not None:
        layout.meta["filter"] = "TESS" if mission == "TESS" else "Kepler"
    if mission in ("Kepler", "K2") and (radius := header_number(table.header, "radius")):
        layout.meta["radius_err"] = _PRE_GAIA_RADIUS_ERROR * radius
    # The pipeline takes the neighbours' light out of PDCSAP_FLUX, but not out of SAP_FLUX.
    own_share = header_number(table.header, "crowdsap")
    if own_share and 0 < own_share < 1 and layout.flux and layout.flux == table.find("sap_flux"):
        layout.meta["crowding"] = own_share
        layout.notes.append(f"crowding: {1 - own_share:.1%} of the flux removed, by CROWDSAP")


def _quality_bits(table: SourceTable, name: str) -> Ints:
    """lightkurve writes Kepler's flags to text in base two: 10000000 stands for 128."""
    values = np.nan_to_num(table.floats(name), nan=0, posinf=0, neginf=0)
    if not table.format.endswith("text"):
        return values.astype(np.int64)
    cells, inverse = np.unique(table[name], return_inverse=True)
    words = [str(cell).removesuffix(".0").replace("nan", "0") or "0" for cell in cells.tolist()]
    if set("".join(words)) <= {"0", "1"} and max(map(len, words)) < 63:
        return np.array([int(word, 2) for word in words])[inverse]
    return values.astype(np.int64)
