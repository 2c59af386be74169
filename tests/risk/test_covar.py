import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskkit as rk
from riskkit.models import simulate_ccc

PARAMS = pd.DataFrame({"omega": [0.08, 0.02], "alpha": 0.08, "beta": [0.88, 0.9]})
MULTIPLIERS = {1: 2.576, 0.5: 2.346, 0: 1.645, -0.5: 0.582}


def simulated(days, rho=0.5, seed=0):
    return simulate_ccc(PARAMS, [[1, rho], [rho, 1]], days, seed)


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "multiplier"), MULTIPLIERS.items())
def test_the_normal_multipliers(rho, multiplier):
    assert rk.risk.normal_covar(rho) == pytest.approx(multiplier, abs=5e-4)
    returns, volatility = simulated(200_000, rho)
    found = rk.covar(returns[0], returns[1]).div(volatility[0], axis=0).mean()
    assert found["covar"] == pytest.approx(multiplier, abs=0.06)  # four standard errors
    assert found["mes"] == pytest.approx(rho * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1, abs=0.02)
    assert found["var"] == pytest.approx(1.645, abs=0.02)
    shocks = returns / volatility
    ordinary = -shocks[0][shocks[1].abs() <= 1].quantile(0.05)
    assert found["delta_covar"] == pytest.approx(multiplier - ordinary, abs=0.06)


def test_it_is_the_quantile_of_the_univariate_residuals_on_the_markets_worst_days():
    returns = rk.data.log_returns(rk.data.load_prices("us_stocks", "sp500")[["AAPL", "SP500"]][-1002:])
    asset, market = (rk.fit_garch(returns[name][:-1], "ar1") for name in returns)
    quantile = -asset.residuals[market.residuals.nsmallest(100).index].nsmallest(5).iloc[-1]
    mean = asset.params["mu"] + asset.params["phi"] * returns["AAPL"].iloc[-2]
    table = rk.covar(returns["AAPL"], returns["SP500"], fit_days=1000)
    assert table["covar"].to_dict() == pytest.approx({returns.index[-1]: asset.forecast().item() * quantile - mean})


@pytest.mark.slow
@pytest.mark.parametrize(("interval", "count"), [("gaussian", 150), ("semiparametric", 150), ("bootstrap", 60)])
def test_a_quick_coverage_experiment(interval, count):
    covered = []
    for seed in range(count):
        returns, volatility = simulated(2001, seed=seed)
        options = {"interval": interval, "level": 0.8, "fit_days": 2000, "refits": 49, "mean": "zero"}
        row = rk.covar(returns[0], returns[1], **options).iloc[0]
        covered.append(row["lower"] <= 2.346 * volatility.iloc[-1, 0] <= row["upper"])
    assert np.mean(covered) == pytest.approx(0.8, abs=2.5 * np.sqrt(0.16 / count))


@pytest.mark.parametrize(
    "options",
    [
        {"interval": "gaussian"},
        {"interval": "semiparametric", "spillovers": True},
        {"interval": "bootstrap", "refits": 40, "spillovers": True},
        {"correlation": "dynamic"},
    ],
)
def test_forecasts_ignore_the_future_and_the_unit(options):
    returns = simulated(1200)[0]
    changed = returns.mul(np.where(returns.index >= 1100, -3, 1), axis=0)
    table, other, small = (rk.covar(r[0], r[1], fit_days=1000, **options) for r in (returns, changed, returns / 100))
    np.testing.assert_allclose(table.loc[:1100], other.loc[:1100], rtol=1e-12)
    assert (table.loc[1101:, "covar"] != other.loc[1101:, "covar"]).all()
    np.testing.assert_allclose(100 * small, table, rtol=2e-3)


def test_a_dynamic_correlation_follows_a_change_of_regime():
    returns = pd.concat([simulated(1500, rho, seed)[0] for seed, rho in enumerate([0.8, -0.3] * 2)], ignore_index=True)
    table = rk.covar(returns[0], returns[1], correlation="dynamic")
    ratios = 1.645 * table["covar"] / table["var"]
    assert ratios[3300:4500].mean() == pytest.approx(rk.risk.normal_covar(0.8), abs=0.25)
    assert ratios[4800:].mean() == pytest.approx(rk.risk.normal_covar(-0.3), abs=0.25)


def test_the_bootstrap_has_the_same_bits_on_engines(engines):
    returns = simulated(1000)[0]
    here, there = (
        rk.covar(returns[0], returns[1], interval="bootstrap", refits=120, engines=e) for e in (None, engines)
    )
    assert here.equals(there)
    assert len(here) == 1000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 0.99}, "600 returns hold 60 distress days.*needs 200, so about 2,000 returns"),
        ({"interval": "gaussian"}, "with an interval: it needs 100"),
        ({"interval": "normal"}, "Unknown interval"),
        ({"distress": 0.1}, "did you mean 0.9"),
        ({"interval": "gaussian", "correlation": "dynamic"}, "constant correlation"),
        ({"market": pd.Series(np.arange(600.0), range(1, 601))}, "same dates"),
    ],
)
def test_bad_input_is_refused(options, message):
    returns = simulated(600)[0]
    with pytest.raises(rk.InputError, match=message):
        rk.covar(**{"asset": returns[0], "market": returns[1], **options})
