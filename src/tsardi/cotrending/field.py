"""A field: its frames and its template stars."""

from collections import OrderedDict
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints, Labels
from tsardi.core.lightcurve import LightCurve
from tsardi.core.nights import NightRule
from tsardi.core.sky import position, separation
from tsardi.cotrending.ensemble import (
    EVENT_WIDTH,
    MIN_STARS_IN_FRAME,
    Ensemble,
    Repair,
    repair_templates,
)
from tsardi.cotrending.fields import MIN_POINTS, MIN_TEMPLATES
from tsardi.cotrending.frames import UNMATCHED, Frames, synchronise
from tsardi.cotrending.relatives import BLEND_RADIUS, StepNoise, blend_radius, sample_steps
from tsardi.cotrending.robust import (
    WILDEST_FLUX,
    median,
    relative_errors,
    running_mean,
    scatter_about_zero,
)

_MIN_COVERAGE = 0.3  # of a group's frames
# In a large field a template is left out with a tenth of the others, which adds a twentieth to the
# templates' noise. Ten ensembles then serve them all.
_LARGE_FIELD = 50  # templates: with so many, leaving out a tenth costs little
_PANELS = 10  # A template is corrected without its whole panel, so that ten ensembles serve all.
_ENOUGH_PAIRS = 0.95  # of the field's sample of steps, for a star to be judged on that sample
_USUAL_NIGHTS = NightRule()


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """Template stars aligned on the frames that they share; see `build_field`.

    Attributes
    ----------
    names, positions
        The name of each template's star, and its right ascension and declination (NaN if unknown).
    frames
        The exposures, by group and then by time.
    flux
        Templates by frames: flux over the group's median, less 1. NaN where there is none.
    error
        Their error bars, each over the group's median one.
    rule
        How the frames are cut into nights.
    blend_radius
        The distance in degrees within which two stars share light.
    """

    names: Labels
    positions: Floats
    frames: Frames
    flux: Floats
    error: Floats
    rule: NightRule
    blend_radius: float = BLEND_RADIUS

    def __repr__(self) -> str:
        return f"<Field: {len(self.names)} templates on {len(self.frames)} frames>"

    def to_arrays(self) -> dict[str, Labels]:
        """Plain arrays, which `numpy.savez` stores without pickling."""
        return {
            "names": self.names,
            "positions": self.positions,
            "time": self.frames.time,
            "group": self.frames.group,
            "id": self.frames.id,
            "flux": self.flux,
            "error": self.error,
            "rule": np.array(astuple(self.rule)),
            "blend_radius": np.array(self.blend_radius),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Labels]) -> Self:
        """The field that `to_arrays` gave these arrays."""
        frames = Frames(arrays["time"], arrays["group"], arrays["id"])
        gap, max_length, segment = arrays["rule"].tolist()
        rule = NightRule(gap=gap, max_length=max_length, segment=segment)
        flux, error, radius = arrays["flux"], arrays["error"], float(arrays["blend_radius"])
        return cls(arrays["names"], arrays["positions"], frames, flux, error, rule, radius)

    @cached_property
    def groups(self) -> list[Ints]:
        """The frames of each group."""
        return list(self.frames.groups.values())

    @cached_property
    def covering(self) -> list[Bools]:
        """For each group, the templates that were measured on enough of its frames, and vary."""
        tables = (self.flux.take(frames, axis=1) for frames in self.groups)
        return [
            (np.isfinite(flux).mean(axis=1) >= _MIN_COVERAGE) & (median(np.abs(flux)) > 0)
            for flux in tables
        ]

    @cached_property
    def step_noise(self) -> StepNoise:
        """The templates' steps over a sample of the field's frames."""
        return StepNoise.of(self.flux, sample_steps(len(self.frames)))

    def relatives(self, curve: LightCurve, rows: Ints) -> Bools:
        """True for the templates that are this star, a duplicate of it, or blended with it.

        `rows` holds the star's row on each frame, or UNMATCHED.
        """
        pairs, noise = sample_steps(len(rows)), self.step_noise
        if np.mean((rows[pairs] != UNMATCHED).all(axis=0)) < _ENOUGH_PAIRS:
            seen = np.flatnonzero(rows != UNMATCHED)
            pairs = seen[sample_steps(len(seen))]
            noise = StepNoise.of(self.flux, pairs)
        apart = separation(position(curve.meta), self.positions)
        itself = (self.names == _star(curve)) & (self.names != "")
        flux = np.full(pairs.shape, np.nan)
        for frames in self.groups:
            seen = (pairs >= frames[0]) & (pairs <= frames[-1]) & (rows[pairs] != UNMATCHED)
            if seen.any():
                flux[seen] = _levelled(curve.flux[rows[pairs[seen]]])
        return itself | (apart < self.blend_radius) | noise.shared_with(flux[1] - flux[0], apart)

    def ensemble(self, group: int, without: Bools) -> Ensemble | None:
        """A group's templates, repaired as if the excluded ones had never been observed."""
        stars = self.covering[group]
        if stars.sum() >= _LARGE_FIELD and (stars & without).sum() == 1:
            panel = np.cumsum(stars) % _PANELS  # The best come first, so each panel has its share.
            without = panel == panel[stars & without]
        stars = stars & ~without
        recent, key = self._recent_ensembles[group], stars.tobytes()
        if key in recent:
            recent.move_to_end(key)
        else:
            repair = self.repair(group, stars)
            recent[key] = repair and repair.ensemble
            if len(recent) > _PANELS + 2:
                recent.popitem(last=False)
        return recent[key]

    def repair(self, group: int, stars: Bools) -> Repair | None:
        """Some of the templates on a group's frames, repaired; None if they are too few."""
        if stars.sum() < MIN_TEMPLATES:
            return None
        frames = self.groups[group]
        flux, error = (table[stars].take(frames, axis=1) for table in (self.flux, self.error))
        return repair_templates(self.frames.time[frames], flux, error, self.rule)

    @cached_property
    def _recent_ensembles(self) -> list[OrderedDict[bytes, Ensemble | None]]:
        return [OrderedDict() for _ in self.groups]


