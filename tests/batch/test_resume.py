"""However a run is stopped, the same command ends with the same folder."""

import errno
import os
import shutil
import sys

import pytest

from tests.batch.helpers import (
    N_STARS,
    RANGE,
    RANGE_FLAGS,
    CountJob,
    contents,
    python,
    write_star,
)
from tsardi.api.folders import run_field
from tsardi.batch.plan import files_fingerprint
from tsardi.batch.running import PROCESSING, run_batch
from tsardi.core.errors import InputError, SettingError, TsardiError, TsardiWarning
from tsardi.store import curves
from tsardi.store.output import load, save_derived

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

# The command, disturbed when it is half way through writing the fourth star.
DISTURBED = """
import os, resource, signal, sys, time
from tsardi.cli import main
from tsardi.store.folder import Folder

write, stars = Folder._write, []

def disturbed_write(folder, name, chunks):
    if name.startswith("results/"):
        stars.append(name)
        if len(stars) == 4:
            {}
    write(folder, name, chunks)

Folder._write = disturbed_write
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
main(sys.argv[1:])
"""


def run_disturbed(statement, field, out, workers):
    flags = ["-o", out, "--workers", workers, "--no-report", *RANGE_FLAGS]
    process = python("-c", DISTURBED.format(statement), "run", field, *flags)
    # The workers hold the pipes too, so this returns only once they are all gone.
    _, errors = process.communicate(timeout=120)
    return process.returncode, errors


def rerun(field, out, **options):
    """Run, and return the number of stars that were found done."""
    counts = []

    def progress(stage, done, total):
        if stage == PROCESSING:
            counts.append(done)

    run_field(field, out, progress=progress, **RANGE | options)
    return counts[0]


@posix_only
@pytest.mark.parametrize(
    ("statement", "workers", "code", "words"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", 2, -9, ""),
        ("os.killpg(0, signal.SIGINT); time.sleep(5)", 2, 130, "Interrupted"),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))", 1, 1, "the disk is full"),
    ],
    ids=["kill -9", "Ctrl-C", "full disk"],
)
def test_a_stopped_run_carries_on(field, plain, tmp_path, statement, workers, code, words):
    returned, errors = run_disturbed(statement, field, tmp_path, workers)
    assert returned == code
    assert words in errors
    assert "Traceback" not in errors
    assert not (tmp_path / "summary.csv").exists()
    with pytest.raises(InputError, match="unfinished"):
        load(tmp_path)
    with (tmp_path / "records.jsonl").open("a") as records:
        records.write('{"type":"star","name":"cut sho')
    assert rerun(field, tmp_path) == 3
    assert contents(tmp_path) == contents(plain.path)


def test_a_workers_full_disk_is_not_the_stars_failure(field, plain, tmp_path, monkeypatch):
    def full(*_, **__):
        raise InputError("cannot write") from OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(curves, "curve_bytes", full)
        with pytest.raises(TsardiError, match="the disk is full"):
            run_field(field, tmp_path, **RANGE)
    assert b'"failed"' not in (tmp_path / "records.jsonl").read_bytes()
    assert rerun(field, tmp_path) == 0
    assert contents(tmp_path) == contents(plain.path)


def test_a_second_run_on_the_folder_is_refused(field, plain, tmp_path):
    refusals = []

    def intrude(stage, done, total):
        if (stage, done) == (PROCESSING, 3):
            second = python("-m", "tsardi", "run", field, "-o", tmp_path, "--overwrite")
            refusals.append((second.communicate(timeout=120)[1], second.returncode))

    run_field(field, tmp_path, progress=intrude, **RANGE)
    [(errors, code)] = refusals
    assert code == 2
    assert "another run is writing" in errors
    assert contents(tmp_path) == contents(plain.path)


def test_untouched_inputs_are_not_read_again(field, plain, tmp_path):
    out, stages = shutil.copytree(plain.path, tmp_path / "out"), []
    run_field(field, out, progress=lambda *step: stages.append(step), **RANGE)
    assert stages == [(PROCESSING, N_STARS, N_STARS)]


def test_moved_inputs_and_output_are_still_done(copies):
    assert rerun(*copies) == N_STARS


