"""The folding kernel: the best box at each trial frequency.

Each block keeps one *profile*, its strips folded into phase bins. Its first pack is stored again
at its end, so that a pack can be read from any bin.
"""

import logging
import math
import threading
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free, inner
from tsardi.detection.kernel import plain_loops
from tsardi.detection.kernel.blocks import MAX_CHILDREN, Blocks
from tsardi.detection.kernel.events import Indices
from tsardi.detection.kernel.packing import Lanes, Packed, aligned_empty
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, MAX_BINS, OFFSETS, PACK, Strips

try:
    from tsardi.detection.kernel import vector_loops as loops
except Exception:  # numba's internals may change in any way; the fold then takes the plain loops
    loops = None  # type: ignore[assignment]

_FEWEST_BINS = PACK // DURATIONS_PER_BIN  # A profile must fill a pack.
_COUNTS_PER_OCTAVE = 40  # numbers of bins, so that a bin is within about 1 % of a step
_NO_VECTORS = "This release of numba cannot compile tsardi's vector code: searches will be slower."


class Foldable(NamedTuple):
    """A band's events, ready to be folded at any of its periods."""

    strips: Strips
    packed: Packed
    blocks: Blocks
    inverse_total: float


def fold_power(events: Foldable, periods: Floats, trials: Ints, power: Floats) -> None:
    """Raise the two rows of `power` to that of the best dip and brightening, at rising `trials`.

    A period's result does not depend on the others, so any split of the work gives the same.
    Each period must be long enough for its profile to fill a pack.
    """
    strips, packed, blocks, inverse_total = events
    count = len(blocks.parent)
    longest = (phase_bins(1 / periods[trials[-1]], strips.step) + MAX_BINS) * strips.lanes
    profiles = aligned_empty(count * (longest // PACK + 2) * PACK, packed.table.dtype)
    layout = strips.step, strips.lanes, strips.middle, strips.bins, strips.first, packed.table
    lists = (np.empty(size, np.uint32) for size in (count, len(strips.bins), len(trials)))
    scratch = profiles, *np.zeros((2, count)), np.zeros(2 * MAX_CHILDREN, dtype=np.int64), *lists
    inverse = np.float32(inverse_total * packed.weight_unit)
    unit = packed.signal_unit**2 / packed.weight_unit
    _KERNEL(*layout, *blocks, *scratch, 1 / periods[trials], inverse, unit, trials, power)


class _Kernel:
    """`_fold` with the vector loops, or with the plain ones once those have failed to compile."""

    def __init__(self) -> None:
        self.compiled, self.lock = allocation_free(_fold), threading.Lock()

    def __call__(self, *arguments: Any) -> None:
        global loops
        try:
            self.compiled(*arguments)
        except Exception:
            with self.lock:
                if loops is not plain_loops:
                    logging.getLogger("tsardi").warning(_NO_VECTORS)
                    loops = plain_loops  # type: ignore[misc]
                    self.compiled = allocation_free(_fold)  # the old one remembers its failure
            self.compiled(*arguments)


def _fold(
    step: float,
    lanes: int,
    middle: Floats,
    length: Ints,
    table_first: Ints,
    table: Lanes,
    parent: Indices,
    after: Indices,
    first: Indices,
    stop: Indices,
    centre: Floats,
    sensitivity: Floats,
    profiles: Lanes,
    folded_at: Floats,
    centre_bin: Floats,
    reads: Ints,
    stale: Indices,
    places: Indices,
    trial_bins: Indices,
    frequencies: Floats,
    inverse: np.float32,
    unit: float,
    trials: Ints,
    power: Floats,
) -> None:
    """Walk the frequencies, folding a block again only when its own grid point has changed.

    Parameters
    ----------
    step, lanes, middle, length, table_first
        Of the `Strips`: days to a bin and boxes in it; and for each strip its middle in days, and
        its length and its start in bins.
    table
        Their `Packed` events.
    parent, after, first, stop, centre, sensitivity
        The `Blocks`.
    profiles, folded_at, centre_bin
        Room for each block's profile, its frequency, and the phase bin of its centre.
    reads, stale, places, trial_bins
        Room for two numbers to a child, and one to a block, to a strip and to a frequency.
    frequencies
        Per day, one for each of the `trials`.
    inverse, unit
        1 / the total weight in packed units, or 0; and the chi-square of one packed unit of power.
    trials, power
        As for `fold_power`.
    """
    slot, row = len(profiles) // len(parent), len(table) // OFFSETS
    # Slow arithmetic gets loops of its own, here and below, where no branch waits for it.
    for trial in range(len(frequencies)):
        trial_bins[trial] = phase_bins(frequencies[trial], step)
    previous_bins, root = 0, parent[0]  # A literal would have `_align` compiled twice.
    for trial in range(len(frequencies)):
        folded_at[0] = frequencies[trial]
        bins: Any = np.int64(trial_bins[trial])  # `int` would be compiled by itself.
        size = bins * lanes
        left = _mark_stale(
            parent, after, sensitivity, bins, bins != previous_bins, folded_at, stale
        )
        previous_bins = bins
        while left:
            left -= 1  # children before their parents
            block = stale[left]
            home = block * slot
            if after[block] == block + 1:
                rate = folded_at[block] * bins
                loops.clear(profiles, home, size + MAX_BINS * lanes)
                for strip in range(first[block], stop[block]):
                    place = (middle[strip] - centre[block]) * rate - length[strip] / 2
                    places[strip] = _wrap(place * OFFSETS + OFFSETS - 1, bins * OFFSETS)
                for strip in range(first[block], stop[block]):
                    # Of the table's rows, take the one that puts the strip on whole bins.
                    offset = OFFSETS - 1 - places[strip] % OFFSETS
                    source = offset * row + table_first[strip] * lanes
                    target = home + places[strip] // OFFSETS * lanes
                    loops.add(table, source, profiles, target, length[strip] * lanes)
                # Carry the overhang round, last pack first, as it may be longer than the period.
                at = home + MAX_BINS * lanes
                while at > home:
                    at -= PACK
                    loops.add(profiles, at + size, profiles, at, PACK)
            else:
                count = _align(
                    after, centre, block, folded_at, centre_bin, bins, lanes, slot, reads
                )
                loops.merge(profiles, reads, count, size, home)
            loops.copy_pack(profiles, home, home + size)
        count = _align(after, centre, root, folded_at, centre_bin, bins, lanes, slot, reads)
        found = loops.best_boxes(profiles, reads, count, size, inverse)
        for sign in range(2):
            before, now = power[sign, np.uint64(trials[trial])], unit * found[sign]
            power[sign, np.uint64(trials[trial])] = now if now > before else before


_KERNEL = _Kernel()


@inner
def phase_bins(frequency: float, step: float) -> int:
    """Bins of about one step. Their number seldom changes, as every block must then be redone."""
    steps, grain = 1 / (frequency * step), 1
    while steps > _COUNTS_PER_OCTAVE * 2 * grain:
        grain *= 2
    bins = math.floor(steps / grain + 0.5) * grain
    return bins if bins > _FEWEST_BINS else _FEWEST_BINS


@inner
def _wrap(position: float, bins: int) -> int:
    """The bin nearest to a position, brought into one period."""
    nearest = np.floor(position + 0.5)
    return np.int64(nearest - bins * np.floor((nearest + 0.5) * (1 / bins)))  # type: ignore[return-value]


@inner
def _mark_stale(
    parent: Indices,
    after: Indices,
    sensitivity: Floats,
    bins: int,
    all_stale: bool,
    folded_at: Floats,
    stale: Indices,
) -> int:
    """Move each block to the point of its grid nearest its parent's; list those that moved."""
    block, found = 1, 0
    while block < len(parent):
        wanted = folded_at[parent[block]]
        if sensitivity[block] > 0:
            density = sensitivity[block] * bins
            wanted = np.rint(wanted * density) / density
        if wanted == folded_at[block] and not all_stale:
            block = after[block]
        else:
            folded_at[block] = wanted
            stale[found] = block
            found += 1
            block += 1
    return found


@inner
def _align(
    after: Indices,
    centre: Floats,
    block: int,
    folded_at: Floats,
    centre_bin: Floats,
    bins: int,
    lanes: int,
    slot: int,
    reads: Ints,
) -> int:
    """List each child's profile, and the shift that makes its phases agree with the first's."""
    rate = folded_at[block] * bins
    child = block + 1
    centre_bin[block] = centre_bin[child] + (centre[block] - centre[child]) * rate
    reads[0] = child * slot
    child, found = after[child], 1
    while child < after[block]:
        shift = centre_bin[child] - centre_bin[block] - (centre[child] - centre[block]) * rate
        reads[2 * found], reads[2 * found + 1] = child * slot, _wrap(shift, bins) * lanes
        found += 1
        child = after[child]
    return found
