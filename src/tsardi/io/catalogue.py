"""Read a catalogue of the stars, and find each light curve's row by name, id or position."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from tsardi.core.arrays import Floats, Ints, Labels
from tsardi.core.errors import InputError, SettingError
from tsardi.core.sky import position, separation
from tsardi.io.catalogue_columns import FACT_COLUMNS, lists_planets, read_facts
from tsardi.io.downloads import Download, label_key
from tsardi.io.files import star_name
from tsardi.io.identifiers import StarId, archive_id, id_key, parse_id
from tsardi.io.names import listing

Meta = Mapping[str, Any]

_FILES = ("file", "filename", "path")
# Columns that name a row's star, with the archive whose numbers they hold. The first that a table
# has is its main one.
_ID_COLUMNS = {
    **dict.fromkeys((*_FILES, "hostname", "name", "starname", "star"), ""),
    **dict.fromkeys(("object", "target", "host", "id", "starid", "objectid", "mainid"), ""),
    **dict.fromkeys(("tic", "ticid", "tid"), "tic"),
    **dict.fromkeys(("kic", "kicid", "kepid"), "kic"),
    **dict.fromkeys(("epic", "epicid", "epichostname"), "epic"),
    **dict.fromkeys(("sourceid", "source", "designation"), ""),
    **dict.fromkeys(("gaia", "gaiaid", "gaiadr3", "gaiadr3id", "gaiadr2", "gaiadr2id"), "gaia"),
    **dict.fromkeys(("join", "samestar", "link", "plname", "planetname", "keplername"), ""),
}
_OTHER_IDS = re.compile(r".+(?<!ref)(id|name|file)\d?|file\d|alias|wasp|superwasp|kelt")
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+?\d\d")
# A row is a curve's if it is this near, in arcseconds, and no other star's is within the second.
_SAME_PLACE = 2.0
_NO_NEIGHBOUR = 5.0
_SAME_STAR_IN_SURVEYS = 30.0  # arcseconds; wide-field surveys have pixels of up to this size
_SAME_RADIUS = 1.5  # two sources rarely differ by a larger factor
_NO_ROWS: Ints = np.empty(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The rows of a catalogue. Arrays keep it quick to search, and to send to a worker.

    Attributes
    ----------
    names, stars
        Each row's name as written, and its star's: the rows of one star have the same.
    values
        Each fact for each row, NaN where it is blank.
    keys, archives, rows
        Every id of every row, as `StarId`'s two parts and the row's number, sorted by key.
    link_column
        The column that gives several rows one star, if any does.
    matched
        The row, or None, of each star that was already looked for.
    """

    names: Labels
    stars: Labels
    values: Mapping[str, Floats]
    keys: Labels
    archives: Labels
    rows: Ints
    link_column: str | None = None
    has_aliases: bool = False
    summary: str = ""
    cautions: tuple[str, ...] = ()
    matched: Mapping[str, int | None] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        wanted = (*_ID_COLUMNS, *(name for usual in FACT_COLUMNS.values() for name in usual))
        try:
            download = Download.read(path, wanted)
            return cls._from_download(download, path.name)
        except InputError as error:
            raise SettingError(f"cannot use the catalogue {path}: {error}") from None

    @classmethod
    def _from_download(cls, download: Download, file_name: str) -> Self:
        ids = _id_columns(download)
        values = read_facts(download)
        if not (ids and values) and "ra" not in values and len(ids) < 2:
            raise InputError(
                "needs a column called name (or ra and dec), and radius, mass, teff, or vmag and "
                f"kmag; it has {listing(list(download.table.columns))}"
            )
        if not len(download):
            raise InputError("has no rows")
        names = _first_filled(list(ids.values()), len(download))
        link_column = _link_column(ids, names)
        if link_column and (label := _unlike_rows(ids[link_column], values)):
            if not lists_planets(download):
                download.cautions.append(
                    f"{link_column} links no files, since the rows with {listing([label])!r} "
                    "differ in position or radius"
                )
            link_column = None
        stars = _first_filled([ids[link_column], names] if link_column else [names], len(names))
        found = _all_ids(download, ids)
        if not lists_planets(download):
            _refuse_contradictions(names, values)
        if "ra" not in values and (nameless := names.count("")):
            download.cautions.append(f"{nameless} row(s) have no name, and are not used")
        # Of a star's rows, the archive's own choice comes first, and then any with a radius.
        flag = download.find("default_flag")
        is_default = download.numbers(flag) == 1 if flag else np.zeros(len(names), dtype=bool)
        order = np.lexsort((~is_default, np.isnan(values.get("radius", is_default))))
        place = np.argsort(order)
        keys, archives, rows = zip(*found, strict=True) if found else ((), (), ())
        links = f"; {link_column} links the rows of one star" if link_column else ""
        return cls(
            np.array(names)[order],
            np.array([star or f"row {row + 1}" for row, star in enumerate(stars)])[order],
            {fact: column[order] for fact, column in values.items()},
            np.array(keys, dtype=str),
            np.array(archives, dtype=str),
            place[np.array(rows, dtype=np.int64)],
            link_column,
            len(ids) > 1,
            f"Catalogue {file_name}, {len(names):,} row(s): used {', '.join(download.used)}{links}",
            tuple(f"in the catalogue {file_name}, {caution}" for caution in download.cautions),
        )

    def describe(self) -> str:
        """One line that says which columns were used."""
        return self.summary

    def facts(self, name: str, meta: Meta | None = None) -> dict[str, float] | None:
        """What is known of a star; None if it has no row. `meta` is its light curve's."""
        rows = self._star_rows(name, meta or {})
        found: dict[str, float] = {}
        for row in rows:
            given = {k: float(v[row]) for k, v in self.values.items() if math.isfinite(v[row])}
            # A value keeps its own error, though another row may fill its neighbours' blanks.
            found = {k: v for k, v in given.items() if k.removesuffix("_err") not in found} | found
        return found if len(rows) else None

    def link(self, name: str, meta: Meta | None = None) -> str | None:
        """The star that a file is of, if the catalogue could give other files the same one."""
        rows = self._star_rows(name, meta or {}, by_position=False)
        return str(self.stars[rows[0]]) if len(rows) and self.has_aliases else None

    def for_stars(self, stars: Mapping[str, Meta]) -> Self:
        """The same catalogue, in which each of these stars is from now on found by name alone."""
        found = {name: self._star_rows(name, meta) for name, meta in stars.items()}
        return replace(self, matched={n: int(r[0]) if len(r) else None for n, r in found.items()})

    def only(self, name: str, meta: Meta | None = None) -> Self:
        """As little as `facts` needs for this star."""
        rows = self._star_rows(name, meta or {})
        if not len(rows) and meta is None and name not in self.matched:
            return self  # The file's header may yet tell who the star is.
        return replace(
            self,
            names=self.names[rows],
            stars=self.stars[rows],
            values={fact: column[rows] for fact, column in self.values.items()},
            keys=self.keys[:0],
            archives=self.archives[:0],
            rows=self.rows[:0],
            matched={name: 0 if len(rows) else None},
        )

    def unmatched(self, names: Iterable[str]) -> tuple[list[str], list[str]]:
        """The stars that have no row, and the rows that have no star."""
        rows = {name: self._star_rows(name, {}) for name in names}
        is_free = np.ones(len(self.names), dtype=bool)
        for found in rows.values():
            is_free[found] = False
        no_row = [name for name, found in rows.items() if not len(found)]
        return sorted(no_row), sorted(set(self.names[is_free].tolist()) - {""})

    def _star_rows(self, name: str, meta: Meta, *, by_position: bool = True) -> Ints:
        """All the rows of the one star that fits; none if two stars do."""
        if name in self.matched:
            row = self.matched[name]
            return _NO_ROWS if row is None else np.flatnonzero(self.stars == self.stars[row])
        files = [part["name"] for part in meta.get("parts", ())]  # those of a joined star
        in_names = map(archive_id, (name, *files))
        said = (name, *files, meta.get("star_id"), *in_names, meta.get("object"))
        ids = [parse_id(_bare(str(text))) for text in said if text]
        rows = next((rows for rows in map(self._rows_with, ids) if len(rows)), None)
        if rows is None:
            rows = self._rows_near(meta, ids) if by_position else _NO_ROWS
        if len(set(self.stars[rows].tolist())) > 1:
            # The main column has the last word, and its exact spelling tells a01 from a1.
            exact = self.names[rows] == name
            alike = [id_key(_bare(other)) == id_key(name) for other in self.names[rows].tolist()]
            rows = rows[exact if exact.any() else np.array(alike) & (sum(alike) == 1)]
        return np.flatnonzero(self.stars == self.stars[rows[0]]) if len(rows) else rows

    def _rows_with(self, star: StarId) -> Ints:
        first, last = (np.searchsorted(self.keys, star.key, side) for side in ("left", "right"))
        return self.rows[
            [n for n in range(first, last) if star.agrees_with(StarId(star.key, self.archives[n]))]
        ]

    def _rows_near(self, meta: Meta, ids: list[StarId]) -> Ints:
        if "ra" not in self.values:
            return _NO_ROWS
        apart = 3600 * separation(
            position(meta), np.column_stack((self.values["ra"], self.values["dec"]))
        )
        near = np.flatnonzero(apart < _NO_NEIGHBOUR)
        if len(set(self.stars[near].tolist())) != 1 or apart[near].min() > _SAME_PLACE:
            return _NO_ROWS
        # If one archive numbers the row and the curve differently, they are two stars.
        numbered = set(self.archives[np.isin(self.rows, near)].tolist()) - {""}
        return _NO_ROWS if any(star.archive in numbered for star in ids) else near


