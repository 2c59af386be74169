import numpy as np
import pandas as pd
import pytest
from arch.unitroot.cointegration import engle_granger as with_arch
from scipy import signal
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import coint

import riskkit as rk
from riskkit.models import engle_granger, factor_exposures, fit_ornstein_uhlenbeck, screen_pairs

LOGS = np.log(rk.data.load_prices("us_stocks")[-750:])


def walks(seed, count, days=400):
    return pd.DataFrame(np.random.default_rng(seed).standard_normal((days, count)).cumsum(axis=0))


@pytest.mark.parametrize(("count", "lags"), [(1, 0), (1, 3), (5, 1)])
def test_against_statsmodels(count, lags):
    found = engle_granger(LOGS["XOM"], LOGS.iloc[:, :count], lags)
    assert (found.statistic, found.p_value) == pytest.approx(
        coint(LOGS["XOM"], LOGS.iloc[:, :count], maxlag=lags, autolag=None)[:2]
    )
    np.testing.assert_allclose(
        found.intercept + LOGS.iloc[:, :count] @ found.coefficients + found.residuals, LOGS["XOM"]
    )


def test_simulated_p_values_against_archs_table():
    found, expected = engle_granger(LOGS["XOM"], LOGS.iloc[:, :8]), with_arch(LOGS["XOM"], LOGS.iloc[:, :8], lags=1)
    assert found.statistic == pytest.approx(expected.stat)
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.04)


def test_the_screen_finds_a_true_pair_and_seldom_a_false_one():
    tables = [screen_pairs(walks(seed, 10)) for seed in range(40)]
    assert np.mean([table["p_value"] < 0.05 for table in tables]) == pytest.approx(0.05, abs=0.02)
    assert sum((table["adjusted"] < 0.05).any() for table in tables) <= 5

    levels = walks(0, 10)
    levels[3] = 2 * levels[7] + signal.lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal(400))
    table = screen_pairs(levels)
    assert table.index[0] == (3, 7)
    assert table["adjusted"].iloc[0] == pytest.approx(45 * engle_granger(levels[3], levels[7]).p_value)
    assert screen_pairs(levels.assign(copy=levels[0])).iloc[0]["p_value"] == 0


@pytest.mark.parametrize(("correction", "method"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_corrections_against_statsmodels(correction, method):
    table = screen_pairs(LOGS, correction=correction)
    np.testing.assert_allclose(table["adjusted"], multipletests(table["p_value"], method=method)[1])


def test_ornstein_uhlenbeck_recovers_its_parameters_at_a_coarse_step():
    kappa, mean, sigma, dt = 3, 0.7, 0.4, 0.25  # where Euler's scheme would find a kappa of 2.1
    phi, rng = np.exp(-kappa * dt), np.random.default_rng(0)
    shocks = sigma * np.sqrt((1 - phi**2) / (2 * kappa)) * rng.standard_normal((300, 2000))
    fits = [fit_ornstein_uhlenbeck(mean + path, dt) for path in signal.lfilter([1], [1, -phi], shocks)]
    params, errors = (pd.DataFrame([getattr(fit, name) for fit in fits]) for name in ("params", "errors"))
    np.testing.assert_allclose(params.mean(), [kappa, mean, sigma], rtol=0.01)
    np.testing.assert_allclose(errors.mean(), params.std(), rtol=0.12)
    assert np.mean([fit.half_life for fit in fits]) == pytest.approx(np.log(2) / kappa, rel=0.01)
    assert np.mean([fit.deviation for fit in fits]) == pytest.approx(sigma / np.sqrt(2 * kappa), rel=0.01)


@pytest.mark.parametrize("levels", [1.01 ** np.arange(50), np.ones(50), [1, -1] * 25])
def test_levels_that_do_not_revert_give_no_number(levels):
    with pytest.raises(rk.FitError, match="do not revert"):
        fit_ornstein_uhlenbeck(levels)


def test_exposures_have_newey_west_errors():
    returns = LOGS.diff()[1:]
    x, y = np.c_[np.ones(749), returns[["KO", "JPM"]]], returns["PEP"].to_numpy()
    estimates = np.linalg.lstsq(x, y)[0]
    parts = x * (y - x @ estimates)[:, None] @ np.linalg.inv(x.T @ x)
    kernel = (1 - abs(np.subtract.outer(range(749), range(749))) / 7).clip(min=0)
    found = factor_exposures(returns[["PEP", "XOM"]], returns[["KO", "JPM"]]).loc["PEP"]
    np.testing.assert_allclose(found[["estimate", "error"]].T, [estimates, np.sqrt(np.diag(parts.T @ kernel @ parts))])
    with pytest.raises(rk.InputError, match="a mix of the others"):
        factor_exposures(returns["PEP"], returns[["KO"]].assign(twice=2 * returns["KO"]))


def test_the_fama_french_market_is_the_stock_market():
    index = rk.data.load_prices("sp500")["SP500"].resample("ME").last().pct_change().to_period("M")
    assert index.cov(rk.data.load_fama_french()["Mkt-RF"]) / index[:"2018-11"].var() == pytest.approx(1.02, abs=0.03)
