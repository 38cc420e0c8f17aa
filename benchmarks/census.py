"""A blind census on real NGTS stars, most of them spotted: planets, binaries and nothing.

python -m benchmarks.census                  the default run, with two baselines
python -m benchmarks.census --seeds 9 12     other seeds; 1 to 4 are for reporting
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.stats import sigma_clip
from astropy.timeseries import LombScargle

import tsardi
from benchmarks.common import (
    data_folder,
    in_parallel,
    is_right_period,
    read_quietly,
    seed_ranges,
    share_with_interval,
)
from tsardi.core.arrays import Floats, robust_scatter
from tsardi.core.lightcurve import valid_points
from tsardi.noise.disturbances import nightly_medians
from tsardi.simulation.variables import log_uniform
from tsardi.transit.host import Host
from tsardi.transit.planet import JUPITER_RADIUS, Transit

REAL_BINARY = "NG0004-2950_010598"
_KINDS, _SHARES = ("planet", "binary", "nothing"), (0.55, 0.2, 0.25)
_PERIODS, _DENSITIES = (1.2, 5.8), (0.7, 3.0)
_PLANET_SNR, _BINARY_SNR = (8, 40), (40, 120)
_LARGEST_PLANET = 0.17
_EXPOSURE = 20 / 1440
# Not the coefficients that the fit assumes.
_LIMB_DARKENING = (0.45, 0.2)


class Truth(NamedTuple):
    kind: str
    period: float
    radius_ratio: float
    snr: float


class Row(NamedTuple):
    """One star's truth, our answer, and the periods that the baselines find."""

    truth: Truth
    period: float
    verdict: str
    radius_ratio: float
    radius_ratio_err: float
    detrended_period: float
    white_period: float


def ngts_stars() -> list[tsardi.LightCurve]:
    """The well-covered stars, less the one real binary."""
    curves = map(read_quietly, sorted((data_folder() / "ngts-field").glob("*.csv")))
    return [curve for curve in curves if len(curve) >= 1500 and curve.name != REAL_BINARY]


def _orbit(time: Floats, ratio: float, impact: float, random: np.random.Generator) -> Transit:
    return Transit(
        star=Host(1.0, log_uniform(_DENSITIES, random), 5772.0),
        period=log_uniform(_PERIODS, random),
        radius=ratio / JUPITER_RADIUS,
        impact=impact,
        limb_darkening=_LIMB_DARKENING,
    ).at_random_epoch(time, random)


def _is_seen(time: Floats, dip: Floats) -> bool:
    """On four nights, at over half its depth. The survey's nights straddle 0.7 of a Julian day."""
    return len(np.unique(np.floor(time[dip > dip.max() / 2] - 0.2))) >= 4


def _planet(time: Floats, noise: float, random: np.random.Generator) -> tuple[Truth, Floats]:
    while True:
        trial = _orbit(time, 0.1, random.uniform(0, 0.8), random)
        if not _is_seen(time, dip := 1 - trial.flux(time, _EXPOSURE)):
            continue
        scale = np.sqrt(log_uniform(_PLANET_SNR, random) * noise / np.linalg.norm(dip))
        planet = replace(trial, radius=scale * trial.radius) if scale < 3 else None
        if planet and planet.radius_ratio <= _LARGEST_PLANET:
            dip = 1 - planet.flux(time, _EXPOSURE)
            return Truth(
                "planet", planet.period, planet.radius_ratio, np.linalg.norm(dip) / noise
            ), dip


def _binary(time: Floats, noise: float, random: np.random.Generator) -> tuple[Truth, Floats]:
    """Diluted by a brighter star. A third each are unequal, nearly twins, and eccentric."""
    while True:
        primary = _orbit(time, random.uniform(0.3, 0.8), random.uniform(0, 0.9), random)
        kind = random.integers(3)
        share = random.uniform(*[(0.25, 0.5), (0.6, 0.75), (0.25, 1)][kind])
        phase = 0.5 + (kind == 2) * random.choice([-1, 1]) * random.uniform(0.01, 0.15)
        secondary = replace(primary, transit_time=primary.transit_time + phase * primary.period)
        first, second = (1 - orbit.flux(time, _EXPOSURE) for orbit in (primary, secondary))
        if _is_seen(time, first) and _is_seen(time, second):
            dilution = min(log_uniform(_BINARY_SNR, random) * noise / np.linalg.norm(first), 1)
            dip = dilution * (first + share * second)
            return Truth("binary", primary.period, np.nan, np.linalg.norm(dip) / noise), dip


