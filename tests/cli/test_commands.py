"""The commands, as a user types them."""

import csv
import re
import socket
from pathlib import Path

import numpy as np
import pytest
import typer

from tests.batch.helpers import (
    PERIOD,
    RANGE_FLAGS,
    TIME,
    contents,
    python,
    read_summary,
    write_field,
    write_star,
)
from tsardi.api.settings import field_settings
from tsardi.cleaning.settings import METHODS
from tsardi.cli import batch, main
from tsardi.cli.app import app
from tsardi.cli.options import CleanFlags, ReadFlags, SearchFlags
from tsardi.cotrending.correct import METHODS as COTREND_METHODS
from tsardi.detection.settings import STATISTICS
from tsardi.io.options import ReadOptions
from tsardi.pipeline import RunSettings
from tsardi.report import build_report
from tsardi.store.curves import FORMATS
from tsardi.store.output import load
from tsardi.version import __version__

COMMANDS = typer.main.get_command(app).commands
QUICK = [*RANGE_FLAGS, "--workers", "1", "--no-report"]


@pytest.fixture
def tsardi(capsys, monkeypatch, tmp_path):
    """Run a command in a folder that holds star.csv; return its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    write_star(tmp_path / "star.csv", depth=0.02)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return stop.value.code, out, re.sub("First run: .*\n", "", err)

    return call


def test_version(tsardi):
    assert tsardi("--version") == (0, f"tsardi {__version__}\n", "")


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example(tsardi, command):
    code, out, _ = tsardi(*command, "--help")
    assert code == 0
    assert re.search(r"Examples?:\s+tsardi", out)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_every_flag_as_it_is_typed(tsardi, command):
    _, out, _ = tsardi(command, "--help")
    assert not re.search(r"[<{]\w|None", out)
    for flag in COMMANDS[command].params:
        if flag.param_type_name == "option" and not flag.hidden:
            value = "" if flag.is_flag else f" {flag.metavar}"
            assert re.search(re.escape(max(flag.opts, key=len) + value) + r"(  |\n)", out)


@pytest.mark.parametrize("command", [[], ["run"]], ids=str)
def test_help_loads_nothing_heavy(command):
    _, imports = python("-X", "importtime", "-m", "tsardi", *command, "--help").communicate()
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "astropy", "matplotlib"}


def test_flags_agree_with_the_library():
    flags = CleanFlags().keywords() | SearchFlags().keywords() | ReadFlags().keywords()
    assert field_settings(**flags) == RunSettings(cotrend="none")
    assert vars(ReadFlags()) == vars(ReadOptions())
    top = next(option for option in COMMANDS["report"].params if option.name == "top")
    assert top.default == build_report.__kwdefaults__["top"]
    helps = {option.name: option.help for option in COMMANDS["run"].params}
    choices = {"method": METHODS, "cotrend": COTREND_METHODS, "statistic": STATISTICS}
    for flag, names in (choices | {"output_format": FORMATS}).items():
        assert set(names) <= set(re.findall(r"\w[\w.-]*\w", helps[flag]))


def test_compiling_is_announced_once_and_not_when_cached(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from tsardi.cli.compiling import watch_compiling\n"
        "from tsardi.core.compiled import allocation_free as kernel\n"
        "@kernel\ndef one(): return 1\n"
        "@kernel\ndef two(): return 2\n"
        "with watch_compiling(has_spare_core=False): one(), two()\n"
    )
    runs = [python(script).communicate()[1] for _ in range(2)]
    assert [errors.count("compiling") for errors in runs] == [1, 0]


def test_a_spare_core_compiles_the_search_while_the_command_is_busy(tmp_path):
    script = """
import numba, os, pathlib, time
from tsardi.cli.compiling import watch_compiling
from tsardi.detection import refine
from tsardi.detection.kernel import events, fold
from tsardi.detection.rehearsal import rehearse
with watch_compiling(has_spare_core=True):
    numba.njit(lambda: 1)()
    cache, end = pathlib.Path(os.environ["NUMBA_CACHE_DIR"]), time.monotonic() + 120
    while not list(cache.rglob("*best_dip*.nbc")) and time.monotonic() < end:
        time.sleep(0.1)
rehearse()
for kernel in events._add_boxes, fold._KERNEL.compiled, refine._fold_table:
    print(len(kernel.stats.cache_hits), len(kernel.stats.cache_misses))
