"""Choosing the days and assets to work on, under one stated policy for gaps."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

from riskkit.common.checks import check_choice, check_unique
from riskkit.common.results import Result
from riskkit.common.tables import as_pandas
from riskkit.data.spacing import period_of
from riskkit.errors import InputError, listing, unknown_name

GapPolicy = Literal["drop_assets", "drop_days", "fill"]

_POLICIES = {
    "drop_assets": "an asset with a missing price is left out",
    "drop_days": "a day with a missing price is dropped",
    "fill": "a missing price is carried forward",
}


@dataclass(frozen=True, repr=False)
class Selection(Result):
    """Prices without gaps, and the record of how :func:`select_prices` made them so.

    Attributes
    ----------
    prices : DataFrame
        The days and assets that were kept.
    raw : DataFrame
        Every asset over the same period, gaps included.
    left_out : Series
        The reason for each asset that is not in ``prices``.
    description : str
        The policy and its effect, in words.
    """

    prices: pd.DataFrame
    raw: pd.DataFrame
    left_out: pd.Series
    description: str

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.description, self.left_out.to_frame()


def select_prices(
    prices: pd.DataFrame,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    gaps: GapPolicy = "drop_assets",
    held: Iterable[str] | None = None,
    exclude: Iterable[str] = (),
) -> Selection:
    """Cut prices to a period and deal with their gaps, since the numerical functions refuse NaN.

    A day on which no chosen asset has a price is a holiday, and is dropped under every policy. Then ``gaps`` applies.

    Parameters
    ----------
    prices : DataFrame
        Dates by assets, with NaN where a price is missing.
    start, end : date or str, optional
        The first and the last day, both included, such as ``"2008-07-01"`` or ``"2008"``. By default there is no limit.
    gaps : {"drop_assets", "drop_days", "fill"}, default "drop_assets"
        ``"drop_assets"`` leaves out an asset with a missing price. ``"drop_days"`` drops a day with one, so the next
        return spans more than one day. ``"fill"`` carries the last price forward, and leaves out an asset that has no
        price on the first or the last day.
    held : iterable of str, optional
        The only assets wanted. By default all are.
    exclude : iterable of str, optional
        Assets that are not wanted.

    Returns
    -------
    Selection
        The ``prices`` without gaps, and what was left out and why.

    Raises
    ------
    InputError
        If no asset is left with two days of prices; or if a name in ``held`` or ``exclude`` is not among the prices,
        unless it is in both.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("sp500", "factor_etfs")
    >>> selection = rk.data.select_prices(prices, "2013", "2014", held=["SP500", "MTUM"])
    >>> selection.prices.columns.tolist()
    ['SP500']
    >>> selection.left_out["MTUM"]
    'no price on 252 of 504 days'
    """
    check_choice(gaps, "gap policy", _POLICIES)
    raw = cut_period(prices, start, end)
    period = period_of(raw.dropna(how="all").index).name
    wanted, unwanted = list(raw.columns if held is None else held), list(exclude)
    for asset in wanted + unwanted:
        if asset not in raw.columns and not (asset in wanted and asset in unwanted):
            raise InputError(f"{unknown_name('asset', asset, raw.columns)} There are no prices under that name.")

    reasons = dict.fromkeys(raw.columns[raw.isna().all()], "no prices in the period")
    reasons |= dict.fromkeys(raw.columns.difference(wanted), "not in the holdings")
    reasons |= dict.fromkeys(unwanted, "excluded on request")
    chosen = raw.drop(columns=list(reasons), errors="ignore").dropna(how="all")
    reasons |= _too_incomplete(chosen, gaps)
    chosen = chosen.drop(columns=list(reasons), errors="ignore").dropna(how="all")
    clean = chosen.ffill() if gaps == "fill" else chosen.dropna()

    left_out = pd.Series(reasons, name="reason", dtype=object).sort_index().rename_axis("asset")
    if clean.shape[1] == 0 or len(clean) < 2:
        causes = listing((f"{asset} ({reason})" for asset, reason in left_out.items()), most=4) or "none"
        raise InputError(
            f"With gaps={gaps!r}, no asset has two days of prices. Left out: {causes}. "
            f"Choose another period, or another policy for gaps: {listing(_POLICIES)}."
        )
    filled = f" Prices carried forward: {chosen.isna().sum().sum():,}." if gaps == "fill" else ""
    description = (
        f"Policy for gaps: {_POLICIES[gaps].replace('day', period)}. Kept {clean.shape[1]:,} of {raw.shape[1]:,} "
        f"assets and {len(clean):,} of {len(raw):,} {period}s.{filled}"
    )
    return Selection(clean, raw, left_out, description)


def cut_period(prices: pd.DataFrame, start: date | str | None, end: date | str | None) -> pd.DataFrame:
    """The prices from ``start`` to ``end``, both included, in order of date."""
    if isinstance(prices := as_pandas(prices), pd.DataFrame) and prices.index.name == "day" and start is end is None:
        return prices  # numbered days
    if not isinstance(prices, pd.DataFrame) or not isinstance(prices.index, pd.DatetimeIndex) or prices.empty:
        raise InputError("prices must be a table with dates as its index and one column for each asset.")
    check_unique(prices.index, "prices")
    check_unique(prices.columns, "prices")
    try:
        period = prices.sort_index().loc[slice(*(day and str(day).removesuffix(" 00:00:00") for day in (start, end)))]
    except (TypeError, ValueError):
        raise InputError(f"start and end must be dates such as 2008-07-01, got {start!r} and {end!r}.") from None
    if period.empty:
        raise InputError(
            f"There are no prices from {start or 'the start'} to {end or 'the end'}: they run from "
            f"{prices.index.min():%Y-%m-%d} to {prices.index.max():%Y-%m-%d}. Change start and end."
        )
    return period


def _too_incomplete(prices: pd.DataFrame, gaps: GapPolicy) -> dict[str, str]:
    """The assets that this policy leaves out for their gaps, each with the reason."""
    missing = prices.isna()
    if gaps == "drop_assets":
        return {asset: f"no price on {n:,} of {len(prices):,} days" for asset, n in missing.sum().items() if n}
    if gaps == "fill" and len(prices):
        return dict.fromkeys(prices.columns[missing.iloc[[0, -1]].any()], "no price on the first or the last day")
    return {}
