"""Results do not depend on where the work is done, and a dead worker costs only its star."""

import multiprocessing
import os
import socket
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tests.batch.helpers import N_STARS, RANGE, CountJob, contents, python
from tsardi.api.folders import run_field
from tsardi.batch.execution.executors import OnExecutor
from tsardi.batch.execution.pool import LocalPool
from tsardi.batch.execution.worker import run_bundle, run_task
from tsardi.batch.running import run_batch
from tsardi.batch.tasks import StarTask
from tsardi.core.errors import SettingError, TsardiError


def test_two_workers_write_the_same_bytes_as_one(field, plain, tmp_path):
    run_field(field, tmp_path, workers=2, **RANGE)
    assert contents(tmp_path) == contents(plain.path)


def test_any_executor_writes_the_same_bytes(field, plain, tmp_path):
    with ThreadPoolExecutor(3) as executor:
        run_field(field, tmp_path, executor=executor, **RANGE)
    assert contents(tmp_path) == contents(plain.path)


def test_a_dead_worker_costs_only_the_star_that_always_kills_it(field, tmp_path):
    fuse = tmp_path / "star2"
    fuse.touch()
    summary = run_batch(CountJob("star4", fuse), field, tmp_path / "out", workers=2).summary
    assert not fuse.exists()
    failed = summary[summary["status"] != "ok"]
    assert list(failed["name", "status"][0]) == ["star4", "crashed"]
    assert (len(failed), len(summary)) == (1, N_STARS)
    assert "exit code 9" in failed["message"][0]


def pooled(size, function, items):
    with closing(LocalPool(size)) as pool:
        return [(item, outcome.value) for item, outcome in pool.map(function, items)]


def test_the_tasks_that_wait_behind_a_fatal_one_are_all_done_once():
    fatal = "__import__('os')._exit(3)"
    done = pooled(2, eval, [fatal if n in (0, 1, 14) else str(n) for n in range(30)])
    assert [value.status for item, value in done if item == fatal] == ["crashed"] * 3
    assert sorted(value for item, value in done if item != fatal) == [*range(2, 14), *range(15, 30)]


def test_long_tasks_and_long_replies_do_not_wait_for_each_other():
    items = [bytes([n]) * 8_000_000 for n in range(5)]
    assert pooled(1, bytes, items) == list(zip(items, items, strict=True))


def test_a_callers_default_socket_timeout_leaves_the_pipes_alone():
    socket.setdefaulttimeout(5)
    try:
        assert pooled(1, abs, [-1, -2]) == [(-1, 1), (-2, 2)]
    finally:
        socket.setdefaulttimeout(None)


def test_as_few_tasks_as_workers_get_a_worker_each():
    assert len({pid for _, pid in pooled(3, eval, ["__import__('os').getpid()"] * 3)}) == 3


def test_one_star_gets_threads_and_no_process(field, tmp_path):
    output = run_batch(CountJob(), field / "star0.csv", tmp_path, workers=3)
    assert output.data("star0") == {"pid": os.getpid(), "threads": 3}


def test_tasks_have_one_blas_thread_and_the_caller_keeps_its_own():
    def blas_threads(_=None):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    run_task(blas_threads, None)
    with threadpool_limits(2):
        before = blas_threads()
        assert run_task(blas_threads, None).value <= {1}
        assert blas_threads() == before
    with ThreadPoolExecutor(1) as executor:
        before = blas_threads()
        assert executor.submit(run_task, blas_threads, None).result().value <= {1}
        assert run_task(blas_threads, None).value <= {1}
        assert blas_threads() == before


def test_a_worker_of_another_version_is_refused():
    with pytest.raises(SettingError, match=r"install 0\.0\.0 there instead"):
        run_bundle(str, [1], "0.0.0")


def test_a_script_without_a_main_guard_is_told_so(field, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from tsardi.api.folders import run_field\n"
        f"run_field({str(field)!r}, {str(tmp_path / 'out')!r}, workers=2)\n"
    )
    _, errors = python(script).communicate(timeout=120)
    assert "if __name__ == '__main__'" in errors.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_a_broken_executor_stops_the_run_and_blames_no_star(field, tmp_path):
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.raises(TsardiError, match=r"stopped working.*run again"):
        run_field(field, tmp_path / "out", executor=executor)
    assert not (tmp_path / "out").exists()


class KilledWorker(Exception):
    """What Dask raises for each task that a dying worker held."""


def test_a_star_that_dask_blames_unfairly_gets_a_second_chance(field, tmp_path):
    deaths = {"star2": 1, "star4": 99}

    class Cluster(ThreadPoolExecutor):
        def submit(self, run, function, items, version):
            name = items[0].star.name if isinstance(items[0], StarTask) else None
            if not deaths.get(name):
                return super().submit(run, function, items, version)
            deaths[name] -= 1
            future = Future()
            future.set_exception(KilledWorker())
            return future

    with Cluster(2) as executor:
        summary = run_batch(CountJob(), field, tmp_path, executor=executor).summary
    assert [tuple(row) for row in summary["name", "status"] if row[1] != "ok"] == [
        ("star4", "crashed")
    ]


def test_a_long_run_is_sent_in_bundles_and_a_death_still_costs_one_task():
    sizes = []

    class Cluster(Executor):
        def submit(self, run, function, items, version):
            sizes.append(len(items))
            future = Future()
            if 900 in items:
                future.set_exception(KilledWorker())
            else:
                future.set_result(run(function, items, version))
            return future

    outcomes = {n: outcome.value for n, outcome in OnExecutor(Cluster(), 1).map(str, range(1000))}
    assert outcomes.pop(900).status == "crashed"
    assert outcomes == {n: str(n) for n in range(1000) if n != 900}
    assert set(sizes[:50]) == {1}
    assert len(sizes) < 300


def test_the_workers_are_gone_before_the_stars_are_compared(field, tmp_path, monkeypatch):
    before, during = set(multiprocessing.active_children()), []

    def review(*_):
        during.append(set(multiprocessing.active_children()) - before)
        return ()

    monkeypatch.setattr(CountJob, "review", review)
    run_batch(CountJob(), field, tmp_path, workers=2)
    assert during == [set()]


def test_the_warm_up_leaves_workers_nothing_to_compile(field, tmp_path):
    script = f"""
import gc
from numba.core.dispatcher import Dispatcher
from tsardi.store.curves import CurveFormat
from tsardi.pipeline import RunSettings
from tsardi.api.folders import run_field
from tsardi.batch.run_job import RunJob

def count():
    print(sum(len(item.signatures) for item in gc.get_objects() if isinstance(item, Dispatcher)))

RunJob(RunSettings(), CurveFormat()).warm_up()
count()
run_field({str(field)!r}, {str(tmp_path)!r}, min_period=2, max_period=3)
count()
"""
    before, after = map(int, python("-c", script).communicate(timeout=300)[0].split())
    assert 0 < before == after
