import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

import riskkit as rk
from riskkit.models.covariance import running_covariances
from riskkit.models.matrices import covariance_factor

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0.002, 0.01, (400, 3)), columns=list("ABC"))
INDEFINITE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]) * np.outer([1, 2, 3], [1, 2, 3])


def test_sample_covariance_matches_pandas():
    pd.testing.assert_frame_equal(rk.models.estimate_covariance(RETURNS), RETURNS.cov(), rtol=1e-12)


def test_ewma_matches_pandas_and_tends_to_the_riskmetrics_recursion():
    short = rk.models.estimate_covariance(RETURNS[:10], "ewma", decay=0.9)
    assert short.loc["A", "B"] == pytest.approx((RETURNS["A"] * RETURNS["B"]).ewm(alpha=0.1).mean()[9], rel=1e-12)
    recursion = RETURNS.cov().to_numpy()
    for day in RETURNS.to_numpy():
        recursion = 0.94 * recursion + 0.06 * np.outer(day, day)
    np.testing.assert_allclose(rk.models.estimate_covariance(RETURNS, "ewma"), recursion, rtol=1e-8)


@pytest.mark.parametrize("method", ["sample", "ewma"])
def test_running_covariances_equal_fresh_estimates(method):
    fresh = [rk.models.estimate_covariance(RETURNS[:days], method) for days in range(2, 41)]
    np.testing.assert_allclose(list(running_covariances(RETURNS[:40], method, 0.94)), fresh, rtol=1e-9)


@given(st.integers(1, 8), st.integers(1, 8), st.integers(0, 1000))
def test_the_factor_rebuilds_singular_and_badly_scaled_matrices(assets, rank, seed):
    rng = np.random.default_rng(seed)
    loadings = rng.standard_normal((assets, rank)) * rng.choice([0, 1e-8, 1, 1e8], (assets, 1))
    covariance, scale = loadings @ loadings.T, np.linalg.norm(loadings, axis=1)
    factor = covariance_factor(covariance)
    assert (np.abs(factor @ factor.T - covariance) <= 1e-12 * np.outer(scale, scale)).all()


def test_an_indefinite_matrix_is_refused_or_repaired_on_request():
    with pytest.raises(rk.InputError, match=r"eigenvalue -0\.8.*repair_covariance"):
        rk.simulate_es([1, 1, 1], INDEFINITE)
    repair = rk.models.repair_covariance(INDEFINITE)
    np.testing.assert_allclose(np.diag(repair.covariance), [1, 4, 9])
    assert repair.largest_change == pytest.approx(0.4)  # by symmetry, the nearest valid correlations are 0.5 in size
    assert rk.risk.normal_es([1, 1, 1], repair.covariance).es > 0


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [((RETURNS[:1],), {}, "two days"), ((RETURNS, "emwa"), {}, "'ewma'"), ((RETURNS,), {"decay": 94}, "decay")],
)
def test_bad_estimates_are_refused(arguments, options, message):
    with pytest.raises(rk.InputError, match=message):
        rk.models.estimate_covariance(*arguments, **options)
