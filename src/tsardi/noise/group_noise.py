"""Fit all the noise of one group's points. Costly terms are fitted only if a star needs them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, median, robust_scatter
from tsardi.core.lightcurve import Points
from tsardi.noise import kalman
from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters, Whitened, fit_patterns, fit_trend
from tsardi.noise.disturbances import find_flares, find_ramps, nightly_medians
from tsardi.noise.likelihood import fit_hyperparameters
from tsardi.noise.modes import fit_modes, mode_cell
from tsardi.noise.patterns import WIDE_PRIOR, patterns
from tsardi.noise.pixel_phase import pixel_phase_effect
from tsardi.noise.predictors import Predictors
from tsardi.noise.regressors import choose_regressors, regressor_terms
from tsardi.noise.spikes import find_spikes
from tsardi.noise.waves import Wave, fit_waves
from tsardi.noise.white import measure_white_noise

# A night needs this many points before its own scatter counts as much as the whole curve's.
# Weights that follow each night's chance scatter lose more planets than they gain.
_NIGHT_PRIOR_POINTS = 100
_REGRESSION_CELL = 0.003  # days: short enough to follow seeing and pointing
_MOST_ROUNDS = 3  # of finding modes or flares and fitting again; later rounds find little
_SHARED_SIZE = 0.4  # white sigma: the expected size of a pattern that the field shares
_SHARED_GAIN = 2.0  # chi-square that each such pattern must gain, as in Akaike's criterion
_FEW_FLARES = 0.005  # of the points: too few to have changed the hyperparameters
# Generous noise for a first regression, before anything is known of the star.
_GENEROUS = Hyperparameters(offset=10.0, red=1.0, slow=3.0, slow_timescale=0.3)


@dataclass(frozen=True, eq=False)
class GroupNoise:
    """The noise of one group.

    Attributes
    ----------
    baseline, unit
        The flux that was subtracted at each point, and the median white noise.
    points
        A cell for each point, which holds (flux - baseline) / unit and its white variance.
    outliers
        True for spikes, flares and ramps, which get no weight.
    hyperparameters
        The correlated noise.
    waves
        The periodic variations in the baseline.
    regressors
        The names of the file's columns that are among the patterns.
    before_modes
        The noise as it was before any pulsation modes were subtracted.
    """

    baseline: Floats
    unit: float
    points: Cells
    outliers: Bools
    hyperparameters: Hyperparameters
    waves: list[Wave]
    regressors: list[str]
    before_modes: "GroupNoise | None" = None
    _latest: dict[tuple[float, bytes], Whitened] = field(default_factory=dict, init=False)

    def without(self, ignored: Bools) -> Cells:
        """The points, with no weight on the outliers and the `ignored` ones."""
        return self.points.without(self.outliers | ignored)

    def whitened(self, ignored: Bools, cell: float) -> Whitened:
        """Those points in cells of so many days. The search often asks what the fit just did."""
        key = cell, ignored.tobytes()
        if (latest := self._latest.get(key)) is None:
            latest = Whitened.of(self.without(ignored).averaged(cell), self.hyperparameters)
            self._latest.clear()
            self._latest[key] = latest
        return latest


class _Residuals(NamedTuple):
    """The flux less a baseline, with its white variance and its spikes and ramps."""

    baseline: Floats
    flux: Floats
    white: Floats
    spikes_and_ramps: Bools


class GroupData:
    """One group's points, and what follows from them whichever points are ignored.

    A star with a signal is fitted several times, and these steps are then not repeated.

    Attributes
    ----------
    shared, one_night
        The field's patterns that last, and those of one night only; each (patterns, points).
    terms
        For each column that may predict the flux, its two terms, shape (2, points).
    white, pixel_phase
        Each point's white variance before anything is subtracted, and its pixel-phase effect.
    """

    def __init__(self, points: Points, predictors: Predictors) -> None:
        self.points = points
        self.shared, self.one_night = _split_shared(predictors.shared, points.night)
        self.terms = regressor_terms(predictors.columns)
        self.white = measure_white_noise(points, _NIGHT_PRIOR_POINTS).variance
        self.pixel_phase = pixel_phase_effect(points, self.white)
        self._latest: _Residuals | None = None

    @cached_property
    def spikes(self) -> Bools:
        """Those that show before any variability is subtracted."""
        points = self.points
        return find_spikes(points.time, points.flux - self.pixel_phase, self.white, points.night)[0]

    def residuals(self, baseline: Floats) -> _Residuals:
        """The latest are kept, because a steady star has the same baseline in every fit."""
        latest = self._latest
        if latest is None or not np.array_equal(latest.baseline, baseline):
            points, white = self.points._replace(flux=self.points.flux - baseline), self.white
            if np.ptp(baseline):
                white = measure_white_noise(points, _NIGHT_PRIOR_POINTS).variance
            spikes = find_spikes(points.time, points.flux, white, points.night)[0]
            ramps = find_ramps(points.time, points.flux, np.sqrt(white))
            self._latest = latest = _Residuals(baseline, points.flux, white, spikes | ramps)
        return latest


def _split_shared(shared: Floats | None, night: Ints) -> tuple[Floats, Floats]:
    """The patterns that last, and those that show on one night; each (patterns, points)."""
    rows = np.zeros((0, len(night))) if shared is None else np.ascontiguousarray(shared.T)
    shows = rows != 0
    is_used = shows.any(axis=1)  # A small field leaves some empty.
    lasts = night[shows.argmax(axis=1)] != night[-1 - shows[:, ::-1].argmax(axis=1)]
    return _SHARED_SIZE * rows[is_used & lasts], _SHARED_SIZE * rows[is_used & ~lasts]


def fit_group(data: GroupData, ignored: Bools, start: Hyperparameters | None) -> GroupNoise:
    """Fit the noise without the `ignored` points, such as those of a known transit.

    `start` holds the hyperparameters of an earlier fit, if there is one.
    """
    rough_regression = _rough_regression(data, ignored)
    noise = _first_fit(data, rough_regression, ignored, start)
    if len(data.shared) and noise.hyperparameters.is_strong:
        noise = _with_shared(noise, data.shared, ignored)
    noise = _with_modes(noise, ignored)
    if data.terms:
        # Now that the noise is known, we undo the rough regression and choose the columns properly.
        cells = noise.points.with_flux(noise.points.series[0] + rough_regression / noise.unit)
        masked = noise.outliers | ignored
        cells, names = _with_regressors(cells, noise.hyperparameters, data.terms, masked)
        baseline = noise.baseline - rough_regression
        noise = replace(noise, baseline=baseline, points=cells, regressors=names)
    if noise.hyperparameters.is_strong or noise.waves or noise.outliers.mean() > _FEW_FLARES:
        noise = _without_flares(noise, ignored)
    return noise


def _first_fit(
    data: GroupData, rough_regression: Floats, ignored: Bools, start: Hyperparameters | None
) -> GroupNoise:
    """The steps that every star gets: large waves, outliers, and the correlated noise."""
    time, night = data.points.time, data.points.night
    periodic, waves = fit_waves(
        time,
        data.points.flux - data.pixel_phase - rough_regression,
        np.where(ignored, np.inf, data.white),
    )
    baseline = data.pixel_phase + rough_regression + periodic
    baseline += median(data.points.flux - baseline)
    _, flux, white, spikes_and_ramps = data.residuals(baseline)
    unit = float(np.sqrt(median(white)))

    # The ignored points of a night get a label of their own, so that they do not set its median.
    excess = ~ignored * (flux - nightly_medians(flux, 2 * night + ignored))
    outliers = spikes_and_ramps | find_flares(excess, np.sqrt(white), night, flux)
    outliers &= 2 * outliers.sum() < len(outliers)  # If most points are outliers, none is.

    series = np.vstack((flux / unit, patterns(time, robust_scatter(flux) / unit), data.one_night))
    cells = _with_pattern(Cells.of_points(time, series, white / unit**2, night), periodic / unit)
    frequency = max(waves, key=lambda wave: wave.amplitude).frequency if waves else 0.0
    hyperparameters = fit_hyperparameters(cells.without(outliers | ignored), start, frequency)
    return GroupNoise(baseline, unit, cells, outliers, hyperparameters, waves, [])


def _refitted(noise: GroupNoise, ignored: Bools) -> GroupNoise:
    fitted = fit_hyperparameters(noise.without(ignored), noise.hyperparameters)
    return replace(noise, hyperparameters=fitted)


def _with_shared(noise: GroupNoise, shared: Floats, ignored: Bools) -> GroupNoise:
    """Add the patterns that the star's field shares, if together they improve the fit enough."""
    series = np.vstack((noise.points.series, shared))
    trial, count = replace(noise, points=noise.points._replace(series=series)), len(shared)
    gain = _chi_square_gain(trial.without(ignored), noise.hyperparameters, count)
    return noise if gain <= _SHARED_GAIN * count else _refitted(trial, ignored)


