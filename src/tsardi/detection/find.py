"""The search from end to end: from a light curve to its signals."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.clock import Clock
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiWarning
from tsardi.core.false_alarm import probability_of
from tsardi.core.lightcurve import LightCurve, Points, valid_points
from tsardi.core.nights import NightRule
from tsardi.detection.diagnostics import diagnose
from tsardi.detection.ephemeris import timing_of
from tsardi.detection.grid import make_grid
from tsardi.detection.periodogram import Map
from tsardi.detection.plain import Plain
from tsardi.detection.priors import Priors
from tsardi.detection.result import Peak, Search
from tsardi.detection.robust import Robust
from tsardi.detection.scan import Scan
from tsardi.detection.sequence import Dip, Sequence, Statistic, find_dips
from tsardi.detection.settings import SearchSettings
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import Trapezoid

Timed = TypeVar("Timed", Peak, Trapezoid)

MIN_POINTS = 10
NEXT_PEAKS = 3
# A known density scales the trial durations, but no further than this. Refining does the rest.
_HOST_SCALES = (0.5, 3.0)


class DetectedSignal(NamedTuple):
    """A signal, its shape, and the shapes that keep step with it.

    The shapes are on the barycentric clock, and `search` is in the curve's own time system.
    """

    search: Search
    shape: Trapezoid
    related: list[Trapezoid]
    described: Callable[[Trapezoid], dict[str, Any]]
    other_periods: tuple[float, ...] = ()
    is_single: bool = False

    def with_shape(self, shape: Trapezoid) -> Search:
        """The search, told again for a better measure of the same signal."""
        return replace(self.search, **self.described(shape))


class Detection(NamedTuple):
    """What a search found.

    Attributes
    ----------
    search
        The best signal, however weak.
    significant
        The significant signals, strongest first.
    model, masked
        The default statistic's noise model, and which of its points hold signals or disturbances.
    unvetted_rows
        The curve's rows that hold disturbances, or signals that are not significant.
    lone_dips
        The significant dips that came once, whether or not they are transits.
    observed_time
        The days in which a transit would have been seen.
    chances
        The false-alarm probability of every dip that was ranked, significant or not.
    """

    search: Search
    significant: list[DetectedSignal]
    model: NoiseModel | None
    masked: Bools
    unvetted_rows: Ints
    lone_dips: list[Trapezoid]
    observed_time: float
    chances: tuple[float, ...]


def search_curve(
    curve: LightCurve,
    settings: SearchSettings,
    rule: NightRule,
    predictors: Predictors,
    *,
    most: int = 0,
    periods: Floats | None = None,
    threads: int = 1,
    host: Host | None = None,
) -> Detection:
    """Find up to `most` signals; at 0 the first, and nothing of what keeps step with it."""
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise SettingError(f"`threads` must be a whole number from 1, not {threads!r}")
    if curve.meta.get("is_folded"):
        message = "the curve is already folded, and phase is not time: its period means nothing"
        warnings.warn(message, TsardiWarning, stacklevel=3)
    points, clock = valid_points(curve, rule), Clock.of(curve.meta)
    points, origin = _from_zero(points._replace(time=clock.barycentric(points.time)))
    with ThreadPoolExecutor(threads) as pool:
        map_tasks: Map = pool.map if threads > 1 else map
        statistic: Statistic
        if settings.statistic == "robust":
            statistic = _robust(points, predictors, settings, periods, host, map_tasks)
        else:
            statistic = Plain(points, make_grid(points.time[-1], settings, periods), map_tasks)
        found = find_dips(statistic, most)
        dips = found.ranked()
        significant = [
            dip for dip in dips if probability_of(dip.lead.significance) <= settings.false_alarm
        ][: max(most, 1)]
    masked = found.masked() | found.near(*significant)
    flux = found.statistic.flattened(masked | found.near(dips[0]))
    flat = _searched(curve, points.rows, flux)
    report = _Report(found, flat, settings, clock, origin)
    signals = [report.of(dip, is_candidate=bool(significant)) for dip in significant or dips[:1]]
    lone = [dip for dip in (*found.dips, *found.disturbances) if dip.lead.is_single]
    return Detection(
        search=signals[0].search,
        significant=signals if significant else [],
        model=found.statistic.model,
        masked=masked,
        unvetted_rows=points.rows[masked & ~found.near(*significant)],
        lone_dips=[_moved(dip.shape, origin, points.time[-1]) for dip in lone],
        observed_time=found.weigher().observed_time if lone else math.nan,
        chances=tuple(probability_of(dip.lead.significance) for dip in dips),
    )


def best_box(points: Points, settings: SearchSettings) -> Peak:
    """The top peak of plain BLS, unvetted."""
    points, origin = _from_zero(points)
    best = Plain(points, make_grid(points.time[-1], settings)).highest_box()
    return _moved(best, origin, points.time[-1])


def _robust(
    points: Points,
    predictors: Predictors,
    settings: SearchSettings,
    periods: Floats | None,
    host: Host | None,
    map_tasks: Map,
) -> Robust:
    priors = Priors.physical(host) if settings.priors else Priors.flat()
    scale = float(np.clip(priors.duration_scale or 1.0, *_HOST_SCALES))
    grid = make_grid(points.time[-1], settings, periods, duration_scale=scale)
    if not priors.duration_scale:
        grid = grid.for_any_star()
    model = NoiseModel.fit(points, predictors.take(points.rows))
    return Robust(model, grid, priors, map_tasks).sparing_transits()


class _Report(NamedTuple):
    """Turns the loop's dips, whose times count from the first point, into results."""

    found: Sequence
    flat: LightCurve
    settings: SearchSettings
    clock: Clock
    origin: float

    def of(self, dip: Dip, *, is_candidate: bool) -> DetectedSignal:
        model, span = self.found.statistic.model, self.found.statistic.points.time[-1]
        timing = timing_of(dip, self.found, self.clock)
        shape, *related = (_moved(s, self.origin, span) for s in (timing.shape, *dip.related))
        best = dip.lead.best.peak
        scan = dip.lead.scan.with_best(
            best._replace(period=shape.period) if dip.lead.is_single else best
        )
        described = partial(self._described, dip, scan, is_candidate)
        periods, power = scan.shown()
        next_peaks = (_moved(peak, self.origin, span) for peak in scan.next_peaks(NEXT_PEAKS))
        search = Search(
            **described(shape),
            periods=periods,
            power=power,
            statistic=self.settings.statistic,
            next_peaks=tuple(map(self._on_own_clock, next_peaks)),
            light_curve=self.flat,
            false_alarm_probability=probability_of(dip.lead.significance),
            regressors=model.regressors if model else (),
        )
        return DetectedSignal(
            search, shape, related, described, timing.other_periods, dip.lead.is_single
        )

    def _described(
        self, dip: Dip, scan: Scan, is_candidate: bool, shape: Trapezoid
    ) -> dict[str, Any]:
        """The fields of a `Search` that follow from its shape."""
        others = self.found.masked(but=dip, with_related=False)
        events = self.found.statistic.events(others)
        # A deep eclipse lowers the level about it, which would make its secondary look shallow.
        own = self.found.near(dip._replace(related=()))
        outside = self.found.statistic.events(others | own) if is_candidate else events
        inner = shape._replace(transit_time=shape.transit_time - self.origin)
        vetting = diagnose(
            events, outside, dip.lead._replace(scan=scan), inner, is_candidate=is_candidate
        )
        shape = self._on_own_clock(shape)
        box = {
            name: getattr(shape, name) for name in ("period", "depth", "duration", "transit_time")
        }
        return box | {"vetting": vetting}

    def _on_own_clock(self, peak: Timed) -> Timed:
        return peak._replace(transit_time=float(self.clock.own(peak.transit_time)))


