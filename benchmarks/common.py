"""What the benchmarks share: the real data, a stopwatch, seeds, and counting."""

import argparse
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import tsardi
from tsardi.core.arrays import Bools, Floats
from tsardi.injection.tallies import wilson_interval


def is_right_period(found: Floats | float, true: Floats | float) -> Bools:
    """Within 0.1 %, which is what counts as recovered in every benchmark."""
    return np.abs(found / true - 1) < 1e-3


def data_folder() -> Path:
    if not os.environ.get("TSARDI_DATA"):
        sys.exit("Set TSARDI_DATA to the folder of real light curves.")
    return Path(os.environ["TSARDI_DATA"])


def read_quietly(path: Path, **options: object) -> tsardi.LightCurve:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tsardi.TsardiWarning)
        return tsardi.read(path, **options)


def race(
    *jobs: Callable[[], object], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each job's best time. They take turns, so a busy spell of the machine slows all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


def seed_ranges(description: str | None, **defaults: tuple[int, int]) -> dict[str, range]:
    """The seeds that the command line asks for. Each keyword is an option, with its default."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name, ends in defaults.items():
        parser.add_argument(f"--{name}", type=int, nargs=2, default=ends, metavar=("FIRST", "LAST"))
    given = vars(parser.parse_args())
    return {name: range(first, last + 1) for name, (first, last) in given.items()}


def in_parallel(job: Callable[[int], list], seeds: Iterable[int]) -> list:
    """All the rows that the job gives for each seed."""
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return [row for rows in pool.map(job, seeds) for row in rows]


def share_with_interval(hits: np.ndarray) -> str:
    """The share of True, with its count and its 95 % Wilson interval."""
    low, high = wilson_interval(int(hits.sum()), len(hits))
    return f"{hits.mean():.1%} ({hits.sum()} of {len(hits)}; {100 * low:.1f} to {100 * high:.1f})"
