"""Fit the sizes of one group's nightly offsets, red noise, slow variability and spots."""

import math

import numpy as np

from tsardi.core.arrays import Bools, Floats, median, robust_scatter
from tsardi.noise.cells import Cells, Sizes, fit_patterns
from tsardi.noise.spectrum import strongest_frequency

_FIT_CELL = 0.025  # days
_SLOW_TIMES = (0.12, 35.0)  # days; anything faster would take up transits
_WORTHWHILE = 0.3  # chi-square
_DEEP_SIGMA = 3.5
_SPOT_GAIN = 15.0  # chi-square, for four more numbers and a search in frequency
_FASTEST_ROTATION = 8.0  # per day
_SPOT_LIVES = (1.0, 300.0)  # rotations
# Powers of the step by which sizes change together. Those that trade an amplitude against a time
# keep the process's fast part, which the data fix best, as it is.
_MOVES: list[dict[str, float]] = [
    {"offset": 1},
    {"red": 1},
    {"slow": 1},
    {"slow_time": 1},
    {"slow": 1.5, "slow_time": 1},
]
_SPOT_MOVES: list[dict[str, float]] = [
    {"spots": 1},
    {"overtone": 1},
    {"spot_life": 2},
    {"spots": 0.5, "overtone": 0.5, "spot_life": 1},
]


def fit_sizes(points: Cells, start: Sizes | None = None, rotation: float = 0.0) -> Sizes:
    """The sizes of greatest likelihood; near `start`, if an earlier fit gives one.

    `rotation` is the frequency of a wave that was taken out, and may have left a changing part.
    """
    fit = _Likelihood(points.without(_in_deep_dip(points)).averaged(_FIT_CELL))
    if start is not None:
        fit.remove_patterns(start)
        return fit.descend(fit.descend(start, math.e), math.e**0.4)
    best = Sizes()
    size = robust_scatter(fit.flux[0])
    fit.remove_patterns(best._replace(offset=max(size, best.offset)))
    if size > 1:
        # Nightly offsets and variability mimic each other, so the search starts from both.
        varying = [best._replace(slow=size, slow_time=time) for time in (0.2, 0.9, 4.5)]
        starts = best._replace(offset=size), min(varying, key=fit.misfit)
        best = min((fit.descend(start, math.e) for start in starts), key=fit.misfit)
        fit.remove_patterns(best)
    best = fit.descend(best, math.e)
    if not (rotation or best.is_restless):  # Such small sizes need not be known well.
        return fit.descend(best, math.e**0.4)
    best = _with_spots(fit, best, size, rotation)
    fit.remove_patterns(best)
    return fit.descend(fit.descend(best, math.e**0.5), math.e**0.25)


def _with_spots(fit: "_Likelihood", plain: Sizes, size: float, rotation: float) -> Sizes:
    cells = fit.cells
    weight = 1 / (cells.white + size**2)
    strongest = rotation or strongest_frequency(cells.time, fit.flux[0], weight, _FASTEST_ROTATION)
    if not 0 < strongest <= _FASTEST_ROTATION:
        return plain
    # Spots on opposite sides make the overtone the stronger.
    starts = [
        Sizes(
            offset=min(plain.offset, 0.5),
            red=min(plain.red, 0.5),
            slow=0.3 * size,
            spots=size * shares[0],
            overtone=size * shares[1],
            spot_life=life / frequency,
            rotation=frequency,
        )
        for frequency, shares in ((strongest, (0.8, 0.3)), (strongest / 2, (0.5, 0.8)))
        for life in (3, 20)
    ]
    spotted = fit.descend(min(starts, key=fit.misfit), math.e)
    return spotted if fit.misfit(spotted) < fit.misfit(plain) - _SPOT_GAIN else plain


class _Likelihood:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.flux = cells, cells.series[:1]
        self._decays: dict[tuple[float, ...], Floats] = {}
        self._misfits: dict[Sizes, float] = {}

    def _decay(self, sizes: Sizes) -> Floats:
        times = sizes.slow_time, sizes.spot_life, sizes.rotation
        if times not in self._decays:
            self._decays[times] = sizes.decay(self.cells)
        return self._decays[times]

    def remove_patterns(self, sizes: Sizes) -> None:
        amounts, _ = fit_patterns(self.cells, sizes.factor(self.cells, self._decay(sizes)))
        self.flux = self.cells.series[:1] - amounts @ self.cells.series[1:]
        self._misfits.clear()

    def misfit(self, sizes: Sizes) -> float:
        if not _is_allowed(sizes):
            return math.inf
        if sizes not in self._misfits:
            self._misfits[sizes] = sizes.misfit(self.cells, self._decay(sizes), self.flux[0])
        return self._misfits[sizes]

    def descend(self, best: Sizes, step: float) -> Sizes:
        """Scale one size after another by `step`, for as long as that pays."""
        least = self.misfit(best)
        for move in _SPOT_MOVES + _MOVES if best.rotation else _MOVES:
            for factor in (step, 1 / step):
                start = best
                while (
                    cost := self.misfit(trial := _moved(best, move, factor))
                ) < least - _WORTHWHILE:
                    best, least = trial, cost
                if best is not start:
                    break
        return best


def _moved(sizes: Sizes, move: dict[str, float], factor: float) -> Sizes:
    return sizes._replace(**{name: getattr(sizes, name) * factor**n for name, n in move.items()})


def _is_allowed(sizes: Sizes) -> bool:
    turns = sizes.spot_life * sizes.rotation
    spots_last = not sizes.rotation or _SPOT_LIVES[0] <= turns <= _SPOT_LIVES[1]
    return spots_last and _SLOW_TIMES[0] <= sizes.slow_time <= _SLOW_TIMES[1]


def _in_deep_dip(points: Cells) -> Bools:
    """An eclipse left in would pass for fast variability, and so hide itself."""
    flux = points.series[0]
    deep = flux < median(flux) - _DEEP_SIGMA * np.hypot(robust_scatter(flux), np.sqrt(points.white))
    return np.convolve(deep, np.ones(3))[1:-1] > 0
