"""The covariance of one group's noise: its white noise plus the parts of its correlated noise."""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.noise import kalman, spotless
from tsardi.noise.cells import Cells
from tsardi.noise.parts import Drift, Intervals, Oscillator, Part, Systematics

_STRONG = 0.6  # white sigma: weaker correlated noise does not repay a search for its cause
_DEGREES_OF_FREEDOM = 8  # Tails this heavy keep transits and bad nights from steering the fit.
_TAIL_SCALE = _DEGREES_OF_FREEDOM - 1.5  # narrows Student's t to about unit variance


class Hyperparameters(NamedTuple):
    """The correlated noise of one group. Amplitudes are in units of its white noise.

    Attributes
    ----------
    offset, red
        The amplitudes of the nightly offsets and of the red noise.
    slow, slow_timescale
        The amplitude of the variability that has no period, and its timescale in days.
    spots, overtone
        The amplitudes of the spots at the rotation frequency, and at twice that frequency.
    spot_lifetime
        The days for which the spots keep their phase. The overtone keeps it half as long.
    rotation_frequency
        In cycles a day; 0 for a star without spots.
    drift
        The amplitude of the trends within nights; 0 for a star that does without them.
    """

    offset: float = 0.2
    red: float = 0.3
    slow: float = 0.2
    slow_timescale: float = 2.0
    spots: float = 0.0
    overtone: float = 0.0
    spot_lifetime: float = 0.0
    rotation_frequency: float = 0.0
    drift: float = 0.0

    @property
    def parts(self) -> tuple[Part, ...]:
        parts: list[Part] = [
            Systematics(self.offset, self.red),
            Oscillator(self.slow, self.slow_timescale),
        ]
        if self.has_spots:
            lifetime, frequency = self.spot_lifetime, self.rotation_frequency
            parts.append(Oscillator(self.spots, lifetime, frequency))
            parts.append(Oscillator(self.overtone, lifetime / 2, 2 * frequency))
        if self.drift:
            parts.append(Drift(self.drift))
        return tuple(parts)

    @property
    def has_spots(self) -> bool:
        return self.rotation_frequency > 0

    @property
    def _is_plain(self) -> bool:
        """Whether it has only the parts for which `spotless` has a faster filter."""
        return not (self.has_spots or self.drift)

    @property
    def is_strong(self) -> bool:
        """Whether there is enough correlated noise to be worth modelling in more detail."""
        return self.has_spots or math.hypot(self.offset, self.red, self.slow, self.drift) > _STRONG

    def loading(self, cells: Cells) -> Floats:
        """The parts' loadings side by side, shape (cells, 2 * parts)."""
        parts = self.parts
        loading = np.zeros((len(cells.time), len(parts), 2))
        for number, part in enumerate(parts):
            part.fill_loading(cells, loading[:, number])
        return loading.reshape(len(loading), -1)

    def factor(self, cells: Cells, transition: Floats | None = None) -> kalman.Filter:
        """The covariance of these cells, factored. Give the `transition` if it is known already."""
        if transition is None:
            transition = Intervals(cells).transition(self.parts)
        if not self._is_plain:
            return kalman.factor(transition, self.loading(cells), cells.white)
        run = self._run_spotless(cells, transition, cells.series[0])
        return kalman.Filter(transition, self.loading(cells), run.gain, run.innovation_variance)

    def deviance(self, cells: Cells, transition: Floats, flux: Floats) -> float:
        """-2 ln(likelihood) of the flux but for a constant, with Student's t for each innovation.

        For innovations of z sigma and variance S, and nu degrees of freedom, it is

            sum(ln S) + (nu + 1) sum(ln(1 + z^2 / _TAIL_SCALE)).
        """
        if not self._is_plain:
            noise = self.factor(cells, transition)
            square = kalman.whiten(noise, flux[None])[0] ** 2
            log_determinant = np.log(noise.innovation_variance).sum()
            log_tails = np.log(1 + square / _TAIL_SCALE).sum()
        else:
            run = self._run_spotless(cells, transition, flux)
            log_determinant, log_tails = run.log_determinant, run.log_tails
        return float(log_determinant + (_DEGREES_OF_FREEDOM + 1) * log_tails)

    def _run_spotless(self, cells: Cells, transition: Floats, flux: Floats) -> spotless.Run:
        amplitudes = self.offset, self.red, self.slow
        return spotless.run(cells, transition, flux, amplitudes, _TAIL_SCALE)


def fit_patterns(cells: Cells, noise: kalman.Filter) -> tuple[Floats, Floats]:
    """The coefficient of each pattern, and the whitened flux without the patterns.

    A pattern is given at its expected size, so each coefficient has a unit Gaussian prior.
    """
    whitened = kalman.whiten(noise, cells.series)
    flux, design = whitened[0], whitened[1:]
    products = (whitened @ whitened.T)[1:]
    coefficients = np.linalg.solve(products[:, 1:] + np.eye(len(design)), products[:, 0])
    return np.asarray(coefficients, dtype=np.float64), flux - coefficients @ design


class Whitened(NamedTuple):
    """Some cells, their factored covariance, and the two results of `fit_patterns`."""

    cells: Cells
    noise: kalman.Filter
    coefficients: Floats
    flux: Floats

    @classmethod
    def of(cls, cells: Cells, hyperparameters: Hyperparameters) -> Self:
        noise = hyperparameters.factor(cells)
        return cls(cells, noise, *fit_patterns(cells, noise))


def fit_trend(cells: Cells, hyperparameters: Hyperparameters) -> tuple[Floats, Floats]:
    """The coefficient of each pattern, and the likeliest sum of the offsets and the variability.

    Red noise is as short as a transit, so it is no part of the trend and stays in the flux.
    """
    _, noise, coefficients, whitened = Whitened.of(cells, hyperparameters)
    all_but_red = hyperparameters._replace(red=0.0).loading(cells)
    solved = kalman.solve_whitened(noise, whitened)
    return coefficients, kalman.conditional_mean(noise, solved, all_but_red)
