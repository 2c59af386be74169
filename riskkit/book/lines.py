"""One line of a book, from a file or from Python, and the asset or contract that it stands for."""

import math
import re
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from riskkit.book.implied import LEAST_PERCENT, Implied
from riskkit.book.instruments import as_contract
from riskkit.book.options import AveragePriceOption, FuturesOption, Kind
from riskkit.common.checks import check_between, finite_series
from riskkit.data.currencies import Currency, currency_of
from riskkit.data.market import Market
from riskkit.data.spacing import period_of, without_closed_days
from riskkit.errors import InputError, RiskkitWarning

_KINDS: dict[Kind, str] = {"call": r"c|.*call.*|alim|kaufoption|compra|achat", "put": r"p|.*put.*|satim|venda|vente"}
_VOLATILITY_DAYS = 250


@dataclass
class Line:
    """What is known of one line. Each step of loading a book fills in more."""

    asset: Any
    """The name of its prices, or of its option's underlying."""
    amount: float
    measure: Literal["quantity", "market_value", "weight"] = "quantity"
    place: str = ""
    """Its file and row; empty if it was given in Python, where names keep their spelling."""
    terms: dict[str, Any] = field(default_factory=dict)
    """The file's other cells, such as ``kind``, ``strike``, ``expiry``, ``price`` and ``value``."""
    instrument: Hashable | None = None
    multiplier: float | None = None
    currency: Currency | None = None
    value_in_base: bool = False
    """Whether its market value is in the book's base currency, and not in its own."""
    is_cash: bool = False
    names: tuple[str, ...] = ()
    """All that a file calls it, such as its ticker and its ISIN."""
    is_settled: bool = False
    """Whether the user gave its currency or multiplier, which then describe its history and not the file."""

    @property
    def is_option(self) -> bool:
        kind = self.terms.get("kind", "")
        return bool(
            self.instrument is not None or self.terms.get("strike") or _kind(kind) or re.match("op[tscj]", kind)
        )

    @property
    def is_future(self) -> bool:
        return self.terms.get("class") == "future"

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place}: {error}" if self.place else str(error)) from None


def _is_given(cell: object) -> bool:
    return not isinstance(cell, str) or cell != ""


def lines_in_table(table: pd.DataFrame, base: str | None = None) -> list[Line]:
    """The lines that the reader found in a file. A bare dollar sign is the ``base``'s, if that is a dollar too."""
    measure, lines = table.columns[1], []
    if measure == "weight" and abs(table["weight"]).sum() > 20:
        source = table.index[0].rpartition(", row")[0]
        raise InputError(f"The weights in {source} come to over 20 times the book. Write 5% or 0.05, not 5.")
    dollar = base if base in ("CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN") else "$"
    names, rows = table.columns.tolist(), table.astype(object).where(table.notna(), "").to_numpy()
    for place, row in zip(table.index, rows, strict=True):
        cells: dict[str, Any] = {name: cell for name, cell in zip(names, row, strict=True) if _is_given(cell)}
        line = Line(cells.pop("asset", ""), cells.pop(measure), measure, place, cells, None, cells.pop("multiplier"))
        line.is_cash, written = cells["class"] == "cash", cells.pop("currency", "")
        code, unit = currency_of(dollar if written == "$" else written)
        line.currency = Currency(code, cells["unit"] if measure == "quantity" else unit) if code else None
        written_name = line.asset
        if (line.is_cash and (code or not line.asset)) or ":" in cells["key"].removeprefix(
            line.asset
        ):  # the ticker alone is two securities
            line.asset = cells["key"] if written != "$" or not line.is_cash else code
        others = (cells.get(each, "") for each in ("isin", "cusip", "name", *["ticker"] * (":" not in cells["key"])))
        line.names = (written_name,) if line.is_cash else (line.asset, *filter(None, others))
        is_converted = written != "$" and cells.get("values_in", code) != code
        line.value_in_base = measure == "weight" or (is_converted and ("other_value" in cells or measure != "quantity"))
        line.terms |= {"value": cells["other_value"]} if "other_value" in cells else {}
        lines.append(line)
    return lines


def lines_in_mapping(positions: Mapping[Any, float] | pd.Series) -> list[Line]:
    held = finite_series(positions if isinstance(positions, pd.Series) else dict(positions), "positions")
    contracts = map(as_contract, held.index)
    return [
        Line(key, size) if contract is None else Line(contract.factors[0], size, instrument=key)
        for (key, size), contract in zip(held.items(), contracts, strict=True)
    ]


def resolve(lines: list[Line], market: Market | None) -> None:
    """Give each line of a file its asset's name in the market, and its option if it is one."""
    expiries: dict[Any, Any] = {}
    for line in (each for each in lines if each.place and not each.is_cash):
        with line.named_in_errors():
            line.asset = _asset(line, market, expiries)
            line.instrument = _option(line, market) if line.is_option else None


