"""An index of assets, and the approximations of its log return."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_choice, check_count, finite_series, place
from riskkit.common.results import Result
from riskkit.data.returns import simple_returns
from riskkit.errors import InputError
from riskkit.models.covariance import CovarianceMethod, running_covariances

HOLDING_KINDS = ("quantity", "market_value", "weight")


@dataclass(frozen=True, repr=False)
class MarketIndex(Result):
    """An index's level, and what it holds."""

    level: pd.Series
    """100 on the first day."""
    weights: pd.DataFrame
    """Fractions of value at each close. They earn the next day's returns."""
    returns: pd.Series
    """Exact log returns of the index."""
    asset_returns: pd.DataFrame
    """Log returns of the assets."""

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"Index of {self.weights.shape[1]} assets, from 100 to {self.level.iloc[-1]:.2f}"
        return heading, self.weights.iloc[-1].to_frame("last weight")


def market_index(prices: pd.DataFrame, holdings: pd.Series | Literal["equal", "one_share"] = "equal") -> MarketIndex:
    """The index that moves with the total value of the holdings.

    ``holdings`` is ``"equal"`` (equal weights, restored each day), ``"one_share"``, or a Series by asset whose name
    says what it holds, as :func:`riskkit.data.read_holdings` returns it:

    - ``quantity``: counts, kept throughout;
    - ``market_value``: values on the last day, turned into counts at that day's prices;
    - ``weight``: fractions, scaled to sum to one and restored each day.

    Holdings of assets that are not in ``prices`` are refused, and assets without a holding are not in the index.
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
    """The index's log return each day: ``exact``, and to ``first order`` and ``second order`` in its assets'.

    First order is ``w'r``, and second order adds ``(w'diag(S) - w'Sw) / 2`` (Campbell, Chan and Viceira). The weights
    w and the covariance S use data up to the day before only, so the first ``warm_up`` returns have no row.
    GARCH is the exception: its parameters and correlations come from the whole period.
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
