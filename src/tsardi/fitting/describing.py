"""Turn a solution into tables and sentences."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from astropy.table import Table

from tsardi.core.arrays import Floats
from tsardi.core.clock import Clock
from tsardi.core.ephemeris import Ephemeris
from tsardi.fitting.dates import UNKNOWN
from tsardi.fitting.events import PERCENTILES
from tsardi.fitting.inputs import Problem
from tsardi.fitting.joint import DETECTION_ODDS, Detection, Solution
from tsardi.fitting.limit import CONFIDENCE, Limit
from tsardi.fitting.locating import templates
from tsardi.fitting.model import DRIFT, LOG_DURATION, LOG_RATIO, SHIFT, TIMING, density_of
from tsardi.fitting.result import Estimate, Night, PlanetFit
from tsardi.transit.chord import Chords
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS

_EARTH_RADIUS = 6.3781e6 / 6.957e8  # in solar radii, from the IAU's nominal values
_SUN_RADIUS_AU = 6.957e8 / 1.495978707e11
_FIRM_ODDS = 1000.0  # below this Bayes factor a detection is called weak
_SCATTERED = 0.05  # the chance below which the times' scatter widens the ephemeris's errors
_MISSING = 5.0  # the log-likelihood that a part loses by a transit that it does not have
_MOSTLY_COVERED = 0.9
_DENSITY_CONFLICT = 3.0  # sigma
_CORRELATED = 0.1  # the samples' own noise gives up to half of this
_PRIOR_MATTERS = 0.4  # the period's error, as a share of the one that was assumed
_RIVAL_TAIL = 0.01  # a second peak beyond this share of the samples is not in their errors
_GRAZING_SHARE = 0.3
_CURVE_POINTS = 241
_PARAMETER_COLUMNS = ("name", "value", "minus", "plus", "unit")
_TRANSIT_COLUMNS = ("cycle", "mid_time", "mid_time_err", "o_minus_c")

Row = tuple[str, float, float, float, str]


def describe(problem: Problem, solution: Solution, seed: int) -> PlanetFit:
    if isinstance(solution.outcome, Limit):
        return _non_detection(problem, solution, solution.outcome)
    return _detection(problem, solution, solution.outcome, np.random.default_rng([seed, 1]))


def _detection(
    problem: Problem, solution: Solution, found: Detection, rng: np.random.Generator
) -> PlanetFit:
    model, given, host = solution.posterior.model, problem.given, problem.shape.host
    notes, cautions = [str(found.convergence)], list(problem.cautions)
    vectors, times = found.samples.copy(), found.times
    is_lone = len(solution.posterior.cycles) == 1
    is_held = is_lone and given.period_err is None and given.epoch_err is None
    if is_held:
        vectors[:, DRIFT] = (given.period - model.ephemeris.period) * model.span
        notes.append("One transit cannot measure the period, so the given period is kept.")
    scatter, chance = times.scatter()
    if chance < _SCATTERED:
        line = vectors[:, TIMING]
        vectors[:, TIMING] = line.mean(axis=0) + scatter * (line - line.mean(axis=0))
        cautions.append(
            f"The mid-times scatter {scatter:.1f} times as much as their errors allow, so the "
            "ephemeris's errors were widened by as much. The cause may be a clock, starspots or "
            "another planet."
        )
    if solution.has_drifted:
        cautions.append(
            "The transits are further from the given ephemeris than its errors allow, "
            "so those errors were not used."
        )
    spread = np.std(model.period(vectors)) / model.timing.period_err
    if given.period_err is None and given.epoch_err is None and spread > _PRIOR_MATTERS:
        cautions.append(
            "These data barely constrain the period, so its error assumes that the given ephemeris "
            "is good to about 40 minutes. Give `epoch_err` and `period_err` if you know them."
        )
    if model.held:
        notes.append("The shape was fitted with each timed transit at its own time.")

    chords = model.chords(vectors)
    first = 0 if is_held else _best_known_cycle(chords.period, vectors[:, SHIFT])
    epoch = model.ephemeris.transit_time + vectors[:, SHIFT] + first * chords.period
    observed = model.ephemeris.transit_time + solution.posterior.cycles * model.ephemeris.period
    unsure = Clock(problem.time_system).ephemeris_errors(observed, epoch[0], given.period).period
    columns = {
        "period": (chords.period + unsure * rng.normal(size=len(epoch)), "d"),
        "epoch": (epoch, "d" if problem.time_system == UNKNOWN else problem.time_system),
        **_geometry(chords),
        **({} if host is None else _sizes(chords, host, rng, notes, cautions)),
    }
    endings = _endings(model.bands)
    if len(endings) == 1:
        columns["depth"] = chords.depth()[:, 0], ""
    for band, ending in enumerate(endings):
        columns |= {f"u{n + 1}{ending}": (chords.limb_darkening[:, band, n], "") for n in (0, 1)}
    rows = [(name, *_estimate(values), unit) for name, (values, unit) in columns.items()]
    if is_held:
        rows[0] = ("period", given.period, math.nan, math.nan, "d")
    for name, draws in zip(("depth", "radius_ratio"), found.by_filter or (), strict=False):
        for ending, values in zip(endings, draws.T, strict=False):
            if np.isfinite(values).mean() > 0.5:
                rows.append((name + ending, *_estimate(values[np.isfinite(values)]), ""))

    value = {row[0]: Estimate(*row[1:4]) for row in rows}
    ephemeris = Ephemeris(*(value[name].value for name in ("period", "epoch", "total_duration")))
    middles = model.ephemeris.transit_time + times.cycle * model.ephemeris.period + times.lateness
    transits = times.cycle - first, middles, times.error, ephemeris.offset(middles)
    if untimed := len(solution.posterior.cycles) - len(middles):
        notes.append(
            f"Of the {len(solution.posterior.cycles)} transits with data nearby, {untimed} are too "
            "weak or too poorly covered for a time of their own. They count in the joint fit."
        )
    cautions += _doubts(solution, found, chords)
    return PlanetFit(
        name=problem.name,
        is_detected=True,
        log_odds=solution.log_odds / math.log(10),
        parameters=Table(rows=rows, names=_PARAMETER_COLUMNS),
        transits=Table(transits, names=_TRANSIT_COLUMNS),
        samples=Table({name: values for name, (values, _) in columns.items()}),
        ephemeris=ephemeris,
        time_system=problem.time_system,
        is_converged=found.convergence.is_reached,
        summary=f"The transit is there, with a radius ratio of {value['radius_ratio']}.",
        notes=(*notes, *_left_out(problem, solution)),
        cautions=tuple(cautions),
        nights=tuple(_nights(solution, solution.best, first)),
    )


def _best_known_cycle(period: Floats, shift: Floats) -> int:
    """The cycle whose mid-time is independent of the period; 0 unless that plainly is not."""
    correlation = np.corrcoef(period, shift)[0, 1]
    return round(-correlation * shift.std() / period.std()) if abs(correlation) > _CORRELATED else 0


def _geometry(chords: Chords) -> dict[str, tuple[Floats, str]]:
    ratio, impact, orbit = chords.radius_ratio, chords.impact, chords.orbit
    inner = np.sqrt(np.maximum((1 - ratio) ** 2 - impact**2, 0) / (orbit**2 - impact**2))
    flat_part = chords.period / np.pi * np.arcsin(inner)
    return {
        "radius_ratio": (ratio, ""),
        "impact": (impact, ""),
        "total_duration": (chords.duration, "d"),
        "density": (density_of(chords), "solar"),
        "ingress_duration": ((chords.duration - flat_part) / 2, "d"),
        "a_over_r": (orbit, ""),
        "inclination": (np.degrees(np.arccos(impact / orbit)), "deg"),
    }


def _sizes(
    chords: Chords, host: Host, rng: np.random.Generator, notes: list[str], cautions: list[str]
) -> dict[str, tuple[Floats, str]]:
    """Sizes that take the star's radius, with its error in them."""
    density = np.log(density_of(chords))
    middle, width = float(np.median(density)), float(np.std(density))
    apart = abs(middle - math.log(host.density)) / math.hypot(width, host.density_width)
    if apart > _DENSITY_CONFLICT and not host.populations:
        cautions.append(
            f"The transit implies a density of {math.exp(middle):.2g} solar, against the star's "
            f"{host.density:.2g}. The orbit may be eccentric, or the transit on another star."
        )
    star = host.with_density(math.exp(middle), width)
    origin = star.source if star.is_guess else f"source: {star.source}"
    sentence = f"The star's radius is {star.radius:.2f} +/- {star.radius_err:.2f} solar ({origin})."
    if star.is_guess:
        cautions.append(f"{sentence} Give `star_radius` to pin down the planet's radius.")
    else:
        notes.append(f"{sentence} Its density, {host.density:.2g} solar, served as a prior.")
    radius = star.radius * rng.lognormal(0, min(star.radius_err / star.radius, 1), len(density))
    return {
        "planet_radius": (chords.radius_ratio * radius / JUPITER_RADIUS, "Jupiter radii"),
        "planet_radius_earth": (chords.radius_ratio * radius / _EARTH_RADIUS, "Earth radii"),
        "semi_major_axis": (chords.orbit * radius * _SUN_RADIUS_AU, "au"),
    }


