"""What a column's finite values look like, whatever the column is called."""

import numpy as np

from tsardi.core.arrays import Floats, coarse_scatter, median, robust_scatter

JULIAN_DATES = (2.3e6, 2.6e6)
TWO_CENTURIES = 73_000
# With fewer rows, any column may rise steadily by chance.
ENOUGH_ROWS = 20


def finite(values: Floats) -> Floats:
    """The values less NaN and infinity."""
    return values[np.isfinite(values)]


def is_constant(values: Floats) -> bool:
    """True for three or more values that are all the same."""
    return len(values) > 2 and bool(values.min() == values.max())


def is_whole(values: Floats) -> bool:
    """True when no value has a fraction."""
    return all(np.array_equal(part, np.round(part)) for part in (values[:8], values))


def counts_rows(values: Floats) -> bool:
    """True for consecutive whole numbers, in any order."""
    if len(values) < 3 or np.ptp(values) != len(values) - 1:
        return False
    return is_whole(values) and len(np.unique(values)) == len(values)


def advances(values: Floats) -> bool:
    """True when nearly every step goes the same way; joined files step back now and then."""
    steps = np.diff(values)
    up, down = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    return max(up, down) >= max(9 * min(up, down), len(steps) / 10, 1)


def is_julian(values: Floats) -> bool:
    """True for values at the level of full Julian dates."""
    return len(values) > 0 and JULIAN_DATES[0] < median(values) < JULIAN_DATES[1]


def keep_pace(first: Floats, second: Floats) -> bool:
    """True for two columns, with NaN where empty, that are one clock in two units."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < ENOUGH_ROWS or is_constant(first[both]) or is_constant(second[both]):
        return False
    return bool(abs(np.corrcoef(first[both], second[both])[0, 1]) > 1 - 1e-6)


def step_noise(values: Floats) -> float:
    """The scatter from one row to the next, which slow changes do not inflate."""
    steps = np.diff(values)
    return coarse_scatter(steps) / 2**0.5 if len(steps) else np.nan


def looks_like_magnitudes(values: Floats) -> bool:
    """True for values at the level and with the scatter of a star's magnitudes."""
    return len(values) > 0 and 4 < abs(median(values)) < 25 and robust_scatter(values) < 2


def is_zero_centred(flux: Floats) -> bool:
    """True for fluxes from which a level has been subtracted."""
    if len(flux) == 0 or flux.min() > 0:
        return False
    level, negative = median(flux), np.mean(flux < 0)
    # Subtracting the mean of a curve with eclipses leaves most points a little above zero.
    mean_removed = negative > 0 and abs(flux.mean()) < 0.05 * level
    just_above = 1e-7 < level < 0.02 and negative > 0.005
    return bool(level <= 0 or negative > 0.16 or mean_removed or just_above)
