"""The one likelihood of the search: how a star's single events scatter when nothing transits.

An event's depth in sigma, z, would be a standard Gaussian if the noise model were the whole truth.
On real stars it has heavy tails. So z follows Student's t, whose width and degrees of freedom are
not fitted but summed over, each weighted by how well it describes the star's other events. Dips and
brightenings have tails of their own, as clouds make the one and flares the other.
"""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln, stdtrit

from tsardi.core.arrays import MAD_TO_SIGMA, Floats, Ints
from tsardi.detection.kernel.likelihood import DEPTH_SCATTER, Student, likeliest_depth

HEAVIEST_TAILS = 3.0  # the degrees of freedom of a star that is full of junk
# The shapes that are summed over: degrees of freedom up to nearly a Gaussian's, and widths.
_DEGREES = np.array([HEAVIEST_TAILS, 4.0, 5.5, 8.0, 12.0, 20.0, 40.0, 120.0, 1000.0])
# The noise model is Gaussian. Before the events are seen, it is as likely right as wrong.
_LOG_TAIL_PRIOR = np.log(np.append(np.ones(len(_DEGREES) - 1), len(_DEGREES) - 1))[:, None]
_WIDTHS = np.exp(np.linspace(-0.4, 0.25, 40))  # of the events' robust scatter
# The robust scatter over the 95th percentile of |z|, in the heaviest tails.
_HIGH_TO_SIGMA = MAD_TO_SIGMA * float(
    stdtrit(HEAVIEST_TAILS, 0.75) / stdtrit(HEAVIEST_TAILS, 0.975)
)
_KNEE = 3.0  # Events are counted in bins of |z|: even up to here, and ever wider beyond.
_BINS_PER_FOLD = 100  # Beyond the knee, each bin is a hundredth wider than the last.
_BINS = 800  # They reach 4,000 sigma.
# Each event shares half of its points with each of two neighbours, and so tells less.
_INDEPENDENT_SHARE = 1 / (1 + 2 * 0.5**2)
# A few hundred events cannot show that the tails are any lighter than this.
_MOST_TRUSTED = 25.0


class DepthFit(NamedTuple):
    """One depth for some events, and the evidence that it is there.

    Attributes
    ----------
    log_odds
        ln of the likelihood ratio against noise, integrated over ln(depth).
    growth
        How fast that rises with ln(depth). Peaks of noise are rarer than their odds by this factor.
    gains
        Each event's part of the log likelihood ratio; negative for a transit that is missing.
    scatter
        That of the other events, in their own sigma.
    """

    depth: float
    log_odds: float
    growth: float
    gains: Floats
    scatter: float = 1.0


