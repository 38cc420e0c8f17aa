"""Local worker processes. Each holds one task at a time, so a death has only one suspect."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from tsardi.batch.execution.worker import TaskResult, crashed, run_task
from tsardi.core.errors import TsardiError
from tsardi.core.garbage import collect_seldom

Item = TypeVar("Item")

# A worker may be killed for no fault of its star, which therefore gets a second one.
_ATTEMPTS = 2
_READY = "ready"
# Windows waits on at most 63 handles, and Python may need some of them.
_WINDOWS_HANDLES = 60
_TURN_SECONDS = 0.002
# threadpoolctl cannot reach Apple's Accelerate, which reads this as a process starts.
_ACCELERATE_THREADS = "VECLIB_MAXIMUM_THREADS"


class LocalPool:
    """Up to `size` spawned processes, started as they are needed."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []

    def map(
        self, function: Callable[[Item], Any], items: Iterable[Item]
    ) -> Iterator[tuple[Item, TaskResult]]:
        """Yield each item with its outcome, as they finish."""
        waiting = iter(items)
        busy: dict[Any, tuple[_Worker, Item, int]] = {}

        def start(worker: _Worker, item: Item, attempt: int) -> None:
            worker.send((function, item))
            busy[worker.connection] = worker, item, attempt

        for slot, item in zip(range(self._size), waiting, strict=False):
            if slot == len(self._workers):
                self._workers.append(_Worker())
            start(self._workers[slot], item, 1)
        while busy:
            connection = _first_ready(list(busy))
            worker, item, attempt = busy[connection]
            reply = worker.receive()
            if reply is _READY:
                continue
            del busy[connection]
            if reply is None:
                reply = crashed(worker.cause_of_death())
                if attempt < _ATTEMPTS:
                    start(worker, item, attempt + 1)
                    continue
            for following in waiting:
                start(worker, following, 1)
                break
            yield item, reply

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
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._is_ready = False
        with _ctrl_c_held(), _one_accelerate_thread():
            self._process.start()
        far_end.close()

    def send(self, task: object) -> None:
        if not self._process.is_alive():
            self.stop()
            self._start()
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
                    "the workers cannot start: in a script, put the call under "
                    "if __name__ == '__main__', or set `workers` to 1"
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


@contextmanager
def _one_accelerate_thread() -> Iterator[None]:
    """For the child to inherit: it loads numpy before any code of ours can run there."""
    before = os.environ.get(_ACCELERATE_THREADS)
    os.environ[_ACCELERATE_THREADS] = "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_ACCELERATE_THREADS, None)
        else:
            os.environ[_ACCELERATE_THREADS] = before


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
    collect_seldom()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        connection.send(_READY)
        while True:
            function, item = connection.recv()
            reply: TaskResult | Exception
            try:
                reply = run_task(function, item)
            except Exception as error:
                reply = error
            connection.send(reply)


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
