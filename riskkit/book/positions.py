"""From the lines of a positions file to quantities of assets and contracts."""

import math
import re
import warnings
from collections.abc import Hashable
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from riskkit.book.options import AveragePriceOption, FuturesOption, Kind
from riskkit.common.checks import check_between
from riskkit.data.io.reading.files import Location
from riskkit.data.io.reading.lines import read_lines
from riskkit.data.io.reading.options import ReadOptions
from riskkit.data.market import Market
from riskkit.data.sources import MarketData, as_market
from riskkit.data.spacing import period_of, without_closed_days
from riskkit.errors import InputError, RiskkitWarning

_Line: TypeAlias = dict[str, Any]

_KINDS: dict[Kind, str] = {"call": r"c|.*call.*|alim|kaufoption|compra|achat", "put": r"p|.*put.*|satim|venda|vente"}
_VOLATILITY_DAYS = 250


def read_positions(
    path: Location, prices: MarketData | None = None, *, value: float | None = None, **options: Unpack[ReadOptions]
) -> pd.Series:
    r"""Read a file of positions as quantities of assets, futures and options.

    The file needs a column of assets and one of quantities, market values or weights; docs/data.md lists the other
    columns that are understood. Repeated lines are added up, and multipliers are applied.

    Parameters
    ----------
    path : str or path
        A CSV or TSV file (also gzipped), a workbook or a Parquet file.
    prices : DataFrame, Curve or Curves, optional
        With them, names take their spelling, market values become quantities at the last price, and a future's expiry
        picks its contract on a curve.
    value : float, optional
        The value of the whole book, which weights need as well as the ``prices``.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the column of amounts.
        - ``side``: the header of the column that says which positions are short, or ``"none"``.

    Returns
    -------
    Series
        Quantities by asset or by option, negative for short. ``.attrs["notes"]`` says how the file was read.

    Raises
    ------
    InputError
        If the file can be read in two ways, a name is not among the prices, an option lacks its terms, or the amounts
        need ``prices`` or a ``value`` that is not given.

    Warns
    -----
    RiskkitWarning
        If an option has no volatility, and so gets its underlying's over the last year; or if the amounts count
        contracts and there is no multiplier.

    Examples
    --------
    >>> import riskkit as rk
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("asset,quantity,side\nXOM,700,long\nJPM,400,short\nXOM,300,long\n")
    >>> rk.read_positions("book.csv").to_dict()
    {'XOM': 1000.0, 'JPM': -400.0}
    """
    lines = read_lines(path, **options)
    market = None if prices is None else as_market(prices)
    amount, held, expiries = lines.columns[1], dict[Any, float](), dict[Any, Any]()
    if amount != "quantity" and (market is None or (amount == "weight" and value is None)):
        needs = "prices, and a value for the whole book" if amount == "weight" else "prices"
        raise InputError(f"{path} gives each line's {amount.replace('_', ' ')}. To find quantities, give {needs}.")
    if amount == "weight" and abs(lines["weight"]).sum() > 20:
        raise InputError(f"The weights in {path} come to over 20 times the book. Write 5% or 0.05, not 5.")
    for place, row in zip(lines.index, lines.to_dict("records"), strict=True):
        line = {name: cell for name, cell in row.items() if not pd.isna(cell)}
        try:
            asset = _asset(line, market, expiries)
            key = _option(asset, line, market) if _is_option(line) else asset
            if amount == "quantity":
                size = line[amount] * check_between(line.get("multiplier", 1), "The multiplier", 0)
            elif not isinstance(key, str):
                raise InputError("An option needs a quantity, not a value or a weight.")
            else:
                money = line[amount] * (check_between(value, "value", 0) if amount == "weight" else 1)
                last = math.nan if (quotes := _quotes(asset, market)).empty else float(quotes.iloc[-1])
                size = money / check_between(last, f"The last price of {asset}", 0)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        held[key] = held.get(key, 0.0) + size
    positions = pd.Series(held, name="quantity")
    positions.attrs = lines.attrs
    return positions


def _asset(line: _Line, market: Market | None, expiries: dict[Any, Any]) -> Any:
    """The name under which the line's asset, or its option's underlying, has prices."""
    is_option, expiry = _is_option(line), line.get("expiry")
    when = line.get("delivery", None if is_option else expiry)
    alive_on = expiry if is_option and isinstance(expiry, pd.Timestamp) else None
    asset = line["asset"] if market is None else market.factor_for(line["asset"], when, alive_on)
    if when is not None and not (market and market.expires(asset)):
        if expiries.setdefault(asset, when) != when:
            raise InputError(
                f"{asset} is held for two expiries, which one series of prices would net out. Give each contract its "
                "own name and prices, or give a futures curve as the prices."
            )
        last = _quotes(asset, market).last_valid_index()
        if isinstance(last, pd.Timestamp) and (when.end_time if isinstance(when, pd.Period) else when) <= last:
            raise InputError(f"This future on {asset} has expired by the close of {last:%Y-%m-%d}. Take it out.")
    return asset


def _is_option(line: _Line) -> bool:
    return bool(line.get("strike") or _kind(line) or re.match("op[tscj]", line.get("kind", "")))


def _kind(line: _Line) -> Kind | None:
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, line.get("kind", ""))), None)


def _option(asset: str, line: _Line, market: Market | None) -> FuturesOption | AveragePriceOption:
    if not (kind := _kind(line)) or "strike" not in line or not isinstance(line.get("expiry"), pd.Timestamp):
        raise InputError("An option needs a type (call or put), a strike, and an expiry with its day.")
    if re.search("asian|average|apo", line["kind"]) and "start" not in line:
        raise InputError("An average-price option needs a column headed start, with the first day of its average.")
    if "volatility" not in line:
        line["volatility"] = _volatility(asset, market)
        message = f"An option on {asset} has no volatility, so it takes the last year's: {line['volatility']:.1%}."
        warnings.warn(message, RiskkitWarning, stacklevel=3)
    terms = line["expiry"], line["volatility"], line.get("rate", 0.0)
    if "start" not in line:
        return FuturesOption(asset, kind, line["strike"], *terms)
    start = line["start"].start_time if isinstance(line["start"], pd.Period) else line["start"]
    return AveragePriceOption(asset, kind, line["strike"], start, *terms, _quotes(asset, market))


def _quotes(asset: Hashable, market: Market | None) -> pd.Series:
    return pd.Series() if market is None else market.quotes(asset)


def _volatility(asset: str, market: Market | None) -> float:
    """The annual volatility of the asset's log returns over the last year, or its last 20 if a year has fewer."""
    prices = _quotes(asset, market)
    per_year = period_of(prices.index).per_year
    prices = without_closed_days(prices.to_frame()).iloc[-min(_VOLATILITY_DAYS, max(round(per_year), 20)) - 1 :, 0]
    if len(prices) < 20 or prices.min() <= 0:
        raise InputError("An option needs a column headed volatility, or 20 positive prices of its underlying.")
    return float(np.log(prices).diff().std() * math.sqrt(per_year))
