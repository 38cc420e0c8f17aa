"""Work out which files hold the same star. A wrong join is worse than none, so doubt means no."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from tsardi.core.arrays import distinct
from tsardi.core.lightcurve import LightCurve
from tsardi.core.sky import position, separation
from tsardi.io.catalogue import Catalogue
from tsardi.io.files import star_name
from tsardi.io.identifiers import archive_id, id_key
from tsardi.io.names import listing
from tsardi.io.options import ReadOptions
from tsardi.io.timing import ELSEWHERE

# Degrees. Surveys agree on a star's position to this, and few have two sources so close.
_SAME_PLACE = 2 / 3600
# Degrees. Positions that differ by less than this are one position, rounded in two ways.
_ROUNDING = 0.2 / 3600
# Days. Files that start this close together in one filter were measured on the same images.
_SAME_START = 1e-4
# One star may come in this many reductions of the same images. More files at one exact position
# are a field's stars, whose headers give the telescope's pointing.
_MOST_REDUCTIONS = 3
# Curves that turn up and down together so often are copies; fewer turns may agree by chance.
_FEWEST_TURNS = 30
# A file such as TIC123_comp2 is named after a target, but holds another star.
_OTHER_STAR = re.compile(r"comp|check|neighbou?r|nearby|ref|(?<![a-z])[ct]\d", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Identity:
    """What one curve says of its star.

    Attributes
    ----------
    name, file
        The curve's name, and its file. Two stars of one file are never the same.
    star_id, object
        The archive's id, such as "TIC 25155310", and a name in free text; "" if there is none.
    position
        Right ascension and declination in degrees; NaN if unknown.
    filter, start
        Its filters and its first time, by which curves from the same images are known.
    content
        A digest of its points, which a copy in any format shares.
    link
        The star that a catalogue, or the user's `id_column`, says that it is.
    """

    name: str
    file: str
    star_id: str = ""
    object: str = ""
    position: tuple[float, float] = (np.nan, np.nan)
    filter: str = ""
    start: float = np.nan
    content: str = ""
    link: str = ""

    @classmethod
    def of(cls, curve: LightCurve, file: str) -> Self:
        meta, valid = curve.meta, curve.valid
        in_name = None if _OTHER_STAR.search(curve.name) else archive_id(curve.name)
        filters = () if curve.filters is None else distinct(curve.filters)
        return cls(
            name=curve.name,
            file=file,
            star_id=meta.get("star_id") or in_name or "",
            object=str(meta.get("object") or ""),
            position=position(meta),
            filter=",".join(map(str, filters)),
            start=float(curve.time[valid].min()) if valid.any() else np.nan,
            content=_content(curve),
        )

    @property
    def meta(self) -> dict[str, Any]:
        """What a catalogue may know the star by, under the keys of a curve's `meta`."""
        known: dict[str, Any] = {"star_id": self.star_id, "object": self.object}
        known = {key: value for key, value in known.items() if value}
        ra, dec = self.position
        return known if np.isnan(ra) else known | {"ra": ra, "dec": dec}


def identities(curves: Sequence[LightCurve], path: Path, options: ReadOptions) -> list[Identity]:
    """Those of one file's stars. Among several, what they all share is the header's word."""
    found = [Identity.of(curve, str(path)) for curve in curves]
    if len(found) == 1:
        return found
    ids = Counter(one.star_id for one in found)
    places = Counter(str(one.position) for one in found)
    is_named = options.id_column is not None
    for number, one in enumerate(found):
        if one.name == star_name(path):  # The target, among its comparison stars.
            continue
        found[number] = replace(
            one,
            star_id=one.star_id if ids[one.star_id] == 1 else "",
            object="",
            position=one.position if places[str(one.position)] == 1 else (np.nan, np.nan),
            link=one.name if is_named else "",
        )
    return found


