"""Reading a report, in each browser: the way back, stepping, narrow windows, paper and words."""

import io
import re

import numpy as np
import pytest

from tests.batch.helpers import RANGE, TIME, star_flux
from tests.report.pages import (
    is_in_view,
    listed,
    texts,
    visit,
    wait_for_field,
    wait_for_star,
)
from tests.report.stars import BAD_EVENING, PLANET
from tsardi.api.folders import run_field
from tsardi.cleaning.result import Reason
from tsardi.cli.results import say_results
from tsardi.report import build_report
from tsardi.report.glossary import REASON_MEANINGS

N_BAD_NIGHTS = 12
STICKS_OUT = """[document.documentElement, ...document.querySelectorAll(".scroll")]
    .some(one => one.scrollWidth > one.clientWidth)"""


def printed(tab):
    """The text of each page."""
    pypdf = pytest.importorskip("pypdf")
    return [sheet.extract_text() for sheet in pypdf.PdfReader(io.BytesIO(tab.pdf())).pages]


@pytest.fixture(scope="module")
def stormy(tmp_path_factory):
    """Six stars that share a dozen noisy nights, the first of them that of `BAD_EVENING`."""
    folder = tmp_path_factory.mktemp("stormy")
    night = (TIME - TIME[0]).astype(int)
    is_bad = np.isin(night, 10 + 3 * np.arange(N_BAD_NIGHTS))
    for number in range(6):
        noise = np.random.default_rng(number).normal(0, 0.02, len(TIME))
        table = np.c_[TIME, star_flux(number) + is_bad * noise]
        np.savetxt(folder / f"star{number}.csv", table, "%.6f", ",", header="hjd,flux", comments="")
    output = run_field(sorted(folder.iterdir()), folder / "out", cotrend="none", **RANGE)
    build_report(output, top=0, stars=["star0"])
    return output


def test_the_filter_and_the_place_survive_back_and_a_reload(tab, reported, tmp_path):
    visit(tab, reported.path)
    least = f"{100 * np.sort(reported.summary['depth'])[:2].mean():.5f}"
    tab.fill("[name=depthLow]", least)
    tab.click("#star-table th:nth-child(2) button")
    tab.click("#star-table .pager button:last-child")
    shown, count = listed(tab), tab.inner_text("#star-table [role=status]")
    assert count == "26 to 28 of 28, filtered from 29"

    (tmp_path / "other.html").write_text("<!doctype html><title>Another page</title>")
    tab.goto((tmp_path / "other.html").as_uri())
    for come_back in (tab.go_back, tab.reload):
        come_back()
        wait_for_field(tab)
        assert (listed(tab), tab.inner_text("#star-table [role=status]")) == (shown, count)
        assert tab.evaluate("byId('filters').elements.depthLow.value") == least

    tab.click("#star-table td.name a")
    wait_for_star(tab, shown[0])
    tab.reload()
    wait_for_star(tab, shown[0])
    assert tab.inner_text("#place") == "26 of 28"


def test_stepping_stays_in_its_list_under_the_stars_name(tab, vetted):
    visit(tab, vetted.path)
    candidates = listed(tab, "planet")
    assert len(candidates) == 3
    tab.click("#planet-table td.name a")
    for place, label in enumerate([*candidates, candidates[-1]]):
        wait_for_star(tab, label.split()[0])
        if place == 1:
            tab.reload()
            wait_for_star(tab, label.split()[0])
        tab.evaluate("scrollTo(0, 1500)")
        assert is_in_view(tab, "#star-name")
        assert tab.inner_text("#open-signal") in label
        assert tab.inner_text("#list-title") == "Planet candidates"
        assert tab.inner_text("#place") == f"{min(place + 1, 3)} of 3"
        tab.keyboard.press("ArrowRight")
    tab.keyboard.press("Escape")
    wait_for_field(tab)
    assert tab.evaluate("document.activeElement.textContent") == candidates[-1]


