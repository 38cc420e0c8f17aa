import shutil

import pytest

from tests.batch.helpers import PERIOD, RANGE
from tests.report.browser import CHROMIUM, open_browser
from tests.report.firefox import FIREFOX, Tab, open_firefox
from tests.report.stars import PLANET, write_field, write_verdicts
from tsardi.api.folders import run_field
from tsardi.core.ephemeris import Ephemeris
from tsardi.report import build_report


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """A run with a report, whose inputs are gone."""
    field = write_field(tmp_path_factory.mktemp("report-field"))
    out = tmp_path_factory.mktemp("reported")
    cleaning = {"method": "paper", "min_kept": 0.7, "protect": Ephemeris(PERIOD, 0.055, 0.11)}
    output = run_field(field, out, cotrend="none", statistic="bls", **cleaning, **RANGE)
    shutil.rmtree(field)
    build_report(output, top=4, stars=[PLANET])
    return output


@pytest.fixture
def folder(reported, tmp_path):
    """A copy of that run, free to change."""
    return shutil.copytree(reported.path, tmp_path / "a #copy")


@pytest.fixture(scope="session")
def vetted_stars(tmp_path_factory):
    return write_verdicts(tmp_path_factory.mktemp("vetted-stars"))


@pytest.fixture(scope="session")
def vetted(vetted_stars, tmp_path_factory):
    """A run with a report, whose stars each need another verdict."""
    output = run_field(vetted_stars, tmp_path_factory.mktemp("vetted"), cotrend="none", **RANGE)
    build_report(output)
    return output


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, which the tests of other modules must not meet."""
    pytest.importorskip("playwright")
    if CHROMIUM is None:
        pytest.skip("chromium is not installed")
    with open_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A tab that fails the test at any console error, dialog or remote request."""
    tab, problems = browser.new_page(), []

    def refuse(route):
        problems.append(route.request.url)
        route.abort()

    tab.route(lambda url: not url.startswith(("file:", "data:")), refuse)
    tab.on("console", lambda line: line.type == "error" and problems.append(line.text))
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    tab.set_default_timeout(15_000)
    tab.problems = problems
    yield tab
    tab.close()
    assert problems == []


@pytest.fixture(scope="session")
def firefox(tmp_path_factory):
    pytest.importorskip("websockets", minversion="15")
    if FIREFOX is None:
        pytest.skip("firefox is not installed")
    with open_firefox(tmp_path_factory.mktemp("firefox")) as session:
        yield session


@pytest.fixture
def firefox_page(firefox):
    firefox.problems.clear()
    tab = Tab(firefox)
    yield tab
    tab.close()
    assert firefox.problems == []


@pytest.fixture(params=["page", "firefox_page"], ids=["chromium", "firefox"])
def tab(request):
    """A tab in each browser that is installed."""
    return request.getfixturevalue(request.param)
