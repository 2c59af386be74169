"""What is done to the held assets' histories before a book is built on them: checks, repairs and backfills."""

from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from riskkit.book.lines import Line
from riskkit.book.matching import ByAsset
from riskkit.common.checks import check_count, match_labels
from riskkit.data.backfill import Fill, backfilled
from riskkit.data.faults import repaired
from riskkit.data.market import Market
from riskkit.data.returns import refuse_returns


def require_prices(market: Market, lines: list[Line]) -> None:
    """Refuse returns that were given as prices, before a last "price" turns a weight into a quantity."""

    def check(table: pd.DataFrame) -> pd.DataFrame:
        refuse_returns(table[_columns(table, lines)].dropna())
        return table

    market.edited(check)


def _columns(table: pd.DataFrame, lines: list[Line]) -> list[Any]:
    """The columns that hold the lines' prices."""
    names = match_labels((line.asset for line in lines if not line.is_cash), table.columns, "prices", strict=False)
    return [name for name in dict.fromkeys(names) if name in table.columns]


def with_repairs(market: Market, lines: list[Line], proxies: ByAsset[Any]) -> tuple[Market, list[str]]:
    """The market without the sure faults of the held assets and their proxies, and what was changed."""
    changes: list[str] = []

    def edit(table: pd.DataFrame) -> pd.DataFrame:
        held, table = _columns(table, [*lines, *(Line(proxy, 0) for proxy in proxies.values())]), table.copy()
        table[held], found = repaired(table[held])
        changes.extend(found)
        return table

    return market.edited(edit), changes or ["The repair found no split or change of unit that it could be sure of."]


def with_backfill(
    market: Market, lines: list[Line], proxies: ByAsset[Any], seed: int
) -> tuple[Market, dict[Hashable, Fill]]:
    """The market with a past for each late listing, and how each was made."""
    fills: dict[Hashable, Fill] = {}

    def edit(table: pd.DataFrame) -> pd.DataFrame:
        held = _columns(table, lines)
        named = {asset: market.factor_for(proxy) for asset in held if (proxy := proxies.of(asset)) is not None}
        table, found = backfilled(table, held, named, check_count(seed, "seed", 0))
        fills.update(found)
        return table

    return market.edited(edit), fills


def with_advice(alerts: Sequence[str], raw: pd.DataFrame, lines: list[Line]) -> list[str]:
    """Where a held asset cuts the history short, and no rate or volatility does, say how to keep it."""
    if not alerts or raw.apply(pd.Series.first_valid_index).idxmax() not in _columns(raw, lines):
        return list(alerts)
    return [
        each + " The option history=backfill keeps them." * each.startswith("The history starts") for each in alerts
    ]
