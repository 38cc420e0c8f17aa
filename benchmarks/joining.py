"""How the CPU time of joining one simulated star grows with the number of its files.

Run it as: python -m benchmarks.joining
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import tsardi
from benchmarks.common import race

FILES = (40, 400)
ROUNDS = 3


def write_files(folder: Path, count: int) -> None:
    """Five nights to a file, every other one in geocentric times."""
    folder.mkdir()
    rng = np.random.default_rng(9)
    for number in range(count):
        days = (2458000.3 + 5 * number + np.arange(5)[:, None] + 0.003 * np.arange(100)).ravel()
        flux = rng.normal(1, 0.002 * (1 + number % 3), len(days)) - 0.01 * (days % 2.7 < 0.1)
        header = f"# ra = 100\n# dec = 25\n{('BJD_TDB', 'JD_UTC')[number % 2]},flux"
        path = folder / f"part{number:03}.csv"
        np.savetxt(path, np.c_[days, flux], "%.6f", ",", header=header, comments="")


def run_joined(folder: Path) -> None:
    """The trial periods are few, or the longer baseline would decide the time."""
    options = {"min_period": 2.6, "max_period": 2.8, "overwrite": True}
    tsardi.run_field(folder, folder.with_suffix(".out"), join=True, **options)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(count)) for count in FILES]
        for folder, count in zip(folders, FILES, strict=True):
            write_files(folder, count)
        jobs = (partial(run_joined, folder) for folder in folders)
        few, many = race(*jobs, rounds=ROUNDS, clock=time.process_time)
    print(f"{FILES[0]} files: {few:.2f} s; {FILES[1]} files: {many:.2f} s; ratio {many / few:.1f}")


if __name__ == "__main__":
    main()