def _doubts(solution: Solution, found: Detection, chords: Chords) -> Iterator[str]:
    posterior = solution.posterior
    if not found.convergence.is_reached:
        yield "The sampler did not converge. A known `duration` or `star_density` would help it."
    if solution.log_odds < math.log(_FIRM_ODDS):
        odds = math.exp(solution.log_odds)
        yield f"The detection is weak: the odds of a transit against noise are {odds:.0f} to 1."
    if (share := np.mean(chords.impact > 1 - chords.radius_ratio)) > _GRAZING_SHARE:
        yield f"The transit may be grazing ({share:.0%} of the samples), so its size is uncertain."
    low, high = np.quantile(found.samples[:, SHIFT], (_RIVAL_TAIL, 1 - _RIVAL_TAIL))
    for peak in found.peaks:
        if not low < peak[SHIFT] < high:
            minutes = 1440 * (peak[SHIFT] - np.median(found.samples[:, SHIFT]))
            yield (
                f"A transit of {24 * math.exp(peak[LOG_DURATION]):.1f} h, centred "
                f"{abs(minutes):.0f} minutes {'later' if minutes > 0 else 'earlier'}, fits less "
                "well but is not ruled out. A known `duration` or `star_density` would decide."
            )
    for part, gain in zip(posterior.parts, posterior.gains(solution.best), strict=True):
        if gain < -_MISSING:
            yield f"{part.part.name} does not show the transit, though it should have seen it."


