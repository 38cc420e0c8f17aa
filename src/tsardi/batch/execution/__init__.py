"""Where tasks run: this process, a local pool, or the caller's executor or Dask cluster."""

import atexit
import gc
import os
import sys

# threadpoolctl cannot reach Apple's Accelerate, which reads this variable as numpy is loaded.
ACCELERATE_THREADS = "VECLIB_MAXIMUM_THREADS"
# numba and astropy make half a million lasting objects, which Python's garbage collector would
# scan over and over. So it waits for this many new ones.
_NEW_OBJECTS = 20_000


def prepare_process() -> None:
    """Set up a process that is ours alone: the command, or one of its workers."""
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # Or Python would scan them all again as it ends.
    if sys.platform == "darwin":
        os.environ.setdefault(ACCELERATE_THREADS, "1")