def as_listed(identity: Identity, catalogue: Catalogue | None) -> Identity:
    """With the star that the catalogue gives for it, and its position there if it has none."""
    if catalogue is None:
        return identity
    identity = replace(identity, link=catalogue.link(identity.name, identity.meta) or identity.link)
    if np.isnan(identity.position[0]):
        facts = catalogue.facts(identity.name, identity.meta)
        return replace(identity, position=position(facts or {}))
    return identity


class Star(NamedTuple):
    """The numbers of the curves that are one star, its name, and why they belong together."""

    members: tuple[int, ...]
    name: str
    reasons: tuple[str, ...]


class Grouping(NamedTuple):
    """Every curve is in one of the `stars`. `doubts` says what was nearly joined, and why not."""

    stars: list[Star]
    doubts: list[str]


def group_stars(curves: Sequence[Identity]) -> Grouping:
    """Group curves by a catalogue's word, then by content, by archive id and by position.

    >>> sectors = [Identity(name, name, "TIC 7") for name in ("s1", "s2")]
    >>> group_stars([*sectors, Identity("other", "other")]).stars[0]
    Star(members=(0, 1), name='TIC 7', reasons=('the id TIC 7',))
    """
    merger = _Merger(curves)
    for members in _sharing(curves, lambda curve: id_key(curve.link)):
        merger.merge(members, f"the given name {curves[members[0]].link}", _far_apart)
    for members in _sharing(curves, lambda curve: curve.content):
        merger.merge(members, "the same points", _other_ids, _far_apart)
    for members in _sharing(curves, lambda curve: id_key(curve.star_id)):
        merger.merge(members, f"the id {curves[members[0]].star_id}", _other_ids, _far_apart)
    for members in _neighbours(curves):
        near = [curves[number] for number in members]
        reason = f"a position, to {3600 * _extent(near):.1f} arcsec"
        merger.merge(members, reason, _other_ids, _same_images, lambda _, near=near: _a_chain(near))
    return Grouping(merger.stars(), merger.doubts)


Objection = Callable[..., str]


class _Merger:
    """Sets of curves that grow by merging. Each is filed under its first curve's number."""

    def __init__(self, curves: Sequence[Identity]) -> None:
        self.curves = curves
        self.first = list(range(len(curves)))
        self.sets = {number: [number] for number in self.first}
        self.reasons: defaultdict[int, list[str]] = defaultdict(list)
        self.doubts: list[str] = []

    def merge(self, members: list[int], reason: str, *objections: Objection) -> None:
        """Make one set of those that hold the members, unless something speaks against it."""
        first, *others = sorted({self.first[number] for number in members})
        if not others:
            return
        merged = sorted(number for key in (first, *others) for number in self.sets[key])
        curves = [self.curves[number] for number in merged]
        for objection in (_one_file, _other_links, *objections):
            if why_not := objection(curves):
                names = listing([self.curves[number].name for number in members], 3)
                self.doubts.append(f"{names} share {reason}, but {why_not}")
                return
        for key in others:
            del self.sets[key]
            self.reasons[first] += self.reasons.pop(key, [])
        self.sets[first] = merged
        self.reasons[first].append(reason)
        for number in merged:
            self.first[number] = first

    def stars(self) -> list[Star]:
        return [
            Star(
                tuple(members),
                _name([self.curves[number] for number in members]),
                tuple(dict.fromkeys(self.reasons[first])),
            )
            for first, members in self.sets.items()
        ]


def _name(curves: list[Identity]) -> str:
    names = [*(curve.link for curve in curves), *(curve.star_id for curve in curves)]
    return next(filter(None, names), curves[0].name)


def _content(curve: LightCurve) -> str:
    time, flux = curve.time[curve.valid], curve.flux[curve.valid]
    # Whether each point is above the last survives a change of scale, or to magnitudes.
    rises = np.diff(flux) > 0
    if np.count_nonzero(np.diff(rises)) < _FEWEST_TURNS:
        return ""
    marks = np.packbits(rises).tobytes() + np.round(time[[0, -1]], 3).tobytes()
    return hashlib.sha256(marks).hexdigest()[:16]