def _left_out(problem: Problem, solution: Solution) -> Iterator[str]:
    used = [each.part for each in solution.posterior.parts]
    if unused := [part.name for part in problem.parts if part not in used]:
        yield f"No points lie near a transit in {', '.join(unused)}."


def _non_detection(problem: Problem, solution: Solution, limit: Limit) -> PlanetFit:
    given, model, nan = problem.given, solution.posterior.model, math.nan
    rows: list[Row] = [
        ("period", given.period, given.period_err or nan, given.period_err or nan, "d"),
        ("epoch", given.epoch, given.epoch_err or nan, given.epoch_err or nan, "d"),
        ("depth_limit", float(f"{limit.depth:.3g}"), nan, nan, ""),
        ("radius_ratio_limit", float(f"{limit.radius_ratio:.3g}"), nan, nan, ""),
        ("limit_confidence", CONFIDENCE, nan, nan, ""),
        ("window_covered", limit.covered, nan, nan, ""),
    ]
    odds = math.exp(solution.log_odds)
    notes = [
        f"The odds of a transit against none are {odds:.2g} to 1; a detection takes "
        f"{DETECTION_ODDS:.0f} to 1.",
        f"The predicted mid-time is uncertain by {limit.timing_error * 1440:.0f} minutes"
        + ("." if given.epoch_err else ", as assumed for an ephemeris without errors.")
        + f" The data cover {limit.covered:.0%} of the transits that this allows.",
    ]
    cautions = list(problem.cautions)
    if limit.covered < _MOSTLY_COVERED:
        cautions.append(
            f"The limit holds for {limit.covered:.0%} of the possible transits. "
            "The others lie too far outside the data, and may be of any depth."
        )
    if odds > 1:
        middle = model.ephemeris.transit_time + solution.best[SHIFT]
        depth = model.chords(solution.best[None]).depth().mean()
        cautions.append(f"There is a hint of a dip of {depth:.2%} at {middle:.4f}.")
    drawn = templates(model, 0, 0, model.ephemeris.duration)[0]
    drawn[LOG_RATIO] = math.log(limit.radius_ratio)
    first = round((given.epoch - model.ephemeris.transit_time) / given.period)
    return PlanetFit(
        name=problem.name,
        is_detected=False,
        log_odds=solution.log_odds / math.log(10),
        parameters=Table(rows=rows, names=_PARAMETER_COLUMNS),
        transits=Table(names=_TRANSIT_COLUMNS, dtype=(int, float, float, float)),
        samples=Table(),
        ephemeris=replace(model.ephemeris, transit_time=given.epoch),
        time_system=problem.time_system,
        is_converged=True,
        summary=(
            f"No transit is seen. One deeper than {_percent(limit.depth)} (a radius ratio of "
            f"{limit.radius_ratio:.3f}) is ruled out with {CONFIDENCE:.0%} confidence."
        ),
        notes=(*notes, *_left_out(problem, solution)),
        cautions=tuple(cautions),
        nights=tuple(_nights(solution, drawn, first)),
    )


