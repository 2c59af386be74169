"""Finding prices for each line of a book: its own, a proxy's, or none because it is cash."""

import math
import warnings
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from riskkit.book.lines import Line
from riskkit.common.checks import loosely, match_labels
from riskkit.data.currencies import Currency, cash_in, currency_of
from riskkit.data.market import Market
from riskkit.errors import InputError, RiskkitWarning, closest, listing, unknown_name

Value = TypeVar("Value")


class ByAsset(dict[str, Value]):
    """An option that gives something for each asset, whose names match whatever their letter case and spaces."""

    def __init__(self, given: Mapping[Any, Value] | None, option: str, lines: list[Line], market: Market) -> None:
        if given is not None and not isinstance(given, Mapping | pd.Series):
            raise InputError(f"{option} must be a mapping by asset, got {given!r}.")
        self.names, self._market = {} if given is None else dict(given), market
        super().__init__({loosely(name): value for name, value in self.names.items()})
        held = (
            [name for line in lines for name in (line.asset, line.instrument, *line.names) if name is not None]
            if self
            else []
        )
        spellings = set(map(loosely, held))
        for name in (name for name in self.names if loosely(name) not in spellings and not market.has(name)):
            raise unknown_name(f"asset in {option}", name, held)

    def of(self, asset: Hashable, *others: Hashable) -> Value | None:
        """The entry under the asset's name or one of its ``others``, or else its commodity's."""
        names = (*others[:1], asset, *others, self._market.family(asset)) if self else ()
        return next((self[name] for name in map(loosely, names) if name in self), None)


def describe(
    lines: list[Line], market: Market, base: str | None, currencies: ByAsset[str], multipliers: ByAsset[float]
) -> None:
    """Give each line the currency and the multiplier that were named for it, and say whether it is cash."""
    for line in lines:
        named = cash_in(str(line.asset))
        if (currency := currencies.of(line.asset, *line.names)) is not None and not (
            named and not market.has(line.asset)
        ):
            line.currency, line.is_settled = currency_of(str(currency)), True
        multiplier = multipliers.of(line.asset, *line.names or [line.instrument])
        if multiplier is not None and not (line.is_option and line.place and line.multiplier != 1):
            line.multiplier, line.is_settled = multiplier, True
        if line.multiplier == 0.01 and line.currency and line.currency.unit == 0.01:
            line.multiplier = None  # both say that the price is in pence
        if line.is_cash and not line.currency and market.has(line.asset):
            line.is_cash = False  # the user's own column of prices for it
        elif not line.is_cash:
            line.is_cash = not line.is_option and _is_cash(line, named, market, base)
        if line.is_cash:
            code = named or (line.currency.code if line.currency else "")
            line.currency, line.multiplier = Currency(code) if code else None, None
    if not market.has_prices:
        _take_as_money([line for line in lines if line.place and line.measure == "quantity"])


def _take_as_money(lines: list[Line]) -> None:
    """Returns give no price to turn a quantity into money. The file's own value or price does, if it has one."""
    for line in lines:
        if math.isfinite(money := _stated_value(line, None, {})):
            line.measure, line.amount = "market_value", money
            line.currency = line.currency and Currency(line.currency.code)
    if any(line.measure == "quantity" for line in lines):
        warnings.warn(
            "Returns give no prices, so each quantity counts as a sum of money.", RiskkitWarning, stacklevel=4
        )


def _is_cash(line: Line, named: str | None, market: Market, base: str | None) -> bool:
    """Whether its name says cash, in the currency that is ``named``.

    Some tickers are also currencies: NOK is Nokia if it is held in dollars, or has a price.
    """
    own = line.currency.code if line.currency else None
    if named is None or line.terms.get("price", 1) != 1 or (named and own not in (None, named)):
        return False
    return not market.has(line.asset) or (own == named and named != base)