def _bare(name: str) -> str:
    """A catalogue may give a file's name for the star's. A slash in a name is no folder."""
    return star_name(name.replace("/", "|"))


def _id_columns(download: Download) -> dict[str, list[str]]:
    """The cells of each column that names stars, the main one first."""
    ids = {name: download.text(name) for name in download.find_all(*_ID_COLUMNS)}
    for name in download.table.columns:
        if name not in ids and _OTHER_IDS.fullmatch(label_key(name)):
            # An unknown column names stars only if no two rows agree, and no cell is a number.
            cells = [cell for cell in download.text(name) if cell]
            is_own = len(set(cells)) == len(cells) > 0
            if is_own and not np.isfinite(download.table.floats(name)).any():
                ids[name] = download.text(name)
            else:
                download.used.remove(name)
    # ExoFOP's "Source" is the pipeline that found a planet.
    if (source := download.find("source")) and not any(map(str.isdecimal, ids[source])):
        del ids[source]
        download.used.remove(source)
    for name, cells in ids.items():
        if rounded := list(filter(_ROUNDED_ID.fullmatch, cells)):
            download.cautions.append(
                f"{len(rounded)} id(s) in {name} have lost their last digits, such as "
                f"{rounded[0]}; download the table again, and keep that column as text"
            )
    return ids


