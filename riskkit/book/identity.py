"""Which prices a line of a statement stands for, and whether they are in the unit and the currency of its own price."""

import re
import warnings
from collections.abc import Callable, Hashable
from datetime import date

import numpy as np
import pandas as pd

from riskkit.book.lines import Line
from riskkit.data.currencies import QUOTED_IN_HUNDREDTHS, Currency, currency_of, rate_on
from riskkit.data.io.statements.symbols import COMMODITIES, future_in
from riskkit.data.market import Market
from riskkit.errors import InputError, RiskkitWarning, listing

_SAME_DAY, _FAR = 0.02, 1.5


def identify(lines: list[Line], market: Market | None) -> None:
    """Give each line the name that has prices: its symbol, ISIN, CUSIP or name; else its underlying or its curve."""
    spellings = {} if market is None else {_unpunctuated(name): name for name in market.names}
    last_day = market.dates[-1] if market else None
    year = (last_day if isinstance(last_day, pd.Timestamp) else date.today()).year

    def known(*names: str) -> Hashable | None:
        exact = (name for name in names if market and name and market.has(name))
        alike = (spellings[each] for each in map(_unpunctuated, names) if each in spellings)
        return next(exact, None) or next(alike, None)

    for line in (each for each in lines if each.place and each.is_cash):
        if line.names[0] != line.asset and (own := known(*line.names)) is not None:
            line.asset, line.is_cash = own, False  # the user's own column of prices for it
    for line in (each for each in lines if each.place and not each.is_cash):
        terms, own = line.terms, known(*line.names)
        option, code, kind = terms.get("option"), terms.get("code"), terms.get("class")
        is_quoted = own is not None and (not option or line.asset != option.underlying)
        underlying = option and known(terms.get("underlying", ""), option.underlying)
        if option and (("strike" in terms and (underlying or not is_quoted)) or (market and not is_quoted)):
            line.asset = underlying or _root(option.underlying, line, year, known)
            line.terms = {"strike": option.strike, "expiry": option.expiry} | terms | {"kind": option.right}
        elif own is not None:
            line.asset = own
            if kind == "option" and (option or ("strike" not in terms and terms["is_proved"])):
                # It has prices of its own, so it needs no terms.
                line.terms = {name: each for name, each in terms.items() if name not in ("kind", "strike", "expiry")}
        elif code and kind == "future" and (curve := known(code.root, COMMODITIES.get(code.root, ""))):
            line.asset, terms["delivery"] = curve, code.delivery(year)
        elif market and (ticker := known(terms.get("ticker", ""))) and _is_near(line, market, str(ticker)):
            line.asset = ticker  # of two securities with one ticker, the one whose price it has


def _root(underlying: str, line: Line, year: int, known: Callable[..., Hashable | None]) -> Hashable:
    """The curve and month of an option's future, where its underlying is a contract's code."""
    if (code := future_in(underlying)) and (curve := known(code.root, COMMODITIES.get(code.root, ""))):
        line.terms["delivery"] = code.delivery(year)
        return curve
    return known(COMMODITIES.get(underlying, "")) or underlying


def _unpunctuated(name: Hashable) -> str:
    """Vendors write one share as BRK.B, BRK/B, BRK-B and BRK B."""
    return re.sub(r"[./ -]+", ".", str(name).casefold()).strip(".")


def _is_near(line: Line, market: Market, name: str) -> bool:
    quotes = market.quotes(market.factor_for(name))
    return len(quotes) > 0 and abs(line.terms.get("price", np.inf) / quotes.iloc[-1] - 1) < 0.1


