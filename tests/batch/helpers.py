"""A small field on disk, and ways to run it."""

import csv
import os
import subprocess
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from tsardi.batch.job import Job, Product
from tsardi.transit.planet import hidden_light

ROOT = Path(__file__).parents[2]
N_STARS = 10
PERIOD = 2.3456
RANGE = {"min_period": 2, "max_period": 3}
RANGE_FLAGS = ["--min-period", "2", "--max-period", "3"]
TIME = (2455000.3 + np.arange(45)[:, None] + np.linspace(0, 0.35, 36)).ravel()


def star_flux(seed, depth=0.0):
    """White noise on a trend that all stars share, and a planet's transit if it has a depth."""
    rng = np.random.default_rng(seed)
    trend = 0.004 * np.sin(TIME * 9.1) * rng.uniform(0.5, 1.5)
    ratio = np.sqrt(depth / 1.2)  # The middle of the disc is a fifth brighter than its mean.
    apart = np.abs(TIME % PERIOD / 0.055 - 1) * (1 + ratio)
    transit = hidden_light(apart, ratio) if depth else 0.0
    return 1 + trend + rng.normal(0, 0.002, len(TIME)) - transit


def write_star(path, seed=0, depth=0.0, rows=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = np.c_[TIME, star_flux(seed, depth), np.full(len(TIME), 0.002)][:rows]
    np.savetxt(path, table, fmt="%.7f", delimiter=",", header="time,flux,flux_err", comments="")
    return path


def write_field(folder):
    """Star 3 has a planet."""
    for number in range(N_STARS):
        write_star(folder / f"star{number}.csv", number, 0.02 * (number == 3))
    return folder


def read_summary(out):
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


class Content(bytes):
    """Shown by its checksum, since pytest takes an hour to list how two long files differ."""

    def __repr__(self):
        return f"<{len(self)} bytes, checksum {zlib.crc32(self):08x}>"


def contents(folder):
    files = {
        path.relative_to(folder).as_posix(): Content(path.read_bytes())
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".tsardi.lock"
    }
    assert files, f"{folder} is empty, and any two empty folders are alike"
    return files


def contents_less_plan(folder):
    """As `contents`, less the one record that depends on where the inputs lie."""
    files = contents(folder)
    lines = files["records.jsonl"].splitlines()
    return files | {"records.jsonl": [line for line in lines if b'"type":"plan"' not in line]}


def python(*arguments, **options):
    """Start Python in a session of its own, able to import these helpers."""
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths} | options.pop("env", {})
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, start_new_session=True, **pipes | options)


@dataclass(frozen=True)
class CountJob(Job):
    """Counts points. The star `poison` always kills its worker; the file `fuse`'s does once."""

    kind: ClassVar[str] = "count"
    poison: str = ""
    fuse: Path | None = None

    def settings(self):
        return {}

    def columns(self):
        return {"n_points": int}

    def process(self, curve, field, *, stem, threads):
        if self.fuse and self.fuse.name == curve.name and self.fuse.exists():
            self.fuse.unlink()
            os._exit(9)
        if curve.name == self.poison:
            os._exit(9)
        if curve.name == "buggy":
            raise ZeroDivisionError("on\ntwo lines")
        return Product({"n_points": len(curve)}, data={"pid": os.getpid(), "threads": threads})
