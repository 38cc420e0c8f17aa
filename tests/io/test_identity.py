"""Which curves are one star, and above all which are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tsardi import LightCurve
from tsardi.io.identity import Identity, group_stars, identities
from tsardi.io.options import ReadOptions

ARCSEC = 1 / 3600
TIME = 2458000 + 0.01 * np.arange(100)


def file(name, north=None, **known):
    position = (np.nan, np.nan) if north is None else (100.0, 25 + north * ARCSEC)
    return Identity(name, name, position=position, **known)


def curve(name, seed, **meta):
    return LightCurve(TIME, np.random.default_rng(seed).normal(1, 0.01, 100), name=name, meta=meta)


def test_links_ids_and_positions_add_up():
    files = [
        file("kelt", link="RZ Psc"),
        file("neighbour", 5),
        file("wasp", 0, link="rz psc"),
        file("sector 1", 0.5, star_id="TIC 7"),
        file("sector 2", star_id="TIC 7"),
    ]
    stars, doubts = group_stars(files)
    assert [star[:2] for star in stars] == [((0, 2, 3, 4), "RZ Psc"), ((1,), "neighbour")]
    assert (len(stars[0].reasons), doubts) == (3, [])


def test_filters_of_one_moment_and_positions_across_zero_hours_are_joined():
    bands = [file(band, 0, filter=band, start=1.0) for band in "griz"]
    across = [Identity(str(ra), str(ra), position=(ra, 5.0)) for ra in (359.9999, 0.0001)]
    assert [len(star.members) for star in group_stars(bands + across).stars] == [4, 2]


@pytest.mark.parametrize(
    ("files", "why"),
    [
        ([file("a", 0, star_id="TIC 1"), file("b", 1, star_id="TIC 2")], "ids differ"),
        ([file("a", 0, star_id="TIC 1"), file("b", 900, star_id="TIC 1")], "deg apart"),
        ([file("a", 0, link="A"), file("b", 0, link="B")], "different names"),
        ([file("a", 0), file("b", 1.5), file("c", 3)], "too far apart"),
        ([file("a", 0, start=1.0), file("b", 1.5, start=1.0)], "separate sources"),
        ([file(name, 0, start=1.0) for name in "abcd"], "field's position"),
        ([file(name, 0, start=1.0, object=name) for name in "ab"], "field's position"),
        ([file("a", 0), replace(file("b", 0), file="a")], "one file lists"),
    ],
)
def test_doubt_keeps_files_apart_and_is_explained(files, why):
    stars, doubts = group_stars(files)
    assert len(stars) == len(files)
    assert why in doubts[0]


def test_a_placeholder_position_joins_nothing():
    assert len(group_stars([Identity(name, name, position=(0, 0)) for name in "ab"]).stars) == 2


def test_a_copy_is_known_by_its_points_and_an_id_by_the_file_name():
    original = curve("a", 9)
    curves = [original, replace(original, flux=3 * original.flux, name="b"), curve("c", 10)]
    curves += [curve(name, 11 + n) for n, name in enumerate(["TIC7_s1", "tic7-s2", "TIC7_comp1"])]
    stars = group_stars([Identity.of(one, one.name) for one in curves]).stars
    assert [star.members for star in stars] == [(0, 1), (2,), (3, 4), (5,)]


def test_comparison_stars_do_not_inherit_their_target_from_the_header():
    header = {"ra": 100.0, "dec": 25.0, "star_id": "TIC 7"}
    found = []
    for seed, night in ((9, "mon"), (20, "tue")):
        names = (night, f"{night}_C2", f"{night}_C3")
        curves = [curve(name, seed + n, **header) for n, name in enumerate(names)]
        found += identities(curves, Path(f"{night}.xls"), ReadOptions())
    assert [star.members for star in group_stars(found).stars if star.members[1:]] == [(0, 3)]
