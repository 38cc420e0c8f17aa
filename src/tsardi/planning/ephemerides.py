"""Turn each row of a table of ephemerides into a target, or say what it lacks."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsardi.core.barycentric import to_bjd_tdb
from tsardi.core.errors import InputError, SettingError, TsardiWarning
from tsardi.io.catalogue import Catalogue
from tsardi.io.cells import to_floats
from tsardi.io.downloads import Download
from tsardi.io.names import listing
from tsardi.io.table import SourceTable
from tsardi.planning.columns import Columns
from tsardi.planning.dates import FIRST_DATE, LAST_DATE
from tsardi.planning.target import Remark, Target, Targets

# Days. A date of an unknown kind is within 499 s of light time and 69 s of clock from BJD_TDB.
_UNKNOWN_CLOCK = (499 + 69) / 86400
# Days that a central transit of the Sun takes at a period of one day. It grows as the cube root.
_SOLAR_DURATION = 0.0757
# A longer transit than this many times the Sun's needs a star of a hundredth of its density.
_LONGEST_LIKELY = 4.6
# Days. No known planet is quicker, so a shorter period is a placeholder or in another unit.
_SHORTEST_PERIOD = 0.02
# Rows of one name whose periods agree to this share are solutions for one planet.
_SAME_PERIOD = 0.002
_SYSTEM = re.compile(r"(?<![a-z])([bh]?)m?jd[-_ ]?(utc|tdb|tt|tai|tcb)?", re.IGNORECASE)
_NOT_PLANETS = ("binary", "blend", "systematic", "variable", "none")
_FALSE_POSITIVES = ("FP", "FA", "FALSE POSITIVE")


@dataclass(frozen=True, kw_only=True)
class Supplied:
    """What the user adds to a table: the stars to plan, and what their rows omit."""

    stars: tuple[str, ...] = ()
    position: tuple[float, float] | None = None
    catalogue: Catalogue | None = None
    time_system: str | None = None
    time_offset: float | None = None


class _Date(NamedTuple):
    """An epoch as a table gives it. `system` is "" if the table says that it is unknown."""

    value: float
    error: float
    system: str
    is_stated: bool


def read_targets(table: SourceTable, supplied: Supplied, when: float) -> Targets:
    """Of several solutions for one planet, the one that is sharpest at `when` is kept."""
    columns, targets = Columns(Download(table, cautions=list(table.cautions))), Targets()
    for caution in columns.download.cautions:
        warnings.warn(caution, TsardiWarning, stacklevel=3)
    wanted = _chosen_rows(columns.names, supplied.stars)
    reasons = _reasons_to_leave_out(columns)
    targets.left_out = [Remark(columns.names[n], reasons[n]) for n in wanted if reasons[n]]
    wanted = [row for row in wanted if not reasons[row]]
    places, dates = _positions(columns, wanted, supplied), list(_dates(columns))
    others, verdicts = columns.words("other_periods"), columns.words("verdict")
    solutions = defaultdict(list)
    for row in wanted:
        name, date, is_single = columns.names[row], dates[row], verdicts[row] == "single"
        listed = [columns.period.value[row], *to_floats(np.array(others[row].split()))]
        periods = [float(period) for period in listed if _SHORTEST_PERIOD < period < math.inf]
        try:
            if not periods:
                raise InputError("it has no period, so no later transit can be predicted")
            target = Target(
                name=name,
                ra=places[row][0],
                dec=places[row][1],
                period=periods[0],
                epoch=date.value,
                duration=columns.duration.value[row],
                # Each period of a single event is a supposition, and not a measurement.
                period_err=math.nan if is_single else columns.period.error[row],
                epoch_err=date.error,
                duration_err=columns.duration.error[row],
                other_periods=tuple(dict.fromkeys(periods))[1:],
                is_single=is_single,
            )
            solutions[name].append(_checked(_in_bjd_tdb(target, date, supplied)))
        except InputError as error:
            targets.unusable.append(Remark(name, str(error)))
    for own in solutions.values():
        targets.usable += map(_with_duration, _sharpest(own, when))
    if table.has("pl_name"):  # The Archive has a row for each paper, and many lack an epoch.
        targets.unusable = [one for one in targets.unusable if not solutions.get(one.name)]
    return targets


def _chosen_rows(names: list[str], stars: tuple[str, ...]) -> list[int]:
    def key(name: str) -> str:
        return re.sub(r"[\s_-]", "", name).casefold()

    keys = [key(name) for name in names]
    for star in stars:
        if key(star) not in keys:
            known = listing(list(dict.fromkeys(names))) or "none"
            raise SettingError(f"`stars`: no target is called {star!r}; the targets are {known}")
    chosen = set(map(key, stars))
    return [row for row, own in enumerate(keys) if own in chosen or not chosen]


def _reasons_to_leave_out(columns: Columns) -> list[str]:
    rows = zip(
        columns.words("decision"),
        columns.words("verdict"),
        columns.words("TFOPWG Disposition", "tfopwg_disp", "koi_disposition"),
        columns.numbers("tran_flag"),
        strict=True,
    )

    def reason(decision: str, verdict: str, disposition: str, transits: float) -> str:
        if decision.lower() in ("rejected", "reject"):
            return "rejected in the review"
        if verdict in _NOT_PLANETS:
            return "no planet candidate"
        if disposition.upper() in _FALSE_POSITIVES:
            return "listed as a false positive"
        return "not known to transit" if transits == 0 else ""

    return [reason(*row) for row in rows]


def _positions(
    columns: Columns, rows: list[int], supplied: Supplied
) -> dict[int, tuple[float, float]]:
    """The table's, or else the catalogue's, or else the one that was given. NaN if none is."""
    places = {row: (float(columns.ra[row]), float(columns.dec[row])) for row in rows}
    for row in rows:
        if supplied.catalogue and math.isnan(sum(places[row])):
            facts = supplied.catalogue.facts(columns.names[row]) or {}
            places[row] = facts.get("ra", math.nan), facts.get("dec", math.nan)
    if supplied.position is None:
        return places
    lacking = [row for row in rows if math.isnan(sum(places[row]))]
    if len(names := {columns.names[row] for row in lacking}) > 1:
        raise SettingError(
            f"`position` is for one star, but {len(names)} have none: choose one with `stars`, "
            "or give a `catalogue` with the columns name, ra and dec"
        )
    return places | dict.fromkeys(lacking, supplied.position)


def _dates(columns: Columns) -> Iterator[_Date]:
    """Each row's epoch. One of no stated system is in BJD_TDB, as published epochs mostly are."""
    epochs, errors = columns.epoch
    zero, titled = columns.epoch_zero, _system(columns.epoch_title)
    # A run also gives each epoch as its light curve counts time, for when it has no BJD_TDB.
    own, own_errors = columns.numbers("transit_time"), columns.numbers("transit_time_err")
    own_zeros = columns.numbers("time_offset")
    is_ours = columns.table.has("transit_time", "time_system")
    is_converted = columns.epoch_title.startswith("transit_time_bjd_tdb")
    says_system = columns.table.find("time_system", "time_sys") is not None
    labels = columns.words("time_system", "time_sys", "pl_tranmid_systemref", "pl_tsystemref")
    for row, epoch_system in enumerate(columns.words("epoch_system")):
        epoch, error, system = epochs[row], errors[row], _system(labels[row])
        if epoch_system == "BJD_TDB" or (is_converted and not math.isnan(epoch)):
            yield _Date(epoch, own_errors[row] if math.isnan(error) else error, "BJD_TDB", True)
        elif is_ours:
            if math.isnan(epoch) or epoch == own[row]:
                epoch = own[row] + np.nan_to_num(own_zeros[row])
            yield _Date(epoch, own_errors[row], system, bool(system))
        else:
            epoch += zero if zero is not None and epoch < FIRST_DATE else 0.0
            if not says_system and system == "JD":  # Papers write so for HJD and BJD too.
                yield _Date(epoch, error, "", False)
            elif says_system or system:
                yield _Date(epoch, error, system, bool(system))
            else:
                yield _Date(epoch, error, titled or "BJD_TDB", False)