class EventNoise(NamedTuple):
    """How a star's events of one duration scatter.

    Attributes
    ----------
    scatter
        Their robust scatter, in sigma.
    log_posterior
        ``[(dim, bright), degrees, width]``: how well each Student's t describes them.
    likeliest
        The best of those on the dim side, in sigma.
    """

    scatter: float
    log_posterior: Floats
    likeliest: Student

    @classmethod
    def of(cls, sigmas: Floats, scatter: float) -> Self:
        """From the events' depths in sigma, and their `event_scatter`."""
        (log_likelihoods,) = _log_likelihoods(sigmas[None] / scatter)
        return cls._with(scatter, _INDEPENDENT_SHARE * log_likelihoods + _LOG_TAIL_PRIOR)

    def without(self, sigmas: Floats) -> Self:
        """The same, less some of its events."""
        (theirs,) = _log_likelihoods(sigmas[None] / self.scatter)
        return self._with(self.scatter, self.log_posterior - _INDEPENDENT_SHARE * theirs)

    @classmethod
    def _with(cls, scatter: float, log_posterior: Floats) -> Self:
        best = (log_posterior[0] + log_posterior[1].max(axis=0)).argmax()
        degrees, width = divmod(int(best), len(_WIDTHS))
        shape = Student(min(_DEGREES.item(degrees), _MOST_TRUSTED), scatter * _WIDTHS.item(width))
        return cls(scatter, log_posterior, shape)

    def fit_depth(self, signal: Floats, weight: Floats) -> DepthFit:
        """For events whose depths are signal / weight, and which are not among the noise's own.

        If they are noise they make the tails heavier, and if they are transits they do not. Both
        sides of the ratio allow for that, so a signal does not count against itself.
        """
        degrees, width = self.likeliest
        depth, root = likeliest_depth(signal, weight, self.likeliest), np.sqrt(weight)
        sigmas, expected = signal / root, depth * root
        widening = np.hypot(1, DEPTH_SCATTER / width * expected)
        log_widening = np.log(widening)
        # Each event's residual if it is noise, and if it is a transit.
        residuals = np.array([sigmas, (sigmas - expected) / widening])
        as_noise, as_transits = self._marginals(residuals)
        log_ratio = as_transits - float(log_widening.sum()) - as_noise
        scatter = width * math.sqrt((degrees + 3) / (degrees + 1))  # of a mean of many events
        error = scatter / math.sqrt(weight.dot(widening**-2))
        log_span = math.log(math.sqrt(2 * math.pi) * error / max(depth, error))
        spread, squares = degrees * width**2, expected * expected
        growth = (degrees + 1) * float(squares.dot(1 / (spread + squares)))
        bases = spread + residuals * residuals
        gains = (degrees + 1) / 2 * np.log(bases[0] / bases[1]) - log_widening
        return DepthFit(depth, log_ratio + log_span, max(growth, 1.0), gains, scatter)

    def _marginals(self, residuals: Floats) -> list[float]:
        """The log likelihood of all events and of each row, summed over the noise's shapes.

        The two sides share their width, and each has its own degrees of freedom.
        """
        both = self.log_posterior + _log_likelihoods(residuals / self.scatter)
        top = both.max(axis=2)
        by_width = top + np.log(np.exp(both - top[:, :, None]).sum(axis=2))
        return list(np.logaddexp.reduce(by_width[:, 0] + by_width[:, 1], axis=1).tolist())


def event_scatter(sigmas: Floats, least: float) -> float:
    """The robust scatter of some events' depths in sigma."""
    # Coarsely rounded fluxes make most events exactly 0, so the median alone will not do.
    sizes = np.sort(np.abs(sigmas)) if len(sigmas) else np.zeros(1)
    middle, high = sizes.item(len(sizes) // 2), sizes.item(len(sizes) * 19 // 20)
    return max(MAD_TO_SIGMA * middle, _HIGH_TO_SIGMA * high, least) or 1.0


def log_sum_exp(values: Floats) -> float:
    top = values.max()
    return float(top + math.log(np.exp(values - top).sum())) if top > -math.inf else -math.inf


def _log_likelihoods(sigmas: Floats) -> Floats:
    """``[row, (dim, bright), degrees, width]``, of each row of events, from their histograms."""
    place = np.minimum(_BINS_PER_FOLD * np.arcsinh(np.abs(sigmas) / _KNEE), _BINS - 1)
    bins: Ints = place.astype(np.int64)
    size, sides = int(bins.max(initial=0)) + 1, 2 * len(sigmas)
    side = np.arange(0, sides, 2)[:, None] + (sigmas < 0)
    if bins.size < size:  # So few events are quicker to add one by one.
        is_on_side = side.ravel() == np.arange(sides)[:, None]
        totals = is_on_side.astype(np.float64) @ _log_densities().take(bins.ravel(), axis=0)
    else:
        counts = np.bincount((size * side + bins).ravel(), minlength=sides * size)
        # A stack of vectors is multiplied faster than a matrix of so few rows.
        totals = counts.astype(np.float64).reshape(sides, 1, size) @ _log_densities()[:size]
    return totals.reshape(-1, 2, len(_DEGREES), len(_WIDTHS))


@lru_cache(maxsize=1)
def _log_densities() -> Floats:
    """Student's t, ``[bin, pair of degrees and width]``."""
    sigmas = _KNEE * np.sinh((np.arange(_BINS)[:, None] + 0.5) / _BINS_PER_FOLD)
    degrees, widths = np.repeat(_DEGREES, len(_WIDTHS)), np.tile(_WIDTHS, len(_DEGREES))
    level = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - np.log(np.sqrt(degrees) * widths)
    return level - (degrees + 1) / 2 * np.log1p((sigmas / widths) ** 2 / degrees)
