"""The search from end to end: from a light curve to its signals."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from tsardi.core.arrays import Bools, Floats, Ints
from tsardi.core.clock import Clock
from tsardi.core.errors import SettingError, TooFewPointsError, TsardiWarning
from tsardi.core.lightcurve import LightCurve, Points, valid_points
from tsardi.core.nights import NightRule
from tsardi.detection.diagnostics import diagnose
from tsardi.detection.ephemeris import timing_of
from tsardi.detection.grid import make_grid
from tsardi.detection.periodogram import Map
from tsardi.detection.plain import Plain
from tsardi.detection.priors import Priors
from tsardi.detection.result import Description, Peak, Search
from tsardi.detection.robust import Robust
from tsardi.detection.scan import Scan
from tsardi.detection.sequence import Dip, Sequence, find_dips
from tsardi.detection.settings import SearchSettings
from tsardi.noise.model import NoiseModel
from tsardi.noise.predictors import Predictors
from tsardi.transit.host import Host
from tsardi.transit.trapezoid import DurationPrior, Trapezoid

Timed = TypeVar("Timed", Peak, Trapezoid)

MIN_POINTS = 10  # Fewer leave nothing to measure the noise by, once a dip is fitted.
NEXT_PEAKS = 3  # as many as the summary has columns for
# A known density scales the trial durations, but no further than this. Refining does the rest.
_HOST_SCALES = (0.5, 3.0)


class DetectedSignal(NamedTuple):
    """A signal that the search found.

    Attributes
    ----------
    search
        It as the caller sees it, in the curve's own time system.
    shape, related
        Its transits, and the dips that keep step with them, on the barycentric clock.
    with_shape
        Gives `search` again, for a better measure of the same signal.
    duration_prior
        That of the search, at its period.
    """

    search: Search
    shape: Trapezoid
    related: list[Trapezoid]
    with_shape: Callable[[Trapezoid], Search]
    other_periods: tuple[float, ...] = ()
    is_single: bool = False
    duration_prior: DurationPrior = np.zeros_like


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
    points, timeline = _prepared(curve, rule)
    with _task_map(threads) as map_tasks:
        if settings.statistic == "robust":
            robust = _robust(points, predictors, settings, periods, host, map_tasks)
            robust, lead = robust.sparing_transits()
            found = find_dips(robust, most, lead)
        else:
            grid = make_grid(timeline.span, settings, periods)
            found = find_dips(Plain(points, grid, map_tasks), most)
    dips = found.ranked()
    significant = [dip for dip in dips if _is_significant(dip, settings)][: max(most, 1)]
    masked = found.masked() | found.near(*significant)
    flux = found.statistic.flattened(masked | found.near(dips[0]))
    flat = _searched(curve, points.rows, flux)
    report = _Report(found, flat, settings, timeline)
    signals = [report.of(dip) for dip in significant or dips[:1]]
    lone = [dip for dip in (*found.dips, *found.disturbances) if dip.lead.is_single]
    return Detection(
        search=signals[0].search,
        significant=signals if significant else [],
        model=found.statistic.model,
        masked=masked,
        unvetted_rows=points.rows[masked & ~found.near(*significant)],
        lone_dips=[timeline.barycentric(dip.shape) for dip in lone],
        observed_time=found.weigher().observed_time if lone else math.nan,
        chances=tuple(probability_of(dip.lead.significance) for dip in dips),
    )


def plain_search(
    curve: LightCurve, settings: SearchSettings, periods: Floats | None = None, threads: int = 1
) -> Search:
    """What `search_curve` puts first for plain BLS, but sooner.

    That is always the highest box, so its significance can wait until it is asked for.
    """
    # Plain BLS knows nothing of cameras or of nights, which take time to number.
    bare = LightCurve(
        curve.time, curve.flux, curve.flux_err, exposures=curve.exposures, meta=curve.meta
    )
    points, timeline = _prepared(bare, NightRule(gap=math.inf, max_length=math.inf))
    with _task_map(threads) as map_tasks:
        statistic = Plain(points, make_grid(timeline.span, settings, periods), map_tasks)
        scan = statistic.first_scan
    flat = _searched(curve, points.rows, points.flux.copy())

    def describe() -> Description:
        found = find_dips(statistic, 0)
        search = _Report(found, flat, settings, timeline).of(found.ranked()[0]).search
        return Description(search.vetting, search.next_peaks, search.false_alarm_probability)

    best = timeline.own(timeline.barycentric(scan.best))
    return _search_of(best, scan, describe, settings, flat, ())


def best_box(points: Points, settings: SearchSettings) -> Peak:
    """The top peak of plain BLS, unvetted."""
    points, timeline = _from_zero(points, Clock())
    return timeline.barycentric(Plain(points, make_grid(timeline.span, settings)).highest_box())


@contextmanager
def _task_map(threads: int) -> Iterator[Map]:
    if not isinstance(threads, int | np.integer) or threads < 1:
        raise SettingError(f"`threads` must be a whole number from 1, not {threads!r}")
    if threads == 1:
        yield map
    else:
        with ThreadPoolExecutor(threads) as pool:
            yield pool.map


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
    model = NoiseModel.fit(points, predictors.take(points.rows))
    if not priors.duration_scale:
        grid = grid.for_any_star()
    elif model.is_red:
        grid = grid.for_red_noise()
    return Robust(model, grid, priors, map_tasks)


def probability_of(significance: float) -> float:
    """The false-alarm probability, given that exp(-significance) false peaks are expected."""
    return -math.expm1(-math.exp(min(-significance, 5.0)))  # It is 1 long before exp overflows.


def _is_significant(dip: Dip, settings: SearchSettings) -> bool:
    return probability_of(dip.lead.significance) <= settings.false_alarm


class _Timeline(NamedTuple):
    """The search counts days from its first point, at `origin` on the barycentric clock."""

    clock: Clock
    origin: float
    span: float

    def barycentric(self, peak: Timed) -> Timed:
        """From the search's days, and at a transit inside the data if there is one."""
        time, span = peak.transit_time, self.span
        if not 0 <= time <= span:
            inward = time % peak.period if time < 0 else span - (span - time) % peak.period
            time = inward if 0 <= inward <= span else time
        return peak._replace(transit_time=float(time + self.origin))

    def own(self, peak: Timed) -> Timed:
        """From the barycentric clock to the curve's own."""
        return peak._replace(transit_time=float(self.clock.own(peak.transit_time)))