def _with_modes(noise: GroupNoise, ignored: Bools) -> GroupNoise:
    """Subtract pulsation modes. That lowers the red noise, so a later round finds weaker ones."""
    before = noise
    for _ in range(_MOST_ROUNDS):
        whitened = noise.whitened(ignored, mode_cell(noise.hyperparameters))
        modes, found = fit_modes(noise.points.time, whitened, noise.hyperparameters)
        if not found:
            break
        noise = replace(
            noise,
            baseline=noise.baseline + noise.unit * modes,
            points=_with_pattern(noise.points.with_flux(noise.points.series[0] - modes), modes),
            waves=noise.waves
            + [Wave(mode.frequency, noise.unit * mode.amplitude) for mode in found],
            before_modes=before,
        )
        noise = _refitted(noise, ignored)
    return noise


def _without_flares(noise: GroupNoise, ignored: Bools) -> GroupNoise:
    """Mark the smaller flares of a star that varies, which show only against its fitted trend."""
    cells = noise.points
    for _ in range(_MOST_ROUNDS):
        coefficients, trend = fit_trend(noise.without(ignored), noise.hyperparameters)
        flux = cells.series[0] - coefficients @ cells.series[1:]
        new = find_flares(flux - trend, np.sqrt(cells.white), cells.night, flux) & ~noise.outliers
        noise = replace(noise, outliers=noise.outliers | new)
        if new.mean() < _FEW_FLARES:
            break
        noise = _refitted(noise, ignored)
    return noise


