"""Charts of what a search found: the periodogram, folds and single transits."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle as cycle_through

import numpy as np

from tsardi.cleaning.result import Reason, Reasons
from tsardi.core.arrays import Bools, Floats, Ints, robust_scatter
from tsardi.core.clock import Clock
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.lightcurve import LightCurve
from tsardi.detection.plain import floored_weights
from tsardi.detection.result import Search
from tsardi.report.chart import (
    FLUX,
    Axis,
    Chart,
    Layer,
    bin_means,
    bulk_span,
    cloud,
    log_span,
    points_per_dot,
    span,
)
from tsardi.report.curve_charts import reason_layers
from tsardi.report.night_calendar import evening_date, evening_shift
from tsardi.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SERIES_LOOKS,
    VERMILION,
    Look,
)
from tsardi.results import Result, Signal
from tsardi.vetting.verdict import Verdict

_ZOOM_DURATIONS = 2.5
_BINS_IN_TRANSIT = 7
_ORBIT_BINS = (40, 200)
_SINGLE_TRANSITS = 12
_MOST_DEPTHS = 60  # transits whose depths are drawn one by one
_DEPTH_BINS = 12  # for more than that
_MODEL_POINTS = 81
_DAYS_AROUND_A_SINGLE = 5.0
# In durations from mid-transit: a little beyond the contacts.
_EVENT_REACH = 0.6
_HOURS = "Hours from mid-transit"
_DOTS = Look(GREY)
_BINS = Look(BLUE)
_BOX = Look(VERMILION)


def periodogram(search: Search) -> Chart:
    """Power against period, with the best peak, its half and double, and the next peaks."""
    peak = float(np.max(search.power, initial=0, where=np.isfinite(search.power))) or 1.0
    others = np.array([(other.period, other.power) for other in search.next_peaks]).reshape(-1, 2)
    harmonics = search.period * np.array([0.5, 2])
    best = np.array([search.period]), np.array([1.06 * peak])
    layers = [
        Layer(harmonics, harmonics, Look(GREY), "half, double", kind="guides", size=0.8),
        Layer(search.periods, search.power, Look(INK), kind="line", size=0.6),
        Layer(*best, Look(VERMILION, "v"), f"best, {search.period:.5f} d", size=7),
        Layer(others[:, 0], others[:, 1] + 0.05 * peak, Look(BLUE, "v"), "next peaks", size=5),
    ]
    power = Axis(
        "Power (\N{GREEK CAPITAL LETTER DELTA}\N{GREEK SMALL LETTER CHI}²)", 0, 1.14 * peak
    )
    return Chart("Periodogram", log_span("Period (d)", search.periods, margin=0.01), power, layers)


def is_fitted(signal: Signal) -> bool:
    """False for a binary that was found by the shape of its whole curve, and not by its dips."""
    return bool(np.isfinite(signal.fit.radius_ratio))


def folds(result: Result) -> list["FoldCharts"]:
    """A fold for each significant signal; or, with none, that of the best dip."""
    return [
        FoldCharts(signal.search, signal, [one for one in result.signals if one is not signal])
        for signal in result.signals
    ] or [FoldCharts(result.search)]


class FoldCharts:
    """The searched points, folded on a `signal`'s fit or else on the search's box.

    The fold is in barycentric time, where the curve's clock is known. The events of the `others`
    are left out.
    """

    def __init__(
        self, search: Search, signal: Signal | None = None, others: Sequence[Signal] = ()
    ) -> None:
        self._search, self._others = search, others
        curve = search.light_curve[search.light_curve.valid]
        self._clock = signal.fit.clock if signal else Clock.of(curve.meta)
        ephemeris = _fitted_ephemeris(signal) if signal else search.ephemeris
        self._ephemeris = ephemeris = _barycentric(ephemeris, self._clock)
        self._secondary_phase = signal.secondary_phase if signal else 0.5
        self._is_single = signal is not None and signal.verdict == Verdict.SINGLE
        clear = _clear_of(others, curve.time, self._clock)
        curve = curve[clear] if clear.any() else curve
        self._flux, self._filters = curve.flux, curve.filters
        self._weight = floored_weights(curve.flux, curve.flux_err)
        self._evening_shift = evening_shift(curve.time, curve.meta)
        self._hours, self._cycle = self._folded(curve.time)
        self._duration = 24 * ephemeris.duration
        self._reach = min(_ZOOM_DURATIONS * self._duration, 12 * ephemeris.period)
        self._inside = np.abs(self._hours) < self._duration / 2
        self._near = np.abs(self._hours) <= self._reach
        outside = ~self._inside if not self._inside.all() else self._inside
        self._level = float(np.median(self._flux[outside]))
        self._scatter = robust_scatter(self._flux[outside])
        # The reported depth is fitted again with the trends, and may differ from the fold's.
        seen = self._level - np.median(self._flux[self._inside]) if self._inside.any() else 0
        self._model = self._fitted(signal) if signal and is_fitted(signal) else self._box()
        self._dip = float(np.nanmax([np.ptp(self._model.y), seen]))
        self._x = Axis(_HOURS, -self._reach, self._reach)
        self._bins = self._binned(self._hours, self._near)
        self._y = self._flux_axis(self._bins)

    def transit(self) -> Chart:
        """The fold around the transit."""
        per_dot = points_per_dot(int(self._near.sum()), self._scatter, self._dip)
        layers = [self._dots(self._hours, self._near, per_dot), self._model, self._bins]
        return Chart("Transit", self._x, self._flux_axis(self._bins, per_dot), layers)

    def before(self, original: LightCurve, reason: Reasons) -> Chart:
        """The same fold of the curve as it was read, coloured by what became of each point."""
        hours, _ = self._folded(original.time)
        near = original.valid & (np.abs(hours) <= self._reach) & (reason != Reason.INVALID)
        near &= _clear_of(self._others, original.time, self._clock)
        hours, flux = hours[near], original.flux[near]
        bins = bin_means(hours, flux, np.ones_like(flux), self._duration / _BINS_IN_TRANSIT)
        layers = reason_layers(hours, flux, reason[near], counted=False)
        bulk = np.quantile(flux, [0.05, 0.95]) if len(flux) else flux
        y_axis = span(FLUX, [self._y.low, self._y.high, *bulk], margin=0)
        bins = replace(bins, look=Look(GREEN), label="binned, all points", size=6)
        return Chart("Transit, before cleaning", self._x, y_axis, [*layers, self._model, bins])

    def orbit(self) -> Chart:
        """The whole fold, cut so that both the transit and the opposite phase are in one piece."""
        period = 24 * self._ephemeris.period
        start = -0.25 if self._secondary_phase < 0.65 else (self._secondary_phase - 1) / 2
        phase = (self._hours / period - start) % 1 + start
        count = np.clip(2 * period / self._duration, *_ORBIT_BINS)
        bins = replace(bin_means(phase, self._flux, self._weight, 1 / count), size=3, error=None)
        x = np.clip([start, *self._model.x[1:-1] / period, start + 1], start, start + 1)
        per_dot = points_per_dot(len(phase), self._scatter, self._dip)
        layers = [self._dots(phase, np.isfinite(phase), per_dot), replace(self._model, x=x), bins]
        y_axis = self._flux_axis(bins, per_dot)
        return Chart("Whole orbit", Axis("Phase", start, start + 1), y_axis, layers)

    def surroundings(self) -> Chart:
        """A single event among the days before and after it."""
        days = self._hours / 24
        reach = max(_DAYS_AROUND_A_SINGLE, self._duration / 4)
        near = np.abs(days) <= reach
        bins = replace(self._binned(self._hours, near, per_transit=2), size=3, error=None)
        model = replace(self._model, x=self._model.x / 24)
        layers = [self._dots(days, near), model, replace(bins, x=bins.x / 24)]
        x_axis = Axis("Days from mid-transit", -reach, reach)
        return Chart("The days around it", x_axis, self._flux_axis(bins), layers)

    def by_filter(self) -> list[Chart]:
        """One chart if several filters saw the transit: a planet's depth hardly has a colour."""
        if self._filters is None:
            return []
        names = [name for name in np.unique(self._filters[self._inside]).tolist() if name]
        layers = [
            replace(
                self._binned(self._hours, self._near & (self._filters == name), per_transit=4),
                look=look,
                label=self._filter_label(name),
            )
            for name, look in zip(names, cycle_through(SERIES_LOOKS))
        ]
        layers.insert(0, replace(self._model, look=Look(INK), size=1))
        chart = Chart(
            "Depth by filter, with white-noise errors", self._x, self._axis_of_means(layers), layers
        )
        return [chart] if len(names) > 1 else []

    def _filter_label(self, name: str) -> str:
        """The signal's depth, scaled as the model must be to fit this filter's points."""
        own, full = self._filters == name, float(np.ptp(self._model.y)) or 1.0
        shape = np.interp(self._hours[own], self._model.x, self._level - self._model.y) / full
        dips, weight = self._level - self._flux[own], self._weight[own]
        total = np.sum(weight * shape**2)
        if not total:
            return name
        depth = np.sum(weight * shape * dips) / total
        error = np.sqrt(np.mean(weight * (dips - depth * shape) ** 2) / total)
        scale = 100 * self._search.depth / full
        return f"{name}: {scale * depth:.2f} ± {scale * error:.2f} %"

    def odd_even(self) -> list[Chart]:
        """Odd beside even transits, on one scale: a binary at twice the period has two depths."""
        halves = {}
        for rest, title, look in ((1, "Odd", Look(BLUE)), (0, "Even", Look(ORANGE, "s"))):
            bins = self._binned(self._hours, self._near & (self._cycle % 2 == rest), per_transit=4)
            halves[f"{title} transits"] = replace(bins, look=look)
        y = self._axis_of_means([self._model, *halves.values()])
        return [Chart(title, self._x, y, [self._model, bins]) for title, bins in halves.items()]

    def secondary(self) -> Chart:
        """The fold where a secondary eclipse was found, or else half an orbit from the transit."""
        period, phase = 24 * self._ephemeris.period, self._secondary_phase
        hours = (self._hours - (phase - 0.5) * period) % period - period / 2
        bins = self._binned(hours, np.abs(hours) <= self._reach, per_transit=4)
        scale = replace(self._model, look=Look(PURPLE), label="the transit", size=1)
        x_axis = self._x._replace(label=f"Hours from phase {phase:.3g}")
        return Chart("Secondary eclipse", x_axis, self._axis_of_means([scale, bins]), [scale, bins])

    def depths(self) -> Chart:
        """The depth of every transit that has a point in it: the model, scaled to that one."""
        full = float(np.ptp(self._model.y))
        shape = np.interp(self._hours, self._model.x, self._level - self._model.y) / (full or 1)
        inside = self._inside & (np.abs(shape) > 0.5)
        dips, shape = 100 * (self._level - self._flux[inside]), np.abs(shape[inside])
        cycles, index = np.unique(self._cycle[inside], return_inverse=True)
        total = np.bincount(index, self._weight[inside] * shape**2)
        depth = np.bincount(index, self._weight[inside] * shape * dips) / total
        error = 100 * self._scatter * np.sqrt(np.median(self._weight) / total)
        x_axis = span("Transit number", cycles.tolist())
        ends, modelled = np.array(x_axis[1:3]), 100 * full
        layers = [
            Layer(ends, np.zeros(2), _DOTS, kind="line", size=0.8),
            Layer(ends, np.full(2, modelled), _BOX, self._model.label, kind="line", size=1.4),
        ]
        numbers = cycles.astype(np.float64)
        if len(cycles) > _MOST_DEPTHS:  # Their error bars would merge into one blot.
            means = bin_means(
                numbers, depth, total.astype(np.float64), np.ptp(numbers) / _DEPTH_BINS
            )
            layers += [Layer(numbers, depth, _DOTS, "each", size=2.5), means]
        else:
            layers.append(
                Layer(numbers, depth, _BINS, "with white-noise error", size=4, error=error)
            )
        y_axis = _axis_for_most("Depth (%)", depth, modelled * np.array([-0.3, 1.3]))
        return Chart("Depth of each transit", x_axis, y_axis, layers)

    def single_transits(self) -> list[Chart]:
        """The transits that weigh most in the fold, in time order."""
        cycles, index = np.unique(self._cycle[self._inside], return_inverse=True)
        heaviest = np.argsort(-np.bincount(index, self._weight[self._inside]), kind="stable")
        shown = np.sort(cycles[heaviest[:_SINGLE_TRANSITS]])
        flux = self._flux[self._near & np.isin(self._cycle, shown)]
        y_axis = bulk_span(FLUX, flux, self._model.y)
        return [self._single_transit(cycle, y_axis) for cycle in shown.tolist()]

    def _single_transit(self, cycle: int, y_axis: Axis) -> Chart:
        chosen = self._near & (self._cycle == cycle)
        bins = replace(self._binned(self._hours, chosen, per_transit=3), size=4, error=None)
        time = float(self._clock.own(self._ephemeris.transit_time + cycle * self._ephemeris.period))
        layers = [replace(self._dots(self._hours, chosen), size=3), self._model, bins]
        layers = [replace(layer, label="") for layer in layers]
        night = evening_date(round(time + self._evening_shift))
        title = f"{night} (no. {cycle})" if night else f"Transit no. {cycle}"
        return Chart(title, self._x._replace(label=f"Hours from {time:.3f}"), y_axis, layers)

    def _folded(self, time: Floats) -> tuple[Floats, Ints]:
        """The hours from the nearest transit, and its number. A single event does not repeat."""
        time = self._clock.barycentric(time)
        if self._is_single:
            return 24 * (time - self._ephemeris.transit_time), np.zeros(len(time), dtype=np.int64)
        return 24 * self._ephemeris.offset(time), self._ephemeris.cycle(time)

    def _dots(self, x: Floats, chosen: Bools, per_dot: int = 1) -> Layer:
        return cloud(x[chosen], self._flux[chosen], self._weight[chosen], per_dot)

    def _binned(self, hours: Floats, chosen: Bools, per_transit: int = _BINS_IN_TRANSIT) -> Layer:
        width = self._duration / per_transit
        return bin_means(hours[chosen], self._flux[chosen], self._weight[chosen], width)

    def _fitted(self, signal: Signal) -> Layer:
        edge = min(_EVENT_REACH * self._duration + 12 * signal.fit.exposure, self._reach)
        x = np.array([-self._reach, *np.linspace(-edge, edge, _MODEL_POINTS), self._reach])
        y = self._level * signal.fit.model(signal.fit.transit_time + x / 24)
        return Layer(x, y, _BOX, "fitted model", kind="line", size=1.6)

    def _box(self) -> Layer:
        edge = self._duration / 2
        x = np.array([-self._reach, -edge, -edge, edge, edge, self._reach])
        y = self._level - self._search.depth * np.array([0, 0, 1, 1, 0, 0])
        return Layer(x, y, _BOX, "box model", kind="line", size=1.4)

    def _flux_axis(self, bins: Layer, per_dot: int = 1) -> Axis:
        """Room for the noise, but never so much that the transit is lost in it."""
        depth = self._dip
        room = max(min(3.5 * self._scatter / per_dot**0.5, 4 * depth), 0.15 * depth)
        low, high = self._level - depth - room, self._level + room
        means = np.clip(bins.y, low - 2 * depth, high + 2 * depth)
        return span(FLUX, [low, high, *means], margin=0.04)

    def _axis_of_means(self, layers: list[Layer]) -> Axis:
        means = np.concatenate([layer.y for layer in layers])
        return _axis_for_most(FLUX, means, self._level + self._dip * np.array([-1.3, 0.3]))


