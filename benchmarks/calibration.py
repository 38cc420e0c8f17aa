"""Count how often `planet_probability` is right, on simulated signals drawn from its own priors.

python -m benchmarks.calibration                   about 3,000 signals
python -m benchmarks.calibration --seeds 9 12      other seeds

Planets, binaries and blended binaries come at the rates that the verdicts assume, with dips every
0.7 to 8 d and depths of 0.3 to 4 %. Half of the stars have a listed size. The noise is white and
red, for 10 to 40 sigma. Each signal is vetted at the period where a box would find it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import tsardi
from benchmarks.common import in_parallel, seed_ranges, share_with_interval
from tsardi.core.arrays import Floats
from tsardi.core.lightcurve import valid_points
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.simulation.variables import log_uniform
from tsardi.transit.host import Host
from tsardi.transit.host_estimate import known_host
from tsardi.transit.planet import hidden_light
from tsardi.transit.trapezoid import Trapezoid
from tsardi.vetting import rates, tides
from tsardi.vetting.populations import Populations, Systems
from tsardi.vetting.verdict import Explanation
from tsardi.vetting.vet import vet_signal

_PERIODS = (0.7, 16.0)
_DEPTHS = (0.003, 0.04)
_SIGMAS = (10, 40)
_SIGNALS = 500
_KINDS = (Explanation.PLANET, Explanation.BINARY, Explanation.BLENDED_BINARY)
_BOX_HALVES = 2**0.5 - 1  # A box prefers half the period if the secondary has this share.


class System(NamedTuple):
    kind: Explanation
    host: Host | None
    period: float
    depth: float
    orbit: Systems  # of one system


def systems(count: int, random: np.random.Generator) -> list[System]:
    """One system of each kind at many periods, depths and stars; then some, by their rates."""
    offered, totals = [], []
    for _ in range(count):
        radius, period = log_uniform((0.6, 2.0), random), log_uniform(_PERIODS, random)
        listed = {"radius": radius, "radius_err": 0.05 * radius}
        host = known_host({"catalogue": listed}) if random.random() < 0.5 else None
        possible, depth = Populations(host), log_uniform(_DEPTHS, random)
        for kind in _KINDS:
            drawn = possible.draw(kind, period, depth, 0.0)
            if total := drawn.rate.sum():
                offered.append((kind, host, period, depth, drawn))
                totals.append(total)
    chosen = []
    for number in random.choice(len(offered), count, p=np.array(totals) / sum(totals)):
        *facts, drawn = offered[number]
        one = random.choice(len(drawn.rate), p=drawn.rate / drawn.rate.sum())
        chosen.append(System(*facts, drawn.take(np.arange(len(drawn.rate)) == one)))
    return chosen


def _eclipse(time: Floats, system: System, epoch: float) -> Floats:
    """Of unit depth."""
    orbit = system.orbit
    angle = 2 * np.pi * (((time - epoch) / system.period + 0.5) % 1 - 0.5) * orbit.speed
    apart = np.hypot(orbit.orbit * np.sin(angle), orbit.impact * np.cos(angle))
    hidden = hidden_light(np.where(np.abs(angle) < np.pi / 2, apart, 9), orbit.ratio)
    return hidden / hidden_light(orbit.impact, orbit.ratio)


def _secondary_phase(period: float, random: np.random.Generator) -> float:
    if random.random() > rates.eccentric_binaries(period):
        return 0.5
    shares, spreads = np.transpose(rates.SECONDARY_SHIFTS)
    return float(np.clip(random.laplace(0.5, random.choice(spreads, p=shares)), 0.1, 0.9))


def observed(system: System, random: np.random.Generator) -> tuple[tsardi.LightCurve, Trapezoid]:
    """A season of nights that shows three events or more, and the ephemeris of its dips."""
    period, orbit = system.period, system.orbit
    while True:
        nights = np.flatnonzero(random.random(130) < 0.65)
        time = (nights[:, None] + np.arange(0, 0.33, 0.015)).ravel()
        epoch = random.uniform(0, period)
        primary = system.depth * _eclipse(time, system, epoch)
        if len(np.unique(time[primary > 0.7 * system.depth] // 1)) >= 3:
            break
    phase = _secondary_phase(period, random)
    share = float(orbit.secondary[0]) * (random.random() > rates.NO_SECONDARY)
    dimming = primary + share * system.depth * _eclipse(time, system, epoch + phase * period)
    if random.random() > tides.removed_share(period / 2):
        dimming += orbit.tide * np.cos(4 * np.pi * (time - epoch) / period)
    duration = 0.75 * float(orbit.total_duration(period)[0])
    halves = share > _BOX_HALVES and abs(phase - 0.5) * period < duration / 4
    sigma = np.linalg.norm(primary) * (1 + halves * share**2) ** 0.5 / log_uniform(_SIGMAS, random)
    white, red = random.normal(0, sigma, (2, len(time)))
    flux = 1 - dimming + white + np.convolve(red, np.full(3, 0.15), "same")
    guess = Trapezoid(period / 2 if halves else period, epoch, duration, system.depth)
    return tsardi.LightCurve(time, flux), guess


def probabilities(count: int, seed: int) -> Iterator[tuple[float, bool]]:
    """Each signal's probability, and whether it is a planet."""
    random = np.random.default_rng(seed)
    for system in systems(count, random):
        curve, guess = observed(system, random)
        # Outside this range, some of the orbits that dip at such a period were not drawn.
        if not _PERIODS[0] < guess.period < _PERIODS[1] / 2:
            continue
        points = valid_points(curve, tsardi.NightRule())
        model = NoiseModel.fit(points, Predictors({}), guess.near(points.time, 0.0))
        vetted = vet_signal(model, guess, np.zeros(len(points.time), dtype=bool), system.host)
        yield vetted.planet_probability, system.kind == Explanation.PLANET


def one_seed(seed: int) -> list[tuple[float, bool]]:
    return list(probabilities(_SIGNALS, seed))


def report(rows: list[tuple[float, bool]]) -> None:
    stated, is_planet = (np.array(column) for column in zip(*rows, strict=True))
    print("| Stated | Mean stated | Planets among them |\n|---|---|---|")
    for fifth in range(5):
        own = np.minimum(stated * 5 // 1, 4) == fifth
        label = f"{fifth / 5:.1f} to {(fifth + 1) / 5:.1f}"
        print(f"| {label} | {stated[own].mean():.1%} | {share_with_interval(is_planet[own])} |")


if __name__ == "__main__":
    report(in_parallel(one_seed, seed_ranges(__doc__, seeds=(1, 8))["seeds"]))
