import numpy as np

from tests.curves import nightly_times, noise, transits
from tsardi.detection.bls import bls_evidence
from tsardi.detection.leads import _LOPSIDED_SIGMA
from tsardi.detection.lopsidedness import lopsidedness

TIME = nightly_times(cadence=2 / 1440)
SHORT = 0.02


def measured(flux):
    return lopsidedness(bls_evidence(TIME, flux, np.full(len(TIME), 0.004**-2)), SHORT)


def test_short_transits_ask_for_a_scan_of_their_own():
    assert measured(transits(TIME, 0.006, 0.9, duration=SHORT) + noise(TIME)) > _LOPSIDED_SIGMA


def test_lone_bad_points_do_not():
    flux = 1 + noise(TIME)
    flux[::300] -= 0.08
    assert abs(measured(flux)) < _LOPSIDED_SIGMA
