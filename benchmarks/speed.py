"""Every time that docs/speed.md and docs/clusters.md quote. Run it on an idle machine.

python -m benchmarks.speed                everything, in about a quarter of an hour
python -m benchmarks.speed rivals field   only those parts

It needs two cores, the git history, TSARDI_DATA and the extras `benchmark` and `cluster`.
"""

import argparse
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks import joining, release, search

PARTS = {
    "rivals": search.speed,
    "longest": search.longest,
    "limit": search.limit,
    "joining": joining.main,
    "first": partial(release.compare, ["first", "first_alone"]),
    "field": partial(release.compare, ["field"]),
    "ogle": partial(release.compare, ["ogle"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or PARTS
    if unknown := set(names) - PARTS.keys():
        parser.error(f"no such part: {', '.join(unknown)}")
    threadpool_limits(1)
    for name in names:
        print(f"\n== {name}", flush=True)
        PARTS[name]()