def test_no_table_is_cut_off_and_a_name_is_seen_with_its_period(tab, vetted):
    visit(tab, vetted.path)
    for width in (1280, 1200, 1024, 390):
        tab.set_viewport_size({"width": width, "height": 700})
        assert not tab.evaluate(STICKS_OUT)
        tab.evaluate(
            "document.querySelector('#star-table tbody').scrollIntoView({block: 'center'})"
        )
        assert is_in_view(tab, "#star-table td.name")
        assert is_in_view(tab, "#star-table td.period")
    tab.select_option("#star-table .sort-menu select", "name")
    assert listed(tab)[-1] == "undated"
    tab.click("#planet-table td.name a")
    tab.wait_for_function("document.querySelector('.checks') !== null")
    assert not tab.evaluate(STICKS_OUT)
    assert all(is_in_view(tab, part) for part in ("#star-name", "#choices", "#note", "#next"))


def test_paper_gets_every_row_and_column_and_a_candidate_on_two_pages(tab, reported):
    visit(tab, reported.path)
    text = "".join(printed(tab))
    stars = reported.summary[reported.summary["status"] == "ok"]
    assert "1 to 29 of 29" in text
    for star in stars:
        assert f"{star['period']:.6f}" in text
    for heading in texts(tab, "#star-table th"):
        assert heading.split()[0] in text
    assert len(listed(tab)) == 25

    visit(tab, reported.path, f"#star={PLANET}")
    wait_for_star(tab, PLANET)
    sheets = printed(tab)
    assert len(sheets) <= 2
    assert all(words in "".join(sheets) for words in (PLANET, "Periodogram", "Checks", "By time"))


def test_the_terminal_and_the_page_give_one_duration_and_the_errors(tab, vetted, capsys):
    (signal,) = vetted.result("undated").signals
    hours = f"{24 * signal.fit.total_duration:.2f}"
    say_results(vetted)
    (line,) = re.findall(r"^  undated .*", capsys.readouterr().out, re.MULTILINE)
    assert re.search(rf"2\.61\d+ \+/- 0\.00\d+\*? +[\d.]+% +{hours} ", line)
    visit(tab, vetted.path)
    tab.fill("[name=text]", "undated")
    assert texts(tab, "#star-table td.total_duration") == [hours]
    tab.click("#star-table td.name a")
    wait_for_star(tab, "undated")
    assert re.search(rf"Duration \(h\)\s+{hours} ±", tab.inner_text("#star"))
    assert "Box width" not in tab.inner_text("#star")


def test_every_bad_night_is_listed_and_found_on_a_stars_chart(tab, stormy):
    visit(tab, stormy.path)
    nights = texts(tab, "#calendar td:first-child")
    assert (len(nights), min(nights)) == (N_BAD_NIGHTS, BAD_EVENING)
    visit(tab, stormy.path, "#star=star0")
    wait_for_star(tab, "star0")
    options = "[...document.querySelector('figcaption select').options].slice(1)"
    offered = dict(tab.evaluate(f"{options}.map(({{text, value}}) => [text.slice(0, 10), value])"))
    assert list(offered) == sorted(nights)
    tab.select_option("figcaption select", offered[BAD_EVENING])
    tab.hover("#other-charts canvas.plot")
    assert f"night of {BAD_EVENING}" in tab.inner_text("#other-charts .readout")

    assert REASON_MEANINGS[Reason.NOISY_NIGHT] in tab.inner_text("#other-charts")


def test_every_check_and_every_reason_is_explained(tab, vetted):
    assert set(REASON_MEANINGS) == set(Reason) - {Reason.KEPT, Reason.INVALID}
    visit(tab, vetted.path, "#star=binary")
    wait_for_star(tab, "binary")
    meanings = texts(tab, ".checks td.meaning")
    assert len(meanings) == len(vetted.result("binary").signals[0].checks) > 0
    assert all(len(meaning.split()) > 4 for meaning in meanings)


def test_a_star_that_is_not_there_is_named_with_the_cause(tab, reported):
    causes = {"tiny": "tiny has no result (too-few-points)", "STAR_23": "Perhaps: star23"}
    for name, cause in (causes | {"nobody": "no star named nobody"}).items():
        visit(tab, reported.path, f"#star={name}")
        tab.wait_for_function("cause => byId('not-found').innerText.includes(cause)", arg=cause)
        assert is_in_view(tab, "#not-found")
    tab.fill("[name=text]", "Tiny")
    assert causes["tiny"] in tab.inner_text("#stars")


def test_a_verdict_typed_in_the_filter_lists_its_stars(tab, vetted):
    visit(tab, vetted.path)
    for word, names in (("Planet", {"pair", "undated"}), ("none", {"quiet", "still"})):
        tab.fill("[name=text]", word)
        assert set(listed(tab)) == names
