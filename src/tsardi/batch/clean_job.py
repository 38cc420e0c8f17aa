"""The job of ``tsardi clean``: clean each star alone, and write its curve."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

from tsardi.batch.job import Job, Product
from tsardi.batch.warm_up import tiny_run, tiny_star
from tsardi.cleaning.result import Status
from tsardi.core.lightcurve import LightCurve
from tsardi.cotrending.parts import AnyField
from tsardi.pipeline import RunSettings, clean_star
from tsardi.store.curves import CurveFormat
from tsardi.store.status import StarStatus
from tsardi.store.summary import CLEAN_COLUMNS, cleaning_row


@dataclass(frozen=True)
class CleanJob(Job):
    """Its search is the one with which a method looks for the signal that it must spare."""

    kind: ClassVar[str] = "clean"
    run: RunSettings
    curves: CurveFormat

    def settings(self) -> dict[str, Any]:
        names = ("clean", "search", "flatten", "regressors")
        return {name: getattr(self.run, name) for name in names} | {"curves": self.curves}

    def columns(self) -> dict[str, type]:
        return CLEAN_COLUMNS

    def star_files(self, stem: str) -> Iterable[str]:
        return [self.curves.file_name(stem)]

    def process(
        self, curve: LightCurve, field: AnyField | None, *, stem: str, threads: int
    ) -> Product:
        cleaning = clean_star(curve, self.run)
        row = cleaning_row(curve, cleaning)
        if cleaning.status == Status.TOO_FEW_POINTS:
            row["status"] = StarStatus.TOO_FEW_POINTS
            row["message"] = f"{row['n_kept']} valid points are too few to clean; all are kept"
        files = {self.curves.file_name(stem): self.curves.to_bytes(cleaning)}
        return Product(row, files, {"notes": curve.meta.get("notes", [])})

    def warm_up(self) -> None:
        clean_star(tiny_star(), tiny_run(self.run))
