"""The main job on many stars: cotrend, clean, search and vet each, and keep the results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from tsardi.batch.job import Job, Product
from tsardi.batch.review import Content, reviewed
from tsardi.batch.warm_up import tiny_run, tiny_star, warm_up_cotrending
from tsardi.cleaning.result import Cleaning
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.cotrending.parts import AnyField
from tsardi.io.catalogue import Catalogue
from tsardi.pipeline import RunSettings, run_star
from tsardi.store.candidates import CANDIDATES, candidates_csv
from tsardi.store.curves import CurveFormat
from tsardi.store.evidence import evidence_record
from tsardi.store.output import RESULTS, Output
from tsardi.store.records import fingerprint
from tsardi.store.stored import pack_result
from tsardi.store.summary import RUN_COLUMNS, cleaning_row, result_row
from tsardi.store.tables import to_csv

SUMMARY = "summary.csv"
SIGNALS = "signals.csv"
_FLUX_DECIMALS = 8
_UNLISTED = "the catalogue gives no size or colour"


@dataclass(frozen=True)
class PipelineJob(Job):
    """A job that takes each star through the pipeline, with its field and its catalogue entry."""

    run: RunSettings
    _: KW_ONLY
    catalogue: Catalogue | None = None

    @property
    def uses_field(self) -> bool:
        return self.run.cotrend != "none"

    @property
    def night_rule(self) -> NightRule:
        return self.run.clean.nights

    def for_stars(self, stars: Mapping[str, Mapping[str, Any]]) -> Self:
        return replace(self, catalogue=self.catalogue and self.catalogue.for_stars(stars))

    def for_star(self, name: str) -> Self:
        return replace(self, catalogue=self.catalogue and self.catalogue.only(name))


@dataclass(frozen=True)
class RunJob(PipelineJob):
    kind: ClassVar[str] = "run"
    derived_files: ClassVar[tuple[str, ...]] = (SUMMARY, SIGNALS, CANDIDATES, "report.html")
    free_settings: ClassVar[tuple[str, ...]] = ("catalogue", "false_alarm")
    curves: CurveFormat

    def settings(self) -> dict[str, Any]:
        return vars(self.run) | {
            "curves": self.curves,
            "catalogue": self.catalogue and fingerprint(self.catalogue),
        }

    def columns(self) -> dict[str, type]:
        return RUN_COLUMNS

    def depends_on(self, name: str, data: Any) -> Any:
        listed = self.catalogue.facts(name) if self.catalogue else None
        # All that the threshold decides for a star is which of its dips are vetted.
        chances = data["chances"] if data else ()
        is_vetted = [one is not None and one <= self.run.search.false_alarm for one in chances]
        return listed or None, is_vetted

    def report_files(self, stem: str) -> Iterable[str]:
        return f"report/{stem}.js", f"figures/{stem}.png"

    def star_files(self, stem: str) -> Iterable[str]:
        return f"curves/{self.curves.file_name(stem)}", f"{RESULTS}/{stem}.npz"

    def process(
        self, curve: LightCurve, field: AnyField | None, *, stem: str, threads: int
    ) -> Product:
        listed = self.catalogue.facts(curve.name) if self.catalogue else None
        provisional = run_star(curve, self.run, field, listed=listed, threads=threads)
        result, meta = provisional.result, provisional.result.cleaning.source.meta
        row = cleaning_row(curve, result.cleaning) | result_row(result)
        contents = self.curves.to_bytes(_compact(result.cleaning)), pack_result(result)
        return Product(
            row | {"cotrend": result.cotrend, "cotrend_note": meta["cotrend_note"]},
            dict(zip(self.star_files(stem), contents, strict=True)),
            {"notes": meta.get("notes", []), **evidence_record(provisional)},
        )

    def review(
        self, fields: Mapping[str, str], content_of: Callable[[str], Content]
    ) -> Iterable[tuple[str, Content]]:
        for name, content in reviewed(fields, content_of, self.run.search.false_alarm):
            # This is said here, so that a star need not be done again only to gain or lose it.
            row, is_unlisted = content["row"], self.catalogue and not self.catalogue.facts(name)
            said = [part for part in row["message"].split("; ") if part and part != _UNLISTED]
            row["message"] = "; ".join([*said, _UNLISTED] if is_unlisted else said)
            yield name, content

    def tables(self, output: Output) -> Mapping[str, bytes]:
        return {
            SUMMARY: to_csv(output.summary),
            SIGNALS: to_csv(output.signals),
            CANDIDATES: candidates_csv(output),
        }

    def warm_up(self) -> None:
        run_star(tiny_star(), tiny_run(self.run))
        warm_up_cotrending(self.run)


def _compact(cleaning: Cleaning) -> Cleaning:
    """Leave out what only cotrending needs, and digits far below any noise: half of a CSV."""
    curve, trend = cleaning.source, cleaning.trend
    error = curve.flux_err
    if error is not None:
        error = np.maximum(error.round(_FLUX_DECIMALS), 10.0**-_FLUX_DECIMALS)
    flux = curve.flux.round(_FLUX_DECIMALS)
    curve = replace(curve, flux=flux, flux_err=error, frames=None, frame_weights=None, columns={})
    return replace(
        cleaning, source=curve, trend=None if trend is None else trend.round(_FLUX_DECIMALS)
    )
