"""Fit a limb-darkened transit, and say how well the data fix it.

The posterior is summed over a grid of impact parameter and width, grazing orbits included, with the
depth exact.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsardi.core.arrays import Floats
from tsardi.core.barycentric import SCALES, delay_terms, split_system
from tsardi.core.clock import Clock
from tsardi.core.days import count_days
from tsardi.core.ephemeris import Ephemeris
from tsardi.transit.exposure import averaged
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS, SOLAR_ORBIT, hidden_light
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.shape_fit import FoldedEvents

_IMPACTS, _WIDTHS, _ZOOMS = 40, 21, 3
_CHORD = np.linspace(0, 1, 61)
_DEPTH_NODES = np.array([-1.65, -0.77, -0.24, 0.24, 0.77, 1.65])  # of a Gaussian, of equal weight
# Planets larger than this share of their star are rare, and the prior falls off as a fourth power.
_LARGE_RATIO = 0.2
# What the unknown limb darkening does to a radius ratio.
_LIMB_ERROR = 0.012
_ONE_SIGMA = 0.6827
_ECCENTRIC_WIDTH = 0.4  # what an unknown eccentricity adds to the error of ln(density)


@dataclass(frozen=True, kw_only=True)
class TransitFit:
    """A dark companion on a circular orbit: posterior medians, each with its 1 sigma error.

    Attributes
    ----------
    period, transit_time, total_duration
        Days. The time is in the curve's system, and the duration from first to last contact.
    radius_ratio, impact
        The companion's radius, and its least distance from the star's centre, in stellar radii.
    density
        The star's mean density in solar units, as the duration implies it.
    planet_radius
        In Jupiter radii; NaN unless the star's radius is known. Its error includes the star's.
    exposure
        The days over which `model` averages.
    clock
        How the curve's times map to BJD_TDB, in which the period is constant.
    """

    period: float
    period_err: float
    transit_time: float
    transit_time_err: float
    radius_ratio: float
    radius_ratio_err: float
    impact: float
    impact_err: float
    total_duration: float
    total_duration_err: float
    density: float
    density_err: float
    planet_radius: float
    planet_radius_err: float
    exposure: float
    clock: Clock = field(default_factory=Clock, repr=False)

    def model(self, time: ArrayLike) -> Floats:
        """The relative flux at these times: days in the curve's system, or an astropy ``Time``."""
        time = self.clock.barycentric(self._days(time))
        epoch = float(self.clock.barycentric(self.transit_time))
        offset = Ephemeris(self.period, epoch, self.total_duration).offset(time.ravel())
        edge, impact = 1 + self.radius_ratio, min(self.impact, 1 + self.radius_ratio)

        def dimming(offset: Floats) -> Floats:
            along = 2 * offset / self.total_duration
            return hidden_light(np.sqrt(impact**2 + (edge**2 - impact**2) * along**2), edge - 1)

        return 1 - averaged(dimming, offset, self.exposure, self.total_duration).reshape(time.shape)

    def next_transits(self, after: Any, count: int = 3) -> tuple[Floats, Floats]:
        """The mid-times after a time or a ``Time``, in the curve's system, and their errors."""
        start, epoch = self.clock.barycentric([float(self._days(after)), self.transit_time])
        cycles = math.floor((start - epoch) / self.period) + 1 + np.arange(count)
        errors = np.hypot(self.transit_time_err, cycles * self.period_err)
        return self.clock.own(epoch + cycles * self.period), errors

    def _days(self, time: Any) -> Floats:
        """A ``Time`` names a scale but no place, so it is taken to be timed where the curve is."""
        if not hasattr(time, "jd1"):
            return np.asarray(
                time.to_value("d") if hasattr(time, "to_value") else time, dtype=float
            )
        if self.clock.offset is None or hasattr(time, "sec"):
            return np.asarray(count_days(time)[0], dtype=float)
        days = np.asarray((time.jd1 - self.clock.offset) + time.jd2, dtype=float)
        scales = str(time.scale).upper(), split_system(self.clock.system)[1]
        if scales[0] == scales[1] or not set(scales) <= set(SCALES):
            return days
        # Astropy's own conversion may try to download leap seconds.
        given, own = (delay_terms(np.ravel(time.jd), f"BJD_{scale}")[:, 0] for scale in scales)
        return days + (given - own).reshape(days.shape)


class Posterior(NamedTuple):
    """Weighted samples of the fit."""

    weight: Floats
    radius_ratio: Floats
    impact: Floats
    total_duration: Floats
    density: Floats

    @property
    def grazing_share(self) -> float:
        return float(self.weight @ (self.impact > 1 - self.radius_ratio))

    def quantiles(self, values: Floats, shares: Any) -> Floats:
        order = np.argsort(values)
        below = np.cumsum(self.weight[order]) - self.weight[order] / 2
        return np.interp(shares, below, values[order])

    def summary(self, values: Floats) -> tuple[float, float]:
        """The median, and half of the shortest range that holds 68 %: grazing orbits skew it."""
        starts = np.linspace(0, 1 - _ONE_SIGMA, 17)
        ends = self.quantiles(values, np.concatenate(([0.5], starts, starts + _ONE_SIGMA)))
        return float(ends[0]), float(np.diff(ends[1:].reshape(2, -1), axis=0).min()) / 2


