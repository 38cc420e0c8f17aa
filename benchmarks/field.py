"""Time and memory of ``tsardi run`` on simulated fields (needs psutil, which Dask brings).

python -m benchmarks.field speedup    the default field, end to end, on two workers and on one
python -m benchmarks.field scale      that field and 20,000 stars, over a narrow period range

Memory is the peak of the summed resident sizes of the command and all its workers, so libraries
that they share are counted more than once.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tsardi.simulation.simulate import STARS, simulate_field

NARROW = ("--min-period", "3", "--max-period", "3.2")
SAMPLE_SECONDS = 0.2


class Measurement(NamedTuple):
    """One run. Processor times are in seconds, and sizes in bytes."""

    stars: int
    seconds: float
    cpu: float
    command_cpu: float
    memory: int
    worker_memory: int
    disk: int
    summary: bytes

    def __str__(self) -> str:
        return (
            f"{self.stars:,} stars in {self.seconds:.1f} s, with {self.cpu / self.seconds:.2f} "
            f"cores busy. A star takes {1e3 * self.cpu / self.stars:.0f} ms of processor time "
            f"({1e3 * self.command_cpu / self.stars:.1f} ms in the command) and "
            f"{self.disk / self.stars / 1e6:.2f} MB of disk. Memory: {self.memory / 1e9:.2f} GB, "
            f"and {self.worker_memory / 1e9:.2f} GB in the largest worker."
        )


def cpu_of_children() -> float:
    times = psutil.Process().cpu_times()
    return times.children_user + times.children_system


def measure(stars: Path, workers: int, *flags: str) -> Measurement:
    """Run the command on a folder of light curves, and watch it."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as errors:
        command = [sys.executable, "-m", "tsardi", "run", stars, "-o", out, *flags]
        start, cpu_before = time.perf_counter(), cpu_of_children()
        run = psutil.Popen(
            [*command, "--workers", str(workers)], stdout=subprocess.DEVNULL, stderr=errors
        )
        memory, worker_memory, command_cpu = 0, 0, 0.0
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                command_cpu = sum(run.cpu_times()[:2])
                sizes = [child.memory_info().rss for child in run.children(recursive=True)]
                memory = max(memory, run.memory_info().rss + sum(sizes))
                worker_memory = max([worker_memory, *sizes])
            time.sleep(SAMPLE_SECONDS)
        seconds, cpu = time.perf_counter() - start, cpu_of_children() - cpu_before
        if run.returncode:
            errors.seek(0)
            sys.exit(f"tsardi run ended with exit code {run.returncode}:\n{errors.read()}")
        disk = sum(path.stat().st_size for path in Path(out).rglob("*"))
        summary = (Path(out) / "summary.csv").read_bytes()
    count = summary.count(b"\n") - 1
    return Measurement(count, seconds, cpu, command_cpu, memory, worker_memory, disk, summary)


def simulated(folder: Path, stars: int) -> Path:
    """The light curves of a field in which one star in fifty has a planet."""
    field = folder / f"field-{stars}"
    if not field.exists():
        simulate_field(field, stars=stars, planets=0.02)
    return field / STARS


def compile_kernels(folder: Path) -> None:
    measure(simulated(folder, 10), 2, "--no-report")


def speedup(folder: Path, stars: int) -> None:
    field = simulated(folder, stars)
    # Two workers go before and after one, as a shared machine's speed drifts.
    before, one, after = (measure(field, workers) for workers in (2, 1, 2))
    gain = 2 * one.seconds / (before.seconds + after.seconds)
    print(f"One worker: {one}\nTwo workers: {after}\nTwo are {gain:.2f} times as fast as one.")
    print(f"The summaries {'are identical' if one.summary == after.summary else 'DIFFER'}.")


def scale(folder: Path, few: int, many: int) -> None:
    # Without the report, whose fixed cost would flatter the larger field.
    small, large = (
        measure(simulated(folder, stars), 2, *NARROW, "--no-report") for stars in (few, many)
    )
    ratio = (large.seconds / many) / (small.seconds / few)
    print(f"{small}\n{large}\nA star of the larger field takes {ratio:.2f} times as long.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("test", choices=["speedup", "scale"])
    parser.add_argument("--stars", type=int, default=2022)
    parser.add_argument("--many-stars", type=int, default=20_000)
    parser.add_argument("--folder", type=Path, help="keep the simulated fields here, to reuse")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        compile_kernels(folder)
        if options.test == "speedup":
            speedup(folder, options.stars)
        else:
            scale(folder, options.stars, options.many_stars)


if __name__ == "__main__":
    main()
