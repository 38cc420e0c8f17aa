"""``tsardi plan`` on the tables and folders that users bring."""

import csv
import socket
from datetime import date, datetime, timedelta, timezone

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import Table
from astropy.time import Time

import tsardi
from tsardi import SettingError, TsardiWarning
from tsardi.cli import main
from tsardi.core.barycentric import to_bjd_tdb

SITE, DATES = (-24.63, -70.40), ("2030-03-01", "2030-03-31")
FLAGS = ["--site", "-24.63,-70.40", "--from", DATES[0], "--to", DATES[1]]
PLANET = {"name": "b", "ra": 153.75, "dec": -0.5, "period": 1.6289, "epoch": 2460000.25}
PLANET |= {"duration": 0.05, "period_err": 2e-6, "epoch_err": 3e-4}
HEADER = "name,ra,dec,period,epoch,duration"
ROW = "153.75,-0.5,1.6289,2460000.25,0.05"


def plan(targets=PLANET, **options):
    return tsardi.plan(targets, SITE, *DATES, **options)


def plan_of(text, folder, **options):
    (folder / "targets.csv").write_text(text, encoding="utf-8")
    return plan(folder / "targets.csv", **options)


def minutes(later, earlier):
    return (np.array(later, "M8[s]") - np.array(earlier, "M8[s]")) / np.timedelta64(1, "m")


def assert_same_windows(found, expected):
    assert len(found) == len(expected) > 0
    for column in ("ingress_utc", "egress_utc", "window_start_utc"):
        assert np.abs(minutes(found[column], expected[column])).max() < 0.05, column
    assert np.abs(found["middle_altitude"] - expected["middle_altitude"]).max() < 0.11


@pytest.fixture
def command(capsys, monkeypatch):
    """Run the command with no network, and give its exit code and all that it printed."""
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("used the network"))

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["plan", *map(str, arguments)])
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_a_window_is_the_transit_with_three_sigma_and_a_baseline():
    rows = plan(baseline=10)
    error = 1440 * np.hypot(3e-4, 2e-6 * rows["cycle"].filled())
    assert rows["timing_error_minutes"].tolist() == pytest.approx(error, abs=0.051)
    before = minutes(rows["ingress_utc"], rows["window_start_utc"])
    after = minutes(rows["window_end_utc"], rows["egress_utc"])
    assert before == pytest.approx(3 * error + 10, abs=0.02)
    assert after == pytest.approx(3 * error + 10, abs=0.02)