def with_proxies(lines: list[Line], market: Market, proxies: ByAsset[Hashable]) -> tuple[Market, list[str]]:
    """The market with a copy of its proxy's prices for each line that has none, and what that leaves out."""
    left_out, copies = [], {}
    for line in lines:
        proxy = (
            proxies.of(line.asset, *line.names) if proxies and not (line.is_cash or is_priced(line, market)) else None
        )
        if proxy is None or line.asset in copies:
            continue
        if line.measure == "quantity" and "price" not in line.terms and "value" in line.terms and not line.is_option:
            for each in (each for each in lines if each.asset == line.asset and "value" in each.terms):
                each.measure, each.amount = "market_value", math.copysign(each.terms["value"], each.amount)
        copies[line.asset] = market.factor_for(str(proxy)), line.terms.get("price") if market.has_prices else None
        unknown = line.measure == "quantity" and "price" not in line.terms and market.has_prices
        left_out.append(
            f"{line.asset} has no prices, and moves as {proxy} does, so its own risk is left out."
            + f" Nothing gives its price, so each unit counts as one of {proxy}." * unknown
        )

    def copied(table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy()
        for asset, (proxy, price) in copies.items():
            if proxy in table:
                (name,) = match_labels([asset], table.columns, "prices", strict=False)
                table[name] = table[proxy] * (price / table[proxy].dropna().iloc[-1] if price else 1)
        return table

    market = market.edited(copied) if copies else market
    for asset in (asset for asset in copies if not market.has(asset)):
        raise InputError(f"The proxy for {asset} must be a column of a table, and not a contract on a curve.")
    return market, left_out


def is_priced(line: Line, market: Market) -> bool:
    """Whether the market knows the line's asset, and in a table has a price for it in this period."""
    if not market.has(line.asset):
        return False
    return market.expires(line.asset) or not np.isnan(market.table[market.factor_for(line.asset)].to_numpy(float)).all()


def priced_and_not(lines: list[Line], market: Market, *, may_skip: bool) -> tuple[list[Line], list[Line]]:
    """The lines that the market can value, and the others."""
    known = {line.asset: line for line in lines if not line.is_cash}
    lacking = {asset for asset, line in known.items() if not is_priced(line, market)}
    unpriced = [line for line in lines if line.asset in lacking and not line.is_cash]
    if unpriced and (not may_skip or len(unpriced) == len(lines)):
        raise _refusal(unpriced, market)
    return [line for line in lines if line.is_cash or line.asset not in lacking], unpriced


def _refusal(unpriced: list[Line], market: Market) -> InputError:
    names = list(dict.fromkeys(line.asset for line in unpriced))
    place = f"{unpriced[0].place}: " * bool(unpriced[0].place)
    remedies = "Name a stand-in with the option proxies, or go on without it with unpriced=skip."
    if market.has(names[0]):
        return InputError(f"{place}{names[0]} is held, and has no prices in this period. {remedies}")
    nearest = closest(names[0], market.names)
    hint = f": did you mean {nearest!r}?" if nearest else "."
    return InputError(f"{place}prices lacks {listing(names)}{hint} It has {listing(market.names)}. {remedies}")


def stated_values(lines: list[Line], value: float | None, rates: Mapping[str, float]) -> pd.Series:
    values = pd.Series([_stated_value(line, value, rates) for line in lines], [line.asset for line in lines], float)
    return values.groupby(level=0, sort=False).sum(skipna=False).rename("value")


def _stated_value(line: Line, value: float | None, rates: Mapping[str, float]) -> float:
    """What the file says that a line is worth, in the base currency; NaN if it does not say."""
    code, unit = line.currency or Currency("")
    if line.measure == "quantity" and "value" not in line.terms:
        return line.amount * (line.multiplier or 1) * line.terms.get("price", math.nan) * unit * rates.get(code, 1)
    money = (
        math.copysign(line.terms.get("value", line.amount), line.amount) if line.measure != "weight" else line.amount
    )
    money *= (value or 1) if line.measure == "weight" else 1
    return money if line.value_in_base else money * rates.get(code, 1)
