"""The loop of the search: find a signal, mask it, fit the noise again, until nothing changes.

Nothing here depends on the caller's threshold, so a false-alarm probability belongs to the data.
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

from tsardi.core.arrays import Bools, Floats
from tsardi.core.lightcurve import Points
from tsardi.detection.candidates import Weigher
from tsardi.detection.grid import Grid
from tsardi.detection.leads import (
    PLAIN_TO_SEE,
    SECURE,
    WORTH_A_LOOK,
    Lead,
    as_daily_pattern,
    on_every_night,
)
from tsardi.detection.single_events import SingleEvents
from tsardi.noise.model import NoiseModel
from tsardi.transit.trapezoid import DurationPrior, Trapezoid, near_any

_SPARE_ROUNDS = 4  # for secondary eclipses, brightenings and bad nights
_MOST_REFITS = 3  # A shape settles in one or two.
_SETTLED = 0.9  # the share of a signal's points that the last fit of the noise left out
_MOST_MASKED = 0.6  # of the points; with more, too little is left to search


class Statistic(Protocol):
    """What the loop needs of a way to search."""

    @property
    def points(self) -> Points: ...
    @property
    def grid(self) -> Grid: ...
    @property
    def model(self) -> NoiseModel | None: ...
    def events(self, masked: Bools) -> SingleEvents: ...
    def weigher(self, events: SingleEvents, quiet: SingleEvents | None = None) -> Weigher: ...
    def search(self, events: SingleEvents) -> Lead: ...
    def weighed_again(self, lead: Lead, shape: Trapezoid, masked: Bools, own: Bools) -> Lead: ...
    def refitted(self, ignored: Bools) -> Self: ...
    def duration_prior(self, period: float) -> DurationPrior: ...
    def measured(self, lead: Lead, masked: Bools, earlier: Trapezoid | None) -> Trapezoid: ...
    def with_final_ephemeris(self, shape: Trapezoid, masked: Bools) -> Trapezoid: ...
    def as_fitted_pattern(self, lead: Lead) -> Lead | None: ...
    def is_transit(self, lead: Lead, shape: Trapezoid, masked: Bools) -> bool: ...
    def rank(self, lead: Lead) -> tuple[float, ...]: ...
    def flattened(self, signals: Bools) -> Floats: ...


class Dip(NamedTuple):
    """A signal.

    Attributes
    ----------
    related
        Its secondary eclipses and leftovers, which keep step with it.
    overfit
        The significance that it owes to a noise model fitted without it, and that it is denied.
    """

    lead: Lead
    shape: Trapezoid
    related: tuple[Trapezoid, ...] = ()
    overfit: float = 0.0


@dataclass
class Sequence:
    """What the loop has found so far.

    Attributes
    ----------
    dips
        The signals that are likely real, in the order in which they were found.
    disturbances
        Periodic brightenings, weak daily patterns, and lone events that are no transits.
    last
        The best dip that is left when all those are masked, if the loop came so far.
    """

    statistic: Statistic
    dips: list[Dip] = field(default_factory=list)
    disturbances: list[Dip] = field(default_factory=list)
    last: Dip | None = None
    _near: dict[tuple[Trapezoid, ...], Bools] = field(default_factory=dict)

    def near(self, *dips: Dip) -> Bools:
        shapes = tuple(shape for dip in dips for shape in (dip.shape, *dip.related))
        if shapes not in self._near:
            points = self.statistic.points
            self._near[shapes] = near_any(shapes, points.time, points.exposure)
        return self._near[shapes].copy()

    def masked(self, but: Dip | None = None, *, with_related: bool = True) -> Bools:
        """The points of all that was found, but for one signal's own transits.

        Where two signals overlap, the points belong to the more significant.
        """
        others = [dip for dip in (*self.dips, *self.disturbances) if dip is not but]
        if but is None:
            return self.near(*others)
        stronger = (dip for dip in others if dip.lead.significance > but.lead.significance)
        weaker = self.near(*others, but) if with_related else self.near(*others)
        return self.near(*stronger) | (weaker & ~self.near(but._replace(related=())))

    def weigher(self, but: Dip | None = None) -> Weigher:
        """For the curve with all that was found masked, but for one signal."""
        return self.statistic.weigher(self.statistic.events(self.masked(but)))

    def ranked(self) -> list[Dip]:
        """The signals and the best dip that is left, in the order in which they are reported."""
        dips = [*self.dips, *([self.last] if self.last else [])]
        if not dips:  # Disturbances took every round. The last stands in, and is no signal.
            lead, shape, *_ = self.disturbances[-1]
            return [Dip(lead._replace(significance=min(lead.significance, 0.0)), shape)]
        return sorted(dips, key=lambda dip: self.statistic.rank(dip.lead))


def find_dips(statistic: Statistic, most: int, known: Lead | None = None) -> Sequence:
    """Up to `most` periodic signals and what keeps step with them; at 0, the first signal alone.

    The first round takes a lead that is `known` already, in place of its search.
    """
    found = Sequence(statistic)
    for _ in range(most + _SPARE_ROUNDS):
        masked = found.masked()
        if masked.mean() > _MOST_MASKED:
            break
        lead, known = known or found.statistic.search(found.statistic.events(masked)), None
        # A signal that fills much of the data is significant only once it is masked.
        if lead.significance < WORTH_A_LOOK and lead.best.sigma < PLAIN_TO_SEE:
            found.last = Dip(lead, lead.box)
            break
        if (daily := found.statistic.as_fitted_pattern(lead)) and daily.significance < SECURE:
            found.disturbances.append(Dip(daily, on_every_night(daily.box)))
            continue
        dip, found.statistic = _settled(lead, found.statistic, masked)
        if dip.lead.significance >= WORTH_A_LOOK:
            _sort_in(dip, found)
        elif dip.lead.is_single:  # It was put before any period, so those are still to be tried.
            found.disturbances.append(dip)
        else:
            found.last = dip
            break
        if sum(not dip.lead.is_single for dip in found.dips) > most:
            break
    if len(found.dips) + len(found.disturbances) > 1 or any(dip.related for dip in found.dips):
        _weigh_all_again(found)
    return found


def _settled(lead: Lead, statistic: Statistic, masked: Bools) -> tuple[Dip, Statistic]:
    """The signal was partly taken for noise, so the noise is fitted again without it.

    That favours the signal as much as the first fit disfavoured it, so it keeps half of its gain.
    A gain larger than noise can give is kept.
    """
    points, ignored, first = statistic.points, masked, lead.significance
    shape = statistic.measured(lead, masked, None)
    for _ in range(_MOST_REFITS):
        own = shape.near(points.time, points.exposure)
        if not own.any() or ignored[own].mean() > _SETTLED:
            break
        ignored = masked | own
        statistic = statistic.refitted(ignored)
        if not lead.is_bright:
            lead = statistic.weighed_again(lead, shape, masked, own)
            shape = statistic.measured(lead, masked, shape)
    overfit = min(max(lead.significance - first, 0), SECURE) / 2
    return Dip(_discounted(lead, overfit, points), shape, overfit=overfit), statistic


def _discounted(lead: Lead, overfit: float, points: Points) -> Lead:
    lead = lead._replace(significance=lead.significance - overfit)
    return as_daily_pattern(lead, points) or lead


def _sort_in(dip: Dip, found: Sequence) -> None:
    """File a dip as part of a signal that it keeps step with, as a signal, or as a disturbance."""
    if dip.lead.is_bright:
        found.disturbances.append(dip._replace(shape=dip.shape._replace(ingress=1.0)))
        return
    weigher = found.weigher()
    for number, parent in enumerate(found.dips):
        if not parent.lead.is_single and (shape := _in_step(dip, parent.shape, weigher)):
            found.dips[number] = parent._replace(related=(*parent.related, shape))
            return
    if found.statistic.is_transit(dip.lead, dip.shape, found.masked()):
        found.dips.append(dip)
    else:  # No transit fits it, so the box that found it is masked too.
        found.disturbances.append(dip._replace(related=(dip.lead.box._replace(ingress=1.0),)))


def _in_step(dip: Dip, parent: Trapezoid, weigher: Weigher) -> Trapezoid | None:
    """The dip's shape, if it is the parent's secondary eclipse or what its mask left over."""
    own = dip.lead.best
    flanks = own.peak._replace(period=parent.period, transit_time=parent.transit_time)
    reach = min(2 * (parent.total_duration + own.peak.duration), 0.9 * parent.period)
    if own.peak.duration < parent.period / 2:
        start = flanks._replace(transit_time=own.strongest_time)
        stepping = weigher.periodic(start, fixed_period=True)
        free = weigher.periodic(own.peak, fixed_period=True)
        # A period of its own must fit securely better than the parent's.
        if stepping.fit.log_odds > free.fit.log_odds - SECURE:
            return dip.shape._replace(period=parent.period, transit_time=stepping.peak.transit_time)
    return dip.shape if own.share_within(flanks._replace(duration=reach)) > _SETTLED else None


def _weigh_all_again(found: Sequence) -> None:
    """Each signal against the final noise, so that none counts against its neighbour."""
    for number, dip in enumerate(found.dips):
        masked, own = found.masked(but=dip), found.near(dip._replace(related=()))
        lead = found.statistic.weighed_again(dip.lead, dip.shape, masked, own)
        lead = _discounted(lead, dip.overfit, found.statistic.points)
        shape = found.statistic.measured(lead, masked, dip.shape)
        found.dips[number] = dip._replace(lead=lead, shape=shape)
