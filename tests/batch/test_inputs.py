"""Awkward inputs and output folders."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.batch.helpers import (
    N_STARS,
    RANGE,
    TIME,
    CountJob,
    contents,
    read_summary,
    star_flux,
    write_star,
)
from tsardi.api.folders import run_field
from tsardi.batch import stars
from tsardi.batch.running import PROCESSING, run_batch
from tsardi.core.errors import SettingError, TsardiWarning
from tsardi.io import reading
from tsardi.store.names import file_stems, unique_names


def write_long_table(path, names):
    lines = ["id,time,flux"]
    for seed, name in enumerate(names):
        lines += [f"{name},{t:.7f},{f:.7f}" for t, f in zip(TIME, star_flux(seed), strict=True)]
    path.write_text("\n".join(lines) + "\n")
    return path


def test_every_bad_star_gets_a_row_and_the_batch_goes_on(tmp_path):
    field = tmp_path / "in"
    write_star(field / "good.csv", depth=0.02)
    write_star(field / "two.csv", rows=2)
    write_star(field / "night.csv", rows=36)
    np.savetxt(field / "flat.txt", np.c_[TIME, np.ones(len(TIME))], header="time flux")
    (field / "empty.csv").touch()
    (field / "page.csv").write_text("<!DOCTYPE html><html><body>404</body></html>")
    run_field(field, tmp_path / "out", **RANGE)
    rows = read_summary(tmp_path / "out")
    assert len(rows) == 6
    assert rows.pop("good")["status"] == "ok"
    assert (rows["page"]["status"], rows["two"]["status"]) == ("unreadable", "too-few-points")
    assert (rows["night"]["status"], rows["night"]["n_points"]) == ("too-few-points", "36")
    for row in rows.values():
        assert row["status"] in ("unreadable", "too-few-points")
        assert row["message"]
        assert row["period"] == row["rank"] == ""
        assert str(tmp_path) not in row["message"]


def test_a_bug_fails_one_star_in_one_line(tmp_path):
    paths = [write_star(tmp_path / name) for name in ("buggy.csv", "fine.csv")]
    summary = run_batch(CountJob(), paths, tmp_path / "out").summary
    assert list(summary["status"]) == ["failed", "ok"]
    assert summary["message"][0].startswith("ZeroDivisionError: on two lines (likely a bug")


def test_a_long_table_is_read_once_and_cotrended(tmp_path, monkeypatch):
    table = write_long_table(tmp_path / "all.csv", [f"s{n}" for n in range(N_STARS)])
    reads, load = [], reading.load_table
    monkeypatch.setattr(reading, "load_table", lambda path: reads.append(path) or load(path))
    summary = run_field(table, tmp_path / "out", id_column="id", **RANGE).summary
    assert len(reads) == 1
    assert len(summary) == N_STARS
    assert "none" not in summary["cotrend"]
    assert not (tmp_path / "out/.tsardi-scratch").exists()


@pytest.mark.parametrize(("largest_copy", "passes"), [(10**6, 1), (0, 2)])
def test_a_file_is_read_again_only_if_its_curve_is_too_large_to_keep(
    tmp_path, monkeypatch, largest_copy, passes
):
    paths = [write_star(tmp_path / f"s{n}.csv", seed=n) for n in range(3)]
    reads, load, copies = [], reading.load_table, []
    monkeypatch.setattr(reading, "load_table", lambda path: reads.append(path) or load(path))
    monkeypatch.setattr(stars, "_LARGEST_COPY", largest_copy)

    def count_copies(stage, done, total):
        if stage == PROCESSING:
            copies.append(len(list((tmp_path / "out/.tsardi-scratch").iterdir())))

    summary = run_batch(CountJob(), paths, tmp_path / "out", progress=count_copies).summary
    assert set(summary["status"]) == {"ok"}
    assert len(reads) == passes * len(paths)
    assert copies == ([3, 2, 1, 0] if largest_copy else [0] * 4)


def test_hostile_names_stay_text_and_stay_inside(tmp_path):
    names = ["../../x", "=1+1", "<script>", "Star", "star", "1SWASP J0109+27.9"]
    table = write_long_table(tmp_path / "all.csv", names)
    out = tmp_path / "deep/out"
    output = run_field(table, out, id_column="id", cotrend="none", **RANGE)
    assert set(output.summary["name"]) == set(names)
    assert set(read_summary(out)) == set(names) - {"=1+1"} | {"'=1+1"}
    assert all(name == "all.csv" or name.startswith("deep/out/") for name in contents(tmp_path))
    assert len({path.name.lower() for path in (out / "curves").iterdir()}) == len(names)
    assert (out / "curves/1SWASP J0109+27.9.csv").exists()
    assert output.result("../../x").original.name == "../../x"


def test_two_inputs_with_one_name_both_get_results(tmp_path):
    paths = [write_star(tmp_path / "b/x.csv", rows=50), write_star(tmp_path / "a/x.csv", rows=70)]
    with pytest.warns(TsardiWarning, match="b/x.csv is called x~2"):
        summary = run_batch(CountJob(), [*paths, paths[0]], tmp_path / "out").summary
    found = [tuple(row) for row in summary["name", "file", "n_points"]]
    assert found == [("x", "a/x.csv", 70), ("x~2", "b/x.csv", 50)]


def test_a_star_whose_name_is_safe_keeps_it_as_its_file_name():
    assert file_stems(["a/b", "a_b"]) == ["a_b~2", "a_b"]


@given(st.lists(st.text("aA./\\~2 \0é\udcff", max_size=4) | st.sampled_from(["nul", "é" * 300])))
def test_names_and_stems_are_distinct_and_safe(raw):
    names = unique_names(raw)
    stems = file_stems(names)
    assert len(set(names)) == len({stem.casefold() for stem in stems}) == len(raw)
    for stem in stems:
        assert not set(stem) & set("/\\\0")
        assert 0 < len(stem.encode()) < 240
        assert stem[0] != "."
        assert stem != "nul"


def test_output_folders_inside_the_input_are_not_inputs(tmp_path):
    write_star(tmp_path / "a.csv")
    for out in ("out", "out", "other"):
        assert list(run_field(tmp_path, tmp_path / out, **RANGE).summary["name"]) == ["a"]


def test_a_file_of_the_users_is_never_replaced(field, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(SettingError, match=r"summary\.csv is in the way"):
        run_field(field, tmp_path, overwrite=True, **RANGE)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_an_input_is_never_replaced_even_if_we_wrote_it(copies):
    _, out = copies
    before = contents(out)
    with pytest.raises(SettingError, match="would be overwritten"):
        run_field(out / "curves", out, overwrite=True, **RANGE)
    assert contents(out) == before


def test_a_record_cannot_point_outside_the_folder(copies):
    field, out = copies
    with (out / "records.jsonl").open("a") as records:
        records.write(
            '{"type":"field","name":"x","fingerprint":"","files":{"../in/star0.csv":1}}\n'
        )
    run_field(field, out, **RANGE)
    assert (field / "star0.csv").exists()


@pytest.mark.parametrize(
    "misuse",
    [
        {"workers": 0},
        {"executor": "tcp"},
        {"cotrend": "x"},
        {"max_perod": 3},
        {"durations": [1e-7]},
    ],
)
def test_misuse_leaves_no_folder(field, tmp_path, misuse):
    with pytest.raises(SettingError):
        run_field(field / "star0.csv", tmp_path / "new/out", **misuse)
    assert not list(tmp_path.iterdir())
