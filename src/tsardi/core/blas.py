"""One BLAS thread. Our matrices are small, and threads would change the last digits of a sum."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_n_callers = 0  # The limit is the whole process's, so the last to leave lifts it.
_threads_before: list[tuple[Any, int]] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context, or a decorator. It may be nested, and entered by several threads at once."""
    global _n_callers
    with _lock:
        if not _n_callers:
            import scipy.linalg  # noqa: F401  (its own BLAS must be loaded to be limited)

            libraries = _libraries(len(sys.modules))
            _threads_before[:] = [(library, library.num_threads) for library in libraries]
            for library in libraries:
                _set_threads(library, 1)
        _n_callers += 1
    try:
        yield
    finally:
        with _lock:
            _n_callers -= 1
            if not _n_callers:
                for library, threads in _threads_before:
                    _set_threads(library, threads)


@lru_cache(maxsize=1)
def _libraries(n_modules: int) -> list[Any]:
    # Finding them takes milliseconds, and only an import can bring a new one.
    return list(ThreadpoolController().lib_controllers)


def _set_threads(library: Any, threads: int) -> None:
    if library.num_threads != threads:
        library.set_num_threads(threads)
        # From 3.8 on, threadpoolctl ignores every other thread until this one lets go.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()
