"""Planets and binaries of every kind, put into real NGTS and SuperWASP stars and looked for blind.

python -m benchmarks.population                   the reporting seeds: NGTS 1-4 and SuperWASP 1-8
python -m benchmarks.population --ngts 9 10 --wasp 9 12

Planets have a white-noise S/N of 14 to 40, or 60 to 200 if strong, and so have the faint binaries'
primary eclipses. The other binaries are undiluted, at S/N 40 or more. The run is given a catalogue
of the stars' radii and masses, with errors of 5 %.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import Table

import tsardi
from benchmarks.census import ngts_stars
from benchmarks.common import in_parallel, is_right_period, seed_ranges, share_with_interval
from benchmarks.planets import DIPPER, field_stars
from tsardi.core.arrays import Floats, robust_scatter
from tsardi.core.errors import SettingError
from tsardi.simulation.variables import log_uniform
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS, SOLAR_ORBIT, Transit

_EXPOSURES = {"ngts": 20 / 1440, "wasp": 1 / 1440}
_FAINTEST_HOST = 14.0  # SuperWASP magnitude
_USUAL_PERIODS, _USUAL_STARS, _USUAL_SNR = (1.2, 5.8), (0.7, 1.2), (14, 40)
_PLAIN_SNR = 40
_CATALOGUE_ERROR = 0.05
_LIMB_DARKENING = (0.45, 0.2)  # not the coefficients that the fit assumes
_TRIES = 40


class Sky(NamedTuple):
    """One star's times and their exposure in days, its white noise, and the source of luck."""

    time: Floats
    exposure: float
    noise: float
    random: np.random.Generator

    def body(self, star: Host, period: float, ratio: float, impact: float) -> Transit:
        return Transit(
            star=star,
            period=period,
            radius=ratio * star.radius / JUPITER_RADIUS,
            impact=impact,
            limb_darkening=_LIMB_DARKENING,
        ).at_random_epoch(self.time, self.random)

    def dip(self, body: Transit, phase: float = 0.0) -> Floats:
        return 1 - body.flux(self.time - phase * body.period, self.exposure)

    def snr(self, dip: Floats) -> float:
        return float(np.linalg.norm(dip)) / self.noise

    def shows(self, dip: Floats, period: float) -> bool:
        """Three events at over half their depth, which do not keep one hour of the night."""
        deep = np.sort(self.time[dip > dip.max() / 2])
        events = 1 + np.count_nonzero(np.diff(deep) > 0.4)
        return events >= 3 and abs(period - round(2 * period) / 2) > 0.015


class Signal(NamedTuple):
    star: Host
    period: float
    dimming: Floats


def _star(radius: float) -> Host:
    """A dwarf up to 1.2 solar radii, and a subgiant beyond."""
    return Host(radius, min(radius, 1.2 * (radius / 1.2) ** 0.3), 5772.0)


def _planet(
    sky: Sky,
    periods: tuple[float, float] = _USUAL_PERIODS,
    radii: tuple[float, float] = _USUAL_STARS,
    impacts: tuple[float, float] = (0, 0.8),
    snr: tuple[float, float] = _USUAL_SNR,
) -> Signal | None:
    """None if it would have to be larger than planets are, to reach its S/N in this star."""
    star, period = _star(log_uniform(radii, sky.random)), log_uniform(periods, sky.random)
    planet = sky.body(star, period, 0.1, sky.random.uniform(*impacts))
    wanted = log_uniform(snr, sky.random)
    for _ in range(2):
        growth = np.sqrt(wanted / max(sky.snr(sky.dip(planet)), wanted / 25))
        planet = replace(planet, radius=growth * planet.radius)
    orbit, dip = SOLAR_ORBIT * np.cbrt(star.density * period**2), sky.dip(planet)
    is_planet = planet.radius < (1.8 if orbit < 12 else 1.25) and planet.radius_ratio < 0.35
    return (
        Signal(star, period, dip) if is_planet and orbit > 2.2 and sky.shows(dip, period) else None
    )


def _pair(sky: Sky, ratio: Callable[[Host], float], impact: float) -> tuple[Host, Transit]:
    """A star, and a companion that orbits as if it had the star's mass."""
    star, period = _star(sky.random.uniform(0.8, 1.4)), log_uniform(_USUAL_PERIODS, sky.random)
    return star, sky.body(replace(star, mass=2 * star.mass), period, ratio(star), impact)


def _plain(sky: Sky, star: Host, period: float, dip: Floats) -> Signal | None:
    is_plain = sky.shows(dip, period) and sky.snr(dip) > _PLAIN_SNR
    return Signal(star, period, dip) if is_plain else None


def _twins(sky: Sky) -> Signal | None:
    star, twin = _pair(sky, lambda _: 1.0, sky.random.uniform(1.0, 1.7))
    return _plain(sky, star, twin.period, (sky.dip(twin) + sky.dip(twin, 0.5)) / 2)


def _dark_companion(sky: Sky) -> Signal | None:
    radius, impact = sky.random.uniform(3, 4.5) * JUPITER_RADIUS, sky.random.uniform(0, 0.6)
    star, dwarf = _pair(sky, lambda star: radius / star.radius, impact)
    return _plain(sky, star, dwarf.period, sky.dip(dwarf))