TABLES = {
    "the Archive": (
        "# From an archive\n# COLUMN pl_trandur:  Transit Duration [hours]\n#\n"
        "pl_name,hostname,pl_orbper,pl_orbpererr1,pl_orbpererr2,pl_tranmid,pl_tranmiderr1,"
        "pl_tranmiderr2,pl_tsystemref,pl_trandur,rastr,ra,decstr,dec\n"
        "X b,X,1.6289,1e-6,-2e-6,2460000.25,3e-4,-3e-4,BJD-TDB,1.2,"
        "10h15m00s,153.75,-00d30m00s,-0.5\n"
    ),
    "the Archive, with a row for each paper": (
        "pl_name,pl_orbper,pl_orbpererr1,pl_tranmid,pl_tranmiderr1,pl_trandur,ra,dec,tran_flag\n"
        "X b,1.62891,1e-5,2460000.251,1e-3,1.2,153.75,-0.5,1\nX b,1.63,,,,,153.75,-0.5,1\n"
        "X b,1.6289,2e-6,2460000.25,3e-4,,153.75,-0.5,1\nX c,8.9,1e-6,2460000,1e-3,,153.75,-0.5,0\n"
    ),
    "the Archive, when its durations were days": (
        "# COLUMN pl_trandur:     Transit Duration [days]\n"
        "pl_name,pl_orbper,pl_orbpererr1,pl_tranmid,pl_tranmiderr1,pl_trandur,ra,dec\n"
        "X b,1.6289,2e-6,2460000.25,3e-4,0.05,153.75,-0.5\n"
    ),
    "the Archive's TOIs": (
        "toi,tid,tfopwg_disp,ra,dec,pl_tranmid,pl_tranmiderr1,pl_orbper,pl_orbpererr1,pl_trandurh\n"
        "101.10,23,PC,153.75,-0.5,2460000.25,3e-4,1.6289,2e-6,1.2\n"
    ),
    "Kepler's": (
        "kepoi_name,koi_period,koi_period_err1,koi_time0bk,koi_time0bk_err1,koi_duration,ra,dec\n"
        "K00001.01,1.6289,2e-6,5167.25,3e-4,1.2,153.75,-0.5\n"
    ),
    "ExoFOP": (
        "TIC ID,TOI,TFOPWG Disposition,Planet Name,RA,Dec,Epoch (BJD),Epoch (BJD) err,"
        "Period (days),Period (days) err,Duration (hours),Comments\n"
        '23,101.01,PC,,10:15:00.00,-00:30:00.0,2460000.25,3e-4,1.6289,2e-6,1.2,"one, two"\n'
        "24,102.01,FP,,10:15:00.00,-00:30:00.0,2460000.75,3e-4,1.6289,2e-6,1.2,\n"
    ),
    "a spreadsheet": (
        "Target;RA;Dec;P;e_P;T0 (BJD-2457000);T0 err [min];duration_hours\n"
        "X;10 15 00;-00 30 00;1.6289;2e-6;3000.25;0.432;1.2\n"
    ),
    "columns between spaces": (
        "name ra dec period_days period_err epoch_btjd epoch_err t14_min\n"
        "X 153.75 -0.5 1.6289 2e-6 3000.25 3e-4 72\n"
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", TABLES)
def test_tables_are_read_in_their_own_names_and_units(kind, tmp_path):
    found = plan_of(TABLES[kind], tmp_path)
    assert_same_windows(found, plan())
    assert found.meta["notes"] == []
    if "toi" in TABLES[kind].lower():
        assert found["name"][0] in ("TOI-101.10", "TOI-101.01")


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "xml", None])
def test_declared_units_are_used(suffix, tmp_path):
    table = Table([PLANET])
    table["duration"] = [1.2] * u.hour
    if suffix:
        table.write(tmp_path / f"t.{suffix}", format="votable" if suffix == "xml" else None)
    assert_same_windows(plan(tmp_path / f"t.{suffix}" if suffix else table), plan())


@pytest.mark.parametrize("system", ["JD_UTC", "HJD_UTC", "BJD_UTC"])
def test_an_epoch_in_another_system_is_converted(system):
    clock = {"time_system": system, "time_offset": 0.0, "ra": 153.75, "dec": -0.5}
    expected = plan(PLANET | {"epoch": to_bjd_tdb([PLANET["epoch"]], clock).time[0]})
    assert abs(minutes(expected["middle_utc"][0], plan()["middle_utc"][0])) > 1
    assert_same_windows(plan(PLANET | {"time_system": system}), expected)
    assert_same_windows(plan(time_system=system), expected)


def test_an_unknown_clock_widens_the_window_until_it_is_named():
    unknown = plan(PLANET | {"time_system": "unknown"})
    assert min(unknown["timing_error_minutes"]) > 9.4
    assert "`time_system`" in unknown.meta["notes"][0].text
    assert_same_windows(plan(PLANET | {"time_system": ""}, time_system="BJD_TDB"), plan())


def test_a_lost_ephemeris_is_said_to_be_lost():
    with pytest.warns(TsardiWarning, match="b: its ephemeris is lost: by 2030-03-01 .* 37.7 hours"):
        assert len(plan(PLANET | {"period_err": 1e-3})) == 0
    with pytest.warns(TsardiWarning, match="lost after 2030-03-16"):
        fading = plan(PLANET | {"period_err": 0.25 * 1.6289 / (2462577 - 2460000.25)})
    assert "2030-03-01" < max(fading["middle_utc"]) < "2030-03-17"


@pytest.mark.parametrize("verdict", ["planet", "single"])
def test_each_allowed_period_has_its_windows(verdict):
    found = plan(PLANET | {"verdict": verdict, "other_periods": "2.5 3.1415"})
    for rank, period in enumerate((1.6289, 2.5, 3.1415), start=1):
        own = found[found["period_rank"] == rank]
        assert (
            own["middle_utc"].tolist() == plan(PLANET | {"period": period})["middle_utc"].tolist()
        )
        assert f"{period:.4f}" in own["note"][0]
    assert ("anywhere between" in found.meta["notes"][0].text) == (verdict == "single")
    assert found["timing_error_minutes"].mask.all() == (verdict == "single")


