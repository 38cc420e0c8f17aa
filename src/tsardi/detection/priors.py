"""How likely a period and a duration are before the data are seen."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.detection.grid import solar_duration
from tsardi.transit.host import Host

# Giant planets per ln(period) go as P^0.37 (1 - exp(-(P / 1.7 d)^4.1)) (Howard et al. 2012).
_OCCURRENCE_SLOPE = 0.37
_CUTOFF_PERIOD = 1.7  # days
_CUTOFF_STEEPNESS = 4.1
# Eclipsing binaries and small planets go on below that cutoff, at about this share of the rate.
_BELOW_CUTOFF = 0.1
# The chance of a transit is R / a, which falls as this power of the period.
_TRANSIT_CHANCE_SLOPE = -2 / 3

# The hosts of a magnitude-limited survey, in round figures: their share, the median of
# density^(-1/3) in solar units, and the width of its logarithm.
_FIELD_STARS = (
    (0.85, 1.05, 0.25),  # dwarfs and turn-off stars
    (0.05, 0.45, 0.35),  # red dwarfs
    (0.10, 1.7, 0.3),  # subgiants; on a giant, a planet is too small to see
)
# A catalogue's star may not be the one that is eclipsed, or its entry may be wrong.
_OTHER_HOST = 0.1
_ECCENTRICITY_WIDTH = 0.12  # in ln(duration), for the mild eccentricities of close orbits
_CHORDS = np.sqrt(1 - np.linspace(0.02, 0.94, 24) ** 2)  # in diameters, at even impact parameters
# A star's limb is dark, so the best box covers only this share of the chord.
_DARKENED_SHARE = 0.935
_LOG_RATIOS = np.linspace(-4, 3.5, 151)  # ln(duration / that of a central transit of the Sun)
_RAREST = 1e-4  # No duration is ruled out.
_FLAT_RANGE = math.log(7.0)  # over which a flat prior spreads the durations that are tried


@dataclass(frozen=True, eq=False)
class Priors:
    """Densities in ln(period) and in ln(duration).

    Attributes
    ----------
    log_duration_density
        Tabulated against ln(duration / that of a central transit of the Sun at the same period).
    duration_scale
        The host's central transit over the Sun's; None where its density was not measured.
    is_flat
        Whether all periods are equally likely.
    """

    log_duration_density: Floats
    duration_scale: float | None = None
    is_flat: bool = False

    @classmethod
    def flat(cls) -> Self:
        return cls(np.full(len(_LOG_RATIOS), -math.log(_FLAT_RANGE)), is_flat=True)

    @classmethod
    def physical(cls, host: Host | None) -> Self:
        if host is None:
            return cls(np.log(_field_durations() + _RAREST))
        # A duration goes as density^(-1/3).
        stars = host.density_prior(np.exp(-3 * _LOG_RATIOS))
        density = (1 - _OTHER_HOST) * _durations_on(stars) + _OTHER_HOST * _field_durations()
        return cls(np.log(density + _RAREST), None if host.is_guess else host.density ** (-1 / 3))

    def of_period(self, period: Floats | float) -> Floats:
        """The logarithm of the density, up to a constant; `period_mass` gives that."""
        period = np.asarray(period)
        if self.is_flat:
            return np.zeros_like(period)
        common = 1 - np.exp(-((period / _CUTOFF_PERIOD) ** _CUTOFF_STEEPNESS))
        slope = _OCCURRENCE_SLOPE + _TRANSIT_CHANCE_SLOPE
        return slope * np.log(period) + np.log(common + _BELOW_CUTOFF)

    def period_mass(self, low: float, high: float) -> float:
        """The integral of the density between two periods."""
        edges = np.linspace(math.log(low), math.log(high), 33)
        middles = np.exp((edges[1:] + edges[:-1]) / 2)
        return float(np.exp(self.of_period(middles)).mean()) * math.log(high / low)

    def of_duration(self, duration: Floats | float, period: Floats | float) -> Floats:
        """The logarithm of the density."""
        ratio = np.log(duration / solar_duration(period))
        return np.interp(ratio, _LOG_RATIOS, self.log_duration_density)


@lru_cache(maxsize=1)
def _field_durations() -> Floats:
    stars = sum(
        share / width * np.exp(-0.5 * ((_LOG_RATIOS - math.log(middle)) / width) ** 2)
        for share, middle, width in _FIELD_STARS
    )
    return _durations_on(np.asarray(stars))


def _durations_on(stars: Floats) -> Floats:
    """The density of transit durations, from that of the stars' central durations."""
    density = _chord_spread() @ stars
    return density / max(density.sum() * (_LOG_RATIOS[1] - _LOG_RATIOS[0]), _RAREST)


@lru_cache(maxsize=1)
def _chord_spread() -> Floats:
    """``[transit, star]``: an impact parameter shortens a transit, and an eccentricity blurs it."""
    shorter = _LOG_RATIOS[:, None, None] - _LOG_RATIOS[:, None] - np.log(_DARKENED_SHARE * _CHORDS)
    return np.exp(-0.5 * (shorter / _ECCENTRICITY_WIDTH) ** 2).mean(axis=2)
