"""The review of candidates, in each browser: from a key to the file, and to the next run."""

import shutil

import pytest

from tests.report.pages import (
    csv_rows,
    downloaded,
    listed,
    texts,
    visit,
    wait_for_field,
    wait_for_star,
)
from tsardi.api.folders import run_field
from tsardi.core.errors import TsardiWarning
from tsardi.report import build_report
from tsardi.store.decisions import review_of
from tsardi.store.output import load

# A formula, markup, the keys of the review, and all that CSV must quote.
NOTE = '=1+1, <img src=x> "rau"; Å'
HEADER = "name,period,decision,note\n"


@pytest.fixture
def out(vetted, tmp_path):
    """A folder of its own, for which the browser keeps no decisions yet."""
    return shutil.copytree(vetted.path, tmp_path / "out")


def pressed(tab):
    return tab.evaluate("document.querySelector('#choices [aria-pressed=true]')?.value")


def decide(tab, out, name, *keys):
    visit(tab, out, f"#star={name}")
    wait_for_star(tab, name)
    for key in keys:
        tab.keyboard.press(key)


def to_field(tab):
    tab.keyboard.press("Escape")
    wait_for_field(tab)


def merge(tab, path):
    tab.set_input_files("#colleague", path)
    tab.wait_for_function("name => byId('merged').textContent.includes(name)", arg=path.name)


def saved(tab):
    name, content = downloaded(tab, lambda: tab.click("#save-all"))
    assert name == "decisions.csv"
    return content


def opinions(content):
    """By star and rounded period."""
    return {
        (row["name"], round(float(row["period"]), 1)): (row["decision"], row["note"])
        for row in csv_rows(content)
    }


def test_a_decision_goes_from_a_key_to_the_file_and_through_the_next_run(tab, out, vetted_stars):
    decide(tab, out, "pair", "r", "a", "n")
    tab.keyboard.type(NOTE)
    for key in ("Enter", "2", "r"):
        tab.keyboard.press(key)
    decide(tab, out, "undated", "u", "x")
    assert pressed(tab) is None
    decide(tab, out, "pair")
    tab.reload()
    wait_for_star(tab, "pair")
    assert (pressed(tab), tab.evaluate("byId('note').value")) == ("accepted", NOTE)
    assert texts(tab, ".save-state") == ["2 unsaved"]

    name, content = downloaded(tab, lambda: tab.keyboard.press("s"))
    assert name == "decisions.csv"
    expected = {("pair", 2.3): ("accepted", f"'{NOTE}"), ("pair", 2.8): ("rejected", "")}
    assert opinions(content) == expected
    to_field(tab)
    assert texts(tab, "#unsaved") == []
    assert "under the name decisions.csv" in tab.inner_text("#on-their-way")

    # The next run stops at one signal, and its other trial periods move that a little.
    (out / "decisions.csv").write_bytes(content)
    settings = {
        "cotrend": "none",
        "min_period": 2.1,
        "max_period": 3,
        "max_signals": 1,
        "overwrite": True,
    }
    with pytest.warns(TsardiWarning, match="match no signal"):
        build_report(run_field(vetted_stars, out, **settings))
    assert (out / "decisions.csv").read_bytes() == content
    candidates = {row["name"]: row for row in csv_rows((out / "candidates.csv").read_bytes())[::-1]}
    assert (candidates["pair"]["decision"], candidates["pair"]["note"]) == expected["pair", 2.3]

    tab.evaluate("localStorage.clear()")  # As on a colleague's computer
    tab.reload()
    assert texts(tab, "#planet-table .own-note") == [NOTE]
    assert tab.evaluate("document.images.length") == 0
    assert texts(tab, "#gone-table td.name") == ["pair"]
    assert texts(tab, "#gone-table .chip") == ["rejected"]
    assert texts(tab, "#unsaved, #on-their-way") == []
    assert opinions(saved(tab)) == expected


