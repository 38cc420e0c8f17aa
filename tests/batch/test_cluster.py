"""A Dask cluster of separate processes gives what the pool gives, though both lose a worker."""

import json
import multiprocessing
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.batch.helpers import RANGE, RANGE_FLAGS, contents, python, read_summary, write_star
from tsardi.api.folders import inject_field, run_field
from tsardi.batch.running import PROCESSING
from tsardi.cli import main
from tsardi.core.errors import SettingError
from tsardi.injection.settings import InjectSettings


def start_dask(role, folder, *flags, tsardi=None):
    """A process on loopback. If `tsardi` is given, it is all the code of the tsardi found there."""
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", folder / "scheduler.json"]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder}
    if role == "worker":
        common += ["--nthreads", 1, "--no-nanny", "--local-directory", folder]
    if tsardi is not None:
        (folder / role).mkdir(exist_ok=True)
        (folder / role / "tsardi.py").write_text(tsardi)
        options["env"] = {"PYTHONPATH": str(folder / role)}
    return python("-m", f"distributed.cli.dask_{role}", *common, *flags, **options)


@contextmanager
def scheduler_without_tsardi(folder):
    """Its address, and a list of the processes to end with it."""
    pytest.importorskip("distributed")
    address_file = folder / "scheduler.json"
    scheduler = start_dask("scheduler", folder, "--port", 0, tsardi="raise ImportError")
    workers = []
    try:
        deadline = time.monotonic() + 60
        while not (address_file.exists() and address_file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.05)
        yield json.loads(address_file.read_text())["address"], workers
    finally:
        for process in (scheduler, *workers):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A Dask scheduler and three workers on loopback: its address, and the workers' processes."""
    folder = tmp_path_factory.mktemp("cluster")
    with scheduler_without_tsardi(folder) as (address, workers):
        workers += [start_dask("worker", folder) for _ in range(3)]
        yield address, workers


def run_with_a_blend(field, out, **running):
    """Only the last step, which compares the stars, can give this verdict."""
    neighbour = out.with_name("neighbour.csv")
    if not neighbour.exists():
        write_star(neighbour, seed=99, depth=0.008)
    run_field([field, neighbour], out, **RANGE, **running)
    row = read_summary(out)["neighbour"]
    assert (row["verdict"], row["matched_star"]) == ("blend", "star3")


def inject(field, out, **running):
    settings = InjectSettings(period_range=(2.1, 2.9), groups=("sigma-clip", "adaptive"))
    assert inject_field(field, out, settings, **RANGE, **running).efficiency["n_recovered"].any()


def killing(find_worker):
    def progress(stage, done, total):
        if (stage, done) == (PROCESSING, 2):
            find_worker().kill()

    return progress


@pytest.mark.parametrize("job", [run_with_a_blend, inject], ids=["run", "inject"])
def test_dask_and_the_pool_agree_though_workers_are_killed(job, cluster, field, tmp_path):
    from distributed import Client

    address, workers = cluster
    others = set(multiprocessing.active_children())
    in_the_pool = killing(lambda: (set(multiprocessing.active_children()) - others).pop())
    job(field, tmp_path / "pool", workers=2, progress=in_the_pool)

    alive = [worker for worker in workers if worker.poll() is None]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(len(alive), timeout=60)
        job(field, tmp_path / "dask", executor=client, progress=killing(lambda: alive[0]))
    assert alive[0].wait(10) != 0
    assert {row["status"] for row in read_summary(tmp_path / "dask").values()} == {"ok"}
    assert contents(tmp_path / "dask") == contents(tmp_path / "pool")


def test_the_command_uses_the_scheduler_that_it_is_given(cluster, field, plain, tmp_path):
    flags = ["-o", str(tmp_path), "--scheduler", cluster[0], "--no-report", *RANGE_FLAGS]
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(field), *flags])
    assert contents(tmp_path) == contents(plain.path)


def test_a_worker_with_another_tsardi_is_named_and_hangs_nothing(copies, tmp_path):
    field, out = copies
    before = contents(out)
    refusal = r"worker at tcp://127\.0\.0\.1:\d+ has tsardi 0\.9: install"
    with scheduler_without_tsardi(tmp_path) as (address, workers):
        from distributed import Client

        def join_late(*_):
            if not workers:
                workers.append(start_dask("worker", tmp_path, tsardi="__version__ = '0.9'"))

        with Client(address, set_as_default=False) as client:
            with pytest.raises(SettingError, match=refusal):
                run_field(field, tmp_path / "new", executor=client, progress=join_late)
            with pytest.raises(SettingError, match=refusal):
                run_field(field, out, executor=client, overwrite=True)
        assert workers[0].poll() is None
    assert contents(out) == before
