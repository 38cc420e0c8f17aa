"""Where stars are, and which are close enough to share light."""

import numpy as np

from tsardi.core.lightcurve import LightCurve

# Degrees. The widest apertures of a survey (48 arcsec in radius at WASP) overlap up to here. Each
# field's own close pairs show how far its blends really reach.
BLEND_RADIUS = 100 / 3600


def position(curve: LightCurve) -> tuple[float, float]:
    """Right ascension and declination in degrees; both NaN unless both are known."""
    try:
        ra, dec = float(curve.meta["ra"]), float(curve.meta["dec"])
    except (KeyError, TypeError, ValueError):
        return np.nan, np.nan
    return (ra, dec) if np.isfinite(ra + dec) else (np.nan, np.nan)
