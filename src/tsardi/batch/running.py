"""Do a job on many stars, in parallel, and carry on where an earlier attempt stopped."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tsardi.batch.execution.executors import InProcess, Runner, open_runner
from tsardi.batch.execution.worker import Failure, TaskResult, run_task
from tsardi.batch.inputs import AnyPath, find_inputs, short_labels
from tsardi.batch.job import Job, Product
from tsardi.batch.plan import Plan, Progress, files_fingerprint, make_plan, shorten
from tsardi.batch.resuming import PLAN_KEY, Resumption
from tsardi.batch.stars import StarSource
from tsardi.batch.tasks import FieldTask, StarTask, do_field, do_star
from tsardi.core.errors import SettingError, TsardiError, TsardiWarning
from tsardi.io.catalogue import Catalogue
from tsardi.io.options import ReadOptions
from tsardi.store import guards
from tsardi.store.changes import changes_since, remember_verdicts
from tsardi.store.disk import why_unwritable
from tsardi.store.folder import Folder, open_folder
from tsardi.store.names import printable
from tsardi.store.output import Output
from tsardi.store.records import (
    DERIVED,
    EARLIER,
    FIELD,
    RECORDS,
    STAR,
    Manifest,
    fingerprint,
    plain,
)
from tsardi.store.status import StarStatus

BUILDING = "Building fields"
PROCESSING = "Processing stars"
_PLAN_FILE = "fields/plan.json"
# A lone file below this size is read sooner than a worker can start.
_SMALL_FILE_BYTES = 20_000_000


def run_batch(
    job: Job,
    paths: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    *,
    read: ReadOptions | None = None,
    join: bool = False,
    catalogue: Catalogue | None = None,
    workers: int = 1,
    executor: Any = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Output:
    """Do the job on every star in `paths`; the options are those of `run_field`."""
    with open_runner(workers, executor) as runner:
        files = find_inputs(paths, Path(out))
        try:
            with open_folder(Path(out)) as folder:
                read, progress = read or ReadOptions(), progress or _ignore
                batch = _Batch(job, files, folder, read, progress, join=join, catalogue=catalogue)
                return batch.run(runner, workers, is_local=executor is None, overwrite=overwrite)
        except OSError as error:
            raise TsardiError(
                f"cannot write to {out}, because {why_unwritable(error)}. Finished stars are kept: "
                "put that right, and run again to carry on"
            ) from error


def _ignore(stage: str, done: int, total: int) -> None:
    pass


class _Batch:
    def __init__(
        self,
        job: Job,
        files: list[Path],
        folder: Folder,
        read: ReadOptions,
        progress: Progress,
        *,
        join: bool,
        catalogue: Catalogue | None,
    ) -> None:
        self.job, self.files, self.folder = job, files, folder
        self.read, self.progress = read, progress
        self.join, self.catalogue = join, catalogue
        self.labels = dict(zip(files, map(printable, short_labels(files)), strict=True))
        columns = {"name": str, "status": str} | job.columns() | {"file": str, "message": str}
        self.manifest = Manifest(
            kind=job.kind,
            settings=plain(job.settings() | {"read": read, "join": join}),
            columns={name: kind.__name__ for name, kind in columns.items()},
        )
        fixed = guards.without(self.manifest.settings, job.free_settings)
        self.base = fingerprint(replace(self.manifest, settings=fixed))
        # A catalogue may link or place the files. Only stars whose digest that changes are redone.
        self.plan_fingerprint = fingerprint(self.base, files_fingerprint(files), catalogue)
        self.misuses: list[str] = []

    @property
    def _resumption(self) -> Resumption:
        return Resumption(self.job, self.folder, self.manifest, self.base, self.plan_fingerprint)

    def run(self, runner: Runner, workers: int, *, is_local: bool, overwrite: bool) -> Output:
        if not overwrite:
            guards.refuse_other_settings(self.folder, self.manifest, self.job.free_settings)
        is_small = len(self.files) == 1 and self.files[0].stat().st_size < _SMALL_FILE_BYTES
        plan = self._plan(InProcess() if is_local and is_small else runner, overwrite)
        self.job = self.job.for_stars({name: star.known for name, star in plan.stars.items()})
        self._check(plan, overwrite)
        for decision in plan.decisions:
            warnings.warn(decision, TsardiWarning, stacklevel=2)
        earlier = remember_verdicts(self.folder)
        self._resumption.clear_stale(plan, overwrite=overwrite)
        pending = self._carry_over(plan)
        threads = 1
        if is_local and len(plan.stars) == 1:
            runner, threads = InProcess(), workers
        pending = self._build_fields(plan, pending, runner)
        self._process(pending, len(plan.stars), runner, threads)
        runner.close()  # The last step takes the most memory, and needs no worker.
        if len(self.misuses) == len(plan.stars):
            self.folder.discard()
            raise SettingError(min(self.misuses))
        output = self._finish(plan)
        output.changes = changes_since(earlier, self.folder)
        return output

    def _plan(self, runner: Runner, overwrite: bool) -> Plan:
        if not overwrite and self.folder.is_finished(PLAN_KEY, self.plan_fingerprint):
            return Plan.from_bytes((self.folder.path / _PLAN_FILE).read_bytes(), self.files)
        return make_plan(
            self.labels,
            runner,
            self.progress,
            options=self.read,
            uses_field=self.job.uses_field,
            scratch=self.folder.scratch.absolute(),
            join=self.join,
            catalogue=self.catalogue,
        )

    def _check(self, plan: Plan, overwrite: bool) -> None:
        outputs = [RECORDS, _PLAN_FILE, *self.job.derived_files, *map(_field_file, plan.templates)]
        outputs += [name for star in plan.stars.values() for name in self.job.star_files(star.stem)]
        outputs += map(_traceback_file, plan.stars.values())
        stems = (star.stem for star in plan.stars.values())
        self.folder.adopt(name for stem in stems for name in self.job.report_files(stem))
        guards.refuse_inputs_as_outputs(self.folder, self.files, outputs)
        self.folder.refuse_foreign(outputs)
        earlier = guards.finished_names(self.folder)
        is_unknown = self.folder.has_lost_manifest and earlier and not overwrite
        if is_unknown and not any(map(self._resumption.is_done, plan.stars.values())):
            guards.refuse_unknown_settings(self.folder)
        if not overwrite and (dropped := earlier - plan.stars.keys()):
            guards.refuse_other_stars(self.folder, earlier, dropped)
            warnings.warn(
                f"removing the results of stars that are no longer among the inputs "
                f"({len(dropped):,}, such as {min(dropped)})",
                TsardiWarning,
                stacklevel=2,
            )

    def _carry_over(self, plan: Plan) -> list[StarSource]:
        """Store the plan, and name the kept stars' files anew. Returns the stars left to do."""
        records, pending = self.folder.records, []
        for name, star in plan.stars.items():
            if record := records.get((STAR, name)):
                content = record.content
                content["row"]["file"] = self.labels[star.path]
                records[record.key] = record.with_content(content)
            else:
                pending.append(star)
        if PLAN_KEY not in records and self.job.uses_field and plan.is_worth_keeping:
            files = {_PLAN_FILE: plan.to_bytes(self.files)}
            self.folder.add(PLAN_KEY, self.plan_fingerprint, files)
        return pending

    def _build_fields(
        self, plan: Plan, pending: list[StarSource], runner: Runner
    ) -> list[StarSource]:
        """Store the fields that are missing; the stars of one that cannot be built fail."""
        tasks = [
            FieldTask(
                key,
                [plan.files[name] for name in plan.templates[key]],
                self.read,
                self.job.night_rule,
            )
            for key in sorted({file.field for file in plan.files.values()} - {""})
            if (FIELD, key) not in self.folder.records
        ]
        failures = {}
        if tasks:
            self.progress(BUILDING, 0, len(tasks))
        built = runner.map(do_field, tasks)
        # A field needs no kernel, so this process compiles them while a worker builds it.
        if pending and not isinstance(runner, InProcess):
            run_task(type(self.job).warm_up, self.job)
        for done, (task, (value, _)) in enumerate(built, start=1):
            if isinstance(value, Failure):
                message = f"its field cannot be cotrended ({value.message}): set `cotrend` to none"
                failures[task.key] = Failure(StarStatus.FAILED, message, False, value.traceback)
            else:
                self.folder.add((FIELD, task.key), self.base, {_field_file(task.key): value})
            self.progress(BUILDING, done, len(tasks))
        return [
            replace(star, failure=failures[min(broken)])
            if (broken := star.fields & failures.keys())
            else star
            for star in pending
        ]

    def _process(self, pending: list[StarSource], total: int, runner: Runner, threads: int) -> None:
        self.progress(PROCESSING, total - len(pending), total)
        readable = sorted((star for star in pending if not star.failure), key=lambda s: s.field)
        for star in pending:
            if star.failure:
                self._record(star, TaskResult(star.failure))
        root = self.folder.path.absolute()
        tasks = (
            StarTask(
                star,
                self.job.for_star(star.name),
                self.read,
                root / _field_file(star.field) if star.field else None,
                threads,
            )
            for star in readable
        )
        first = total - len(readable) + 1
        for done, (task, outcome) in enumerate(runner.map(do_star, tasks), start=first):
            self._record(task.star, outcome)
            self.progress(PROCESSING, done, total)

    def _record(self, star: StarSource, outcome: TaskResult) -> None:
        product = outcome.value
        if isinstance(product, Failure) and (failure := shorten(product, star.path, self.labels)):
            product = _failed(star, failure)
            if failure.is_misuse:
                self.misuses.append(failure.message)
        row = {"status": StarStatus.OK, **product.row}
        message = "; ".join(filter(None, [row.get("message"), *outcome.warnings]))
        row |= {"name": star.name, "file": self.labels[star.path], "message": message}
        data = plain(product.data)
        digest = self._resumption.fingerprint_of(star, data)
        self.folder.add((STAR, star.name), digest, product.files, {"row": row, "data": data})

    def _finish(self, plan: Plan) -> Output:
        records = self.folder.records
        fields = {name: star.field for name, star in plan.stars.items()}
        for name, content in self.job.review(fields, lambda name: records[STAR, name].content):
            records[STAR, name] = records[STAR, name].with_content(plain(content))
        manifest = replace(self.manifest, complete=True)
        output = Output(self.folder.path, manifest, self.folder.records.values())
        for name, table in self.job.tables(output).items():
            self.folder.refuse_foreign([name])
            self.folder.add((DERIVED, name), "", {name: table})
        self.folder.keep_only(lambda record: record.type != EARLIER)
        self.folder.set_manifest(manifest)
        return output


def _failed(star: StarSource, failure: Failure) -> Product:
    if not failure.traceback:
        return Product({"status": failure.status, "message": failure.message})
    place = _traceback_file(star)
    message = f"{failure.message} (likely a bug: the output folder's {place} has the traceback)"
    files = {place: failure.traceback.encode("utf-8", "backslashreplace")}
    return Product({"status": failure.status, "message": message}, files)


def _traceback_file(star: StarSource) -> str:
    return f"errors/{star.stem}.log"


def _field_file(key: str) -> str:
    return f"fields/{key}.npz"