def quantities(
    lines: list[Line], market: Market | None, value: float | None, rates: Mapping[str, float]
) -> dict[Any, float]:
    """What is held of each asset and instrument, in units of its price. ``rates`` are today's, by currency."""
    held: dict[Any, float] = {}
    for line in lines:
        with line.named_in_errors():
            key = line.asset if line.instrument is None else line.instrument
            held[key] = held.get(key, 0.0) + _quantity(line, market, value, rates)
    return held


def _quantity(line: Line, market: Market | None, value: float | None, rates: Mapping[str, float]) -> float:
    if line.measure == "quantity":
        return line.amount * check_between(1 if line.multiplier is None else line.multiplier, "The multiplier", 0)
    if line.is_option:
        raise InputError("An option needs a quantity, not a value or a weight.")
    if market is None or (line.measure == "weight" and value is None and market.has_prices):
        needs = "a value for the whole book, with the option value" if market else "prices"
        needs += ", and a value for the whole book" * (not market and line.measure == "weight")
        raise InputError(
            f"The file gives each line's {line.measure.replace('_', ' ')}. To find quantities, give {needs}."
        )
    money = line.amount * (check_between(value, "value", 0) if line.measure == "weight" and value is not None else 1)
    code, unit = line.currency or Currency("")
    money /= rates.get(code, 1) if line.value_in_base else 1
    if line.is_cash:
        return money
    last = math.nan if (quotes := market.quotes(line.asset)).empty else float(quotes.iloc[-1])
    return money / (unit * check_between(last, f"The last price of {line.asset}", 0))


def _asset(line: Line, market: Market | None, expiries: dict[Any, Any]) -> Any:
    """The name under which the line's asset, or its option's underlying, has prices."""
    expiry = line.terms.get("expiry")
    when = line.terms.get("delivery", None if line.is_option or line.terms.get("class") == "bond" else expiry)
    alive_on = expiry if line.is_option and isinstance(expiry, pd.Timestamp) else None
    asset = line.asset if market is None else market.factor_for(line.asset, when, alive_on)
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


def _kind(word: str) -> Kind | None:
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, word)), None)


def _option(line: Line, market: Market | None) -> FuturesOption | AveragePriceOption:
    asset, cells = line.asset, line.terms
    kind, expiry = _kind(cells.get("kind", "")), cells.get("expiry")
    if not kind or "strike" not in cells or not isinstance(expiry, pd.Timestamp):
        raise InputError("An option needs a type (call or put), a strike, and an expiry with its day.")
    if re.search("asian|average|apo", cells["kind"]) and "start" not in cells:
        raise InputError("An average-price option needs a column headed start, with the first day of its average.")
    volatility = _implied(cells["implied"], market) if "implied" in cells else cells.get("volatility")
    if volatility is None:
        volatility = _past_volatility(asset, market)
        message = f"An option on {asset} has no volatility, so it takes the last year's: {volatility:.1%}."
        warnings.warn(message, RiskkitWarning, stacklevel=4)
    terms = expiry, volatility, cells.get("rate", 0.0)
    if "start" not in cells:
        return FuturesOption(asset, kind, cells["strike"], *terms)
    start = cells["start"].start_time if isinstance(cells["start"], pd.Period) else cells["start"]
    return AveragePriceOption(asset, kind, cells["strike"], start, *terms, _quotes(asset, market))


def _implied(name: str, market: Market | None) -> Implied:
    """A file cannot give the scale, so the column's usual level must show it."""
    if market is None:
        return Implied(name)
    usual = market.quotes(column := str(market.factor_for(name))).median()
    if LEAST_PERCENT <= usual <= 3:
        raise InputError(
            f"The implied volatility {column} is about {usual:.3g}, which may be in percent or a fraction."
        )
    return Implied(column, 0.01 if usual > 3 else 1)


def _quotes(asset: Hashable, market: Market | None) -> pd.Series:
    return pd.Series() if market is None else market.quotes(asset)


def _past_volatility(asset: str, market: Market | None) -> float:
    """The annual volatility of the asset's log returns over the last year, or its last 20 if a year has fewer."""
    prices = _quotes(asset, market)
    per_year = period_of(prices.index).per_year
    prices = without_closed_days(prices.to_frame()).iloc[-min(_VOLATILITY_DAYS, max(round(per_year), 20)) - 1 :, 0]
    if len(prices) < 20 or prices.min() <= 0 or prices.nunique() == 1:
        raise InputError("An option needs a column headed volatility, or 20 positive prices of its underlying.")
    return float(np.log(prices).diff().std() * math.sqrt(per_year))
