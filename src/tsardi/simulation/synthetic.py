"""A seeded survey field with known truth. Any of its stars can be made alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.core.checks import check_between, check_count
from tsardi.core.errors import SettingError
from tsardi.core.lightcurve import LightCurve
from tsardi.simulation.observing import (
    DECLINATION,
    EXPOSURE_SECONDS,
    RIGHT_ASCENSION,
    Frames,
    observe,
)
from tsardi.simulation.photometry import measure
from tsardi.simulation.variables import draw_binary, draw_variable, log_uniform, variable_flux
from tsardi.transit.dwarfs import dwarf
from tsardi.transit.host import SIZES, Host
from tsardi.transit.planet import SECONDS_PER_DAY, Transit

TRUTH_COLUMNS: dict[str, type] = {
    "name": str,
    **dict.fromkeys(("ra", "dec", "vmag", "kmag", *SIZES), float),
    "kind": str,
    **dict.fromkeys(("period", "depth", "duration", "transit_time"), float),
    **dict.fromkeys(("planet_radius", "impact"), float),
}

_BRIGHTEST = 8.0
# Of the paper's 2,022 stars to V = 14, 329 are brighter than 12.
_COUNT_SLOPE = 0.394
_HALF_WIDTH_DEGREES = 2.62
_MISSED_SHARE = 0.01
_EXPOSURE = EXPOSURE_SECONDS / SECONDS_PER_DAY
# Separate streams of random numbers, so that more planets change no frame and no other star.
_FRAMES_STREAM = 0
_STAR_STREAM = 1
_PLANET_STREAM = 2


@dataclass(frozen=True, kw_only=True)
class SyntheticField:
    """The settings of `simulate_field`, and the stars that follow from them."""

    stars: int = 2022
    points: int = 4500
    max_mag: float = 14.0
    planets: float = 0
    seed: int = 0
    binaries: int = 0

    def __post_init__(self) -> None:
        check_count("stars", self.stars, 1, 1_000_000)
        check_count("points", self.points, 50, 1_000_000)
        check_count("seed", self.seed, 0)
        check_between("max_mag", self.max_mag, _BRIGHTEST, 16)
        check_count("binaries", self.binaries, 0, self.stars)
        is_number = self.planets % 1 == 0 and 0 <= self.planets <= self.stars
        if not (is_number or 0 < self.planets < 1):
            raise SettingError(
                f"`planets` must be a share below 1, or a whole number up to `stars` "
                f"({self.stars}), not {self.planets:g}"
            )

    def name(self, number: int) -> str:
        return f"sim-{number:05d}"

    def star(self, number: int) -> tuple[LightCurve, dict[str, Any]]:
        """One star's raw light curve, and the truth about it."""
        rng, frames = self._random(_STAR_STREAM, number), self._frames
        position = rng.uniform(-1, 1, 2)
        facts = self._draw_facts(position, rng)
        colour = facts["vmag"] - facts["kmag"]
        host = dwarf(colour)
        flux, error = measure(frames, facts["vmag"], colour, position, rng)
        seen = np.flatnonzero(rng.random(self.points) > _MISSED_SHARE)
        truth = {"name": self.name(number), **facts, **host.sizes(), "kind": "constant"}
        if number in self._hosts:
            planet = self._draw_planet(host, rng)
            flux *= planet.flux(frames.time, _EXPOSURE)
            truth |= {"kind": "planet", **planet.cells()}
        elif variable := draw_binary(rng) if number in self._binaries else draw_variable(rng):
            flux *= variable_flux(variable, frames.time, rng)
            truth |= {"kind": variable.kind, "period": variable.period, "depth": variable.amplitude}
        curve = LightCurve(
            frames.time[seen],
            flux[seen],
            error[seen],
            name=self.name(number),
            frames=seen + 1,
            meta=facts | {"exposure": _EXPOSURE},
        )
        return curve, truth

    def _draw_facts(self, position: Floats, rng: np.random.Generator) -> dict[str, float]:
        least = 10 ** (_COUNT_SLOPE * (_BRIGHTEST - self.max_mag))
        vmag = self.max_mag + np.log10(rng.uniform(least, 1)) / _COUNT_SLOPE
        east, north = position * _HALF_WIDTH_DEGREES
        return {
            "ra": round(float(RIGHT_ASCENSION + east / np.cos(np.radians(DECLINATION))), 6),
            "dec": round(float(DECLINATION + north), 6),
            "vmag": round(float(vmag), 3),
            "kmag": round(float(vmag - rng.lognormal(np.log(1.6), 0.3)), 3),
        }

    def _draw_planet(self, host: Host, rng: np.random.Generator) -> Transit:
        return Transit(
            star=host,
            period=log_uniform((1.2, 6.0), rng),
            radius=rng.uniform(1.0, 1.6),
            impact=rng.uniform(0, 0.7),
        ).well_sampled(self._frames.time, rng)

    @cached_property
    def _frames(self) -> Frames:
        return observe(self.points, self._random(_FRAMES_STREAM))

    @cached_property
    def _hosts(self) -> set[int]:
        count = round(self.planets * self.stars if self.planets < 1 else self.planets)
        return set(self._random(_PLANET_STREAM).permutation(self.stars)[:count].tolist())

    @cached_property
    def _binaries(self) -> set[int]:
        """From the other end of the order in which stars get planets."""
        order = self._random(_PLANET_STREAM).permutation(self.stars)[::-1]
        return set(order[: self.binaries].tolist())

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
