"""The report in a real browser."""

import pytest

from tests.batch.helpers import RANGE, write_star
from tests.report.pages import listed, texts, visit, wait_for_star
from tests.report.stars import AWKWARD, BAD_EVENING, BAD_NIGHT, PLANET
from tsardi.api.folders import inject_field, run_field
from tsardi.cleaning.result import Reason
from tsardi.injection.settings import InjectSettings
from tsardi.report import build_report

COUNT_COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, i) => i % 4 == 0 && Math.abs(red - data[i + 2]) > 100).length;
}"""


def ranked(output):
    return output.summary["name"][output.summary["status"] == "ok"].tolist()


def open_star(page, name):
    page.fill("[name=text]", name)
    page.locator("#stars").get_by_role("link", name=name, exact=True).click()
    wait_for_star(page, name)


def painted(page, title):
    """A chart's canvas, once it has been painted."""
    canvas = page.locator("figure", has_text=title).first.locator("canvas.plot")
    canvas.scroll_into_view_if_needed()
    page.wait_for_function("canvas => viewOf.get(canvas).frame", arg=canvas.element_handle())
    return canvas


def test_table_sorts_filters_and_turns_pages(page, reported):
    visit(page, reported.path)
    names = ranked(reported)
    assert listed(page) == names[:25]
    page.locator("#stars").get_by_role("button", name="Next page").click()
    assert listed(page) == names[25:]

    depth = dict(reported.summary.iterrows("name", "depth"))
    for sign in (1, -1):
        page.locator("#star-table").get_by_role("button", name="Depth (%)").click()
        depths = [sign * round(100 * depth[name], 3) for name in listed(page)]
        assert depths == sorted(depths)
    assert listed(page)[0] == PLANET

    page.fill("[name=text]", "STAR2")
    assert sorted(listed(page)) == ["star2", "star20", "star21", "star22", "star23"]
    page.fill("[name=text]", "")
    page.fill("[name=depthLow]", "1.5")
    assert listed(page) == [PLANET]
    page.fill("[name=depthLow]", "")
    page.check("[name=candidates]")
    passed = reported.summary["name"][reported.summary["is_candidate"].filled(False)]
    assert set(listed(page)) <= set(passed)
    assert len(listed(page)) == min(len(passed), 25)


def test_field_shows_failures_bad_nights_and_settings(page, reported):
    visit(page, reported.path)
    assert page.locator("#failure-table td.name").all_text_contents() == ["broken", "tiny"]
    page.fill("#failure-filter", "too-few")
    assert page.locator("#failure-table td.name").all_text_contents() == ["tiny"]
    cleanings = [reported.result(name).cleaning for name in ranked(reported)]
    n_bad = sum(one.mask[one.night == BAD_NIGHT].mean() > 0.5 for one in cleanings)
    assert page.locator("#calendar td").all_text_contents()[:2] == [BAD_EVENING, f"{n_bad} of 29"]
    assert "search.max_period" in page.inner_text("#settings")


def test_a_dot_of_the_field_opens_its_star(page, reported):
    visit(page, reported.path)
    best = reported.summary[0]
    canvas = painted(page, "best signal")
    place = canvas.evaluate(
        "(canvas, [p, s]) => { const { x, y } = viewOf.get(canvas).frame;"
        "return { x: x.pixel(p), y: y.pixel(s) }; }",
        [float(best["period"]), float(best["score"])],
    )
    canvas.click(position=place)
    wait_for_star(page, best["name"])
    assert page.is_hidden("#field")


def test_star_shows_its_charts_and_vetting(page, reported):
    visit(page, reported.path)
    open_star(page, PLANET)
    result, text = reported.result(PLANET), page.inner_text("#star")
    period, error = map(
        float, page.locator(".card div:has-text('Period (d)') > dd").first.inner_text().split("±")
    )
    assert period == pytest.approx(result.search.period, abs=error / 10)
    assert result.cleaning.source.meta["cotrend_note"] in page.inner_text("#about")
    assert f"{Reason.OUTLIER.description} ({result.cleaning.counts[Reason.OUTLIER]})" in text
    assert "pink_snr" not in text  # The search's quick figures are no second opinion.
    for title in ("By time", "By point number", "2. Nightly", "3. Nightly", "4. Night", "(no. "):
        assert title in text
    for title in ("after cleaning", "before cleaning", "Periodogram", "1. All fluxes"):
        assert painted(page, title).evaluate(COUNT_COLOURED_PIXELS) > 5


def test_charts_out_of_sight_are_painted_too(page, reported):
    visit(page, reported.path)
    open_star(page, PLANET)
    last = page.locator("#star canvas.plot").last
    page.wait_for_function("canvas => viewOf.get(canvas).frame", arg=last.element_handle())
    assert last.bounding_box()["y"] > 2 * page.viewport_size["height"]


