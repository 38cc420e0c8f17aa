"""The plain box search against gerbls and astropy, on one core (needs the extra `benchmark`).

python -m benchmarks.search speed      real stars: the three side by side
python -m benchmarks.search limit      the fold against the least that this processor needs
python -m benchmarks.search threads    one star on one thread and on two
python -m benchmarks.search retention  what binning costs a planet's peak
python -m benchmarks.search losses     the planets that the coarse pass loses, on both surveys
python -m benchmarks.search long_losses  the same beyond ten days, on OGLE
python -m benchmarks.search default_losses  the same for the default statistic, on OGLE
python -m benchmarks.search longest    ten times the longest period
python -m benchmarks.search growth     ten times the points, ten times the baseline
python -m benchmarks.search cost       the default run against the plain search
python -m benchmarks.search long_curves  the default run on ten times the points
"""

import argparse
import os
import sys
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import process_time

import gerbls
import numba
import numpy as np
from astropy.timeseries import BoxLeastSquares

import tsardi
from benchmarks.census import drawn, usually_cleaned
from benchmarks.common import data_folder, in_parallel, is_right_period, race, read_quietly
from benchmarks.planets import DURATIONS, SEARCHED, field_stars, trials
from tsardi.core.lightcurve import valid_points
from tsardi.detection.grid import OVERSAMPLING, Grid, make_grid, solar_duration
from tsardi.detection.kernel import vector_loops
from tsardi.detection.kernel.blocks import plan_blocks
from tsardi.detection.kernel.events import Evidence
from tsardi.detection.kernel.fold import Foldable, fold_power, phase_bins
from tsardi.detection.kernel.packing import aligned_empty, pack_events
from tsardi.detection.kernel.strips import DURATIONS_PER_BIN, PACK, make_strips
from tsardi.detection.leads import SECURE, significance_of
from tsardi.detection.periodogram import compute_periodogram
from tsardi.detection.plain import bls_evidence, floored_weights
from tsardi.detection.priors import Priors
from tsardi.detection.refine import refine
from tsardi.detection.result import Peak
from tsardi.detection.robust import Robust
from tsardi.detection.scan import Scan
from tsardi.detection.settings import SearchSettings
from tsardi.detection.single_events import SingleEvents
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors

LOW, HIGH, LONG = 0.8, 10.0, 100.0
STEP = DURATIONS[0] / OVERSAMPLING
# Astropy's time is in proportion to the periods, so it runs on every 20th and is scaled up.
ASTROPY_THINNING = 20
EXACT_BINS = 200  # to the shortest duration
# It takes some thousand recoveries to see a loss of one in a hundred.
LOSS_SEEDS = range(201, 261)
LONG_PLANETS = 300
DEFAULT_PLANETS = 620

plain = partial(
    tsardi.search, min_period=LOW, max_period=HIGH, durations=DURATIONS, statistic="bls"
)
cpu_race = partial(race, clock=process_time)


def cleaned(curve: tsardi.LightCurve) -> tsardi.LightCurve:
    kept = tsardi.clean(curve).light_curve
    return kept[np.argsort(kept.time)]


def ogle_star() -> tsardi.LightCurve:
    """Nine years, on 1,900 nights."""
    return cleaned(read_quietly(data_folder() / "published/ogle-candidates/OGLE-TR-1010.dat"))


def curves() -> dict[str, tsardi.LightCurve]:
    stars = {star.name: cleaned(star) for star in field_stars()[2:30:9]}
    first = next(iter(stars.values()))
    return stars | {
        "The first, cut to 1,000 d": first[first.time < first.time[0] + 1000],
        "HATS-19": cleaned(read_quietly(data_folder() / "known/HATS-19b-hatlc.csv.gz")),
        "A TESS sector": cleaned(read_quietly(next(data_folder().glob("formats/tess*.fits")))),
        "OGLE-TR-1010": ogle_star(),
    }


def prepare(
    curve: tsardi.LightCurve, low: float = LOW, high: float = HIGH
) -> tuple[Evidence, Grid]:
    time, weight = curve.time - curve.time[0], floored_weights(curve.flux, curve.flux_err)
    settings = SearchSettings(min_period=low, max_period=high, durations=DURATIONS)
    return bls_evidence(time, curve.flux, weight), make_grid(time[-1], settings)


@contextmanager
def silenced() -> Iterator[None]:
    """`gerbls.run_bls` always reports its progress, from C++."""
    sys.stdout.flush()
    screen = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(screen, 1)
            os.close(screen)


def gerbls_at_full_resolution(time, flux, error, high) -> None:
    data, model = gerbls.pyDataContainer(), gerbls.pyFastBLS()
    data.store(time, flux, error, convert_to_flux=False)
    model.setup(
        data,
        LOW,
        high,
        t_samp=STEP,
        duration_mode="constant",
        durations=list(DURATIONS),
        downsample=False,
        verbose=False,
    )
    model.run(verbose=False)