def _sharing(curves: Sequence[Identity], key: Callable[[Identity], Hashable]) -> list[list[int]]:
    """The sets of two or more curves that have the same key, unless it is blank."""
    sets: defaultdict[Hashable, list[int]] = defaultdict(list)
    for number, curve in enumerate(curves):
        sets[key(curve)].append(number)
    return [members for shared, members in sets.items() if shared and len(members) > 1]


def _neighbours(curves: Sequence[Identity]) -> Iterator[list[int]]:
    """The sets of curves that are linked by steps of `_SAME_PLACE`."""
    at: defaultdict[tuple[float, float], list[int]] = defaultdict(list)
    for number, curve in enumerate(curves):
        # Programs write 0, 0 for a position that they do not know.
        if np.isfinite(curve.position[0]) and any(curve.position):
            at[curve.position].append(number)
    places = sorted(at, key=lambda place: place[1])
    table = np.reshape(places, (-1, 2))
    starts, stops = np.searchsorted(table[:, 1], table[:, 1] + [[-_SAME_PLACE], [_SAME_PLACE]])
    is_seen = np.zeros(len(places), dtype=bool)
    for first in range(len(places)):
        found = [] if is_seen[first] else [first]
        is_seen[first] = True
        for place in found:  # It grows as neighbours are found.
            if not is_seen[band := slice(starts[place], stops[place])].all():
                is_new = (separation(places[place], table[band]) < _SAME_PLACE) & ~is_seen[band]
                is_seen[band] |= is_new
                found += (starts[place] + np.flatnonzero(is_new)).tolist()
        members = sorted(number for place in found for number in at[places[place]])
        if len(members) > 1:
            yield members


def _extent(curves: list[Identity]) -> float:
    """Degrees from the position that is furthest from the first, to that furthest from it."""
    places = np.array([curve.position for curve in curves if np.isfinite(curve.position[0])])
    if len(places) < 2:
        return 0.0
    ra, dec = places[separation(tuple(places[0]), places).argmax()]
    return float(separation((ra, dec), places).max())


def _one_file(curves: list[Identity]) -> str:
    is_shared = len({curve.file for curve in curves}) < len(curves)
    return "one file lists two of them as different stars" if is_shared else ""


def _other_links(curves: list[Identity]) -> str:
    links = list({id_key(curve.link): curve.link for curve in curves if curve.link}.values())
    return f"they were given different names ({listing(links, 2)})" if links[1:] else ""


def _other_ids(curves: list[Identity]) -> str:
    by_archive: dict[str, str] = {}
    for star_id in filter(None, (curve.star_id for curve in curves)):
        first = by_archive.setdefault(re.split(r"[ -]", star_id)[0], star_id)
        if id_key(first) != id_key(star_id):
            return f"their ids differ ({first}, {star_id})"
    return ""


def _far_apart(curves: list[Identity]) -> str:
    extent = _extent(curves)
    return f"they lie {extent:.2g} deg apart" if extent > ELSEWHERE else ""


def _a_chain(curves: list[Identity]) -> str:
    return "they lie too far apart to be one star" if _extent(curves) > _SAME_PLACE else ""


def _same_images(curves: list[Identity]) -> str:
    """Sources that were measured apart on the same images are different stars."""
    measured = {curve.content or curve.file: curve for curve in curves if np.isfinite(curve.start)}
    distinct = list(measured.values())
    for members in _sharing(distinct, lambda c: (c.filter, round(c.start / _SAME_START))):
        together = [distinct[number] for number in members]
        if _extent(together) > _ROUNDING:
            return "they were measured as separate sources on the same images"
        objects = {id_key(curve.object) for curve in together} - {""}
        if len(together) > _MOST_REDUCTIONS or len(objects) > 1:
            return "they come from the same images, so that is probably their field's position"
    return ""
