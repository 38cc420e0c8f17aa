"""The first run, which has to compile the kernels."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from tsardi.cli.messages import say

_REHEARSAL = "from tsardi.detection.rehearsal import rehearse; rehearse()"


@contextmanager
def watch_compiling(*, has_spare_core: bool) -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache.

    numba compiles one kernel at a time. The search's are needed last, so a spare core does those.
    """
    try:
        from numba.core import event
    except ImportError:  # It is not among numba's promises, and we can do without.
        yield
        return

    class Watcher(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, event: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                say("First run: compiling for this machine. Later runs skip this.", on_stderr=True)
                if has_spare_core:
                    _start_helper(endings)

        def on_end(self, event: object) -> None:
            pass

    with ExitStack() as endings, event.install_listener("numba:compile", Watcher()):
        yield


def _start_helper(endings: ExitStack) -> None:
    """If it fails or is late, this process compiles those kernels too."""
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _REHEARSAL]
    with suppress(OSError):
        helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
        endings.enter_context(helper)
        endings.callback(helper.kill)
