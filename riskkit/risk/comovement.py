"""CoVaR: an asset's VaR on the days when the market is beyond its own."""

import math
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_choice, check_confidence, check_count, finite_series
from riskkit.common.compute import one_blas_thread
from riskkit.errors import InputError
from riskkit.models import garch
from riskkit.models.garch import Correlation, Mean
from riskkit.parallel import Engines
from riskkit.risk.covar_intervals import Interval, Tail, asymptotic_interval, bootstrap_interval
from riskkit.risk.measures import tail_measures, tail_size

_LEAST_BEYOND, _LEAST_FOR_AN_INTERVAL = 2, 5  # distress days past the quantile


def covar(
    asset: pd.Series | Array,
    market: pd.Series | Array,
    confidence: float = 0.95,
    distress: float = 0.90,
    interval: Interval | None = None,
    level: float = 0.95,
    seed: int = 0,
    *,
    fit_days: int | None = None,
    mean: Mean = "ar1",
    spillovers: bool = False,
    correlation: Correlation = "constant",
    refits: int = 1000,
    engines: Engines | None = None,
) -> pd.DataFrame:
    """Each day's CoVaR: the VaR of an asset, given that the market loses its own VaR or more.

    The two series get a GARCH model by :func:`riskkit.models.fit_ccc`. CoVaR is ``-m + s u``, for the asset's
    conditional mean m and volatility s, and the quantile u of its standardised loss on the market's worst days (Girardi
    and Ergün, 2013; Cantin, 2023). A day exactly at the market's threshold counts as one of them.

    Parameters
    ----------
    asset, market : pandas.Series or array
        Returns on the same dates, oldest first.
    confidence : float, default 0.95
        The level of the asset's VaR, in [0.5, 1).
    distress : float, default 0.90
        The level of the market's VaR that defines distress, in [0.5, 1).
    interval : {"gaussian", "semiparametric", "bootstrap"}, optional
        The confidence interval to add. The first two are asymptotic, and allow for the error in the model's parameters;
        the Gaussian one is too narrow under fat tails. The bootstrap resamples the shocks and refits.
    level : float, default 0.95
        The coverage of the interval, in [0.5, 1).
    seed : int, default 0
        The seed of the bootstrap.
    fit_days : int, optional
        Fit the model to this many first returns, and give only the later days, which are then true forecasts. By
        default it is fitted to all the days, so the rows are in sample.
    mean : {"zero", "constant", "ar1"}, default "ar1"
        The model of each mean.
    spillovers : bool, default False
        Whether each variance also follows the other series' squared shock.
    correlation : {"constant", "dynamic"}, default "constant"
        Whether the correlation changes from day to day. A dynamic one has no interval.
    refits : int, default 1000
        The number of bootstrap refits.
    engines : Engines, optional
        Where to run the refits. By default they run in this process, with the same result.

    Returns
    -------
    pandas.DataFrame
        Losses in the units of the returns, dated at the day that they apply to:

        - ``covar``, and with an ``interval`` its ``lower`` and ``upper`` bound.
        - ``delta_covar``: CoVaR less its value on an ordinary day, with the market within one deviation of its mean.
        - ``mes``: the asset's mean loss under distress.
        - ``var`` and ``market_var``: the asset's own VaR at ``confidence``, and the market's at ``distress``.

    Raises
    ------
    InputError
        If the dates differ, or fewer than two distress days lie beyond the quantile, or five for an interval. At the
        defaults, that takes about 400 and 1,000 returns.
    FitError
        If the model, or a bootstrap refit, finds no maximum.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks", "sp500").loc["2005":"2009"])
    >>> rk.covar(returns["JPM"], returns["SP500"])[["covar", "var"]].iloc[-1].round(3).to_dict()
    {'covar': 0.033, 'var': 0.019}
    """
    confidence, distress = check_confidence(confidence), check_confidence(distress, "distress")
    check_choice(interval, "interval", (None, *get_args(Interval)))
    level, seed = check_confidence(level, "level"), check_count(seed, "seed", 0)
    if interval and correlation == "dynamic":
        raise InputError("The intervals assume a constant correlation. Leave out the interval or the dynamic one.")
    returns = _paired(asset, market)
    fitted = len(returns) if fit_days is None else check_count(fit_days, "fit_days", 1, len(returns) - 1)
    _require_distress(fitted, confidence, distress, interval)

    model = garch.fit_ccc(returns[:fitted], mean, spillovers=spillovers, correlation=correlation)
    days = slice(0 if fit_days is None else fitted, len(returns))
    shocks, (means, volatilities, correlations) = model.residuals.to_numpy(), garch.model_paths(model, returns)
    tail, ordinary = Tail.of(shocks, confidence, distress), abs(shocks[:, 1]) <= 1
    if not ordinary.any():
        raise InputError("The market's shocks never lie within one deviation of their mean. Are these returns?")
    rho = correlations[:, 0, 1] if correlation == "dynamic" else None
    distressed, usual, overall = (
        _loss_given(shocks, rows, confidence, rho, slice(fitted - len(shocks), fitted), days)
        for rows in (tail.days, ordinary, np.ones(len(shocks), dtype=bool))
    )
    shift, scale = -means[days].T, volatilities[days].T  # row 0 is the asset, and row 1 the market
    table, system = {"covar": shift[0] + scale[0] * distressed.quantile}, garch.system_of(model)
    with one_blas_thread():
        if interval == "bootstrap":
            bounds = bootstrap_interval(system, returns.to_numpy(), fitted, days, tail, level, refits, seed, engines)
            table["lower"], table["upper"] = bounds
        elif interval:
            below, above = asymptotic_interval(system, returns.to_numpy(), fitted, tail, level, interval)
            table["lower"], table["upper"] = (table["covar"] + scale[0] * side for side in (-below[days], above[days]))
    table |= {
        "delta_covar": scale[0] * (distressed.quantile - usual.quantile),
        "mes": shift[0] + scale[0] * distressed.mean,
        "var": shift[0] + scale[0] * overall.quantile,
        "market_var": shift[1] + scale[1] * tail.threshold,
    }
    return pd.DataFrame(table, returns.index[days])


