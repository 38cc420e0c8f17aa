"""What a search found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from tsardi.core.arrays import Floats
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.lightcurve import LightCurve
from tsardi.core.plotting import figure_function

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Peak(NamedTuple):
    """One periodic box. Times are in days, and the depth is a fraction of the flux."""

    period: float
    transit_time: float
    duration: float
    depth: float
    power: float

    @property
    def ephemeris(self) -> Ephemeris:
        """When the box's transits happen."""
        return Ephemeris(self.period, self.transit_time, self.duration)


def _means(text: str) -> Any:
    return field(metadata={"meaning": text})


@dataclass(frozen=True, kw_only=True)
class Vetting:
    """Quick figures on a search's best dip, however weak. For what it is, see `Signal`.

    A number that the data cannot give is NaN.
    """

    score: float = _means("Ranks candidates: minus ln of the expected number of false peaks.")
    is_candidate: bool = _means("Whether it is a significant periodic dip, of any cause.")
    sde: float = _means("Height of the peak over the periodogram, in standard deviations.")
    pink_snr: float = _means("Depth over its white and red noise together.")
    n_transits: int = _means("Transits with data in them.")
    single_night_share: float = _means("Share of the signal from one night; near 1 is suspect.")
    odd_even_sigma: float = _means("Odd against even depths; over 3 suggests a binary.")
    secondary_depth: float = _means("Depth half an orbit later.")
    secondary_sigma: float = _means("Its significance; over 3 suggests a binary.")
    brightening_ratio: float = _means("Best brightening over this dip; near 1 means noise.")
    period_err: float = _means("Uncertainty of the period, in days.")
    transit_time_err: float = _means("Uncertainty of the transit time, in days.")
    duration_err: float = _means("Uncertainty of the duration, in days.")
    depth_err: float = _means("Uncertainty of the depth, red noise included.")
    flags: tuple[str, ...] = _means("Warnings, such as a period at an alias of one day.")


class Description(NamedTuple):
    """The fields of a `Search` that it can work out when they are first read."""

    vetting: Vetting
    next_peaks: tuple[Peak, ...]
    false_alarm_probability: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Search:
    """The best periodic dip in a light curve, and the periodogram that it tops.

    Attributes
    ----------
    period, transit_time, duration
        Days, in the caller's time system. The period is barycentric where that can be known.
    depth
        A fraction of the flux.
    periods, power
        The periodogram, by rising period. Power is the chi-square that the best box gains, on
        binned phases, which costs a peak up to a fifth. The one trial nearest the best signal
        holds that signal's exact, refined power instead, and any higher trial is cut to just
        below it, so the maximum is always the reported signal.
    statistic
        The name of the statistic.
    vetting
        Tests of the best signal.
    next_peaks
        The next-best distinct signals, strongest first.
    light_curve
        The points that were searched, less any slow variability that the search removed.
    false_alarm_probability
        The chance that this star's noise alone gives a peak as good, anywhere in the search.
    regressors
        The file's columns that were found to predict the flux, and were fitted with the noise.

    Notes
    -----
    Plain BLS works out `vetting`, `next_peaks` and `false_alarm_probability` when one of them is
    first read. Until then the result holds the search's working arrays too.
    """

    period: float
    depth: float
    duration: float
    transit_time: float
    periods: Floats
    power: Floats
    statistic: str
    vetting: Vetting
    next_peaks: tuple[Peak, ...]
    light_curve: LightCurve
    false_alarm_probability: float = math.nan
    regressors: tuple[str, ...] = ()

    @classmethod
    def _described_later(cls, describe: Callable[[], Description], **others: Any) -> Self:
        """On a short curve, describing the peak takes as long as finding it."""
        return cls(**others, **dict.fromkeys(Description._fields, describe))  # type: ignore[arg-type]

    if not TYPE_CHECKING:  # which would take it to mean that any name is an attribute

        def __getattribute__(self, name: str) -> Any:
            if name in Description._fields or name == "__dict__":
                fields = object.__getattribute__(self, "__dict__")
                if callable(describe := fields.get("vetting")):
                    fields.update(describe()._asdict())
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds the description, and not the means to work it out."""
        return vars(self)

    @property
    def ephemeris(self) -> Ephemeris:
        """When the best signal's transits happen."""
        return Ephemeris(self.period, self.transit_time, self.duration)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the periodogram."""
        return figure_function("plot_periodogram")(self, ax)

    def plot_fold(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve folded on the best signal, with the box."""
        return figure_function("plot_fold")(self, ax)

    def __repr__(self) -> str:
        verdict = "candidate" if self.vetting.is_candidate else "no candidate"
        return (
            f"<Search {verdict}: period {self.period:.6f} d, depth {self.depth:.2%}, "
            f"duration {self.duration * 24:.1f} h, score {self.vetting.score:.1f}>"
        )
