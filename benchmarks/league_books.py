"""Forty-two books of six kinds on the bundled prices, for the league of methods."""

from typing import NamedTuple

import riskkit as rk

CURVES = {
    "Brent": "brent_futures",
    "WTI": "wti_futures",
    "Heating oil": "heating_oil_futures",
    "RBOB": "rbob_futures",
    "Gas": "natural_gas_futures",
}
PAIRS = [("XOM", "CVX"), ("KO", "PEP"), ("JPM", "BAC"), ("MRK", "PFE"), ("AAPL", "MSFT"), ("HD", "WMT"), ("JNJ", "PG")]
BASKETS = [["AAPL"], ["JPM"], ["XOM"], ["PG"], ["GE", "HD", "UNH"], ["AMD", "BBY", "RRC"], ["KO", "LLY", "MSFT", "WMT"]]


class Entry(NamedTuple):
    kind: str
    prices: object
    positions: dict


def futures(kind, quantities):
    curves = sorted({CURVES[name.rpartition(" ")[0]] for name in quantities})
    held = rk.load_holdings(curves, quantities, end="2019-12-31")  # WTI went below zero in 2020
    return Entry(kind, held.prices, held.book)


def books():
    for name in CURVES:
        yield futures("outright", {f"{name} M2": 1})
        yield futures("spread", {f"{name} M2": 1, f"{name} M5": -1})
        yield futures("butterfly", {f"{name} M2": 1, f"{name} M3": -2, f"{name} M4": 1})
    for name in ("Brent", "WTI", "Heating oil"):
        yield futures("outright", {f"{name} M6": -1})
        yield futures("spread", {f"{name} M3": -1, f"{name} M12": 1})
    for crude in ("Brent", "WTI"):  # a barrel holds 42 gallons
        yield futures("crack", {"Heating oil M3": 42, f"{crude} M3": -1})
        yield futures("crack", {"RBOB M3": -42, f"{crude} M3": 1})
        yield futures("crack", {"RBOB M2": 84, "Heating oil M2": 42, f"{crude} M2": -3})
    yield futures("crack", {"Brent M3": 1, "WTI M3": -1})

    stocks = rk.data.load_prices("us_stocks")
    shares = 1 / stocks.iloc[-900]  # a dollar of each, in the middle of the days that are reported
    for basket in BASKETS:
        yield Entry("long stocks", stocks[basket], shares[basket].to_dict())
    for long, short in PAIRS:
        yield Entry("hedged stocks", stocks[[long, short]], {long: shares[long], short: -shares[short]})
