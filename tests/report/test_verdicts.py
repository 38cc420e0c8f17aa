"""The report of a field whose stars each need another verdict."""

import math
import re
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.batch.helpers import ROOT
from tests.report.pages import listed, visit, wait_for_star
from tsardi.report import build_report
from tsardi.report.checks import check_cells, likely_explanations
from tsardi.report.field_charts import field_charts
from tsardi.report.signal_charts import FoldCharts, folds
from tsardi.report.star_page import star_script
from tsardi.store.output import load
from tsardi.vetting.verdict import Check, Verdict


def test_planets_lead_with_their_size_and_next_transit(page, vetted):
    today = datetime(2031, 3, 4, tzinfo=UTC)
    page.clock.set_fixed_time(today)
    visit(page, vetted.path)
    rows = {
        line.locator("a").inner_text(): line.inner_text()
        for line in page.locator("#planet-table tbody").all()
    }
    assert set(rows) == {"pair (signal 1)", "pair (signal 2)", "undated"}
    assert "no date can be given" in rows["undated"]
    second = vetted.signals[vetted.signals["name"] == "pair"][1]
    size = f"{second['radius_ratio']:.3f} ± {second['radius_ratio_err']:.3f}"
    assert size in rows["pair (signal 2)"]
    since = 2440587.5 + today.timestamp() / 86400 - second["transit_time_bjd_tdb"]
    cycles = math.ceil(since / second["period"])
    date = today + timedelta(days=cycles * second["period"] - since, seconds=30)
    hours = 24 * math.hypot(second["transit_time_err"], cycles * second["period_err"])
    shown = re.search(rf"{date:%Y-%m-%d %H:%M} ± (\S+) h, BJD_TDB", rows["pair (signal 2)"])
    assert float(shown[1]) == pytest.approx(hours, abs=0.1)
    assert page.locator(".lead h2").all_text_contents()[:2] == ["Planet candidates", "Binaries"]
    assert page.locator("#binary-table a").all_text_contents() == ["binary"]

    for width in (360, 1120):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.locator("#planet-table .scroll").evaluate("e => e.scrollWidth <= e.clientWidth")

    page.get_by_role("link", name="pair (signal 2)").click()
    wait_for_star(page, "pair")
    assert page.inner_text("#open-signal") == "signal 2"
    assert f"{second['period']:.4f}"[:-1] in page.inner_text(".card .figures")
    assert page.inner_text(".upcoming").count("2031-03") == 3


def test_a_shortened_date_keeps_its_system_and_a_lost_ephemeris_says_so(page, vetted):
    page.clock.set_fixed_time(datetime(2000, 1, 1, tzinfo=UTC))
    visit(page, vetted.path)
    facts = {
        "transit_time": 1544.75,
        "transit_time_bjd_tdb": None,
        "time_offset": 2450000,
        "time_system": "HJD - 2450000",
        "period": 2,
        "period_err": 0.3,
        "transit_time_err": 0.01,
        "total_duration": 0.1,
    }
    first, second = page.evaluate("facts => nextTransits(facts, 2)", facts)
    assert (first["text"], first["warning"]) == ("2000-01-01 06:00 ± 14 min", "")
    assert first["system"] == "HJD"
    assert second["warning"] == "the ephemeris is lost"


def test_a_blend_is_found_by_verdict_and_leads_to_its_source(page, vetted):
    visit(page, vetted.path)
    page.select_option("[name=verdict]", "planet")
    assert set(listed(page)) == {"pair", "undated"}
    page.click("#rest [value=blend]")
    assert listed(page) == ["<b>blend"]
    page.click("#star-table a")
    wait_for_star(page, "<b>blend")
    page.click(".match a")
    wait_for_star(page, "binary")
    (signal,) = vetted.result("binary").signals
    assert signal.verdict_reason in page.inner_text("#verdict")
    failed = [check.test for check in signal.checks if check.verdict]
    assert page.locator(".fails td:first-child").all_text_contents() == failed != []
    assert page.locator(".checks tbody tr").count() == len(signal.checks)


