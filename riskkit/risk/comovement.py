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
    """Each day's VaR of ``asset`` at ``confidence``, given that ``market`` loses its VaR at ``distress`` or more.

    Both are returns. They get a GARCH model by :func:`riskkit.models.fit_ccc`, and the quantile is that of the asset's
    standardised shocks on the market's worst days (Girardi and Ergün, 2013; Cantin, 2023). The columns are losses:

    - ``covar``, and with an ``interval`` its ``lower`` and ``upper`` bound at this ``level``.
    - ``delta_covar``: CoVaR less the same given an ordinary day, with the market within one deviation of its mean.
    - ``mes``: the asset's mean loss under that distress.
    - ``var`` and ``market_var``: the asset's own VaR at ``confidence``, and the market's at ``distress``.

    By default the model is fitted to all the days, so the rows are in sample. With ``fit_days`` it is fitted to that
    many first returns, and only the later days are given: those are true forecasts.

    The ``"gaussian"`` and ``"semiparametric"`` intervals are asymptotic, and allow for the error in the model's
    parameters. The ``"bootstrap"`` resamples the shocks and refits the model ``refits`` times, on the ``engines``.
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
    quantile: Array
    mean: Array


def _loss_given(shocks: Array, rows: Any, confidence: float, rho: Array | None, fitted: slice, days: slice) -> _Loss:
    """The quantile and the mean of the asset's standardised loss on these rows.

    Under a dynamic correlation, each past shock is split into the market's part and the rest, and joined again by the
    correlation of the day in question.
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
    found, least = math.ceil(tail_size(days, distress)), _LEAST_FOR_AN_INTERVAL if interval else _LEAST_BEYOND
    if tail_size(found, confidence) < least:
        needed = math.ceil(least / (1 - confidence) - 1e-9)
        raise InputError(
            f"{days:,} returns hold {found:,} distress days, too few for a {100 * confidence:g}% quantile"
            f"{' with an interval' * bool(interval)}: it needs {needed:,}, so about {needed / (1 - distress):,.0f} "
            "returns. Give more, or lower confidence or distress."
        )
