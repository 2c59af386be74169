"""A user's holdings, as an optimiser starts from them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from riskkit.book.book import quoting_of
from riskkit.book.holdings import Holdings
from riskkit.common.checks import check_count, match_labels
from riskkit.data.sources import as_market, price_table
from riskkit.errors import InputError


def tradable(holdings: Holdings, candidates: Iterable[Any] = (), window: int = 750) -> tuple[pd.DataFrame, pd.Series]:
    """Give the prices of the assets that an allocation may trade, and the value now held in each.

    Cash is left out, since the least risky portfolio would hold nothing else.

    Parameters
    ----------
    holdings : Holdings
        Shares and funds in one currency, from :func:`riskkit.load_holdings`.
    candidates : iterable of str, optional
        Other assets that may be bought. Each needs a price on every day that the holdings have one.
    window : int, default 750
        The most returns to keep.

    Returns
    -------
    prices : DataFrame
        The latest prices of the held assets and the candidates.
    values : Series
        The money held in each of them. Divided by their sum, they are the ``current`` weights.

    Raises
    ------
    InputError
        If there are options, futures curves or foreign assets, or the holdings do not have a positive value.

    Examples
    --------
    >>> import riskkit as rk
    >>> holdings = rk.load_holdings("us_stocks", {"xom": 1000, "Cash": 5000}, end="2019")
    >>> prices, values = rk.portfolio.tradable(holdings, ["KO"])
    >>> prices.shape, values.round().to_dict()
    ((751, 2), {'XOM': 57606.0, 'KO': 0.0})
    """
    table, quoting = price_table(as_market(holdings.prices), "An allocation"), quoting_of(holdings.book)
    if not holdings.book.is_linear or quoting.quotes or set(quoting.rates) - {quoting.base}:
        raise InputError("An allocation takes shares and funds in one currency, and no options or foreign positions.")
    values = holdings.book.value(holdings.today).drop(list(quoting.rates.values()))
    values = values.groupby(match_labels(values.index, table.columns, "prices"), sort=False).sum()
    if values.sum() <= 0:
        raise InputError(f"Weights need holdings of a positive value, and these come to {values.sum():,.2f}.")
    others = match_labels(candidates, table.columns, "The list of assets with a price on every day")
    assets = list(dict.fromkeys([*values.index, *others]))
    return table[assets].iloc[-check_count(window, "window", 1) - 1 :], values.reindex(assets, fill_value=0.0)
