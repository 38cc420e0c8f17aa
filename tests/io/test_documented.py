"""What each format's own documentation says of its times, fluxes and stars."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Column, Table
from astropy.time import Time

from tests.io.samples import ERROR, FLUX, MAG, TIME, assert_is_the_star, read_quietly, rows, saved
from tsardi.core.errors import InputError, TsardiWarning
from tsardi.io import read, read_all
from tsardi.io.columns.regressors import regressor_columns

ROW = np.arange(len(TIME))
BTJD = TIME - 2457000


def fits_file(folder, columns, name="star.fits", **header):
    table = fits.table_to_hdu(Table(columns))
    table.header.update(header)
    table.writeto(folder / name)
    return folder / name


def clock(curve):
    return curve.meta.get("time_system"), curve.meta.get("time_offset")


@pytest.mark.parametrize(("name", "system"), [("time", "JD_TDB"), ("bjd", "BJD_TDB")])
def test_a_time_column_as_astropy_writes_it_keeps_its_own_scale(tmp_path, name, system):
    times = Time(TIME, format="jd", scale="tdb")
    Table({name: times, "flux": FLUX}).write(tmp_path / "star.fits")
    curve = read(tmp_path / "star.fits")
    assert_is_the_star(curve, errors=False)
    assert clock(curve) == (system, 0)


@pytest.mark.parametrize(
    ("header", "system"),
    [
        ({"TCTYP1": "TDB", "TRPOS1": "BARYCENT"}, "BJD_TDB"),
        ({"TRPOS1": "HELIOCENTER"}, "HJD_UTC"),
        ({"TCTYP1": "TIME"}, "JD_UTC"),
        ({"TCTYP1": "TDT"}, "JD_TT"),
        ({"TCTYP2": "TDB"}, "JD_UTC"),
        ({"TRPOS1": "GEOCENTER", "TIMEREF": "SOLARSYSTEM"}, "JD_UTC"),
    ],
)
def test_a_columns_keywords_override_the_tables(tmp_path, header, system):
    header = {"TIMESYS": "UTC", "TREFPOS": "TOPOCENTER"} | header
    curve = read(fits_file(tmp_path, {"TIME": TIME, "FLUX": FLUX}, **header))
    assert clock(curve) == (system, 0)


@pytest.mark.parametrize(
    ("stored", "header"),
    [
        (BTJD - 0.25, {"TIMEOFFS": 0.25}),
        (BTJD - 2000, {"TIMEZERO": 2000.0}),
        (BTJD - 2000.5, {"TIMEZERI": 2000, "TIMEZERF": 0.5}),
        (BTJD * 86400 - 600, {"TIMEZERO": 600.0, "TIMEUNIT": "s"}),
        (BTJD * 86400 - 250, {"TIMEPIXR": 0.0, "TIMEDEL": 500.0, "TIMEUNIT": "s"}),
        ((BTJD - 2000) / 2, {"TCRVL1": 2000.0, "TCDLT1": 2.0, "TCUNI1": "d"}),
    ],
)
def test_keywords_that_shift_the_times_are_applied(tmp_path, stored, header):
    curve = read(fits_file(tmp_path, {"TIME": stored, "FLUX": FLUX}, JDREF=2457000.0, **header))
    assert_is_the_star(curve, time=BTJD, errors=False)
    assert curve.meta["time_offset"] == 2457000


@pytest.mark.parametrize(
    ("origin", "zero"), [("MJD-origin", 2400000.5), ("2455197.5", 2455197.5), ("JD-origin", 0)]
)
def test_a_votables_timesys(tmp_path, origin, zero):
    cells = zip((TIME - zero).tolist(), FLUX.tolist(), strict=True)
    text = f"""<?xml version="1.0"?><VOTABLE version="1.4"><RESOURCE>
    <TIMESYS ID="other" timeorigin="0" timescale="UTC" refposition="TOPOCENTER"/>
    <TIMESYS ID="own" timeorigin="{origin}" timescale="TCB" refposition="BARYCENTER"/>
    <TABLE><FIELD name="obs_time" datatype="double" unit="d" ref="own"/>
    <FIELD name="flux" datatype="double"/><DATA><TABLEDATA>
    {"".join(f"<TR><TD>{time}</TD><TD>{flux}</TD></TR>" for time, flux in cells)}
    </TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"""
    assert clock(read(saved(tmp_path, text))) == ("BJD_TCB", zero)


@pytest.mark.parametrize("kind", ["votable", "ascii.ecsv", "fits"])
def test_a_columns_description_names_its_times(tmp_path, kind):
    said = "Heliocentric Julian date (UTC) - 2457000"
    if kind == "fits":
        path = fits_file(tmp_path, {"time": BTJD, "flux": FLUX}, TTYPE1=("time", said))
    else:
        path = tmp_path / "star"
        Table({"time": Column(BTJD, description=said), "flux": FLUX}).write(path, format=kind)
    assert clock(read(path)) == ("HJD_UTC", 2457000)


def test_ngtss_public_release(tmp_path):
    ids = np.where(ROW % 2, "NGTSJ000001.0-300000", "NGTSJ000002.0-300000")
    columns = {"SOURCE_ID": ids, "HJD": TIME, "SYSFLUX": 900 * FLUX, "FLUX_ERR": 900 * ERROR}
    path = fits_file(tmp_path, columns | {"FLAG": np.where(ROW == 4, 16, 0)})
    assert_is_the_star(curve := read(path, id_column="none"), invalid=[4])
    assert clock(curve) == ("HJD_UTC", 0)
    assert [star.meta["star_id"][-16:] for star in read_all(path)] == [ids[0][4:], ids[1][4:]]


def test_qlps_detrended_flux_beats_its_raw_flux(tmp_path):
    path = saved(tmp_path, "time,rawflux,kspflux\n" + rows(TIME, FLUX[::-1], FLUX))
    assert_is_the_star(read(path), errors=False)
    assert read(path, raw=True).flux == pytest.approx(FLUX[::-1], rel=2e-3)


@pytest.mark.parametrize("choice", [{}, {"raw": True}, {"flux_column": "sap_flux"}])
def test_the_neighbours_light_is_taken_out_of_tesss_raw_flux(tmp_path, choice):
    neighbours = 400 * np.median(FLUX)
    columns = {"TIME": BTJD, "SAP_FLUX": 600 * FLUX + neighbours, "SAP_FLUX_ERR": 600 * ERROR}
    columns |= {"PDCSAP_FLUX": 700 * FLUX, "PDCSAP_FLUX_ERR": 700 * ERROR}
    path = fits_file(tmp_path, columns, TELESCOP="TESS", CROWDSAP=0.6)
    assert_is_the_star(read(path, **choice), time=BTJD)


def test_atlass_difference_flux_needs_its_reference(tmp_path):
    body = rows(TIME - 2400000.5, 9000 * FLUX - 8900, 9000 * ERROR, "o", separator=" ")
    path = saved(tmp_path, "###MJD uJy duJy F\n" + body)
    with pytest.raises(InputError, match=r"difference images.*flux_offset"):
        read(path)
    curve = read(path, flux_offset=8900)
    assert_is_the_star(curve, time=TIME - 2400000.5 + 15 / 86400)
    assert (curve.filters[0], curve.meta["exposure"] * 86400) == ("o", pytest.approx(30))


def test_eleanors_error_is_that_of_its_raw_flux(tmp_path):
    columns = {"TIME": BTJD, "RAW_FLUX": 1300 * FLUX, "CORR_FLUX": 1000 * FLUX}
    path = fits_file(tmp_path, columns | {"FLUX_ERR": 1300 * ERROR, "FFIINDEX": ROW})
    for raw in (False, True):
        assert_is_the_star(curve := read(path, raw=raw), time=BTJD)
    assert clock(curve) == ("BJD_TDB", 2457000)


def test_cdips_describes_its_star(tmp_path):
    header = {"TICRAD": 1.4, "TICTEFF": 6100.0, "TICMASS": 1.2, "TICLOGG": "nan", "TICID": "77"}
    meta = read(fits_file(tmp_path, {"TMID_BJD": TIME, "TFA1": MAG}, **header)).meta
    assert [meta[key] for key in ("radius", "teff", "mass", "star_id")] == [
        1.4,
        6100,
        1.2,
        "TIC 77",
    ]
    assert "logg" not in meta


def test_astroimagejs_bjd_mobs_is_in_tdb(tmp_path):
    body = rows(TIME - 0.004, TIME, FLUX, FLUX[::-1])
    path = saved(tmp_path, "JD_MOBS,BJD_MOBS,rel_flux_T1,rel_flux_C2\n" + body)
    assert_is_the_star(curve := read(path), errors=False)
    assert clock(curve) == ("BJD_TDB", 0)
    assert [len(read_all(path, **star)) for star in ({}, {"star": "T1"})] == [2, 1]


@pytest.mark.parametrize("names", ["#DATE,DIFF,ERR,DETREND_1,DETREND_2,DETREND_3\n", ""])
def test_an_exoplanet_reports_header(tmp_path, names):
    header = f"""#TYPE=EXOPLANET\n#DATE_TYPE=BJD_TDB\n#STAR_NAME=X-1\n#EXPOSURE_TIME=45\n#FILTER=V