def _first_filled(columns: list[list[str]], rows: int) -> list[str]:
    return [next(filter(None, cells), "") for cells in zip(*columns, [""] * rows, strict=True)]


def _link_column(ids: dict[str, list[str]], names: list[str]) -> str | None:
    """The column in which rows of different names have one value."""
    for column, cells in list(ids.items())[1:]:
        pairs = {pair for pair in zip(cells, names, strict=True) if pair[0]}
        is_repeated = len({cell for cell, _ in pairs}) < len(pairs)
        if is_repeated and not any(map(_ROUNDED_ID.fullmatch, cells)):
            return column
    return None


def _unlike_rows(labels: list[str], values: Mapping[str, Floats]) -> str | None:
    """A label whose rows cannot be of one star, as in a column `target` of yes and no."""
    _, first, group = np.unique(labels, return_index=True, return_inverse=True)
    other, is_unlike = first[group], np.zeros(len(labels), dtype=bool)
    if (radius := values.get("radius")) is not None:
        is_unlike |= np.abs(np.log(radius / radius[other])) > math.log(_SAME_RADIUS)
    if "ra" in values:
        places = np.column_stack((values["ra"], values["dec"]))
        for row in np.flatnonzero(other != np.arange(len(labels))):
            apart = 3600 * separation(tuple(places[row]), places[other[row]])[0]
            is_unlike[row] |= apart > _SAME_STAR_IN_SURVEYS
    return next(filter(None, (labels[row] for row in np.flatnonzero(is_unlike))), None)


def _all_ids(download: Download, ids: dict[str, list[str]]) -> list[tuple[str, str, int]]:
    """Each id's key, archive and row."""
    found = set()
    for column, cells in ids.items():
        key = label_key(column)
        archive = "tic" if key == "id" and download.find("Tmag") else _ID_COLUMNS.get(key, "")
        for row, cell in enumerate(cells):
            star = parse_id(star_name(cell) if key in _FILES else _bare(cell), archive)
            if cell:
                found.add((*star, row))
    return sorted(found)


def _refuse_contradictions(names: list[str], values: Mapping[str, Floats]) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        other = first.setdefault(name.casefold(), row)
        if name and other != row and any(abs(v[row] - v[other]) > 0 for v in values.values()):
            raise InputError(f"has two different rows for {name}")
