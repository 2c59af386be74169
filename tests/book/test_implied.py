"""Implied volatility as a risk factor, against Black and Scholes's formula in NumPy."""

import numpy as np
import pytest
from scipy.stats import norm

import riskkit as rk
from riskkit import methods
from riskkit.risk import AveragePriceOption, Book, FuturesOption, Implied, Option

PRICES = rk.data.load_prices("sp500", "vix").loc["2016":"2018"].dropna()
(SPOT, VIX), MOVES = PRICES.iloc[-1], PRICES.pct_change()[1:]
PUT = Option("SP500", "put", 2500, 0.25, Implied("VIX", scale=0.01), rate=0.02)


def put(price, percent, years=0.25, rate=0.02, carry=0.02):
    forward, spread = price * np.exp(carry * years), percent / 100 * np.sqrt(years)
    d1 = np.log(forward / 2500) / spread + spread / 2
    return np.exp(-rate * years) * (2500 * norm.cdf(spread - d1) - forward * norm.cdf(-d1))


def test_the_option_is_revalued_under_both_shocks_and_each_gets_its_contribution():
    prices, later = SPOT * (1 + MOVES["SP500"]), 0.25 - 1 / 252
    by_price, both = (put(prices, level, later) - put(SPOT, VIX) for level in (VIX, VIX * (1 + MOVES["VIX"])))
    found = rk.estimate_risk(PRICES, {PUT: -10}, "historical")
    assert (found.var, found.es, found.note) == (
        pytest.approx(10 * both.nlargest(8).iloc[-1]),
        pytest.approx(rk.expected_shortfall(-10 * both)),
        "",
    )
    days = both.nlargest(5).index
    split = methods.factor_risk(PRICES, {PUT: -10}, method="historical", confidence=1 - 5 / len(both))
    assert split["kind"].tolist() == ["price", "implied volatility"]
    np.testing.assert_allclose(split["es"], [10 * by_price[days].mean(), 10 * (both - by_price)[days].mean()])


def test_a_backtest_marks_the_option_at_each_days_volatility():
    before, after = PRICES[-51:-1].to_numpy().T, PRICES[-50:].to_numpy().T
    found = rk.forecast_risk(PRICES, {PUT: 1}, days=50)["pnl"]
    np.testing.assert_allclose(found, put(*after, 0.25 - 1 / 252) - put(*before), atol=1e-9)


def test_vega_and_a_stress_test_of_volatility():
    vega = 100 * (put(SPOT, VIX + 1e-4) - put(SPOT, VIX - 1e-4)) / 2e-4
    assert Book({PUT: 3}).greeks(PRICES.iloc[-1])["vega"].item() == pytest.approx(3 * vega)
    loss = methods.what_if(PRICES, {PUT: 3}, {"VIX": 0.5})["loss_alone"].item()
    assert loss == pytest.approx(3 * (put(SPOT, VIX) - put(SPOT, 1.5 * VIX)))
    assert "VIX" not in methods.best_hedges(PRICES, {PUT: 3}).index


@pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")
@pytest.mark.parametrize("method", methods.METHODS)
def test_every_method_sees_the_risk_of_a_straddle_and_says_what_it_approximates(method):
    straddle = {Option("SP500", kind, SPOT, 1, Implied("VIX")): 1 for kind in ("call", "put")}
    found, split = rk.estimate_risk(PRICES, straddle, method), methods.factor_risk(PRICES, straddle, method=method)
    assert split["es"].sum() == pytest.approx(found.es)
    assert split["es"]["VIX"] > 0.8 * found.es > 20
    assert ("vega" in found.note, "gamma between" in found.note) == (
        method in ("normal", "ewma"),
        method == "delta_gamma",
    )


@pytest.mark.parametrize("kind", [FuturesOption, AveragePriceOption])
def test_options_on_a_curve_take_it_from_a_table_beside_the_curve(kind):
    def option(volatility):
        return kind("WTI 2019-06", "call", 50, *["2019-04-01"] * (kind is AveragePriceOption), "2019-04-30", volatility)

    holdings = rk.load_holdings(["wti_futures", "vix"], {option(Implied("VIX")): 1}, "2017", "2018")
    curve = rk.data.load_curve("wti_futures", "2017", "2018")
    low, high = (Book({option(scale * VIX / 100): 1}).value(curve).item() for scale in (1, 1.5))
    assert holdings.book.value(holdings.today).item() == pytest.approx(low)
    assert methods.what_if(holdings.prices, holdings.book, {"VIX": 0.5})["loss_alone"].item() == pytest.approx(
        low - high
    )
    assert len(rk.forecast_risk(holdings.prices, holdings.book, days=5)) == 5


@pytest.mark.parametrize("scale", [1, 0.01])
def test_a_file_names_the_column_in_percent_or_in_fractions(saved, scale):
    text = "asset,type,strike,expiry,volatility,quantity\nSP500,put,2500,2019-03-15,vix,1\n"
    text += "SP500,put,2500,2019-06-21,20%,0\n"
    holdings = rk.load_holdings(PRICES * [1, scale], saved(text))
    assert holdings.book.value(holdings.today).iloc[0] == pytest.approx(put(SPOT, VIX, 74 / 365, 0, 0))


def test_a_wrong_scale_is_refused():
    for prices, scale in ((PRICES, 1), (PRICES * [1, 0.01], 0.01)):
        with pytest.raises(rk.InputError, match="scale=1 for fractions"):
            rk.estimate_risk(prices, {Option("SP500", "put", 2500, 0.25, Implied("VIX", scale)): 1})


def test_a_fixed_volatility_is_said_to_be_left_out_with_the_worth_of_a_point():
    fixed = {Option("SP500", "put", 2500, 0.25, 0.2, 0.02): -100}
    point = 100 * (put(SPOT, 20.001) - put(SPOT, 19.999)) / 0.002
    for text in (repr(rk.estimate_risk(PRICES, fixed)), rk.load_holdings(PRICES, fixed).left_out[0]):
        assert (
            f"left out for 1 option, whose volatility stays fixed; a rise of one point would lose {point:.0f}" in text
        )


def test_on_weekly_prices_a_week_passes_for_an_option():
    weekly = PRICES.resample("W-FRI").last()
    found = rk.forecast_risk(weekly, {PUT: 1}, window=100, days=1)["pnl"].item()
    assert found == pytest.approx(put(*weekly.iloc[-1], 0.25 - 1 / 52) - put(*weekly.iloc[-2]))
    assert repr(rk.estimate_risk(weekly, {PUT: 1})).startswith("1-week risk")


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1], ids=["long", "short"])
def test_the_var_of_an_oil_straddle_covers(reference_data, side):
    implied = rk.read_prices(reference_data / "implied_volatility.csv")["OVX"]
    prices = rk.data.load_prices("wti_spot").join(implied).dropna()
    violated = []
    for day in range(len(prices) - 1500, len(prices)):  # struck at the money afresh each day
        past = prices[day - 1001 : day + 1]
        book = {Option("WTI", kind, past["WTI"].iloc[-2], 0.25, Implied("OVX")): side for kind in ("call", "put")}
        pnl, var, _ = rk.forecast_risk(past, book, window=1000, days=1).iloc[0]
        violated.append(-pnl > var)
    assert 0.005 < np.mean(violated) < 0.018
