"""From one star's table to its light curve: the steps that files and objects share."""

import numpy as np

from tsardi.core.arrays import Bools, Floats, Labels
from tsardi.core.errors import InputError
from tsardi.core.lightcurve import LightCurve
from tsardi.io.cells import BLANKS, decoded, join_labels, to_floats, to_labels, varies
from tsardi.io.columns.brightness import read_brightness
from tsardi.io.columns.guess import guess_columns, user_layout
from tsardi.io.columns.kinds import choose_kind
from tsardi.io.columns.observing import row_exposures, row_filters
from tsardi.io.columns.times import read_times
from tsardi.io.curve.normalise import relative_flux
from tsardi.io.curve.plausibility import check_plausible
from tsardi.io.curve.sampling import settle_sampling
from tsardi.io.layout import OWN_COLUMNS, PIXEL_COLUMNS, Layout
from tsardi.io.names import SITE, best_key, column_key, listing
from tsardi.io.options import ReadOptions
from tsardi.io.stellar import star_facts
from tsardi.io.surveys import apply_survey
from tsardi.io.surveys.own import is_ours
from tsardi.io.table import SourceTable
from tsardi.io.timing import with_stated_clock
from tsardi.io.traits import finite, is_julian

_CAMERA = (r"(cam|camera|tel|telescope)(id)?",)


def choose_columns(table: SourceTable, options: ReadOptions) -> Layout:
    """What the columns mean: by the user's word, else the survey's, else names and values."""
    layout = user_layout(table, options)
    apply_survey(table, layout, options)
    guess_columns(table, layout, options)
    if options.error_column is None or layout.error is None:
        layout.notes.append(f"error: {layout.error or 'no column'}")
    return layout


@np.errstate(all="ignore")  # absurd cells overflow; they end as invalid rows
def assemble(table: SourceTable, options: ReadOptions, name: str) -> LightCurve:
    """Choose the columns, convert them, and record every choice in ``meta["notes"]``."""
    layout = choose_columns(table, options)
    time = _shifted(read_times(table, layout), layout, options)
    _check_words(table, layout, layout.time or "", time)
    _check_words(table, layout, layout.flux or "", table.floats(layout.flux or ""))
    groups, wanted = _groups(layout, options, len(table))
    usable_time = np.where(wanted & ~_flagged(layout, options, len(table)), time, np.nan)
    brightness = read_brightness(table, layout, usable_time)
    others, facts = _other_columns(table, layout), _facts(table, layout)
    check_plausible(usable_time, brightness.values, layout, options, listing(list(table.columns)))
    if layout.kind is None:
        choose_kind(usable_time, brightness.values, layout)
    flux, error = relative_flux(usable_time, brightness, groups, layout, options)
    exposures, filters = row_exposures(table, layout), row_filters(table, layout, name)
    if is_ours(table) and table.has("timedel"):  # In it, 0 marks a snapshot and is no gap.
        exposures = table.floats("timedel")
    curve = LightCurve(
        time,
        flux,
        error,
        name=name,
        groups=groups,
        sites=layout.sites if layout.levelled or varies(layout.sites) else None,
        nights=layout.nights,
        frames=layout.frames,
        frame_weights=layout.frame_weights,
        positions=layout.positions,
        exposures=exposures,
        filters=filters,
        columns=others,
        meta=_meta(facts, layout),
    )
    curve = with_stated_clock(curve, options)
    if layout.meta.get("is_folded"):  # Phases have no cadence, and may well coincide.
        return curve
    # Our own files write any exposure as TIMEDEL; in others it is the time from row to row.
    states_cadence = "timedel" in table.header and not is_ours(table)
    return settle_sampling(curve, states_cadence=states_cadence, are_cameras=_are_cameras(layout))


def _are_cameras(layout: Layout) -> bool:
    """Whether the groups took their own images. Others may be two pipelines for one camera."""
    keys = map(column_key, layout.group_labels or ())
    return layout.survey is not None or best_key((*SITE, *_CAMERA), keys) is not None


