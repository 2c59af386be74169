"""A table of prices as a market: each column is a risk factor."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import check_in_order, check_unique, match_labels, place
from riskkit.data.history import History
from riskkit.data.market import Market, Prepared, first_row
from riskkit.data.returns import checked_prices, refuse_returns, relative_changes
from riskkit.data.selection import MUCH_LOST, GapPolicy, cut_period, holidays, holidays_in_words, select_prices
from riskkit.data.spacing import period_of, without_closed_days
from riskkit.errors import InputError


class TableMarket(Market):
    def __init__(self, prices: pd.DataFrame) -> None:
        self.prices, self.description = prices, prices.attrs.get("notes", "")

    @property
    def table(self) -> pd.DataFrame:
        return self.prices

    def between(self, start: date | str | None, end: date | str | None) -> Market:
        return TableMarket(cut_period(self.table, start, end))

    def edited(self, edit: Callable[[pd.DataFrame], pd.DataFrame]) -> Market:
        return TableMarket(edit(self.table))

    def history(self, factors: pd.Index, returns: int | None, relative: bool, purpose: str) -> History:
        """The factors' last prices and shocks. Only these must be without gaps, not the rest of the table."""
        check_unique(self.table.columns, "prices")
        columns = match_labels(factors, self.table.columns, "prices")
        check_in_order(self.dates, "prices")
        first = first_row(len(self.table), returns, purpose)
        table = checked_prices(self.table.iloc[first:][columns])
        refuse_returns(table)
        moves = relative_changes(table) if relative else np.diff(table.to_numpy(), axis=0)
        return History(factors, table.index, table.to_numpy(), moves, relative, first)

    def prepared(self, factors: pd.Index, gaps: GapPolicy) -> Prepared:
        """Only the held assets' gaps count. The others stay, as possible hedges, if they have none on those days."""
        held = list(dict.fromkeys(match_labels(factors, self.table.columns, "prices")))
        raw = self.table[held]
        span, notes, alerts = shared_span(raw, gaps, "prices")
        span = span.drop(index=(strays := holidays(raw).intersection(span.index)))
        selection = select_prices(raw.ffill().loc[span.index] if gaps == "fill" else span, gaps="drop_days")
        filled = f"Missing prices carried forward: {span.isna().sum().sum():,}."
        notes.append((filled if gaps == "fill" else selection.description) + holidays_in_words(strays))
        alerts += selection.warnings
        if closed := len(selection.prices) - len(traded := without_closed_days(selection.prices)):
            notes.append(f"Days of the week on which no held price ever moves are left out: {closed:,} days.")
        others = self.table.drop(columns=held).loc[traded.index].dropna(axis="columns")
        traded.attrs = others.attrs
        return Prepared(TableMarket(pd.concat([traded, others], axis="columns", sort=False)), raw, notes, alerts)


class Span(NamedTuple):
    table: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def shared_span(raw: pd.DataFrame, gaps: GapPolicy, noun: str) -> Span:
    """The rows from the latest start of a series to the earliest end, and what that costs."""
    if gaps == "drop_assets":
        raise InputError("A held asset cannot be left out for its gaps. Set gaps to drop_days or fill.")
    if (empty := raw.isna().all()).any():
        raise InputError(f"{empty.idxmax()} is held, and has no {noun} in this period.")
    firsts, lasts = raw.notna().idxmax(), raw.notna()[::-1].idxmax()
    if firsts.max() >= lasts.min():
        raise InputError(f"The {noun} of {firsts.idxmax()} start where those of {lasts.idxmin()} end, or later.")
    rows, notes, alerts = raw.dropna(how="all").index, list[str](), list[str]()
    periods = f"{period_of(rows).name}s"
    if lost := (rows < firsts.max()).sum():
        (alerts if lost > MUCH_LOST * len(rows) else notes).append(
            f"The history starts with the first {noun[:-1]} of {firsts.idxmax()}, {place(firsts.max())}, which leaves "
            f"out {lost:,} of the {len(rows):,} {periods} ({lost / len(rows):.0%})."
        )
    if late := (raw.index > lasts.min()).sum() * (lasts.min() < lasts.max()):
        alerts.append(
            f"The {noun} of {lasts.idxmin()} end {late:,} {periods} before others, so the risk is as of then."
        )
    return Span(raw.loc[firsts.max() : lasts.min()].dropna(how="all"), notes, alerts)
