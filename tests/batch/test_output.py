"""What an output folder holds, and loading it."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import tsardi
from tests.batch.helpers import N_STARS, PERIOD, RANGE, CountJob, contents, read_summary, write_star
from tsardi.api.folders import run_field
from tsardi.batch.running import run_batch
from tsardi.core.errors import InputError, SettingError
from tsardi.detection.result import Vetting
from tsardi.detection.settings import SearchSettings
from tsardi.io import read
from tsardi.pipeline import RunSettings, run_star
from tsardi.store.npz import pack_arrays
from tsardi.store.output import load, save_derived
from tsardi.store.stored import thin_periodogram
from tsardi.store.summary import REASON_COLUMNS
from tsardi.version import __version__


def test_the_summary_ranks_the_planet_first_and_accounts_for_every_point(plain):
    rows = list(read_summary(plain.path).values())
    assert (
        ",".join(list(rows[0])[:8])
        == "name,status,n_points,n_kept,period,depth,duration,transit_time"
    )
    assert {field.name for field in dataclasses.fields(Vetting)} < set(rows[0])
    assert (rows[0]["name"], rows[0]["is_candidate"]) == ("star3", "True")
    assert float(rows[0]["period"]) == pytest.approx(PERIOD, rel=1e-3)
    assert [int(row["rank"]) for row in rows] == list(range(1, N_STARS + 1))
    for row in rows:
        rejected = sum(int(row[column]) for column in REASON_COLUMNS.values())
        assert int(row["n_kept"]) + rejected == int(row["n_points"])
        assert row["period"]
        assert row["cotrend"] != "none"
        assert float(row["scatter_after"]) < float(row["scatter_before"])
        assert float(row["rms_after"]) < float(row["rms_before"])
        assert "nan" not in row.values()


def test_a_moved_folder_loads_without_its_inputs(copies, plain):
    field, out = copies
    shutil.rmtree(field)
    output = load(out)
    assert (output.kind, output.version) == ("run", __version__)
    assert output.settings["search"]["max_period"] == 3
    assert output.summary.pformat(-1, -1) == plain.summary.pformat(-1, -1)
    assert output.result("star3").search.period == output.summary["period"][0]
    assert len(read(out / "curves/star3.csv")) == output.summary["n_kept"][0]
    assert not any(str(plain.path.parent).encode() in data for data in contents(out).values())


def test_a_stored_result_is_the_pipelines(field, tmp_path):
    path = field / "star3.csv"
    output = run_field(path, tmp_path, **RANGE)
    stored = output.result("star3")
    fresh = run_star(read(path), RunSettings(search=SearchSettings(**RANGE))).final(0.01)
    np.testing.assert_array_equal(stored.cleaning.reason, fresh.cleaning.reason)
    np.testing.assert_array_equal(stored.search.light_curve.time, fresh.search.light_curve.time)
    np.testing.assert_allclose(stored.search.light_curve.flux, fresh.search.light_curve.flux, 1e-7)
    np.testing.assert_allclose(stored.original.flux_err, fresh.original.flux_err, 1e-7)
    np.testing.assert_equal(vars(stored.search.vetting), vars(fresh.search.vetting))
    assert (stored.verdict, stored.verdict_reason) == ("planet", fresh.verdict_reason)
    np.testing.assert_equal(vars(stored.signals[0].fit), vars(fresh.signals[0].fit))
    np.testing.assert_equal(stored.signals[0].checks, fresh.signals[0].checks)
    assert stored.search.ephemeris == fresh.search.ephemeris
    assert stored.search.next_peaks == fresh.search.next_peaks
    runner_up = fresh.search.next_peaks[0]
    assert tuple(output.summary["period_2", "power_2"][0]) == (runner_up.period, runner_up.power)
    nights = output.nights("star3")
    assert list(nights["n_points"]) == [36] * 45
    assert list(nights["n_rejected"]) == list(fresh.cleaning.mask.reshape(45, 36).sum(axis=1))
    np.testing.assert_allclose(nights["time"], fresh.original.time.reshape(45, 36).mean(1), 1e-12)


@pytest.mark.parametrize("length", [1, 2000, 2001, 70_001])
def test_thinning_keeps_the_peaks(length):
    power = np.random.default_rng(0).random(length)
    peaks = np.unique([0, length // 2, length - 1])
    power[peaks] = 9
    kept = thin_periodogram(power)
    assert len(kept) <= 2000
    assert set(peaks) <= set(kept)


def edit_manifest(out, edit):
    manifest = json.loads((out / "tsardi.json").read_text())
    edit(manifest)
    (out / "tsardi.json").write_text(json.dumps(manifest))


def test_a_newer_format_is_refused_by_name(copies):
    field, out = copies
    edit_manifest(out, lambda manifest: manifest.update(format=2, version="9.1"))
    with pytest.raises(InputError, match=r"format 2 \(tsardi 9\.1\).*upgrade"):
        load(out)
    with pytest.raises(InputError, match="format 2"):
        run_field(field, out, overwrite=True)


def test_a_folder_from_before_a_vetting_test_existed_loads(copies):
    _, out = copies
    edit_manifest(out, lambda manifest: manifest["columns"].pop("sde"))
    with np.load(out / "results/star3.npz") as file:
        arrays = dict(file)
    about = arrays["about"].tobytes().replace(b'"sde"', b'"old"')
    arrays["about"] = np.frombuffer(about, np.uint8)
    (out / "results/star3.npz").write_bytes(pack_arrays(arrays))
    records = out / "records.jsonl"
    older = re.sub(rb',"checksums":{.*?}|,"crc32":\d+', b"", records.read_bytes())
    records.write_bytes(older.replace(b'"sde"', b'"old"'))
    output = load(out, check_files=False)
    assert output.summary["sde"].mask.all()
    assert np.isnan(output.result("star3").search.vetting.sde)


def test_mistakes_are_named(copies, tmp_path):
    field, out = copies
    with pytest.raises(InputError, match="no such folder"):
        load(tmp_path / "nowhere")
    with pytest.raises(InputError, match=r"has no tsardi\.json"):
        load(field)
    with pytest.raises(InputError, match="no star named 'x'"):
        load(out).result("x")
    (out / "results/star3.npz").write_bytes(b"PK\x03\x04 cut")
    with pytest.raises(InputError, match=r"star3\.npz is missing or damaged"):
        load(out).result("star3")


def test_saved_files_replace_only_our_own(copies):
    _, out = copies
    (out / "mine.png").write_text("mine")
    output = load(out)
    save_derived(output, [("report.html", b"first"), ("report.html", b"second")])
    assert (out / "report.html").read_bytes() == b"second"
    for name in ("mine.png", "../outside.png"):
        with pytest.raises(SettingError):
            save_derived(output, [(name, b"")])
    assert (out / "mine.png").read_text() == "mine"


def test_format_1_loads_for_good():
    """The stored folder, made from simulated stars by version 1.0.0, must never be remade."""
    folder = Path(__file__).parents[1] / "survey/format-1"
    output, written = load(folder), read_summary(folder)
    assert list(output.summary["name"]) == list(written) == ["planet", "tiny"]
    assert list(output.summary["status"]) == ["ok", "too-few-points"]
    result = output.result("planet")
    assert result.search.period == float(written["planet"]["period"])
    assert (result.verdict, result.signals, len(output.signals)) == (None, (), 0)
    assert result.search.vetting.score == float(written["planet"]["score"])
    assert output.nights("planet")["n_points"].sum() == len(result.original) == 540
    curve = read(folder / "curves/planet.csv")
    np.testing.assert_array_equal(result.cleaning.light_curve.time, curve.time)
    np.testing.assert_allclose(result.cleaning.light_curve.flux, curve.flux, 1e-6)


def test_the_night_rule_reaches_cotrending_and_the_stored_result(field, plain, tmp_path):
    rule = tsardi.NightRule(gap=3, max_length=4, segment=4)
    result = run_field(field, tmp_path, nights=rule, cotrend="doha", **RANGE).result("star3")
    assert result.cleaning.night_rule == rule
    paths = sorted(field.iterdir())
    by_rule, usual = (tsardi.cotrend(paths, method="doha", nights=r)[3] for r in (rule, None))
    np.testing.assert_allclose(result.cleaning.source.flux, by_rule.flux, rtol=1e-6)
    assert np.abs(by_rule.flux - usual.flux).max() > 1e-4


def test_an_unforeseen_failure_leaves_its_traceback(tmp_path):
    for name in ("buggy", "sound"):
        write_star(tmp_path / f"in/{name}.csv")
    output = run_batch(CountJob(), tmp_path / "in", tmp_path / "out")
    assert "errors/buggy.log" in output.summary["message"][0]
    assert [path.name for path in (tmp_path / "out/errors").iterdir()] == ["buggy.log"]
    log = (tmp_path / "out/errors/buggy.log").read_text()
    assert "raise ZeroDivisionError" in log
    assert 'File "tsardi' in log


def test_a_released_folder_gives_its_report_and_is_not_mixed_with_new_results(field, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "survey/format-1", tmp_path / "out")
    assert "planet" in tsardi.build_report(folder).read_text(encoding="utf-8")
    with pytest.raises(tsardi.SettingError, match=r"version 1\.0\.0: use `overwrite`"):
        run_field(field, folder, **RANGE)
    assert len(load(folder).summary) == 2
