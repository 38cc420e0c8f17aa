"""A repeated run does only what it must, equals a fresh one, and says which verdicts changed."""

import pytest

from tests.batch.helpers import N_STARS, RANGE, contents_less_plan, write_star
from tsardi.api.folders import run_field
from tsardi.batch.running import PROCESSING
from tsardi.cli.results import say_changes
from tsardi.store.changes import Conclusion, changes_between


def repeat(field, out, **options):
    """The output, and the number of stars that were done anew."""
    steps = []
    output = run_field(field, out, progress=lambda *step: steps.append(step), **RANGE | options)
    return output, next(total - done for stage, done, total in steps if stage == PROCESSING)


def test_a_new_catalogue_costs_only_the_stars_that_it_changes(copies, plain, tmp_path):
    field, out = copies
    catalogue = tmp_path / "sizes.csv"
    catalogue.write_text("name,radius\nstar3,0.9\nstar4,1.1\n")
    assert repeat(field, out, catalogue=catalogue)[1] == 2
    catalogue.write_text("name,radius\nstar3,4.0\nstar4,1.1\n")
    output, n_done = repeat(field, out, catalogue=catalogue)
    assert n_done == 1
    [change] = output.changes
    assert (change.name, change.before[:14]) == ("star3", "planet at 2.34")
    assert not change.after.startswith("planet")
    run_field(field, tmp_path / "fresh", catalogue=catalogue, **RANGE)
    assert contents_less_plan(out) == contents_less_plan(tmp_path / "fresh")
    assert repeat(field, out)[1] == 2
    assert contents_less_plan(out) == contents_less_plan(plain.path)


def test_a_new_threshold_gives_what_a_fresh_run_does(copies, plain, tmp_path):
    field, out = copies
    assert 1 <= repeat(field, out, false_alarm=0.5)[1] < N_STARS
    run_field(field, tmp_path / "fresh", false_alarm=0.5, **RANGE)
    assert contents_less_plan(out) == contents_less_plan(tmp_path / "fresh")
    repeat(field, out)
    assert contents_less_plan(out) == contents_less_plan(plain.path)
    assert repeat(field, out, false_alarm=1e-9)[1] == 0


def test_changes_are_told_even_after_an_interruption(tmp_path, capsys):
    path, out = write_star(tmp_path / "a.csv", depth=0.02), tmp_path / "out"
    say_changes(run_field(path, out, **RANGE))
    assert capsys.readouterr().out == ""
    say_changes(run_field(path, out, **RANGE))
    assert capsys.readouterr().out.startswith("No verdict has changed")

    def interrupt(stage, done, total):
        if stage == PROCESSING:
            raise KeyboardInterrupt

    write_star(path, rows=3)
    with pytest.raises(KeyboardInterrupt):
        run_field(path, out, progress=interrupt, **RANGE)
    say_changes(run_field(path, out, **RANGE))
    heading, _, row = capsys.readouterr().out.strip().splitlines()
    assert "changed for 1 star" in heading
    assert row.split()[:2] + row.split()[-1:] == ["a", "planet", "too-few-points"]


def test_only_real_changes_count_and_candidates_come_first():
    planet, nothing = Conclusion("planet", 3.0), Conclusion("none")
    before = {"a": [nothing], "refined": [planet], "second": [planet], "twice": [planet]}
    after = {
        "a": [Conclusion("variable")],
        "refined": [Conclusion("planet", 3.001)],
        "second": [Conclusion("single"), planet],
        "twice": [Conclusion("planet", 6.0)],
        "new and dull": [nothing],
        "new": [planet],
    }
    changes = changes_between(before, after)
    assert [change.name for change in changes] == ["new", "second", "twice", "a"]
    assert changes[0][1:] == ("not in the run", "planet at 3.00000 d")
