"""Histories and horizons that strain a method: the figure stays possible, or comes with a warning."""

import warnings

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.risk import Book, Option

STOCKS = rk.data.load_prices("us_stocks")
PRICES = STOCKS[["RRC", "XOM"]].tail(1000)
quietly = pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")


@pytest.mark.parametrize(
    "labels",
    [
        PRICES.index.date,
        PRICES.index.to_period("D"),
        PRICES.index.strftime("%Y%m%d").astype(int),
        *map(PRICES.index.strftime, ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%m/%d/%y", "%b %d, %Y")),
    ],
    ids=lambda labels: repr(labels[0]),
)
def test_dates_of_any_type_must_ascend(labels):
    prices = PRICES.set_axis(labels)
    assert rk.estimate_risk(prices, {"XOM": 1}).var == rk.estimate_risk(PRICES, {"XOM": 1}).var
    with pytest.raises(rk.InputError, match="ascending order"):
        rk.estimate_risk(prices[::-1], {"XOM": 1})


@quietly
@pytest.mark.parametrize("method", ["historical", "filtered", "monte_carlo", "student_t", "t_copula", "importance"])
def test_a_protective_put_limits_the_loss_at_any_horizon(method):
    book = Book({"RRC": 1000, Option("RRC", "put", 24, 1, 0.6): 1000})
    most = book.value(PRICES.iloc[-1]).sum() - 24_000
    assert 0.9 * most < rk.estimate_risk(PRICES, book, method, horizon=120).es <= most * (1 + 1e-9)


@quietly
@pytest.mark.parametrize(
    ("prices", "method", "horizon"), [(PRICES, "historical", 200), (STOCKS[:"1992-10-01"], "filtered", 1)]
)
def test_a_stock_loses_no_more_than_its_value(prices, method, horizon):
    before = prices[:-horizon]
    risk = rk.estimate_risk(before, {"RRC": 1}, method, horizon=horizon, window=250)
    assert risk.es <= before["RRC"].iloc[-1] * (1 + 1e-9)
    forecast = rk.forecast_risk(prices, {"RRC": 1}, method, days=2, horizon=horizon).iloc[-1]
    assert (forecast["var"], forecast["es"]) == pytest.approx((risk.var, risk.es))


@pytest.mark.parametrize(
    ("positions", "method", "horizon", "message"),
    [
        ({"RRC": 1}, "normal", 120, "more than its value"),
        ({Option("XOM", "call", 107, 2 / 252, 0.3): 1}, "delta_gamma", 10, "expires within the horizon"),
    ],
)
def test_an_approximation_says_where_it_fails(positions, method, horizon, message):
    with pytest.warns(rk.RiskkitWarning, match=message):
        rk.estimate_risk(PRICES, positions, method, horizon=horizon)


@pytest.mark.parametrize(("days", "warned"), [(9, 0), (10, 1)])
@pytest.mark.parametrize("call", [rk.estimate_risk, rk.forecast_risk])
def test_filtering_warns_of_a_price_that_stood_still(call, days, warned):
    moves = np.random.default_rng(0).normal(0, 0.01, 800)
    moves[600 : 600 + days] = 0
    prices = pd.DataFrame({"A": np.exp(moves.cumsum()), "cash": 1.0})
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(prices, {"A": 1, "cash": 1})
    assert sum("stands still" in str(each.message) for each in caught) == warned
