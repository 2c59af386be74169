"""Trading the spreads of cointegrated pairs, on past prices alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_count
from riskkit.common.results import Result
from riskkit.errors import FitError
from riskkit.models.regressions.cointegration import Correction, regress, screen_pairs
from riskkit.models.regressions.mean_reversion import fit_ornstein_uhlenbeck
from riskkit.portfolio.strategies.holding import checked_cost, market_for, positive_prices

_PAIR = ["chosen", "first", "second", "slope", "p_value", "adjusted", "mean", "deviation", "half_life", "weight"]
_TRADE = ["first", "second", "side", "signal", "opened", "closed", "reason", "first_quantity", "second_quantity"]


@dataclass(frozen=True, repr=False)
class PairTrading(Result):
    """The pairs that a pairs strategy chose, its trades, and its daily returns after costs.

    Attributes
    ----------
    returns : Series
        Daily P&L after costs, on a capital of 1 that is restored each day.
    pairs : DataFrame
        Each period's pairs: the date ``chosen``, the ``first`` and ``second`` asset, and the test's ``p_value``, also
        ``adjusted`` for the number of pairs. The spread is ``ln first - slope ln second``, with its ``mean``,
        stationary ``deviation`` and ``half_life`` in days. ``weight`` is the first leg's share of a trade's value.
    trades : DataFrame
        Each trade's assets, the ``side`` of its first leg, the dates of its ``signal`` and when it ``opened`` and
        ``closed``, the ``reason`` that it ended, and each leg's quantity. ``pnl`` is after ``costs``, and a trade still
        open is marked to market.
    """

    returns: pd.Series
    pairs: pd.DataFrame
    trades: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"{len(self.trades)} trades made {self.returns.sum():+.2%} of the capital after costs", self.trades


def trade_pairs(
    prices: pd.DataFrame,
    market: pd.Series,
    *,
    formation: int = 504,
    trading: int = 126,
    enter: float = 2,
    leave: float = 0.5,
    cost: float = 0.001,
    most: int = 5,
    size: float = 0.05,
    correction: Correction = "holm",
) -> PairTrading:
    """Backtest a strategy that trades the spreads of cointegrated pairs, on past prices alone.

    Pairs are chosen on ``formation`` days and traded for the next ``trading`` days, and so on. They are the best from
    :func:`riskkit.models.screen_pairs` whose corrected p-value is within ``size``, and whose slope and betas to the
    market are positive. Each spread gets an Ornstein-Uhlenbeck fit. A close far from its mean opens a trade, which ends
    when the spread comes back or the period ends. Each signal is filled at the next close.

    A trade's two legs add up to ``1 / most`` of the capital, and their betas cancel. That is in general not the ratio
    that makes the spread stationary. Nothing is paid for borrowing shares or earned on cash.

    Parameters
    ----------
    prices : DataFrame
        Positive prices, with a row for each day in ascending order and a column for each asset.
    market : Series
        The level of a market index on each of those days, for the betas.
    formation : int, default 504
        The days of prices on which pairs are chosen and fitted; at least 30.
    trading : int, default 126
        The days for which they are then traded; at least 3.
    enter : float, default 2
        A spread this many stationary deviations from its mean opens a trade.
    leave : float, default 0.5
        A spread back within this many deviations, or past the mean, ends the trade. Less than ``enter``.
    cost : float, default 0.001
        The cost of trading, as a share of the value traded, below 0.2.
    most : int, default 5
        The most pairs to trade in one period.
    size : float, default 0.05
        The size of the cointegration test: the largest corrected p-value that is accepted.
    correction : {"holm", "fdr", "none"}, default "holm"
        The correction for testing many pairs: Holm's, the false-discovery one, or none.

    Returns
    -------
    PairTrading
        The daily ``returns`` after the first formation, the ``pairs`` and the ``trades``.

    Raises
    ------
    InputError
        If a setting is out of range, or the prices do not outlast the formation by two days.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2018":"2019"]
    >>> index = rk.data.load_prices("sp500")["SP500"]
    >>> result = rk.portfolio.trade_pairs(prices.iloc[:, :8], index, formation=252, correction="none")
    >>> len(result.pairs), len(result.trades)
    (1, 1)
    >>> print(f"{result.returns.sum():.1%}")
    0.7%
    """
    frame, trading = positive_prices(prices), check_count(trading, "trading", 3)
    formation = check_count(formation, "formation, which the prices must outlast,", 30, len(frame) - 2)
    enter, most = check_between(enter, "enter", 0), check_count(most, "most", 1)
    size = check_between(size, "size", 0, 1)
    leave = 0 if leave == 0 else check_between(leave, "leave", 0, enter)
    cost, logs, index = checked_cost(cost), np.log(frame), np.log(market_for(market, frame, "market"))

    pnl, pairs, trades = np.zeros(len(frame)), [], []
    for start in range(formation - 1, len(frame) - 1, trading):
        past, days = slice(start - formation + 1, start + 1), slice(start, start + trading + 1)
        for pair in islice(_candidates(logs.iloc[past], index[past], size, correction), most):
            pairs.append(pair)
            legs, dates = frame[[pair["first"], pair["second"]]].to_numpy()[days], frame.index[days]
            scores = (np.log(legs) @ [1, -pair["slope"]] - pair["mean"]) / pair["deviation"]
            for side, opened, closed, reason in _signals(scores, enter, leave, trading):
                quantities = side * np.array([pair["weight"], pair["weight"] - 1]) / (most * legs[opened])
                gains = np.diff((legs[opened : closed + 1] * quantities).sum(axis=1))
                fees = cost * abs(legs[[opened, closed]] * quantities).sum(axis=1) * [1, reason != "still open"]
                pnl[start + opened + 1 : start + closed + 1] += gains
                np.subtract.at(pnl, [start + opened, start + closed], fees)
                when = dates[opened - 1], dates[opened], dates[closed], reason
                names = pair["first"], pair["second"], "long" if side > 0 else "short"
                trades.append((*names, *when, *quantities, fees.sum(), gains.sum() - fees.sum()))
    ledger = pd.DataFrame(trades, columns=[*_TRADE, "costs", "pnl"])
    return PairTrading(
        returns=pd.Series(pnl, frame.index, name="return").iloc[formation:],
        pairs=pd.DataFrame(pairs, columns=_PAIR),
        trades=ledger.sort_values("opened", kind="stable", ignore_index=True),
    )


def _candidates(logs: pd.DataFrame, index: Array, size: float, correction: Correction) -> Iterator[dict[str, Any]]:
    """The pairs fit to trade, best first, each as a row of ``PairTrading.pairs``.

    With both betas positive, giving each leg the other's share of their sum makes a long and a short leg cancel.
    """
    table = screen_pairs(logs, correction=correction)
    for row in table[(table["adjusted"] <= size) & (table["slope"] > 0)].itertuples():
        first, second = (logs[name].to_numpy() for name in row.Index)
        betas = [regress(np.diff(leg), np.diff(index)[:, None]).coefficients[0] for leg in (first, second)]
        try:
            fit = fit_ornstein_uhlenbeck(first - row.slope * second)
        except FitError:
            continue
        if min(betas) > 0:
            spread = fit.params["mean"], fit.deviation, fit.half_life
            values = logs.index[-1], *row.Index, row.slope, row.p_value, row.adjusted, *spread, betas[1] / sum(betas)
            yield dict(zip(_PAIR, values, strict=True))


def _signals(scores: Array, enter: float, leave: float, end: int) -> Iterator[tuple[int, int, int, str]]:
    """Each trade's side, the rows of its two fills, and why it ended. The prices may stop before the row ``end``."""
    side = opened = 0
    for fill, score in enumerate(scores[:-1], start=1):
        if side and side * score >= -leave:
            yield side, opened, fill, "reverted"
            side = 0
        elif not side and abs(score) >= enter and fill < end:
            side, opened = -int(np.sign(score)), fill
    if side:
        yield side, opened, len(scores) - 1, "period ended" if len(scores) > end else "still open"
