import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.multivariate.pca import PCA

import riskkit as rk
from riskkit.models import fit_factor_model, fit_pca

PRICES = rk.data.load_prices("us_stocks").loc["2011":"2013", ["XOM", "CVX", "JPM", "BAC", "KO"]]
RETURNS, TODAY = rk.data.log_returns(PRICES), PRICES.iloc[-1]


@pytest.mark.parametrize("on", ["covariance", "correlation"])
def test_pca_matches_statsmodels_and_rebuilds_the_returns(on):
    ours, theirs = fit_pca(RETURNS, on=on), PCA(RETURNS, standardize=on == "correlation")
    np.testing.assert_allclose(ours.shares, theirs.eigenvals / theirs.eigenvals.sum())
    np.testing.assert_allclose(abs(np.corrcoef(ours.scores.T, theirs.factors.T)[:5, 5:]), np.eye(5), atol=1e-9)
    np.testing.assert_allclose(ours.scores @ ours.loadings.T, RETURNS, atol=1e-14)
    assert (ours.loadings["PC1"] > 0).all()


def test_components_by_count_or_by_share():
    two = fit_pca(RETURNS).shares[:2].sum()
    assert [fit_pca(RETURNS, each).count for each in (1, 3, 1.0, None, two, two + 1e-6)] == [1, 3, 5, 5, 2, 3]


@pytest.mark.parametrize("model", ["normal", "brownian", "t", "garch", "garch_t"])
def test_bic_finds_the_model_behind_the_data(model):
    rng = np.random.default_rng(1)
    score, variance = rng.standard_t(5, 3000) * 0.6**0.5 if model.endswith("t") else rng.standard_normal(3000), 1.0
    for day in range(3000 * model.startswith("garch")):
        score[day] *= np.sqrt(variance)
        variance = 0.05 + 0.1 * score[day] ** 2 + 0.85 * variance
    fit = fit_factor_model(fit_pca(pd.DataFrame(0.01 * (score + 0.2 * (model != "normal")))))
    assert list(fit.models) == [model]
    assert (rk.models.ljung_box(fit.residuals) > 0.01).all(axis=None)
    assert fit.residuals["PC1"].std() == pytest.approx(1, abs=0.06)


def test_likelihoods_match_scipy():
    pca = fit_pca(RETURNS, 1)
    criteria, score = fit_factor_model(pca).criteria.loc["PC1"], pca.scores["PC1"]
    for name, distribution in (("brownian", stats.norm), ("t", stats.t)):
        params = distribution.fit(score)
        expected = distribution.logpdf(score, *params).sum()
        assert criteria.loc[name, "loglikelihood"] == pytest.approx(expected, abs=1e-3)
        assert criteria.loc[name, "aic"] == pytest.approx(2 * len(params) - 2 * expected, abs=1e-2)


def test_diagnostics_against_their_formulas():
    series = RETURNS["JPM"] ** 2
    centred, n = (series - series.mean()).to_numpy(), len(series)
    acf = np.array([centred[lag:] @ centred[:-lag] for lag in (1, 2)]) / (centred @ centred)
    table = rk.models.autocorrelations(RETURNS["JPM"], 2)
    np.testing.assert_allclose(table["ACF of squares"], acf)
    assert table.loc[2, "PACF of squares"] == pytest.approx((acf[1] - acf[0] ** 2) / (1 - acf[0] ** 2))
    statistic = n * (n + 2) * (acf**2 / [n - 1, n - 2]).sum()
    assert rk.models.ljung_box(RETURNS, 2).loc["JPM", "squares"] == pytest.approx(
        stats.chi2.sf(statistic, 2), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("on", ["covariance", "correlation"])
def test_the_residual_keeps_the_whole_covariance_and_without_it_directions_are_riskless(on):
    model = fit_factor_model(fit_pca(RETURNS, 2, on), "brownian")
    paths = np.log(model.simulate(TODAY, [3, 10], 200_000) / TODAY)
    for days, steps in ((10, paths.loc[10]), (7, paths.loc[10] - paths.loc[3])):
        np.testing.assert_allclose(steps.cov(), days * RETURNS.cov(), rtol=0.02)
        assert (abs(steps.mean() - days * RETURNS.mean()) < 4 * steps.sem()).all()
    truncated = np.log(model.simulate(TODAY, 10, residual=False) / TODAY)
    assert np.linalg.matrix_rank(truncated, tol=1e-9) == 2


def test_paths_do_not_depend_on_the_engines(engines):
    model = fit_factor_model(fit_pca(RETURNS, 2), "garch_t")
    assert model.simulate(TODAY, 20, 50_000, seed=3).equals(
        model.simulate(TODAY[::-1], 20, 50_000, seed=3, engines=engines)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_pca(RETURNS, 6), "from 1 to 5"),
        (lambda: fit_pca(RETURNS, -0.5), "share of the variance"),
        (lambda: fit_pca(0 * RETURNS), "constant"),
        (lambda: fit_factor_model(RETURNS), "result of riskkit.models.fit_pca"),
        (lambda: fit_factor_model(fit_pca(RETURNS), "garcht"), "did you mean 'garch_t'"),
        (lambda: fit_factor_model(fit_pca(RETURNS.assign(twin=RETURNS["KO"]))), "Only 5 components"),
        (lambda: fit_factor_model(fit_pca(RETURNS), "normal").simulate(TODAY[1:], 5), "prices lacks XOM"),
        (lambda: fit_factor_model(fit_pca(RETURNS), "normal").simulate(TODAY, 5, 10**13), "paths must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()
