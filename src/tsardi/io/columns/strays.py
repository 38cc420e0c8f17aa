"""Find the times that a slipped digit, or a zero for a missing value, has put far from the rest."""

import numpy as np

from tsardi.core.arrays import Floats, distinct
from tsardi.io.names import listing
from tsardi.io.traits import JULIAN_DATES, finite

_YEAR = 365.25
_FEWEST_TIMES = 5
_SPANS_AWAY = 3


def blank_strays(days: Floats, name: str, cautions: list[str]) -> Floats:
    """The times with NaN for the strays, whose rows a caution names."""
    strays = _stray_values(distinct(finite(days)))
    if len(strays) == 0:
        return days
    rows = np.flatnonzero(np.isin(days, strays))
    cautions.append(
        f"{name} lies far from all other times in data row{'s' * (len(rows) > 1)} "
        f"{listing(rows + 1, 5)} ({days[rows[0]]:.12g}), and is not used"
    )
    days = days.copy()
    days[rows] = np.nan
    return days


def _stray_values(times: Floats) -> Floats:
    """Of these sorted, distinct times: the lone ones, and those in another century."""
    if len(times) < _FEWEST_TIMES:
        return times[(times == 0) & (times.max(initial=0) > JULIAN_DATES[0])]
    outer = max(len(times) // 20, 1)
    start, end = times[outer], times[-outer - 1]
    if times[0] > start - _YEAR and times[-1] < end + _YEAR:
        return times[:0]
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    alone = np.minimum(gaps[:-1], gaps[1:])
    reach = max(_SPANS_AWAY * (end - start), _YEAR)
    beyond = np.maximum(start - times, times - end)
    is_missing = (times == 0) & (alone > max(end - start, _SPANS_AWAY * _YEAR))
    return times[(alone > reach) | (beyond > max(reach, 100 * _YEAR)) | is_missing]
