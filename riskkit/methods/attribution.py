"""What each position adds to the risk, what would hedge it, and how much an estimate owes to its sample."""

import math
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from riskkit.book.book import Book, Positions, as_book, ledger_of, with_trades
from riskkit.common.checks import check_count
from riskkit.common.compute import one_blas_thread
from riskkit.common.randomness import generator
from riskkit.data.market import Market
from riskkit.data.returns import Shocks
from riskkit.data.sources import MarketData, as_market
from riskkit.errors import RiskkitWarning
from riskkit.methods.core import Method, last_window, shock_units, with_context
from riskkit.methods.estimate import estimate_risk
from riskkit.parallel import Engines, as_engines

_HEDGE_SIZES = (0.5, 0.75, 1, 1.25, 1.5)
_BLOCK_DAYS, _KEPT_DAYS = 20, 60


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
        - ``marginal``: the change in VaR for one more unit; NaN for a position of zero.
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
    market, book = as_market(prices), as_book(positions)
    whole = estimate_risk(market, book, **settings)
    order = np.argsort(-whole.contributions["var"].abs().to_numpy(), kind="stable")
    largest, incremental = order[: check_count(most, "most", 0)], np.full(len(order), np.nan)
    keys, quantities = ledger_of(book).keys, ledger_of(book).quantities
    without = [with_trades(book, {keys[row]: -quantities[row]}) for row in largest]
    incremental[largest] = whole.var - np.array(list(as_engines(engines).map(partial(_var, market, settings), without)))
    marginal = whole.contributions["var"].to_numpy() / np.where(quantities != 0, quantities, np.nan)
    return whole.contributions.assign(marginal=marginal, incremental=incremental).iloc[order]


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
        The assets that may be traded. By default the book's assets, and the others whose prices can be used.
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
    market, book, count = as_market(prices), as_book(positions), check_count(count, "count", 1)
    returns, shocks = settings.get("window"), settings.get("shocks", "relative")
    wanted = market.hedges(book.assets, returns, shocks != "absolute") if candidates is None else candidates
    wide = with_trades(book, {asset: 0 for asset in wanted if asset not in book.assets})
    window = last_window(market, wide, returns, shocks)
    changes = (window.shocks - window.shocks.mean(axis=0)) * shock_units(window)
    covariances, variances = (changes / shock_units(window)) @ window.exposures @ changes, (changes**2).sum(axis=0)
    sizes = -covariances / np.where(variances > 0, variances, np.inf)
    allowed = np.ones(len(sizes), dtype=bool) if candidates is None else wide.assets.isin(candidates)
    chosen = [each for each in np.argsort(sizes * covariances, kind="stable") if allowed[each] and sizes[each]][:count]

    trials = [(wide.assets[each], multiple * sizes[each]) for each in chosen for multiple in _HEDGE_SIZES]
    trades = pd.DataFrame(trials, columns=["asset", "quantity"])
    books = [book, *(with_trades(book, {asset: size}) for asset, size in trades.itertuples(index=False))]
    before, *after = as_engines(engines).map(partial(_var, market, settings), books)
    trades = trades.assign(var=np.array(after, dtype=float), reduction=1 - np.array(after) / (before or np.nan))
    return trades.sort_values("var", kind="stable").drop_duplicates("asset").set_index("asset")


def sampling_error(
    prices: MarketData, positions: Positions, *, resamples: int = 30, **settings: Unpack[Settings]
) -> pd.Series:
    """Estimate the standard errors of VaR and ES that come from having one history, by a block bootstrap.

    Runs of 20 days are drawn at random, or shorter ones from a window of under 400. The last 60 days, or a quarter of
    the window if that is less, stay in place, so today's volatility does too. The result is no measure of a method
    being wrong, and says little of one that forgets quickly.

    Parameters
    ----------
    prices : pandas.DataFrame, Curve or Curves
        Prices as dates by assets, oldest first, or futures curves.
    positions : mapping, pandas.Series or Book
        Quantities by asset or instrument, negative for short.
    resamples : int, default 30
        The number of histories to draw, from 2 to 10,000.
    **settings
        ``method``, ``confidence``, ``horizon``, ``window``, ``seed`` and ``shocks``, as for
        :func:`riskkit.estimate_risk`. The default is the one-day 99% risk by the method ``filtered``, on all the
        returns.

    Returns
    -------
    pandas.Series
        The standard errors of ``var`` and ``es``, in money.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> rk.methods.sampling_error(prices, book, method="historical", window=500).round().to_dict()
    {'var': 67.0, 'es': 68.0}
    """
    market, book, seed = as_market(prices), as_book(positions), settings.get("seed", 0)
    with warnings.catch_warnings(action="ignore", category=RiskkitWarning):
        risk = estimate_risk(market, book, **settings)
    window = last_window(market, book, settings.get("window"), settings.get("shocks", "relative"), risk.horizon, seed)
    days, rng = len(window.shocks), generator(seed, 1, 0)
    drawn, block = days - min(_KEPT_DAYS, days // 4), min(_BLOCK_DAYS, math.isqrt(days))
    figures = []
    with one_blas_thread():
        for _ in range(check_count(resamples, "resamples", 2, 10_000)):
            rows = (rng.integers(days, size=(drawn // block + 1, 1)) + np.arange(block)).ravel()[:drawn] % days
            resampled = replace(window, shocks=window.shocks[np.r_[rows, drawn:days]])
            found = risk.method.estimate(with_context(resampled, detailed=False, memo={}), risk.confidence)
            figures.append((found.var, found.es))
    return pd.DataFrame(figures, columns=["var", "es"]).std()


def _var(market: Market, settings: Any, book: Book) -> float:
    with warnings.catch_warnings(action="ignore", category=RiskkitWarning):
        return estimate_risk(market, book, **settings).var
