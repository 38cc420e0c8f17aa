"""Frequencies worth fitting, from the Fourier transform of unevenly sampled cells."""

from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.fourier import fast_size, lowest_third

OVERSAMPLING = 4
FEWEST_CYCLES = 2.5  # in the data: fewer cannot show that a variation repeats
# Every factor of e in period is taken to be as likely as another, and a search spans about eight.
# So a peak stands for this many trials for each of its cycles in the data.
TRIALS_PER_CYCLE = 8.0
_SAMPLES_PER_CYCLE = 3  # of the even grid, at the highest frequency
_LARGEST_GRID = 2**22  # fifteen years at the highest frequency take half of this
_LEVEL_WIDTH = 60  # independent frequencies, over which the continuum is measured


class Periodogram(NamedTuple):
    """The power at the frequencies 0, `step`, 2 `step`, ... in cycles a day."""

    step: float
    power: Floats

    @classmethod
    def of(cls, time: Floats, weighted: Floats, highest: float) -> Self:
        """``|sum(weighted exp(2 pi i f time))|**2`` for `f` up to `highest`."""
        time = time - time[0]
        length = OVERSAMPLING * time[-1]
        size = fast_size(min(int(_SAMPLES_PER_CYCLE * highest * length) + 32, _LARGEST_GRID))
        # Each cell is shared between two points of an even grid, which damps high frequencies
        # by a known factor.
        place = time * (size / length)
        below = place.astype(np.int64)
        share = weighted * (place - below)
        grid = np.zeros(size, dtype=np.float32)
        unit = np.abs(weighted).max() or 1.0
        np.add.at(grid, below, ((weighted - share) / unit).astype(np.float32))
        np.add.at(grid, below + 1, (share / unit).astype(np.float32))
        transform = lowest_third(grid)
        angle = np.arange(len(transform), dtype=np.float32) * np.float32(np.pi / size)
        power = (transform.real**2 + transform.imag**2) * (1 + angle**2 * (4 / 3 + angle**2))
        return cls(1 / length, power)

    def over_continuum(self) -> Self:
        """The power in units of its surroundings' mean, as noise alone would give it."""
        width = min(_LEVEL_WIDTH * OVERSAMPLING, len(self.power))
        blocks = self.power[: len(self.power) // width * width].reshape(-1, width)
        sample = blocks[:, ::OVERSAMPLING]
        level = np.partition(sample, sample.shape[1] // 2, axis=1)[:, sample.shape[1] // 2]
        padded = np.concatenate((level[:1], level, level[-1:]), dtype=np.float64)
        level = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
        level = np.maximum(level / np.log(2), 1e-30).astype(np.float32)
        return self._replace(power=(blocks / level[:, None]).ravel())

    def peaks(self, count: int) -> list[tuple[float, float]]:
        """The frequency and power of the highest peaks, highest first."""
        power, found = self.power.copy(), []
        power[: int(FEWEST_CYCLES * OVERSAMPLING)] = power[-1] = 0
        for _ in range(count):
            top = int(np.argmax(power))
            if not power[top] > 0:
                break
            low, middle, high = self.power[top - 1 : top + 2].tolist()
            power[max(top - OVERSAMPLING, 0) : top + OVERSAMPLING + 1] = 0
            if middle > max(low, high):
                shift = (high - low) / (2 * (2 * middle - low - high))
                found.append(((top + shift) * self.step, middle))
        return found

    def harmonic_sums(self, most: int) -> dict[int, Self]:
        """For 2, 4, ... `most` harmonics, their summed power by the frequency of the first.

        A narrow eclipse spreads its power over many harmonics, wherever its companion's falls.
        """
        place = np.arange(len(self.power))
        total, sums = self.power, {}
        for octave in range(1, most.bit_length()):
            total, count = total.copy(), 2**octave
            for harmonic in range(1, count, 2):  # `total` has the even ones already.
                total += self.power.take((place * harmonic + count // 2) >> octave)
            sums[count] = self._replace(step=self.step / count, power=total)
        return sums