def _percent(share: float) -> str:
    """To two digits."""
    return f"{share:.{max(-1 - math.floor(math.log10(share)), 0)}%}"


def _nights(solution: Solution, drawn: Floats, first: int) -> Iterator[Night]:
    posterior, model = solution.posterior, solution.posterior.model
    for each in posterior.parts:
        part, dimming = each.part, posterior.transit_in(each.part.band, drawn)
        for points in each.points:
            cycle = np.full(_CURVE_POINTS, points.cycle)
            late = model.lateness(drawn[None], cycle[:1])[0, 0]
            grid = np.linspace(-1, 1, _CURVE_POINTS) * model.ephemeris.duration
            exposure = np.full(_CURVE_POINTS, np.median(points.exposure))
            yield Night(
                part=part.name,
                filter=part.filter,
                cycle=points.cycle - first,
                time=points.time,
                offset=points.offset - late,
                flux=1 + points.flux,
                flux_err=points.sigma,
                baseline=1 + points.baseline,
                transit=1 - points.dimming,
                kept=points.kept,
                curve=(grid, 1 - (1 - part.dilution) * dimming(cycle, grid + late, exposure)),
            )


def _endings(bands: tuple[str, ...]) -> list[str]:
    """What follows u1, depth and the like in the name of each band's parameter."""
    if bands == ("",):
        return [""]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", band.replace("'", "p")).strip("_") for band in bands]
    names = [name or "unknown" for name in names]
    return [f"_{x}_{n + 1}" if names.count(x) > 1 else f"_{x}" for n, x in enumerate(names)]


def _estimate(values: Floats) -> Estimate:
    low, middle, high = np.percentile(values, PERCENTILES).tolist()
    return Estimate(middle, middle - low, high - middle)
