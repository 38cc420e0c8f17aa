"""The heavy work of a batch, as workers do it. They change only scratch files in the folder."""

import warnings
from pathlib import Path
from typing import NamedTuple

from tsardi.batch.job import Job, Product
from tsardi.batch.stars import StarSource
from tsardi.core.errors import TooFewPointsError, TsardiWarning
from tsardi.core.nights import NightRule
from tsardi.cotrending.field import Field, build_field
from tsardi.cotrending.parts import JoinedFields
from tsardi.io.joining import join_curves
from tsardi.io.options import ReadOptions
from tsardi.store.npz import pack_arrays, read_arrays
from tsardi.store.status import StarStatus
from tsardi.store.summary import star_row

_RECENT_FIELDS: dict[tuple[Path, int], Field] = {}


class FieldTask(NamedTuple):
    key: str
    templates: list[StarSource]
    options: ReadOptions
    rule: NightRule


class StarTask(NamedTuple):
    star: StarSource
    job: Job
    options: ReadOptions
    field_path: Path | None  # the fields of a joined star's other parts lie beside it
    threads: int


def do_field(task: FieldTask) -> bytes:
    curves = [star.read(task.options) for star in task.templates]
    return pack_arrays(build_field(curves, task.rule).to_arrays())


def do_star(task: StarTask) -> Product:
    parts = [part.read(task.options) for part in task.star.files]
    for part in task.star.files:
        part.drop_copy()
    curve = join_curves(parts, task.star.name)
    for caution in curve.meta.get("cautions", ()):
        warnings.warn(caution, TsardiWarning, stacklevel=1)
    loaded = _load_fields(task.field_path, task.star.fields) if task.field_path else {}
    fields = [loaded.get(part.field) for part in task.star.files]
    field = JoinedFields(parts, fields) if len(parts) > 1 else fields[0]
    try:
        return task.job.process(curve, field, stem=task.star.stem, threads=task.threads)
    except TooFewPointsError as error:
        ending = {"status": StarStatus.TOO_FEW_POINTS, "message": str(error)}
        return Product(star_row(curve) | ending)


def _load_fields(beside: Path, keys: set[str]) -> dict[str, Field]:
    """Stars come field by field, so the last star's fields are kept for the next."""
    paths = {key: beside.with_stem(key) for key in keys}
    stamps = {key: (path, path.stat().st_mtime_ns) for key, path in paths.items()}
    fields = {
        stamp: _RECENT_FIELDS.get(stamp) or _load_field(stamp[0]) for stamp in stamps.values()
    }
    _RECENT_FIELDS.clear()
    _RECENT_FIELDS.update(fields)
    return {key: fields[stamp] for key, stamp in stamps.items()}


def _load_field(path: Path) -> Field:
    return Field.from_arrays(read_arrays(path))
