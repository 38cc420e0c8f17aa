"""Round each event to one integer, so that a single addition folds its signal and its weight.

The signal takes the upper half of the bits and the weight the lower. Their units are the smallest
with which no fold can overflow a half.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsardi.core.arrays import Floats, median
from tsardi.core.compiled import allocation_free
from tsardi.detection.kernel.strips import OFFSETS, Strips

Lanes = NDArray[np.signedinteger[Any]]

# A box that holds nearly all the weight has only rounding errors for a baseline.
LEAST_OUTSIDE = 0.02
# With fewer units than this to a typical event's weight, 32 bits are too few.
_FEWEST_UNITS = 12
# A pass that only chooses where to look again can do with fewer, and 32 bits are twice as fast.
_FEWEST_ROUGH_UNITS = 3
_CACHE_LINE = 64  # bytes


class Packed(NamedTuple):
    """A table of events as flat ``[offset, bin, duration]`` integers, and their units."""

    table: Lanes
    signal_unit: float
    weight_unit: float


def pack_events(strips: Strips, fewest_phase_bins: int, *, rough: bool = False) -> Packed:
    """The strips' events, ready to be folded into `fewest_phase_bins` or more.

    If they may be `rough`, a typical event's weight can be off by a sixth.
    """
    # A strip adds to a phase bin once for each time that it goes round.
    turns = -(-strips.bins // fewest_phase_bins)
    both, starts = strips.table.reshape(2, -1), strips.first * (OFFSETS * strips.lanes)
    largest = np.maximum.reduceat(both, starts, axis=1)
    largest[0] = np.maximum(largest[0], -np.minimum.reduceat(both[0], starts))
    most_signal, most_weight = (float(total) or 1.0 for total in largest @ turns)
    shortest = strips.table[1, :, 0, 0]
    typical = median(shortest[shortest > 0]) if shortest.any() else most_weight
    rounding = int(turns.sum())  # each event may gain a unit
    units = typical * (2**16 - 1 - 2 * rounding) / most_weight
    is_narrow = units >= (_FEWEST_ROUGH_UNITS if rough else _FEWEST_UNITS)
    kind, half, top = (np.int32, 16, 2**16) if is_narrow else (np.int64, 32, 2**30)
    signal_unit = most_signal / (top // 2 - 1 - rounding)
    weight_unit = most_weight / (top - 1 - rounding)
    table = aligned_empty(both.shape[1], kind)
    _round(both, 1 / signal_unit, 1 / weight_unit, half, strips.lanes, table)
    return Packed(table, signal_unit, weight_unit)


@allocation_free
def _round(
    both: Floats, signal_scale: float, weight_scale: float, half: int, lanes: int, table: Lanes
) -> None:
    """Fill the flat ``[offset, bin, duration]`` `table` from `both`, a flattened `Strips.table`.

    The scales are units to a signal or a weight, and the signal is moved up by `half` bits.
    """
    row, lane_bits = len(table) // OFFSETS, lanes // 2  # of 1, 2 or 4 lanes
    for box in range(len(table)):
        signal = np.int64(np.rint(both[0, box] * signal_scale))
        weight = np.int64(np.rint(both[1, box] * weight_scale))
        # An event that kept its signal and lost its weight would be infinitely significant.
        weight += (weight == 0) & (signal != 0)
        trial, lane = box >> lane_bits, box & (lanes - 1)
        place = trial % OFFSETS * row + trial // OFFSETS * lanes + lane
        table[np.uint64(place)] = (signal << half) + weight


def aligned_empty(size: int, kind: Any) -> Lanes:
    """An array that starts on a cache line."""
    memory = np.empty(size + _CACHE_LINE, dtype=kind)
    skip = -memory.__array_interface__["data"][0] % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + size]
