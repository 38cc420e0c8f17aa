"""The Fourier transform of a grid with three samples to its shortest cycle."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from tsardi.core.arrays import turns

_LANES = 4  # interleaved series, which SciPy transforms at once in one vector


def fast_size(least: int) -> int:
    """The smallest grid of at least this many samples that `lowest_third` transforms quickly."""
    return _LANES * int(fft.next_fast_len(-(-least // _LANES), real=True))


def lowest_third(grid: NDArray[np.float32]) -> NDArray[np.complex64]:
    """``rfft(grid)[: len(grid) // 3]``, in half the time.

    SciPy vectorises only across series. So we transform interleaved parts of the grid together,
    and join them by one Cooley-Tukey step.
    """
    twiddle, length = _twiddle_factors(len(grid)), len(grid) // _LANES
    halves = fft.rfft(grid.reshape(-1, _LANES).T)
    # A part's transform is mirrored about its middle, and then begins again.
    mirrored = halves[:, (length - 1) // 2 : 0 : -1].conj()
    total, *others = np.hstack((halves, mirrored, halves[:, : len(twiddle) - length]))[::-1]
    for part in others:
        total *= twiddle
        total += part
    return np.asarray(total)


@lru_cache(maxsize=16)
def _twiddle_factors(size: int) -> NDArray[np.complex64]:
    return turns(np.arange(size // 3) / -size).astype(np.complex64)