def _with_pattern(cells: Cells, subtracted: Floats) -> Cells:
    """Keep what was subtracted as a pattern.

    It may have absorbed part of a transit. A later fit of the transit can then scale it back.
    """
    if not subtracted.any():
        return cells
    return cells._replace(series=np.vstack((cells.series, subtracted)))


def _chi_square_gain(cells: Cells, hyperparameters: Hyperparameters, count: int) -> float:
    """How far the last `count` patterns lower the chi-square."""
    cells = cells.averaged(_REGRESSION_CELL)
    whitened = kalman.whiten(hyperparameters.factor(cells), cells.series)
    flux, design = whitened[0], whitened[1:]
    normal, projection = design @ design.T + np.eye(len(design)), design @ flux
    others = slice(-count)
    without = projection[others] @ np.linalg.solve(normal[others, others], projection[others])
    return float(projection @ np.linalg.solve(normal, projection) - without)


def _rough_regression(data: GroupData, ignored: Bools) -> Floats:
    """Roughly the flux that the columns explain, so that it is not taken for variability."""
    points = data.points
    if not data.terms:
        return np.zeros(len(points.time))
    flux, unit = points.flux - data.pixel_phase, np.sqrt(median(data.white))
    series = np.array([(flux - median(flux)) / unit])
    masked = ignored | data.spikes
    cells = Cells.of_points(points.time, series, data.white / unit**2, points.night)
    cells, names = _with_regressors(cells, _GENEROUS, data.terms, masked)
    if not names:
        return np.zeros(len(points.time))
    averaged = cells.without(masked).averaged(_REGRESSION_CELL)
    return unit * fit_patterns(averaged, _GENEROUS.factor(averaged))[0] @ cells.series[1:]


def _with_regressors(
    cells: Cells, hyperparameters: Hyperparameters, terms: dict[str, Floats], masked: Bools
) -> tuple[Cells, list[str]]:
    """The cells with the columns that predict the flux among their patterns, and those names."""
    names = list(terms)
    trial = cells._replace(series=np.vstack((cells.series, *terms.values())))
    averaged = trial.without(masked).averaged(_REGRESSION_CELL)
    chosen = [names[number] for number in choose_regressors(averaged, hyperparameters, len(names))]
    rows = [WIDE_PRIOR * terms[name] for name in chosen]
    return cells._replace(series=np.vstack((cells.series, *rows))), chosen