def test_rows_that_lack_something_are_named_and_the_rest_go_on(command, tmp_path):
    (tmp_path / "t.csv").write_text(
        f"{HEADER},decision\ngood,{ROW},accepted\nspurned,{ROW},rejected\n"
        "nowhere,,,1.6289,2460000.25,0.05,\nshort,153.75,-0.5,1.6289,3000.25,0.05,\n"
        "once,153.75,-0.5,0,2460000.25,0.05,\nhours,153.75,-0.5,1.6289,2460000.25,1.2,\n"
        "north,153.75,80,1.6289,2460000.25,0.05,\nbrief,153.75,-0.5,1.6289,2460000.25,,\n"
    )
    code, printed = command(tmp_path / "t.csv", *FLAGS, "-o", tmp_path / "plan.csv")
    assert code == 1
    said = dict(line.removeprefix("warning: ").partition(": ")[::2] for line in printed.split("\n"))
    assert "--position" in said["nowhere"]
    assert "--time-offset" in said["short"]
    assert "no period" in said["once"]
    assert "duration_hours" in said["hours"]
    assert "rejected" in said["spurned"]
    assert "can be seen" in said["north"]
    assert "no duration" in said["brief"]
    assert set(Table.read(tmp_path / "plan.csv")["name"]) == {"good", "brief"}

    (tmp_path / "stars.csv").write_text("name,ra,dec\nnowhere,153.75,-0.5\n")
    for supplied in (["--position", "153.75,-0.5"], ["--catalogue", tmp_path / "stars.csv"]):
        chosen = ["--star", "nowhere", "--star", "short", "--time-offset", 2457000]
        out = tmp_path / "plan.csv"
        assert command(tmp_path / "t.csv", *FLAGS, *supplied, *chosen, "-o", out)[0] == 0
        assert Table.read(out)["middle_utc"][::2].tolist() == plan()["middle_utc"].tolist()
        assert len(Table.read(out)) == 2 * len(plan())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--site", "-95,10"], "--site"),
        (["--site", "10"], "--site"),
        (["--site", "La Palma"], "--site"),
        (["--from", "03/01/2030"], "--from"),
        (["--to", "2029-01-01"], "--to"),
        (["--to", "2130-01-01"], "ten years"),
        (["--min-altitude", "nan"], "--min-altitude"),
        (["--star", "c"], "--star"),
        (["--position", "400,10"], "--position"),
        (["--time-system", "local"], "--time-system"),
        (["-o", "plan.txt"], ".ics"),
        (["-o", "t.csv"], "is not a plan"),
    ],
)
def test_misuse_is_named_and_harms_nothing(command, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(f"{HEADER}\nb,{ROW}\n")
    code, printed = command("t.csv", *FLAGS, *flags)
    assert (code, printed.count("\n")) == (2, 1)
    assert cause in printed
    assert [path.read_text() for path in tmp_path.iterdir()] == [f"{HEADER}\nb,{ROW}\n"]


def test_a_table_of_something_else_is_refused(tmp_path):
    with pytest.raises(SettingError, match=r"needs the columns .* has time, flux"):
        plan_of("time,flux\n1,2\n3,4\n", tmp_path)


def test_dates_and_sites_may_be_objects():
    east = timezone(timedelta(hours=3))
    place = EarthLocation(lat=SITE[0], lon=SITE[1])
    for start, end in [
        (date(2030, 3, 1), date(2030, 3, 31)),
        (datetime(2030, 3, 1, 3, tzinfo=east), "2030-04-01T00:00Z"),
        (Time(2462561.5, format="jd"), 2462592.5),
    ]:
        found = tsardi.plan(PLANET, place, start, end)
        assert (found.meta["start"], found.meta["end"][:10]) == (
            f"{DATES[0]}T00:00:00",
            "2030-04-01",
        )
        assert_same_windows(found, plan())


def test_the_calendar_follows_rfc_5545(tmp_path):
    name = "Ωμέγα; a, b\\c " + "星" * 40
    transits = plan(PLANET | {"name": name}, out=[tmp_path / "p.ics", tmp_path / "p.csv"])
    content = (tmp_path / "p.ics").read_bytes()
    assert content.count(b"\n") == content.count(b"\r") == content.count(b"\r\n")
    assert all(len(line) <= 75 and line.decode() for line in content.splitlines())
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    assert (lines[0], lines[-2:]) == ("BEGIN:VCALENDAR", ["END:VCALENDAR", ""])

    def values(key):
        return [line.partition(":")[2] for line in lines if line.startswith(f"{key}:")]

    assert (values("VERSION"), len(values("PRODID"))) == (["2.0"], 1)
    assert len(set(values("UID"))) == len(values("DTSTAMP")) == len(transits) > 0
    for key, column in (("DTSTART", "window_start_utc"), ("DTEND", "window_end_utc")):
        times = [datetime.strptime(text, "%Y%m%dT%H%M%SZ").isoformat() for text in values(key)]
        assert times == transits[column].tolist()
    assert values("SUMMARY")[0].startswith(r"Ωμέγα\; a\, b\\c 星")
    with (tmp_path / "p.csv").open(encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)] == [name] * len(transits)

    plan(PLANET | {"dec": 80}, out=tmp_path / "p.ics")
    assert (tmp_path / "p.ics").read_text().count("BEGIN:V") == 2  # It needs one component.


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Three stars with one planet each: in BJD_TDB, in HJD with no position, and in bare days."""
    folder, rng = tmp_path_factory.mktemp("run"), np.random.default_rng(9)
    days = (np.arange(45)[:, None] + np.linspace(0, 0.4, 70)).ravel()
    stars = {
        "known": ("# ra = 153.75\n# dec = -0.5\nBJD_TDB", 2462500, 1.6289),
        "nowhere": ("HJD_UTC", 2462500, 1.913),
        "timeless": ("# ra = 160\n# dec = -20\ntime", 0, 2.217),
    }
    for name, (header, zero, period) in stars.items():
        offset = tsardi.Ephemeris(period, 0.2, 0.1).offset(days)
        flux = 1 - 0.012 * np.clip((0.05 - abs(offset)) / 0.01, 0, 1)
        columns = np.c_[days + zero, rng.normal(flux, 0.002)]
        np.savetxt(
            folder / f"{name}.csv", columns, "%.6f", ",", header=f"{header},flux", comments=""
        )
    output = tsardi.run_field(
        folder, folder / "out", min_period=1.5, max_period=2.4, cotrend="none"
    )
    assert output.signals["verdict"].tolist() == ["planet"] * 3
    return output


def test_a_runs_candidates_are_planned_from_its_folder_or_its_table(run, command, tmp_path):
    for source in (run.path, run.path / "candidates.csv", run.path / "signals.csv"):
        code, printed = command(source, *FLAGS, "-o", tmp_path / "plan.csv")
        assert code == 1
        assert "nowhere: its position is not known: give --position" in printed
        assert "timeless: its epoch" in printed
        assert set(Table.read(tmp_path / "plan.csv")["name"]) == {"known"}
        rows = plan(source, position=(150, -10), time_offset=2462500, time_system="BJD_TDB")
        for name, period in (("known", 1.6289), ("nowhere", 1.913), ("timeless", 2.217)):
            own = rows[rows["name"] == name]
            assert len(own)
            late = tsardi.Ephemeris(period, 2462500.2, 0.1).offset(own["middle_bjd_tdb"].filled())
            late -= 69 / 86400 if name == "nowhere" else 0
            assert all(1440 * abs(late) < 4 * own["timing_error_minutes"].filled())
            assert minutes(own["egress_utc"], own["ingress_utc"]) == pytest.approx(144, rel=0.1)


def test_a_decision_saved_after_the_run_is_honoured(run):
    decisions = run.path / "decisions.csv"
    decisions.write_text("name,period,decision,note\nknown,1.6289,rejected,a blend\n")
    try:
        for source in (run, run.path, run.path / "candidates.csv", run.path / "signals.csv"):
            rows = plan(source, position=(150, -10), time_offset=2462500)
            assert set(rows["name"]) == {"nowhere", "timeless"}
            assert rows.meta["left_out"] == [("known", "rejected in the review")]
    finally:
        decisions.unlink()
