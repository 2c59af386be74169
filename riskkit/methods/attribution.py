"""What each position adds to the risk, and what would hedge it."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from riskkit.book.book import Book, Positions, as_book, ledger_of, quoted_book, quoting_of, split_by_leg, with_trades
from riskkit.book.coverage import VOLATILITY, kinds_of_factors
from riskkit.common.checks import check_count
from riskkit.data.market import Market
from riskkit.data.returns import Shocks
from riskkit.data.sources import MarketData, as_market
from riskkit.methods.core import Method, last_window, shock_units
from riskkit.methods.estimate import bare_estimate, estimate_risk
from riskkit.parallel import Engines, as_engines

_HEDGE_SIZES = (0.5, 0.75, 1, 1.25, 1.5)


class Settings(TypedDict, total=False):
    """The settings that are passed on to :func:`riskkit.estimate_risk`."""

    method: str | Method
    confidence: float
    horizon: int
    window: int | None
    seed: int
    shocks: Shocks


def position_risk(
    prices: MarketData,
    positions: Positions,
    *,
    most: int = 30,
    engines: Engines | None = None,
    **settings: Unpack[Settings],
) -> pd.DataFrame:
    """Break a book's risk down by position: contributions to VaR and ES, marginal VaR and incremental VaR.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    most : int, default 30
        How many of the largest positions, by contribution, get an incremental VaR. Each takes a new estimate.
    engines : Engines, optional
        The engines that share the work; by default it is done in this process.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`. The default is the one-day 99% risk by the method ``filtered``, on all the
        returns.

    Returns
    -------
    pandas.DataFrame
        A row for each position, the largest absolute contribution to VaR first; ties keep the book's order.

        - ``var``, ``es``: the contributions, in money, which add up to the book's VaR and ES.
        - ``marginal``: the change in VaR for one more unit, also where none is held.
        - ``incremental``: the VaR less that of the book without the position; NaN beyond the ``most`` largest.

    Warns
    -----
    RiskkitWarning
        If an assumption behind the whole book's figures fails.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.position_risk(prices, book, method="normal", window=500).round(1)
                var     es  marginal  incremental
    position
    XOM       500.8  573.7       5.0        418.7
    KO         -2.3   -2.6       0.0         -8.6
    """
    book = as_book(positions, market := as_market(prices))
    whole = estimate_risk(market, book, **settings)
    order = np.argsort(-whole.contributions["var"].abs().to_numpy(), kind="stable")
    largest, incremental = order[: check_count(most, "most", 0)], np.full(len(order), np.nan)
    keys, quantities = ledger_of(book).keys, ledger_of(book).quantities
    without = [with_trades(book, {keys[row]: -quantities[row]}) for row in largest]
    incremental[largest] = whole.var - np.array(list(as_engines(engines).map(partial(_var, market, settings), without)))
    shares = whole.contributions["var"].to_numpy()
    if not quantities.all():  # a sliver of each empty position shows its slope, and leaves the VaR as it is
        sliver = 1e-12 * (abs(quantities).max() or 1)
        slivers = {key: sliver for key, quantity in zip(keys, quantities, strict=True) if not quantity}
        parts = bare_estimate(market, with_trades(book, slivers), **settings).figures.parts
        shares = shares if parts is None else np.where(quantities == 0, parts[0], shares)
        quantities = np.where(quantities == 0, sliver, quantities)
    marginal = shares / quantities
    return whole.contributions.assign(marginal=marginal, incremental=incremental).iloc[order]


def factor_risk(prices: MarketData, positions: Positions, **settings: Unpack[Settings]) -> pd.DataFrame:
    """Break a book's risk down by risk factor: each price, implied volatility and exchange rate.

    In each scenario a position's P&L is split by moving its price first, with the passing of time, then its implied
    volatility, and last its exchange rate. The pieces contribute to VaR and ES as positions do.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`. The default is the one-day 99% risk by the method ``filtered``, on all the
        returns.

    Returns
    -------
    pandas.DataFrame
        By risk factor: its ``kind``, which is "price", "implied volatility" or "exchange rate", and its contributions
        to ``var`` and ``es`` in money. They add up to the book's, or are NaN if the method gives none.

    Examples
    --------
    >>> import riskkit as rk
    >>> held = rk.load_holdings("us_stocks", {"KO": 100}, "2020", currency="EUR", currencies={"KO": "USD"})
    >>> rk.methods.factor_risk(held.prices, held.book, method="normal").round(1)
                     kind    var     es
    factor
    KO              price  201.8  231.1
    USD     exchange rate   17.3   19.8
    """
    book = as_book(positions, market := as_market(prices))
    ledger, parts = ledger_of(book), bare_estimate(market, split_by_leg(book), **settings).figures.parts
    by_leg = np.full((2, len(ledger.columns)), np.nan) if parts is None else np.asarray(parts)
    table = pd.DataFrame({"var": ledger.by_factor(by_leg[0]), "es": ledger.by_factor(by_leg[1])}, book.assets)
    return kinds_of_factors(book).to_frame().join(table).rename_axis("factor")


def best_hedges(
    prices: MarketData,
    positions: Positions,
    candidates: Sequence[Hashable] | None = None,
    *,
    count: int = 5,
    engines: Engines | None = None,
    **settings: Unpack[Settings],
) -> pd.DataFrame:
    """Find the trades in a single asset that cut a book's VaR most.

    The candidates most correlated with the book, in either direction, are each tried at five sizes, from a half to one
    and a half times the size that minimises the book's variance.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    candidates : sequence of labels, optional
        The assets that may be traded. By default the book's assets and currencies, and the others whose prices can be
        used; in a book with several currencies or units, only those whose currency is known.
    count : int, default 5
        How many candidates to try.
    engines : Engines, optional
        The engines that share the work; by default it is done in this process.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`. The default is the one-day 99% risk by the method ``filtered``, on all the
        returns.

    Returns
    -------
    pandas.DataFrame
        The best trade in each asset tried, lowest VaR first: the ``quantity`` to add, the ``var`` after it, and the
        ``reduction`` as a fraction of the VaR before.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.best_hedges(prices, book, ["CVX", "JPM"], method="normal", window=500).round(2)
           quantity     var  reduction
    asset
    CVX      -58.55  246.62       0.51
    JPM      -34.34  468.75       0.06
    """
    market, count = as_market(prices), check_count(count, "count", 1)
    book, returns, shocks = as_book(positions, market), settings.get("window"), settings.get("shocks", "relative")
    wanted = _tradable(market, book, returns, shocks) if candidates is None else list(dict.fromkeys(candidates))
    wide = with_trades(book, {asset: 0 for asset in wanted if asset not in book.assets})
    window, wanted = last_window(market, wide, returns, shocks), list(wide.assets[wide.assets.isin(wanted)])
    centred, trials = window.shocks - window.shocks.mean(axis=0), []
    if wanted:
        units = quoted_book(dict.fromkeys(wanted, 1.0), quoting_of(book), book.days_per_year)
        own = wide.assets.get_indexer(units.assets)
        gains = ledger_of(units).pnl(window.prices[own], (centred * shock_units(window))[:, own], 0)
        covariances, variances = centred @ window.exposures @ gains, (gains**2).sum(axis=0)
        sizes = -covariances / np.where(variances > 0, variances, np.inf)
        chosen = [each for each in np.argsort(sizes * covariances, kind="stable") if sizes[each]][:count]
        trials = [(wanted[each], multiple * sizes[each]) for each in chosen for multiple in _HEDGE_SIZES]
    trades = pd.DataFrame(trials, columns=["asset", "quantity"])
    books = [book, *(with_trades(book, {asset: size}) for asset, size in trades.itertuples(index=False))]
    before, *after = as_engines(engines).map(partial(_var, market, settings), books)
    trades = trades.assign(var=np.array(after, dtype=float), reduction=1 - np.array(after) / (before or np.nan))
    return trades.sort_values("var", kind="stable").drop_duplicates("asset").set_index("asset")


def _tradable(market: Market, book: Book, returns: int | None, shocks: Shocks) -> list[Hashable]:
    """The factors that a trade can be in. An implied volatility has no price to trade at."""
    kinds, quotes = kinds_of_factors(book), quoting_of(book).quotes
    others = market.hedges(book.assets, returns, shocks != "absolute")
    return [*kinds.index[kinds != VOLATILITY], *(each for each in others if not quotes or each in quotes)]


def _var(market: Market, settings: Any, book: Book) -> float:
    return float(bare_estimate(market, book, **settings).figures.var)
