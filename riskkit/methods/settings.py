"""The settings of a risk estimate, settled once for the report, the command line and the views."""

from bisect import bisect_left
from typing import Any, NamedTuple

from riskkit.book.holdings import Holdings
from riskkit.common.checks import check_confidence, check_count
from riskkit.data.returns import Shocks, is_relative
from riskkit.data.sources import as_market
from riskkit.errors import InputError
from riskkit.methods.core import MAX_HORIZON, Method
from riskkit.methods.estimate import as_method


class RiskSettings(NamedTuple):
    """The checked settings of a risk estimate, as :func:`risk_settings` returns them.

    Attributes
    ----------
    keywords : dict
        ``method``, ``confidence``, ``horizon``, ``window``, ``shocks`` and ``seed``, for :func:`riskkit.estimate_risk`
        and its relatives. The window is None if all the returns are used.
    returns : int
        How many returns are used.
    alerts : list of str
        A sentence on each choice made for the user, and on a window too short for the confidence level.
    """

    keywords: dict[str, Any]
    returns: int
    alerts: list[str]


def risk_settings(
    holdings: Holdings,
    method: str | Method = "filtered",
    confidence: float = 0.99,
    horizon: int = 1,
    window: int | None = None,
    shocks: Shocks | None = None,
    seed: int = 0,
) -> RiskSettings:
    """Check the settings of a risk estimate, and choose the kind of shocks from the prices inside its window.

    The risk report, ``riskkit risk`` and the views all start here, so the same settings give them the same figures.

    Parameters
    ----------
    holdings : Holdings
        The book and its prices, from :func:`riskkit.load_holdings`.
    method : str or Method, default "filtered"
        A name in ``riskkit.methods.METHODS``, or an object such as ``riskkit.methods.StudentT(degrees=5)``.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    horizon : int, default 1
        The number of periods ahead, up to 1,000.
    window : int, optional
        How many of the latest returns to use; by default all.
    shocks : {"relative", "absolute"}, optional
        By default they are relative, unless a held price inside the window is at or below zero.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    RiskSettings
        The ``keywords`` for the estimate, the number of ``returns`` that it uses, and ``alerts`` to show beside it.

    Raises
    ------
    InputError
        If a setting is out of range, the window is longer than the history or too short for the method, or relative
        shocks are asked for and a price inside the window is at or below zero.

    Examples
    --------
    >>> import riskkit as rk
    >>> holdings = rk.load_holdings("us_stocks", {"XOM": 100, "KO": -50})
    >>> settings = rk.methods.risk_settings(holdings, "historical", window=500)
    >>> settings.keywords["shocks"], settings.returns, settings.alerts
    ('relative', 500, [])
    >>> round(rk.estimate_risk(holdings.prices, holdings.book, **settings.keywords).var)
    533
    """
    confidence, horizon = check_confidence(confidence), check_count(horizon, "horizon", 1, MAX_HORIZON)
    window, seed = None if window is None else check_count(window, "window", 1), check_count(seed, "seed", 0)
    returns, alerts = window or len(holdings.dates) - 1, []
    as_method(method, returns)
    if refusal := _refusal(holdings, window, shocks or "relative"):
        if shocks or _refusal(holdings, window, "absolute"):
            raise refusal
        shocks = "absolute"
        alerts.append(f"{str(refusal).split('. Use')[0]}. So past price changes are used in place of returns.")
    if returns * (1 - confidence) < 1 - 1e-9:
        alerts.append(f"{returns:,} returns are too few to show a loss this rare, so the risk may be understated.")
    keywords = {"method": method, "confidence": confidence, "horizon": horizon, "window": window}
    return RiskSettings(keywords | {"shocks": shocks or "relative", "seed": seed}, returns, alerts)


def usable_returns(holdings: Holdings, shocks: Shocks = "relative") -> int:
    """Count the latest returns that can serve as shocks of this kind.

    Relative shocks reach back only to the last held price at or below zero. A backtest of them must fit in that span.

    Parameters
    ----------
    holdings : Holdings
        The book and its prices, from :func:`riskkit.load_holdings`.
    shocks : {"relative", "absolute"}, default "relative"
        The kind of shocks.

    Returns
    -------
    int
        The longest window that works.

    Examples
    --------
    >>> import pandas as pd
    >>> import riskkit as rk
    >>> prices = pd.DataFrame({"WTI": [18.3, -37.0, 8.9, 13.6, 15.1]}, pd.bdate_range("2020-04-17", periods=5))
    >>> holdings = rk.load_holdings(prices, {"WTI": 1000})
    >>> rk.methods.usable_returns(holdings), rk.methods.usable_returns(holdings, "absolute")
    (2, 4)
    """
    available = len(holdings.dates) - 1
    if not is_relative(shocks) or not _refusal(holdings, None, shocks):
        return available
    return bisect_left(range(1, available + 1), True, key=lambda window: bool(_refusal(holdings, window, shocks)))


def _refusal(holdings: Holdings, window: int | None, shocks: Shocks) -> InputError | None:
    """Why the prices give no such window, or None if they do."""
    market, relative = as_market(holdings.prices), is_relative(shocks)
    try:
        market.history(holdings.book.assets, window, relative, f"A window of {window} returns")
    except InputError as error:
        return error
    return None
