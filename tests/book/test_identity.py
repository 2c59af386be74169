"""The lines of a statement find their prices, and their own prices are checked against those."""

import numpy as np
import pandas as pd
import pytest

import riskkit as rk

STOCKS = rk.data.load_prices("us_stocks")[["XOM", "KO", "PG"]].iloc[-300:]
PRICES = STOCKS / STOCKS.iloc[-1] * [100, 60, 150]
HELD = [300, -120, 45]


def statement(*lines, header="Symbol,Quantity,Price,Value"):
    return "\n".join([header, *lines])


def var_of(holdings):
    return rk.estimate_risk(holdings.prices, holdings.book, method="historical", window=250).var


@pytest.mark.parametrize(
    "names", [["XOM", "KO", "PG"], ["US30231G1022", "US1912161007", "US7427181091"], ["Exxon", "191216100", "pg"]]
)
def test_prices_match_by_any_of_a_lines_names(saved, names):
    file = statement(
        "XOM,US30231G1022,30231G102,Exxon,300,100,30000",
        "KO,US1912161007,191216100,Coca-Cola,-120,60,-7200",
        "PG,US7427181091,742718109,Procter,45,150,6750",
        header="Symbol,ISIN,CUSIP,Name,Quantity,Price,Value",
    )
    holdings = rk.load_holdings(PRICES.set_axis(names, axis=1), saved(file))
    by_hand = rk.estimate_risk(PRICES, dict(zip(PRICES, HELD, strict=True)), method="historical", window=250)
    assert var_of(holdings) == pytest.approx(by_hand.var)


def test_one_ticker_on_two_exchanges_is_two_companies(saved):
    lines = "MRK,Merck & Co,NYSE,300,100,30000", "MRK,Merck KGaA,Xetra,45,150,6750"
    file = saved(statement(*lines, header="Ticker,Name,Exchange,Quantity,Price,Value"))
    assert list(rk.read_statement(file).positions.index) == ["MRK:NYSE", "MRK:Xetra"]
    with pytest.raises(rk.InputError, match="MRK:Xetra"):
        rk.load_holdings(PRICES.rename(columns={"XOM": "MRK"}), file)


def test_futures_codes_find_their_contracts_and_their_size(saved):
    ranks = rk.data.load_prices("wti_futures")
    delivery = pd.Period(ranks.index[-1], "M") + 4
    code = f"CL{'FGHJKMNQUVXZ'[delivery.month - 1]}{delivery.year % 100}"
    by_hand = saved(f"asset,delivery,quantity\nWTI,{delivery},-2000\n", "plain.csv")
    expected = rk.load_holdings("wti_futures", by_hand)
    price = ranks.iloc[-1, 3]
    found = rk.load_holdings("wti_futures", saved(statement(f"{code},-2,{price},{-2000 * price}")))
    assert var_of(found) == pytest.approx(var_of(expected))


def test_an_options_symbol_gives_its_terms(saved):
    expiry = PRICES.index[-1] + pd.Timedelta(days=60)
    spelled = f"asset,quantity,type,strike,expiry\nXOM,300,,,\nXOM,-200,call,110,{expiry:%F}\n"
    coded = statement("XOM,300,100,30000", f"XOM   {expiry:%y%m%d}C00110000,-2,3.15,-630")
    found, expected = (var_of(rk.load_holdings(PRICES, saved(each))) for each in (coded, spelled))
    assert found == pytest.approx(expected)


def test_an_option_with_prices_of_its_own_needs_no_underlying(saved):
    prices = PRICES.rename(columns={"KO": "KO250321C00060000"})
    file = statement("KO250321C00060000,-2,60,-12000,60,Call", header="Symbol,Quantity,Price,Value,Strike,Type")
    by_hand = rk.estimate_risk(PRICES, {"KO": -200}, method="historical", window=250)
    assert var_of(rk.load_holdings(prices, saved(file))) == pytest.approx(by_hand.var)


def test_a_bond_priced_in_percent_risks_its_value_and_not_its_face(saved):
    holdings = rk.load_holdings(PRICES, saved(statement("XOM,50000,100,50000", "KO,10,60,600", "PG,5,150,750")))
    by_hand = rk.estimate_risk(PRICES, {"XOM": 500, "KO": 10, "PG": 5}, method="historical", window=250)
    assert var_of(holdings) == pytest.approx(by_hand.var)


def test_a_history_in_pence_is_brought_to_a_statement_in_pounds(saved):
    file = saved(statement("XOM,300,£100,£30000", "KO,-120,£60,-£7200"))
    in_pence = rk.load_holdings(PRICES * [100, 1, 1], file)
    assert "taken to be in hundredths" in in_pence.warnings[0]
    assert var_of(in_pence) == pytest.approx(var_of(rk.load_holdings(PRICES, file)))


@pytest.mark.parametrize("factors", [[100, 1, 1], [1.3, 1, 1], np.full(3, 0.92)])
def test_a_history_in_another_unit_or_currency_is_refused(saved, factors):
    file = saved(statement("XOM,300,100,30000", "KO,-120,60,-7200", "PG,45,150,6750"))
    with pytest.raises(rk.InputError, match="different units or currencies"):
        rk.load_holdings(PRICES * factors, file)
