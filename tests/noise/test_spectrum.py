import numpy as np
import pytest

from tests.curves import nightly_times
from tsardi.core.fourier import lowest_third
from tsardi.noise.spectrum import amplitude_spectrum


@pytest.mark.parametrize("size", [12, 20, 60, 4000, 4500])
def test_the_split_transform_is_the_whole_one(size):
    grid = np.random.default_rng(size).normal(size=size).astype(np.float32)
    expected = np.fft.rfft(grid)[: size // 3]
    np.testing.assert_allclose(lowest_third(grid), expected, atol=1e-5 * size**0.5)


@pytest.mark.parametrize("frequency", [0.31, 7.7, 23.1])
def test_a_sine_stands_at_its_frequency(frequency):
    time = nightly_times()
    step, amplitude = amplitude_spectrum(time, np.sin(2 * np.pi * frequency * time), 24)
    assert step * amplitude.argmax() == pytest.approx(frequency, abs=step)
    assert 0.75 < amplitude.max() / (len(time) / 2) < 1.05
