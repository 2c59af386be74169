"""A book as the lines of a positions file, from which it can be read again."""

from typing import Any

import pandas as pd

from riskkit.book.book import Book, held_in, quoting_of
from riskkit.book.implied import Implied
from riskkit.book.options import AveragePriceOption, FuturesOption
from riskkit.book.quoting import Quote
from riskkit.errors import InputError


def lines_of(book: Book) -> pd.DataFrame:
    """A row for each position, in the book's order, with its quantity in units of its price."""
    quoting, lines = quoting_of(book), []
    cash = {factor: code for code, factor in quoting.rates.items()}
    for key, quantity in held_in(book).items():
        line = {"asset": getattr(key, "underlying", key), "quantity": quantity} | _terms(key)
        quote = quoting.quotes.get(line["asset"], Quote())
        code = cash[quote.rate] if quote.rate is not None else quoting.base
        if key in cash:
            line |= {"asset": cash[key] or "Cash", "type": "cash", "currency": cash[key] or None}
        elif code:
            line |= {"currency": code if quote.unit == 1 else code[:2] + code[2].lower()}  # as GBp is pence
            line |= {"type": "future"} if quote.is_future and "type" not in line else {}
        lines.append(line)
    return pd.DataFrame(lines).dropna(axis="columns", how="all")


def _terms(key: Any) -> dict[str, Any]:
    if isinstance(key, FuturesOption | AveragePriceOption):
        terms = {"type": key.kind, "strike": key.strike, "expiry": f"{key.expiry:%Y-%m-%d}", "rate": key.rate}
        terms |= {"start": f"{key.start:%Y-%m-%d}"} if isinstance(key, AveragePriceOption) else {}
        return terms | {"volatility": key.volatility.column if isinstance(key.volatility, Implied) else key.volatility}
    if hasattr(key, "underlying"):
        raise InputError(f"A positions file takes assets and options with a date of expiry, and cannot hold {key}.")
    return {}
