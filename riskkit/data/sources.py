"""From whatever a user gives as prices to a market. This is the one place that tells the kinds apart."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd
from typing_extensions import TypeAliasType

from riskkit.common.tables import as_pandas
from riskkit.data.curve_market import CurveMarket
from riskkit.data.futures.curve import Curve
from riskkit.data.futures.curves import Curves, as_curves
from riskkit.data.futures.loading import BUNDLED_CURVES, load_curve
from riskkit.data.io.datasets import joined, load_prices
from riskkit.data.io.downloads import Currencies
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.layouts import CurveFileError
from riskkit.data.joined_market import JoinedMarket, with_series
from riskkit.data.market import Market
from riskkit.data.selection import cut_period
from riskkit.data.table_market import TableMarket
from riskkit.errors import InputError

MarketData = TypeAliasType("MarketData", pd.DataFrame | Curve | Curves | Market)


def is_market(prices: object) -> bool:
    """Whether these are prices themselves, and not the names of their sources."""
    return isinstance(as_pandas(prices), pd.DataFrame | pd.Series | Curve | Curves | Market)


def as_market(prices: MarketData) -> Market:
    """Each public function wraps its prices with this, once. A new kind that subclasses Market passes as it is."""
    if isinstance(prices, Market):
        return prices
    if isinstance(prices, Curve | Curves):
        return CurveMarket(as_curves(prices))
    if isinstance(prices := as_pandas(prices), pd.DataFrame | pd.Series):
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
    named = [prices] if isinstance(prices, str | PathLike) else list(prices)
    if not any(map(is_market, named)):
        with suppress(CurveFileError):  # only reading a file shows that it lists contracts
            if not any(str(source) in BUNDLED_CURVES for source in named):
                return as_market(cut_period(load_prices(*named, **dict(reading or {})), start, end))
    return _side_by_side([_opened(source, start, end, dict(reading or {})) for source in named])


def _opened(source: Any, start: date | str | None, end: date | str | None, options: dict[str, Any]) -> Market:
    if is_market(source):
        return as_market(source).between(start, end)
    if str(source) not in BUNDLED_CURVES and "expiries" not in options:
        with suppress(CurveFileError):
            return as_market(cut_period(load_prices(source, **options), start, end))
    return as_market(load_curve(source, start, end, **options))


def _side_by_side(markets: list[Market]) -> Market:
    """Curves join each other, and tables of prices stand beside them."""
    tables = [each.table for each in markets if isinstance(each, TableMarket)]
    curves = [curve for each in markets if isinstance(each, CurveMarket) for curve in each.prices]
    others = [each for each in markets if not isinstance(each, TableMarket | CurveMarket)]
    if len(main := [*others, *([CurveMarket(Curves(*curves))] if curves else [])]) > 1:
        raise InputError("A table of returns can stand beside tables of prices, but not beside curves or more returns.")
    if not tables:
        return main[0]
    series = joined(tables)
    return with_series(main[0], series) if main else TableMarket(series)


def downloaded_currencies(market: Market) -> Currencies:
    """The currencies that a provider gave for the market's prices."""
    return Currencies.of((market.series if isinstance(market, JoinedMarket) else market).table)


def price_table(market: Market, user: str) -> pd.DataFrame:
    """The prices of assets that can be held for any time, for a ``user`` that has no meaning without them."""
    if not isinstance(market, TableMarket):
        raise InputError(
            f"{user} needs a table of prices, and these are {'futures curves' if market.has_prices else 'returns'}."
        )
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
) -> MarketData:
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
        Curves if the sources are bundled futures or files of contracts, and otherwise prices as dates by assets. If
        there are both, a market that holds both on the curves' days, and can be passed wherever prices are asked for.

    Raises
    ------
    InputError
        If a source cannot be read, or the period has no prices.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.load_market("sp500", "2020", "2020").shape
    (253, 1)
    >>> [curve.name for curve in rk.data.load_market("brent_futures", "2020", "2020")]
    ['Brent']
    """
    return open_market(sources, start, end, reading).prices
