"""Plan the tree of time blocks that the kernel folds.

A short block's fold changes slowly with frequency, so it is redone on a coarse grid and only
shifted on the fine one. Seasons make natural blocks; unbroken data is cut evenly.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.detection.kernel.events import Indices
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, Strips

# Between two folds of a block, its ends drift apart by this many bins.
_DRIFT = 2.5
MAX_CHILDREN = 4  # of a block; the places of more would not stay in the processor's registers
_SHRINK = MAX_CHILDREN - 0.5  # A child so many times shorter than its parent is not cut again.
_FEWEST_STRIPS = 8  # Fewer are quicker to fold than to combine.
_STRIP_COST = 8.0  # of placing a strip, in units of adding one bin, or of writing one


class Blocks(NamedTuple):
    """The tree in pre-order: a block's descendants follow it, up to the index `after`.

    A block with no descendants folds the strips from `first` up to `stop`. Block 0 is the root,
    which always has one. A block is folded `sensitivity` times per phase bin and unit of frequency.
    """

    parent: Indices
    after: Indices
    first: Indices
    stop: Indices
    centre: Floats
    sensitivity: Floats

    def coarser(self, factor: float) -> Self:
        """The same tree, refolded so many times less often."""
        return self._replace(sensitivity=self.sensitivity / factor)


class _Block(NamedTuple):
    first: int
    stop: int
    children: list["_Block"]
    cost: float


class _Planner:
    def __init__(self, strips: Strips, phase_bins: float, drift: float) -> None:
        end = strips.start + strips.bins * strips.step
        # Lists, as the planner reads one number at a time.
        self.start: list[float] = strips.start.tolist()
        self.end: list[float] = end.tolist()
        self.gaps = end[:-1] + 1j * strips.start[1:]  # where each gap opens and closes
        costs = strips.bins + _STRIP_COST * DURATIONS_PER_BIN / strips.lanes
        self.work: list[float] = [0.0, *np.cumsum(costs).tolist()]
        self.phase_bins, self.drift = phase_bins, drift

    def pieces(self, first: int, stop: int) -> list[tuple[int, int]]:
        """Halve the longest piece, at a wide gap near its middle, until all are short enough."""
        start, end = self.start, self.end
        pieces = [(end[stop - 1] - start[first], first, stop)]
        short = pieces[0][0] / _SHRINK
        while len(pieces) < MAX_CHILDREN:
            span, first, stop = pieces[-1]
            if stop - first == 1 or span <= short:
                break
            opens, closes = start[first], end[stop - 1]
            # The cut that leaves the least sum of the two halves' squared spans.
            spans = self.gaps[first : stop - 1] - complex(opens, closes)
            cut = first + 1 + int(np.abs(spans).argmin())
            pieces[-1:] = (end[cut - 1] - opens, first, cut), (closes - start[cut], cut, stop)
            pieces.sort()
        return sorted([piece[1:] for piece in pieces])

    def split(self, first: int, stop: int, rate: float, *, is_written: bool = True) -> _Block:
        pieces = self.pieces(first, stop)
        children = [self.cheapest(*piece, rate) for piece in pieces]
        # The first child is placed without rounding, so it should be the one with most data.
        children.sort(key=lambda child: self.work[child.first] - self.work[child.stop])
        own = rate * self.phase_bins * (len(children) + is_written)
        return _Block(first, stop, children, own + sum(child.cost for child in children))

    def leaf(self, first: int, stop: int, rate: float) -> _Block:
        work = self.work[stop] - self.work[first] + 2 * self.phase_bins  # cleared, then read
        return _Block(first, stop, [], rate * work)

    def cheapest(self, first: int, stop: int, parent_rate: float) -> _Block:
        span = self.end[stop - 1] - self.start[first]
        rate = min(parent_rate, span * self.phase_bins / self.drift)
        leaf = self.leaf(first, stop, rate)
        if stop - first < _FEWEST_STRIPS or leaf.cost < rate * self.phase_bins * 10:
            return leaf
        return min(leaf, self.split(first, stop, rate), key=lambda block: block.cost)


def one_block(strips: Strips) -> Blocks:
    """No tree: for periods so far apart that they would share no block's fold."""
    count, centre = len(strips.start), (strips.middle[0] + strips.middle[-1]) / 2
    links = np.array([[0, 0], [2, 2], [0, 0], [count, count]], dtype=np.uint32)
    return Blocks(links[0], links[1], links[2], links[3], np.full(2, centre), np.zeros(2))


def plan_blocks(strips: Strips, periods: Floats, coarseness: float = 1.0) -> Blocks:
    """The cheapest tree for these rising trial periods, once it is made so much `coarser`."""
    typical = float(periods[len(periods) // 2])
    planner = _Planner(strips, typical / strips.step, _DRIFT * coarseness)
    count = len(strips.start)
    # A rate is the number of folds per unit of frequency.
    width = math.log(periods[-1] / periods[0]) / typical
    rate = (len(periods) - 1) / width if width else 1.0
    whole = planner.leaf(0, count, rate)
    flat = _Block(0, count, [whole], whole.cost + rate * planner.phase_bins)
    tree = planner.split(0, count, rate, is_written=False)  # The root is scored as it is summed.
    root = min(flat, tree, key=lambda block: block.cost)

    rows: list[list[int]] = []

    def visit(block: _Block, parent: int) -> None:
        index = len(rows)
        rows.append([parent, 0, block.first, block.stop])
        for child in block.children:
            visit(child, index)
        rows[index][1] = len(rows)

    visit(root, 0)
    parent, after, first, stop = np.ascontiguousarray(np.array(rows, dtype=np.uint32).T)
    start, end = strips.start[first], (strips.start + strips.bins * strips.step)[stop - 1]
    # A sensitivity of 0 asks for a fold at the very frequency, which costs no more in a flat tree.
    sensitivity = np.zeros(2) if root is flat else (end - start) / _DRIFT
    return Blocks(parent, after, first, stop, (start + end) / 2, sensitivity)