def test_charts_zoom_and_hide_layers(page, reported):
    visit(page, reported.path)
    open_star(page, PLANET)
    canvas, figure = painted(page, "By time"), page.locator("figure", has_text="By time")
    whole = canvas.evaluate("canvas => viewOf.get(canvas).axes.x")
    canvas.drag_to(canvas, source_position={"x": 200, "y": 90}, target_position={"x": 300, "y": 90})
    part = canvas.evaluate("canvas => viewOf.get(canvas).axes.x")
    assert whole["low"] < part["low"] < part["high"] < whole["high"]
    figure.get_by_role("button", name="off scale").click()
    assert canvas.evaluate("canvas => viewOf.get(canvas).axes.y.high") > 50
    before = canvas.evaluate(COUNT_COLOURED_PIXELS)
    figure.get_by_role("button", name="step 1").click()
    assert canvas.evaluate(COUNT_COLOURED_PIXELS) < before


def test_keys_go_through_the_stars_and_back_to_the_table(page, reported):
    visit(page, reported.path)
    names = ranked(reported)
    scripts = {script.stem for script in (reported.path / "report").glob("*.js")}
    drawn = {name for name in names if scripts & {file.stem for file in reported.files(name)}}
    assert 0 < len(drawn & set(names[:6])) < 6
    page.locator("#star-table a").first.press("Enter")
    wait_for_star(page, names[0])
    for key, place in [("Left", 0), *(("Right", n) for n in range(1, 6)), ("Left", 4)]:
        page.keyboard.press(f"Arrow{key}")
        wait_for_star(page, names[place])
        is_drawn = names[place] in drawn
        assert (page.locator("#star canvas.plot").count() > 10) == is_drawn
        assert ("tsardi report . --star" in page.inner_text("#undrawn")) != is_drawn
    page.keyboard.press("Escape")
    page.wait_for_selector("#field")
    assert page.evaluate("document.activeElement.textContent") == names[4]


def test_names_stay_text_in_a_moved_folder(page, folder):
    build_report(folder, top=0, stars=AWKWARD)
    for name in AWKWARD:
        visit(page, folder)
        open_star(page, name)
        page.reload()
        wait_for_star(page, name)
        assert page.locator("#star canvas.plot").count() > 10
        assert page.locator("img").count() == 0


def test_a_page_without_its_scripts_says_so(page, folder):
    (folder / "report" / f"{PLANET}.js").unlink()
    visit(page, folder)
    open_star(page, PLANET)
    assert "planet.js is missing" in page.inner_text("#undrawn")
    assert "ERR_FILE_NOT_FOUND" in page.problems.pop()


def test_nothing_sticks_out_of_a_narrow_window(page, reported):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(page, reported.path)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    open_star(page, PLANET)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_run_with_no_result_lists_its_failures(page, tmp_path):
    output = run_field(write_star(tmp_path / "in/tiny.csv", rows=3), tmp_path / "out")
    page.goto(build_report(output).as_uri())
    assert "too-few-points" in page.inner_text("#failures")


def test_experiment_shows_its_tables_and_figures(page, tmp_path):
    for number in range(3):
        write_star(tmp_path / f"in/star{number}.csv", number)
    settings = InjectSettings(periods=(2.37217,), groups=("sigma-clip", "paper"))
    experiment = inject_field(tmp_path / "in", tmp_path / "out", settings, cotrend="none", **RANGE)
    page.goto(build_report(tmp_path / "out").as_uri())
    shares = [f"{share:.1%}" for share in experiment.efficiency["efficiency"][:2]]
    assert page.locator("#efficiency b").all_text_contents()[:2] == shares
    assert page.locator("#pairs tbody tr").count() == 1
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list((tmp_path / "out/figures").iterdir())) >= 5
    assert min(widths) > 500


@pytest.mark.parametrize("pattern", ["wasp-field/*J0109[34]*", "known/HATS-19b*"])
def test_real_stars(page, data, tmp_path, pattern):
    output = run_field(sorted(data.glob(pattern)), tmp_path, min_period=4.4, max_period=4.7)
    page.goto(build_report(output).as_uri() + "#field")
    page.locator("#stars").get_by_role("button", name="Star", exact=True).click()
    names = listed(page)
    assert names == sorted(ranked(output))
    page.fill("[name=text]", names[0][:4])
    page.locator("#star-table a").first.click()
    for name in names:
        wait_for_star(page, name)
        leading = texts(page, "figcaption b")[0]  # A variable's is not its dip.
        assert painted(page, leading).evaluate(COUNT_COLOURED_PIXELS) > 100
        page.keyboard.press("ArrowRight")
