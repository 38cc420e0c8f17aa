"""From a table's values to days and relative flux."""

import numpy as np
import pytest
from astropy.time import Time

from tests.io.samples import (
    ERROR,
    FLUX,
    IN_DIP,
    MAG,
    MAG_ERROR,
    TIME,
    assert_is_the_star,
    changed,
    read_quietly,
    rows,
    saved,
)
from tsardi.core.errors import InputError, SettingError, TsardiWarning
from tsardi.io import read

NOISE = np.random.default_rng(1).normal(0, 0.002, len(TIME))
ROW = np.arange(len(TIME))


@pytest.fixture
def table(tmp_path):
    def read_table(header, *columns, **options):
        return read_quietly(saved(tmp_path, f"{header}\n{rows(*columns)}"), **options)

    return read_table


@pytest.mark.parametrize("fill", ["nan", "inf", "-inf", "", "99.990", "-99", "-9999", "2147483647"])
def test_fill_values_are_invalid_rows(table, fill):
    assert_is_the_star(
        table("t,flux,e", TIME, changed(FLUX, [0, 50], fill), ERROR), invalid=[0, 50]
    )
    assert_is_the_star(table("t,mag,e", TIME, changed(MAG, 50, fill), MAG_ERROR), invalid=[50])
    assert_is_the_star(table("t,flux,e", changed(TIME, 50, fill), FLUX, ERROR), invalid=[50])


def test_an_invalid_row_changes_nothing_else(tmp_path):
    text = "jd mag err\n" + rows(TIME, MAG, MAG_ERROR, separator=" ")
    clean = read(saved(tmp_path, text))
    curve = read(saved(tmp_path, text + "2147483647 nan nan\n"))
    np.testing.assert_array_equal(curve.flux, [*clean.flux, np.nan])
    assert np.isnan(curve.time[-1])


def test_a_real_value_that_looks_like_a_fill_is_kept(table):
    assert table("t,flux", TIME, changed(100 * FLUX, 3, 99.99)).valid.all()
    assert table("t,flux", ROW - 99.0, FLUX).valid.all()


@pytest.mark.parametrize("bad", ["nan", 0, -0.002, "inf", 99.99])
def test_a_bad_error_becomes_the_median_error(table, bad):
    curve = table("t,flux,flux_err", TIME, FLUX, changed(ERROR, 7, bad))
    assert curve.valid.all()
    assert curve.flux_err[7] == np.median(np.delete(ERROR, 7))


@pytest.mark.parametrize("nothing", ["nan", 0, ""])
def test_an_empty_error_column_means_no_errors(table, nothing):
    assert_is_the_star(table("t,flux,flux_err", TIME, FLUX, nothing), errors=False)


def test_an_error_of_the_other_kind_is_not_borrowed(table):
    assert_is_the_star(table("t,mag,err,flux", TIME, MAG, MAG_ERROR, 900 * FLUX), errors=False)


def test_raw_and_named_columns_bring_their_own_error(table):
    columns = (
        "time,sap_flux,sap_flux_err,pdcsap_flux,pdcsap_flux_err",
        TIME,
        9 * FLUX,
        9 * ERROR,
        5,
        4,
    )
    assert_is_the_star(table(*columns, raw=True))
    assert_is_the_star(table(*columns, flux_column="SAP_FLUX"))
    assert_is_the_star(table(*columns, flux_column=2))
    assert_is_the_star(table(*columns, raw=True, error_column="none"), errors=False)


@pytest.mark.parametrize(
    ("name", "zero", "system"),
    [
        ("MJD", 2400000.5, "JD"),
        ("BTJD", 2457000, "BJD_TDB"),
        ("HJD-2450000", 2450000, "HJD"),
        ("Time (BJD - 2454833)", 2454833, "BJD"),
        ("BJD_TDB", 0, "BJD_TDB"),
        ("BJD TDB - 2457000", 2457000, "BJD_TDB"),
        ("HJD_UTC", 0, "HJD_UTC"),
        ("BMJD", 2400000.5, "BJD"),
        ("barytime", 0, "BJD"),
        ("time", 0, None),
    ],
)
def test_the_offset_of_the_times_is_recorded(table, name, zero, system):
    curve = table(f"{name},flux,flux_err", TIME - zero, FLUX, ERROR)
    assert_is_the_star(curve, time=TIME - zero)
    assert (curve.meta["time_offset"], curve.meta.get("time_system")) == (zero, system)


@pytest.mark.parametrize(
    ("name", "per_day"), [("time [s]", 86400), ("time_min", 1440), ("hours", 24)]
)
def test_times_in_other_units_become_days(table, name, per_day):
    days = TIME - TIME[0]
    assert_is_the_star(table(f"{name},flux,err", days * per_day, FLUX, ERROR), time=days)


@pytest.mark.parametrize("start", [0, 1.6e9])
def test_unmarked_seconds_are_not_taken_for_days(table, start):
    columns = ("time,flux,err", start + (TIME - TIME[0]) * 86400, FLUX, ERROR)
    with pytest.raises(InputError, match=r"looks like seconds.*`time_unit`"):
        table(*columns)
    assert_is_the_star(table(*columns, time_unit="s", time_offset=TIME[0] - start / 86400))


def test_iso_dates_become_julian_dates(table):
    dates = Time(TIME, format="jd").iso
    assert_is_the_star(table("date,flux,err", dates, FLUX, ERROR))
    zoned = np.strings.add(Time(TIME + 2 / 24, format="jd").isot, "+02:00")
    assert_is_the_star(table("date,flux,err", zoned, FLUX, ERROR))


