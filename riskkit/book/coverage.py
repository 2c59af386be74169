"""Which risks a book's figures cover, and which they leave out."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from riskkit.book.book import Book, ledger_of, quoting_of
from riskkit.book.implied import Implied
from riskkit.book.ledger import Ledger
from riskkit.common.checks import Array
from riskkit.data.market import Market
from riskkit.errors import listing, sentence

PRICE, RATE, VOLATILITY = "price", "exchange rate", "implied volatility"


def implied_factors(ledger: Ledger) -> set[Hashable]:
    volatilities = (getattr(ledger.keys[row], "volatility", None) for row in ledger.contracts)
    return {each.column for each in volatilities if isinstance(each, Implied)}


def kinds_of_factors(book: Book) -> pd.Series:
    """By risk factor, what it is. Cash in the base currency is no risk factor, and is left out."""
    quoting, kinds = quoting_of(book), pd.Series(PRICE, book.assets, name="kind")
    kinds[kinds.index.isin(implied_factors(ledger_of(book)))] = VOLATILITY
    kinds[kinds.index.isin(quoting.rates.values())] = RATE
    return kinds.drop([quoting.rates.get(quoting.base)], errors="ignore")


def covered(book: Book, noun: str) -> str:
    """A sentence on the risk factors that are shocked. ``noun`` is what the market has of each asset."""
    kinds, parts = kinds_of_factors(book), []
    for kind, words in {PRICE: noun, RATE: RATE, VOLATILITY: VOLATILITY}.items():
        if len(names := kinds.index[kinds == kind]):
            plural = words.replace("volatility", "volatilitie") + "s" if len(names) > 1 else words
            parts.append(
                f"the {plural} {'in' if kind == VOLATILITY else 'of'} {listing(names, 6)}"
                + f" against {quoting_of(book).base}" * (kind == RATE)
            )
    return (
        f"The figures cover {'; '.join(parts[:-1])}{'; and ' * (len(parts) > 1)}{parts[-1]}."
        if parts
        else "The book holds only cash, which has no market risk."
    )


def unpriced_in_words(values: pd.Series, share: float) -> str:
    """A sentence on the positions that were skipped, whose ``values`` are this share of the gross value."""
    if np.isnan(share):
        unknown = listing(values.index[values.isna()])
        size = f"The positions give no value for {unknown}, so the share of the gross value that is missing is unknown."
        return f"Left out for lack of prices: {listing(values.index)}. {size}"
    return f"Left out for lack of prices, with {share:.1%} of the book's gross value: {listing(values.index)}."


def share_of_gross(missing: pd.Series, book: Book, market: Market) -> float:
    """The share that the ``missing`` values have of the gross value of themselves and the book together."""
    if missing.empty:
        return 0.0
    gone = missing.abs().sum(skipna=False)
    return float(gone / (gone + book.value(market.today).abs().sum() or np.nan))


def options_left_out(book: Book, market: Market) -> list[str]:
    if not ledger_of(book).contracts:
        return []
    day, levels, basket = market.closing(book.assets)
    return [sentence(clause)] if (clause := fixed_volatility(ledger_of(book).on(day, basket), levels)) else []


def fixed_volatility(ledger: Ledger, levels: Array) -> str:
    """A clause on the options whose volatility is no risk factor, with what one point of it is worth. Or nothing."""
    rows = [row for row, legs in ledger.legs.items() if len(legs) == 1 and ledger.quantities[row]]
    rows = [row for row in rows if hasattr(ledger.keys[row], "volatility") and levels[ledger.columns[row]] > 0]
    if not rows or not np.isfinite(vega := _vega(ledger, rows, levels) / 100):
        return ""
    amount = f"{abs(vega):,.0f}" if abs(vega) >= 100 else f"{abs(vega):,.3g}"
    return (
        f"the risk of implied volatility is left out for {len(rows):,} option{'s' * (len(rows) > 1)}, whose volatility "
        f"stays fixed; a rise of one point would {'gain' if vega >= 0 else 'lose'} {amount}"
    )


def _vega(ledger: Ledger, rows: list[int], levels: Array) -> float:
    worth = ledger.sizes * ledger.rates(levels)
    greeks = {row: ledger.contracts[row].greeks(levels[ledger.columns[[row]]])[0] for row in rows}
    return sum(worth[row] * each[3] if len(each) > 3 else np.nan for row, each in greeks.items())