def _system(text: str) -> str:
    """Such as "HJD_UTC" from "HJD-UTC" or "HJD_UTC - 2450000"; "" if the text names none."""
    if not (found := _SYSTEM.search(text.replace("_", " "))):
        return ""
    return f"{found[1]}JD{f'_{found[2]}' if found[2] else ''}".upper()


def _in_bjd_tdb(target: Target, date: _Date, supplied: Supplied) -> Target:
    if math.isnan(target.ra + target.dec):
        raise InputError(
            "its position is not known: give `position` for one star, or a `catalogue` with the "
            "columns name, ra and dec"
        )
    if math.isnan(epoch := date.value):
        raise InputError("it has no epoch, so no transit can be predicted")
    if epoch < FIRST_DATE:
        epoch += supplied.time_offset or 0.0
    if not FIRST_DATE < epoch < LAST_DATE:
        raise InputError(
            f"its epoch, {epoch:.5f}, is not a full Julian date: give the days to add with "
            "`time_offset`, and the clock with `time_system`"
        )
    system = date.system if date.is_stated else supplied.time_system or date.system
    if system == "BJD":  # In UTC, it would be about a minute earlier.
        system = supplied.time_system if supplied.time_system == "BJD_UTC" else "BJD_TDB"
    if system == "BJD_TDB":
        return replace(target, epoch=epoch)
    clock = {"time_system": system, "time_offset": 0.0, "ra": target.ra, "dec": target.dec}
    if (converted := to_bjd_tdb([epoch], clock).time) is not None:
        return replace(target, epoch=float(converted[0]))
    note = (
        f"its epoch may be a JD, an HJD or a BJD, so {1440 * _UNKNOWN_CLOCK:.0f} minutes are "
        "added to its error; say which with `time_system`"
    )
    error = math.hypot(np.nan_to_num(target.epoch_err), _UNKNOWN_CLOCK)
    return replace(target, epoch=epoch, epoch_err=error, notes=(note,))