class _Report(NamedTuple):
    """Turns the loop's dips into results. `flat` is the curve that they show."""

    found: Sequence
    flat: LightCurve
    settings: SearchSettings
    timeline: _Timeline

    def of(self, dip: Dip) -> DetectedSignal:
        timing = timing_of(dip, self.found, self.timeline.clock)
        shape, *related = map(self.timeline.barycentric, (timing.shape, *dip.related))
        best = dip.lead.best.peak
        scan = dip.lead.scan.with_best(
            best._replace(period=shape.period) if dip.lead.is_single else best
        )
        with_shape = partial(self._search, dip, scan)
        return DetectedSignal(
            search=with_shape(shape),
            shape=shape,
            related=related,
            with_shape=with_shape,
            other_periods=timing.other_periods,
            is_single=dip.lead.is_single,
            duration_prior=self.found.statistic.duration_prior(shape.period),
        )

    def _search(self, dip: Dip, scan: Scan, shape: Trapezoid) -> Search:
        model = self.found.statistic.model
        describe = partial(self._description, dip, scan, shape)
        box, regressors = self.timeline.own(shape), model.regressors if model else ()
        return _search_of(box, scan, describe, self.settings, self.flat, regressors)

    def _description(self, dip: Dip, scan: Scan, shape: Trapezoid) -> Description:
        found, timeline = self.found, self.timeline
        is_candidate = _is_significant(dip, self.settings)
        others = found.masked(but=dip, with_related=False)
        events = found.statistic.events(others)
        # A deep eclipse lowers the level about it, which would make its secondary look shallow.
        own = found.near(dip._replace(related=()))
        outside = found.statistic.events(others | own) if is_candidate else events
        inner = shape._replace(transit_time=shape.transit_time - timeline.origin)
        vetting = diagnose(
            events, outside, dip.lead._replace(scan=scan), inner, is_candidate=is_candidate
        )
        peaks = (timeline.own(timeline.barycentric(peak)) for peak in scan.next_peaks(NEXT_PEAKS))
        return Description(vetting, tuple(peaks), probability_of(dip.lead.significance))


def _search_of(
    box: Peak | Trapezoid,
    scan: Scan,
    describe: Callable[[], Description],
    settings: SearchSettings,
    flat: LightCurve,
    regressors: tuple[str, ...],
) -> Search:
    periods, power = scan.shown()
    return Search._described_later(
        describe,
        period=box.period,
        depth=box.depth,
        duration=box.duration,
        transit_time=box.transit_time,
        periods=periods,
        power=power,
        statistic=settings.statistic,
        light_curve=flat,
        regressors=regressors,
    )


def _searched(curve: LightCurve, rows: Ints, flux: Floats) -> LightCurve:
    """These rows of the curve with another flux. Long labels are shared where they can be."""
    if len(rows) < len(curve) or (rows[1:] < rows[:-1]).any():
        return replace(replace(curve, columns={})[rows], flux=flux)
    time, error = curve.time.copy(), None if curve.flux_err is None else curve.flux_err.copy()
    return replace(curve, time=time, flux=flux, flux_err=error, columns={}, meta=dict(curve.meta))


def _prepared(curve: LightCurve, rule: NightRule) -> tuple[Points, _Timeline]:
    """The valid points, in barycentric days from the first."""
    if curve.meta.get("is_folded"):
        message = "the curve is already folded, and phase is not time: its period means nothing"
        warnings.warn(message, TsardiWarning, stacklevel=4)
    return _from_zero(valid_points(curve, rule), Clock.of(curve.meta))


def _from_zero(points: Points, clock: Clock) -> tuple[Points, _Timeline]:
    if len(points.time) < MIN_POINTS:
        raise TooFewPointsError(
            f"{len(points.time)} usable points are too few to search: {MIN_POINTS} are needed"
        )
    if np.ptp(points.flux) == 0:
        raise TooFewPointsError("the flux is constant, so there is nothing to search")
    time = clock.barycentric(points.time)
    origin = time.item(0)
    return points._replace(time=time - origin), _Timeline(clock, origin, time.item(-1) - origin)
