"""What a series of simple returns earned."""

import math

import numpy as np
import pandas as pd

from riskkit.common.checks import check_between, check_count, check_in_order, finite_frame, first_cell
from riskkit.common.tables import takes_any_table
from riskkit.data.returns import Labelled
from riskkit.errors import InputError
from riskkit.risk.measures import sharpe_ratio


def performance(
    returns: pd.Series | pd.DataFrame, market: pd.Series | None = None, *, periods: float = 252, risk_free: float = 0
) -> pd.DataFrame:
    """Summarise a track record by its annual growth, volatility, Sharpe ratio and worst drawdown.

    Parameters
    ----------
    returns : Series or DataFrame
        Simple returns as fractions, in ascending order of date, with a column for each investment.
    market : Series, optional
        The market's simple returns on the same dates, for a beta and a tracking error.
    periods : float, default 252
        The number of returns in a year.
    risk_free : float, default 0
        The risk-free rate a year, as a fraction, for the Sharpe ratio.

    Returns
    -------
    DataFrame
        A row for each investment, with these columns:

        - ``cagr``: the compound annual growth rate.
        - ``mean``: the mean return times ``periods``.
        - ``volatility``: the sample standard deviation times ``sqrt(periods)``.
        - ``sharpe``: ``(mean - risk_free) / volatility``.
        - ``max_drawdown``: the largest share of a previous peak that was lost.
        - ``beta``, with a market: the covariance with it over its variance.
        - ``tracking_error``, with a market: the annual volatility of the difference in returns.

    Raises
    ------
    InputError
        If there are fewer than two returns, a return is missing or below -1, or the dates are out of order.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> rk.portfolio.performance(rk.data.simple_returns(prices)).round(2)
         cagr  mean  volatility  sharpe  max_drawdown
    JPM  0.45  0.39        0.19    2.08          0.10
    KO   0.22  0.21        0.17    1.24          0.10
    XOM  0.05  0.06        0.18    0.36          0.18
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


@takes_any_table
def drawdowns(returns: Labelled) -> Labelled:
    """Compute the share of its highest value so far that an investment has lost, on each date.

    It is ``1 - value / peak``, where the value compounds the returns and the start counts as a peak.

    Parameters
    ----------
    returns : Series or DataFrame
        Simple returns as fractions, in ascending order of date, with a column for each investment.

    Returns
    -------
    Series or DataFrame
        Fractions from 0, at a peak, to 1, labelled as the returns are.

    Raises
    ------
    InputError
        If a return is missing or below -1, or the dates are out of order.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.portfolio.drawdowns(pd.Series([0.1, -0.2, 0.1, 0.5])).round(2).tolist()
    [0.0, 0.2, 0.12, 0.0]
    """
    value = (1 + _checked(returns)).cumprod()
    lost = 1 - value / value.cummax().clip(lower=1)
    return lost if np.ndim(returns) == 2 else lost.iloc[:, 0].rename(getattr(returns, "name", None))


def by_market_direction(returns: pd.Series | pd.DataFrame, market: pd.Series) -> pd.DataFrame:
    """Compare mean returns in the periods when the market rose with those when it fell.

    It shows whether a strategy that is meant to be neutral earns in both.

    Parameters
    ----------
    returns : Series or DataFrame
        Simple returns as fractions, in ascending order of date, with a column for each investment.
    market : Series
        The market's returns on the same dates. A return of zero counts as falling.

    Returns
    -------
    DataFrame
        A row for each investment: its mean return a period when the market was ``rising`` and ``falling``, and their
        standard errors, ``rising error`` and ``falling error``.

    Raises
    ------
    InputError
        If a return is missing or below -1, or the dates are out of order.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> market = rk.data.simple_returns(rk.data.load_prices("sp500")["SP500"])
    >>> rk.portfolio.by_market_direction(rk.data.simple_returns(prices), market).round(4)
         rising  rising error  falling  falling error
    JPM  0.0060        0.0008  -0.0050         0.0011
    KO   0.0034        0.0008  -0.0029         0.0011
    XOM  0.0041        0.0009  -0.0053         0.0011
    """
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
