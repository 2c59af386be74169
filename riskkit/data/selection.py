"""Choosing the days and assets to work on, under one stated policy for gaps."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from riskkit.common.checks import check_choice, check_unique
from riskkit.common.results import Result
from riskkit.common.tables import as_pandas
from riskkit.data.spacing import period_of
from riskkit.errors import InputError, listing, unknown_name

GapPolicy = Literal["drop_assets", "drop_days", "fill"]

MUCH_LOST = 0.1
"""The share of the assets or the days whose loss calls for a warning."""

_FEW, _LONGEST_HOLIDAY, _EDGE = 0.2, 10, 2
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
    warnings : list of str
        What the policy cost, if that is over a tenth of the assets or the days; and any warning from a download. They
        are in ``prices.attrs["warnings"]`` too, from where :meth:`riskkit.Study.data` takes them to the report's top.
    """

    prices: pd.DataFrame
    raw: pd.DataFrame
    left_out: pd.Series
    description: str
    warnings: list[str] = field(default_factory=list)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return " ".join([*self.warnings, self.description]), self.left_out.to_frame()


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

    Holidays are dropped under every policy, and then ``gaps`` applies. A holiday is a day on which some chosen assets
    have no price and the rest repeat their last; or a rare day on which at most half have a price and under a fifth
    have a new one. An asset counts only from its first price to its last.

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
    context = cut_period(prices, None, None)[chosen.columns] if chosen.isna().any(axis=None) else chosen
    strays = holidays(context).intersection(chosen.index)
    chosen = chosen.drop(index=strays)
    incomplete, candidates = _too_incomplete(chosen, gaps), chosen.shape[1]
    reasons |= incomplete
    chosen = chosen.drop(columns=list(incomplete)).dropna(how="all")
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
    description += holidays_in_words(strays)
    alerts = list(raw.attrs.get("warnings", ()))
    if len(incomplete) > MUCH_LOST * candidates:
        alerts.append(
            f"The policy for gaps, {gaps}, leaves out {len(incomplete):,} of the {candidates:,} assets "
            f"({len(incomplete) / candidates:.0%}): {listing(incomplete, most=4)}. Try another policy or period."
        )
    if (lost := len(chosen) - len(clean)) > MUCH_LOST * len(chosen):
        alerts.append(
            f"The policy for gaps, {gaps}, drops {lost:,} of the {len(chosen):,} {period}s ({lost / len(chosen):.0%}). "
            f"The asset that lacks most prices is {chosen.count().idxmin()}."
        )
    clean.attrs |= {"warnings": tuple(alerts)} if alerts else {}
    return Selection(clean, raw, left_out, description, alerts)


def holidays(prices: pd.DataFrame) -> pd.Index:
    """The days that have a few stray prices although nearly nothing traded, as :func:`select_prices` defines them.

    Thin days that are frequent or last for weeks stay: they show another calendar, a slower series or a suspension.
    """
    prices = prices.infer_objects().select_dtypes("number").dropna(how="all")
    priced = prices.notna().to_numpy()
    if priced.all():
        return prices.index[:0]
    started, unfinished = np.logical_or.accumulate(priced), np.logical_or.accumulate(priced[::-1])[::-1]
    if len(prices) > _LONGEST_HOLIDAY:  # the table itself may start or end on a holiday
        started[:_EDGE], unfinished[-_EDGE:] = started[_EDGE], unfinished[-_EDGE - 1]
    repeats = np.isclose(prices.to_numpy(float), prices.ffill().shift().to_numpy(float), rtol=1e-7, atol=0)
    listed, present, moved = (each.sum(axis=1) for each in (started & unfinished, priced, priced & ~repeats))
    is_still, is_thin = (moved == 0) & (present < listed), (moved < _FEW * listed) & (present <= listed / 2)
    found = np.zeros(len(prices), bool)
    for days in (is_still, is_thin):
        run = np.cumsum(~days)
        if days.sum() <= max(MUCH_LOST * len(days), _EDGE):
            found |= days & (np.bincount(run, days)[run] <= _LONGEST_HOLIDAY)
    return prices.index[found]


def holidays_in_words(days: pd.Index) -> str:
    """A sentence to append, or nothing if there are no such days."""
    names = days.strftime("%Y-%m-%d") if isinstance(days, pd.DatetimeIndex) else days
    return f" Dropped as holidays, since nearly nothing traded: {listing(names, most=4)}." * bool(len(days))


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
