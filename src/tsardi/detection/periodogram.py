"""Run the folding kernel over a grid, on one thread or several."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.detection.grid import Band, Grid
from tsardi.detection.kernel.blocks import plan_blocks
from tsardi.detection.kernel.events import Evidence
from tsardi.detection.kernel.fold import Foldable, fold_power, phase_bins
from tsardi.detection.kernel.packing import pack_events
from tsardi.detection.kernel.strips import Strips, make_strips

_TRIALS_PER_TASK = 8192
# A coarse pass lets its blocks drift this much further, which blurs less than its stride does.
_COARSENESS = 2.0
# Of a coarse pass, the highest dips and brightenings whose neighbours are folded too.
_FINE_SHARE, _FEWEST_FINE, _SAMPLED_TRIALS = 0.01, 20, 8000

# The built-in `map`, or a thread pool's.
Map = Callable[..., Iterable[Any]]


class Periodogram(NamedTuple):
    """The power of the best dip and of the best brightening at each period; strips by band.

    It `is_thinned` if some periods were not folded.
    """

    dips: Floats
    brightenings: Floats
    strips: list[Strips]
    is_thinned: bool = False


def compute_periodogram(evidence: Evidence, grid: Grid, map_tasks: Map = map) -> Periodogram:
    """Fold one period in every `grid.stride`, and then all those around the highest.

    A period that is left out takes the power of the folded one beside it.
    """
    count, stride = len(grid.periods), grid.stride
    coarseness = _COARSENESS if stride > 1 else 1.0

    def prepare(band: Band) -> Foldable:
        strips = make_strips(evidence, band.durations, band.step)
        periods = grid.periods[band.trials]
        packed = pack_events(strips, phase_bins(1 / periods[0], band.step))
        blocks = plan_blocks(strips, periods[::stride], coarseness)
        return Foldable(strips, packed, blocks, evidence.inverse_total)

    def fold(bands: list[Foldable], trials: Ints) -> None:
        edges = trials.searchsorted([(band.trials.start, band.trials.stop) for band in grid.bands])

        def fold_part(first: int) -> None:
            for events, (start, stop) in zip(bands, edges.tolist(), strict=True):
                part = trials[max(first, start) : min(first + _TRIALS_PER_TASK, stop)]
                if len(part):
                    fold_power(events, grid.periods, part, power)

        # Long periods cost most, so they go first and the threads end together.
        list(map_tasks(fold_part, reversed(range(0, len(trials), _TRIALS_PER_TASK))))

    prepared = list(map_tasks(prepare, grid.bands))
    coarse = np.minimum(np.arange(stride // 2, count + stride // 2, stride), count - 1)
    power = np.zeros((2, count))
    fold([events._replace(blocks=events.blocks.coarser(coarseness)) for events in prepared], coarse)
    if stride > 1:
        found = power.take(coarse, axis=1)
        for offset in range(stride):
            beside = power[:, offset::stride]
            beside[:] = found[:, : beside.shape[1]]
        fine = _around_highest(found, coarse, stride, count)
        power[:, fine] = 0
        fold(prepared, fine)
    return Periodogram(power[0], power[1], [events.strips for events in prepared], stride > 1)


def _around_highest(power: Floats, coarse: Ints, stride: int, count: int) -> Ints:
    """The highest of the `coarse` trials, and those between them and their neighbours."""
    sample = power[:, :: 1 + len(coarse) // _SAMPLED_TRIALS]
    rank = max(sample.shape[1] - max(int(_FINE_SHARE * sample.shape[1]), _FEWEST_FINE), 0)
    level = np.partition(sample, rank)[:, rank]
    highest = coarse[(power[0] >= level[0]) | (power[1] >= level[1])]
    wanted = np.zeros(count, dtype=np.bool_)
    wanted[np.clip(highest[:, None] + np.arange(1 - stride, stride), 0, count - 1)] = True
    return np.flatnonzero(wanted)
