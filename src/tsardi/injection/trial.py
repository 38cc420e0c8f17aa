"""One trial: take a light curve that holds a planet through a run, as each group makes it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from tsardi.cleaning.result import Cleaning
from tsardi.core.arrays import Bools
from tsardi.core.clock import Clock
from tsardi.core.errors import TooFewPointsError
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.correct import Cotrended, cotrend_star
from tsardi.cotrending.parts import AnyField
from tsardi.injection.columns import group_column
from tsardi.injection.evidence import evidence_of
from tsardi.injection.settings import InjectSettings
from tsardi.pipeline import RunSettings, clean_star, run_star, search_star
from tsardi.results import ProvisionalResult
from tsardi.transit.planet import Transit

_HARMONICS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)
# One and two cycles in a solar and in a sidereal day.
_DAILY_FREQUENCIES = (1, 1.0027379, 2, 2.0054758)


class Outcome(StrEnum):
    """What a search's top peak is to the injected planet."""

    RECOVERED = "recovered"
    HARMONIC = "harmonic"
    ALIAS = "alias"
    MISSED = "missed"


def judge(found: float, injected: float, tolerance: float) -> Outcome:
    """Compare the period that was found with the one that was injected."""
    if abs(found / injected - 1) <= tolerance:
        return Outcome.RECOVERED
    if any(abs(found / (ratio * injected) - 1) <= tolerance for ratio in _HARMONICS):
        return Outcome.HARMONIC
    aliases = (abs(1 / injected + sign * daily) for daily in _DAILY_FREQUENCIES for sign in (1, -1))
    if any(abs(1 / found - alias) <= tolerance / injected for alias in aliases):
        return Outcome.ALIAS
    return Outcome.MISSED


@dataclass(frozen=True)
class Trials:
    """What all the trials of one star share. `listed` is what is known of it beside its file."""

    field: AnyField | None
    listed: Mapping[str, float]
    run: RunSettings
    settings: InjectSettings

    def without_planet(self, curve: LightCurve) -> dict[str, Any]:
        """Each group's evidence on the star as it is."""
        found = {group: self._provisional(curve, group) for group in self.settings.groups}
        return {
            group: provisional and evidence_of(provisional) for group, provisional in found.items()
        }

    def with_planet(self, injected: LightCurve, planet: Transit) -> dict[str, Any]:
        """One trial's row, and each group's evidence for comparing with the field."""
        clock, valid = Clock.of(injected.meta), injected.valid
        time = clock.barycentric(injected.time[valid])
        in_transit = np.zeros(len(injected), dtype=np.bool_)
        in_transit[valid] = planet.ephemeris.in_transit(time)
        n_transits, n_in_transit = planet.coverage(time)
        cotrended = cotrend_star(injected, self.field, self.run.cotrend)
        evidence = {}
        row: dict[str, Any] = planet.cells() | {
            "transit_time": float(clock.own(planet.transit_time)),
            "eccentricity": planet.eccentricity,
            "transit_probability": planet.transit_probability,
            "n_points": int(valid.sum()),
            "n_transits": n_transits,
            "n_in_transit": n_in_transit,
            "cotrend": cotrended.method,
        }
        for group in self.settings.groups:
            provisional = self._provisional(injected, group)
            evidence[group] = provisional and evidence_of(provisional, planet.ephemeris)
            cleaning, period = _top_peak(cotrended, provisional, self._run_of(group))
            outcome = judge(period, planet.period, self.settings.tolerance)
            own = {"outcome": outcome, "period": period} | _cleaning_row(cleaning, in_transit)
            row |= {group_column(group, name): value for name, value in own.items()}
        return row | {"evidence": evidence}

    def _run_of(self, group: str) -> RunSettings:
        """The default cleaning goes with the default search, and the others with plain BLS."""
        search = replace(self.run.search, statistic="robust" if group == "adaptive" else "bls")
        return replace(self.run, clean=replace(self.run.clean, method=group), search=search)

    def _provisional(self, curve: LightCurve, group: str) -> ProvisionalResult | None:
        """None where cleaning leaves too little to search."""
        with suppress(TooFewPointsError):
            return run_star(curve, self._run_of(group), self.field, listed=self.listed)
        return None


def _top_peak(
    star: Cotrended, provisional: ProvisionalResult | None, run: RunSettings
) -> tuple[Cleaning, float]:
    """The paper's measure: the period of the search's highest peak, before any vetting."""
    if provisional is None:
        return clean_star(star.light_curve, run), math.nan
    cleaning = provisional.result.cleaning
    if not provisional.result.signals:
        return cleaning, provisional.result.search.period
    # Vetting may have changed the period or the order of the signals, so it is sought again.
    shared = None if star.shared is None else star.shared[cleaning.keep]
    return cleaning, search_star(cleaning.light_curve, run, shared=shared).search.period


def _cleaning_row(cleaning: Cleaning, in_transit: Bools) -> dict[str, float]:
    rejected = cleaning.mask & cleaning.source.valid
    kept = cleaning.source.flux[cleaning.keep]
    return {
        "rms": float(np.std(kept)) if len(kept) else math.nan,
        "n_rejected": int(rejected.sum()),
        "n_rejected_in_transit": int((rejected & in_transit).sum()),
    }