def _shifted(time: Floats, layout: Layout, options: ReadOptions) -> Floats:
    if options.time_offset is None:
        return time
    layout.notes.append(f"time: {options.time_offset} d added, as asked")
    time = time + options.time_offset
    if is_julian(finite(time)):
        layout.time_offset = 0.0
    elif layout.time_offset is not None:
        layout.time_offset -= options.time_offset
    return time


def _groups(layout: Layout, options: ReadOptions, rows: int) -> tuple[Labels | None, Bools]:
    """Each row's group where there are several, and the rows of the group that was asked for."""
    parts = {name: to_labels(cells) for name, cells in (layout.group_labels or {}).items()}
    layout.group_labels = {n: part for n, part in parts.items() if layout.levelled or varies(part)}
    groups = join_labels(list(layout.group_labels.values())) if layout.group_labels else None
    if groups is not None and not layout.levelled:
        layout.notes.append(f"groups: by {', '.join(layout.group_labels)}, each levelled to 1")
    wanted = np.full(rows, options.group is None)
    if options.group is not None:
        choices = [*parts.values(), *([] if groups is None else [groups])]
        for labels in choices:
            wanted |= labels.astype(str) == str(options.group)
        if not wanted.any():
            found = (
                f"there are {listing(np.unique(choices[-1]))}" if choices else "it has no groups"
            )
            raise InputError(f"has no `group` {str(options.group)!r}; {found}")
        layout.notes.append(f"groups: only {options.group} is used, as asked")
    return groups, wanted


def _flagged(layout: Layout, options: ReadOptions, rows: int) -> Bools:
    """A limit is no measurement, so it is invalid even where flagged rows are kept."""
    limits = np.zeros(rows, dtype=bool) if layout.limits is None else layout.limits
    if limits.any():
        said = layout.cautions if limits.mean() > 0.5 else layout.notes
        said.append(f"limits: {limits.sum()} rows are invalid, since the star was not detected")
    if layout.flagged is None or options.keep_flagged:
        return limits
    note = f"flags: {layout.flagged.sum()} rows are invalid, as they have {layout.flag_rule}"
    if layout.flagged.mean() > 0.5:
        layout.cautions.append(f"{note}; `keep_flagged` ignores the flags")
    else:
        layout.notes.append(note)
    return limits | layout.flagged


def _check_words(table: SourceTable, layout: Layout, name: str, values: Floats) -> None:
    """A column of words is the wrong column; a few words among numbers deserve a mention."""
    if table[name].dtype.kind not in "SU":
        return
    cells = table[name][np.isnan(values)]
    unread = to_labels(cells[np.isnan(to_floats(cells))]).astype(str).tolist()
    words = [cell for cell in unread if cell.lower() not in BLANKS and cell[0] not in "<>"]
    if words and np.isnan(values).all():
        raise InputError(f"{name} holds text, such as {listing(words[:1])!r}, not numbers")
    if words:
        example = f"such as {listing(words[:1])!r}"
        layout.cautions.append(
            f"{name} is no number in {len(words)} rows, {example}, so they are invalid"
        )


def _other_columns(table: SourceTable, layout: Layout) -> dict[str, Labels]:
    own = (*OWN_COLUMNS.values(), *PIXEL_COLUMNS, "timedel") if layout.levelled else ()
    used = (layout.time, layout.flux, layout.error, *own)
    return {
        name: decoded(cells.copy()) for name, cells in table.columns.items() if name not in used
    }


def _facts(table: SourceTable, layout: Layout) -> dict[str, object]:
    name = f"{layout.survey} ({table.format})" if layout.survey else table.format
    return {"format": name, **star_facts(table)}


def _meta(facts: dict[str, object], layout: Layout) -> dict[str, object]:
    timing = {"time_system": layout.time_system, "time_offset": layout.time_offset}
    known = {
        key: value for key, value in (facts | layout.meta | timing).items() if value is not None
    }
    return {**known, "notes": [*layout.notes, *layout.cautions], "cautions": layout.cautions}
