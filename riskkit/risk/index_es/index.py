"""An index of assets, and the approximations of its log return."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_choice, check_count, finite_series, place
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.data.returns import simple_returns
from riskkit.errors import InputError
from riskkit.models.covariance import CovarianceMethod, running_covariances

HOLDING_KINDS = ("quantity", "market_value", "weight")


@dataclass(frozen=True, repr=False)
class MarketIndex(Result):
    """An index's level and returns, and what it holds, from :func:`market_index`.

    Attributes
    ----------
    level : pandas.Series
        The index by date, which is 100 on the first day.
    weights : pandas.DataFrame
        Dates by assets: the fractions of value at each close. They earn the next day's returns.
    returns : pandas.Series
        The exact log returns of the index.
    asset_returns : pandas.DataFrame
        The log returns of the assets.
    """

    level: pd.Series
    weights: pd.DataFrame
    returns: pd.Series
    asset_returns: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"Index of {self.weights.shape[1]} assets, from 100 to {self.level.iloc[-1]:.2f}"
        return heading, self.weights.iloc[-1].to_frame("last weight")


@takes_any_table
def market_index(prices: pd.DataFrame, holdings: pd.Series | Literal["equal", "one_share"] = "equal") -> MarketIndex:
    """Build the index that moves with the total value of some holdings.

    Parameters
    ----------
    prices : pandas.DataFrame
        Dates by assets, oldest first. Assets without a holding are not in the index.
    holdings : pandas.Series or {"equal", "one_share"}, default "equal"
        Equal weights restored each day, one share of each asset, or a Series by asset whose name says what it holds, as
        :func:`riskkit.data.read_holdings` returns it:

        - ``quantity``: counts, kept throughout;
        - ``market_value``: values on the last day, turned into counts at that day's prices;
        - ``weight``: fractions, scaled to sum to one and restored each day.

    Returns
    -------
    MarketIndex
        The level from 100, each day's weights, and the log returns of the index and of its assets.

    Raises
    ------
    InputError
        If a holding is not in ``prices``, the Series has another name, or the holdings are ever worth nothing or less.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> prices = pd.DataFrame({"A": [10, 11, 12], "B": [30, 30, 36]}, pd.bdate_range("2024", periods=3))
    >>> rk.risk.market_index(prices, "one_share").level.round(1).tolist()
    [100.0, 102.5, 120.0]
    """
    if isinstance(holdings, str):
        check_choice(holdings, "holdings", ("equal", "one_share"))
        holdings = pd.Series(1.0, index=prices.columns, name="weight" if holdings == "equal" else "quantity")
    kind = getattr(holdings, "name", None)
    if kind not in HOLDING_KINDS:
        raise InputError(f"holdings must be a Series named {' or '.join(HOLDING_KINDS)}: try .rename('quantity').")
    amounts = finite_series(holdings, "holdings")
    check_assets(amounts.index, prices.columns, "prices")
    prices = prices[amounts.index]
    returns = simple_returns(prices)

    unit_values = {"quantity": prices, "market_value": prices / prices.iloc[-1], "weight": prices / prices}
    values = unit_values[kind] * amounts
    total = values.sum(axis="columns")
    _require_value(total > 1e-12 * values.abs().sum(axis="columns"))
    weights = values.div(total, axis="index")
    gains = (weights.shift().iloc[1:] * returns).sum(axis="columns")
    _require_value(gains > -1)
    level = 100 * (1 + gains.reindex(prices.index, fill_value=0)).cumprod()
    return MarketIndex(level.rename("index"), weights, np.log1p(gains).rename("index"), np.log1p(returns))


def approximate_returns(
    index: MarketIndex, covariance: CovarianceMethod = "ewma", *, decay: float = 0.94, warm_up: int = 20
) -> pd.DataFrame:
    """Compare an index's daily log return with its approximations from the assets' log returns.

    With the weights w and the assets' log returns r, first order is ``w'r``. Second order adds ``(w'diag(S) - w'Sw) /
    2`` for their covariance S (Campbell, Chan and Viceira). w and S use data up to the day before only. GARCH is the
    exception: its parameters and correlations come from the whole period.

    Parameters
    ----------
    index : MarketIndex
        The result of :func:`market_index`.
    covariance : {"sample", "ewma", "garch"}, default "ewma"
        How S is estimated, as in :func:`riskkit.models.estimate_covariance`.
    decay : float, default 0.94
        For ``"ewma"``, the weight of each day relative to the next.
    warm_up : int, default 20
        The number of first returns that only start the covariance, and have no row. It is at least 2.

    Returns
    -------
    pandas.DataFrame
        The ``exact``, ``first order`` and ``second order`` log returns, by date.

    Raises
    ------
    InputError
        If there are no returns after the warm-up.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2009", ["KO", "JPM", "XOM"]]
    >>> rk.risk.approximate_returns(rk.risk.market_index(prices)).sum().round(2).to_dict()
    {'exact': 0.29, 'first order': 0.25, 'second order': 0.31}
    """
    warm_up = check_count(warm_up, "warm_up", 2)
    returns = index.asset_returns
    if len(returns) <= warm_up:
        raise InputError(
            f"The first {warm_up} returns only start the covariance, and there are {len(returns)}. "
            "Choose a longer period, or a smaller warm_up."
        )
    weights = index.weights.shift().iloc[1 + warm_up :]
    forecasts = islice(running_covariances(returns, covariance, decay), warm_up - 2, len(returns) - 2)
    shifts = [second_order_shift(*day) for day in zip(weights.to_numpy(), forecasts, strict=True)]
    first = (weights * returns.iloc[warm_up:]).sum(axis="columns")
    return pd.DataFrame({"exact": index.returns.iloc[warm_up:], "first order": first, "second order": first + shifts})


def second_order_shift(weights: Array, covariance: Array) -> float:
    """What the second order adds to ``w'r``: half of the assets' weighted variance less the portfolio's."""
    return float(weights @ np.diag(covariance) - weights @ covariance @ weights) / 2


def _require_value(positive: pd.Series) -> None:
    if not positive.all():
        day = place(positive.idxmin())
        raise InputError(f"The holdings are worth nothing or less {day}, so they have no log return. Short less.")
