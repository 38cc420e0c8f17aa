"""Check `tsardi inject` against what it stands for.

From the checkout:

    python -m benchmarks.occurrence rate [SEEDS]   # does the interval hold a known rate?
    python -m benchmarks.occurrence run FOLDER     # does a run on the injected files agree?
"""

import math
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import tsardi
from tsardi.core.clock import Clock
from tsardi.injection.planets import with_planet
from tsardi.transit.dwarfs import dwarf
from tsardi.transit.host import Host
from tsardi.transit.planet import Transit

# Far more planets than nature has, so that a small survey measures their rate.
RATE, STARS = 0.7, 36
TIME = 2459000 + (np.arange(20)[:, None] + np.linspace(0, 0.4, 30)).ravel()
PERIODS, RADII = (1.2, 1.9), (0.9, 1.8)
SEARCH = {"min_period": 1.15, "max_period": 2.0, "cotrend": "none"}
FIRST_SEED = 9


def fair_settings(seed, periods=PERIODS):
    return tsardi.InjectSettings(
        period_range=periods,
        radius=RADII,
        impact=(0, 1),
        epoch="random",
        groups=("adaptive",),
        seed=seed,
    )


def write_survey(folder, seed):
    """Give a share RATE of the stars a planet on an orbit of any tilt. Count those that transit."""
    rng, transiting, catalogue = np.random.default_rng(seed), 0, ["name,radius,mass"]
    (folder / "stars").mkdir()
    for number in range(STARS):
        star = dwarf(rng.uniform(1.3, 2.5)).sizes()
        noise = math.exp(rng.uniform(math.log(0.003), math.log(0.03)))
        nightly = np.repeat(rng.normal(0, noise / 4, 20), 30)
        curve = tsardi.LightCurve(
            TIME, rng.normal(1, noise, len(TIME)) + nightly, name=f"s{number}"
        )
        period, radius = math.exp(rng.uniform(*np.log(PERIODS))), rng.uniform(*RADII)
        orbit = 4.208 * math.cbrt(star["mass"] * period**2) / star["radius"]
        impact = orbit * rng.random()  # The cosine of the inclination is uniform.
        if rng.random() < RATE and impact < 1 + 0.1028 * radius / star["radius"]:
            planet = Transit(
                star=Host(star["radius"], star["mass"], star["teff"]),
                period=period,
                radius=radius,
                impact=impact,
                transit_time=curve.time[0] + period * rng.random(),
            )
            curve, transiting = with_planet(curve, planet), transiting + 1
        tsardi.write(curve, folder / f"stars/{curve.name}.csv")
        catalogue.append(f"{curve.name},{star['radius']},{star['mass']}")
    (folder / "catalogue.csv").write_text("\n".join(catalogue))
    return transiting


def count_intervals(seeds):
    held, rows = 0, []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            transiting = write_survey(folder, seed)
            experiment = tsardi.inject_field(
                folder / "stars",
                folder / "out",
                fair_settings(seed),
                catalogue=folder / "catalogue.csv",
                **SEARCH,
            )
        row = experiment.occurrence[0]
        n_planets = np.sum(experiment.output.summary["adaptive_own_verdict"] == "planet")
        low = row["rate_low"] if row["n_candidates"] else 0.0
        held += low <= RATE <= row["rate_high"]
        rows.append((row["n_candidates"], row["effective_stars"]))
        print(
            f"seed {seed}: {transiting} transit, {n_planets} are announced, "
            f"{row['n_candidates']} of them within the grid; "
            f"{row['effective_stars']:.1f} effective stars, {low:.2f} to {row['rate_high']:.2f}",
            flush=True,
        )
    count, effective = np.sum(rows, axis=0)
    print(f"The 95 % interval holds the rate of {RATE} in {held} of {seeds} surveys.")
    print(f"Together they give {count / effective:.3f} +/- {math.sqrt(count) / effective:.3f}.")


def write_injected(trials, curves, folder):
    """Write each star with the planet of its row of `trials`."""
    folder.mkdir()
    for row in trials:
        curve = curves[row["name"]]
        planet = Transit(
            star=Host(row["star_radius"], row["star_mass"], row["star_teff"]),
            period=row["period"],
            radius=row["planet_radius"],
            impact=row["impact"],
            transit_time=float(Clock.of(curve.meta).barycentric(row["transit_time"])),
        )
        tsardi.write(with_planet(curve, planet), folder / f"{row['name']}.fits", extra_columns=True)


def compare_with_run(stars):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = fair_settings(FIRST_SEED, periods=(1, 8))
        experiment = tsardi.inject_field(stars, folder / "injected", settings)
        raw, trials = experiment.output.settings["read"]["raw"], experiment.trials
        files = dict(experiment.output.summary.iterrows("name", "file"))
        curves = {name: tsardi.read(Path(stars, files[name]), raw=raw) for name in trials["name"]}
        write_injected(trials, curves, folder / "stars")
        run = tsardi.run_field(folder / "stars", folder / "run")
        planets = set(run.signals["name"][run.signals["verdict"] == "planet"])
    pairs = Counter((row["adaptive_verdict"] == "planet", row["name"] in planets) for row in trials)
    print(
        f"Of {len(trials)} planets, both announce {pairs[True, True]}, only inject "
        f"{pairs[True, False]} and only the run {pairs[False, True]}. The top peak has the period "
        f"of {np.sum(trials['adaptive_outcome'] == 'recovered')}."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsardi.TsardiWarning)
    match sys.argv[1:]:
        case ["rate", *seeds]:
            count_intervals(int(seeds[0]) if seeds else 20)
        case ["run", stars]:
            compare_with_run(stars)
        case _:
            sys.exit(__doc__)