"""
    printed = python("-c", script, env={"NUMBA_CACHE_DIR": str(tmp_path)}).communicate(timeout=200)
    assert printed[0].splitlines() == ["1 0"] * 3


def test_run_on_one_star_tells_the_whole_story(tsardi, tmp_path):
    write_star(tmp_path / "[bold]x[red].csv", depth=0.02)
    paper = ["--method", "paper", "--min-kept", "0.98"]  # Left to itself, it rejects the transits.
    code, out, err = tsardi("run", "[bold]x[red].csv", "-o", "out", *paper, *QUICK)
    assert (code, err) == (0, "")
    assert out.startswith("[bold]x[red]\n")
    assert "mf_I" in out
    assert float(re.search(r"period (\d\.\d{6}) d", out)[1]) == pytest.approx(PERIOD, rel=1e-3)
    assert load("out").settings["search"]["statistic"] == "bls"


def test_run_on_a_field_lists_candidates_and_failures(tsardi, tmp_path):
    field = write_field(tmp_path / "field")
    write_star(field / "tiny.csv", rows=3)
    code, out, err = tsardi("run", field, "-o", "out", *QUICK)
    assert code == 0
    assert "11 stars: 10 ok, 1 too-few-points" in out
    assert re.search(r"Cotrending: \w+ for 10 stars", out)
    assert re.search(r"star3 +2\.34\d{4}", out)
    assert "too-few-points: tiny" in err
    (field / "bad.fits").write_text("SIMPLE  =")
    code, out, err = tsardi("run", field, "-o", "out", *QUICK)
    assert code == 1
    assert "Carrying on: 11 of 12" in err
    assert "unreadable: bad.fits" in err


def test_no_candidate_is_said_plainly(tsardi, tmp_path):
    flux = np.random.default_rng(0).normal(1, 0.002, len(TIME))
    np.savetxt(tmp_path / "quiet.csv", np.c_[TIME, flux], header="time flux")
    assert (
        "None: its best dip has a false-alarm" in tsardi("run", "quiet.csv", "-o", "out", *QUICK)[1]
    )


def test_flags_reach_the_settings_and_changes_are_shown_as_flags(tsardi):
    flags = ["--protect", "2,0,0.1", "--protect", "3,1,0.2", "--durations", "0.1,0.15", *QUICK]
    assert tsardi("run", "star.csv", "-o", "out", *flags)[0] == 0
    settings = load("out").settings
    assert [ephemeris["period"] for ephemeris in settings["clean"]["protect"]] == [2, 3]
    assert settings["search"]["durations"] == [0.1, 0.15]
    code, _, err = tsardi("run", "star.csv", "-o", "out", "--night-gap", "0.3", *flags)
    assert code == 2
    assert "--night-gap was 0.25 and is now 0.3" in err
    assert "--overwrite" in err


def test_a_failed_attempt_does_not_block_the_corrected_command(tsardi):
    code, _, err = tsardi("run", "star.csv", "-o", "out", "--flux-column", "nope", *QUICK)
    assert code != 0
    assert "nope" in err
    assert len(err.splitlines()) == 1
    assert tsardi("run", "star.csv", "-o", "out", *QUICK)[0] == 0


def test_no_result_at_all_is_a_failure(tsardi, tmp_path):
    write_star(tmp_path / "tiny.csv", rows=3)
    assert tsardi("run", "tiny.csv", "-o", "out", *QUICK)[0] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run star.csv", "--out"),
        ("runn star.csv -o out", "No such command"),
        ("run missing.csv -o out", "missing.csv"),
        ("run empty -o out", "empty"),
        ("run . -o .", "both input and output"),
        ("run star.csv -o star.csv", "must be a folder"),
        ("run star.csv -o star.csv/out", "cannot write"),
        ("run star.csv -o out --method best", "--method must be one of"),
        ("run star.csv -o out --cotrend best", "--cotrend must be one of"),
        ("run star.csv -o out --format xls", "--format must be one of"),
        ("run star.csv -o out --min-period 12", "--max-period"),
        ("run star.csv -o out --min-period one", "--min-period"),
        ("run star.csv -o out --max-period nan", "--max-period"),
        ("run star.csv -o out --durations 1h", "--durations takes numbers"),
        ("run star.csv -o out --protect 3,0", "--protect takes 3 numbers"),
        ("run star.csv -o out --method paper --min-kept 82", "--min-kept is a fraction"),
        ("run star.csv -o out --night-gap 0", "gap"),
        ("run star.csv -o out --workers 0", "--workers must be"),
        ("run star.csv -o out --workers 2 --scheduler tcp://127.0.0.1:1", "not both"),
        ("report empty", "not an output folder"),
        ("clean star.csv -o .", "would be overwritten"),
    ],
)
def test_misuse_gets_one_line_and_leaves_nothing(tsardi, tmp_path, arguments, words):
    (tmp_path / "empty").mkdir()
    before = contents(tmp_path)
    code, out, err = tsardi(*arguments.split())
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert words in err
    assert {path.name for path in tmp_path.iterdir()} == {"empty", "star.csv"}
    assert contents(tmp_path) == before


def test_an_absent_scheduler_is_named(tsardi, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        code, _, err = tsardi("run", "star.csv", "-o", "out", "--scheduler", address)
    assert (code, len(err.splitlines())) == (2, 1)
    assert f"no Dask scheduler at {address}" in err
    assert not (tmp_path / "out").exists()


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def test_clean_writes_a_csv_per_star_and_no_other(tsardi, tmp_path):
    spiky = write_star(tmp_path / "summary.csv")
    spiky.write_text(spiky.read_text() + "2455000.4001,1.5,0.002\n")
    assert tsardi("clean", "star.csv", spiky, "-o", "out", "--workers", "1")[0] == 0
    assert {path.name for path in (tmp_path / "out").glob("*.csv")} == {"star.csv", "summary.csv"}
    rows = read_rows(tmp_path / "out/summary.csv")
    assert list(rows[0])[:3] == ["time", "flux", "flux_err"]
    assert max(float(row["flux"]) for row in rows) < 1.1
    assert len(rows) == load("out").summary["n_kept"][1]

    assert tsardi("run", "out", "-o", "searched", *QUICK)[0] == 0
    assert set(read_summary(tmp_path / "searched")) == {"star"}
    assert "holds results of tsardi clean" in tsardi("run", "star.csv", "-o", "out", *QUICK)[2]

    assert tsardi("clean", spiky, "-o", "all", "--all-rows")[0] == 0
    assert read_rows(tmp_path / "all/summary.csv")[-1]["reason"] != "0"


def test_the_demo_finds_its_planets_and_runs_twice(tsardi, tmp_path):
    code, out, _ = tsardi("demo")
    assert code == 0
    planets, binaries = re.search(
        r"Named (\d) of 5 planets and (\d) of 2 binaries, with 0 false", out
    ).groups()
    assert (int(planets) >= 4, binaries) == (True, "2")
    summary = (tmp_path / "tsardi-demo/summary.csv").read_bytes()
    assert out.splitlines()[-1] == f"Report: {Path('tsardi-demo/report.html')}"
    assert tsardi("demo")[:2] == (0, out)
    assert (tmp_path / "tsardi-demo/summary.csv").read_bytes() == summary


def test_the_report_is_drawn_on_request_with_the_input_gone(tsardi, tmp_path):
    assert tsardi("run", "star.csv", "-o", "out", *QUICK)[0] == 0
    assert not (tmp_path / "out/report.html").exists()
    (tmp_path / "star.csv").unlink()
    assert tsardi("report", "out")[0] == 0
    assert (tmp_path / "out/report.html").exists()
    assert len(list((tmp_path / "out").rglob("*.png"))) == 1
    code, _, err = tsardi("report", "out", "--star", "other")
    assert code == 2
    assert "no star named 'other'" in err


@pytest.mark.parametrize(
    ("name", "period"), [("HATS-20b-old-hatlc", 3.7993), ("HATS-19b-hatlc", 4.5697)]
)
def test_the_papers_method_finds_known_planets(tsardi, data, name, period):
    path = data / "known" / f"{name}.csv.gz"
    code, out, _ = tsardi("run", path, "-o", "out", "--method", "paper", "--no-report")
    assert code == 0
    assert float(re.search(r"period (\d\.\d{6}) d", out)[1]) == pytest.approx(period, rel=1e-3)


def test_clean_accepts_a_statistic_and_says_that_it_has_no_effect(tsardi):
    code, _, err = tsardi("clean", "star.csv", "-o", "out", "--statistic", "bls")
    assert (code, err.split(" on ")[0]) == (0, "warning: --statistic has no effect")
    assert "--statistic" not in tsardi("clean", "--help")[1]
