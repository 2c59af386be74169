"""Currencies, cash and multipliers, against prices that are converted by hand."""

import numpy as np
import pandas as pd
import pytest
from currency_converter import CurrencyConverter
from hypothesis import given, settings, strategies as st

import riskkit as rk
from riskkit import methods

PRICES = rk.data.load_prices("us_stocks").loc["2017":"2019", ["XOM", "KO", "JPM", "PG"]]
STEPS = np.random.default_rng(0).normal(0, 0.006, (len(PRICES), 3))
RATES = pd.DataFrame([0.9, 1.15, 0.008] * np.exp(STEPS.cumsum(axis=0)), PRICES.index, ["USD", "GBP", "JPY"])
HELD = {"XOM": 100, "KO": 30_000, "JPM": -5000, "PG": 40, "USD": -2000, "EUR": 700}
CURRENCIES = {"XOM": "USD", "KO": "GBp", "JPM": "JPY", "PG": "EUR"}
BY_HAND = PRICES * pd.DataFrame({"XOM": RATES["USD"], "KO": RATES["GBP"] / 100, "JPM": RATES["JPY"], "PG": 1})
BY_HAND = BY_HAND.assign(USD=RATES["USD"], EUR=1.0)


def load(positions=HELD, prices=PRICES, **options):
    return rk.load_holdings(
        prices, positions, **{"currency": "EUR", "currencies": CURRENCIES, "rates": RATES} | options
    )


def risk_of(holdings, method="historical", **options):
    return rk.estimate_risk(holdings.prices, holdings.book, method, **options)


def test_values_risk_backtests_and_stress_are_those_of_converted_prices():
    holdings = load()
    np.testing.assert_allclose(holdings.book.value(holdings.today), BY_HAND.iloc[-1] * pd.Series(HELD))
    expected = rk.estimate_risk(BY_HAND, HELD, "historical").contributions
    pd.testing.assert_frame_equal(risk_of(holdings).contributions, expected)
    for task in (lambda *book: rk.forecast_risk(*book, "historical", days=80), methods.worst_periods):
        pd.testing.assert_frame_equal(task(holdings.prices, holdings.book), task(BY_HAND, HELD))
    fall = methods.what_if(holdings.prices, holdings.book, {"USD": -0.1})["loss_alone"].sum()
    assert fall == pytest.approx(0.1 * (100 * BY_HAND["XOM"] - 2000 * RATES["USD"]).iloc[-1])
    assert holdings.covers.endswith("the exchange rates of USD, GBP, JPY against EUR.")


@pytest.mark.filterwarnings("ignore::riskkit.RiskkitWarning")
@pytest.mark.parametrize("method", methods.METHODS)
def test_every_method_carries_the_rates_and_splits_their_risk_off(method):
    holdings = load()
    found, factors = risk_of(holdings, method), methods.factor_risk(holdings.prices, holdings.book, method=method)
    assert found.es == pytest.approx(rk.estimate_risk(BY_HAND, HELD, method).es, rel=0.15)
    assert "option" not in found.note
    assert list(factors[["var", "es"]].sum()) == pytest.approx([found.var, found.es])
    assert factors["es"]["PG"] == pytest.approx(found.contributions["es"]["PG"])
    assert factors.index[factors["kind"] == "exchange rate"].tolist() == ["USD", "GBP", "JPY"]


def test_the_split_is_the_local_move_and_then_the_rate():
    holdings = load({"XOM": 100})
    moves = pd.concat([PRICES["XOM"], RATES["USD"]], axis=1).pct_change()[1:]
    worst = moves.loc[(1 + moves).prod(axis=1).nsmallest(5).index]
    expected = -100 * BY_HAND["XOM"].iloc[-1] * np.mean([worst["XOM"], (1 + worst["XOM"]) * worst["USD"]], axis=1)
    split = methods.factor_risk(holdings.prices, holdings.book, method="historical", confidence=1 - 5 / len(moves))
    np.testing.assert_allclose(split["es"], expected)


def test_a_hedge_is_sized_in_its_own_currency():
    holdings = load({"KO": 30_000})
    best = methods.best_hedges(holdings.prices, holdings.book, method="normal")
    assert (best.index[0], best["quantity"].iloc[0]) == ("KO", pytest.approx(-30_000, rel=0.01))
    assert set(best.index) == {"KO", "GBP", "PG"}  # the other assets would bring currencies that have no rate here


def test_a_future_is_exposed_to_its_currency_only_on_its_gain(saved):
    holdings = load(saved("asset,type,quantity,multiplier,currency\nXOM,future,2,1000,USD\n"), currencies=None)
    pnl = 2000 * PRICES["XOM"].diff() * RATES["USD"]
    np.testing.assert_allclose(rk.forecast_risk(holdings.prices, holdings.book, days=50)["pnl"], pnl[-50:])
    on_curve = rk.load_holdings("wti_futures", {"WTI M2": 1}, "2018", "2019", currency="EUR", currencies="USD")
    assert methods.what_if(on_curve.prices, on_curve.book, {"USD": -0.1})["loss_alone"].item() == 0