def test_a_folder_with_no_verdicts_says_so(page, tmp_path):
    folder = shutil.copytree(ROOT / "tests/survey/format-1", tmp_path / "old")
    page.goto(build_report(folder, top=0).as_uri())
    wait_for_star(page, "planet")
    assert "Candidate" in page.inner_text("#verdict")
    assert b"box model" in star_script("", load(folder).result("planet"), [])
    page.keyboard.press("Escape")
    page.wait_for_selector("#unvetted")
    assert page.locator("#planets").count() == 0
    assert page.is_hidden("[name=verdict]")


def test_planets_are_drawn_first(vetted, tmp_path):
    folder = shutil.copytree(vetted.path, tmp_path / "out")
    shutil.rmtree(folder / "report")
    build_report(folder, top=2)
    assert vetted.summary["name"][0] == "binary"
    assert {path.stem for path in (folder / "report").iterdir()} == {"pair", "undated"}


def test_a_fold_has_the_fit_and_not_the_other_signal(vetted):
    result = vetted.result("pair")
    fit, fold = result.signals[1].fit, folds(result)[1]
    model = fold.transit().layers[1]
    assert model.y == pytest.approx(fit.model(fit.transit_time + model.x / 24), abs=3e-4)

    def n_deep_outside(fold):
        points = fold.orbit().layers[0]
        return np.sum((np.abs(points.x) > 0.05) & (points.y < 0.992))

    assert n_deep_outside(fold) < 3 < 20 < n_deep_outside(FoldCharts(result.signals[1].search))


def test_the_secondary_is_shown_where_it_is(vetted):
    (fold,) = folds(vetted.result("binary"))
    bins = fold.secondary().layers[-1]
    assert bins.y[np.abs(bins.x).argmin()] == pytest.approx(0.92, abs=0.01)


def test_the_figure_has_the_verdict_and_the_fit(vetted):
    result = vetted.result("pair")
    figure = result.plot(Figure())
    assert f"Planet: {result.verdict_reason}" in figure.get_suptitle()
    assert "Signal 2, planet" in figure.get_suptitle()
    assert "fitted model" in [line.get_label() for line in figure.axes[-1].lines]


@pytest.mark.parametrize(
    ("check", "shown"),
    [
        (Check("Events seen", 9, 3, None), ("9", "≥ 3", "usual")),
        (Check("Events seen", 2, 3, None), ("2", "≥ 3", "unusual")),
        (Check("Orbit, stellar radii", 4, 1.6, None), ("4", "≥ 1.6", "usual")),  # of version 1.1
        (
            Check("Secondary eclipse, sigma", 3.9, 4, Verdict.BINARY),
            ("3.9", "≤ 4", "points to binary"),
        ),
        (
            Check("Secondary eclipse, sigma", math.nan, 4, None),
            ("\N{EN DASH}", "≤ 4", "does not apply"),
        ),
        (Check("Chance of a binary", 0.999, 0.5, Verdict.BINARY), ("> 0.99", "", "likeliest")),
        (Check("Of another version", math.inf, 1, None), ("inf", "1", "")),
    ],
)
def test_a_check_is_marked_by_its_verdict(check, shown):
    cells = check_cells(check)
    assert (cells["figure"], cells["limit"], cells["outcome"]) == shown


def test_the_likely_explanations_come_first_and_the_unlikely_not_at_all():
    chances = {"a planet": 0.3, "a binary": 0.695, "a blended binary": 0.005}
    checks = [Check(f"Chance of {what}", chance, 0.5, None) for what, chance in chances.items()]
    checks.append(Check("Chance that it grazes", 0.9, 0.9, None))
    assert likely_explanations(checks) == ["a binary 0.69", "a planet 0.30"]


def test_only_the_papers_method_is_shown_step_by_step(vetted):
    result = vetted.result("quiet")
    assert b"Step by step" not in star_script("", result, [])
    by_paper = replace(result, cleaning=replace(result.cleaning, method="paper"))
    assert b"Step by step" in star_script("", by_paper, [])


def test_a_junk_star_does_not_stretch_the_rms_axes(vetted):
    stars = vetted.summary.copy()
    stars["rms_before"][0] = 1e8
    chart = field_charts(stars)[0]
    assert chart.x.low < 0.2 < chart.x.high == chart.y.high < 20
    assert chart.x.low < chart.layers[-1].x[0] < chart.x.high
