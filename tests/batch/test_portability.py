"""Other systems, simulated: a file system without flock, Windows's handles, Apple's BLAS."""

import errno
import multiprocessing
import os
import socket
import time
from types import SimpleNamespace

import pytest

from tests.batch.helpers import python
from tsardi.batch.execution import pool
from tsardi.cli import main
from tsardi.core.errors import SettingError, TsardiError
from tsardi.store import lock
from tsardi.store.folder import open_folder

ACCELERATE = "VECLIB_MAXIMUM_THREADS"
DIE_HOLDING_THE_LOCK = """
import errno, fcntl, os, pathlib, sys
from tsardi.store.lock import lock_folder

def flock(*_):
    raise OSError(errno.ENOSYS, "no flock here")

fcntl.flock = flock
held = lock_folder(pathlib.Path(sys.argv[1]))
os._exit(9)
"""


@pytest.fixture
def no_flock(monkeypatch, request):
    def flock(*_):
        raise OSError(getattr(request, "param", errno.ENOSYS), "no flock here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


def leave_a_lock(folder):
    killed = python("-c", DIE_HOLDING_THE_LOCK, folder)
    killed.communicate(timeout=60)
    assert killed.returncode == 9
    assert list(folder.iterdir())


def silence_for_an_hour(folder):
    for path in folder.iterdir():
        os.utime(path, (0, path.stat().st_mtime - 3600))


def write_something(folder):
    folder.add(("derived", "a"), "", {"a": b"written"})
    return (folder.path / "a").read_bytes()


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP], indirect=True)
def test_without_flock_there_is_still_one_writer(no_flock, tmp_path):
    with open_folder(tmp_path) as folder:
        with pytest.raises(SettingError, match="another run is writing"), open_folder(tmp_path):
            pass
        assert write_something(folder) == b"written"
    assert not list(tmp_path.glob(".*"))


def test_a_run_killed_on_this_machine_frees_the_folder_at_once(no_flock, tmp_path):
    leave_a_lock(tmp_path)
    with open_folder(tmp_path) as folder:
        assert write_something(folder) == b"written"
    assert not list(tmp_path.glob(".*"))


def test_a_run_killed_on_another_machine_frees_it_in_time(no_flock, tmp_path, monkeypatch):
    leave_a_lock(tmp_path)
    monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
    with pytest.raises(SettingError, match="clears within 2 minutes"), open_folder(tmp_path):
        pass
    silence_for_an_hour(tmp_path)
    with open_folder(tmp_path) as folder:
        assert write_something(folder) == b"written"


def test_a_long_run_keeps_its_claim(no_flock, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_RENEW_SECONDS", 0.01)
    with open_folder(tmp_path):
        [claim] = tmp_path.glob(".tsardi-claim*")
        os.utime(claim, (0, 0))
        deadline = time.monotonic() + 60
        while claim.stat().st_mtime == 0 and time.monotonic() < deadline:
            time.sleep(0.01)
        with pytest.raises(SettingError, match="another run is writing"), open_folder(tmp_path):
            pass


def test_a_paused_run_that_lost_its_claim_writes_no_more(no_flock, tmp_path):
    with open_folder(tmp_path) as paused:
        silence_for_an_hour(tmp_path)
        with open_folder(tmp_path), pytest.raises(TsardiError, match="took over"):
            write_something(paused)
    assert not (tmp_path / "records.jsonl").exists()


class EchoWorker:
    """Answers through a real pipe, with no process behind it."""

    def __init__(self):
        self.connection, self._far_end = multiprocessing.Pipe()
        self.receive, self.stop = self.connection.recv, self.connection.close

    def revive(self):
        pass

    def send(self, task):
        function, item = task
        self._far_end.send(function(item))


def test_a_pool_may_be_larger_than_windows_can_wait_on(monkeypatch):
    def windows_wait(handles, timeout=None):
        if len(handles) > 63:
            raise ValueError("need at most 63 handles")
        return multiprocessing.connection.wait(handles, timeout)

    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="win32"), raising=False)
    monkeypatch.setattr(pool, "wait", windows_wait)
    monkeypatch.setattr(pool, "_Worker", EchoWorker)
    assert dict(pool.LocalPool(70).map(str, range(200))) == {n: str(n) for n in range(200)}


def test_workers_start_with_one_accelerate_thread(monkeypatch):
    monkeypatch.setenv(ACCELERATE, "8")
    workers = pool.LocalPool(1)
    try:
        [(_, outcome)] = workers.map(os.getenv, [ACCELERATE])
    finally:
        workers.close()
    assert (outcome.value, os.environ[ACCELERATE]) == ("1", "8")


def test_on_a_mac_the_command_limits_accelerate_too(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr("sys.platform", "darwin")
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert os.environ[ACCELERATE] == "1"
