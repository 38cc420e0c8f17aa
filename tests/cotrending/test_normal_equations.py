import numpy as np

from tsardi.cotrending.methods.normal_equations import ridge_fits


def test_each_fit_is_the_ridge_regression_of_its_own_rows():
    tables = np.random.default_rng(9).normal(size=(5, 8, 40))
    penalties = np.geomspace(0.1, 1000, 5)
    sums = tables @ tables.mT
    fits = ridge_fits(sums.transpose(1, 2, 0), penalties)
    for fit, own, penalty in zip(fits.T, sums, penalties, strict=True):
        expected = np.linalg.solve(own[:-1, :-1] + penalty * np.eye(7), own[:-1, -1])
        np.testing.assert_allclose(fit, [*expected, -1])


def test_rows_that_rounding_makes_more_than_alike_give_a_finite_fit():
    # Once the first row is taken out, what is left of the second is minus the penalty.
    sums = np.array([[3.0, 4.0, 1.0], [4.0, 3.0, 1.0], [1.0, 1.0, 1.0]])
    assert np.isfinite(ridge_fits(sums[..., None], 1.0)).all()
