"""Turn the keywords of the public functions into the settings of the pipeline."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tsardi.cleaning.settings import CleanSettings, PaperSettings
from tsardi.core.arrays import Bools
from tsardi.core.ephemeris import Ephemeris
from tsardi.core.errors import SettingError
from tsardi.core.nights import NightRule
from tsardi.detection.settings import SearchSettings, make_search_settings
from tsardi.pipeline import RunSettings

Regressors = str | Sequence[str] | None


def split_protect(protect: Any) -> tuple[tuple[Ephemeris, ...], Bools | None]:
    """The ephemerides in `protect`, or else the mask that it is."""
    listed = [] if protect is None else protect if np.iterable(protect) else [protect]
    if all(isinstance(item, Ephemeris) for item in listed):
        return tuple(listed), None
    return (), np.asarray(protect)


def field_settings(*, protect: Any = None, nights: Any = None, **choices: Any) -> RunSettings:
    """The settings for many stars, which can take nothing that has a value for each row."""
    known, mask = split_protect(tuple(protect) if isinstance(protect, Iterable) else protect)
    if mask is not None:
        raise SettingError("for many stars, `protect` takes an Ephemeris or a list of them")
    return run_settings(protect=known, nights=night_rule(nights), **choices)


def night_rule(nights: Any) -> NightRule:
    if not isinstance(nights, NightRule | None):
        raise SettingError("for many stars, `nights` takes a NightRule")
    return nights or NightRule()


def run_settings(
    *,
    min_period: Any,
    max_period: Any,
    durations: Any = None,
    statistic: str | None = None,
    cotrend: str = "none",
    method: str = CleanSettings.method,
    min_kept: float | None = None,
    protect: tuple[Ephemeris, ...] = (),
    nights: NightRule | None = None,
    paper: PaperSettings | None = None,
    false_alarm: float = SearchSettings.false_alarm,
    max_signals: int = RunSettings.max_signals,
    flatten: bool = False,
    regressors: Regressors = "auto",
    priors: bool = SearchSettings.priors,
) -> RunSettings:
    """The one place where a caller's choices become settings."""
    cleaning = CleanSettings(
        method=method,
        min_kept=min_kept,
        protect=protect,
        nights=nights or NightRule(),
        paper=paper or PaperSettings(),
    )
    # The paper's method goes with the paper's search.
    statistic = statistic or ("bls" if method == "paper" else SearchSettings.statistic)
    searching = make_search_settings(
        min_period, max_period, durations, statistic, false_alarm, priors
    )
    if isinstance(regressors, str):
        regressors = {"auto": None, "none": ()}.get(regressors, (regressors,))
    else:
        regressors = tuple(map(str, regressors or ()))
    return RunSettings(
        clean=cleaning,
        search=searching,
        cotrend=cotrend,
        regressors=regressors,
        max_signals=max_signals,
        flatten=bool(flatten),
    )
