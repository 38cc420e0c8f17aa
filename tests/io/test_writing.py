"""What we write, we read back unchanged."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table

from tests.io.samples import ERROR, FLUX, TIME
from tsardi import write
from tsardi.cleaning.result import Cleaning, Status
from tsardi.core.errors import SettingError
from tsardi.core.lightcurve import LightCurve
from tsardi.io import read, read_all
from tsardi.io.writing import atomic_path

ROW = np.arange(len(TIME))
FORMATS = ["csv", "csv.gz", "ecsv", "fits", "parquet"]
FIELDS = ("time", "flux", "flux_err", "groups", "sites", "nights", "frames", "frame_weights")
BARE = LightCurve(TIME + 1e-9 * np.pi * ROW, FLUX / 1.0003)
FULL = LightCurve(
    BARE.time,
    np.where(ROW == 3, np.nan, FLUX * np.where(ROW % 2, 0.7, 0.9)),
    ERROR / 3,
    groups=np.where(ROW % 2, "=1+1", 'V, "Zürich"'),
    sites=ROW % 3,
    nights=ROW // 40,
    frames=ROW + 143200606150350460,
    frame_weights=1 / (1 + ROW),
    positions=185.7 + ROW / 16 + 1366.4j,
    columns={"airmass": 1 + ROW / 7, "star": np.where(ROW % 2, "@a", "b"), "FLUX": 5.0 * ROW},
    meta={
        "ra": 16.9,
        "dec": -27.9,
        "vmag": 11.2,
        "mag": 11.4,
        "exposure": 3e-4,
        "time_offset": 0.0,
    },
)
CURVES = {
    "bare": BARE,
    "full": FULL,
    "one group left": FULL[ROW % 2 == 1],
    "far from 1": replace(BARE, flux=0.4 * FLUX),
    "frames only": replace(BARE, frames=np.array([f"{row:04}" for row in ROW])),
    "long": LightCurve(np.arange(17_000) / 700, 1 + np.arange(17_000) * 1e-7),
    "one row": BARE[:1],
}


def cleaning(curve):
    reason = np.where(curve.valid, ROW % 5 == 0, 5).astype(np.uint8)
    return Cleaning(source=curve, reason=reason, night=ROW, method="paper", status=Status.CLEANED)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", FORMATS)
@pytest.mark.parametrize("name", CURVES)
def test_round_trip(tmp_path, name, extension):
    write(CURVES[name], tmp_path / f"star.{extension}", extra_columns=True)
    (back,) = read_all(tmp_path / f"star.{extension}")
    for field in (*FIELDS, "positions"):
        ours, theirs = getattr(CURVES[name], field), getattr(back, field)
        assert (ours is None) == (theirs is None)
        np.testing.assert_array_equal(theirs, ours)
    for ours, theirs in zip(CURVES[name].columns.values(), back.columns.values(), strict=True):
        np.testing.assert_array_equal(theirs, ours)


@pytest.mark.filterwarnings("ignore:No table")
@pytest.mark.parametrize("extension", ["ecsv", "fits", "parquet"])
def test_the_star_survives_and_astropy_opens_the_file(tmp_path, extension):
    path = tmp_path / f"star.{extension}"
    write(FULL, path)
    assert FULL.meta.items() <= read(path).meta.items()
    np.testing.assert_array_equal(Table.read(path)["time"], FULL.time)


def test_a_cleaning_writes_kept_rows_or_all_with_reasons(tmp_path):
    result = cleaning(BARE)
    write(result, tmp_path / "kept.csv")
    assert (tmp_path / "kept.csv").read_text().startswith("time,flux,flux_err\n")
    np.testing.assert_array_equal(read(tmp_path / "kept.csv").flux, BARE.flux[result.keep])
    write(result, tmp_path / "all.csv", all_rows=True)
    np.testing.assert_array_equal(read(tmp_path / "all.csv").columns["reason"], result.reason)


@pytest.mark.parametrize("extension", FORMATS)
def test_a_curve_with_nothing_kept_is_written(tmp_path, extension):
    write(FULL[:0], tmp_path / f"star.{extension}")
    assert (tmp_path / f"star.{extension}").stat().st_size > 0


def test_no_cell_is_a_formula(tmp_path):
    write(
        replace(FULL, columns=FULL.columns | {"=cmd()": ROW}),
        tmp_path / "a.csv",
        extra_columns=True,
    )
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "'@a", "'=cmd()"} <= cells
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "star.csv"
    path.write_text("mine")
    with pytest.raises(SettingError, match="`overwrite`"):
        write(BARE, path)
    assert path.read_text() == "mine"
    write(BARE, path, overwrite=True)
    assert len(read(path)) == len(BARE)
    with pytest.raises(SettingError, match="must end in"):
        write(BARE, tmp_path / "star.xlsx")


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    def fail_halfway(path):
        with atomic_path(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "star.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway(tmp_path / "star.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