class _Loss(NamedTuple):
    """The quantile and the mean of a standardised loss: one of each, or one a day under a dynamic correlation."""

    quantile: Array
    mean: Array


def _loss_given(shocks: Array, rows: Any, confidence: float, rho: Array | None, fitted: slice, days: slice) -> _Loss:
    """The asset's standardised loss, given that the day is like these ``rows`` of the shocks.

    ``rho`` is each day's dynamic correlation, or None for a constant one. ``fitted`` picks its days that have shocks,
    and ``days`` those to be reported. Each past shock is split into the market's component and the rest, and joined
    again by the correlation of the day in question.
    """
    losses = -shocks[rows]
    if rho is None:
        return _Loss(tail_measures(losses[:, 0], confidence).var, losses[:, 0].mean())
    then = rho[fitted][rows]
    rest = (losses[:, 0] - then * losses[:, 1]) / np.sqrt(1 - then**2)
    each_day = (now * losses[:, 1] + math.sqrt(1 - now**2) * rest for now in rho[days])
    return _Loss(*np.array([(tail_measures(day, confidence).var, day.mean()) for day in each_day]).T)


def _paired(asset: Any, market: Any) -> pd.DataFrame:
    first, second = finite_series(asset, "asset"), finite_series(market, "market")
    labelled = all(isinstance(each, pd.Series | pd.DataFrame) for each in (asset, market))
    if len(first) != len(second) or (labelled and not first.index.equals(second.index)):
        raise InputError(
            f"asset and market must have the same dates, and have {len(first):,} and {len(second):,}. "
            "Keep the days that their prices share, and then take returns."
        )
    index = first.index if isinstance(asset, pd.Series | pd.DataFrame) else second.index
    return pd.DataFrame({"the asset": first.to_numpy(), "the market": second.to_numpy()}, index)


def _require_distress(days: int, confidence: float, distress: float, interval: str | None) -> None:
    """Refuse a sample with too few distress days beyond the quantile, and say how many returns would do."""
    found, least = math.ceil(tail_size(days, distress)), _LEAST_FOR_AN_INTERVAL if interval else _LEAST_BEYOND
    if tail_size(found, confidence) < least:
        needed = math.ceil(least / (1 - confidence) - 1e-9)
        raise InputError(
            f"{days:,} returns hold {found:,} distress days, too few for a {100 * confidence:g}% quantile"
            f"{' with an interval' * bool(interval)}: it needs {needed:,}, so about {needed / (1 - distress):,.0f} "
            "returns. Give more, or lower confidence or distress."
        )
