"""Sort a folder's stars into fields and choose their templates, from a summary of each star."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from tsardi.core.arrays import robust_scatter, run_starts
from tsardi.core.lightcurve import LightCurve
from tsardi.core.sky import position, separation
from tsardi.cotrending.delay import DELAY_PER_DEGREE, MAX_DELAY, annual_terms, consensus_delay
from tsardi.cotrending.frames import NO_ID, TIME_TOLERANCE, Frames
from tsardi.cotrending.relatives import BLEND_RADIUS

MIN_TEMPLATES = 5
MAX_TEMPLATES = 100
MIN_POINTS = 20
FIELD_RADIUS = 22.0  # degrees from a field's first star: the diagonal of one 15 degrees wide
_LANDMARKS = 24
_CELL = 10 / 1440  # days
_LANDMARK = np.dtype([("time", "f8"), ("id", "u4")])
_FIELDS_PER_SLOT = 32
_FIELDS_TRIED = 3  # with a fitted delay


@dataclass(frozen=True, slots=True)
class StarInfo:
    """What planning needs to know of a star.

    Attributes
    ----------
    name, position, n_points
        Its name, its right ascension and declination (NaN if unknown), and its valid rows.
    scatter
        The robust scatter of its flux.
    start, end
        Its first and last time.
    landmarks
        A sample of its exposures, packed. Stars that share frames draw the same sample.
    """

    name: str
    position: tuple[float, float]
    n_points: int
    scatter: float
    start: float
    end: float
    landmarks: bytes = field(repr=False)


@dataclass(frozen=True)
class FieldPlan:
    """The names of the stars that share frames, and of those among them to correct with."""

    members: tuple[str, ...]
    templates: tuple[str, ...]


def describe_star(curve: LightCurve) -> StarInfo:
    """Summarise a star in a few hundred bytes, for `plan_fields`."""
    valid = curve.valid
    frames = Frames.of(curve)[valid]
    start, end = (frames.time.min(), frames.time.max()) if len(frames) else (np.nan, np.nan)
    return StarInfo(
        name=curve.name,
        position=position(curve.meta),
        n_points=len(frames),
        scatter=robust_scatter(curve.flux[valid]),
        start=float(start),
        end=float(end),
        landmarks=_landmarks(frames),
    )


def plan_fields(infos: Iterable[StarInfo]) -> list[FieldPlan]:
    """Group the stars that share frames; a star in no plan has too few companions.

    The plans do not depend on the order of the stars, and time grows linearly with their number.
    """
    stars = [info for info in infos if info.n_points >= MIN_POINTS]
    stars.sort(key=lambda star: (-star.n_points, star.name))
    fields: list[tuple[list[StarInfo], list[str]]] = []
    strays: list[StarInfo] = []
    for members in _group(stars):
        templates = _choose_templates(members)
        if len(templates) > MIN_TEMPLATES:
            fields.append((members, templates))
        else:
            strays += members
    _adopt(strays, [members for members, _ in fields])
    return [
        FieldPlan(tuple(sorted(star.name for star in members)), tuple(templates))
        for members, templates in fields
    ]


def _landmarks(frames: Frames) -> bytes:
    """The first exposure in each of the time cells whose numbers hash lowest."""
    is_in_order = bool((frames.time[1:] > frames.time[:-1]).all())
    order = np.arange(len(frames)) if is_in_order else np.lexsort((frames.group, frames.time))
    cells = np.floor(frames.time[order] / _CELL)
    first = np.flatnonzero(run_starts(cells))
    hashes = cells[first].view(np.uint64)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x9E3779B97F4A7C15):
        hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(factor)
    lowest = np.flatnonzero(hashes <= np.sort(hashes)[:_LANDMARKS].max(initial=0))
    chosen = frames[order[first[lowest[np.argsort(hashes[lowest])]]]]
    ids = np.where(chosen.id == NO_ID, 0, chosen.id % (2**32 - 5) + 1)
    return np.array(list(zip(chosen.time, ids, strict=True)), dtype=_LANDMARK).tobytes()


def _group(stars: list[StarInfo]) -> list[list[StarInfo]]:
    """Each star joins the group whose first star shares most of its landmarks, or starts one."""
    groups: list[list[StarInfo]] = []
    slots: defaultdict[float, list[tuple[int, float, int]]] = defaultdict(list)
    for star in stars:
        marks = np.frombuffer(star.landmarks, _LANDMARK).tolist()
        shared: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
        for time, label in marks:
            for step in (-1, 0, 1):
                for group, other_time, other_label in slots.get(time // MAX_DELAY + step, ()):
                    by_id = label and other_label
                    if abs(time - other_time) <= MAX_DELAY and (not by_id or label == other_label):
                        shared[group].append((time, 0.0 if by_id else time - other_time))
        for rank, group in enumerate(sorted(shared, key=lambda group: -len(shared[group]))):
            apart = separation(star.position, np.array(groups[group][0].position))[0]
            if _same_frames(shared[group], len(marks), apart, may_fit=rank < _FIELDS_TRIED):
                groups[group].append(star)
                break
        else:
            for time, label in marks:
                slot = slots[time // MAX_DELAY]
                slot.append((len(groups), time, label))
                # Bounds the work where thousands of unrelated stars were observed at once.
                if len(slot) > _FIELDS_PER_SLOT:
                    slot.remove(min(slot[:-1], key=lambda entry: len(groups[entry[0]])))
            groups.append([star])
    return groups


def _same_frames(
    delays: list[tuple[float, float]], landmarks: int, apart: float, *, may_fit: bool
) -> bool:
    """Whether two stars' landmarks, given as times and delays, are the same exposures."""
    if apart > FIELD_RADIUS or len(delays) < landmarks / 5:
        return False
    time, delay = np.transpose(delays)
    tolerance = TIME_TOLERANCE + DELAY_PER_DEGREE * np.nan_to_num(apart)
    if np.count_nonzero(np.abs(delay) <= tolerance) >= landmarks / 5:
        return True
    if not (np.isnan(apart) and may_fit):
        return False
    # Without positions the delay is fitted. Some landmarks then agree by chance, so more must.
    terms, tolerance = annual_terms(time), TIME_TOLERANCE / 6
    miss = delay - consensus_delay(terms, delay, tolerance) @ terms
    return bool(np.count_nonzero(np.abs(miss) <= tolerance) >= 2 + landmarks / 4)


