"""What a series of simple returns earned."""

import math

import numpy as np
import pandas as pd

from riskkit.common.checks import check_between, check_count, check_in_order, finite_frame, first_cell
from riskkit.data.returns import Labelled
from riskkit.errors import InputError
from riskkit.risk.measures import sharpe_ratio


def performance(
    returns: pd.Series | pd.DataFrame, market: pd.Series | None = None, *, periods: float = 252, risk_free: float = 0
) -> pd.DataFrame:
    """By column: annual ``cagr``, ``mean``, ``volatility`` and ``sharpe``, and the ``max_drawdown``.

    A year has ``periods`` returns, and ``risk_free`` is a rate a year. A ``market`` adds the ``beta``, and the annual
    ``tracking_error``: the volatility of the difference.
    """
    frame, periods = _checked(returns), check_between(periods, "periods", 0)
    check_count(len(frame), "The number of returns", 2)
    with np.errstate(divide="ignore"):  # after a total loss
        growth = np.expm1(periods * np.log1p(frame).mean())
    table = {
        "cagr": growth,
        "mean": periods * frame.mean(),
        "volatility": math.sqrt(periods) * frame.std(),
        "sharpe": sharpe_ratio(frame, check_between(risk_free, "risk_free", -1, 1), periods=periods),
        "max_drawdown": drawdowns(frame).max(),
    }
    if market is not None:
        index = _market(market, frame)
        table["beta"] = (index - index.mean()) @ frame / (len(index) - 1) / (index.var() or np.nan)
        table["tracking_error"] = math.sqrt(periods) * frame.sub(index, axis="index").std()
    return pd.DataFrame(table)


def drawdowns(returns: Labelled) -> Labelled:
    """The share of its highest value so far, the start included, that an investment has lost."""
    value = (1 + _checked(returns)).cumprod()
    lost = 1 - value / value.cummax().clip(lower=1)
    return lost if np.ndim(returns) == 2 else lost.iloc[:, 0].rename(getattr(returns, "name", None))


def by_market_direction(returns: pd.Series | pd.DataFrame, market: pd.Series) -> pd.DataFrame:
    """Each column's mean return, with its standard error, over the periods in which the market rose and fell."""
    frame = _checked(returns)
    index = _market(market, frame)
    table: dict[str, pd.Series] = {}
    for name, periods in (("rising", index > 0), ("falling", index <= 0)):
        table |= {name: frame[periods].mean(), f"{name} error": frame[periods].sem()}
    return pd.DataFrame(table)


def _checked(returns: pd.Series | pd.DataFrame) -> pd.DataFrame:
    frame = finite_frame(returns, "returns")
    check_in_order(frame.index, "returns")
    if (ruinous := frame.to_numpy() < -1).any():
        raise InputError(f"returns has {first_cell(frame, ruinous)}, a loss of over 100%. Give fractions, not percent.")
    return frame


def _market(market: pd.Series, frame: pd.DataFrame) -> pd.Series:
    if not isinstance(market, pd.Series) or not market.index.is_unique:
        raise InputError("market must be a Series of returns, with one for each date.")
    return finite_frame(market.reindex(frame.index), "market").iloc[:, 0]