def _contact(sky: Sky) -> Signal | None:
    period, depth = sky.random.uniform((0.26, 0.1), (0.9, 0.35))
    facing = np.cos(2 * np.pi * (sky.time / period + sky.random.random()))
    star = _star(sky.random.uniform(0.8, 1.4))
    return _plain(sky, star, period, depth * np.abs(facing) ** 3 * (1 + 0.12 * facing))


def _faint_binary(sky: Sky) -> Signal | None:
    """Behind the listed star, with a secondary of 0.1 to 0.8 of the primary's depth."""
    ratio, impact, share = sky.random.uniform((0.3, 0, 0.1), (0.9, 1.2, 0.8))
    _, body = _pair(sky, lambda _: ratio, impact)
    first, second = sky.dip(body), sky.dip(body, 0.5)
    if not (sky.shows(first, body.period) and sky.shows(second, body.period)):
        return None
    dilution = min(log_uniform(_USUAL_SNR, sky.random) / sky.snr(first), 1)
    star = _star(sky.random.uniform(*_USUAL_STARS))
    return Signal(star, body.period, dilution * (first + share * second))


class Kind(NamedTuple):
    verdict: str
    weight: float
    draw: Callable[[Sky], Signal | None]


KINDS = {
    "Usual planets": Kind("planet", 2, _planet),
    "Periods of 0.5 to 1 d": Kind("planet", 2, partial(_planet, periods=(0.52, 0.98))),
    "Periods of 6 to 19 d": Kind("planet", 6, partial(_planet, periods=(6, 19))),
    "Small stars": Kind("planet", 2, partial(_planet, radii=(0.2, 0.5))),
    "Large stars": Kind("planet", 4, partial(_planet, radii=(1.6, 2.5))),
    "Near the limb": Kind("planet", 2, partial(_planet, impacts=(0.8, 0.97))),
    "Strong planets": Kind("planet", 1, partial(_planet, snr=(60, 200))),
    "Twins": Kind("binary", 1, _twins),
    "Dark companions": Kind("binary", 1, _dark_companion),
    "Contact binaries": Kind("binary", 1, _contact),
    "Faint binaries": Kind("binary", 4, _faint_binary),
    "Nothing": Kind("", 2, lambda _: None),
}


class Row(NamedTuple):
    kind: str
    has_period: bool
    verdict: str


def _drawn(sky: Sky) -> tuple[str, Signal]:
    """A star that is too noisy for its kind of signal gets nothing."""
    weights = np.array([kind.weight for kind in KINDS.values()])
    name = str(sky.random.choice(list(KINDS), p=weights / weights.sum()))
    for _ in range(_TRIES):
        try:
            if signal := KINDS[name].draw(sky):
                return name, signal
        except SettingError:  # The two bodies would touch.
            continue
    return "Nothing", Signal(_star(1.0), np.nan, np.zeros(len(sky.time)))


def trial(survey: str, seed: int) -> list[Row]:
    """One field, searched with the defaults but for periods up to 20 d."""
    random, truth, listed = np.random.default_rng(seed), {}, []
    with tempfile.TemporaryDirectory() as folder:
        (stars := Path(folder, "stars")).mkdir()
        for curve in ngts_stars() if survey == "ngts" else field_stars():
            flux = curve.flux[curve.valid] / np.median(curve.flux[curve.valid])
            sky = Sky(
                curve.time, _EXPOSURES[survey], robust_scatter(np.diff(flux)) / 2**0.5, random
            )
            star = _star(1.0)
            if survey == "ngts" or (
                curve.meta["mag"] < _FAINTEST_HOST and DIPPER not in curve.name
            ):
                name, (star, period, dimming) = _drawn(sky)
                truth[curve.name] = name, period
                curve = replace(curve, flux=curve.flux * (1 - dimming))
            tsardi.write(curve, stars / f"{curve.name}.fits", extra_columns=True)
            sizes = random.normal(1, _CATALOGUE_ERROR, 2) * (star.radius, star.mass)
            listed.append((curve.name, *sizes, *_CATALOGUE_ERROR * sizes))
        catalogue = Path(folder, "catalogue.csv")
        Table(rows=listed, names=("name", "radius", "mass", "radius_err", "mass_err")).write(
            catalogue
        )
        output = tsardi.run_field(stars, Path(folder, "out"), catalogue=catalogue, max_period=20)
        found = {row["name"]: row for row in output.summary.filled()}
    return [
        Row(kind, bool(is_right_period(found[name]["period"], period)), found[name]["verdict"])
        for name, (kind, period) in truth.items()
    ]


def report(rows: list[Row]) -> None:
    kinds, has_period, verdict = (np.array(column) for column in zip(*rows, strict=True))
    print("| Kind | Right period | Named, with it | False planets |\n|---|---|---|---|")
    for name, kind in KINDS.items():
        if (own := kinds == name).any():
            named = has_period & (verdict == kind.verdict)
            false = (verdict == "planet") & ~named
            cells = (share_with_interval(hits[own]) for hits in (has_period, named, false))
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    rows = []
    for survey, seeds in seed_ranges(__doc__, ngts=(1, 4), wasp=(1, 8)).items():
        rows += in_parallel(partial(trial, survey), seeds)
    report(rows)
