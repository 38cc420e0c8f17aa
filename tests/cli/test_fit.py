import re

import numpy as np
import pytest
from astropy.table import Table

import tsardi
from tsardi.cli import main
from tsardi.transit.host import SUN
from tsardi.transit.planet import Transit

PLANET = Transit(star=SUN, period=3.0, radius=1.2, transit_time=2460000.5, impact=0.4)
EPHEMERIS = "--period", "3", "--epoch", "2460000.51"


def write_night(path, cycle=0, depth=1.0):
    time = PLANET.transit_time + 3 * cycle + np.arange(-0.12, 0.12, 0.002)
    noise = np.random.default_rng(9 + cycle).normal(1, 0.001, len(time))
    Table({"bjd_tdb": time, "flux": noise + depth * (PLANET.flux(time) - 1)}).write(path)
    return path


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["fit", *map(str, arguments)])
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_two_nights_give_tables_a_page_and_a_plan(command, tmp_path):
    files, out = [write_night(tmp_path / f"<b>{n}.csv", n) for n in (0, 7)], tmp_path / "out"
    more = "--filter", "<b>0=V", "--filter", "I", "--position", "150,20"
    code, said = command(*files, "-o", out, *EPHEMERIS, *more)
    assert (code, "converged" in said) == (0, True)
    parameters = Table.read(out / "parameters.csv")
    assert parameters.colnames == ["name", "value", "minus", "plus", "unit"]
    value = dict(parameters.iterrows("name", "value"))
    assert value["period"] == pytest.approx(3, abs=2e-4)
    assert {"impact", "total_duration", "density", "depth_V", "depth_I", "u1_I"} < value.keys()
    assert np.median(Table.read(out / "samples.csv")["radius_ratio"]) == value["radius_ratio"]
    transits = Table.read(out / "transits.csv")
    assert list(transits["mid_time"]) == pytest.approx([2460000.5, 2460021.5], abs=0.001)

    page = (out / "report.html").read_text(encoding="utf-8")
    links = set(re.findall(r'(?:href|src)="(?!data:)(.*?)"', page))
    assert len([link for link in links if link.endswith(".png")]) == 4
    assert all((out / link).stat().st_size for link in links)
    assert "<b>" not in page
    plan = tsardi.plan(out, (20, 0), "2024-02-01", "2024-02-20")
    assert len(plan)
    assert np.all(np.abs(PLANET.ephemeris.offset(plan["middle_bjd_tdb"])) < 0.02)


def test_a_folder_loses_nothing_unless_asked(command, tmp_path):
    night, out = write_night(tmp_path / "empty.csv", depth=0), tmp_path / "out"
    usual = night, "-o", out, *EPHEMERIS, "--no-report"
    out.mkdir()
    (out / "parameters.csv").write_text("mine")
    code, said = command(*usual, "--overwrite")
    assert (code, "did not write it" in said) == (2, True)
    (out / "parameters.csv").rename(out / "notes.txt")

    code, said = command(*usual)
    assert (code, "No transit is seen" in said) == (0, True)
    first = (out / "parameters.csv").read_bytes()
    assert b"depth_limit" in first
    assert command(*usual)[0] == 0
    code, said = command(*usual, "--seed", "1")
    assert (code, "--overwrite" in said) == (2, True)
    assert command(night, "-o", out, "--period", "3", "--epoch", "2460002", "--overwrite")[0] == 1
    assert "would be overwritten" in command(out / "model.csv", *usual[1:], "--overwrite")[1]
    assert "holds the run" in command(*usual, "--candidate", f"{out}:empty", "--overwrite")[1]
    assert (out / "parameters.csv").read_bytes() == first
    assert command(*usual, "--seed", "1", "--overwrite")[0] == 0
    assert (out / "parameters.csv").read_bytes() != first
    assert (out / "notes.txt").read_text() == "mine"


def test_ctrl_c_does_not_promise_that_a_fit_carries_on(command, tmp_path, monkeypatch):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tsardi.api.follow_up.solve", press_ctrl_c)
    code, said = command(write_night(tmp_path / "night.csv"), "-o", tmp_path / "out", *EPHEMERIS)
    assert (code, "cannot be resumed" in said, "stars" in said) == (130, True, False)


def test_the_report_command_says_where_a_fits_report_comes_from(command, tmp_path, capsys):
    usual = write_night(tmp_path / "empty.csv", depth=0), "-o", tmp_path / "out", *EPHEMERIS
    for flags, advice in ((["--no-report"], "without --no-report"), ([], "it is in that folder")):
        assert command(*usual, *flags)[0] == 0
        with pytest.raises(SystemExit, match="2"):
            main(["report", str(tmp_path / "out")])
        assert advice in capsys.readouterr().err