def _searched(curve: LightCurve, rows: Ints, flux: Floats) -> LightCurve:
    """These rows of the curve with another flux. Long labels are shared where they can be."""
    bare = replace(curve, columns={}, meta=dict(curve.meta))
    if len(rows) < len(curve) or (rows[1:] < rows[:-1]).any():
        return replace(bare[rows], flux=flux)
    error = None if curve.flux_err is None else curve.flux_err.copy()
    return replace(bare, time=curve.time.copy(), flux=flux, flux_err=error)


def _from_zero(points: Points) -> tuple[Points, float]:
    """The points with times counted from the first, and that time."""
    if len(points.time) < MIN_POINTS:
        raise TooFewPointsError(
            f"{len(points.time)} usable points are too few to search: {MIN_POINTS} are needed"
        )
    if np.ptp(points.flux) == 0:
        raise TooFewPointsError("the flux is constant, so there is nothing to search")
    origin = float(points.time[0])
    return points._replace(time=points.time - origin), origin


def _moved(peak: Timed, origin: float, span: float) -> Timed:
    """The peak in the caller's time system, at a transit inside the data if there is one."""
    time = peak.transit_time
    if not 0 <= time <= span:
        inward = time % peak.period if time < 0 else span - (span - time) % peak.period
        time = inward if 0 <= inward <= span else time
    return peak._replace(transit_time=float(time + origin))