#DETREND_PARAMETERS=AIRMASS, AIRMASS CORRECTION FUNCTION, FWHM\n#MEASUREMENT_TYPE=Rnflux
#PRIORS=Period=2.5 +/- 2e-06,a/R*=4.1 +/- 0.2,Tc=2450000.5
#RESULTS=Tc=2459000.72 +/- 0.0008,Rp/R*=0.2 +/- 0.002,Am1=0\n{names}"""
    curve = read(saved(tmp_path, header + rows(TIME, FLUX, ERROR, 1 + ROW / 500, FLUX, 3.0)))
    wanted = {"period": 2.5, "period_err": 2e-6, "epoch": 2459000.72, "radius_ratio": 0.2}
    assert {key: curve.meta[key] for key in wanted} == wanted
    assert (curve.meta["object"], curve.filters[0]) == ("X-1", "V")
    assert curve.meta["exposure"] == pytest.approx(45 / 86400)
    assert list(regressor_columns(curve, None)) == ["DETREND_1"]


@pytest.mark.parametrize("mag", [MAG, np.round(15 + (MAG - 12.5) * (MAG < 12.51), 3)])
def test_magnitudes_under_the_name_flux(tmp_path, mag):
    path = saved(tmp_path, "T,Flux\n" + rows(TIME, mag))
    with pytest.warns(TsardiWarning, match="as magnitudes despite its name"):
        curve = read(path)
    assert curve.flux == pytest.approx(10 ** (-0.4 * (mag - np.median(mag))))
    assert np.corrcoef(read(path, flux_kind="flux").flux, mag)[0, 1] > 0.99


