"""Signs that prices are wrong: gaps, stale runs and suspect jumps. Nothing here changes a price."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from riskkit.common.checks import first_cell, place
from riskkit.data.spacing import LONG_GAP

_MEDIAN_ABSOLUTE_NORMAL = NormalDist().inv_cdf(0.75)
_ASSETS_FOR_A_MARKET = 5
_LONGEST_GAP = _STALE_DAYS = 5
_COLUMNS = ["asset", "kind", "problem"]
_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])


def problems(prices: pd.DataFrame) -> pd.DataFrame:
    """The ``asset``, ``kind`` and ``problem`` of whatever looks wrong, in words, with the worst kinds first."""
    found, quality, jumps = [], quality_table(prices), suspect_jumps(prices)
    if len(prices) >= 20 and (prices < 0).sum().sum() > 0.2 * prices.count().sum():
        return pd.DataFrame([("all", "not positive", "many values are negative: are these returns?")], columns=_COLUMNS)
    for asset, count in quality["not positive"][lambda counts: counts > 0].items():
        column = prices[[asset]].set_axis([0], axis="columns")
        first = first_cell(column, column.to_numpy() <= 0)
        found.append((asset, "not positive", f"at or below zero on {count:,} of its days, first with {first}"))
    for day, asset, move, _ in jumps.itertuples():
        ratio = max(1 + move, 1 / (1 + move))
        if abs(ratio / (factor := _SPLITS[abs(np.log(ratio / _SPLITS)).argmin()]) - 1) < min(0.08, 0.02 * factor):
            cause = f"a {factor:g}-for-1 split" if move < 0 else f"a 1-for-{factor:g} split"
            found.append((asset, "split", f"{move:+.0%} {place(day)}, likely {cause} or a change of unit"))
    found += [
        (asset, "jump", f"suspect jumps: {len(own):,}, the largest {own['return'].iloc[0]:+.0%} {place(own.index[0])}")
        for asset, own in jumps.groupby("asset", sort=False)
        if (asset, "split") not in [each[:2] for each in found]
    ]
    stale = quality["longest stale run"][lambda runs: runs >= _STALE_DAYS]
    found += [(asset, "stale", f"a stale run of {days:,} days without a change") for asset, days in stale.items()]
    traded = prices.dropna(how="all")
    gaps = traded.isna() & traded.ffill().notna() & traded.bfill().notna()
    for asset, count in gaps.sum()[lambda counts: counts > 0].items():
        found.append((asset, "gap", f"gaps: no price on {count:,} days, the first {place(gaps[asset].idxmax())}"))
    if len(holidays := prices.index.difference(traded.index)):
        found.append(("all", "gap", f"gaps: no price at all on {len(holidays):,} days, the first {place(holidays[0])}"))
    steps = traded.index.to_series().diff()
    if len(steps) > 2 and steps.max() > LONG_GAP * steps.median():
        found.append(("all", "gap", f"a long gap between rows ends {place(steps.idxmax())}"))
    return pd.DataFrame(found, columns=_COLUMNS)


def quality_table(prices: pd.DataFrame, *, deviations: float = 10) -> pd.DataFrame:
    """For each asset: days missing, prices at or below zero, days unchanged, their longest run, and suspect jumps."""
    unchanged = prices.eq(prices.ffill().shift())
    so_far = unchanged.cumsum()
    run = so_far - so_far.where(~unchanged & prices.notna()).ffill()
    jumps = suspect_jumps(prices, deviations=deviations)["asset"].value_counts()
    table = {
        "missing": prices.isna().sum(),
        "not positive": (prices <= 0).sum(),
        "unchanged": unchanged.sum(),
        "longest stale run": run.max().fillna(0),
        "suspect jumps": jumps.reindex(prices.columns, fill_value=0),
    }
    return pd.DataFrame(table).astype(int).rename_axis("asset")


def suspect_jumps(prices: pd.DataFrame, *, deviations: float = 10) -> pd.DataFrame:
    """Daily moves more than ``deviations`` robust standard deviations from the market's, largest first.

    The market's move is the day's median log return, or zero where fewer than five assets have one. The robust
    deviation is the asset's median absolute distance from the market, over days on which it moved, divided by 0.6745.
    A move across a gap of up to five days counts too.
    """
    levels = np.log(prices.where(prices > 0))
    returns = levels - levels.ffill(limit=_LONGEST_GAP).shift()
    market = returns.median(axis="columns").where(returns.count(axis="columns") >= _ASSETS_FOR_A_MARKET, 0.0)
    distance = returns.sub(market, axis="index").abs()
    scale = distance.where((returns != 0) & (distance != 0)).median() / _MEDIAN_ABSOLUTE_NORMAL
    scores = (distance / scale).where(returns != 0).to_numpy()
    days, assets = np.nonzero(scores > deviations)
    jumps = {
        "asset": prices.columns[assets],
        "return": np.expm1(returns.to_numpy()[days, assets]),
        "deviations": scores[days, assets],
    }
    return pd.DataFrame(jumps, index=prices.index[days]).sort_values("deviations", ascending=False)