def check_prices(lines: list[Line], market: Market, *, is_cut: bool) -> None:
    """Set each line's price against its history's last, and resolve or refuse another unit or currency.

    The two may be of different days, all the more if the prices are ``is_cut`` to an earlier end. So a gap is refused
    only where it has the size of a hundredth or of an exchange rate, or the other lines show that the day is the same.
    """
    gaps = _gaps(lines, market)
    is_same_day = len(gaps) > 1 and np.mean([abs(ratio - 1) < _SAME_DAY for _, ratio in gaps]) >= 0.5
    proved = [ratio for line, ratio in gaps if line.terms["is_proved"]]
    is_common = len(set(np.round(proved, 9))) + len(proved) > 3 and np.ptp(np.log(proved)) < 0.002
    far = []
    for line, ratio in gaps:
        size, code, price = max(ratio, 1 / ratio), line.currency.code if line.currency else "", line.terms["price"]
        found = f"{line.place}: the price of {line.asset} is {price:,.6g}, and its history ends at {ratio * price:,.6g}"
        is_hundredfold, is_odd = 60 < size < 170, size > 1.1 and is_same_day and line.terms["is_proved"]
        if is_hundredfold and (code in QUOTED_IN_HUNDREDTHS or line.multiplier == 0.01):
            _rescale(line, 0.01 if ratio > 1 else 100)
            unit = "hundredths" if ratio > 1 else "whole units"
            warnings.warn(f"{found}, so the history is taken to be in {unit}.", RiskkitWarning, stacklevel=4)
        elif is_cut:
            continue
        elif is_hundredfold or is_odd or (size > 1.02 and is_common) or (size > 3 and _is_a_rate(ratio, code, market)):
            raise InputError(
                f"{found}. The two seem to be in different units or currencies. Give the history's own with the option "
                f"currencies or multipliers, as in currencies={{{line.asset!r}: 'GBp'}}; or, if the column is no "
                "market price, say columns={'price': None}."
            )
        elif size > _FAR:
            far.append(line.asset)
    if far:
        warnings.warn(
            f"The positions' prices are far from the history's last for {listing(dict.fromkeys(far))}. Check their "
            "dates, splits and currencies.",
            RiskkitWarning,
            stacklevel=4,
        )


def _gaps(lines: list[Line], market: Market) -> list[tuple[Line, float]]:
    """Each line that has a price of its own, with the history's last price over it."""
    priced = [line for line in lines if line.terms.get("price", 0) > 0 and market.has_prices]
    priced = [line for line in priced if not (line.is_cash or line.is_option or line.is_settled)]
    histories = {asset: market.quotes(asset) for asset in {line.asset for line in priced}}
    lasts = {asset: float(quotes.iloc[-1]) for asset, quotes in histories.items() if len(quotes)}
    priced = [line for line in priced if lasts.get(line.asset, 0) > 0]
    for line in priced:
        _put_in_listing(line, lasts[line.asset])
    return [(line, lasts[line.asset] / line.terms["price"]) for line in priced]


def _rescale(line: Line, factor: float) -> None:
    if line.currency and line.multiplier != 0.01 and line.currency.unit * factor in (0.01, 1):
        line.currency = Currency(line.currency.code, line.currency.unit * factor)
    else:
        line.multiplier = (line.multiplier or 1) * factor
    line.terms["price"] /= factor


def _put_in_listing(line: Line, last: float) -> None:
    """Put a price that a fund has converted back in its market's currency, if that is nearer to the history's."""
    listed, rate = currency_of(line.terms.get("listing", "")).code, line.terms.get("listing_rate", np.nan)
    if listed and line.currency and listed != line.currency.code and np.isfinite(rate):
        prices = {line.currency: line.terms["price"], Currency(listed): line.terms["price"] * rate}
        prices |= {Currency(listed, 0.01): 100 * line.terms["price"] * rate} if listed in QUOTED_IN_HUNDREDTHS else {}
        line.currency = min(prices, key=lambda each: abs(np.log(last / prices[each])))
        line.terms["price"] = prices[line.currency]


def _is_a_rate(ratio: float, code: str, market: Market) -> bool:
    """Whether the gap is within 5% of the rate between the line's currency and a major one."""
    rates = [rate_on(market.dates[-1], code or "USD", other) for other in ("USD", "EUR", "GBP")]
    return any(abs(ratio / rate - 1) < 0.05 for rate in rates)
