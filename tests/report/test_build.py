import shutil

import numpy as np
import pytest

from tests.batch.helpers import RANGE, TIME, contents, python, star_flux, write_star
from tests.report.stars import AWKWARD, PLANET
from tsardi.api.folders import run_field
from tsardi.core.errors import InputError, SettingError
from tsardi.report import build_report
from tsardi.report.night_calendar import make_calendar


def drawn(folder):
    return {path.stem for path in (folder / "report").iterdir()}


def test_rebuilding_gives_the_same_files(folder):
    build_report(folder, top=4, stars=[PLANET])
    before = contents(folder)
    shutil.rmtree(folder / "report")
    assert build_report(folder, top=4, stars=[PLANET]) == folder / "report.html"
    after = contents(folder)
    del before["records.jsonl"], after["records.jsonl"]
    assert after == before


def test_stars_are_added_on_request_and_stay(folder, reported):
    first = drawn(folder)
    assert len(first) == len({PLANET, *reported.summary["name"][:4]})
    last = next(name for name in reported.summary["name"][::-1] if name.startswith("star"))
    page = build_report(folder, top=0, stars=last).read_text()
    assert drawn(folder) == first | {last}
    assert f"report/{last}.js" in page
    assert f"report/{PLANET}.js" in page


def test_charts_from_another_version_are_not_offered(folder):
    (folder / "report" / f"{PLANET}.js").write_text("// Charts for report.html, by tsardi 0.1\n")
    assert f"report/{PLANET}.js" not in build_report(folder, top=0).read_text()


def test_names_make_no_path_and_no_markup(folder):
    page = build_report(folder, stars=AWKWARD).read_text()
    assert "<img" not in page
    assert list(folder.parent.iterdir()) == [folder]
    assert {path.parent for path in folder.rglob("*.js")} == {folder / "report"}


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"top": -1}, SettingError, "`top` must be 0 or more"),
        ({"stars": ["nobody"]}, InputError, "no star named 'nobody'"),
        ({"stars": ["tiny"]}, InputError, "tiny has no result"),
    ],
)
def test_mistakes_are_named_and_change_nothing(folder, options, error, cause):
    before = contents(folder)
    with pytest.raises(error, match=cause):
        build_report(folder, **options)
    assert contents(folder) == before


def test_a_field_needs_no_matplotlib(folder):
    code = (
        "import sys, tsardi; tsardi.build_report(sys.argv[1]); print('matplotlib' in sys.modules)"
    )
    assert python("-c", code, folder).communicate() == ("False\n", "")
    assert not (folder / "figures").exists()


def test_a_lone_star_gets_a_picture(tmp_path):
    output = run_field(write_star(tmp_path / "$x^$.csv", depth=0.02), tmp_path / "out", **RANGE)
    build_report(output)
    assert (tmp_path / "out/figures/$x^$.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("column", "shift", "first_night"),
    [
        ("hjd", 0, "2009-06-17"),
        ("hjd", -0.35, "2009-06-17"),  # Far east, where a night spans two Julian days.
        ("hjd", 0.4, "2009-06-17"),  # Far west, where it starts after midnight UT.
        ("mjd", -2400000.5, "2009-06-17"),
        ("time", -2455000, "day 0"),
    ],
)
def test_calendar_keeps_a_night_whole(tmp_path, column, shift, first_night):
    paths = [tmp_path / f"star{number}.csv" for number in range(3)]
    for number, path in enumerate(paths):
        table = np.c_[TIME + shift, star_flux(number)]
        np.savetxt(path, table, fmt="%.6f", delimiter=",", header=f"{column},flux", comments="")
    output = run_field(paths, tmp_path / "out", method="none", cotrend="none", **RANGE)
    calendar = make_calendar(output, output.summary["name"].tolist())
    nights = [night for month in calendar.months.values() for night in month.values()]
    assert [night.n_stars for night in nights] == [3] * 45
    assert nights[0].label == first_night
    assert calendar.worst == []
