"""Look for a second eclipse at any phase, and say how likely each depth of it is."""

import math
from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, robust_scatter
from tsardi.core.weighted import WeightedFlux
from tsardi.transit.trapezoid import Trapezoid, fit_trapezoid
from tsardi.vetting import rates
from tsardi.vetting.events import Estimate, Events

# The depths, over the primary's, at which the likelihood is tabulated.
SHARES = np.concatenate(([0.0], np.geomspace(0.002, 1.0, 64)))

# The scan has so many steps to a duration, and so loses little of a dip between two of them.
_BINS_PER_DURATION = 8
# In total durations. For two eclipses to be any closer, the stars would have to collide.
_NEAREST = 1.7
# A dip of so many sigma is worth a fit of its own.
_FITTED_SIGMA = 3.5
# On an eccentric orbit, a secondary may be this many times longer or shorter than its primary.
_OWN_DURATION = 2.5
# There is only one secondary, so all dips but the strongest count as no more sigma than this.
_LESSER_SIGMA = 3.0
# No model predicts a secondary's depth to better than 1 part in this.
_SUREST = 12.0
# Detrending leaves artefacts at other phases, of about this share of the primary's depth.
_ARTEFACTS = 0.003
# The search may have found the secondary first, but not one with less than this share of the depth.
_LEAST_SWAPPED = 0.15
# A secondary is clear if it beats none by these odds.
_CLEAR_ODDS = 100.0
# The likeliest secondary that noise gives a planet seldom has more sigma than this.
USUAL_SIGMA = 4.0


class Secondary(NamedTuple):
    """A second dip of the same period, whose errors allow for the scatter of all phases."""

    shape: Trapezoid
    phase: float
    events: Events

    @property
    def depth(self) -> Estimate:
        return self.events.mean()

    def ln_likelihood(self, primary: float) -> Floats:
        """ln(likelihood) of each of `SHARES`, over that of no eclipse."""
        depth = self.depth
        floor = math.hypot(depth.value / _SUREST, _ARTEFACTS * primary)
        events = self.events.noisier(math.hypot(1, floor / depth.error))
        ln_likelihood = events.ln_likelihood(primary * SHARES[:, None])
        # The search may have found the secondary, if the primary was seldom observed.
        swapped = SHARES > _LEAST_SWAPPED
        deeper = events.ln_likelihood(np.minimum(primary / SHARES[swapped, None], 1))
        ln_likelihood[swapped] = np.maximum(ln_likelihood[swapped], deeper)
        return np.asarray(ln_likelihood - ln_likelihood[0])


class OtherPhases(NamedTuple):
    """What the rest of the orbit shows.

    Attributes
    ----------
    opposite, likeliest
        The dip at phase 0.5; and the one at any phase that is most likely a secondary eclipse.
    noise_excess
        By what factor the dips and brightenings at all phases exceed the noise model.
    ln_likelihood
        Of a secondary with each of `SHARES`, wherever an orbit may put it, over that of none.
    """

    opposite: Secondary
    likeliest: Secondary
    noise_excess: float
    ln_likelihood: Floats

    @property
    def is_clear(self) -> bool:
        return bool(self.ln_likelihood.max() > math.log(_CLEAR_ODDS))

    @property
    def is_worth_a_look(self) -> bool:
        return self.is_clear or self.likeliest.depth.sigma > USUAL_SIGMA