def test_ambiguous_dates_are_refused(table):
    with pytest.raises(InputError, match=r"'01/02/2024 03:00'.*not clearly a date"):
        table("date,flux,err", "01/02/2024 03:00", FLUX, ERROR)


def test_dates_that_went_through_single_precision_are_refused(table):
    with pytest.raises(InputError, match="float32"):
        table("jd,flux", TIME.astype(np.float32), FLUX)


@pytest.mark.parametrize("name", ["mag", "dmag", "Delta Mag", "diff_mag"])
@pytest.mark.parametrize("level", [0, -9, 12.5])
def test_magnitudes_dip_as_flux_does(table, name, level):
    assert_is_the_star(table(f"jd,{name},err", TIME, MAG - 12.5 + level, MAG_ERROR))


@pytest.mark.parametrize(
    ("values", "errors", "word"),
    [
        (MAG, MAG_ERROR, "magnitudes"),
        (MAG - 12.5, MAG_ERROR, "magnitudes"),
        (FLUX, ERROR, "flux"),
        (5e4 * FLUX, 5e4 * ERROR, "flux"),
        (0.3 * FLUX, 0.3 * ERROR, "flux"),
        (FLUX - 1, ERROR, "flux"),
    ],
)
def test_a_headerless_table_is_judged_by_its_values_aloud(tmp_path, values, errors, word):
    with pytest.warns(TsardiWarning) as caught:
        assert_is_the_star(read(saved(tmp_path, rows(TIME, values, errors, separator=" "))))
    assert str(caught[0].message).startswith(f"took col2 as {word}")


@pytest.mark.parametrize(
    "values", [NOISE, 2.5 + NOISE, 12 * FLUX], ids=["zero", "2.5", "dips at 12"]
)
def test_a_headerless_table_whose_values_do_not_tell_names_the_option(table, values):
    with pytest.raises(InputError, match="`flux_kind`"):
        table("", TIME, values)
    assert table("", TIME, values, flux_kind="mag").valid.all()


def test_a_headerless_airmass_is_no_error(table):
    assert_is_the_star(table("", TIME, MAG, 1.3 + NOISE), errors=False)


@pytest.mark.parametrize("level", [1, FLUX.mean()])
def test_relative_flux_about_zero_is_handled(table, level):
    curve = table("t,flux,err", TIME, FLUX - level, ERROR)
    assert np.median(curve.flux[~IN_DIP]) - np.median(curve.flux[IN_DIP]) == pytest.approx(
        0.05, 0.03
    )


def test_difference_counts_need_their_reference(table):
    columns = ("t,flux,err", TIME, 9e3 * (FLUX - 1), 9e3 * ERROR)
    with pytest.raises(InputError, match=r"centred on zero.*`flux_offset`"):
        table(*columns)
    assert_is_the_star(table(*columns, flux_offset=9e3))


def test_counts_are_not_taken_for_magnitudes(table):
    with pytest.raises(InputError, match="no magnitude"):
        table("t,mag", TIME, 9e3 * FLUX)


def test_filters_are_levelled_apart_or_chosen(table):
    band = np.where(ROW % 2, "V", "R")
    columns = ("jd,mag,err,Filter", TIME, MAG + 0.7 * (band == "V"), MAG_ERROR, band)
    assert_is_the_star(table(*columns))
    assert_is_the_star(table(*columns, group="V"), invalid=ROW[::2])
    assert np.ptp(table(*columns, group_column="none").flux) > 0.5
    with pytest.raises(InputError, match="no `group` 'B'; there are R, V"):
        table(*columns, group="B")


def test_a_tiny_group_inside_an_eclipse_keeps_it(table):
    camera = np.where(IN_DIP & (ROW < 21), 2, 1)
    curve = table("t,flux,err,camera", TIME, 40 * FLUX, 40 * ERROR, camera)
    assert_is_the_star(curve)


def test_a_tiny_group_with_its_own_scale_is_matched_to_the_others(table):
    camera = np.where(np.isin(ROW, [16, 18, 20, 22]), 2, 1)
    curve = table("t,flux,camera", TIME, FLUX * np.where(camera == 2, 1.77, 1), camera)
    np.testing.assert_allclose(curve.flux, FLUX, atol=0.006)


def test_a_tiny_group_alone_and_far_off_is_levelled(table):
    time, camera = np.where(ROW < 5, TIME - 9, TIME), np.where(ROW < 5, 2, 1)
    curve = table("t,flux,camera", time, FLUX * np.where(camera == 2, 0.5, 1), camera)
    np.testing.assert_allclose(curve.flux, FLUX, atol=0.006)


def test_a_group_near_zero_is_invalid_and_spoils_no_other(table):
    dead = ROW >= 160
    scaled = np.where(dead, NOISE + 1e-4, 50 * FLUX)
    curve = table("t,flux,err,camera", TIME, scaled, 50 * ERROR, dead.astype(int))
    assert_is_the_star(curve, invalid=ROW[dead])
    assert "group 1 has no flux" in curve.meta["cautions"][0]


def test_stations_are_sites_and_frames_are_kept(table):
    curve = table("t,flux,station,frame_id", TIME, FLUX, np.where(ROW % 2, "N", "S"), ROW + 10**17)
    assert curve.sites[:2].tolist() == ["S", "N"]
    assert curve.frames.tolist() == (ROW + 10**17).tolist()


@pytest.mark.parametrize(
    "options", [{"flux_kind": "dB"}, {"time_unit": "yr"}, {"time_offset": np.nan}, {"colum": 1}]
)
def test_a_wrong_option_is_named(table, options):
    with pytest.raises(SettingError, match=f"`{next(iter(options))}`"):
        table("t,flux", TIME, FLUX, **options)
