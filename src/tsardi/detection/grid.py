"""The trial periods and durations."""

import math
import warnings
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiWarning
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, PACK
from tsardi.detection.settings import SHORTEST_PERIOD, SearchSettings

MAX_TRIAL_PERIODS = 20_000_000  # More would take gigabytes; the times are then seldom in days.
MAX_PHASE_BINS = 200_000  # With more, the fold's profiles would fill the memory.
# Trial mid-times per shortest duration, and trial periods per duration of drift over the baseline.
OVERSAMPLING = 3
_SOLAR_DURATION = 0.0756  # days, of a central transit of the Sun at a period of one day
# The trial durations over the Sun's: from a grazing transit, or a small star, to a large one.
_DURATION_FACTORS = np.array([0.45, 0.7, 1.05, 1.6])
# The same over a known star's central transit, from near its limb to its centre.
_KNOWN_STAR_FACTORS = np.array([0.48, 0.65, 0.85, 1.1])
_EDGE_STEP = 0.015  # days: a little under the timescale of red noise
_SUBGIANT_STRETCH = 1.5  # of the longest, for a star of unknown size
_THIRDS = np.arange(4) / 3  # The shortest is not stretched, and the others more and more.
MAX_DUTY_CYCLE = 0.3  # A dip that lasts longer than this share of its period is a wave.
_WIDE_BAND = 3.0  # A band's longest period over its shortest: its durations suit each to a fifth.
_FIRST_WIDE_BAND = 0.5  # days; at shorter periods the duty cycle holds the durations back

# Shortcuts, whose losses `benchmarks/search.py` counts.
_LARGE_GRID = 50_000  # periods; among so many, a real peak is high even when it is blurred
_WIDEST_STRIDE = 5  # trial periods; a longer step would miss the shortest transits
_LONG_PERIOD = 10.0  # days; beyond it the coarse pass is a sketch
_FEWEST_SKETCHED = 10_000  # Fewer long periods than this cost too little to matter.
_SKETCH_STEPS = 4  # to a sketch's longer duration, and to the drift between two of its periods


class Band(NamedTuple):
    """A slice of the trial periods, and four rising durations to try at each."""

    trials: slice
    durations: Floats
    longest_step: float = math.inf

    @property
    def usual_step(self) -> float:
        """Days between trial mid-times, as the durations ask."""
        return float(self.durations[0]) / OVERSAMPLING

    @property
    def step(self) -> float:
        return min(self.usual_step, self.longest_step)


class Sketch(NamedTuple):
    """How the coarse pass folds a `band` at the long periods of these `trials`.

    It tries only the band's durations at the indices `lanes`, with mid-times `step` days apart,
    at one period in every `stride`.
    """

    band: int
    trials: slice
    lanes: list[int]
    step: float
    stride: int