def _choose_templates(members: list[StarInfo]) -> list[str]:
    """The quietest well-covered stars. One that may be a blend of a better one goes last."""
    if len(members) <= MIN_TEMPLATES:
        return []
    enough = np.median([star.n_points for star in members]) / 3
    usable = [star for star in members if star.n_points >= enough and star.scatter > 0]
    usable.sort(key=lambda star: (star.scatter / star.n_points, star.name))
    names: list[str] = []
    crowded: list[str] = []
    places = np.full((MAX_TEMPLATES, 2), np.nan)
    for star in usable:
        if (separation(star.position, places) < BLEND_RADIUS).any():
            crowded.append(star.name)
            continue
        places[len(names)] = star.position
        names.append(star.name)
        if len(names) == MAX_TEMPLATES:
            break
    return (names + crowded)[:MAX_TEMPLATES]


def _adopt(strays: list[StarInfo], fields: list[list[StarInfo]]) -> None:
    """Add to a field the stars within its area and dates: a short curve may miss the landmarks."""
    if not fields:
        return
    centres = np.array([members[0].position for members in fields])
    radii = np.array(
        [
            np.fmax.reduce(separation(stars[0].position, np.array([s.position for s in stars])))
            for stars in fields
        ]
    )
    starts = np.array([min(star.start for star in members) for members in fields])
    ends = np.array([max(star.end for star in members) for members in fields])
    for star in strays:
        inside = separation(star.position, centres) <= 1.2 * radii
        hosts = np.flatnonzero(inside & (star.start <= ends) & (star.end >= starts))
        if len(hosts):
            fields[hosts[0]].append(star)