def build_field(template_curves: Iterable[LightCurve], rule: NightRule = _USUAL_NIGHTS) -> Field:
    """Align stars on their frames, and drop the variable ones, duplicates and blends.

    Parameters
    ----------
    template_curves
        A few hundred stars at most, best first: of two blended ones, the first stays.
        `plan_fields` chooses them from a larger field.
    rule
        How the frames are cut into nights.

    Examples
    --------
    >>> time = np.arange(0, 10, 0.01)
    >>> fluxes = np.random.default_rng(0).normal(1, 0.002, (12, 1000))
    >>> fluxes[0] += 0.05 * np.sin(3 * time)
    >>> build_field(LightCurve(time, flux) for flux in fluxes)
    <Field: 11 templates on 1000 frames>
    """
    field = _align(list(template_curves), rule)
    field = _without_repeats(field)
    return _select(field, ~_variables(field))


def _star(curve: LightCurve) -> str:
    """A name that all the files of one star share, so that none of them corrects another."""
    return str(curve.meta.get("same_star", curve.name))


def _levelled(flux: Floats) -> Floats:
    """Flux over its median, less 1; NaN if that median is not positive."""
    level = float(median(flux))
    return np.clip(flux / (level if level > 0 else np.nan) - 1, -WILDEST_FLUX, WILDEST_FLUX)


def _align(curves: list[LightCurve], rule: NightRule) -> Field:
    frames = Frames(np.empty(0), np.empty(0, dtype=str), np.empty(0, dtype=np.int64))
    order = np.empty(0, dtype=np.int64)
    columns = {}
    # A frame keeps the labels of the first star seen on it, so stars that have labels go first.
    unlabelled = [(curve.frames is None, curve.groups is None) for curve in curves]
    for star in sorted(range(len(curves)), key=unlabelled.__getitem__):
        curve = curves[star]
        place, own = synchronise(Frames.of(curve)[curve.valid], frames[order])
        new = place == UNMATCHED
        place[~new] = order[place[~new]]
        if new.any():
            place[new] = len(frames) + np.arange(new.sum())
            frames += own[new]
            order = frames.in_order()
        columns[star] = place
    flux = np.full((len(curves), len(frames)), np.nan, dtype=np.float32)
    error = np.full(flux.shape, np.nan, dtype=np.float16)
    for star, place in columns.items():
        curve, group = curves[star], frames.group[place]
        bars = np.ones(len(place)) if curve.flux_err is None else curve.flux_err[curve.valid]
        measured = curve.flux[curve.valid]
        for rows in (group == name for name in np.unique(group)):
            flux[star, place[rows]] = _levelled(measured[rows])
            error[star, place[rows]] = relative_errors(bars[rows])
    order = order[np.isfinite(flux).sum(axis=0)[order] >= MIN_STARS_IN_FRAME]
    names = np.array([_star(curve) for curve in curves], dtype=str)
    positions = np.reshape([position(curve.meta) for curve in curves], (-1, 2))
    return Field(names, positions, frames[order], flux.take(order, 1), error.take(order, 1), rule)


def _select(field: Field, keep: Bools) -> Field:
    tables = ("names", "positions", "flux", "error")
    return replace(field, **{name: getattr(field, name)[keep] for name in tables})


def _without_repeats(field: Field) -> Field:
    """Measure the blend radius, and drop each duplicate or blend of an earlier template."""
    if len(field.frames) < MIN_POINTS:
        return field
    apart = np.array([separation((ra, dec), field.positions) for ra, dec in field.positions])
    share_noise = field.step_noise.among_themselves(apart)
    radius = blend_radius(apart, share_noise)
    is_same_star = (field.names == field.names[:, None]) & (field.names != "")
    related = share_noise | (apart < radius) | is_same_star
    repeats = np.zeros(len(related), dtype=bool)
    for star in range(len(related)):
        repeats[star] = (related[star, :star] & ~repeats[:star]).any()
    return replace(_select(field, ~repeats), blend_radius=radius)


def _variables(field: Field) -> Bools:
    """True for the templates with much more slow variation of their own than the rest have."""
    varying, measured = np.zeros((2, len(field.names)))
    for group, stars in enumerate(field.covering):
        if (repair := field.repair(group, stars)) is None:
            continue
        ensemble, residual = repair
        seen = np.isfinite(residual)
        weight = seen / ensemble.frame_noise**2
        slow = running_mean(np.nan_to_num(residual), weight, ensemble.time, EVENT_WIDTH)
        slow = scatter_about_zero(np.where(seen, slow, np.nan))
        redness = slow / scatter_about_zero(np.diff(residual))
        varies = (redness > 2 * np.median(redness)) & (slow > 1.5 * np.median(slow))
        varying[stars] += varies * seen.sum(axis=1)
        measured[stars] += seen.sum(axis=1)
    return varying > measured / 2