def compare(label: str, curve: tsardi.LightCurve, high: float = HIGH) -> None:
    error = floored_weights(curve.flux, curve.flux_err) ** -0.5
    arrays = curve.time - curve.time[0], curve.flux, error
    periods = plain(curve, max_period=high).periods
    with silenced():
        ours, described, periodogram, usual, full = cpu_race(
            partial(plain, curve, max_period=high),
            lambda: plain(curve, max_period=high).vetting,
            lambda: compute_periodogram(*prepare(curve, LOW, high)),
            partial(gerbls.run_bls, *arrays, LOW, high, list(DURATIONS), t_samp=STEP),
            partial(gerbls_at_full_resolution, *arrays, high),
            rounds=max(4, 200_000 // len(periods)),
        )
    thinned = partial(
        BoxLeastSquares(*arrays).power,
        periods[::ASTROPY_THINNING].copy(),
        DURATIONS,
        oversample=OVERSAMPLING,
    )
    astropy = ASTROPY_THINNING * cpu_race(thinned, rounds=1)[0]
    print(
        f"| {label} | {len(curve):,} | {len(periods):,} | {1e3 * ours:.1f} ms | "
        f"{usual / ours:.1f} | {usual / described:.1f} | {usual / periodogram:.1f} | "
        f"{full / ours:.1f} | {astropy / ours:.0f} |",
        flush=True,
    )


def speed() -> None:
    print(
        "| Curve | Points | Periods | tsardi | `gerbls.run_bls` | The same, to our search with "
        "its peak described | The same, to our periodogram alone | "
        "gerbls, no downsampling | astropy |"
    )
    for label, curve in curves().items():
        compare(label, curve)
    compare("The same, to 100 d", ogle_star(), LONG)


def longest() -> None:
    """The time of a search to 100 d, over that of one to 10 d."""
    print("| Curve | Plain BLS | The same, with its own durations | The default statistic |")
    searches = plain, partial(tsardi.search, statistic="bls"), tsardi.search
    stars = curves()
    for label in next(iter(stars)), "HATS-19", "OGLE-TR-1010":
        cells = []
        for search in searches:
            jobs = (partial(search, stars[label], max_period=high) for high in (HIGH, LONG))
            short, long = cpu_race(*jobs, rounds=3)
            cells.append(f"{long / short:.2f}")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


@numba.njit
def _score_boxes(profiles, reads, size, repeats):
    total = 0.0
    for repeat in range(repeats):
        reads[3] = repeat % 8 * PACK
        total += vector_loops.best_boxes(profiles, reads, 2, size, np.float32(1e-6))[0]
    return total


def limit() -> None:
    """The floor is the last loop alone, on two aligned profiles in the first-level cache."""
    size, repeats = 128 * PACK, 5000
    profiles = aligned_empty(2 * size + PACK, np.int32)
    profiles[:] = 2**16 + 1
    floor = partial(_score_boxes, profiles, np.array([0, 0, size, 0]), size, repeats)
    print("| Curve | The fold, per box | The floor | Ratio |")
    for label, curve in curves().items():
        evidence, grid = prepare(curve)
        trials = np.arange(0, len(grid.periods), grid.stride)
        periods, strips = grid.periods[trials], make_strips(evidence, np.array(DURATIONS), STEP)
        packed = pack_events(strips, phase_bins(1 / LOW, STEP), rough=True)
        events = Foldable(strips, packed, plan_blocks(strips, periods), evidence.inverse_total)
        fold = partial(fold_power, events, grid.periods, trials, np.zeros((2, len(grid.periods))))
        boxes = DURATIONS_PER_BIN * periods.sum() / STEP
        ours, least = 1e9 * np.array(cpu_race(fold, floor, rounds=10)) / (boxes, size * repeats)
        print(f"| {label} | {ours:.2f} ns | {least:.2f} ns | {ours / least:.1f} |")


def best_period(curve: tsardi.LightCurve) -> float:
    return plain(curve).period


def threads() -> None:
    """Two searches in two processes share nothing, so they show the most the machine can give."""
    curve = cleaned(field_stars()[2])
    one, two = (partial(plain, curve, threads=count) for count in (1, 2))
    same = np.array_equal(one().power, two().power)
    with ProcessPoolExecutor(2) as pool:
        jobs = one, two, lambda: list(pool.map(best_period, [curve, curve]))
        alone, threaded, apart = np.transpose([race(*jobs, rounds=1) for _ in range(100)])
    for label, gain in ("Two threads", alone / threaded), ("Two processes", 2 * alone / apart):
        low, median, high = np.percentile(gain, [25, 50, 75])
        print(f"{label}: {median:.2f} times as fast (quartiles {low:.2f} to {high:.2f})")
    print(f"Same periodogram: {same}")


def retention() -> None:
    """Our power at each planet's period, as a share of astropy's there."""
    shares = []
    for trial in (trial for seed in range(1, 9) for trial in trials(seed) if trial.period > 0):
        curve = cleaned(trial.curve)
        time, weight = curve.time - curve.time[0], floored_weights(curve.flux, curve.flux_err)
        evidence, grid = prepare(curve, SEARCHED["min_period"], SEARCHED["max_period"])
        periodogram = compute_periodogram(evidence, grid)
        binned = periodogram.dips[np.argmin(np.abs(grid.periods - trial.period))]
        refined = plain(curve, periods=[trial.period]).power[0]
        peer = partial(BoxLeastSquares(time, curve.flux, weight**-0.5).power, objective="snr")
        alike, exact = (
            peer(trial.period, DURATIONS, oversample=bins).power[0] ** 2
            for bins in (OVERSAMPLING, EXACT_BINS)
        )
        shares.append([binned / exact, alike / exact, refined / exact])
    print(f"| Mean of {len(shares)} planets | Share of the exact power | Of the exact S/N |")
    labels = "Our periodogram", "astropy at our resolution", "Our refined peak"
    for label, share in zip(labels, np.transpose(shares), strict=True):
        print(f"| {label} | {share.mean():.1%} | {np.sqrt(share).mean():.1%} |")


def _recoveries(curve: tsardi.LightCurve, period: float) -> list[bool]:
    """With the coarse pass, and with every period folded."""
    evidence, grid = prepare(curve, SEARCHED["min_period"], SEARCHED["max_period"])
    found = (Scan.run(evidence, each).best.period for each in (grid, grid._replace(stride=1)))
    return [bool(is_right_period(best, period)) for best in found]


def _superwasp_recoveries(seed: int) -> list[list[bool]]:
    planets = (trial for trial in trials(seed) if trial.period > 0)
    return [_recoveries(cleaned(trial.curve), trial.period) for trial in planets]


def _ngts_recoveries(seed: int) -> list[list[bool]]:
    planets = ((curve, truth.period) for truth, curve, _ in drawn(seed) if truth.kind == "planet")
    return [_recoveries(usually_cleaned(curve), period) for curve, period in planets]


def losses() -> None:
    print("| Survey | Planets | Every period folded | With the coarse pass | Lost : won |")
    for survey, recoveries in ("SuperWASP", _superwasp_recoveries), ("NGTS", _ngts_recoveries):
        coarse, full = np.transpose(in_parallel(recoveries, LOSS_SEEDS))
        print(
            f"| {survey} | {len(full):,} | {full.sum():,} | {coarse.sum():,} | "
            f"{np.sum(full & ~coarse)} : {np.sum(coarse & ~full)} |"
        )


def long_losses() -> None:
    """Planets of 6 to 10 sigma and 10 to 100 d, in an OGLE star's shuffled noise.

    A missed one whose own peak is higher than the reported one is sought again with no sketch, and
    is lost if it is then found.
    """
    curve, random = ogle_star(), np.random.default_rng(LOSS_SEEDS[0])
    time, weight = curve.time - curve.time[0], floored_weights(curve.flux, curve.flux_err)
    sigmas, grid = (curve.flux - 1) * np.sqrt(weight), prepare(curve, HIGH, LONG)[1]
    found = missed = lost = 0
    for _ in range(LONG_PLANETS):
        period = HIGH * (LONG / HIGH) ** random.random()
        chord = np.sqrt(1 - random.uniform(0, 0.9) ** 2)
        duration = solar_duration(period) * chord * random.lognormal(0, 0.25)
        truth = Peak(period, random.uniform(0, period), duration, 0.0, 0.0)
        if not (inside := truth.ephemeris.in_transit(time)).any():
            continue
        depth = random.uniform(6, 10) * sigmas.std() / np.sqrt(weight[inside].sum())
        flux = 1 + random.permutation(sigmas) / np.sqrt(weight) - depth * inside
        evidence = bls_evidence(time, flux, weight)
        best = Scan.run(evidence, grid).best
        if is_right_period(best.period, period):
            found += 1
        elif refine(evidence, grid, truth).power > best.power:
            missed += 1
            full = Scan.run(evidence, grid._replace(sketches=())).best
            lost += bool(is_right_period(full.period, period))
    print(f"Of {LONG_PLANETS} planets, {found} are found. {missed} more have the highest peak,")
    print(f"and {lost} of those are found with no sketch.")


def default_losses() -> None:
    """Planets of 7 to 11 sigma, in an OGLE star's shuffled noise, among 320,000 periods.

    They last from 0.35 to 3 times as long as the Sun's central transit. Those near the threshold,
    and those that are missed above it, are sought again with every period folded.
    """
    curve, random = ogle_star(), np.random.default_rng(LOSS_SEEDS[0])
    time, weight = curve.time - curve.time[0], floored_weights(curve.flux, curve.flux_err)
    sigmas = (curve.flux - 1) * np.sqrt(weight)
    grid = make_grid(time[-1], SearchSettings()).for_any_star()
    points = valid_points(curve, tsardi.NightRule())._replace(time=time)
    quick = Robust(NoiseModel.fit(points, Predictors({}, None)), grid, Priors.physical(None))
    full = replace(quick, grid=grid._replace(stride=1))

    def significance(statistic: Robust, events: SingleEvents, period: float) -> float:
        lead = statistic.search(events)
        return lead.significance if is_right_period(lead.best.peak.period, period) else -np.inf

    found = lost = won = 0
    for _ in range(DEFAULT_PLANETS):
        period = LOW * (HIGH / LOW) ** random.random()
        duration = solar_duration(period) * 0.35 * (3 / 0.35) ** random.random()
        truth = Peak(period, random.uniform(0, period), duration, 0.0, 0.0)
        if not (inside := truth.ephemeris.in_transit(time)).any():
            continue
        depth = random.uniform(7, 11) * sigmas.std() / np.sqrt(weight[inside].sum())
        flux = 1 + random.permutation(sigmas) / np.sqrt(weight) - depth * inside
        events = SingleEvents(bls_evidence(time, flux, weight)._replace(inverse_total=0.0))
        weigher = quick.weigher(events)
        own = significance(quick, events, period)
        found += own > SECURE
        if own > SECURE + 2:
            continue
        if own > SECURE or significance_of(weigher.periodic(truth), weigher) > SECURE - 1:
            other = significance(full, events, period)
            lost, won = lost + (other > SECURE >= own), won + (own > SECURE >= other)
    print(f"Of {DEFAULT_PLANETS} planets, {found} are announced. Lost : won is {lost} : {won}.")


def simulated(years: int, per_night: int) -> tsardi.LightCurve:
    random = np.random.default_rng(0)
    days = np.arange(365 * years)
    nights = days[(days % 365 < 130) & (random.random(len(days)) < 0.6)]
    time = (nights[:, None] + np.linspace(0, 0.3, per_night)).ravel()
    return tsardi.LightCurve(time, random.normal(1, 0.01, len(time)))


def growth() -> None:
    print("| Curve | Points | Periods | Time | Per period | Memory |")
    cases = {
        "Two seasons": simulated(2, 30),
        "Ten times the points": simulated(2, 300),
        "Ten times the baseline": simulated(15, 30),
    }
    for label, curve in cases.items():
        count = len(plain(curve).periods)
        (seconds,) = cpu_race(partial(plain, curve), rounds=5)
        tracemalloc.start()
        plain(curve)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {label} | {len(curve):,} | {count:,} | {1e3 * seconds:.0f} ms | "
            f"{1e6 * seconds / count:.2f} µs | {memory / 1e6:.0f} MB |"
        )


