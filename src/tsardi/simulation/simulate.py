"""Write a simulated field to disk, star by star."""

import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.table import Table

from tsardi.batch.plan import Progress
from tsardi.core.errors import TsardiError
from tsardi.core.lightcurve import LightCurve
from tsardi.simulation.observing import EXPOSURE_SECONDS
from tsardi.simulation.synthetic import TRUTH_COLUMNS, SyntheticField
from tsardi.store.folder import Folder, open_folder
from tsardi.store.guards import refuse_other_settings
from tsardi.store.records import DERIVED, STAR, Manifest, fingerprint, plain
from tsardi.store.status import StarStatus
from tsardi.store.tables import to_csv, to_table

STARS = "stars"
CATALOGUE = "catalogue.csv"

_ROW = np.dtype([("HJD", ">f8"), ("FLUX", ">f4"), ("FLUX_ERR", ">f4"), ("FRAME_ID", ">i4")])
_FITS_BLOCK = 2880


def simulate_field(
    out: str | os.PathLike[str],
    *,
    stars: int = 2022,
    points: int = 4500,
    max_mag: float = 14.0,
    planets: float = 0,
    seed: int = 0,
    overwrite: bool = False,
    progress: Progress | None = None,
    binaries: int = 0,
) -> Table:
    """Write the raw photometry of a simulated survey field, and return the truth about it.

    Parameters
    ----------
    out
        The folder. It gets a FITS table for each star under ``stars/``, and ``catalogue.csv``.
    stars, points, max_mag
        The number of stars, the number of frames over the two years, and the faintest V.
    planets
        How many of the stars have a hot Jupiter; a number below 1 is a share of them.
    seed
        The same seed and settings give the same files.
    overwrite
        Replace a field that other settings made.
    progress
        Called with a stage's name, the stars done and their total.
    binaries
        How many stars without a planet are eclipsing binaries, besides the 1 % that are by chance.

    Returns
    -------
    astropy.table.Table
        The catalogue: a row per star.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     truth = simulate_field(folder, stars=5, planets=2)
    >>> list(truth["kind"]).count("planet")
    2
    """
    field = SyntheticField(
        stars=stars,
        points=points,
        max_mag=float(max_mag),
        planets=float(planets),
        seed=seed,
        binaries=binaries,
    )
    try:
        with open_folder(Path(out)) as folder:
            return _write_field(field, folder, overwrite, progress)
    except OSError as error:
        raise TsardiError(
            f"cannot write to {out} ({error.strerror}): put that right and run again to carry on"
        ) from error


def _write_field(
    field: SyntheticField, folder: Folder, overwrite: bool, progress: Progress | None
) -> Table:
    columns = {name: kind.__name__ for name, kind in TRUTH_COLUMNS.items()}
    manifest = Manifest(kind="simulate", settings=plain(field), columns=columns)
    names = [field.name(number) for number in range(field.stars)]
    if not overwrite:
        refuse_other_settings(folder, manifest)
    folder.refuse_foreign([CATALOGUE, *map(_star_file, names)])
    made_by = fingerprint(manifest)
    folder.set_manifest(manifest)
    folder.keep_only(lambda record: not overwrite and folder.is_finished(record.key, made_by))
    for number, name in enumerate(names):
        if (STAR, name) not in folder.records:
            if progress:
                progress("Simulating stars", len(folder.records), len(names))
            curve, truth = field.star(number)
            content = {"row": truth | {"status": StarStatus.OK}}
            folder.add((STAR, name), made_by, {_star_file(name): _to_fits(curve)}, content)
    catalogue = to_table((folder.records[STAR, name].content["row"] for name in names), columns)
    folder.add((DERIVED, CATALOGUE), "", {CATALOGUE: to_csv(catalogue)})
    folder.keep_only(lambda record: True)  # Sorts the records.
    folder.set_manifest(replace(manifest, complete=True))
    return catalogue


def _star_file(name: str) -> str:
    return f"{STARS}/{name}.fits"


def _to_fits(curve: LightCurve) -> bytes:
    """Astropy makes the headers only: building its table anew for each star is far slower."""
    rows = np.rec.fromarrays([curve.time, curve.flux, curve.flux_err, curve.frames], dtype=_ROW)  # type: ignore
    primary, header = _headers()
    header = header.copy()
    header.update({key.upper(): curve.meta[key] for key in ("ra", "dec", "vmag", "kmag")})
    header.update(NAXIS2=len(rows), OBJECT=curve.name)
    padding = bytes(-rows.nbytes % _FITS_BLOCK)
    return primary + header.tostring().encode() + rows.tobytes() + padding


@cache
def _headers() -> tuple[bytes, fits.Header]:
    header = fits.BinTableHDU(np.zeros(0, _ROW), name="LIGHTCURVE").header
    header["TUNIT1"] = "d"
    header["ORIGIN"] = "tsardi simulate", "these data are simulated"
    header["EXPTIME"] = EXPOSURE_SECONDS, "[s] exposure"
    primary = fits.PrimaryHDU().header
    primary["EXTEND"] = True
    return primary.tostring().encode(), header