def fit_transit(
    folded: FoldedEvents, shape: Trapezoid, exposure: float, host: Host | None
) -> tuple[TransitFit, Posterior, Host | None]:
    """The fit, its samples, and the star that gave the planet's radius.

    The ephemeris is the trapezoid's, since a transit's shape has little say in its timing.
    """
    posterior = _posterior(folded, shape)
    values: dict[str, Any] = {}
    for name in ("radius_ratio", "impact", "total_duration", "density"):
        values[name], values[f"{name}_err"] = posterior.summary(getattr(posterior, name))
    ratio = values["radius_ratio"]
    values["radius_ratio_err"] = math.hypot(values["radius_ratio_err"], _LIMB_ERROR * ratio)
    radius = radius_err = math.nan
    if host:
        ln_density, width = posterior.summary(np.log(posterior.density))
        host = host.with_density(math.exp(ln_density), math.hypot(width, _ECCENTRIC_WIDTH))
        radius = ratio * host.radius / JUPITER_RADIUS
        radius_err = radius * math.hypot(
            values["radius_ratio_err"] / ratio, host.radius_err / host.radius
        )
    fit = TransitFit(
        period=shape.period,
        period_err=shape.period_err,
        transit_time=shape.transit_time,
        transit_time_err=shape.transit_time_err,
        planet_radius=radius,
        planet_radius_err=radius_err,
        exposure=exposure,
        **values,
    )
    return fit, posterior, host


def _posterior(folded: FoldedEvents, shape: Trapezoid) -> Posterior:
    """Flat priors in the impact parameter and in the logarithms of the size and the duration."""
    # The grid is in the chord's nearness to the limb, and in the log of the area over the depth.
    depth = float(np.clip(shape.depth, 1e-7, 0.9))
    # Beyond this, not even a companion as large as the star hides enough.
    farthest = np.interp(-depth, -hidden_light(2 * _CHORD, 1.0), _CHORD)
    nearness, widths = (0.0, 1 - math.sqrt(1 - farthest)), (-0.8, 0.6)
    for zoom in range(_ZOOMS):
        near, width = _midpoints(*nearness, _IMPACTS), _midpoints(*widths, _WIDTHS)
        # Half of the grid lies in the outer quarter of the disc, where the shape changes fast.
        relative_impact = 1 - (1 - near) ** 2
        ratio, slope = _ratio_for_depth(depth, relative_impact)
        apart = (1 + ratio[:, None]) * np.hypot(
            relative_impact[:, None], np.sqrt(1 - relative_impact[:, None] ** 2) * _CHORD
        )
        profiles = hidden_light(apart, ratio[:, None])
        area = np.trapezoid(profiles, _CHORD) / profiles[:, 0]
        total = np.minimum(np.outer(shape.duration / area, np.exp(width)), 0.9 * shape.period)
        along = 2 * folded.nodes / total[:, :, None]
        models = np.array([np.interp(x, _CHORD, y) for x, y in zip(along, profiles, strict=True)])
        weight = np.maximum(((models @ folded.gram) * models).sum(axis=2), 1e-12)
        scale = np.maximum(models @ folded.pull / weight, 1e-3)
        power = 2 * scale * (models @ folded.pull) - scale**2 * weight
        prior = (1 - near) * (1 + ratio) / slope / (1 + (ratio / _LARGE_RATIO) ** 4)
        chance = np.exp((power - power.max()) / 2) * prior[:, None] / np.sqrt(weight)
        chance /= chance.sum()
        if zoom < _ZOOMS - 1:
            nearness, widths = _bulk(near, chance.sum(axis=1)), _bulk(width, chance.sum(axis=0))
            depth = float(np.clip(np.sum(chance * scale * profiles[:, :1]), 1e-7, 0.9))
    scales = np.maximum(scale[..., None] + _DEPTH_NODES / np.sqrt(weight)[..., None], 1e-3)
    ratios = np.minimum(ratio[:, None, None] * scales ** (1 / slope[:, None, None]), 1.0)
    impacts = relative_impact[:, None, None] * (1 + ratios)
    totals = np.broadcast_to(total[..., None], ratios.shape)
    sine = np.sin(np.pi * np.minimum(totals / shape.period, 0.5))
    orbits = np.sqrt(((1 + ratios) ** 2 - impacts**2) / sine**2 + impacts**2)
    densities = (orbits / SOLAR_ORBIT) ** 3 / shape.period**2
    weights = np.repeat(chance.ravel(), len(_DEPTH_NODES)) / len(_DEPTH_NODES)
    return Posterior(weights, ratios.ravel(), impacts.ravel(), totals.ravel(), densities.ravel())


def _midpoints(low: float, high: float, count: int) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _bulk(grid: Floats, chance: Floats) -> tuple[float, float]:
    """The range that holds all but a trace of the chance, with a cell to spare on each side."""
    held = np.flatnonzero(chance > 1e-4 * chance.max())
    half = (grid[1] - grid[0]) / 2
    return grid[max(held[0] - 1, 0)] - half, grid[min(held[-1] + 1, len(grid) - 1)] + half


def _ratio_for_depth(depth: float, relative_impact: Floats) -> tuple[Floats, Floats]:
    """The radius ratio, up to 1, that gives this depth; and the depth's logarithmic slope in it."""
    ratios = np.geomspace(0.7 * math.sqrt(depth), 1, 48)
    hidden = np.log(hidden_light(np.outer(relative_impact, 1 + ratios), ratios) + 1e-300)
    slopes = np.gradient(hidden, np.log(ratios), axis=1)
    found = [
        (
            np.exp(np.interp(math.log(depth), row, np.log(ratios))),
            np.interp(math.log(depth), row, slope),
        )
        for row, slope in zip(hidden, slopes, strict=True)
    ]
    ratio, slope = np.transpose(found)
    return ratio, np.maximum(slope, 0.3)