def long_curves() -> None:
    """The whole default run, on a curve with a planet and on one of ten times its points."""
    costs = []
    for per_night in (30, 300):
        curve = simulated(2, per_night)
        dips = tsardi.Ephemeris(2.713, curve.time[0], 0.11).in_transit(curve.time)
        job = partial(tsardi.run, tsardi.LightCurve(curve.time, curve.flux - 0.01 * dips))
        (seconds,) = cpu_race(job, rounds=3)
        tracemalloc.start()
        job()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    time, memory = np.divide(*costs[::-1])
    print(f"Ten times the points take {time:.1f} times the time and {memory:.1f} times the memory.")


def cost() -> None:
    stars = field_stars()
    searches, runs, cotrending = cpu_race(
        lambda: [tsardi.search(star, statistic="bls") for star in stars],
        lambda: [tsardi.run(star) for star in stars],
        lambda: tsardi.cotrend(stars),
        rounds=2,
    )
    print(
        f"A plain search takes {1e3 * searches / len(stars):.0f} ms a star. The default run takes "
        f"{runs / searches:.2f} times that, and {(runs + cotrending) / searches:.2f} in a field."
    )


if __name__ == "__main__":
    tests = {
        test.__name__: test
        for test in (
            speed,
            limit,
            threads,
            retention,
            losses,
            long_losses,
            default_losses,
            longest,
            growth,
            long_curves,
            cost,
        )
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tests", nargs="+", choices=tests)
    for name in parser.parse_args().tests:
        tests[name]()
