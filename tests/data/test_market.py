"""A table of returns is a market, and gives what the prices behind it do. So do curves with a table beside them."""

import numpy as np
import pandas as pd
import pytest

import riskkit as rk

PRICES = rk.data.load_prices("us_stocks").iloc[-400:, :4]
RETURNS = rk.data.simple_returns(PRICES)
MONEY = pd.Series([5000.0, -2000, 3000], PRICES.columns[:3])
SHARES = MONEY / PRICES.iloc[-1][MONEY.index]
MARKET = rk.Returns(RETURNS)


@pytest.mark.parametrize("method", rk.methods.METHODS)
def test_every_method_works_on_returns(method):
    found, expected = rk.estimate_risk(MARKET, MONEY, method), rk.estimate_risk(PRICES, SHARES, method)
    pd.testing.assert_frame_equal(found.contributions, expected.contributions, rtol=1e-5)


def test_weights_give_the_quantile_of_the_portfolios_returns_and_use_every_row():
    weights = pd.Series([0.5, 0.3, 0.2], MONEY.index)
    found = rk.estimate_risk(rk.Returns(RETURNS[-300:].reset_index(drop=True)), weights, "historical", window=300)
    assert found.var == pytest.approx(-np.sort(RETURNS[-300:][weights.index] @ weights)[2])


@pytest.mark.parametrize("horizon", [1, 5])
def test_so_do_forecasts_with_their_pnl(horizon):
    options = {"method": "historical", "window": 200, "days": 100, "horizon": horizon}
    expected = rk.forecast_risk(PRICES, MONEY / PRICES[MONEY.index], **options)
    pd.testing.assert_frame_equal(rk.forecast_risk(MARKET, MONEY, **options), expected)


def test_so_do_stress_tests_and_hedges():
    for function in (rk.methods.worst_periods, rk.methods.best_hedges):
        found, expected = (
            function(*each).drop(columns="quantity", errors="ignore") for each in [(MARKET, MONEY), (PRICES, SHARES)]
        )
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    "text", ["asset,weight\naapl,50%\n", "asset,market value\naapl,0.5\n", "asset,quantity,price\naapl,2,0.25\n"]
)
def test_positions_from_a_file_are_weights_or_money(saved, text):
    holdings = rk.load_holdings(MARKET, saved(text), end="2022-06-30")
    assert holdings.book.value(holdings.today).to_dict() == {"AAPL": 0.5}
    assert (holdings.dates[-1], holdings.warnings) == (pd.Timestamp("2022-06-30"), [])


def test_returns_in_a_foreign_currency_and_a_late_listing():
    late = RETURNS.assign(AMD=RETURNS["AMD"][-100:])
    options = {"currency": "EUR", "currencies": "USD", "history": "backfill"}
    on_returns = rk.load_holdings(rk.Returns(late), MONEY, **options)
    on_prices = rk.load_holdings(PRICES.assign(AMD=PRICES["AMD"][-101:]), SHARES, **options)
    found, expected = (rk.estimate_risk(each.prices, each.book).contributions for each in (on_returns, on_prices))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)  # the first return starts after a holiday


@pytest.mark.parametrize("shocks", ["relative", "absolute"])
@pytest.mark.parametrize("scale", [1, 100])
def test_returns_given_as_prices_are_refused_and_pointed_to_their_place(shocks, scale):
    with pytest.raises(rk.InputError, match=r"rk\.Returns"):
        rk.estimate_risk(scale * RETURNS, MONEY, shocks=shocks)
    with pytest.raises(rk.InputError, match="--returns"):
        rk.load_holdings(scale * RETURNS, MONEY)


def test_a_spread_around_zero_is_still_a_price():
    spread = (PRICES["AAPL"] - PRICES["AAPL"].median()).to_frame()
    found = rk.estimate_risk(spread, {"AAPL": 1}, "historical", shocks="absolute")
    assert found.var == pytest.approx(rk.value_at_risk(spread["AAPL"].diff()[1:]))


@pytest.mark.parametrize(("table", "cause"), [(100 * RETURNS, "percent"), (PRICES, "looks like prices")])
def test_what_is_no_table_of_fractions_is_refused(table, cause):
    with pytest.raises(rk.InputError, match=cause):
        rk.Returns(table)


def test_an_option_on_returns_is_refused():
    with pytest.raises(rk.InputError, match="needs its price"):
        rk.estimate_risk(MARKET, {rk.risk.Option("AAPL", "put", 1, 0.5, 0.3): 1})


def test_curves_and_a_table_side_by_side_add_their_pnl():
    both = rk.load_holdings(["wti_futures", "us_stocks"], {"WTI M3": 1000, "XOM": -500}, "2012", "2014")
    curve = rk.data.load_curve("wti_futures", "2012", "2014")
    stock = rk.data.load_prices("us_stocks")["XOM"].reindex(curve.prices.index).dropna()
    curve = rk.data.Curve(curve.name, curve.prices.loc[stock.index], curve.deliveries)
    parts = (curve, {"WTI M3": 1000}), (stock, {"XOM": -500})
    expected = sum(rk.methods.past_pnl(*part) for part in parts)
    np.testing.assert_allclose(rk.methods.past_pnl(both.prices, both.book), expected, atol=1e-8)

    forecasts = rk.forecast_risk(both.prices, both.book, days=70)
    np.testing.assert_allclose(forecasts["pnl"], sum(rk.forecast_risk(*part, days=70)["pnl"] for part in parts))
    earlier = rk.load_holdings(both.prices, both.book.positions, end=forecasts.index[-2])
    assert forecasts["var"].iloc[-1] == pytest.approx(rk.estimate_risk(earlier.prices, earlier.book, window=250).var)
