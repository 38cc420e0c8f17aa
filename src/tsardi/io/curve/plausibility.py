"""The check that every curve passes, whoever chose its columns."""

import numpy as np

from tsardi.core.arrays import Floats, distinct
from tsardi.core.errors import InputError
from tsardi.io import traits
from tsardi.io.layout import Layout
from tsardi.io.options import ReadOptions

_MOST_ROWS_AT_ONE_TIME = 20


def check_plausible(
    time: Floats, brightness: Floats, layout: Layout, options: ReadOptions, columns: str
) -> None:
    """Refuse a time that does not advance like one, or a brightness that does.

    A column that the user has named is refused only for what is impossible.
    """
    usable = np.isfinite(time) & np.isfinite(brightness)
    time, brightness = time[usable], brightness[usable]
    if fault := _time_fault(time, is_asked=options.time_column is not None):
        name, flag = f"the time, {layout.time},", "time_column"
    elif fault := _brightness_fault(time, brightness, is_asked=options.flux_column is not None):
        name, flag = f"the brightness, {layout.flux},", "flux_column"
    else:
        return
    raise InputError(f"{name} {fault}; of the columns {columns}, name the right one with `{flag}`")


def _time_fault(time: Floats, *, is_asked: bool) -> str:
    if len(time) < 3:
        return ""
    first, last = time.min(), time.max()
    if first == last:
        return f"is {first:.10g} in every row"
    if (
        first < last - traits.TWO_CENTURIES
        and traits.JULIAN_DATES[0] < last < traits.JULIAN_DATES[1]
    ):
        return f"mixes Julian dates with other counts, from {first:.10g} to {last:.10g}"
    if not is_asked and (count := len(distinct(time))) * _MOST_ROWS_AT_ONE_TIME <= len(time):
        return f"has only {count} different values in {len(time):,} rows"
    return ""


def _brightness_fault(time: Floats, brightness: Floats, *, is_asked: bool) -> str:
    if len(time) < traits.ENOUGH_ROWS or not traits.advances(brightness):
        return ""
    if traits.is_julian(brightness) and not traits.is_julian(time):
        return "advances like a Julian date"
    if is_asked:
        return ""
    if traits.counts_rows(brightness):
        return "only counts the rows"
    is_clock = traits.keep_pace(time, brightness) or not (
        traits.advances(time) or traits.is_julian(time)
    )
    return "advances like a time, with no scatter" if is_clock and np.ptp(brightness) > 0.1 else ""