def usually_cleaned(curve: tsardi.LightCurve) -> tsardi.LightCurve:
    """Common practice: fit three harmonics of the rotation each month, level each night, clip."""
    points = valid_points(curve, tsardi.NightRule())
    time, flux = points.time - points.time[0], points.flux.copy()
    frequencies = np.arange(0.02, 5, 0.1 / time[-1])
    rotation = frequencies[np.argmax(LombScargle(time, flux).power(frequencies))]
    waves = np.exp(2j * np.pi * rotation * np.outer(time, [1, 2, 3]))
    design = np.column_stack((np.ones(len(time)), waves.real, waves.imag))
    for month in np.unique(time // 30):
        own = time // 30 == month
        flux[own] -= design[own] @ np.linalg.lstsq(design[own], flux[own])[0]
    flux -= nightly_medians(flux, points.night)
    kept = ~sigma_clip(flux, sigma_lower=5, sigma_upper=3).mask
    return tsardi.LightCurve(time[kept], 1 + flux[kept])


def _plain_period(curve: tsardi.LightCurve) -> float:
    """Over the planets' own range, which favours the baselines."""
    return tsardi.search(curve, statistic="bls", min_period=1.1, max_period=6).period


def drawn(seed: int) -> Iterator[tuple[Truth, tsardi.LightCurve, tsardi.LightCurve]]:
    """Each star with its signal, and the same signal in white noise."""
    random = np.random.default_rng(seed)
    for star in ngts_stars():
        noise = robust_scatter(np.diff(star.flux)) / np.sqrt(2)
        truth, dip = Truth("nothing", np.nan, np.nan, 0.0), np.zeros(len(star))
        if draw := {"planet": _planet, "binary": _binary}.get(random.choice(_KINDS, p=_SHARES)):
            truth, dip = draw(star.time, noise, random)
        white = tsardi.LightCurve(star.time, 1 - dip + random.normal(0, noise, len(star)))
        yield truth, replace(star, flux=star.flux * (1 - dip)), white


def census(seed: int) -> list[Row]:
    known = {}
    with tempfile.TemporaryDirectory() as folder:
        for truth, curve, white in drawn(seed):
            tsardi.write(curve, Path(folder, f"{curve.name}.csv"))
            baselines = np.nan, np.nan
            if truth.kind == "planet":
                baselines = _plain_period(usually_cleaned(curve)), _plain_period(white)
            known[curve.name] = truth, baselines
        summary = tsardi.run_field(folder, Path(folder, "out")).summary.filled()
    columns = "period", "verdict", "radius_ratio", "radius_ratio_err"
    return [Row(known[row["name"]][0], *row[columns], *known[row["name"]][1]) for row in summary]


def report(rows: list[Row]) -> None:
    kind, period, ratio, snr = map(np.array, zip(*(row.truth for row in rows), strict=True))
    _, found, verdict, size, error, detrended, white = (
        np.array(column) for column in zip(*((0, *row[1:]) for row in rows), strict=True)
    )
    planet, binary, empty = (kind == name for name in _KINDS)
    right, detrended, white = (is_right_period(p, period) for p in (found, detrended, white))
    called = verdict == "planet"
    announced = planet & right & called
    shares = {
        "Planets with the right period": right[planet],
        "The same, after detrending and plain BLS": detrended[planet],
        "The same, in white noise with plain BLS": white[planet],
        "Planets announced": announced[planet],
        "Of those with S/N under 12": announced[planet & (snr < 12)],
        "Of those with S/N over 12": announced[planet & (snr >= 12)],
        "Announcements that are right": announced[called],
        "Empty stars announced": called[empty],
        "Binaries announced as planets": called[binary],
        "Binaries named, with their period": (right & (verdict == "binary"))[binary],
        "Radius ratios within 10 %": (np.abs(size / ratio - 1) < 0.1)[announced],
        "Radius ratios within 1 sigma": (np.abs(size - ratio) < error)[announced],
    }
    for label, hits in shares.items():
        print(f"| {label} | {share_with_interval(hits)} |")


if __name__ == "__main__":
    report(in_parallel(census, seed_ranges(__doc__, seeds=(1, 4))["seeds"]))
