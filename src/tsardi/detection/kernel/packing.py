"""Round each event to one integer, so that a single addition folds its signal and its weight.

The signal takes the upper half of the bits and the weight the lower. Their units are the smallest
with which no fold can overflow a half.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsardi.core.arrays import median
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, OFFSETS, Strips

Lanes = NDArray[np.signedinteger[Any]]

# A box that holds nearly all the weight has only rounding errors for a baseline.
LEAST_OUTSIDE = 0.02
# With fewer units than this to a typical event's weight, 32 bits are too few.
_FEWEST_UNITS = 12
_CACHE_LINE = 64


class Packed(NamedTuple):
    """A table of events as flat ``[offset, bin, duration]`` integers, and their units."""

    table: Lanes
    signal_unit: float
    weight_unit: float


def pack_events(strips: Strips, fewest_phase_bins: int) -> Packed:
    """The strips' events, ready to be folded into `fewest_phase_bins` or more."""
    # A strip adds to a phase bin once for each time that it goes round.
    turns = -(-strips.bins // fewest_phase_bins)
    sizes = np.abs(strips.table).reshape(2, -1)
    largest = np.maximum.reduceat(sizes, strips.first * (OFFSETS * DURATIONS_PER_BIN), axis=1)
    most_signal, most_weight = (float(total) or 1.0 for total in largest @ turns)
    shortest = strips.table[1, :, 0, 0]
    typical = median(shortest[shortest > 0]) if shortest.any() else most_weight
    rounding = int(turns.sum())  # each event may gain a unit
    is_narrow = typical * (2**16 - 1 - 2 * rounding) >= _FEWEST_UNITS * most_weight
    kind, half, top = (np.int32, 16, 2**16) if is_narrow else (np.int64, 32, 2**30)
    signal_unit = most_signal / (top // 2 - 1 - rounding)
    weight_unit = most_weight / (top - 1 - rounding)
    np.multiply(strips.table.reshape(2, -1), [[1 / signal_unit], [1 / weight_unit]], out=sizes)
    signal, weight = np.rint(sizes, out=sizes).astype(kind)
    # An event that kept its signal and lost its weight would be infinitely significant.
    boxes = (signal << half) + np.maximum(weight, signal != 0)
    table = aligned_empty(len(boxes), kind)
    whole_bin = np.dtype((np.void, DURATIONS_PER_BIN * table.itemsize))  # copied in one move
    table.view(whole_bin).reshape(OFFSETS, -1)[:] = boxes.view(whole_bin).reshape(-1, OFFSETS).T
    return Packed(table, signal_unit, weight_unit)


def aligned_empty(size: int, kind: Any) -> Lanes:
    """An array that starts on a cache line."""
    memory = np.empty(size + _CACHE_LINE, dtype=kind)
    skip = -memory.__array_interface__["data"][0] % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + size]
