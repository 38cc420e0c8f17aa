"""What the page and the terminal show of variables, single events, joined stars and host stars."""

import re
import shutil

import numpy as np
import pytest
from astropy.table import Table
from matplotlib.figure import Figure

from tests.batch.helpers import RANGE, TIME
from tests.report.pages import csv_rows, downloaded, listed, texts, visit, wait_for_star
from tests.report.stars import dips
from tsardi.api.folders import run_field
from tsardi.cli.results import say_results
from tsardi.cli.verdicts import say_star
from tsardi.core.clock import Clock
from tsardi.report import build_report
from tsardi.report.signal_charts import folds
from tsardi.report.variation_charts import variation_folds
from tsardi.store.decisions import review_of
from tsardi.store.output import load

PERIOD, SLOW, FAST, ORBIT = 2.4137, 6.31, 0.2917, 0.3713
EVENT = 2455020.0
# On the ecliptic, where the Earth's motion moves a transit by eight minutes either way.
PLACE = {"ra": 90.0, "dec": 23.4}
GEOCENTRIC = 2455000.3 + (4.0 * np.arange(90)[:, None] + np.linspace(0, 0.35, 60)).ravel()


def wave(period, amplitude):
    return amplitude / 2 * np.sin(2 * np.pi * TIME / period)


@pytest.fixture(scope="module")
def kinds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")
    rng = np.random.default_rng(9)

    def write(name, dimming, time=TIME, clock="bjd_tdb", **columns):
        flux = 1 - dimming + rng.normal(0, 0.002, len(time))
        Table({clock: time, "flux": flux, **columns}).write(folder / f"{name}.csv")

    write("slow", wave(SLOW, 0.04))
    write("fast", wave(FAST, 0.015))
    turn = 2 * np.pi * TIME / ORBIT
    write("contact", 0.15 * np.cos(2 * turn) + 0.03 * np.cos(4 * turn) + 0.03 * np.cos(turn))
    for band, lag in (("g", 0.0), ("z", 0.001)):
        write(f"host_{band}", dips(PERIOD, 0.012), TIME + lag, filter=[band] * len(TIME))
    steady = np.arange(2455010, 2455030, 0.01)
    write("lone", 0.012 * np.clip((0.15 - np.abs(steady - EVENT)) / 0.03, 0, 1), steady)
    clock = Clock.of({"time_system": "JD_UTC", "time_offset": 0.0, **PLACE})
    away = np.abs((clock.barycentric(GEOCENTRIC) + 1.3) % 2.6129 - 1.3)
    write("earthly", 0.1 * np.clip((0.05 - away) / 0.02, 0, 1), GEOCENTRIC, "jd_utc")
    stars = sorted(folder.iterdir())
    lines = [
        "name,ra,dec,radius,radius_err",
        *(f"host_{band},10,-30,1.23,0.04" for band in "gz"),
        "earthly,{ra},{dec},,".format(**PLACE),
    ]
    (folder / "stars.txt").write_text("\n".join(lines))
    settings = {"cotrend": "none", "join": True, "catalogue": folder / "stars.txt", **RANGE}
    output = run_field(stars, folder / "out", **settings)
    build_report(output)
    return output


def open_star(page, output, name):
    visit(page, output.path, f"#star={name}")
    wait_for_star(page, name)
    return page.inner_text("#star")


def said(output, name, capsys):
    say_star(*(table[table["name"] == name] for table in (output.summary, output.signals)))
    return capsys.readouterr().out


def test_variables_are_sorted_and_filtered_by_their_variation(page, kinds):
    visit(page, kinds.path)
    assert listed(page, "variable") == ["slow", "fast"]
    page.locator("#variables").get_by_role("button", name="Variation (d)").click()
    assert listed(page, "variable") == ["fast", "slow"]
    page.fill("[name=variability_periodLow]", "5")
    assert listed(page) == ["slow"]


def test_every_column_fits_the_narrowest_window_that_shows_columns(page, kinds):
    page.set_viewport_size({"width": 1181, "height": 700})
    visit(page, kinds.path)
    assert {"Planet probability", "Amplitude (%)"} < set(texts(page, "#star-table th"))
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
    )


