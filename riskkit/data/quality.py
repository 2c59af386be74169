"""Signs that prices are wrong: gaps, stale runs and suspect jumps. Nothing here changes a price."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from riskkit.common.checks import first_cell, place
from riskkit.common.tables import as_pandas
from riskkit.data.faults import find_faults, returns_where_positive
from riskkit.data.spacing import LONG_GAP, period_of

_MEDIAN_ABSOLUTE_NORMAL = NormalDist().inv_cdf(0.75)
_ASSETS_FOR_A_MARKET = 5
_LONGEST_GAP = _STALE_DAYS = 5
_COLUMNS = ["asset", "kind", "problem"]


def problems(prices: pd.DataFrame) -> pd.DataFrame:
    """List in words whatever looks wrong in a table of prices.

    It looks for prices at or below zero, likely splits (suspect jumps near a ratio such as 2 or 10, unless turbulent
    days around them show a real move), other suspect jumps, runs of five or more days without a change, and gaps. No
    price is changed.

    Parameters
    ----------
    prices : DataFrame
        Dates by assets, with NaN where a price is missing.

    Returns
    -------
    DataFrame
        A row for each finding, with the worst kinds first. The columns are ``asset`` ("all" for the whole table),
        ``kind`` ("not positive", "split", "jump", "stale" or "gap") and ``problem``, which describes it.

    See Also
    --------
    quality_table, suspect_jumps

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "XOM"]]
    >>> prices.loc["2019-07-01":, "XOM"] /= 2
    >>> rk.data.problems(prices)[["asset", "kind"]]
      asset   kind
    0   XOM  split
    """
    prices = as_pandas(prices)
    found, quality, jumps, days = [], quality_table(prices), suspect_jumps(prices), f"{period_of(prices.index).name}s"
    if len(prices) >= 20 and (prices < 0).sum().sum() > 0.2 * prices.count().sum():
        return pd.DataFrame([("all", "not positive", "many values are negative: are these returns?")], columns=_COLUMNS)
    for asset, count in quality["not positive"][lambda counts: counts > 0].items():
        column = prices[[asset]].set_axis([0], axis="columns")
        first = first_cell(column, column.to_numpy() <= 0)
        found.append((asset, "not positive", f"at or below zero on {count:,} of its {days}, first with {first}"))
    faults = find_faults(returns_where_positive(prices.ffill().bfill().to_numpy(float))) if len(jumps) else []
    ratios = {
        (prices.index[row + 1], prices.columns[column]): ratio
        for row, column, kind, ratio, _ in faults
        if kind != "spike"
    }
    for day, asset, move, _ in jumps.itertuples():
        if ratio := ratios.get((day, asset)):
            cause = f"a {1 / ratio:g}-for-1 split" if ratio < 1 else f"a 1-for-{ratio:g} split"
            found.append((asset, "split", f"{move:+.0%} {place(day)}, likely {cause} or a change of unit"))
    found += [
        (asset, "jump", f"suspect jumps: {len(own):,}, the largest {own['return'].iloc[0]:+.0%} {place(own.index[0])}")
        for asset, own in jumps.groupby("asset", sort=False)
        if (asset, "split") not in [each[:2] for each in found]
    ]
    stale = quality["longest stale run"][lambda runs: runs >= _STALE_DAYS]
    found += [(asset, "stale", f"a stale run of {run:,} {days} without a change") for asset, run in stale.items()]
    traded = prices.dropna(how="all")
    gaps = traded.isna() & traded.ffill().notna() & traded.bfill().notna()
    for asset, count in gaps.sum()[lambda counts: counts > 0].items():
        found.append((asset, "gap", f"gaps: no price on {count:,} {days}, the first {place(gaps[asset].idxmax())}"))
    if len(holidays := prices.index.difference(traded.index)):
        found.append(
            ("all", "gap", f"gaps: no price at all on {len(holidays):,} {days}, the first {place(holidays[0])}")
        )
    steps = traded.index.to_series().diff()
    if len(steps) > 2 and steps.max() > LONG_GAP * steps.median():
        found.append(("all", "gap", f"a long gap between rows ends {place(steps.idxmax())}"))
    return pd.DataFrame(found, columns=_COLUMNS)


def quality_table(prices: pd.DataFrame, *, deviations: float = 10) -> pd.DataFrame:
    """Count each asset's missing, non-positive, unchanged and suspect prices.

    Prices that are rounded to a few digits show many unchanged days without a long run.

    Parameters
    ----------
    prices : DataFrame
        Dates by assets, with NaN where a price is missing.
    deviations : float, default 10
        The size, in robust standard deviations, above which a move is one of the :func:`suspect_jumps`.

    Returns
    -------
    DataFrame
        Counts of days by asset: ``missing``, ``not positive``, ``unchanged``, ``longest stale run`` (of unchanged
        days) and ``suspect jumps``.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.data.quality_table(pd.DataFrame({"WTI": [20.0, 20.0, 20.0, None, 18.0, -37.6]}))
           missing  not positive  unchanged  longest stale run  suspect jumps
    asset
    WTI          1             1          2                  2              0
    """
    prices = as_pandas(prices)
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
    """Find the daily moves that lie so far from the market's that the price may be wrong.

    The market's move is the day's median log return, or zero where fewer than five assets have one. The robust
    standard deviation is the asset's median absolute distance from the market, over days on which it moved, divided
    by 0.6745. A move across a gap of up to five days counts too.

    Parameters
    ----------
    prices : DataFrame
        Dates by assets, with NaN where a price is missing.
    deviations : float, default 10
        How many robust standard deviations a log return must lie from the market's.

    Returns
    -------
    DataFrame
        A row for each jump, indexed by its date, with the ``asset``, its simple ``return`` and its size in
        ``deviations``. The largest size comes first.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "XOM"]]
    >>> prices.loc["2019-07-01":, "XOM"] /= 2
    >>> rk.data.suspect_jumps(prices)[["asset", "return"]].round(2)
               asset  return
    date
    2019-07-01   XOM    -0.5
    """
    prices = as_pandas(prices)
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