def scan_phases(data: WeightedFlux, shape: Trapezoid, left: Floats, gain: float) -> OtherPhases:
    """Slide the primary's shape round the orbit, over the dimming that it has `left`.

    `gain` is the share of its white weight that the primary keeps in the correlated noise.
    """
    solved = data.solve(left)
    bins = max(round(_BINS_PER_DURATION * shape.period / shape.duration), 16)
    place = np.rint((data.time - shape.transit_time) / shape.period * bins).astype(np.int64) % bins
    phases = np.arange(bins) / bins
    apart = np.minimum(phases, 1 - phases) * shape.period
    profile = shape.profile(apart)
    pull, weight = (
        np.fft.irfft(np.fft.rfft(np.bincount(place, values, bins)) * np.fft.rfft(kernel), bins)
        for values, kernel in ((solved, profile), (gain * data.weight, profile**2))
    )
    is_apart = apart > shape.total_duration
    seen = is_apart & (weight > 1e-5 * weight.max())
    root_weight = np.sqrt(np.where(seen, weight, 0))
    score = np.where(seen, pull / np.where(seen, root_weight, 1), 0)
    # A secondary is a peak of its own, while the primary's flanks only fall away from it.
    is_peak = (score >= np.roll(score, 1)) & (score >= np.roll(score, -1))
    eligible = np.where(is_peak & (apart > _NEAREST * shape.total_duration), score, 0)
    best = int(np.argmax(eligible))
    from_best = np.roll(apart, best)
    rest = score[seen & (from_best > 1.5 * shape.total_duration)]
    excess = max(robust_scatter(rest), 1) if len(rest) > 4 * _BINS_PER_DURATION else 1.0

    def at(phase: float, *, is_fitted: bool) -> Secondary:
        other = shape._replace(transit_time=shape.transit_time + phase * shape.period)
        if is_fitted:
            guess = other._replace(depth=float(pull[best] / weight[best]))
            fitted = fit_trapezoid(data.with_dimming(left), guess, fixed_period=True)
            is_alike = abs(math.log(fitted.duration / shape.duration)) < math.log(_OWN_DURATION)
            other = fitted if is_alike else other
        events = Events.of(data, other, other.template(data), solved).noisier(excess)
        return Secondary(
            other, (other.transit_time - shape.transit_time) / shape.period % 1, events
        )

    opposite = at(0.5, is_fitted=False)
    strongest = opposite
    if eligible[best] > 0:
        strongest = at(best / bins, is_fitted=score[best] > _FITTED_SIGMA * excess)
    return _weighed(shape, opposite, strongest, score / excess, root_weight / excess, excess)


def _weighed(
    shape: Trapezoid,
    opposite: Secondary,
    strongest: Secondary,
    sigma: Floats,
    precision: Floats,
    excess: float,
) -> OtherPhases:
    """Sum over the places of a secondary. Each bin of phase has a `sigma`, and 1 / its error.

    The dip at phase 0.5 and the strongest are weighed event by event, and the rest as Gaussians.
    """
    bins = len(sigma)
    eccentric, chances = rates.eccentric_binaries(shape.period), _phase_chances(bins)
    expected = shape.depth * SHARES[:, None] * precision
    lesser = np.exp(expected * (np.minimum(sigma, _LESSER_SIGMA) - expected / 2)) @ chances
    # The chance that an eccentric orbit puts the secondary just there, to within its error.
    sharpness = min(_BINS_PER_DURATION / max(strongest.depth.sigma, 1), _BINS_PER_DURATION / 2)
    just_there = eccentric * chances[round(strongest.phase * bins) % bins] * sharpness
    at_half = math.log(1 - eccentric) + opposite.ln_likelihood(shape.depth)
    elsewhere = math.log(just_there) + strongest.ln_likelihood(shape.depth)
    found = np.logaddexp(np.logaddexp(at_half, elsewhere), np.log(eccentric * lesser + 1e-300))
    ln_likelihood = np.logaddexp(
        math.log(1 - rates.NO_SECONDARY) + found - found[0], math.log(rates.NO_SECONDARY)
    )
    likeliest = strongest if elsewhere.max() > at_half.max() else opposite
    return OtherPhases(opposite, likeliest, excess, ln_likelihood)


def _phase_chances(bins: int) -> Floats:
    """The chance that an eccentric orbit has its secondary in each bin of phase."""
    shift, chances = np.arange(bins) / bins - 0.5, np.zeros(bins)
    for share, spread in rates.SECONDARY_SHIFTS:
        part = np.exp(-np.abs(shift) / max(spread, 1 / bins))
        chances += share * part / part.sum()
    return chances
