"""The injection experiment as a batch job: all of one star's trials are one task."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from astropy.table import Table

from tsardi.batch.job import Product
from tsardi.batch.review import Content
from tsardi.batch.run_job import SUMMARY, PipelineJob
from tsardi.batch.warm_up import tiny_run, tiny_star, warm_up_cotrending
from tsardi.core.clock import Clock
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiWarning
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.parts import AnyField
from tsardi.injection.columns import HOST_COLUMNS, for_groups, group_column
from tsardi.injection.evidence import announced
from tsardi.injection.planets import draw_planets, with_planet
from tsardi.injection.result import KIND, Experiment
from tsardi.injection.settings import InjectSettings
from tsardi.injection.trial import Outcome, Trials
from tsardi.io.catalogue import Catalogue
from tsardi.store.output import Output
from tsardi.store.records import fingerprint
from tsardi.store.tables import to_csv, to_table
from tsardi.transit.host import SIZES, Host
from tsardi.transit.host_estimate import describe_host, number

TRIALS, EFFICIENCY, PAIRS, UNMATCHED = "trials.csv", "efficiency.csv", "pairs.csv", "unmatched.csv"
OCCURRENCE = "occurrence.csv"
_FIGURES = ("efficiency", "rms", "depth", "unique", "completeness", "announced", "occurrence")
TOO_FAINT = "too-faint"
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class InjectJob(PipelineJob):
    """The batch builds each field from the files as they are, so no template holds a planet."""

    kind: ClassVar[str] = KIND
    derived_files: ClassVar[tuple[str, ...]] = (
        *(SUMMARY, TRIALS, EFFICIENCY, PAIRS, OCCURRENCE, UNMATCHED),
        *(f"figures/{name}.png" for name in _FIGURES),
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
        groups = self.inject.groups
        return (
            HOST_COLUMNS
            | {"cotrend": str, "n_trials": int}
            | for_groups(groups, {"n_recovered": int})
            # The columns of version 1.0 keep their places, so later ones follow the batch's two.
            | {"file": str, "message": str, "star_radius_err": float}
            | for_groups(groups, {"n_announced": int, "own_verdict": str})
        )

    def process(
        self, curve: LightCurve, field: AnyField | None, *, stem: str, threads: int
    ) -> Product:
        listed = (self.catalogue and self.catalogue.facts(curve.name, curve.meta)) or {}
        given = {key: size for key in SIZES if (size := getattr(self.inject, f"star_{key}"))}
        star, host = _host(given, listed, curve.meta)
        trials = Trials(field, given or listed, self.run, self.inject)
        # A star that gets no planet is still a witness to the others' signals.
        own = trials.without_planet(curve)
        data = {
            "own": own,
            "place": {key: curve.meta.get(key) for key in ("ra", "dec")},
            "notes": curve.meta.get("notes", []),
        }
        limit = self.inject.max_mag
        if limit is not None and host["mag"] > limit:
            message = f"fainter than {limit:g}"
            return Product(host | {"status": TOO_FAINT, "message": message}, data=data)
        if limit is not None and math.isnan(host["mag"]):
            warnings.warn("no magnitude is known, so `max_mag` cuts nothing", TsardiWarning, 1)
        time = Clock.of(curve.meta).barycentric(curve.time[curve.valid])
        if not any(own.values()):
            raise TooFewPointsError(f"{len(time)} usable points are too few to hold a planet")
        planets, impossible = draw_planets(curve.name, star, time, self.inject)
        exposure = self.inject.exposure_seconds
        done = [host | trials.with_planet(with_planet(curve, p, exposure), p) for p in planets]
        row = host | {"cotrend": done[0]["cotrend"], "n_trials": len(done)}
        for group in self.inject.groups:
            outcomes = [trial[group_column(group, "outcome")] for trial in done]
            row[group_column(group, "n_recovered")] = outcomes.count(Outcome.RECOVERED)
        return Product(row, data=data | {"trials": done, "impossible": impossible})

    def review(
        self, fields: Mapping[str, str], content_of: Callable[[str], Content]
    ) -> Iterable[tuple[str, Content]]:
        return announced(fields, content_of, self.inject.groups, self.run.search.false_alarm)

    def tables(self, output: Output) -> Mapping[str, bytes]:
        experiment = Experiment(output)
        tables = {
            SUMMARY: output.summary,
            TRIALS: experiment.trials,
            EFFICIENCY: experiment.efficiency,
            PAIRS: experiment.pairs,
            OCCURRENCE: experiment.occurrence,
        }
        if self.catalogue is not None:
            tables[UNMATCHED] = _report_unmatched(self.catalogue, output.summary["name"].tolist())
        return {name: to_csv(table) for name, table in tables.items()}

    def warm_up(self) -> None:
        inject = InjectSettings(periods=(2.0,), groups=self.inject.groups)
        InjectJob(tiny_run(self.run), inject).process(tiny_star(), None, stem="", threads=1)
        warm_up_cotrending(self.run)


def _host(
    given: Mapping[str, Any], listed: Mapping[str, Any], header: Mapping[str, Any]
) -> tuple[Host, dict[str, Any]]:
    """The star and its cells. As in a run, a measured radius beats a guess from any source."""
    sources = {"catalogue": listed, "header": header}
    measured = {name: facts for name, facts in sources.items() if number(facts, "radius") > 0}
    star, source = describe_host({"given": given} | (measured or sources))
    if star.is_guess and source in sources:
        source += " guess"
    mags = number(listed, "vmag"), number(header, "vmag"), number(header, "mag")
    sizes = {f"star_{key}": value for key, value in star.sizes().items()}
    return star, {
        "mag": next(filter(math.isfinite, mags), math.nan),
        **sizes,
        "star_source": source,
        "star_radius_err": star.radius_err,
    }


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
            count = "1 star is" if len(stars) == 1 else f"{len(stars):,} stars are"
            message = f"{count} {problem} (see {UNMATCHED}): {shown}"
            warnings.warn(message, TsardiWarning, stacklevel=2)
    rows = ({"name": name, "problem": why} for why, stars in problems.items() for name in stars)
    return to_table(rows, {"name": "str", "problem": "str"})