def _fitted_ephemeris(signal: Signal) -> Ephemeris:
    """Transit 0 is the one whose time the tables give."""
    fit = signal.fit
    cycle = round((signal.search.transit_time - fit.transit_time) / fit.period)
    return Ephemeris(fit.period, fit.transit_time + cycle * fit.period, fit.total_duration)


def _barycentric(ephemeris: Ephemeris, clock: Clock) -> Ephemeris:
    """The period is barycentric already, but the epoch is in the curve's own times."""
    return replace(ephemeris, transit_time=float(clock.barycentric(ephemeris.transit_time)))


def _clear_of(signals: Sequence[Signal], time: Floats, clock: Clock) -> Bools:
    """True for the times outside these signals' transits, and both eclipses of a binary."""
    clear = np.ones(len(time), dtype=np.bool_)
    time = clock.barycentric(time) if signals else time
    for signal in signals:
        if signal.verdict == Verdict.VARIABLE:
            continue  # A wave has no events, and its troughs are half of the curve.
        ephemeris = _barycentric(_fitted_ephemeris(signal), clock)
        for phase in (0, signal.secondary_phase) if signal.verdict == Verdict.BINARY else (0,):
            away = np.abs(ephemeris.offset(time - phase * ephemeris.period))
            if signal.verdict == Verdict.SINGLE:
                away = np.abs(time - ephemeris.transit_time)
            clear &= away > _EVENT_REACH * ephemeris.duration
    return clear


def _axis_for_most(label: str, values: Floats, needed: Floats) -> Axis:
    """An axis that holds the needed values, and of the others all but a few wild ones."""
    most = np.quantile(values, [0.1, 0.9]) if len(values) else values
    return bulk_span(label, np.concatenate((needed, most)), values)