def test_without_rates_they_are_the_european_central_banks():
    holdings = rk.load_holdings("us_stocks", {"XOM": 1}, end="2019-12-26", currency="GBP", currencies={"xom": "usd"})
    rate = CurrencyConverter().convert(1, "USD", "GBP", pd.Timestamp("2019-12-24"))  # the last before the holiday
    assert holdings.book.value(holdings.today).item() == pytest.approx(rate * PRICES["XOM"]["2019-12-26"])
    assert "European Central Bank" in " ".join(holdings.notes)
    assert "USD, on 1999-01-04, which leaves out 2,276 of" in holdings.warnings[0]
    assert "backfill" not in holdings.warnings[0]

    inverted = rk.load_holdings(
        PRICES, {"XOM": 1}, currency="GBP", currencies="USD", rates=1 / holdings.prices, end=holdings.dates[-1]
    )
    assert "look inverted" in inverted.warnings[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"currency": None}, "--currency"),
        ({"currency": "GBp"}, "whole one"),
        ({"rates": RATES[:"2019-11"]}, "run from 2017-01-03 to 2019-11-29"),
        ({"rates": RATES.drop(columns="JPY")}, "rates lacks JPY"),
        ({"rates": RATES.resample("ME").last()}, "a month apart"),
        ({"rates": {"USD": 0.9}}, "fixed rate"),
        ({"rates": None, "currencies": {"XOM": "XYZ"}}, "no rate for XYZ"),
        ({"currencies": {"XOMM": "USD"}}, "did you mean 'XOM'"),
        ({"multipliers": {"XOM": -1}}, "multiplier"),
    ],
)
def test_what_cannot_be_converted_is_refused(options, cause):
    with pytest.raises(rk.InputError, match=cause):
        load(**options)


@pytest.mark.parametrize(
    "text",
    [
        "Base currency: EUR\nasset,quantity,currency\nXOM,100,USD\nKO,30000,GBX\nCash,-2000,USD\n",
        "asset,quantity,ccy,FXRateToBase\nXOM,100,USD,0.9\nKO,30000,GBp,1.1\nUSD,-2000,USD,0.9\nEUR,0,EUR,1\n",
        f"asset,value (EUR),currency\nXOM,{100 * BY_HAND['XOM'].iloc[-1]},USD\n"
        f"KO,{30_000 * BY_HAND['KO'].iloc[-1]},GBp\nUSD cash,{-2000 * RATES['USD'].iloc[-1]},USD\n",
    ],
)
def test_a_file_can_state_its_currencies_and_its_base(saved, text):
    holdings = rk.load_holdings(PRICES, saved(text), rates=RATES)
    assert holdings.currency == "EUR"
    assert risk_of(holdings).var == pytest.approx(risk_of(load({"XOM": 100, "KO": 30_000, "USD": -2000})).var)


@pytest.mark.parametrize(
    ("code", "unit"), [("GBp", 0.01), ("GBX", 0.01), ("ZAc", 0.01), ("GBP", 1), ("gbp", 1), ("", 1)]
)
def test_only_a_stated_minor_unit_is_a_hundredth(saved, code, unit):
    london = PRICES.add_suffix(".L")
    holdings = rk.load_holdings(london, saved(f"asset,quantity,currency\nKO.L,800,{code}\n"))
    assert holdings.book.positions.item() == 800
    assert risk_of(holdings, "filtered").var == pytest.approx(unit * rk.estimate_risk(london, {"KO.L": 800}).var)


def test_cash_in_the_base_has_value_and_no_risk_and_a_ticker_is_not_taken_for_it(saved):
    holdings = rk.load_holdings(PRICES, {"XOM": 100, "Cash": -500})
    assert holdings.book.value(holdings.today)["Cash"] == -500
    assert risk_of(holdings, "filtered").var == pytest.approx(rk.estimate_risk(PRICES, {"XOM": 100}).var)
    nokia = PRICES.rename(columns={"KO": "NOK"})
    assert risk_of(rk.load_holdings(nokia, {"NOK": 10})).var == rk.estimate_risk(PRICES, {"KO": 10}, "historical").var
    with pytest.raises(rk.InputError, match="lacks NOK"):
        rk.load_holdings(PRICES, saved("asset,quantity,currency\nXOM,1,USD\nNOK,10,USD\n"))


def test_quantities_alone_say_that_they_lose_the_currencies(saved):
    with pytest.warns(rk.RiskkitWarning, match="load_holdings"):
        assert rk.read_positions(saved("asset,quantity,currency\nXOM,1,USD\nKO,2,EUR\n")).tolist() == [1, 2]


@settings(max_examples=25)
@given(
    st.sampled_from(["XOM", "JPM", "PG"]),
    st.sampled_from([0.01, 42, 1000]),
    st.floats(0.05, 0.95),
    st.booleans(),
    st.sampled_from(["filtered", "historical", "normal", "evt", "virtual"]),
)
def test_another_unit_or_a_split_line_changes_no_figure(saved, asset, unit, share, in_pounds, method):
    prices, currencies = PRICES.assign(**{asset: PRICES[asset] / unit}), dict(CURRENCIES)
    if in_pounds:
        prices["KO"], currencies["KO"] = prices["KO"] / 100, "GBP"
    rows = [
        f"{name},{size * part:.12f},{currencies.get(name, name)}"
        for name, size in HELD.items()
        for part in (share, 1 - share)
    ]
    file = saved("\n".join(["asset,quantity,currency", *rows]))
    found = risk_of(load(file, prices, currencies=None, multipliers={asset: unit}), method)
    pd.testing.assert_frame_equal(found.contributions, risk_of(load(), method).contributions, rtol=1e-5)
