"""Bringing the lines of a book to one base currency, with the exchange rates as risk factors."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from riskkit.book.lines import Line
from riskkit.book.quoting import Quote, Quoting
from riskkit.data.currencies import Currency, currency_of, rates_on
from riskkit.data.joined_market import with_series
from riskkit.data.market import Market
from riskkit.errors import InputError, RiskkitWarning, listing


class Conversion(NamedTuple):
    """The market with a series for each currency that the book needs, and today's rates by currency."""

    market: Market
    quoting: Quoting
    today: dict[str, float]
    notes: list[str]
    warnings: list[str]


def base_currency(lines: list[Line], named: str | None, stated: str | None) -> str:
    """The one that was ``named``, else that which the file has ``stated``, else the lines' only one, if any."""
    codes = sorted({line.currency.code for line in lines if line.currency})
    if named and not (len(codes) == 1 and not _is_code(currency_of(named).code)):  # a mere label, such as "dollars"
        if currency_of(named).unit != 1:
            raise InputError(f"The base currency must be a whole one, such as {currency_of(named).code}; got {named}.")
        return currency_of(named).code
    if stated or len(codes) <= 1:
        return stated or next(iter(codes), "")
    raise InputError(
        f"The positions are in {listing(codes)}, which cannot be added up. Name the base currency with the option "
        f"currency: currency='{codes[0]}' in Python, --currency {codes[0]} on the command line, or currency={codes[0]} "
        "in a report."
    )


def adopt_currencies(lines: list[Line], market: Market, downloaded: Mapping[Hashable, str], base: str) -> str:
    """Give each line the currency in which its prices were ``downloaded``, and return the base.

    With no base so far, it is the downloads' only currency. If they have several, nothing is converted.
    """
    names = ((line, market.factor_for(line.asset)) for line in lines if downloaded and not line.is_cash)
    found = [(line, downloaded[name]) for line, name in names if name in downloaded]
    if not found or any(line.currency and not _is_code(line.currency.code) for line in lines):
        return base
    if not _is_code(base):
        base_so_far, (base, *others) = base, sorted({currency_of(text).code for _, text in found})
        if others:
            _warn(
                f"The prices are in {listing(sorted({text for _, text in found}))}, and are added up unconverted. "
                f"Name the base currency with the option currency, such as {base}."
            )
            return base_so_far
    for line, text in found:
        _adopt(line, currency_of(text), base, market)
    return base


def _adopt(line: Line, currency: Currency, base: str, market: Market) -> None:
    own, price = line.currency.code if line.currency else base, line.terms.get("price", 0)
    if own != currency.code and line.measure == "market_value" and not line.value_in_base:
        line.value_in_base, line.terms["values_in"] = True, own  # a sum of money stays in its own currency
    if line.currency and own != currency.code:
        if line.measure == "quantity":
            return _warn(
                f"{line.asset} is held in {own}, and its prices were downloaded in {currency.code}. They are taken as "
                f"{own}: check that it is the same listing, or name their currency with the option currencies."
            )
        line.terms.pop("price", None)
    elif price > 0 and currency.unit != 1 and market.quotes(line.asset).iloc[-1] / price > 0.3 / currency.unit:
        line.terms["price"] /= currency.unit  # the file has it in the whole currency
    elif price > 0 and line.currency and currency.unit == 1:
        return None  # the file's price is set against the history's later
    line.currency = currency
    if line.multiplier == currency.unit != 1:
        line.multiplier = None  # both say that the price is in pence
    return None


def _warn(message: str) -> None:
    warnings.warn(message, RiskkitWarning, stacklevel=5)


def converted(
    lines: list[Line], others: list[Line], market: Market, base: str, rates: pd.DataFrame | None
) -> Conversion:
    """Give each asset its quote, and point each line of cash at its currency's series.

    The ``others`` are not held, so they bring no risk factor.
    """
    valued = [line for line in (*lines, *others) if line.value_in_base and line.measure != "weight"]
    foreign = sorted({line.currency.code for line in lines if line.currency} - {base})
    needed = sorted(
        {
            *foreign,
            *(line.currency.code for line in others if line.currency),
            *(line.terms["values_in"] for line in valued),
        }
        - {base}
    )
    table, notes, alerts = pd.DataFrame(index=market.dates), [], list[str]()
    if needed:
        table, note, alerts = rates_on(market.dates, needed, base, rates)
        notes.append(note)
    today = {str(code): float(column.iloc[-1]) for code, column in table.items()}
    for line in valued:  # a file may give its values in another currency than the base that was named
        rate = today.get(line.terms["values_in"], 1.0)
        line.amount *= rate if line.measure == "market_value" else 1
        line.terms |= {"value": line.terms["value"] * rate} if "value" in line.terms else {}

    in_base = any(line.is_cash and (not line.currency or line.currency.code == base) for line in lines)
    series = table[foreign].assign(**{base: 1.0} if in_base else {})
    factors = {code: f"{code} cash" if market.has(code or "Cash") else code or "Cash" for code in series}
    quotes: dict[Hashable, Quote] = {}
    for line in lines:
        code, unit = line.currency or Currency(base)
        if line.is_cash:
            line.asset = factors[code]
        elif line.currency:
            is_future = line.is_future or market.expires(line.asset)
            quote = Quote(factors.get(code) if code != base else None, unit, is_future)
            if (known := quotes.setdefault(line.asset, quote))[:2] != quote[:2]:
                raise InputError(f"{line.asset} is held in two currencies or units. Give each listing its own prices.")
            quotes[line.asset] = known._replace(is_future=known.is_future or is_future)
    unstated = [line.asset for line in lines if not line.is_cash and line.asset not in quotes]
    if unstated and any(line.currency for line in lines):
        notes.append(f"Taken to be in {base}, since no currency is given: {listing(dict.fromkeys(unstated))}.")
    if minor := [asset for asset, quote in quotes.items() if quote.unit != 1]:
        notes.append(f"Quoted in a minor unit, such as pence, and brought to the whole currency: {listing(minor)}.")
    sized = [line.asset for line in lines if (line.multiplier or 1) > 1 and not line.is_option]
    if paid := [asset for asset in sized if asset in quotes and quotes[asset].rate and not quotes[asset].is_future]:
        notes.append(
            f"Taken as paid for, with the whole value exposed to its currency: {listing(dict.fromkeys(paid))}. For a "
            "future, give a file in which its type says so."
        )
    if not foreign and not minor:
        quotes = {}
    market = with_series(market, series.rename(columns=factors)) if len(factors) else market
    return Conversion(market, Quoting(base, quotes, factors), today, notes, alerts)


def with_hedges(quoting: Quoting, currencies: Mapping[Any, str], market: Market) -> Quoting:
    """The quoting with the assets that are not held, but whose currency is given and has a rate."""
    quotes, known = (
        dict(quoting.quotes),
        {quoting.base: None} | {code: factor for code, factor in quoting.rates.items() if code != quoting.base},
    )
    for name, text in currencies.items():
        code, unit = currency_of(text)
        if code in known and market.has(name) and not market.expires(name) and (quotes or unit != 1):
            quotes.setdefault(market.factor_for(name), Quote(known[code], unit))
    return Quoting(quoting.base, quotes, quoting.rates)


def _is_code(text: str) -> bool:
    return len(text) == 3 and text.isupper()
