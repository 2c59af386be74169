"""A table of prices as a market: each column is a risk factor."""

from datetime import date

import pandas as pd

from riskkit.common.checks import check_in_order, check_unique, match_labels
from riskkit.data.market import History, Market, Prepared, first_row
from riskkit.data.returns import checked_prices, simple_returns
from riskkit.data.selection import GapPolicy, cut_period, select_prices
from riskkit.data.spacing import without_closed_days
from riskkit.errors import InputError


class TableMarket(Market):
    def __init__(self, prices: pd.DataFrame) -> None:
        self.prices, self.description = prices, prices.attrs.get("notes", "")

    @property
    def table(self) -> pd.DataFrame:
        return self.prices

    def between(self, start: date | str | None, end: date | str | None) -> Market:
        return TableMarket(cut_period(self.table, start, end))

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        """The factors' last prices and shocks. Only these must be without gaps, not the rest of the table."""
        check_unique(self.table.columns, "prices")
        columns = match_labels(factors, self.table.columns, "prices")
        check_in_order(self.dates, "prices")
        first = first_row(len(self.table), returns, purpose)
        table = checked_prices(self.table.iloc[first:][columns])
        moves = simple_returns(table) if relative else table.diff().iloc[1:]
        return History(factors, table.index, table.to_numpy(), moves.to_numpy(), relative, first)

    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        """Only the held assets' gaps count. The others stay, as possible hedges, if they have none on those days."""
        if gaps == "drop_assets":
            raise InputError("A held asset cannot be left out for its gaps. Set gaps to drop_days or fill.")
        held = list(dict.fromkeys(match_labels(factors, self.table.columns, "prices")))
        raw, notes, alerts = self.table[held], [], []
        if (empty := raw.isna().all()).any():
            raise InputError(f"{empty.idxmax()} is held, and has no prices in this period.")
        firsts, lasts = raw.apply(pd.Series.first_valid_index), raw.apply(pd.Series.last_valid_index)
        if firsts.max() >= lasts.min():
            raise InputError(f"The prices of {firsts.idxmax()} start where those of {lasts.idxmin()} end, or later.")
        if firsts.max() > firsts.min():
            notes.append(f"The history starts with the first price of {firsts.idxmax()}.")
        if lasts.min() < lasts.max():
            days = (raw.index > lasts.min()).sum()
            alerts.append(f"The prices of {lasts.idxmin()} end {days:,} days before others, so the risk is as of then.")

        span = raw.loc[firsts.max() : lasts.min()].dropna(how="all").index
        selection = select_prices((raw.ffill() if gaps == "fill" else raw).loc[span], gaps="drop_days")
        filled = f"Missing prices carried forward: {raw.loc[span].isna().sum().sum():,}."
        notes.append(filled if gaps == "fill" else selection.description)
        if closed := len(selection.prices) - len(traded := without_closed_days(selection.prices)):
            notes.append(f"Days of the week on which no held price ever moves are left out: {closed:,} days.")
        others = self.table.drop(columns=held).loc[traded.index].dropna(axis="columns")
        return Prepared(TableMarket(pd.concat([traded, others], axis="columns", sort=False)), raw, notes, alerts)