def test_a_colleagues_file_is_merged_and_its_conflicts_are_shown(tab, out, tmp_path):
    mine = "pair,2.3456,accepted,flat\npair,2.8317,accepted,\nundated,2.6129,unsure,faint\n"
    (out / "decisions.csv").write_text(HEADER + mine)
    build_report(out, top=0)
    theirs = tmp_path / "ana.csv"
    lines = [
        "Star;Period (d);Decision;Notes;by",
        'PAIR;2,346;Reject;"V-shaped;\nsee the fold";Ana',
        "pair;2,83;unsure;;Ana",
        "undated;2,6129;unsure;'-3 sigma;Ana",
        "binary;2,1713;rejected;déjà vu;Ana",
        "elsewhere;7,5;accepted;;Ana",
        "quiet;2,5;splendid;;Ana",
    ]
    theirs.write_bytes("\r\n".join(lines).encode("cp1252"))
    visit(tab, out)
    for _ in range(2):  # A second time changes nothing.
        merge(tab, theirs)
        assert "2 in conflict" in tab.inner_text("#merged")
        assert "Line 8 was not used" in tab.inner_text("#merged")
        tab.reload()
    chips = texts(tab, "#conflicts-table .chip")
    assert chips == ["accepted", "rejected", "accepted", "unsure"]
    assert texts(tab, "#gone-table td.now") == ["not in this run"]

    tab.click("#conflicts-table td.action button:last-child")
    tab.click("#conflicts-table td.name a")
    wait_for_star(tab, "pair")
    assert "ana.csv says unsure" in tab.inner_text("#open-conflicts")
    tab.click("#open-conflicts button")
    to_field(tab)
    assert texts(tab, "#conflicts") == []
    content = saved(tab)
    assert opinions(content) == {
        ("pair", 2.3): ("rejected", "flat | V-shaped;\nsee the fold"),
        ("pair", 2.8): ("accepted", ""),
        ("undated", 2.6): ("unsure", "faint | -3 sigma"),
        ("binary", 2.2): ("rejected", "déjà vu"),
        ("elsewhere", 7.5): ("accepted", ""),
    }
    (out / "decisions.csv").write_bytes(content)
    review = review_of(load(out))
    assert (len(review.decided), len(review.gone), review.problems) == (4, 1, ())
    assert review.decided["binary", 1].extra == {"by": "Ana"}


def test_a_file_that_changed_under_the_browser_is_a_conflict(page, out):
    decide(page, out, "undated", "a")
    (out / "decisions.csv").write_text(f"{HEADER}undated,2.6129,rejected,\n")
    build_report(out, top=0)
    page.reload()
    wait_for_star(page, "undated")
    assert pressed(page) == "accepted"
    assert "the folder's decisions.csv says rejected" in page.inner_text("#open-conflicts")
    page.keyboard.press("r")
    assert texts(page, "#open-conflicts p, .save-state") == []


def test_a_change_of_mind_after_saving_is_no_conflict(page, out):
    decide(page, out, "undated", "a")
    _, content = downloaded(page, lambda: page.keyboard.press("s"))
    page.keyboard.press("u")
    (out / "decisions.csv").write_bytes(content)
    build_report(out, top=0)
    page.reload()
    wait_for_star(page, "undated")
    assert pressed(page) == "unsure"
    assert texts(page, "#open-conflicts p, .save-state") == ["1 unsaved"]


def test_rows_that_cannot_be_used_are_named_and_saved_again(page, out, tmp_path):
    (out / "decisions.csv").write_text(f"{HEADER}pair,2.3456,splendid,keep me\n")
    with pytest.warns(TsardiWarning, match="line 2"):
        build_report(out, top=0)
    decide(page, out, "undated", "a")
    to_field(page)
    assert "line 2 of decisions.csv was not used" in page.inner_text(".problem")
    (tmp_path / "curve.csv").write_text("time,flux\n1,1\n")
    merge(page, tmp_path / "curve.csv")
    assert "was not loaded" in page.inner_text("#merged")
    expected = {("pair", 2.3): ("splendid", "keep me"), ("undated", 2.6): ("accepted", "")}
    assert opinions(saved(page)) == expected


def test_a_browser_that_keeps_nothing_says_so(page, out):
    page.add_init_script("Storage.prototype.setItem = () => { throw new Error('no storage'); }")
    decide(page, out, "undated", "a")
    assert pressed(page) == "accepted"
    assert "a reload would lose" in page.inner_text("#star .not-kept")


def test_deciding_does_not_shift_a_list_of_the_undecided(page, out):
    visit(page, out)
    page.select_option("[name=shown]", "undecided")
    first, second, _ = listed(page, "planet")
    page.click("#resume")
    wait_for_star(page, first.split()[0])
    for key in ("a", "ArrowRight", "ArrowRight", "r", "j"):
        page.keyboard.press(key)
    assert page.inner_text("#place") == "2 of 3"
    to_field(page)
    assert listed(page, "planet") == [second]
    assert "2 of 3 candidates decided: 1 accepted, 1 rejected" in page.inner_text("#progress")


def test_the_table_is_downloaded_as_filtered(tab, out, vetted):
    decide(tab, out, "pair", "a")
    to_field(tab)
    tab.fill("[name=text]", "planet")
    _, content = downloaded(tab, lambda: tab.click("#star-table .pager button"))
    rows = {row["name"]: row for row in csv_rows(content)}
    assert list(rows) == listed(tab)
    assert {name: row["decision"] for name, row in rows.items()} == {
        "pair": "accepted",
        "undated": "",
    }
    (star,) = vetted.summary[vetted.summary["name"] == "pair"]
    for column, within in (("period", 1e-11), ("transit_time", 1e-6), ("total_duration", 1e-5)):
        assert float(rows["pair"][column]) == pytest.approx(star[column], abs=within)
