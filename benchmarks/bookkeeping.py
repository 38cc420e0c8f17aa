"""How the command's own time and memory grow with the number of stars. Linux only.

python -m benchmarks.bookkeeping 20000

This is a real run, but its workers are replaced by a replay of a small simulated field's results,
with other names, places and periods, and with empty files. Times are processor times.
"""

import argparse
import copy
import random
import tempfile
import time
from concurrent.futures import Executor, Future
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import tsardi
from benchmarks.field import simulated
from tsardi.batch.execution.worker import TaskResult
from tsardi.batch.job import Product
from tsardi.batch.stars import Found, StarSource
from tsardi.batch.tasks import FieldTask, StarTask
from tsardi.cotrending.fields import describe_star
from tsardi.io.identity import Identity
from tsardi.store.records import STAR, fingerprint, read_records

REPLAYED_STARS = 50


class Replay(Executor):
    """Answers each task at once, from the records of a finished run."""

    def __init__(self, stars: Path, out: Path) -> None:
        self._contents = [record.content for record in read_records(out) if record.type == STAR]
        self._infos = [describe_star(tsardi.read(path)) for path in sorted(stars.iterdir())]
        self._random = random.Random(0)
        self.seconds = 0.0

    def submit(self, run: Any, function: Any, items: list[Any], version: str) -> Future[Any]:
        start = time.process_time()
        future: Future[list[TaskResult]] = Future()
        future.set_result([TaskResult(self._answer(item)) for item in items])
        self.seconds += time.process_time() - start
        return future

    def _answer(self, item: Path | FieldTask | StarTask) -> Any:
        if isinstance(item, FieldTask):
            return b""
        if isinstance(item, Path):
            star = StarSource(name=item.stem, path=item, digest=fingerprint(item))
            info = self._random.choice(self._infos)
            place = tuple(degrees + self._random.uniform(-4, 4) for degrees in info.position)
            info = replace(info, position=place, landmarks=bytes(bytearray(info.landmarks)))
            return [Found(star, info, identity=Identity(star.name, str(item), position=place))]
        content = copy.deepcopy(self._random.choice(self._contents))
        for signal in content["data"]["promising"]:
            signal["cells"]["period"] *= self._random.uniform(0.7, 1.4)
        files = dict.fromkeys(item.job.star_files(item.star.stem), b"")
        return Product(content["row"], files, content["data"])


def peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1000


def command_costs(stars: int, scratch: Path) -> None:
    replayed = simulated(scratch, REPLAYED_STARS)
    tsardi.run_field(replayed, scratch / "replayed", workers=2)
    replay = Replay(replayed, scratch / "replayed")
    inputs = scratch / "inputs"
    inputs.mkdir()
    for number in range(stars):
        (inputs / f"star-{number:07}.fits").touch()
    marks: list[tuple[str, float, float]] = []

    def mark(step: str) -> None:
        marks.append((step, time.process_time() - replay.seconds, peak_megabytes()))

    def progress(stage: str, done: int, total: int) -> None:
        if total == stars and done in (0, total):
            mark(f"{'before' if done == 0 else 'while'} {stage.lower()}")

    mark("start")
    tsardi.run_field(inputs, scratch / "out", executor=replay, progress=progress)
    mark("review and tables")
    for (_, before, _), (step, after, peak) in pairwise(marks):
        print(f"{step:24} {(after - before) / stars * 1e3:6.2f} ms a star, peak {peak:5.0f} MB")
    print(f"The peak grows by {(marks[-1][2] - marks[0][2]) / stars * 1e3:.1f} kB a star.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("stars", type=int)
    with tempfile.TemporaryDirectory() as scratch:
        command_costs(parser.parse_args().stars, Path(scratch))