def test_flux_at_the_level_of_magnitudes_stays_flux(tmp_path):
    path = saved(tmp_path, "T,Flux\n" + rows(TIME, np.round(15 * FLUX, 3)))
    assert_is_the_star(read(path), errors=False)
    steady = 15 * np.random.default_rng(9).normal(1, 0.001, len(TIME))
    with pytest.warns(TsardiWarning, match="was taken as flux.*flux_kind"):
        curve = read(saved(tmp_path, "T,Flux\n" + rows(TIME, steady)))
    assert np.corrcoef(curve.flux, steady)[0, 1] > 0.99


def test_flares_do_not_make_headerless_magnitudes_doubtful(tmp_path):
    flaring = np.round(14 - (MAG - 12.5), 3)
    curve = read_quietly(saved(tmp_path, rows(TIME, flaring)))
    assert curve.flux.max() > 1.04


@pytest.mark.parametrize(
    ("name", "head", "cell", "wanted"),
    [
        ("a.csv", "time,flux,filtercode", "zr", "r"),
        ("a_g.csv", "# filter = Rc\ntime,flux,x", 1, "Rc"),
        ("toi12_20200101_ip.csv", "time,flux,x", 1, "i"),
        ("irsf-H-130716.csv", "time,flux,x", 1, "H"),
        ("R_Lyr.csv", "time,flux,x", 1, None),
        ("WASP-12_b.csv", "time,flux,x", 1, None),
    ],
)
def test_the_filter_comes_from_a_column_the_header_or_the_name(tmp_path, name, head, cell, wanted):
    filters = read(saved(tmp_path, f"{head}\n{rows(TIME, FLUX, cell)}", name)).filters
    assert (filters if wanted is None else filters[0]) == wanted


@pytest.mark.parametrize(
    ("column", "per_second"), [("exptime", 1), ("texp", 1 / 86400), ("exposure (min)", 1 / 60)]
)
def test_each_row_has_its_own_exposure(tmp_path, column, per_second):
    seconds = np.where(ROW < 120, 60, 300)
    text = f"# exptime = 10\ntime,flux,{column}\n" + rows(TIME, FLUX, seconds * per_second)
    assert read(saved(tmp_path, text)).exposures * 86400 == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("header", "star"),
    [
        ({"TICID": 25155310, "OBJECT": "WASP-126"}, "TIC 25155310"),
        ({"KEPLERID": 201367065}, "EPIC 201367065"),
        ({"OBJECT": "KIC 10666592"}, "KIC 10666592"),
        ({"OBJNAME": "1SWASP J010942.05+275701.9"}, "1SWASP J010942.05+275701.9"),
        ({"TICID": 0, "OBJECT": "field 3"}, None),
    ],
)
def test_only_an_archives_id_is_the_stars_id(tmp_path, header, star):
    path = fits_file(tmp_path, {"TIME": TIME, "FLUX": FLUX}, **header)
    assert read(path).meta.get("star_id") == star


def test_every_published_file_is_read_alone(data):
    paths = sorted(data.glob("published/*/*"))
    assert len(paths) == 215
    for path in paths:
        curve = read_quietly(path)
        assert curve.valid.mean() > 0.4, path.name
        holds_magnitudes = path.parent.name not in ("space-planets", "wasp80-nights")
        assert any("magnitudes (median" in n for n in curve.meta["notes"]) == holds_magnitudes, path
        if path.parent.name == "wasp80-nights":
            assert clock(curve) == ("BJD_TDB", 2450000)
            assert set(curve.filters) == {path.name.split("-")[1]}
            assert list(regressor_columns(curve, None)) == ["airmass", "sky", "dx", "dy"]
