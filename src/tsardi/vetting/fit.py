"""A limb-darkened transit's figures with their errors, as a result holds them."""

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
from tsardi.transit.planet import JUPITER_RADIUS, hidden_light
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting.posterior import Posterior, posterior_of
from tsardi.vetting.shape_fit import FoldedEvents

# The unknown limb darkening changes a radius ratio by this share.
_LIMB_ERROR = 0.012
# An unknown eccentricity adds this to the error of ln(density).
_ECCENTRIC_WIDTH = 0.4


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


class FittedTransit(NamedTuple):
    """The fit, its samples, and the star that gave the planet's radius."""

    fit: TransitFit
    posterior: Posterior
    host: Host | None


def fit_transit(
    folded: FoldedEvents, shape: Trapezoid, exposure: float, host: Host | None
) -> FittedTransit:
    """The ephemeris stays the trapezoid's, since a transit's shape has little say in its timing."""
    posterior = posterior_of(folded, shape)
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
    return FittedTransit(fit, posterior, host)
