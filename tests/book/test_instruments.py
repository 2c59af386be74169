"""Instruments name their risk factors; those written for one underlying keep working."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.book.instruments import Contract

PRICES = rk.data.load_prices("us_stocks").iloc[-300:, :2].set_axis(["share", "rate"], axis="columns")
TODAY, RETURNS = PRICES.iloc[-1], rk.data.simple_returns(PRICES)


class Product(Contract):
    """Worth one level times another, as a foreign share is."""

    factors = ("share", "rate")

    def value(self, levels, elapsed=0.0):
        return levels[0] * levels[1]

    def greeks(self, levels):
        return [(levels[1], 0, 0), (levels[0], 0, 0)]


@dataclass(frozen=True)
class Square:
    underlying: str

    def value(self, price, elapsed=0.0):
        return price**2

    def greeks(self, price):
        return 2 * price, 2, 0


def test_an_instrument_on_two_factors_is_revalued_on_both():
    pnl = pd.DataFrame(
        {"product": 3 * TODAY.prod() * ((1 + RETURNS).prod(axis=1) - 1), "rate": -50 * TODAY["rate"] * RETURNS["rate"]}
    )
    book = rk.risk.Book({Product(): 3, "rate": -50})
    assert list(book.assets) == ["share", "rate"]
    assert list(book.value(TODAY)) == pytest.approx([3 * TODAY.prod(), -50 * TODAY["rate"]])
    found = rk.estimate_risk(PRICES, book, "historical", 1 - 3 / len(pnl))
    np.testing.assert_allclose(found.contributions["es"], -pnl.loc[pnl.sum(axis=1).nsmallest(3).index].mean())
    realised = rk.forecast_risk(PRICES, {Product(): 1}, "historical", window=100, days=5)["pnl"]
    np.testing.assert_allclose(realised, PRICES.prod(axis=1).diff()[-5:])


@pytest.mark.parametrize(("method", "note"), [("normal", "delta alone"), ("delta_gamma", "gamma between them")])
def test_first_order_risk_counts_each_of_its_factors_and_says_what_is_left_out(method, note):
    with pytest.warns(rk.RiskkitWarning, match=note):
        found = rk.estimate_risk(PRICES, {Product(): 3}, method)
    expected = 2.3263478740 * 3 * TODAY.prod() * RETURNS.sum(axis=1).std()
    assert [found.var, found.contributions["var"].item()] == pytest.approx([expected, expected])


def test_an_instrument_on_one_underlying_needs_no_more_than_before():
    pnl = 2 * TODAY["share"] ** 2 * ((1 + RETURNS["share"]) ** 2 - 1)
    assert rk.estimate_risk(PRICES, {Square("share"): 2}, "historical").es == pytest.approx(rk.expected_shortfall(pnl))
    greeks = rk.risk.Book({Square("share"): 2}).greeks(TODAY).iloc[0]
    np.testing.assert_allclose(greeks, [4 * TODAY["share"], 4, 0, np.nan, np.nan])
