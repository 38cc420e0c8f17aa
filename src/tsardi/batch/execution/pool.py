"""Local worker processes. Each does its tasks in order, so a death has only one suspect."""

import multiprocessing
import os
import pickle
import signal
import socket
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle, islice
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any, TypeVar

from tsardi.batch.execution import ACCELERATE_THREADS, prepare_process
from tsardi.batch.execution.worker import TaskResult, crashed, run_task
from tsardi.core.errors import TsardiError

Item = TypeVar("Item")

# A worker may be killed for no fault of its star, which therefore gets a second one.
_ATTEMPTS = 2
_READY = "ready"
_TASKS_HELD = 3  # A worker holds its next tasks too, so that it need not wait for us.
_REPLY_BYTES = 2**20  # Its pipe has room for a star's reply, for the same reason.
# Windows waits on at most 63 handles, and Python may need some of them.
_WINDOWS_HANDLES = 60
_TURN_SECONDS = 0.002
_GLIBC_SETTINGS = "GLIBC_TUNABLES"
# With its arrays in pages of 2 MB, a worker is a few per cent faster. Older systems ignore this.
_LARGE_PAGES = "glibc.malloc.hugetlb=1"


class LocalPool:
    """Up to `size` spawned processes, started as they are needed."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []

    def map(
        self, function: Callable[[Item], Any], items: Iterable[Item]
    ) -> Iterator[tuple[Item, TaskResult]]:
        """Start on the items at once, and yield each with its outcome as they finish."""
        source, waiting = iter(items), deque[Item]()
        held: dict[_Worker, deque[tuple[Item, int]]] = {}

        def any_waiting() -> bool:
            waiting.extend(islice(source, _TASKS_HELD * self._size - len(waiting)))
            return bool(waiting)

        def hand(worker: _Worker, item: Item, attempt: int) -> None:
            tasks = held.setdefault(worker, deque())
            if not tasks:
                worker.revive()
            worker.send((function, item))
            tasks.append((item, attempt))

        def supply(worker: _Worker) -> None:
            # The last tasks go one by one to whichever worker is free, so that all end together.
            while any_waiting() and len(held.get(worker, ())) <= (len(waiting) - 1) // self._size:
                hand(worker, waiting.popleft(), 1)

        def outcomes() -> Iterator[tuple[Item, TaskResult]]:
            while busy := {worker.connection: worker for worker, tasks in held.items() if tasks}:
                worker = busy[_first_ready(list(busy))]
                reply = worker.receive()
                if reply is _READY:
                    continue
                item, attempt = held[worker].popleft()
                if reply is None:
                    untouched = held.pop(worker)
                    if attempt < _ATTEMPTS:
                        untouched.appendleft((item, attempt + 1))
                    else:
                        reply = crashed(worker.cause_of_death())
                    for task in untouched:
                        hand(worker, *task)
                supply(worker)
                if reply is not None:
                    yield item, reply

        for slot in range(self._size):
            if any_waiting():
                if slot == len(self._workers):
                    self._workers.append(_Worker())
                supply(self._workers[slot])
        return outcomes()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()


def _first_ready(connections: list[Any]) -> Any:
    """Wait for one to speak. Where they are too many to wait on at once, groups take turns."""
    size = _WINDOWS_HANDLES if sys.platform == "win32" else len(connections)
    groups = [connections[start : start + size] for start in range(0, len(connections), size)]
    timeout = _TURN_SECONDS if len(groups) > 1 else None
    return next(ready[0] for group in cycle(groups) if (ready := wait(group, timeout)))


class _Worker:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        _make_room(far_end)
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._is_ready = False
        with _ctrl_c_held(), _worker_environment():
            self._process.start()
        far_end.close()

    def revive(self) -> None:
        if not self._process.is_alive():
            self.stop()
            self._start()

    def send(self, task: object) -> None:
        with suppress(OSError):  # `receive` reports the death.
            self.connection.send(task)

    def receive(self) -> Any:
        """An outcome, word that the worker has started, or None if it has died."""
        try:
            reply = self.connection.recv()
        except (EOFError, OSError):
            self._process.join()
            if not self._is_ready and (self._process.exitcode or 0) > 0:
                raise TsardiError(
                    "the worker processes cannot start. In a script, put the call inside the block "
                    "\"if __name__ == '__main__':\", or set `workers` to 1"
                ) from None
            return None
        if isinstance(reply, BaseException):
            raise reply
        if not self._is_ready:
            self._is_ready = True
            return _READY
        return reply

    def cause_of_death(self) -> str:
        code = self._process.exitcode or 0
        return f"signal {-code}" if code < 0 else f"exit code {code}"

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.connection.close()


def _make_room(connection: Connection) -> None:
    if os.name == "posix":
        with socket.socket(fileno=os.dup(connection.fileno())) as end, suppress(OSError):
            end.setblocking(True)  # A default timeout for sockets has just undone that.
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _REPLY_BYTES)


@contextmanager
def _worker_environment() -> Iterator[None]:
    """For the child to inherit: these are read before any code of ours can run there."""
    settings = {ACCELERATE_THREADS: "1"}
    if sys.platform == "linux":
        settings[_GLIBC_SETTINGS] = os.environ.get(_GLIBC_SETTINGS, _LARGE_PAGES)
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A child inherits the hold, so Ctrl-C cannot make it print a traceback while it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the hold.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    prepare_process()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    threading.Thread(target=_die_with_parent, daemon=True).start()
    tasks = SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(connection, tasks), daemon=True).start()
    with suppress(ConnectionError):
        connection.send(_READY)
        while task := tasks.get():
            function, item = pickle.loads(task)
            reply: TaskResult | Exception
            try:
                reply = run_task(function, item)
            except Exception as error:
                reply = error
            connection.send(reply)


def _listen(connection: Connection, tasks: SimpleQueue[bytes]) -> None:
    """Take tasks at all times, or a long task and a long reply would wait for each other."""
    try:
        with suppress(EOFError, ConnectionError):
            while True:
                tasks.put(connection.recv_bytes())
    finally:
        tasks.put(b"")


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
