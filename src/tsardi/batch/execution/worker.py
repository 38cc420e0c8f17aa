"""The conditions that every task runs under, wherever it runs."""

import errno
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.blas import one_blas_thread
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiError, TsardiWarning
from tsardi.store.disk import is_disk_full
from tsardi.store.status import StarStatus
from tsardi.version import __version__


class Failure(NamedTuple):
    """Why a task gave nothing. `is_misuse` says that a setting was to blame.

    Only an error that we did not foresee has a `traceback`.
    """

    status: StarStatus
    message: str
    is_misuse: bool = False
    traceback: str = ""


class TaskResult(NamedTuple):
    """A task's value or its `Failure`, and our warnings that it raised."""

    value: Any
    warnings: tuple[str, ...] = ()


def crashed(cause: str) -> TaskResult:
    message = f"the worker died each time it tried this star ({cause}), perhaps for lack of memory"
    return TaskResult(Failure(StarStatus.CRASHED, message))


def run_bundle(function: Callable[[Any], Any], items: list[Any], version: str) -> list[TaskResult]:
    """Several tasks, sent by a command of this version that may be on another machine."""
    if version != __version__:
        raise SettingError(f"a worker has tsardi {__version__}: install {version} there instead")
    return [run_task(function, item) for item in items]


def run_task(function: Callable[[Any], Any], item: Any) -> TaskResult:
    """Call the function, and raise only the errors that would stop every other task too."""
    with _CONDITIONS.applied() as caught:
        try:
            value = function(item)
        except Exception as error:
            if is_disk_full(error):
                raise OSError(errno.ENOSPC, "No space left on device") from error
            value = describe_failure(error)
    return TaskResult(value, tuple(dict.fromkeys(caught)))


def describe_failure(error: Exception, status: StarStatus = StarStatus.FAILED) -> Failure:
    message = " ".join(str(error).split())
    if isinstance(error, TooFewPointsError):
        return Failure(StarStatus.TOO_FEW_POINTS, message)
    if isinstance(error, TsardiError):
        return Failure(status, message, isinstance(error, SettingError))
    return Failure(
        StarStatus.FAILED, f"{type(error).__name__}: {message}", False, _traceback(error)
    )


def _traceback(error: Exception) -> str:
    """With each file named from its package, since an output folder holds no absolute path."""
    text = "".join(traceback.format_exception(error))
    for root in sorted(filter(os.path.isabs, sys.path), key=len, reverse=True):
        text = text.replace(f'File "{root}{os.sep}', 'File "')
    return f"tsardi {__version__}, Python {sys.version.split()[0]}\n{text}"


@cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones and does not map them anew.

    Mapping each star's arrays takes a tenth of a field's time. The block is never touched.
    """
    np.empty(30_000_000, dtype=np.uint8)


class _Conditions:
    """One BLAS thread, so that sums do not depend on the machine, and our warnings caught.

    Both are settings of the whole process, in which several threads may be running tasks: the
    first to come sets them, and the last to go restores them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._caught: dict[int, list[str]] = {}
        self._undo = ExitStack()

    @contextmanager
    def applied(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._caught:
                self._apply()
            caught = self._caught[threading.get_ident()] = []
        try:
            yield caught
        finally:
            with self._lock:
                del self._caught[threading.get_ident()]
                if not self._caught:
                    self._undo.close()

    def _apply(self) -> None:
        _keep_freed_memory()
        self._undo.enter_context(one_blas_thread())
        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", TsardiWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, *details: Any, **more: Any) -> None:
            caught = self._caught.get(threading.get_ident())
            if caught is not None and isinstance(message, TsardiWarning):
                caught.append(str(message))
            else:
                show_other(message, *details, **more)

        warnings.showwarning = show


_CONDITIONS = _Conditions()
