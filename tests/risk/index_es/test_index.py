import numpy as np
import pandas as pd
import pytest

import riskkit as rk

PRICES = rk.models.simulate_market(pd.Series({"A": 0.5, "B": 1, "C": 2}), pd.bdate_range("2020", periods=60)) * [
    1,
    2,
    9,
]
SHARES = pd.Series({"C": 1.0, "A": 30, "B": -4}, name="quantity")


def test_the_index_follows_the_value_of_its_shares():
    index, value = rk.risk.market_index(PRICES, SHARES), PRICES @ SHARES
    np.testing.assert_allclose(index.level, 100 * value / value.iloc[0])
    np.testing.assert_allclose(index.returns, np.diff(np.log(value)))
    np.testing.assert_allclose(index.weights["B"], -4 * PRICES["B"] / value)


def test_market_values_are_those_of_the_last_day():
    values = (SHARES * PRICES.iloc[-1]).rename("market_value")
    np.testing.assert_allclose(rk.risk.market_index(PRICES, values).level, rk.risk.market_index(PRICES, SHARES).level)


def test_equal_weights_and_one_share_each():
    np.testing.assert_allclose(np.expm1(rk.risk.market_index(PRICES).returns), PRICES.pct_change()[1:].mean(axis=1))
    np.testing.assert_allclose(rk.risk.market_index(PRICES, "one_share").level, PRICES.sum(axis=1) / 12)


def test_approximations_against_a_plain_loop():
    ways = rk.risk.approximate_returns(rk.risk.market_index(PRICES, SHARES), "sample", warm_up=5)
    returns = np.log(PRICES).diff()
    assert list(ways.index) == list(PRICES.index[6:])
    for day in range(6, 60):
        values = (PRICES.iloc[day - 1] * SHARES)[PRICES.columns]
        w, omega, row = values / values.sum(), returns.iloc[1:day].cov(), ways.iloc[day - 6]
        assert row["first order"] == pytest.approx(w @ returns.iloc[day])
        assert row["second order"] - row["first order"] == pytest.approx((w @ np.diag(omega) - w @ omega @ w) / 2)


def test_the_second_order_removes_the_mean_error_under_brownian_motion():
    shocks = np.random.default_rng(0).normal(0, 0.02, (5000, 10))
    ways = rk.risk.approximate_returns(rk.risk.market_index(pd.DataFrame(np.exp(shocks.cumsum(axis=0)))))
    errors = ways.sub(ways["exact"], axis=0)
    assert errors["first order"].max() < 0
    assert errors["first order"].mean() == pytest.approx(-(0.02**2) * 0.9 / 2, rel=0.03)
    assert abs(errors["second order"].mean()) < 0.01 * abs(errors["first order"].mean())


@pytest.mark.parametrize(
    ("holdings", "message"),
    [
        (SHARES.rename(None), "named quantity or market_value or weight"),
        (SHARES.rename({"A": "Z"}), "prices lacks Z"),
        (-SHARES, "worth nothing or less on 2020-01-01"),
        ("equals", "did you mean 'equal'"),
    ],
)
def test_bad_holdings_are_refused(holdings, message):
    with pytest.raises(rk.InputError, match=message):
        rk.risk.market_index(PRICES, holdings)


def test_the_shift_on_real_istanbul_prices(reference_data):
    values = rk.data.read_holdings(reference_data / "bist_market_value.csv")
    prices = rk.read_prices(reference_data / "bist_close.csv")
    prices = rk.data.select_prices(prices, "2008-07-01", "2009-07-03", held=values.index).prices
    index = rk.risk.market_index(prices, values[prices.columns])
    model = index.weights.iloc[-1], rk.models.estimate_covariance(index.asset_returns)
    assert prices.shape[1] == 42
    assert 100 * (rk.risk.normal_es(*model).es - rk.risk.normal_es(*model, order=2).es) == pytest.approx(
        0.029, abs=5e-4
    )
