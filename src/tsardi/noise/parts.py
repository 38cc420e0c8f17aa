"""The parts of the correlated noise, each a Gaussian process with a hidden state of two numbers.

A part gives the Kalman filter two things at each cell. Its *transition* is the 2 x 2 matrix that
carries the state on to the next cell. Its *loading* is how much of each number shows in the flux.
Amplitudes are in units of the white noise, and times in days.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.compiled import allocation_free
from tsardi.noise.cells import Cells
from tsardi.noise.patterns import SIDEREAL_DAY

RED_TIMESCALE = 0.02  # days: the half hour over which seeing and transparency drift
DRIFT_TIMESCALE = 3.0  # days: the Moon and the weather change a night's trend in about this time
_LOWEST_EXPONENT = -50  # A smaller exponential is 0 in effect, and denormal numbers are slow.


class Intervals:
    """The steps from each cell to the next. What is computed from them is kept for the next trial.

    Attributes
    ----------
    length
        In days, shape (cells - 1,).
    is_within_night
        Whether a step begins and ends in the same night.
    """

    def __init__(self, cells: Cells) -> None:
        self.length = cells.time[1:] - cells.time[:-1]
        self.is_within_night = cells.night[1:] == cells.night[:-1]
        self._decays: dict[float, Floats] = {}
        self._oscillations = {0.0: (np.ones(len(self.length)), self.length)}

    def decay(self, timescale: float) -> Floats:
        """``exp(-t / timescale)`` for each step t."""
        if timescale not in self._decays:
            exponent = np.maximum(self.length * (-1 / timescale), _LOWEST_EXPONENT)
            self._decays[timescale] = np.exp(exponent)
        return self._decays[timescale]

    def oscillation(self, omega: float) -> tuple[Floats, Floats]:
        """``cos(omega t)`` and ``sin(omega t) / omega`` for each step t; 1 and t if omega is 0."""
        if omega not in self._oscillations:
            angle = omega * self.length
            self._oscillations[omega] = np.cos(angle), np.sin(angle) / omega
        return self._oscillations[omega]

    @cached_property
    def drift_decay(self) -> Floats:
        """``exp(-n / DRIFT_TIMESCALE)`` for each step, which goes n nights on."""
        nights = np.where(self.is_within_night, 0, np.maximum(np.rint(self.length), 1))
        return np.exp(np.maximum(-nights / DRIFT_TIMESCALE, _LOWEST_EXPONENT))

    def transition(self, parts: tuple["Part", ...]) -> Floats:
        """The parts' flattened matrices side by side, shape (cells, 4 * parts).

        The last cell leads nowhere, so its row is 0.
        """
        matrices = np.zeros((len(self.length) + 1, len(parts), 2, 2))
        for number, part in enumerate(parts):
            part.fill_transition(self, matrices[:, number])
        return matrices.reshape(len(matrices), -1)


class Systematics(NamedTuple):
    """An offset that lasts one night, and red noise that fades within it.

    Between cells i and j that are a time t apart, the covariance is

        r_i r_j (offset^2 [same night] + red^2 exp(-t / RED_TIMESCALE)),

    where r is the white noise of the cell's night. The state is the offset and the red noise.
    """

    offset: float
    red: float

    def fill_transition(self, intervals: Intervals, matrices: Floats) -> None:
        """`matrices` comes as zeros, shape (cells, 2, 2)."""
        matrices[:-1, 0, 0] = intervals.is_within_night
        matrices[:-1, 1, 1] = intervals.decay(RED_TIMESCALE)

    def fill_loading(self, cells: Cells, loading: Floats) -> None:
        """`loading` comes as zeros, shape (cells, 2)."""
        loading[:, 0] = self.offset * cells.night_sigma
        loading[:, 1] = self.red * cells.night_sigma


class Drift(NamedTuple):
    """A trend within each night, which changes from one night to the next.

    The daily pattern is fitted as the same on all nights, but extinction and moonlight are not.
    Between cells that are a time t and n nights apart, the covariance is

        r_i r_j amplitude^2 exp(-n / DRIFT_TIMESCALE) cos(4 pi t / day).

    The state is the cosine and the sine of a half-day wave: roughly a slope and a curvature.
    """

    amplitude: float

    def fill_transition(self, intervals: Intervals, matrices: Floats) -> None:
        """`matrices` comes as zeros, shape (cells, 2, 2)."""
        matrices[:-1, 0, 0] = matrices[:-1, 1, 1] = intervals.drift_decay

    def fill_loading(self, cells: Cells, loading: Floats) -> None:
        """`loading` comes as zeros, shape (cells, 2)."""
        size, angle = self.amplitude * cells.night_sigma, cells.time * (2 * math.tau / SIDEREAL_DAY)
        loading[:, 0], loading[:, 1] = size * np.cos(angle), size * np.sin(angle)


class Oscillator(NamedTuple):
    """A damped, randomly driven oscillator, which stands for the star's own variability.

    Between cells that are a time t apart, the covariance is

        amplitude^2 exp(-g t) (cos(w t) + g sin(w t) / w),

    where g = 1 / lifetime and w = 2 pi frequency. At frequency 0 this is the Matern-3/2 kernel,
    which is smooth but has no period. The state is the flux and its rate of change.
    """

    amplitude: float
    lifetime: float
    frequency: float = 0.0

    def fill_transition(self, intervals: Intervals, matrices: Floats) -> None:
        """`matrices` comes as zeros, shape (cells, 2, 2)."""
        damping, omega = 1 / self.lifetime, math.tau * self.frequency
        decay, (cosine, sine) = intervals.decay(self.lifetime), intervals.oscillation(omega)
        _fill_oscillator(decay, cosine, sine, damping, math.hypot(damping, omega), matrices)

    def fill_loading(self, cells: Cells, loading: Floats) -> None:
        """`loading` comes as zeros, shape (cells, 2). The rate of change does not show."""
        loading[:, 0] = self.amplitude


Part = Systematics | Drift | Oscillator


@allocation_free
def _fill_oscillator(
    decay: Floats, cosine: Floats, sine: Floats, damping: float, undamped: float, matrices: Floats
) -> None:
    """Fill `matrices` (cells, 2, 2), but for the last, with an oscillator's transitions.

    decay, cosine, sine : (cells - 1,)
        exp(-g t), cos(w t) and sin(w t) / w for each step t.
    damping, undamped
        g, and the undamped angular frequency sqrt(g^2 + w^2), both per day.
    """
    for i in range(len(decay)):
        even, odd = decay[i] * cosine[i], decay[i] * sine[i]
        matrices[i, 0, 0], matrices[i, 0, 1] = even + damping * odd, undamped * odd
        matrices[i, 1, 0], matrices[i, 1, 1] = -undamped * odd, even - damping * odd
