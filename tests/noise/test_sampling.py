"""The hyperparameters of a long curve are fitted to a sample of it."""

import numpy as np
import pytest

from tsardi.noise.cells import Cells
from tsardi.noise.covariance import Hyperparameters
from tsardi.noise.likelihood import fit_hyperparameters


def nights_with_offsets(nights, per_night, offset):
    random = np.random.default_rng(0)
    night = np.arange(nights).repeat(per_night)
    time = night + np.tile(0.03 * np.arange(per_night), nights)
    flux = random.normal(size=len(time)) + offset * random.normal(size=nights)[night]
    return Cells.of_points(time, flux[None], np.ones(len(time)), night)


@pytest.mark.parametrize(("nights", "per_night", "used"), [(2000, 5, 2400), (100, 33, 3300)])
def test_years_of_data_are_sampled_and_one_season_is_not(nights, per_night, used, monkeypatch):
    sizes, deviance = set(), Hyperparameters.deviance

    def counted(self, cells, *others):
        sizes.add(len(cells.time))
        return deviance(self, cells, *others)

    monkeypatch.setattr(Hyperparameters, "deviance", counted)
    fitted = fit_hyperparameters(nights_with_offsets(nights, per_night, 0.8))
    assert fitted.offset == pytest.approx(0.8, rel=0.3)
    assert sizes == {used}
