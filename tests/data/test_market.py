"""A new kind of market is one class. Here, one of returns must give what the prices behind them do."""

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.data.market import History, Market, Prepared, first_row

PRICES = rk.data.load_prices("us_stocks").iloc[-400:, :4]
MONEY = pd.Series([5000.0, -2000, 3000], PRICES.columns[:3])
SHARES = MONEY / PRICES.iloc[-1][MONEY.index]


class ReturnsMarket(Market):
    """Every level is 1, so a position is an amount of money."""

    def __init__(self, returns):
        self.prices, self._returns = self, returns

    @property
    def table(self):
        return self._returns * 0 + 1

    def between(self, start, end):
        return ReturnsMarket(self._returns.loc[start:end])

    def history(self, factors, returns, relative, purpose):
        table = self._returns.iloc[first_row(len(self._returns), returns, purpose) :][factors]
        return History(factors, table.index, np.ones(table.shape), table.to_numpy()[1:], relative)

    def prepared(self, factors, gaps):
        return Prepared(self, self._returns[factors])


MARKET = ReturnsMarket(PRICES.pct_change().fillna(0))


@pytest.mark.parametrize("method", rk.methods.METHODS)
def test_every_method_works_on_it(method):
    found, expected = rk.estimate_risk(MARKET, MONEY, method), rk.estimate_risk(PRICES, SHARES, method)
    pd.testing.assert_frame_equal(found.contributions, expected.contributions, rtol=1e-5)


def test_so_do_forecasts_stress_tests_and_hedges():
    forecast = rk.forecast_risk(MARKET, MONEY, window=200, days=100)["var"]
    np.testing.assert_allclose(
        forecast, rk.forecast_risk(PRICES, MONEY / PRICES[MONEY.index], window=200, days=100)["var"]
    )
    for function in (rk.methods.worst_periods, rk.methods.best_hedges):
        found, expected = (
            function(*each).drop(columns="quantity", errors="ignore") for each in [(MARKET, MONEY), (PRICES, SHARES)]
        )
        pd.testing.assert_frame_equal(found, expected)


def test_positions_from_a_file_are_matched_to_it(saved):
    holdings = rk.load_holdings(MARKET, saved("asset,quantity\naapl,5000\n"), end="2022-06-30")
    assert holdings.book.value(holdings.today).to_dict() == {"AAPL": 5000}
    assert holdings.dates[-1] == pd.Timestamp("2022-06-30")
