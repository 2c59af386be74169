"""Following an index with a few of its stocks, by cointegration."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_between, check_count, finite_series, place
from riskkit.common.results import Result
from riskkit.errors import FitError
from riskkit.models.regressions.cointegration import regress, unit_root_test
from riskkit.portfolio.strategies.holding import checked_cost, hold, market_for, positive_prices
from riskkit.portfolio.strategies.track_record import performance


@dataclass(frozen=True, repr=False)
class Replication(Result):
    """What a few stocks held in place of an index earned, out of sample.

    Attributes
    ----------
    returns : DataFrame
        Daily simple returns of the ``replica`` after costs, and of the ``index``.
    weights : DataFrame
        The weights from each calibration, by the date on which they are to be traded.
    rebalances : DataFrame
        For the same dates: the cointegration test's ``statistic`` and ``p_value``, whether the weights were ``traded``,
        and the ``turnover``, which is the sum of their absolute changes.
    tracking_error : float
        The annual volatility of the difference in returns, at 252 days a year.
    """

    returns: pd.DataFrame
    weights: pd.DataFrame
    rebalances: pd.DataFrame
    tracking_error: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"{len(self.weights)} calibrations; tracking error {self.tracking_error:.2%} a year"
        return heading, performance(self.returns)


def replicate_index(
    prices: pd.DataFrame,
    index: pd.Series,
    *,
    stocks: int = 5,
    calibration: int = 756,
    every: int = 10,
    cost: float = 0.002,
    sizes: pd.Series | None = None,
    require: float | None = None,
) -> Replication:
    """Backtest Alexander and Dimitriu's (2002) portfolio that tracks an index with a few stocks, by cointegration.

    At each rebalancing the log index is regressed on the stocks' log prices, over days before that day. The
    coefficients, scaled to sum to one, are bought at its close. The shares are then held, and the cost is spread evenly
    over the days until the next rebalancing.

    Parameters
    ----------
    prices : DataFrame
        Positive prices, with a row for each day in ascending order and a column for each asset.
    index : Series
        The index's level on each of those days.
    stocks : int, default 5
        How many stocks to hold.
    calibration : int, default 756
        The days in each regression; at least ``23 + 3 * stocks``.
    every : int, default 10
        The days between rebalancings.
    cost : float, default 0.002
        The cost of trading, as a share of the value traded, below 0.2.
    sizes : Series, optional
        A size for each stock, such as its market value, by which the largest are taken. By default the stocks are those
        whose returns were most correlated with the index's in each calibration.
    require : float, optional
        A p-value, such as 0.05. A relation whose cointegration test has a higher one is not traded, and the holdings
        stay. By default every relation is traded.

    Returns
    -------
    Replication
        The daily ``returns``, the ``weights``, the ``rebalances`` and the ``tracking_error``.

    Raises
    ------
    InputError
        If a setting is out of range, the prices do not outlast the calibration, or the replica loses all its value.
    FitError
        If a calibration's coefficients do not add up to more than zero.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2018":"2019"]
    >>> index = rk.data.load_prices("sp500")["SP500"]
    >>> replica = rk.portfolio.replicate_index(prices, index, stocks=4, calibration=252, every=63)
    >>> print(f"{replica.tracking_error:.1%}")
    7.3%
    """
    frame, every = positive_prices(prices), check_count(every, "every", 1)
    stocks, levels = check_count(stocks, "stocks", 1, frame.shape[1]), market_for(index, frame, "index")
    shortest = 23 + 3 * stocks
    calibration = check_count(calibration, "calibration, which the prices must outlast,", shortest, len(frame) - 3)
    require = None if require is None else check_between(require, "require", 0, 1)
    if sizes is not None:
        check_assets(frame.columns, (sizes := finite_series(sizes, "sizes")).index, "sizes")

    logs, target = np.log(frame.to_numpy()), np.log(levels)
    rows = range(calibration, len(frame) - 1, every)
    weights, tests = np.zeros((len(rows), frame.shape[1])), np.empty((len(rows), 2))
    for number, row in enumerate(rows):
        x, y = logs[row - calibration : row], target[row - calibration : row]
        merit = _correlations(np.diff(x, axis=0), np.diff(y)) if sizes is None else sizes[frame.columns].to_numpy()
        chosen = np.argsort(-merit, kind="stable")[:stocks]
        _, coefficients, residuals = regress(y, x[:, chosen])
        tests[number] = unit_root_test(residuals, stocks, 1)
        if coefficients.sum() <= 0:
            day = place(frame.index[row])
            raise FitError(f"Calibrated {day}, the index falls as the stocks rise. Use more of them.")
        weights[number, chosen] = coefficients / coefficients.sum()

    traded = tests[:, 1] <= (require or 1)
    plan = {row: each if passed else None for row, each, passed in zip(rows, weights, traded, strict=True)}
    replica, turnover = hold(frame, plan, every, checked_cost(cost))
    returns = pd.DataFrame({"replica": replica, "index": (np.diff(levels) / levels[:-1])[calibration:]})
    dates = frame.index[rows]
    return Replication(
        returns=returns,
        weights=pd.DataFrame(weights, dates, frame.columns),
        rebalances=pd.DataFrame(tests, dates, ["statistic", "p_value"]).assign(traded=traded, turnover=turnover),
        tracking_error=float(performance(replica, returns["index"])["tracking_error"].item()),
    )


def _correlations(x: Array, y: Array) -> Array:
    """Each column's correlation with y, up to a common factor. A stock that never moved comes last."""
    spreads = x.std(axis=0)
    return np.where(spreads > 0, (y - y.mean()) @ x / np.where(spreads > 0, spreads, 1), -np.inf)
