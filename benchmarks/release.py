"""Time against an earlier commit, in one run on one machine. It needs the git history.

python -m benchmarks.release field        the simulated field, with defaults and the report
python -m benchmarks.release ogle         the OGLE candidates, to 100 d
python -m benchmarks.release first        the first run after installing, which compiles
python -m benchmarks.release first_alone  the same on one core
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean
from typing import NamedTuple
from unittest import mock

from benchmarks.common import data_folder
from benchmarks.field import compile_kernels, measure, simulated

RELEASE = "6d63d2a"
ROOT = Path(__file__).parents[1]
FIELD_STARS = 2022


def run_command(folder: Path, stars: Path, *flags: str) -> float:
    compile_kernels(folder)
    measured = measure(stars, 2, *flags)
    print(measured, flush=True)
    return measured.seconds


def field(folder: Path) -> float:
    return run_command(folder, simulated(folder, FIELD_STARS))


def ogle(folder: Path) -> float:
    return run_command(folder, data_folder() / "published/ogle-candidates", "--max-period", "100")


def first(folder: Path, *flags: str) -> float:
    star = min(simulated(folder, 10).iterdir())
    with tempfile.TemporaryDirectory() as fresh:
        command = [sys.executable, "-m", "tsardi", "run", star, "--no-report", *flags]
        command += ["-o", Path(fresh, "out")]
        start = time.perf_counter()
        subprocess.run(
            command, env=os.environ | {"NUMBA_CACHE_DIR": fresh}, check=True, capture_output=True
        )
        seconds = time.perf_counter() - start
    print(f"{seconds:.2f} s", flush=True)
    return seconds


def first_alone(folder: Path) -> float:
    return first(folder, "--workers", "1")


class Test(NamedTuple):
    """`turns` alternate, so that a steady drift in the machine's speed cancels."""

    seconds: Callable[[Path], float]
    turns: tuple[str, ...] = ("then", "now", "now", "then")


TESTS = {
    "field": Test(field),
    "ogle": Test(ogle, ("now", "then", "now")),
    "first": Test(first),
    "first_alone": Test(first_alone),
}


def compare(names: Iterable[str], commit: str = RELEASE) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        sources = {"then": Path(scratch, "src"), "now": Path(scratch, "new")}
        shutil.copytree(ROOT / "src", sources["now"], ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(scratch, quiet=1)  # As installing does, for both.
        for name in names:
            seconds: dict[str, list[float]] = {turn: [] for turn in sources}
            for turn in TESTS[name].turns:
                print(f"  {name}, {turn}: ", end="", flush=True)
                with mock.patch.dict(os.environ, PYTHONPATH=str(sources[turn])):
                    seconds[turn].append(TESTS[name].seconds(Path(scratch)))
            then, now = mean(seconds["then"]), mean(seconds["now"])
            print(f"{name}: {now:.3g} s against {then:.3g} s: {now / then:.2f} times", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tests", nargs="+", choices=TESTS)
    parser.add_argument("--commit", default=RELEASE)
    options = parser.parse_args()
    compare(options.tests, options.commit)
