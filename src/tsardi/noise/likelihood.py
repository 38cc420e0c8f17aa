"""Fit the hyperparameters of one group's correlated noise, by maximum likelihood.

They need only be right to some tens of percent. So the search is a coarse coordinate descent on
their logarithms, which takes far fewer passes of the filter than a general optimiser.
"""

import math

import numpy as np

from tsardi.core.arrays import Bools, Floats, median, robust_scatter
from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters, fit_patterns
from tsardi.noise.parts import Intervals
from tsardi.noise.patterns import is_seen_by_night
from tsardi.noise.spectrum import strongest_frequency

_FIT_CELL = 0.025  # days: about the red noise's timescale, so finer cells would add little
_STRETCHES = 4  # A long curve is sampled in so many, spread over its years.
_STRETCH_CELLS = 600  # at least. Together they fix an amplitude to about a tenth.
_FASTEST_VARIABILITY = 0.12  # days: anything faster would absorb transits
_FASTEST_BESIDE_DRIFT = 0.5  # days: what changes within a night is left to the drift
_SLOWEST_VARIABILITY = 35.0  # days: anything slower looks like a season's level
_TRIAL_TIMESCALES = (0.2, 0.9, 4.5)  # days: within a night, a night to the next, and a week
_LEAST_STEP_GAIN = 0.3  # chi-square: a step that gains less is well within the errors
_DEEP_SIGMA = 3.5  # Noise goes this far below the median at one point in 4,000.
_TRIAL_DRIFT = 0.5  # white sigma: the search starts here
_SPOT_GAIN = 15.0  # chi-square: the price of four more parameters and a search in frequency
_FASTEST_ROTATION = 8.0  # per day: close to the break-up of a dwarf
_SHORTEST_SPOT_LIFE = 1.0  # rotations: shorter-lived spots show no period
_LONGEST_SPOT_LIFE = 300.0  # rotations: longer-lived ones are a steady wave
_TRIAL_SPOT_LIVES = (3, 20)  # rotations: spots that change fast, and spots that last
# Beside spots, the search starts with these shares of the scatter in the other parts.
_TRIAL_OFFSET_SHARE = 0.2
_TRIAL_SLOW_SHARE = 0.3
_TRIAL_DRIFT_SHARE = 0.15
_SYSTEMATICS_BESIDE_SPOTS = 0.5  # white sigma: more than this was probably the spots themselves

# A move multiplies some hyperparameters by these powers of the step. Those that change an amplitude
# and a time together leave the fast variations as they are, because the data fix those best.
_Move = dict[str, float]
_MOVES: list[_Move] = [
    {"spots": 1},
    {"overtone": 1},
    {"spot_lifetime": 2},
    {"spots": 0.5, "overtone": 0.5, "spot_lifetime": 1},
    {"offset": 1},
    {"red": 1},
    {"drift": 1},
    {"slow": 1},
    {"slow_timescale": 1},
    {"slow": 1.5, "slow_timescale": 1},
]


def fit_hyperparameters(
    points: Cells, start: Hyperparameters | None = None, wave_frequency: float = 0.0
) -> Hyperparameters:
    """The likeliest hyperparameters; those near `start`, if an earlier fit gives one.

    `wave_frequency` is that of a steady wave that was subtracted. If spots caused the wave, their
    changes are still in the flux, so we try spots at that frequency.
    """
    fit = _Likelihood(_sampled(points.without(_in_deep_dip(points)).averaged(_FIT_CELL)))
    if start is not None:
        fit.remove_patterns(start)
        return fit.descend(fit.descend(start, math.e), math.e**0.4)
    best = Hyperparameters()
    scatter = robust_scatter(fit.flux)
    fit.remove_patterns(best._replace(offset=max(scatter, best.offset)))
    if scatter > 1:
        # Nightly offsets and variability mimic each other, so the search starts from both.
        varying = [best._replace(slow=scatter, slow_timescale=time) for time in _TRIAL_TIMESCALES]
        starts = best._replace(offset=scatter), min(varying, key=fit.deviance)
        best = min((fit.descend(start, math.e) for start in starts), key=fit.deviance)
        fit.remove_patterns(best)
    best = fit.descend(best, math.e)
    if not (wave_frequency or best.is_strong):  # Noise this weak need not be known well.
        return fit.descend(best, math.e**0.4)
    if is_seen_by_night(fit.cells.time):
        timescale = max(best.slow_timescale, _TRIAL_TIMESCALES[1])
        best = fit.descend(best._replace(drift=_TRIAL_DRIFT, slow_timescale=timescale), math.e**0.5)
    best = _with_spots(fit, best, scatter, wave_frequency)
    fit.remove_patterns(best)
    return fit.descend(fit.descend(best, math.e**0.5), math.e**0.25)


