"""What the demo's field gives on ten other seeds: python -m benchmarks.demo"""

import tempfile
from pathlib import Path

import numpy as np

import tsardi
from benchmarks.common import in_parallel, is_right_period, share_with_interval
from tsardi.cli.demo import FALSE_ALARM, FIELD

SEEDS = range(1, 11)


def verdicts(seed: int) -> list[tuple[int, str, str, float, bool]]:
    """Each star's seed, truth, verdict, false-alarm probability, and if its period is right."""
    with tempfile.TemporaryDirectory() as folder:
        truth = tsardi.simulate_field(Path(folder, "field"), **FIELD, seed=seed).filled()
        summary = tsardi.run_field(Path(folder, "field/stars"), Path(folder, "out")).summary
    summary = summary[np.argsort(summary["name"])].filled()
    right = is_right_period(summary["period"], truth["period"])
    columns = truth["kind"], summary["verdict"], summary["false_alarm_probability"], right
    return [(seed, *row) for row in zip(*columns, strict=True)]


if __name__ == "__main__":
    seed, kind, said, chance, right = map(np.array, zip(*in_parallel(verdicts, SEEDS), strict=True))
    for threshold in (FALSE_ALARM, 0.01):
        print(f"At a false-alarm probability of {threshold}")
        verdict = np.where(chance <= threshold, said, "none")
        for name in ("planet", "binary"):
            print(
                f"  Named {name}: {share_with_interval((right & (verdict == name))[kind == name])}"
            )
        false = (verdict == "planet") & ~(right & (kind == "planet"))
        print(f"  False planets: {false.sum()}, in {len(set(seed[false]))} of {len(SEEDS)} fields")
