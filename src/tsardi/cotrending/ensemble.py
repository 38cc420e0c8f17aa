"""One group's templates, with their gaps, outliers and transits replaced by what the rest show."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.nights import NightRule, label_nights
from tsardi.cotrending.robust import (
    TINY,
    median,
    night_sum,
    principal_components,
    scatter_about_zero,
    trend_factor,
    window_sum,
)

MIN_STARS_IN_FRAME = 3
MIN_NIGHTS = 5  # to predict one from the others
EVENT_WIDTH = 2 / 24  # days
_GROSS_OUTLIER = 5.0  # sigma from the median star, which is only a rough guide
_OUTLIER = 3.5  # sigma from what the other templates predict
_DIP = 2.7  # sigma over an event's width: low, as a transit must not be printed into other stars
_BUMP = 4.0  # the same for a flare, which does less harm
_NOVEL_PATTERNS = 3
_POINTS_PER_ERROR = 30  # the errors of a fit are shared by about a night's points


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Templates without gaps, on frames in time order.

    Attributes
    ----------
    frames, time, night
        Each frame's place among the group's frames, its time and its night.
    flux
        Templates by frames: relative flux less 1.
    error
        Each error bar over the template's median one; NaN in gaps.
    noise
        Each template's scatter about what the others predict.
    frame_noise
        Each frame's scatter once it is corrected, where 1 is typical.
    """

    frames: Ints
    time: Floats
    night: Ints
    flux: Floats
    error: Floats
    noise: Floats
    frame_noise: Floats

    @cached_property
    def weight(self) -> Floats:
        """Each frame's weight in a fit."""
        return 1 / self.frame_noise**2

    @property
    def scaled(self) -> Floats:
        """The templates about their means, each in units of its own noise."""
        mean = self.flux @ self.weight / self.weight.sum()
        return (self.flux - mean[:, None]) / self.noise[:, None]

    @cached_property
    def common_mode(self) -> Floats:
        """The templates' weighted mean, scaled down by the share of it that is only their noise."""
        precision = self.noise**-2
        mean = self.noise**-1 @ self.scaled / precision.sum()
        variance = max(float(np.mean((mean / self.frame_noise) ** 2)), TINY**2)
        return mean * max(1 - 1 / precision.sum() / variance, 0)

    def derive(self, function: Callable[["Ensemble"], Floats]) -> Floats:
        """What a function makes of the templates alone, computed once for all stars."""
        if function not in self._derived:
            self._derived[function] = function(self)
        return self._derived[function]

    @cached_property
    def _derived(self) -> dict[object, Floats]:
        return {}


class Repair(NamedTuple):
    """An ensemble, and the measured flux that the other templates do not explain; NaN in gaps."""

    ensemble: Ensemble
    residual: Floats


def repair_templates(time: Floats, flux: Floats, error: Floats, rule: NightRule) -> Repair | None:
    """Repair a table of templates by frames; None if too few of them share frames."""
    seen = np.isfinite(flux)
    frames = np.flatnonzero(seen.sum(axis=0) >= MIN_STARS_IN_FRAME)
    if len(frames) < 2:
        return None
    time, flux = time[frames], flux.take(frames, axis=1).astype(np.float64)
    model = _median_star(flux)
    noise, frame_noise = _noise(flux - model)
    near = np.abs(flux - model) < _GROSS_OUTLIER * noise[:, None] * frame_noise
    model = _predict_each_from_the_rest(np.where(near, flux, model), noise, frame_noise)
    residual = flux - model
    noise, frame_noise = _noise(residual)
    score = residual / noise[:, None] / frame_noise
    good = (np.abs(score) < _OUTLIER) & ~_in_event(score, time)
    night = label_nights(time, rule)
    flux = np.where(good, flux, model).astype(np.float32)  # A field keeps a dozen of these.
    ensemble = Ensemble(frames, time, night, flux, error.take(frames, axis=1), noise, frame_noise)
    # Dividing a dimmed frame by its trend magnifies its noise.
    variance = (frame_noise / trend_factor(ensemble.common_mode)) ** 2
    if night[-1] + 1 >= MIN_NIGHTS:
        variance += _POINTS_PER_ERROR * _novelty(ensemble)
    return Repair(replace(ensemble, frame_noise=np.sqrt(variance / np.median(variance))), residual)


def _median_star(flux: Floats) -> Floats:
    """The median of the templates, at each one's own level."""
    common = median(flux, axis=0)
    return common + np.nan_to_num(median(flux - common))[:, None]


def _noise(residual: Floats) -> tuple[Floats, Floats]:
    """Factor the scatter into a part for each star and a part for each frame."""
    noise = scatter_about_zero(residual)
    square = (residual / noise[:, None]) ** 2
    seen = np.isfinite(square)
    # A clipped mean is steadier than the median, and one star still cannot spoil a frame.
    ceiling = 9 * np.maximum(median(square, axis=0) / 0.455, 1)
    total = np.where(seen, np.minimum(square, ceiling), 0).sum(axis=0)
    variance = (total + 3) / (seen.sum(axis=0) + 3)
    return noise, np.sqrt(variance / np.median(variance))


def _predict_each_from_the_rest(flux: Floats, noise: Floats, frame_noise: Floats) -> Floats:
    """Every template's ridge regression on the others, all from one inverse."""
    weight = frame_noise**-2
    level = flux @ weight / weight.sum()
    scaled = (flux - level[:, None]) / noise[:, None]
    weighted = scaled / frame_noise
    penalty = 0.05 * flux.shape[1] + 2 * len(flux)
    precision = np.linalg.inv(weighted @ weighted.T + penalty * np.eye(len(flux)))
    return flux - (precision * (noise / np.diag(precision))[:, None]) @ scaled


def _novelty(ensemble: Ensemble) -> Floats:
    """Each frame's leverage on a fit to the other nights: high if they saw nothing like it."""
    weight = ensemble.weight
    patterns = principal_components(ensemble.scaled, weight, _NOVEL_PATTERNS)
    own = night_sum(patterns[:, None] * (patterns * weight), ensemble.night).T
    others = own.sum(axis=0) - own + len(weight) * np.eye(len(patterns))
    inverse = np.linalg.inv(others)[ensemble.night]
    return np.einsum("ip,pij,jp->p", patterns, inverse, patterns)


def _in_event(score: Floats, time: Floats) -> Bools:
    """True where a template leaves the others for hours: its own transit, eclipse or flare."""
    clipped = np.clip(np.nan_to_num(score), -_OUTLIER, _OUTLIER)
    count = window_sum(np.ones(len(time)), time, EVENT_WIDTH)
    smooth = window_sum(clipped, time, EVENT_WIDTH) / np.sqrt(count)
    smooth[np.isnan(score)] = np.nan
    # Allow for each star's red noise, and for hours in which all stars wander.
    smooth /= np.maximum(scatter_about_zero(smooth), 1)[:, None]
    smooth /= np.maximum(scatter_about_zero(smooth, axis=0), 1)
    strong = (smooth < -_DIP) | (smooth > _BUMP)
    return window_sum(strong.astype(np.float64), time, EVENT_WIDTH / 2) > 0.5
