import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from scipy.stats import binomtest

from benchmarks.injection_table import markdown_rows
from tsardi.api.folders import inject_field
from tsardi.cli import main
from tsardi.core.errors import InputError, SettingError, TsardiWarning
from tsardi.injection.job import InjectJob
from tsardi.injection.planets import draw_planets
from tsardi.injection.result import load_experiment
from tsardi.injection.settings import GROUPS, InjectSettings
from tsardi.injection.tallies import paired_p_value, wilson_interval
from tsardi.injection.trial import judge
from tsardi.io.catalogue import Catalogue
from tsardi.report.injection_figures import FIGURES, figure_files, plot_experiment
from tsardi.simulation.simulate import simulate_field
from tsardi.simulation.synthetic import SyntheticField
from tsardi.transit.host import SUN, Host

NARROW = {"min_period": 2.2, "max_period": 2.6, "durations": (0.08, 0.12)}
GIANTS = InjectSettings(periods=(2.37217, 2.45), radius=1.8)
QUICK = InjectSettings(periods=(2.37217,), radius=1.8, groups=("iterated-clip",))
BRIEF = replace(QUICK, groups=("adaptive",))
TABLES = ("summary.csv", "trials.csv", "efficiency.csv", "pairs.csv", "occurrence.csv")


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    simulate_field(folder, stars=10, points=2000, max_mag=12.6, seed=1)
    return folder


@pytest.fixture(scope="module")
def experiment(field, tmp_path_factory):
    return inject_field(field / "stars", tmp_path_factory.mktemp("out"), GIANTS, **NARROW)


@pytest.fixture(scope="module")
def brief(field, tmp_path_factory):
    return inject_field(field / "stars", tmp_path_factory.mktemp("brief"), BRIEF, **NARROW)


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def write_stars(folder, count):
    """Tables whose raw column is ten times as noisy as the detrended one."""
    folder.mkdir()
    time, rng = SyntheticField(points=1000).star(0)[0].time, np.random.default_rng(0)
    for number in range(count):
        raw, detrended = 1 + rng.normal(size=(2, len(time))) * [[0.01], [0.001]]
        star = Table({"time": time, "sap_flux": raw, "pdcsap_flux": detrended})
        star.write(folder / f"star{number}.csv")
    return folder


def test_large_planets_come_back_in_every_group(experiment, field):
    trials, truth = experiment.trials, Table.read(field / "catalogue.csv")
    assert experiment.groups == GROUPS
    assert trials["period"].tolist() == [2.37217, 2.45] * 10
    assert set(trials["star_source"]) == {"header V-K"}
    assert set(trials["cotrend"]) != {"none"}
    assert trials["star_radius"][::2].tolist() == pytest.approx(truth["radius"].tolist())
    assert min(trials["n_transits"]) >= 3
    overall = experiment.efficiency[:4]
    assert overall["group"].tolist() == list(GROUPS)
    assert min(overall["efficiency"]) > 0.4


def test_tiny_planets_do_not(field, tmp_path):
    found = inject_field(field / "stars", tmp_path, replace(QUICK, radius=0.05), **NARROW)
    assert found.efficiency["n_recovered"][0] <= 1


def test_the_tables_add_up_to_the_trials(experiment):
    trials, table = experiment.trials, experiment.efficiency
    rows = table[(table["period"] == "2.45") & (table["group"] == "paper")]
    chosen = trials[trials["period"] == 2.45]
    found = chosen["paper_outcome"] == "recovered"
    for samples in (["all"], ["bright", "faint"], ["bin"]):
        part = rows[np.isin(rows["sample"], samples)]
        assert (part["n_trials"].sum(), part["n_recovered"].sum()) == (10, found.sum())
    assert rows[rows["sample"] == "bright"]["n_trials"][0] == np.sum(chosen["mag"] < 12)
    assert rows["rejected"][0] == chosen["paper_n_rejected"].sum() / chosen["n_points"].sum()
    recovered = dict(table[:4].iterrows("group", "n_recovered"))
    for _, a, b, only_a, only_b, _ in experiment.pairs[:6].iterrows():
        assert only_a - only_b == recovered[a] - recovered[b]
    assert len(list(markdown_rows(experiment))) == 8


def test_the_folder_loads_to_the_same_tables(experiment):
    loaded = load_experiment(experiment.output.path)
    written = Table.read(experiment.output.path / "trials.csv")
    assert loaded.trials.colnames == written.colnames
    assert loaded.trials["paper_period"].tolist() == written["paper_period"].tolist()
    assert repr(loaded).startswith("<Experiment: 20 planets, sigma-clip")


def test_another_commands_folder_is_refused(field):
    with pytest.raises(InputError, match="made by tsardi simulate"):
        load_experiment(field)


def test_workers_do_not_change_the_tables(brief, field, tmp_path):
    inject_field(field / "stars", tmp_path, BRIEF, workers=2, **NARROW)
    assert tables(tmp_path) == tables(brief.output.path)


