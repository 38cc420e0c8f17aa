"""Student's t for many trial transits at once. `event_noise` says what the likelihood means."""

import math
from typing import Any, NamedTuple

import numpy as np

from tsardi.core.arrays import Floats, Ints
from tsardi.core.compiled import allocation_free, inner
from tsardi.detection.kernel.events import Indices

# Spots, the detrending and a shape that is not quite right change a transit's depth by this share.
DEPTH_SCATTER = 0.1
_REWEIGHTINGS = 3  # From a good start, the depth has then settled to a small part of its error.
# Ratios are multiplied, which is quicker than adding their logarithms. So many cannot overflow.
_EVENTS_PER_LOG = 24
# A trial transit is the mean of a shorter and a longer box. Its four parts are those two boxes and
# the two pieces between their edges, which are half as deep and so have a quarter of the weight.
SIGNAL_OF_PARTS = np.array([0.5, 0.5, 0.0, 0.0])
WEIGHT_OF_PARTS = np.array([0.5, 0.5, -0.25, -0.25])


class Student(NamedTuple):
    """Student's t, for an event's depth in sigma."""

    degrees: float
    width: float


def event_gains(signal: Floats, weight: Floats, depth: float, noise: Student) -> Floats:
    """Each event's log likelihood ratio for this depth, against no transit."""
    ratio, widening = _ratio(signal, weight, depth, *noise)
    return ((noise.degrees + 1) * np.log(ratio) - np.log(widening)) / 2


@inner
def _ratio(signal: Any, weight: Any, depth: float, degrees: float, width: float) -> tuple[Any, Any]:
    """The ratio of the bases of the two densities, and that of their variances."""
    spread = degrees * width * width * weight + 1e-300
    scatter = DEPTH_SCATTER * depth / width
    widening, left = 1.0 + scatter * scatter * weight, signal - depth * weight
    return (spread + signal * signal) * widening / (spread * widening + left * left), widening


def likeliest_depth(signal: Floats, weight: Floats, noise: Student) -> float:
    """The one depth of some events, no less than 0.

    The fit starts from their mean or from the two strongest events' own depths.
    """
    order = (signal / np.sqrt(weight)).argsort()
    strongest = order[:-3:-1].tolist()
    starts = [signal.sum() / weight.sum(), *(signal[event] / weight[event] for event in strongest)]
    return max(_reweighted_depth(signal, weight, np.array(starts), *noise), 0.0)


@allocation_free
def _reweighted_depth(
    signal: Floats, weight: Floats, starts: Floats, degrees: float, width: float
) -> float:
    """Reweighted least squares over the events, from the likeliest of the depths in `starts`."""
    depth, most = 0.0, -np.inf
    for start in range(len(starts)):
        gain = 0.0
        for event in range(len(signal)):
            ratio, widening = _ratio(signal[event], weight[event], starts[start], degrees, width)
            gain += (degrees + 1.0) * math.log(ratio) - math.log(widening)
        if gain > most:
            depth, most = starts[start], gain
    for _ in range(_REWEIGHTINGS):
        total_signal = total_weight = 0.0
        scatter = DEPTH_SCATTER * depth
        for event in range(len(signal)):
            s, w = signal[event], weight[event]
            left = s - depth * w
            trust = 1.0 / (degrees * (width * width + scatter * scatter * w) + left * left / w)
            total_signal += trust * s
            total_weight += trust * w
        depth = total_signal / total_weight
    return depth


def fold_gains(
    sums: Floats, parts: Indices, shifts: Ints, depths: Floats, epochs: int, noise: Student
) -> Floats:
    """``[period, epoch, duration]``: the log likelihood ratio of all the events together.

    Parameters
    ----------
    sums
        ``[(signal, weight), event, box]``.
    parts
        ``[shift, duration, part]``: the four boxes of which each trial transit is made.
    shifts
        ``[event, period]``: the event's shift at the first epoch. The next epoch has the next.
    depths
        The depth to try at each duration.
    """
    ratios = np.empty(2 * len(parts) * len(depths))
    log_products = np.zeros((shifts.shape[1], 2 * epochs * len(depths)))
    for first in range(0, len(shifts), _EVENTS_PER_LOG):
        products = np.ones(log_products.shape)
        own = shifts[first : first + _EVENTS_PER_LOG]
        _multiply_ratios(sums, first, parts, own, depths, *noise, ratios, products)
        log_products += np.log(products)
    gains = log_products.reshape(-1, 2).dot(((noise.degrees + 1) / 2, -0.5))
    return np.asarray(gains).reshape(-1, epochs, len(depths))


@allocation_free
def _multiply_ratios(
    sums: Floats,
    first: int,
    parts: Indices,
    shifts: Ints,
    depths: Floats,
    degrees: float,
    width: float,
    ratios: Floats,
    products: Floats,
) -> None:
    """Multiply `products` by the two results of `_ratio`, for the events from the `first` on.

    `products` is ``[period, (epoch, duration, result)]``, and `ratios` is room for one event's
    ``[(shift, duration, result)]``. The other arguments are those of `fold_gains`.
    """
    for event in range(len(shifts)):
        row, at = np.uint64(first + event), 0
        for shift in range(len(parts)):
            for duration in range(len(depths)):
                signal = weight = 0.0
                for part in range(len(WEIGHT_OF_PARTS)):
                    box = parts[shift, duration, part]
                    signal += SIGNAL_OF_PARTS[part] * sums[0, row, box]
                    weight += WEIGHT_OF_PARTS[part] * sums[1, row, box]
                ratio, widening = _ratio(signal, abs(weight), depths[duration], degrees, width)
                ratios[at], ratios[at + 1] = ratio, widening
                at += 2
        for period in range(len(products)):
            start = shifts[event, period] * 2 * len(depths)
            for at in range(products.shape[1]):
                products[period, at] *= ratios[np.uint64(start + at)]
