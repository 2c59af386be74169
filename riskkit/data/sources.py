"""From whatever a user gives as prices to a market. This is the one place that tells the kinds apart."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd
from typing_extensions import TypeAliasType

from riskkit.data.curve_market import CurveMarket
from riskkit.data.futures.curve import Curve
from riskkit.data.futures.curves import Curves, as_curves
from riskkit.data.futures.loading import BUNDLED_CURVES, load_curve
from riskkit.data.io.datasets import load_prices
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.layouts import CurveFileError
from riskkit.data.market import Market
from riskkit.data.selection import cut_period
from riskkit.data.table_market import TableMarket
from riskkit.errors import InputError

MarketData = TypeAliasType("MarketData", pd.DataFrame | Curve | Curves | Market)


def is_market(prices: object) -> bool:
    """Whether these are prices themselves, and not the names of their sources."""
    return isinstance(prices, pd.DataFrame | pd.Series | Curve | Curves | Market)


def as_market(prices: MarketData) -> Market:
    """Each public function wraps its prices with this, once. A new kind that subclasses Market passes as it is."""
    if isinstance(prices, Market):
        return prices
    if isinstance(prices, Curve | Curves):
        return CurveMarket(as_curves(prices))
    if isinstance(prices, pd.DataFrame | pd.Series):
        return TableMarket(prices.to_frame() if isinstance(prices, pd.Series) else prices)
    raise InputError(
        "prices must be a DataFrame, with a row for each day and a column for each asset, or futures curves."
    )


def open_market(
    prices: Any,
    start: date | str | None = None,
    end: date | str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Market:
    """A market over a period, from prices themselves or from the names of their sources."""
    if is_market(prices) and not isinstance(prices, pd.Series):  # a Series may list the sources
        return as_market(prices).between(start, end)
    return as_market(load_market(prices, start, end, reading))


def price_table(market: Market, user: str) -> pd.DataFrame:
    """The prices of assets that can be held for any time, for a ``user`` that has no meaning without them."""
    if not isinstance(market, TableMarket):
        raise InputError(f"{user} needs a table of prices, and these are futures curves.")
    return market.table


def one_curve(market: Market, user: str) -> Curve:
    """The market's only curve, for a ``user`` that has no meaning without one."""
    if not isinstance(market, CurveMarket) or len(curves := list(market.prices)) > 1:
        raise InputError(f"{user} needs one futures curve: a bundled one, or a file of date, expiry and price.")
    return curves[0]


def load_market(
    sources: Location | Sequence[Location],
    start: date | str | None = None,
    end: date | str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> pd.DataFrame | Curves:
    """Load futures curves or a table of prices, whichever the sources hold.

    Parameters
    ----------
    sources : str, path or list of them
        Names of bundled sets, files, folders or downloads, as for :func:`load_prices` and :func:`load_curve`.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.
    reading : mapping, optional
        Keywords for :func:`load_prices` or :func:`load_curve`, such as ``{"date_order": "dmy"}``.

    Returns
    -------
    DataFrame or Curves
        Curves if the sources are bundled futures or files of contracts, and otherwise prices as dates by assets.

    Raises
    ------
    InputError
        If a source cannot be read, curves are mixed with other prices, or the period has no prices.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.load_market("sp500", "2020", "2020").shape
    (253, 1)
    >>> [curve.name for curve in rk.data.load_market("brent_futures", "2020", "2020")]
    ['Brent']
    """
    named, options = [sources] if isinstance(sources, str | PathLike) else list(sources), dict(reading or {})
    if not any(str(source) in BUNDLED_CURVES for source in named):
        with suppress(CurveFileError):  # only reading a file shows that it lists contracts
            return cut_period(load_prices(*named, **options), start, end)
    return Curves(*(load_curve(source, start, end, **options) for source in named))