def test_an_interrupted_run_carries_on_elsewhere_to_the_same_tables(brief, field, tmp_path):
    def interrupt(stage, done, total):
        if stage == "Processing stars" and done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        inject_field(field / "stars", tmp_path, BRIEF, progress=interrupt, **NARROW)
    with ThreadPoolExecutor(2) as executor:
        inject_field(field / "stars", tmp_path, BRIEF, executor=executor, **NARROW)
    assert tables(tmp_path) == tables(brief.output.path)
    with pytest.raises(SettingError, match="`seed` was 0"):
        inject_field(field / "stars", tmp_path, replace(BRIEF, seed=1), **NARROW)


def test_a_star_fares_the_same_whether_or_not_the_others_get_planets(brief, field, tmp_path):
    limit = float(np.median(brief.trials["mag"].filled()))
    some = inject_field(field / "stars", tmp_path, replace(BRIEF, max_mag=limit), **NARROW)
    assert some.output.summary["status"].tolist().count("too-faint") == 5
    expected = brief.trials[brief.trials["mag"] <= limit]
    assert some.trials.as_array().tolist() == expected.as_array().tolist()


@pytest.mark.parametrize(
    ("count", "options", "is_raw"),
    [(8, {}, True), (8, {"cotrend": "none"}, False), (1, {}, False), (1, {"raw": True}, True)],
)
def test_the_raw_column_is_used_where_stars_are_cotrended(tmp_path, count, options, is_raw):
    stars = write_stars(tmp_path / "stars", count)
    small = replace(QUICK, radius=0.3)
    trials = inject_field(stars, tmp_path / "out", small, **NARROW, **options).trials
    assert (trials["iterated_clip_rms"][0] > 0.005) == is_raw
    assert set(trials["star_source"]) == {"Sun-like"}


def test_a_catalogue_describes_stars_and_its_gaps_are_named(tmp_path):
    stars = write_stars(tmp_path / "stars", 4)
    catalogue = stars / "hosts.csv"
    catalogue.write_text(
        "Name,Vmag,Kmag,Radius\nSTAR 0,13.65,10,\nstar1.csv,11,99.99,0.8\nstar2,-99,,\nother,9,8,\n"
    )
    with pytest.warns(TsardiWarning) as caught:
        found = inject_field(stars, tmp_path / "out", QUICK, catalogue=catalogue, **NARROW)
    gaps = [str(warning.message) for warning in caught if "unmatched.csv" in str(warning.message)]
    assert [message.split()[-1] for message in gaps] == ["star3", "star2", "other"]
    assert Table.read(tmp_path / "out/unmatched.csv")["name"].tolist() == [
        "star3",
        "star2",
        "other",
    ]
    assert found.trials["star_radius"].tolist() == pytest.approx([0.588, 0.8, 1, 1])
    assert found.trials["mag"].tolist() == [13.65, 11, None, None]

    catalogue.write_text("name,radius\nstar0,1.1\n")
    with pytest.raises(SettingError, match="`catalogue` was"):
        inject_field(stars, tmp_path / "out", QUICK, catalogue=catalogue, **NARROW)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "hosts.csv"),
        ("name,colour\na,1\n", "needs a column"),
        ("name,radius\na,1\nA,2\n", "two different rows for A"),
    ],
)
def test_a_bad_catalogue_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "hosts.csv").write_text(text)
    with pytest.raises(SettingError, match=cause):
        Catalogue.read(tmp_path / "hosts.csv")


def test_the_simulated_truth_serves_as_a_catalogue(field):
    facts = Catalogue.read(field / "catalogue.csv").facts("sim-00003")
    assert facts["radius"] == Table.read(field / "catalogue.csv")["radius"][3]


def test_bad_stars_get_a_status_and_no_trial(field, tmp_path):
    stars = tmp_path / "stars"
    stars.mkdir()
    shutil.copy(field / "stars/sim-00000.fits", stars)
    (stars / "broken.csv").write_text("<html></html>")
    (stars / "short.csv").write_text("time,flux\n1,1.0\n2,1.1\n3,0.9\n")
    found = inject_field(stars, tmp_path / "out", replace(QUICK, star_radius=0.9), **NARROW)
    assert found.output.summary["status"].tolist() == ["unreadable", "too-few-points", "ok"]
    assert list(found.trials.iterrows("star_radius", "star_source")) == [(0.9, "given")]


def test_planets_that_would_touch_their_star_are_left_out():
    giant, time = Host(10, 1, 4500), np.linspace(0, 100, 500)
    with pytest.warns(TsardiWarning, match="left out"):
        planets = draw_planets("a", giant, time, InjectSettings(periods=(2, 9))).planets
    assert [planet.period for planet in planets] == [9]
    with pytest.raises(SettingError, match="touch its star"):
        draw_planets("a", giant, time, InjectSettings(periods=(2,)))


