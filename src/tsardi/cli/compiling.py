"""The first run, which has to compile the kernels."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from tsardi.cli.messages import say

_PACKAGE = Path(__file__).parents[1]
_REHEARSAL = "import gc; gc.disable(); from tsardi.detection.rehearsal import rehearse; rehearse()"


@contextmanager
def watch_compiling(*, has_spare_core: bool) -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache.

    numba compiles one kernel at a time. The search's are needed last, so a spare core does those.
    """
    with ExitStack() as endings:

        @cache
        def share_work() -> None:
            if has_spare_core:
                _start_helper(endings)

        @cache
        def announce() -> None:
            say("First run: compiling for this machine. Later runs skip this.", on_stderr=True)
            share_work()

        if _is_cache_empty():  # The helper need not wait for this process's imports.
            share_work()
        with suppress(ImportError):  # Events are not among numba's promises, and we can do without.
            endings.enter_context(_on_compiling(announce))
        yield


def _on_compiling(announce: Callable[[], None]) -> AbstractContextManager[object]:
    from numba.core import event

    class Watcher(event.Listener):  # type: ignore[misc]
        """It also keeps the garbage collector from scanning the compiler's many objects."""

        depth = 0

        def on_start(self, event: object) -> None:
            announce()
            self.depth += 1
            gc.disable()

        def on_end(self, event: object) -> None:
            self.depth -= 1
            if not self.depth:
                gc.freeze()
                gc.enable()

    watching: AbstractContextManager[object] = event.install_listener("numba:compile", Watcher())
    return watching


def _is_cache_empty() -> bool:
    """A quick look where numba keeps its index files. False where that place is in doubt."""
    if folder := os.environ.get("NUMBA_CACHE_DIR"):
        return not any(Path(folder).glob("*/*.nbi"))
    return os.access(_PACKAGE, os.W_OK) and not any(_PACKAGE.glob("*/__pycache__/*.nbi"))


def _start_helper(endings: ExitStack) -> None:
    """If it fails or is late, this process compiles those kernels too."""
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _REHEARSAL]
    with suppress(OSError):
        helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        endings.enter_context(helper)
        endings.callback(helper.kill)
