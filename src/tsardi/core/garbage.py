"""Python's garbage collector, in the processes that are ours."""

import gc

_NEW_OBJECTS = 20_000


def collect_seldom() -> None:
    """numba and astropy make half a million lasting objects, which it would scan over and over."""
    gc.set_threshold(_NEW_OBJECTS)