def _checked(target: Target) -> Target:
    advice = "if it is in hours, call its column duration_hours"
    if target.duration >= target.period / 2:
        raise InputError(
            f"its transit of {target.duration:g} d is too long for its period of "
            f"{target.period:g} d: {advice}"
        )
    if target.duration > _LONGEST_LIKELY * _SOLAR_DURATION * math.cbrt(target.period):
        note = f"a transit of {target.duration:.3g} d needs a giant star; {advice}"
        return replace(target, notes=(*target.notes, note))
    return target


def _sharpest(solutions: list[Target], when: float) -> Iterator[Target]:
    """One solution for each planet of a name. It may take its duration from another."""

    def rank(target: Target) -> tuple[bool, float]:
        return math.isnan(target.period_err + target.epoch_err), float(target.timing_error(when))

    def is_same(one: Target, other: Target) -> bool:
        if abs(one.period / other.period - 1) > _SAME_PERIOD:
            return False
        apart = math.remainder(one.epoch - other.epoch, one.period)
        return not (one.is_single or other.is_single) and abs(apart) < one.period / 4

    left = sorted(solutions, key=rank)
    while left:
        best, *rest = left
        same = [best, *(other for other in rest if is_same(best, other))]
        timed = next((other for other in same if other.duration > 0), best)
        yield replace(best, duration=timed.duration, duration_err=timed.duration_err)
        left = [other for other in rest if not is_same(best, other)]


def _with_duration(target: Target) -> Target:
    if target.duration > 0:
        return target
    guess = min(_SOLAR_DURATION * math.cbrt(target.period), target.period / 3)
    note = "it has no duration, so that of a central transit of the Sun is used"
    return replace(target, duration=guess, duration_err=guess / 3, notes=(*target.notes, note))
