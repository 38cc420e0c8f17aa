"""How well a dip of each shape and width fits the folded data.

The dimming is written as straight lines between a few times from mid-transit. The noise model
weighs each of those nodes once, and after that the chi-square of any shape costs next to nothing.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.exposure import averaged
from tsardi.transit.shapes import shapes
from tsardi.transit.trapezoid import Trapezoid, noise_scale

# So many nodes resolve the ingress of a small planet.
_NODES = 40
# In total durations. The nodes reach this far from the middle, so that longer shapes fit too.
_REACH = 0.8
# A point that is farther off than this counts as one that is this far off.
_OUTLIER_SIGMA = 3.0
# In ln(width / the trapezoid's duration). They lie closest where a strong signal's peak is.
_WIDTHS = 0.06 * np.sinh(np.linspace(-3.15, 3.15, 31))
# Limb darkening and spots change a shape by about 1 part in this, so no signal counts as stronger.
_SUREST = 50.0
# Noise hides edges that are sharper than this / chi-square, in widths.
_NOISE_BLUR = 16.0
# A signal that gains less chi-square than this is given the errors of one that gains this much.
_LEAST_POWER = 9.0


class FoldedEvents:
    """The chi-square of a dimming m, given at the `nodes`, is ``m' gram m - 2 m' pull``."""

    def __init__(self, data: WeightedFlux, shape: Trapezoid) -> None:
        reach = min(_REACH * shape.total_duration, shape.period / 2)
        self.nodes, step = np.linspace(0, reach, _NODES, retstep=True)
        offset = shape.ephemeris.offset(data.time)
        near = np.abs(offset) < reach + step + data.exposure

        def triangles(offset: Floats) -> Floats:
            return np.maximum(1 - np.abs(np.abs(offset) - self.nodes[:, None]) / step, 0)

        series = np.zeros((_NODES, len(offset)))
        series[:, near] = averaged(triangles, offset[near], data.exposure[near], shape.duration / 2)
        white = data.whiten(series)
        left = data.whitened - shape.depth * shape.profile(self.nodes) @ white
        # Wild points are reined in, and the errors grow if the curve is noisier than its model.
        flux = data.whitened - left + np.clip(left, -_OUTLIER_SIGMA, _OUTLIER_SIGMA)
        variance = noise_scale(data, left) ** 2
        self.gram, self.pull = white @ white.T / variance, white @ flux / variance


class ShapeFit(NamedTuple):
    """The fit of each of `transit.shapes`, in tables of (ratios, places).

    Attributes
    ----------
    ln_likelihood
        Summed over the width, the depth and the ephemeris. It is 0 for the best shape.
    ln_width, width_error
        The mean and the spread of ln(area / depth), in days.
    deeper, depth_error
        The mean and the spread of ln(depth at the middle / `depth`). A V needs more than a box.
    depth, depth_width
        The depth averaged over all shapes, and the spread of its logarithm.
    """

    ln_likelihood: Floats
    ln_width: Floats
    width_error: Floats
    deeper: Floats
    depth_error: Floats
    depth: float
    depth_width: float

    @classmethod
    def of(
        cls, folded: FoldedEvents, shape: Trapezoid, exposure: float, noise_excess: float
    ) -> Self:
        widths = shape.duration * np.exp(_WIDTHS)
        models = shapes().at(folded.nodes / widths[:, None])
        flat = models.reshape(-1, len(folded.nodes))
        weight = np.einsum("ij,ij->i", flat @ folded.gram, flat).reshape(models.shape[:-1])
        weight, pull = np.maximum(weight, 1e-12), np.maximum(models @ folded.pull, 0)
        power = pull**2 / weight
        power /= tempering(float(power.max()), noise_excess)
        ln_chance = power / 2 + np.log(np.gradient(_WIDTHS))
        top = ln_chance.max(axis=2)
        chance = np.exp(ln_chance - top[..., None])
        total = chance.sum(axis=2)
        chance /= total[..., None]
        ln_depths = np.log(np.clip(pull / weight, 1e-7, 0.9))
        (wider, width_error), (ln_depth, depth_error) = (
            _mean_and_spread(values, chance) for values in (_WIDTHS, ln_depths)
        )
        strength = max(power.max(), _LEAST_POWER)
        depth_error = np.sqrt(depth_error**2 + 1 / strength)
        # The epoch and the period were fitted too. Softer edges leave more room for each of the
        # two, by the root of their softness.
        blur = math.hypot(exposure / shape.duration, _NOISE_BLUR / strength)
        ln_likelihood = top + np.log(total * np.hypot(shapes().softness, blur))
        ln_likelihood -= ln_likelihood.max()
        share = np.exp(ln_likelihood) / np.exp(ln_likelihood).sum()
        overall = float(np.sum(share * ln_depth))
        return cls(
            ln_likelihood,
            math.log(shape.duration) + wider,
            width_error,
            ln_depth - overall,
            depth_error,
            math.exp(overall),
            math.sqrt(np.sum(share * ((ln_depth - overall) ** 2 + depth_error**2))),
        )


def _mean_and_spread(values: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Over the widths, which are the last axis."""
    mean = np.sum(chance * values, axis=-1)
    return mean, np.sqrt(np.sum(chance * (values - mean[..., None]) ** 2, axis=-1))


def tempering(chi_square: float, noise_excess: float) -> float:
    """What to divide differences of chi-square by, for a signal that gains this much."""
    return noise_excess**2 + chi_square / _SUREST**2
