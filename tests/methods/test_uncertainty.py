"""Intervals and contributions, on simulated histories whose true risk is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskkit as rk
from riskkit import methods

STOCKS = rk.data.load_prices("us_stocks")[["XOM", "KO", "PG"]].iloc[-1001:]


def levels(changes):
    return pd.DataFrame(np.cumsum(changes, axis=0), pd.bdate_range("2000", periods=len(changes))).add_prefix("A")


def test_the_interval_of_a_normal_var_is_that_of_a_chi_square():
    prices, settings = levels(np.random.default_rng(0).normal(size=1001)), {"method": "normal", "shocks": "absolute"}
    interval = methods.risk_interval(prices, {"A0": 1}, resamples=999, **settings)
    exact = np.sqrt(999 / stats.chi2(999).ppf([0.975, 0.025]))
    assert (interval.loc["var"] / rk.estimate_risk(prices, {"A0": 1}, **settings).var).tolist() == pytest.approx(
        exact, abs=0.008
    )


@pytest.mark.slow
def test_intervals_of_historical_simulation_cover():
    shock, covered = stats.t(5), []
    truth = np.array([shock.ppf(0.99), shock.expect(lb=shock.ppf(0.99), conditional=True)])
    for seed in range(100):
        prices = levels(shock.rvs(1001, np.random.default_rng(seed)))
        found = methods.risk_interval(
            prices, {"A0": 1}, 0.8, resamples=39, method="historical", shocks="absolute", seed=seed
        )
        covered.append((found["lower"] < truth) & (truth < found["upper"]))
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=0.11)


def test_a_method_that_ignores_volatility_gets_a_wider_interval():
    found = [methods.risk_interval(STOCKS, {"XOM": 100}, resamples=59, method=each) for each in ("filtered", "normal")]
    filtered, normal = (each.loc["var", "upper"] / each.loc["var", "lower"] for each in found)
    assert 1.2 < filtered < normal


@pytest.mark.parametrize("days", [5, 1001])
def test_an_interval_of_no_risk_is_empty(days):
    assert not methods.risk_interval(STOCKS.iloc[-days:], {"XOM": 0}, resamples=19).to_numpy().any()


@pytest.mark.parametrize("method", ["historical", "filtered", "adaptive"])
def test_contributions_are_near_those_of_an_elliptical_book(method):
    rng, errors = np.random.default_rng(1), []
    for _ in range(10):
        loadings = rng.normal(0.4, 0.5, (6, 6)) + np.eye(6)
        covariance = loadings @ loadings.T
        prices = levels(stats.multivariate_t(shape=covariance, df=5).rvs(1001, rng))
        risk = rk.estimate_risk(prices, dict.fromkeys(prices, 1), method, shocks="absolute")
        assert risk.contributions["var"].sum() == pytest.approx(risk.var, rel=1e-12)
        errors.append(abs(risk.contributions["var"] / risk.var - covariance.sum(axis=1) / covariance.sum()).sum())
    assert np.mean(errors) < 0.2


@pytest.mark.parametrize("method", ["normal", "filtered"])
def test_marginal_var_is_continuous_at_zero(method):
    empty, small = (methods.position_risk(STOCKS, {"XOM": 100, "PG": each}, method=method) for each in (0, 1e-4))
    assert empty.loc["PG", "marginal"] == pytest.approx(small.loc["PG", "marginal"], rel=1e-4)
    assert empty.loc["PG", "var"] == 0 < empty.loc["PG", "marginal"]