def test_a_variable_leads_with_its_own_fold(page, kinds, capsys):
    open_star(page, kinds, "slow")
    period, _ = texts(page, ".figures dd")[0].split("±")
    assert float(period) == pytest.approx(SLOW, rel=0.01)
    assert texts(page, "figcaption b")[0].startswith("Folded on 6.3")
    assert "Periodogram" not in texts(page, "figcaption b")
    bins = variation_folds(kinds.result("slow"))[0].layers[-1]
    assert np.interp([0, 0.5], bins.x, bins.y) == pytest.approx([0.98, 1.02], abs=0.003)
    lines = said(kinds, "slow", capsys)
    assert re.search(r"variation: period 6\.3\d+ \+/- ", lines)
    assert "best dip" not in lines


def test_a_contact_binary_is_folded_on_its_orbit_with_no_transit_fit(page, kinds):
    text = open_star(page, kinds, "contact")
    assert "Folded on the orbit, 0.371" in text
    assert not re.search("Radius|fitted model|NaN", text)
    assert "nan" not in kinds.result("contact").plot(Figure()).get_suptitle()


def test_a_joined_star_lists_its_parts_and_a_depth_for_each_filter(page, kinds):
    text = open_star(page, kinds, "host_g")
    assert texts(page, "#parts td.name") == ["host_g", "host_z"]
    depths = [float(depth) for depth in re.findall(r"\b[gz]: (\S+) ±", text)]
    assert depths == pytest.approx([1.2, 1.2], abs=0.2)


def test_a_planets_radius_comes_with_the_stars(page, kinds, capsys):
    result = kinds.result("host_g")
    assert result.star_source
    host = f"1.23 ± 0.04 solar radii ({result.star_source})"
    assert host in open_star(page, kinds, "host_g")
    visit(page, kinds.path, "#field")
    assert host in page.text_content("#planet-table")
    assert host.replace("±", "+/-") in said(kinds, "host_g", capsys)
    say_results(kinds)
    assert f"1.23 +/- 0.04 ({result.star_source})" in capsys.readouterr().out
    assert "1.23 solar radii" in " ".join(result.plot(Figure()).get_suptitle().split())


def test_candidates_come_by_planet_probability(page, kinds):
    visit(page, kinds.path)
    chance = dict(kinds.signals.iterrows("name", "planet_probability"))
    chances = [round(chance[name], 5) for name in listed(page, "planet")]
    assert len(chances) > 1
    assert chances == sorted(chances, reverse=True)
    assert texts(page, "#planet-table [aria-sort=descending]") == ["Planet probability"]


def test_a_single_event_has_allowed_periods_and_a_decision_without_one(
    page, kinds, capsys, tmp_path
):
    (single,) = kinds.result("lone").signals
    out = shutil.copytree(kinds.path, tmp_path / "out")
    visit(page, out, "#star=lone")
    wait_for_star(page, "lone")
    text, allowed = page.inner_text("#star"), f"{single.other_periods[0]:.3g}"
    assert "One event gives no period" in text
    assert allowed in text
    assert not re.search(r"Period \(d\)|Next transits|Odd transits", text)
    lines = said(kinds, "lone", capsys)
    assert "no period yet" in lines
    assert allowed in lines

    page.keyboard.press("u")
    _, content = downloaded(page, lambda: page.keyboard.press("s"))
    assert csv_rows(content) == [{"name": "lone", "period": "", "decision": "unsure", "note": ""}]
    (out / "decisions.csv").write_bytes(content)
    assert review_of(load(out)).decided["lone", 1].decision == "unsure"


def test_a_fold_takes_out_the_earths_motion(kinds):
    points = folds(kinds.result("earthly"))[0].transit().layers[0]
    shape = 1 - 0.1 * np.clip((0.05 - np.abs(points.x) / 24) / 0.02, 0, 1)
    assert np.std(points.y - shape) < 0.003  # Left in, it gives three times that.
