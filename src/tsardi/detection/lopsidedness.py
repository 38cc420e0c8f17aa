"""Whether single events of some length are dips more often than brightenings."""

import math

import numpy as np

from tsardi.core.arrays import distinct, median, robust_scatter
from tsardi.detection.kernel.events import Evidence, event_sums, running_sum

# In sigma. Events are clipped, so that it takes several. Points are clipped to their share of a
# strong event, so that bad exposures do not pass for one where it would last several.
_EVENT_CLIP, _STRONG_EVENT, _LEAST_POINT_CLIP = 4.5, 6.0, 3.0


def lopsidedness(evidence: Evidence, duration: float) -> float:
    """The skewness of single events of this duration, in its sigma for noise."""
    share = (
        min(median(np.abs(np.diff(evidence.time))) / duration, 1) if len(evidence.time) > 1 else 1
    )
    most = max(_STRONG_EVENT * math.sqrt(share), _LEAST_POINT_CLIP) * np.sqrt(
        np.diff(evidence.weight)
    )
    tamed = running_sum(np.clip(np.diff(evidence.signal), -most, most))
    white = evidence._replace(signal=tamed, coupling=evidence.coupling[:0], event_limit=np.inf)
    mid_times = (distinct((evidence.time * (2 / duration)).astype(np.int64)) + 0.5) * (duration / 2)
    signal, weight = event_sums(white, mid_times, duration)
    seen = weight > 1e-4 * median(weight)
    score = signal[seen] / np.sqrt(weight[seen])
    if not (scatter := robust_scatter(score)) > 0:
        return 0.0
    score = np.clip((score - score.mean()) / scatter, -_EVENT_CLIP, _EVENT_CLIP)
    score -= score.mean()
    return float(score**2 @ score / math.sqrt(9 * len(score)))  # Neighbours overlap by half.
