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
    and join them by one Cooley-Tukey step of radix 4.
    """
    length = len(grid) // _LANES
    parts = fft.rfft(grid.reshape(-1, _LANES).T)
    parts[1:] *= _twiddle_factors(len(grid))
    even, odd = parts[0] - parts[2], (parts[1] - parts[3]) * -1j
    # The parts' frequency k gives the whole's at k, at `length` - k and at `length` + k.
    below = (even - odd).conj()[(length - 1) // 2 : 0 : -1]
    above = (even + odd)[: len(grid) // 3 - length]
    return np.concatenate((parts.sum(axis=0), below, above))


@lru_cache(maxsize=16)
def _twiddle_factors(size: int) -> NDArray[np.complex64]:
    """The turns of phase that undo the delay of each part after the first."""
    delays, frequencies = np.arange(1, _LANES), np.arange(size // _LANES // 2 + 1)
    return turns(np.outer(delays, frequencies) / -size).astype(np.complex64)