class Grid(NamedTuple):
    """Rising periods in bands. What the caller chose is fixed: refining a peak keeps to it.

    One period in every `stride` is enough to show where the peaks are. The `sketches` stand in
    for that at long periods. A fold that `only_proposes` peaks, which are weighed afterwards,
    need not give their exact power.
    """

    periods: Floats
    bands: list[Band]
    fixed_periods: bool
    fixed_durations: bool
    stride: int = 1
    sketches: tuple[Sketch, ...] = ()
    only_proposes: bool = False

    @property
    def duration_range(self) -> tuple[float, float]:
        durations = np.concatenate([band.durations for band in self.bands])
        return float(durations.min()), float(durations.max())

    def for_any_star(self) -> "Grid":
        """The same periods, with durations spread out as far as those of a subgiant's planets."""
        if self.fixed_durations:
            return self
        bands = []
        for band in self.bands:
            longest = max(MAX_DUTY_CYCLE * self.periods[band.trials.start], band.durations[-1])
            stretch = min(_SUBGIANT_STRETCH, longest / band.durations[-1])
            bands.append(band._replace(durations=band.durations * stretch**_THIRDS))
        return self._replace(bands=bands)

    def for_red_noise(self) -> "Grid":
        """The same periods, with closer durations and mid-times, for a star of known density.

        In red noise a dip shows mainly by its edges, which must then be met however long it is.
        """
        if self.fixed_durations:
            return self
        step = max(_EDGE_STEP, self.periods.item(-1) / MAX_PHASE_BINS)
        closer = _KNOWN_STAR_FACTORS / _DURATION_FACTORS
        bands = [Band(band.trials, band.durations * closer, step) for band in self.bands]
        return self._replace(bands=bands)

    @property
    def given_durations(self) -> Floats:
        return np.unique([band.durations for band in self.bands])

    @property
    def typical_duration(self) -> float:
        return float(self.bands[len(self.bands) // 2].durations[1])


def solar_duration(period: Any) -> Any:
    """The days that a central transit of the Sun lasts, for one period or an array of them."""
    return _SOLAR_DURATION * period ** (1 / 3)


def make_grid(
    span: float,
    settings: SearchSettings,
    periods: Floats | None = None,
    *,
    duration_scale: float = 1.0,
) -> Grid:
    """The grid for `span` days of data, over `periods` if they are given.

    `duration_scale` multiplies the physical durations, and the spacing of the periods with them.
    It leaves given durations as they are.
    """
    trials = (
        _spaced_periods(span, settings, duration_scale) if periods is None else _checked(periods)
    )
    if settings.durations is None:
        bands = _physical_bands(trials, duration_scale)
    else:
        bands = _given_bands(trials, np.unique(settings.durations))
    if any(trials[band.trials][-1] / band.step > MAX_PHASE_BINS for band in bands):
        raise SettingError(
            f"a period of {trials[-1]:g} d needs over {MAX_PHASE_BINS:,} phase bins: "
            "lower `max_period` or lengthen the shortest of `durations`"
        )
    stride = _stride(len(trials), settings) if periods is None else 1
    grid = Grid(trials, bands, periods is not None, settings.durations is not None, stride)
    only_proposes = settings.statistic == "robust" and settings.durations is None
    return grid._replace(sketches=tuple(_sketches(grid, span)), only_proposes=only_proposes)


def _sketches(grid: Grid, span: float) -> Iterator[Sketch]:
    """A fold's cost grows with the period, but so does a transit, which then bears more blur."""
    periods = grid.periods
    first_long = int(periods.searchsorted(_LONG_PERIOD, "right"))
    if grid.fixed_periods or len(periods) - first_long < _FEWEST_SKETCHED:
        return
    for index, band in enumerate(grid.bands):
        first, end = max(band.trials.start, first_long), band.trials.stop
        while first < end:
            stop = min(int(periods.searchsorted(_WIDE_BAND * periods[first])), end)
            middle = min((first + stop) // 2, len(periods) - 2)
            period = float(periods[middle])
            drift = span * (periods[middle + 1] / period - 1)
            lanes = _about_solar(band.durations, period) if grid.fixed_durations else [1, 2]
            shorter, longer = band.durations[[lanes[0], lanes[-1]]].tolist()
            step = max(min(longer / _SKETCH_STEPS, shorter / 2), band.step)
            step = min(step, periods.item(first) / PACK)  # A profile must fill a pack.
            stride = max(round(_SKETCH_STEPS * step / drift), 1)
            yield Sketch(index, slice(first, stop), lanes, step, stride)
            first = stop


def _about_solar(durations: Floats, period: float) -> list[int]:
    """Which durations lie on either side of the Sun's; only one if all lie on the same side."""
    above = int(durations.searchsorted(solar_duration(period)))
    return [lane for lane in (above - 1, above) if 0 <= lane < len(durations)]


def _stride(count: int, settings: SearchSettings) -> int:
    """Between two periods of a coarse pass, the last transit moves by one typical duration."""
    if settings.durations is not None:  # The periods are spaced for the shortest.
        typical = geometric_mean(settings.durations) / min(settings.durations)
        return min(round(OVERSAMPLING * typical), _WIDEST_STRIDE)
    return OVERSAMPLING if settings.statistic == "robust" and count > _LARGE_GRID else 1


def _checked(periods: Floats) -> Floats:
    if periods.ndim != 1 or len(periods) == 0 or not np.isfinite(periods).all():
        raise SettingError("`periods` must be one or more finite numbers of days")
    if periods.min() < SHORTEST_PERIOD:
        raise SettingError(f"`periods` must be at least {SHORTEST_PERIOD} d, not {periods.min():g}")
    if len(periods) > MAX_TRIAL_PERIODS:
        raise SettingError(f"`periods` holds more than the limit of {MAX_TRIAL_PERIODS:,}")
    return np.sort(periods)


def _spaced_periods(span: float, settings: SearchSettings, scale: float) -> Floats:
    """From one period to the next, the last transit moves by a third of a duration."""
    low, high = settings.min_period, settings.max_period
    if span <= low:
        raise TooFewPointsError(
            f"the data span {span:.3g} d, too short to show a period of `min_period` ({low:g} d)"
        )
    if high > span:
        warnings.warn(
            f"`max_period` ({high:g} d) exceeds the {span:.3g} d that the data span: "
            "the search stops there",
            TsardiWarning,
            stacklevel=2,
        )
        high = span
    if settings.durations is None:
        periods = _physical_periods(low, high, span, scale)
    else:
        count = _count(math.log(high / low) * span / min(settings.durations), span)
        periods = _geometric(low, high, count)
    periods[[0, -1]] = low, high
    return periods


def _physical_periods(low: float, high: float, span: float, scale: float) -> Floats:
    """Even in the cube root of frequency (Ofir 2014)."""
    octave = 2.0 ** math.floor(math.log2(low))
    # Where the duty cycle holds stretched durations back, it holds the spacing back too.
    held = min(scale, max(_largest_scale(octave), 1.0))
    end = min(high, 2 * octave) if held < scale else high
    roots = low ** (-1 / 3), end ** (-1 / 3)
    count = _count(3 * (roots[0] - roots[1]) * span / (held * _SOLAR_DURATION), span)
    root = np.linspace(*roots, count)
    periods = np.divide(1, root * root * root, out=root)
    if end == high:
        return periods
    return np.concatenate((periods[:-1], _physical_periods(end, high, span, scale)))


def _largest_scale(shortest: float, width: float = 2.0) -> float:
    """The most that the durations of the band from this period may be stretched."""
    longest = float(_DURATION_FACTORS[-1]) * solar_duration(shortest * math.sqrt(width))
    return MAX_DUTY_CYCLE * shortest / longest


def _geometric(low: float, high: float, count: int) -> Floats:
    """As `np.geomspace`, whose exponential for each period would hold up the other threads."""
    step, width = math.log(high / low) / (count - 1), math.isqrt(count)
    coarse, fine = np.arange(0, count, width), np.arange(width)
    return np.outer(low * np.exp(step * coarse), np.exp(step * fine)).ravel()[:count]


def _count(resolved_periods: float, span: float) -> int:
    count = resolved_periods * OVERSAMPLING
    if count > MAX_TRIAL_PERIODS:
        raise SettingError(
            f"{span:,.0f} d of data need {count:.3g} trial periods, over the limit of "
            f"{MAX_TRIAL_PERIODS:,}: raise `min_period`, lengthen the shortest of `durations`, "
            "or check that the times are in days"
        )
    return math.ceil(count) + 1


def _physical_bands(periods: Floats, scale: float) -> list[Band]:
    """Durations from a grazing or small star to a large one.

    A band is only an octave wide where the duty cycle at its shortest period holds them back.
    """
    shortest = min(2.0 ** math.floor(math.log2(periods[0])), _FIRST_WIDE_BAND)
    bands, first = [], 0
    while first < len(periods):
        is_free = shortest >= _FIRST_WIDE_BAND and scale <= _largest_scale(shortest, _WIDE_BAND)
        width = _WIDE_BAND if is_free else 2.0
        if (stop := int(periods.searchsorted(width * shortest))) > first:
            durations = _DURATION_FACTORS * solar_duration(shortest * math.sqrt(width))
            durations *= min(scale, _largest_scale(shortest, width))
            bands.append(Band(slice(first, stop), durations))
        first, shortest = stop, width * shortest
    return bands


def _given_bands(periods: Floats, durations: Floats) -> list[Band]:
    if durations[-1] >= periods[0]:
        raise SettingError(
            f"the longest of `durations` ({durations[-1]:g} d) must be below the shortest period "
            f"({periods[0]:g} d); both are in days"
        )
    padded = np.append(durations, [durations[-1]] * (-len(durations) % DURATIONS_PER_BIN))
    return [Band(slice(0, len(periods)), four) for four in padded.reshape(-1, DURATIONS_PER_BIN)]
