"""What a field's stars share within nights, for the search to fit beside a star's own variation.

Cotrending cannot tell a spotted star's slopes from the field's, and so leaves them. The search's
noise model can.
"""

import numpy as np

from tsardi.core.arrays import Floats
from tsardi.cotrending.ensemble import Ensemble
from tsardi.cotrending.robust import TINY, night_mean, principal_components, scatter_about_zero

SHARED_PATTERNS = 16
_CLIP = 4.0


def shared_patterns(ensemble: Ensemble) -> Floats:
    """Frames by patterns of unit size. A pattern takes five templates, or it is one's noise."""
    weight = ensemble.frame_noise**-2
    within = ensemble.flux - night_mean(ensemble.flux, weight, ensemble.night)
    within = np.clip(within / scatter_about_zero(within)[:, None], -_CLIP, _CLIP)
    count = min(SHARED_PATTERNS, len(within) // 5)
    patterns = np.zeros((SHARED_PATTERNS, len(weight)))
    patterns[:count] = principal_components(within, weight, count)
    return np.ascontiguousarray(patterns.T / np.maximum(patterns.std(axis=1), TINY))
