"""How many planets each treatment recovers on real SuperWASP stars.

python -m benchmarks.recovery table          baselines, the paper's method and ours
python -m benchmarks.recovery astropy        our plain search against astropy's (slow)

Seeds 1 to 8 are for reporting. Develop on others, with --seeds FIRST LAST.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from astropy.timeseries import BoxLeastSquares

import tsardi
from benchmarks.common import in_parallel, share_with_interval
from benchmarks.planets import BRIGHT, DURATIONS, SEARCHED, Trial, trials
from tsardi.cotrending.field import build_field
from tsardi.cotrending.fields import describe_star, plan_fields
from tsardi.detection.settings import SearchSettings
from tsardi.pipeline import RunSettings, run_star

plain = partial(tsardi.search, **SEARCHED, durations=DURATIONS, statistic="bls")


class Outcome(NamedTuple):
    mag: float
    recovered: bool
    is_candidate: bool
    rejected_inside: int
    inside: int
    rejected_outside: int
    outside: int


def outcome(trial: Trial, cleaning: tsardi.Cleaning, search: tsardi.Search) -> Outcome:
    inside, outside = trial.in_transit, trial.curve.valid & ~trial.in_transit
    counts = [n for side in (inside, outside) for n in (cleaning.mask[side].sum(), side.sum())]
    return Outcome(trial.mag, trial.recovered(search.period), search.vetting.is_candidate, *counts)


def clean_then_bls(trial: Trial, method: str, *, weighted: bool) -> Outcome:
    cleaning = tsardi.clean(trial.curve, method=method, **SEARCHED)
    kept = cleaning.light_curve
    return outcome(trial, cleaning, plain(kept if weighted else replace(kept, flux_err=None)))


def run(trial: Trial) -> Outcome:
    result = tsardi.run(trial.curve, **SEARCHED)
    return outcome(trial, result.cleaning, result.search)


def with_the_field(stars: list[Trial]) -> list[tsardi.Result]:
    """What ``tsardi run --flatten`` makes of each star, before the field's last word."""
    curves = {trial.curve.name: trial.curve for trial in stars}
    (plan,) = plan_fields(map(describe_star, curves.values()))
    field = build_field(curves[name] for name in plan.templates)
    settings = RunSettings(search=SearchSettings(**SEARCHED), flatten=True)
    return [run_star(curve, settings, field).final(0.01) for curve in curves.values()]


def flattened_then_bls(trial: Trial, cleaning: tsardi.Cleaning) -> Outcome:
    """Weighted by the written errors: ten times them lie above our floor, and change no peak."""
    flat = cleaning.light_curve
    return outcome(trial, cleaning, plain(replace(flat, flux_err=10 * flat.flux_err)))


def table(seed: int) -> list[dict[str, Outcome]]:
    stars = trials(seed)
    return [
        {
            "3 sigma clip, unweighted": clean_then_bls(trial, "iterated-clip", weighted=False),
            "3 sigma clip": clean_then_bls(trial, "iterated-clip", weighted=True),
            "The paper's control, unweighted": clean_then_bls(trial, "sigma-clip", weighted=False),
            "The paper's control": clean_then_bls(trial, "sigma-clip", weighted=True),
            "The paper's method": clean_then_bls(trial, "paper", weighted=True),
            "Our cleaning, unweighted": clean_then_bls(trial, "adaptive", weighted=False),
            "Flattened": flattened_then_bls(trial, result.cleaning),
            "Default, each star alone": run(trial),
            "Default, with the field": outcome(trial, result.cleaning, result.search),
        }
        for trial, result in zip(stars, with_the_field(stars), strict=True)
        if trial.period > 0
    ]


def astropy(seed: int) -> list[dict[str, Outcome]]:
    """Both on the same periods and the same clipped points, binned to spare astropy's time."""
    rows = []
    for trial in (trial for trial in trials(seed) if trial.period > 0):
        cleaning = tsardi.clean(trial.curve, method="iterated-clip")
        kept = cleaning.light_curve
        cell = np.unique(np.floor(kept.time / (DURATIONS[0] / 4)), return_inverse=True)[1]
        count = np.bincount(cell)
        time, flux = np.bincount(cell, kept.time) / count, np.bincount(cell, kept.flux) / count
        error = count**-0.5  # far above the floor, so that both take it as it is
        ours = plain(time, flux, error)
        theirs = BoxLeastSquares(time, flux, error).power(ours.periods, DURATIONS, oversample=3)
        best = replace(ours, period=ours.periods[np.nanargmax(theirs.power)])
        rows.append(
            {"astropy": outcome(trial, cleaning, best), "tsardi": outcome(trial, cleaning, ours)}
        )
    return rows


def report(rows: list[dict[str, Outcome]]) -> None:
    """The last column counts the planets that only the first row finds, and only this one."""
    print("| Treatment | Recovered | Bright | Candidates | Rejected in / outside | Lost : won |")
    first = np.array([next(iter(row.values())).recovered for row in rows])
    for label in rows[0]:
        mag, hit, candidate, *counts = map(
            np.array, zip(*(row[label] for row in rows), strict=True)
        )
        inside, outside = counts[0].sum() / counts[1].sum(), counts[2].sum() / counts[3].sum()
        print(
            f"| {label} | {share_with_interval(hit)} | {hit[mag < BRIGHT].mean():.0%} | "
            f"{share_with_interval(hit & candidate)} | {inside:.1%} / {outside:.1%} | "
            f"{(first & ~hit).sum()} : {(hit & ~first).sum()} |"
        )


if __name__ == "__main__":
    tests: dict[str, Callable] = {test.__name__: test for test in (table, astropy)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("test", choices=tests)
    parser.add_argument("--seeds", type=int, nargs=2, default=(1, 8), metavar=("FIRST", "LAST"))
    options = parser.parse_args()
    report(in_parallel(tests[options.test], range(options.seeds[0], options.seeds[1] + 1)))