def test_ranges_are_seeded_and_filled():
    time = SyntheticField(points=500).star(0)[0].time
    settings = InjectSettings(
        period_range=(1, 9), radius=(0.5, 2), impact=(0, 0.8), trials=200, epoch="random"
    )
    planets = draw_planets("a", SUN, time, settings).planets
    assert planets == draw_planets("a", SUN, time, settings).planets
    assert planets[0] != draw_planets("b", SUN, time, settings).planets[0]
    assert planets[0] != draw_planets("a", SUN, time, replace(settings, seed=1)).planets[0]
    drawn = np.array([(planet.period, planet.radius, planet.impact) for planet in planets])
    expected = [(1, 0.5, 0), (3, 1.25, 0.4), (9, 2, 0.8)]
    assert np.allclose(np.percentile(drawn, [0, 50, 100], axis=0), expected, rtol=0.15, atol=0.03)


@pytest.mark.parametrize(
    ("found", "outcome"),
    [
        (4.0039, "recovered"),
        (4.0041, "missed"),
        (2.0, "harmonic"),
        (12.0, "harmonic"),
        (0.8, "alias"),
        (1 / (1.00274 - 0.25), "alias"),
        (1.0, "missed"),
        (np.nan, "missed"),
    ],
)
def test_harmonics_and_aliases_are_counted_apart(found, outcome):
    assert judge(found, 4.0, 0.001) == outcome


@pytest.mark.parametrize(("a", "b"), [(0, 7), (7, 0), (22, 248), (5, 5), (3, 9)])
def test_intervals_and_the_paired_test_are_scipys(a, b):
    test = binomtest(a, a + b)
    assert wilson_interval(a, a + b) == pytest.approx(test.proportion_ci(method="wilson"))
    assert paired_p_value(a, b) == pytest.approx(test.pvalue, rel=1e-9)


def test_groups_that_never_differ_have_p_of_one():
    assert paired_p_value(0, 0) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"periods": ()},
        {"periods": (-1,)},
        {"periods": (2,), "period_range": (1, 3)},
        {"period_range": (5, 1)},
        {"radius": 0},
        {"radius": (1, 2, 3)},
        {"impact": 1.5},
        {"eccentricity": 1},
        {"trials": 0},
        {"epoch": "best"},
        {"groups": ("tsardi",)},
        {"limb_darkening": (0.9, 0.9)},
        {"star_radius": float("nan")},
        {"tolerance": 1},
    ],
)
def test_a_bad_setting_is_named(options):
    with pytest.raises(SettingError, match=next(iter(options))):
        InjectSettings(**options)


def test_a_period_outside_the_search_is_refused(field, tmp_path):
    with pytest.raises(SettingError, match=r"4\.12669 d cannot be found"):
        inject_field(field / "stars", tmp_path, max_period=3)


def test_figures_show_the_stored_numbers(experiment):
    found = np.sum(experiment.trials["paper_outcome"] == "recovered")
    panel = plot_experiment(experiment, "depth").axes[2]
    assert panel.get_title() == f"paper: {found} of 20"
    assert len(panel.lines[1].get_xdata()) == found
    cells = plot_experiment(experiment, "completeness").axes[2].images[0].get_array()
    assert cells.mean() == pytest.approx(100 * found / 20)
    with pytest.raises(SettingError, match="one of efficiency"):
        plot_experiment(experiment, "pie")


@pytest.mark.filterwarnings("error")
def test_figures_of_one_group_and_one_star_with_no_magnitude(tmp_path):
    found = inject_field(write_stars(tmp_path / "stars", 1), tmp_path / "out", BRIEF, **NARROW)
    files = dict(figure_files(found))
    assert {picture[1:4] for picture in files.values()} == {b"PNG"}
    for name in FIGURES:
        if name in ("rms", "unique"):
            assert f"figures/{name}.png" not in files
            with pytest.raises(InputError, match="would be empty"):
                found.plot(name)
        else:
            assert all(panel.has_data() for panel in found.plot(name).axes)


def test_the_commands_simulate_inject_and_draw(tmp_path, capsys):
    ranges = ["--period-range=2.3,2.5", "--radius=1.5,2", "--min-period=2.2", "--max-period=2.6"]
    ranges += ["--groups=sigma-clip,adaptive"]
    for command in (
        ["simulate", "-o", tmp_path / "field", "--stars", 7, "--points", 1000],
        ["inject", tmp_path / "field", "-o", tmp_path / "out", "--workers", 1, *ranges],
    ):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, command)))
        assert stop.value.code == 0
    printed = capsys.readouterr().out
    assert "Injected 7 planets" in printed
    assert "Radii of the stars: guessed from the header's V-K (7)" in printed
    assert "only a rough guide: transits were put where the data cover them" in printed
    drawn = {path.stem for path in (tmp_path / "out/figures").iterdir()}
    assert drawn | {"unique"} == set(FIGURES)
    assert {f"figures/{name}.png" for name in FIGURES} < set(InjectJob.derived_files)
    assert (tmp_path / "out/report.html").exists()
