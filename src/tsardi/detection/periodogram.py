"""Run the folding kernel over a grid, on one thread or several."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, distinct
from tsardi.detection.grid import Band, Grid, Sketch
from tsardi.detection.kernel.blocks import one_block, plan_blocks
from tsardi.detection.kernel.events import Evidence
from tsardi.detection.kernel.fold import Foldable, fold_power, phase_bins
from tsardi.detection.kernel.packing import pack_events
from tsardi.detection.kernel.strips import Strips, make_strips

_TRIALS_PER_TASK = 8192  # Fewer would fold the same blocks again too often.
# A coarse pass lets its blocks drift this much further, which blurs less than its stride does.
_COARSENESS = 2.0
# A coarse pass over physical durations tries the middle two, in bins of so many usual ones.
_WIDE_BIN = 1.5
_WIDE_COARSENESS = 1.5  # in place of `_COARSENESS` in such bins, if the fold chooses the peak
# Among n blurred trials, the one that will prove highest ranks above n to this power.
_HIGHEST_RANK = 0.5
_SIGNIFICANT_RANK = 0.4  # the same, for one that will prove significant

# The built-in `map`, or a thread pool's.
Map = Callable[..., Iterable[Any]]


class Periodogram(NamedTuple):
    """The power of the best dip and of the best brightening at each period; strips by band."""

    dips: Floats
    brightenings: Floats
    strips: list[Strips]


def compute_periodogram(evidence: Evidence, grid: Grid, map_tasks: Map = map) -> Periodogram:
    """Fold one period in every few, and then all those around the highest.

    A period that is left out takes the power of the folded one beside it.
    """
    first_long = grid.sketches[0].trials.start if grid.sketches else len(grid.periods)

    def tabulate(band: Band) -> tuple[Foldable, Foldable]:
        strips = make_strips(evidence, band.durations, band.step)
        fewest_bins = phase_bins(1 / grid.periods[band.trials.start], band.step)
        packed = pack_events(strips, fewest_bins, rough=grid.only_proposes)
        events = Foldable(strips, packed, one_block(strips), evidence.inverse_total)
        is_wanted = grid.fixed_durations or band.trials.stop > first_long
        if packed.table.dtype == np.int32 or grid.only_proposes or not is_wanted:
            return events, events
        return events, events._replace(packed=pack_events(strips, fewest_bins, rough=True))

    exact, rough = zip(*map_tasks(tabulate, grid.bands), strict=True)
    folder = _Folder(grid, exact, rough, map_tasks)
    power = np.zeros((2, len(grid.periods)))
    if first_long:
        folder.short_periods(evidence, first_long, power)
    if grid.sketches:
        folder.long_periods(evidence, power)
    return Periodogram(power[0], power[1], [events.strips for events in exact])


def _sketched(strips: Strips, periods: Floats, inverse_total: float, grid: Grid) -> Foldable:
    """Events in wide bins, for a coarse pass over these periods."""
    packed = pack_events(strips, phase_bins(1 / periods[0], strips.step), rough=True)
    coarseness = _COARSENESS if grid.only_proposes else _WIDE_COARSENESS
    blocks = plan_blocks(strips, periods, coarseness).coarser(coarseness)
    return Foldable(strips, packed, blocks, inverse_total)


class _Folder(NamedTuple):
    """The passes over a grid. It holds each band's events twice: `rough` ones may fold faster."""

    grid: Grid
    exact: Sequence[Foldable]
    rough: Sequence[Foldable]
    map_tasks: Map

    @property
    def _rank(self) -> float:
        return _SIGNIFICANT_RANK if self.grid.only_proposes else _HIGHEST_RANK

    def short_periods(self, evidence: Evidence, count: int, power: Floats) -> None:
        """The first `count` periods: a coarse pass, and a fine one about its highest trials."""
        grid, stride = self.grid, self.grid.stride
        coarseness = _COARSENESS if stride > 1 else 1.0
        fine, blurred = [], []
        for band, events, rough in zip(grid.bands, self.exact, self.rough, strict=True):
            periods = grid.periods[:count][band.trials][::stride]
            if not len(periods):
                break
            if stride > 1 and not grid.fixed_durations:
                strips = make_strips(evidence, band.durations[1:3], _WIDE_BIN * band.usual_step)
                blurred.append(_sketched(strips, periods, evidence.inverse_total, grid))
                fine.append(events)  # Its few trials would not repay the planning of a tree.
            else:
                blocks = plan_blocks(events.strips, periods, coarseness)
                blurred.append(rough._replace(blocks=blocks.coarser(coarseness)))
                fine.append(events._replace(blocks=blocks))
        if stride == 1:
            self.fold(fine, np.arange(count), power)
            return
        coarse = _one_in(stride, 0, count)
        self.fold(blurred, coarse, power)
        found = power.take(coarse, axis=1)
        _spread(found, stride, power[:, :count])
        highest = coarse[_is_high(found, self._rank)]
        self.fold_again(fine, _around(highest, np.arange(1 - stride, stride), 0, count), power)

    def long_periods(self, evidence: Evidence, power: Floats) -> None:
        """The sketches, then a few full folds about their highest trials, then all about the best.

        A full fold at a lone period costs as much as dozens of a sketch's, hence three passes.
        """
        periods, sketches = self.grid.periods, self.grid.sketches
        first, stop = sketches[0].trials.start, len(periods)

        def draw(sketch: Sketch) -> tuple[Ints, Floats]:
            durations = self.grid.bands[sketch.band].durations[sketch.lanes]
            trials = _one_in(sketch.stride, sketch.trials.start, sketch.trials.stop)
            own = periods[trials]
            strips = make_strips(evidence, durations, sketch.step)
            events = _sketched(strips, own, evidence.inverse_total, self.grid)
            found = np.zeros((2, len(own)))
            fold_power(events, own, np.arange(len(own)), found)
            return trials, found

        hopeful = []
        for sketch, (trials, found) in zip(sketches, self.map_tasks(draw, sketches), strict=True):
            _spread(found, sketch.stride, power[:, sketch.trials])
            gap = math.ceil(sketch.stride / 3)
            highest = trials[_is_high(found, self._rank)]
            hopeful.append((_around(highest, gap * np.arange(-1, 2), first, stop), gap))
        tried = distinct(np.concatenate([trials for trials, _ in hopeful]))
        self.fold_again(self.rough, tried, power)
        found = power.take(tried, axis=1)
        for trials, gap in hopeful:
            beside = np.clip(trials[:, None] + np.arange(gap) - gap // 2, first, stop - 1)
            power[:, beside] = found[:, tried.searchsorted(trials), None]
        power[:, tried] = found
        gap = max(gap for _, gap in hopeful)
        best = tried[_is_high(found, _HIGHEST_RANK)]
        self.fold_again(self.exact, _around(best, np.arange(-gap, gap + 1), first, stop), power)

    def fold_again(self, bands: Sequence[Foldable], trials: Ints, power: Floats) -> None:
        """Put the power at these trials in place of what was there."""
        power[0, trials] = power[1, trials] = 0
        self.fold(bands, trials, power)

    def fold(self, bands: Sequence[Foldable], trials: Ints, power: Floats) -> None:
        ends = [(band.trials.start, band.trials.stop) for band in self.grid.bands[: len(bands)]]
        edges = trials.searchsorted(ends).tolist()

        def fold_part(first: int) -> None:
            for events, (start, stop) in zip(bands, edges, strict=True):
                part = trials[max(first, start) : min(first + _TRIALS_PER_TASK, stop)]
                if len(part):
                    fold_power(events, self.grid.periods, part, power)

        # Long periods cost most, so they go first and the threads end together.
        list(self.map_tasks(fold_part, reversed(range(0, len(trials), _TRIALS_PER_TASK))))


def _one_in(stride: int, first: int, stop: int) -> Ints:
    """The middle one of every `stride` trials."""
    return np.minimum(np.arange(first, stop, stride) + stride // 2, stop - 1)


def _spread(found: Floats, stride: int, power: Floats) -> None:
    """Raise the power of every `stride` trials to that which was `found` at their middle."""
    for offset in range(stride):
        beside = power[:, offset::stride]
        np.maximum(beside, found[:, : beside.shape[1]], out=beside)


def _is_high(power: Floats, rank: float) -> Bools:
    """Which trials of a coarse pass are worth a closer look.

    Of the brightenings only the very highest is ever used, so far fewer will do than of the dips.
    """
    count = power.shape[1]
    dips = int(count**rank) + 1
    kept = dips, math.isqrt(dips) + 1
    ranks = [max(count - own, 0) for own in kept]
    dip, brightening = (np.partition(row, at)[at] for row, at in zip(power, ranks, strict=True))
    return np.asarray((power[0] >= dip) | (power[1] >= brightening))


def _around(trials: Ints, offsets: Ints, first: int, stop: int) -> Ints:
    """The trials at these offsets from any of the given ones, rising, from `first` up to `stop`."""
    return distinct(np.clip(trials[:, None] + offsets, first, stop - 1).ravel())
