import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskkit as rk
from riskkit.backtests import most_violations, square_root_rule, violation_table


def test_table_1_of_the_ensimag_report():
    table = violation_table(250, range(1, 7))
    np.testing.assert_allclose(table["z"], [-0.953, -0.318, 0.318, 0.953, 1.589, 2.225], atol=1e-3)
    np.testing.assert_allclose(table["lower_bound"], [0.0002, 0.0014, 0.0033, 0.0055, 0.0079, 0.0105], atol=5e-5)


def test_table_2_of_the_ensimag_report():
    assert [most_violations(days, test="binomial_normal") for days in (242, 239, 550, 250, 678)] == [4, 4, 9, 5, 11]


@pytest.mark.parametrize("days", [1, 20, 242, 1000])
@pytest.mark.parametrize("test", ["binomial", "binomial_normal"])
def test_the_limit_is_where_the_backtest_starts_to_reject(days, test):
    most = most_violations(days, 0.975, test=test)
    passes, fails = (rk.backtest(-2.0 * (np.arange(days) < n), np.ones(days), 0.975).tests for n in (most, most + 1))
    assert passes.loc[test, "p_value"] > 0.05 >= fails.loc[test, "p_value"]
    exact = stats.binomtest(most, days, 0.025, "greater")
    found = violation_table(days, [most], 0.975).iloc[0]
    assert (found["p_value"], found["lower_bound"]) == pytest.approx((exact.pvalue, exact.proportion_ci().low))


def test_the_square_root_rules_band_covers_normal_returns_and_not_trending_ones():
    returns = pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, (500, 1000)))
    table = square_root_rule(returns)
    assert table["error"].between(table["low"], table["high"]).mean() == pytest.approx(0.95, abs=0.025)
    assert table["horizon"][0] == pytest.approx(rk.value_at_risk(returns[0].rolling(10).sum().dropna()))
    trending = square_root_rule(returns[0].rolling(5).mean().dropna()).iloc[0]
    assert trending["error"] > trending["high"]
