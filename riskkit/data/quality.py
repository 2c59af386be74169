"""Signs that prices are wrong: gaps, stale runs and suspect jumps. Nothing here changes a price."""

from statistics import NormalDist

import numpy as np
import pandas as pd

_MEDIAN_ABSOLUTE_NORMAL = NormalDist().inv_cdf(0.75)
_ASSETS_FOR_A_MARKET = 5
_LONGEST_GAP = 5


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
