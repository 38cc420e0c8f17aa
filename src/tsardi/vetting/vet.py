"""Vet one signal: measure it, weigh its explanations, and report it at its true period."""

from typing import NamedTuple

import numpy as np

from tsardi.core.arrays import Bools, Floats
from tsardi.core.weighted import WeightedFlux
from tsardi.noise.model import NoiseModel
from tsardi.noise.weighting import weighted_flux, with_waves
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import DurationPrior, Trapezoid, best_trapezoid
from tsardi.vetting.checks import checks_of
from tsardi.vetting.fit import TransitFit
from tsardi.vetting.measurements import Measurements
from tsardi.vetting.multiples import at_multiple, better_period
from tsardi.vetting.reasons import reason_for
from tsardi.vetting.timing import aligned
from tsardi.vetting.verdict import Check, Classification, Explanation, Verdict
from tsardi.vetting.weighing import Weighing


class Vetted(NamedTuple):
    """A signal at its true period.

    Attributes
    ----------
    times
        The middles of its events that were seen.
    host
        The star from which the companion's radius follows. The transit sharpens a guessed one.
    is_twins
        Whether the period was doubled because two stars eclipse each other in turn.
    """

    shape: Trapezoid
    fit: TransitFit
    classification: Classification
    checks: tuple[Check, ...]
    sigma: float
    times: Floats
    secondary_phase: float
    planet_probability: float
    host: Host | None
    is_twins: bool


def vet_signal(
    model: NoiseModel,
    guess: Trapezoid,
    others: Bools,
    host: Host | None,
    duration_prior: DurationPrior = np.zeros_like,
) -> Vetted:
    """Fit and weigh a signal, in noise that was fitted without it. `others` masks other signals.

    A lone event keeps the period that it came with, and its verdict is the likeliest at that.
    The search's `duration_prior` keeps the first shape plausible where the data leave it open.
    """
    weighed = measured(model, guess, others, host, duration_prior=duration_prior)
    if weighed.n_events > 1 and (better := better_period(weighed)):
        weighed = measured(model, better, others, host)
    weighing = Weighing.of(weighed)
    signal = _at_twice_the_period(model, weighed, others) if weighing.is_twice else weighed
    classification = Classification(weighing.verdict, reason_for(weighed, weighing, signal))
    if not weighed.n_events:
        classification = Classification(Verdict.SYSTEMATIC, "none of its events has a usable point")
    shape, phases = signal.shape, signal.phases
    return Vetted(
        shape=shape,
        fit=signal.fit,
        classification=classification,
        checks=checks_of(signal, weighing),
        sigma=signal.sigma,
        times=shape.transit_time + shape.period * np.unique(signal.depths.cycle),
        secondary_phase=phases.likeliest.phase if phases.is_worth_a_look else 0.5,
        planet_probability=weighing.probabilities[Explanation.PLANET],
        host=signal.fitted_host,
        is_twins=weighing.is_twice,
    )


def measured(
    model: NoiseModel,
    guess: Trapezoid,
    masked: Bools,
    host: Host | None,
    *,
    is_fitted: bool = False,
    duration_prior: DurationPrior = np.zeros_like,
) -> Measurements:
    """Measure the signal near the guess, or exactly there if the guess `is_fitted` already."""
    data = weighted_flux(model, masked, guess.cell)
    dimming = with_waves(model, data, masked, guess.cell).dimming
    shape = guess if is_fitted else _best_shape(data, guess, duration_prior)
    return Measurements(*aligned(data, shape), model.waves, dimming, host)


def _at_twice_the_period(model: NoiseModel, twins: Measurements, others: Bools) -> Measurements:
    """The deeper of two eclipses that come in turn. The other becomes its secondary."""
    orbit, points = at_multiple(twins, 2), model.points
    secondaries = twins.shape.near(points.time, points.exposure)
    secondaries &= ~orbit.near(points.time, points.exposure)
    # The secondaries are masked for the fit, and looked for with the mask off.
    shape = _best_shape(weighted_flux(model, others | secondaries, orbit.cell), orbit)
    return measured(model, shape, others, twins.host, is_fitted=True)


def _best_shape(
    data: WeightedFlux, guess: Trapezoid, duration_prior: DurationPrior = np.zeros_like
) -> Trapezoid:
    """One event says nothing of the period, which then stays as it was guessed."""
    inside = data.time[data.usable & guess.ephemeris.in_transit(data.time)]
    if len(np.unique(guess.ephemeris.cycle(inside))) > 1:
        return best_trapezoid(data, guess, fixed_period=False, log_prior=duration_prior)
    shape = best_trapezoid(data, guess, fixed_period=True)
    return shape._replace(period=guess.period, period_err=guess.period_err)