def test_a_deleted_or_cut_file_is_made_again(copies, plain):
    field, out = copies
    (out / "curves/star1.csv").unlink()
    (out / "results/star2.npz").write_bytes(b"")
    assert rerun(field, out) == N_STARS - 2
    assert contents(out / "curves") == contents(plain.path / "curves")
    assert contents(out / "results") == contents(plain.path / "results")


def test_other_settings_are_refused_by_name_until_overwritten(copies):
    field, out = copies
    save_derived(load(out), [("report.html", b"old")])
    (out / "curves/notes.txt").write_text("mine")
    before = contents(out)
    with pytest.raises(SettingError, match=r"`max_period` was 3.0 and is now 2.2.*`overwrite`"):
        rerun(field, out, max_period=2.2)
    assert contents(out) == before
    assert rerun(field, out, max_period=2.2, output_format="ecsv", overwrite=True) == 0
    # The last period is the planet's own, which is followed beyond the limit.
    assert load(out).result("star3").search.periods[-2] == pytest.approx(2.2)
    assert {path.suffix for path in (out / "curves").iterdir()} == {".ecsv", ".txt"}
    assert not (out / "report.html").exists()


def test_another_version_is_refused(copies):
    field, out = copies
    manifest = out / "tsardi.json"
    manifest.write_text(manifest.read_text().replace('"version": "', '"version": "0.0.'))
    with pytest.raises(SettingError, match=r"results of version 0\.0\."):
        rerun(field, out)


def test_a_changed_template_changes_its_field(copies, tmp_path):
    field, out = copies
    write_star(field / "star0.csv", seed=99)
    assert rerun(field, out) == 0
    run_field(field, tmp_path / "fresh", **RANGE)
    assert contents(out) == contents(tmp_path / "fresh")


def test_stars_alone_are_changed_added_and_removed_one_by_one(tmp_path):
    field, out = tmp_path / "in", tmp_path / "out"
    for number in range(4):
        write_star(field / f"{number}.csv", number)
    rerun(field, out, cotrend="none")
    before = (field / "0.csv").stat()
    write_star(field / "0.csv", seed=50)
    os.utime(field / "0.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    (field / "1.csv").unlink()
    write_star(field / "deeper/9.csv", seed=9)
    with pytest.warns(TsardiWarning, match="no longer among the inputs"):
        assert rerun(field, out, cotrend="none") == 2
    rerun(field, tmp_path / "fresh", cotrend="none")
    assert contents(out) == contents(tmp_path / "fresh")


def test_one_star_does_not_wipe_out_a_field(copies):
    field, out = copies
    before = contents(out)
    with pytest.raises(SettingError, match="not among these inputs"):
        rerun(field / "star0.csv", out)
    assert contents(out) == before


def test_another_kind_of_job_is_refused(copies):
    with pytest.raises(SettingError, match="results of tsardi run"):
        run_batch(CountJob(), *copies)


def test_a_failed_star_is_tried_again(tmp_path):
    paths, done = [write_star(tmp_path / f"{name}.csv", rows=20) for name in ("buggy", "fine")], []
    run_batch(CountJob(), paths, tmp_path / "out")
    run_batch(CountJob(), paths, tmp_path / "out", progress=lambda *step: done.append(step))
    assert [count for stage, count, _ in done if stage == PROCESSING] == [1, 2]


def test_dropping_a_star_renews_the_others_labels_and_the_report(tmp_path):
    paths = [write_star(tmp_path / name, rows=20) for name in ("a/x.csv", "b/y.csv")]
    save_derived(run_batch(CountJob(), paths, tmp_path / "out"), [("report.html", b"both")])
    with pytest.warns(TsardiWarning, match="no longer among the inputs"):
        summary = run_batch(CountJob(), paths[:1], tmp_path / "out").summary
    assert list(summary["file"]) == ["x.csv"]
    assert not (tmp_path / "out/report.html").exists()


def test_a_file_that_changes_at_the_same_size_is_noticed(tmp_path):
    path = write_star(tmp_path / "star.csv", rows=20)
    before = files_fingerprint([path])
    os.utime(path, (0, 0))
    assert files_fingerprint([path]) != before