def _sampled(cells: Cells) -> Cells:
    """A few unbroken stretches of a long curve, or the whole of a short one.

    Each is several times as long as the slowest variability.
    """
    count = len(cells.time)
    is_chosen = np.zeros(count, dtype=np.bool_)
    for first in range(0, count, -(-count // _STRETCHES)):
        stop = cells.time.searchsorted(cells.time[first] + 3 * _SLOWEST_VARIABILITY)
        is_chosen[first : max(first + _STRETCH_CELLS, int(stop))] = True
    if is_chosen.all():
        return cells
    return Cells._make(values.compress(is_chosen, axis=-1) for values in cells)


def _with_spots(
    fit: "_Likelihood", plain: Hyperparameters, scatter: float, wave_frequency: float
) -> Hyperparameters:
    """The model with spots if they improve the fit enough, and otherwise the `plain` one."""
    time, weight = fit.cells.time, 1 / (fit.cells.white + scatter**2)
    strongest = wave_frequency or strongest_frequency(time, fit.flux, weight, _FASTEST_ROTATION)
    if not 0 < strongest <= _FASTEST_ROTATION:
        return plain
    # The strongest sine is the rotation, or its overtone if there are spots on opposite sides.
    # Each case comes with the shares of the scatter that the two would then have.
    cases = (strongest, 0.8, 0.3), (strongest / 2, 0.5, 0.8)
    starts = [
        Hyperparameters(
            offset=max(min(plain.offset, _SYSTEMATICS_BESIDE_SPOTS), _TRIAL_OFFSET_SHARE * scatter),
            red=min(plain.red, _SYSTEMATICS_BESIDE_SPOTS),
            slow=_TRIAL_SLOW_SHARE * scatter,
            slow_timescale=_TRIAL_TIMESCALES[-1],
            spots=scatter * fundamental_share,
            overtone=scatter * overtone_share,
            spot_lifetime=rotations / frequency,
            rotation_frequency=frequency,
            drift=plain.drift and max(plain.drift, _TRIAL_DRIFT_SHARE * scatter),
        )
        for frequency, fundamental_share, overtone_share in cases
        for rotations in _TRIAL_SPOT_LIVES
    ]
    spotted = fit.descend(min(starts, key=fit.deviance), math.e)
    return spotted if fit.deviance(spotted) < fit.deviance(plain) - _SPOT_GAIN else plain


class _Likelihood:
    """The likelihood of some cells' flux. It remembers its trials, as the search repeats many."""

    def __init__(self, cells: Cells) -> None:
        self.cells, self.flux = cells, cells.series[0]
        self._intervals = Intervals(cells)
        self._transitions: dict[tuple[float, ...], Floats] = {}
        self._deviances: dict[Hyperparameters, float] = {}

    def _transition(self, trial: Hyperparameters) -> Floats:
        timescales = (
            trial.slow_timescale,
            trial.spot_lifetime,
            trial.rotation_frequency,
            trial.drift > 0,
        )
        if timescales not in self._transitions:
            self._transitions[timescales] = self._intervals.transition(trial.parts)
        return self._transitions[timescales]

    def remove_patterns(self, trial: Hyperparameters) -> None:
        """Fit the patterns in this noise, and from now on use the flux without them."""
        cells = self.cells
        coefficients, _ = fit_patterns(cells, trial.factor(cells, self._transition(trial)))
        self.flux = cells.series[0] - coefficients @ cells.series[1:]
        self._deviances.clear()

    def deviance(self, trial: Hyperparameters) -> float:
        if not _is_allowed(trial):
            return math.inf
        if trial not in self._deviances:
            self._deviances[trial] = trial.deviance(self.cells, self._transition(trial), self.flux)
        return self._deviances[trial]

    def descend(self, best: Hyperparameters, step: float) -> Hyperparameters:
        """Make each move in turn, up or else down by `step`, for as long as the fit improves."""
        least = self.deviance(best)
        for move in (move for move in _MOVES if all(getattr(best, name) for name in move)):
            for factor in (step, 1 / step):
                start, trial = best, _moved(best, move, factor)
                while (deviance := self.deviance(trial)) < least - _LEAST_STEP_GAIN:
                    best, least, trial = trial, deviance, _moved(trial, move, factor)
                if best is not start:
                    break
        return best


def _moved(start: Hyperparameters, move: _Move, factor: float) -> Hyperparameters:
    changed = {name: getattr(start, name) * factor**power for name, power in move.items()}
    return start._replace(**changed)


def _is_allowed(trial: Hyperparameters) -> bool:
    rotations = trial.spot_lifetime * trial.rotation_frequency
    if trial.has_spots and not _SHORTEST_SPOT_LIFE <= rotations <= _LONGEST_SPOT_LIFE:
        return False
    fastest = _FASTEST_BESIDE_DRIFT if trial.drift else _FASTEST_VARIABILITY
    return fastest <= trial.slow_timescale <= _SLOWEST_VARIABILITY


def _in_deep_dip(points: Cells) -> Bools:
    """The points far below the median, and their neighbours.

    If an eclipse were left in, the fit would take it for fast variability, which would hide it.
    """
    flux = points.series[0]
    deep = flux < median(flux) - _DEEP_SIGMA * np.hypot(robust_scatter(flux), np.sqrt(points.white))
    return np.convolve(deep, np.ones(3))[1:-1] > 0
