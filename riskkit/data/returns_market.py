"""A table of returns as a market: every level is 1, so a position is a weight or an amount of money."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskkit.common.checks import Array, check_in_order, check_unique, finite_frame, first_cell, match_labels
from riskkit.common.tables import as_pandas
from riskkit.data.history import History
from riskkit.data.market import Market, Prepared
from riskkit.data.returns import persistence
from riskkit.data.selection import GapPolicy, cut_period
from riskkit.data.spacing import day_before
from riskkit.data.table_market import shared_span
from riskkit.errors import InputError, RiskkitWarning

_LARGE_MEDIAN = 0.15


def Returns(table: pd.DataFrame | pd.Series) -> Market:
    """Take a table of simple returns as the market, wherever prices are asked for.

    Positions are then weights, or amounts of money, and VaR and ES come in the same unit. In a backtest the amounts are
    restored at the start of each forecast. Options need prices, and are refused.

    Parameters
    ----------
    table : DataFrame or Series
        Simple returns as fractions, such as 0.01 for a gain of 1%: a row for each period, oldest first, and a column
        for each asset. For log returns, pass ``numpy.expm1(table)``.

    Returns
    -------
    Market
        To be passed as ``prices``.

    Raises
    ------
    InputError
        If a return is below -1, as returns in percent soon are; or if the table looks like prices.

    Warns
    -----
    RiskkitWarning
        If a typical return is over 15%, so that the table may be in percent.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks"))
    >>> risk = rk.estimate_risk(rk.Returns(returns), {"XOM": 0.6, "KO": 0.4}, "historical", window=500)
    >>> round(risk.var, 4)
    0.0332
    """
    given = as_pandas(table)
    if not isinstance(given, pd.DataFrame | pd.Series):
        raise InputError("Returns takes a table, with a row for each period and a column for each asset.")
    returns = pd.DataFrame(given)
    finite_frame(returns.fillna(0), "returns")  # a gap is refused only where it is used
    returns = returns.astype(float)
    check_unique(returns.columns, "returns")
    check_in_order(returns.index, "returns")
    if (ruinous := returns.to_numpy() < -1).any():
        raise InputError(
            f"A simple return is at least -1, but there is {first_cell(returns, ruinous)}. If the table is in percent, "
            "divide it by 100."
        )
    large = returns.abs().median() > _LARGE_MEDIAN
    if len(returns) >= 20 and (large & (returns.min() > 0) & (persistence(returns) > 0.5)).any():
        raise InputError("This table looks like prices, which stay above zero and drift. Pass it as it is.")
    if large.any():
        message = f"Half the returns of {large.idxmax()} are over {_LARGE_MEDIAN:.0%} in size. Are they in percent?"
        warnings.warn(message, RiskkitWarning, stacklevel=2)
    return ReturnsMarket(returns, day_before(returns.index), given.attrs.get("notes", ""))


@dataclass(frozen=True)
class _Restored(History):
    """Amounts that are restored every day: their gain comes from the returns, since the levels never change."""

    def changes(self, rows: range, horizon: int) -> Array:
        ahead = sliding_window_view(self.shocks[rows.start : rows.stop - 1 + horizon], horizon, axis=0)
        return ahead[..., 0] if horizon == 1 else np.prod(1 + ahead, axis=-1) - 1


class ReturnsMarket(Market):
    has_prices = False

    def __init__(self, returns: pd.DataFrame, opening: pd.Index, description: str = "") -> None:
        """``opening`` holds the one date on which the first return starts."""
        self.prices, self.description, self._returns, self._opening = self, description, returns, opening

    def __repr__(self) -> str:
        return f"Returns of {self._returns.shape[1]:,} assets in {len(self._returns):,} periods\n{self._returns!r}"

    @property
    def table(self) -> pd.DataFrame:
        return self._returns

    @property
    def dates(self) -> pd.Index:
        return self._opening.append(self._returns.index)

    @property
    def today(self) -> pd.Series:
        return pd.Series(1.0, self._returns.columns, name=self._returns.index[-1])

    def between(self, start: date | str | None, end: date | str | None) -> Market:
        return self if start is end is None else self._with(cut_period(self._returns, start, end))

    def on_days(self, days: pd.Index) -> Market:
        """A return that ends on a day left out is compounded into the next."""
        growth = (1 + self._returns.loc[self._returns.index > days[0]].loc[: days[-1]]).cumprod().loc[days[1:]]
        return ReturnsMarket(growth / growth.shift(fill_value=1) - 1, days[:1], self.description)

    def edited(self, edit: Callable[[pd.DataFrame], pd.DataFrame]) -> Market:
        """The edit works on the growth of 1, which starts in the period before each asset's first return."""
        returns = self._returns.reindex(self.dates)
        growth = (1 + returns).cumprod().mask(returns.ffill().isna() & returns.shift(-1).notna(), 1.0)
        changed = edit(growth)
        found, old = changed / changed.ffill().shift() - 1, returns.reindex(columns=changed.columns)
        return ReturnsMarket(found.mask(np.isclose(found, old, 0, 1e-14), old)[1:], self._opening, self.description)

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        if returns is not None and returns > len(self._returns):
            raise InputError(f"{purpose} needs {returns:,} returns, and there are {len(self._returns):,}.")
        first = 0 if returns is None else len(self._returns) - returns
        shocks = finite_frame(self._returns.iloc[first:][self._named(factors)], "returns").to_numpy()
        return _Restored(factors, self.dates[first:], np.ones((len(shocks) + 1, len(factors))), shocks, relative, first)

    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        """A missing return drops its period for every asset, or under ``fill`` counts as none."""
        raw = self._returns[list(dict.fromkeys(self._named(factors)))]
        span, notes, alerts = shared_span(raw, gaps, "returns")
        if missing := int(span.isna().any(axis="columns").sum()):
            notes.append(
                f"Periods with a missing return, {'taken as 0' if gaps == 'fill' else 'dropped'}: {missing:,}."
            )
        held = span.fillna(0) if gaps == "fill" else span.dropna()
        others = self._returns.drop(columns=raw.columns).loc[held.index].dropna(axis="columns")
        growth = (1 + raw).cumprod()  # which charts and checks can read as they do prices
        return Prepared(self._with(pd.concat([held, others], axis="columns", sort=False)), growth, notes, alerts)

    def quotes(self, factor: Hashable) -> pd.Series:
        return pd.Series(1.0, self._returns[factor].dropna().index)

    def hedges(self, held: pd.Index, returns: int | None, relative: bool) -> list[Hashable]:
        others = self._returns.iloc[-(returns or len(self._returns)) :].drop(columns=self._named(held))
        return list(others.dropna(axis="columns").columns)

    def files(self) -> dict[str, bytes]:
        raise InputError("The views take a table of prices or futures curves, and these are returns.")

    def _named(self, factors: pd.Index) -> list[Any]:
        return match_labels(factors, self._returns.columns, "returns")

    def _with(self, returns: pd.DataFrame) -> Market:
        first = self._returns.index.get_loc(returns.index[0])
        return ReturnsMarket(returns, self.dates[first : first + 1], self.description)
