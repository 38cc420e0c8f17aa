"""The injection experiment as a batch job: all of one star's trials are one task."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from astropy.table import Table

from tsardi.batch.job import Product
from tsardi.batch.run_job import SUMMARY, PipelineJob
from tsardi.batch.warm_up import tiny_run, tiny_star
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiWarning
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.field import Field
from tsardi.detection.find import MIN_POINTS
from tsardi.injection.result import HOST_COLUMNS, KIND, Experiment
from tsardi.injection.settings import InjectSettings
from tsardi.injection.trial import Outcome, draw_planets, group_column, run_trial, with_planet
from tsardi.io.catalogue import Catalogue
from tsardi.store.output import Output
from tsardi.store.records import fingerprint
from tsardi.store.tables import to_csv, to_table
from tsardi.transit.host import Host, describe_host, number
from tsardi.transit.planet import SECONDS_PER_DAY

TRIALS, EFFICIENCY, PAIRS, UNMATCHED = "trials.csv", "efficiency.csv", "pairs.csv", "unmatched.csv"
TOO_FAINT = "too-faint"
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class InjectJob(PipelineJob):
    """The batch builds each field from the files as they are, so no template holds a planet."""

    kind: ClassVar[str] = KIND
    derived_files: ClassVar[tuple[str, ...]] = (
        *(SUMMARY, TRIALS, EFFICIENCY, PAIRS, UNMATCHED),
        "report.html",
    )
    inject: InjectSettings

    def __post_init__(self) -> None:
        search = self.run.search
        for period in self.inject.periods or self.inject.period_range or ():
            if not search.min_period <= period <= search.max_period:
                raise SettingError(
                    f"a planet at {period:g} d cannot be found by a search from `min_period` "
                    f"({search.min_period:g}) to `max_period` ({search.max_period:g}): widen it"
                )

    def settings(self) -> dict[str, Any]:
        catalogue = self.catalogue and fingerprint(self.catalogue)
        return vars(self.run) | {"inject": self.inject, "catalogue": catalogue}

    def columns(self) -> dict[str, type]:
        found = {group_column(group, "n_recovered"): int for group in self.inject.groups}
        return HOST_COLUMNS | {"cotrend": str, "n_trials": int} | found

    def process(
        self, curve: LightCurve, field: Field | None, *, stem: str, threads: int
    ) -> Product:
        star, host = self._host(curve)
        limit = self.inject.max_mag
        if limit is not None and host["mag"] > limit:
            return Product(host | {"status": TOO_FAINT, "message": f"fainter than {limit:g}"})
        if limit is not None and math.isnan(host["mag"]):
            warnings.warn("no magnitude is known, so `max_mag` cuts nothing", TsardiWarning, 1)
        time, exposure = curve.time[curve.valid], self._exposure(curve)
        if len(time) < MIN_POINTS:
            raise TooFewPointsError(f"{len(time)} usable points are too few to hold a planet")
        trials = [
            host | run_trial(with_planet(curve, p, exposure), p, field, self.run, self.inject)
            for p in draw_planets(curve.name, star, time, self.inject)
        ]
        row = host | {"cotrend": trials[0]["cotrend"], "n_trials": len(trials)}
        for group in self.inject.groups:
            outcomes = [trial[group_column(group, "outcome")] for trial in trials]
            row[group_column(group, "n_recovered")] = outcomes.count(Outcome.RECOVERED)
        return Product(row, data={"trials": trials, "notes": curve.meta.get("notes", [])})

    def _host(self, curve: LightCurve) -> tuple[Host, dict[str, Any]]:
        listed = (self.catalogue and self.catalogue.facts(curve.name)) or {}
        given = {key: getattr(self.inject, f"star_{key}") for key in Host._fields}
        star, source = describe_host({"given": given, "catalogue": listed, "header": curve.meta})
        mags = number(listed, "vmag"), number(curve.meta, "vmag"), number(curve.meta, "mag")
        mag = next(filter(math.isfinite, mags), math.nan)
        sizes = {f"star_{key}": value for key, value in star._asdict().items()}
        return star, {"mag": mag, **sizes, "star_source": source}

    def _exposure(self, curve: LightCurve) -> float:
        if self.inject.exposure_seconds is not None:
            return self.inject.exposure_seconds / SECONDS_PER_DAY
        exposure = number(curve.meta, "exposure")
        return exposure if 0 < exposure < 1 else 0.0

    def tables(self, output: Output) -> Mapping[str, bytes]:
        experiment = Experiment(output)
        tables = {
            SUMMARY: output.summary,
            TRIALS: experiment.trials,
            EFFICIENCY: experiment.efficiency,
            PAIRS: experiment.pairs,
        }
        if self.catalogue is not None:
            tables[UNMATCHED] = _report_unmatched(self.catalogue, output.summary["name"].tolist())
        return {name: to_csv(table) for name, table in tables.items()}

    def warm_up(self) -> None:
        inject = InjectSettings(periods=(2.0,), groups=self.inject.groups)
        InjectJob(tiny_run(self.run), inject).process(tiny_star(), None, stem="", threads=1)


def _report_unmatched(catalogue: Catalogue, names: list[str]) -> Table:
    no_row, no_star = catalogue.unmatched(names)
    empty = [name for name in names if catalogue.facts(name) == {}]
    problems = {
        "not in the catalogue": no_row,
        "in the catalogue with no usable value": empty,
        "in the catalogue with no light curve": no_star,
    }
    for problem, stars in problems.items():
        if stars:
            shown = ", ".join(stars[:_NAMES_SHOWN]) + (", ..." if stars[_NAMES_SHOWN:] else "")
            message = f"{len(stars):,} star(s) {problem} (see {UNMATCHED}): {shown}"
            warnings.warn(message, TsardiWarning, stacklevel=2)
    rows = ({"name": name, "problem": why} for why, stars in problems.items() for name in stars)
    return to_table(rows, {"name": "str", "problem": "str"})
