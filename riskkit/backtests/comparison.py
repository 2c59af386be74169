"""Which method forecast best."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from riskkit.backtests.inputs import checked_pnl, matched
from riskkit.common.checks import check_between, check_confidence
from riskkit.common.randomness import generator
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError

_LEAST_DAYS = 20


def quantile_loss(pnl: pd.Series, var: pd.Series, confidence: float = 0.99) -> pd.Series:
    """Score each day's VaR forecast by the quantile loss, which is least on average for the true VaR.

    The score is ``(loss - VaR) (violation - (1 - confidence))``, where ``violation`` is 1 if the loss is strictly
    greater than the VaR, and otherwise 0.

    Parameters
    ----------
    pnl : pandas.Series
        Each day's P&L, oldest first. A gain is positive.
    var : pandas.Series
        Each day's VaR, as a positive loss.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).

    Returns
    -------
    pandas.Series
        Each day's score, in the unit of the P&L.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> pnl, var = pd.Series([5.0, -12.0]), pd.Series([10.0, 10.0])
    >>> rk.backtests.quantile_loss(pnl, var, confidence=0.99).round(2).tolist()
    [0.15, 1.98]
    """
    confidence, outcomes = check_confidence(confidence), checked_pnl(pnl)
    excess = -outcomes - matched(var, "var", pnl, outcomes)
    return (excess * ((excess > 0) - (1 - confidence))).rename("quantile_loss")


def fissler_ziegel_loss(pnl: pd.Series, var: pd.Series, es: pd.Series, confidence: float = 0.99) -> pd.Series:
    """Score each day's VaR and ES forecasts together, by a loss that is least on average for the true pair.

    The score is ``(VaR + max(loss - VaR, 0) / (1 - confidence)) / ES + ln ES - 1``. This is the FZ0 form of Patton,
    Ziegel and Chen, in which differences between methods do not depend on the size of the book.

    Parameters
    ----------
    pnl : pandas.Series
        Each day's P&L, oldest first. A gain is positive.
    var : pandas.Series
        Each day's VaR, as a positive loss.
    es : pandas.Series
        Each day's ES, as a positive loss.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).

    Returns
    -------
    pandas.Series
        Each day's score; NaN where ES is not positive.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> pnl, var, es = pd.Series([5.0, -12.0]), pd.Series([10.0, 10.0]), pd.Series([12.5, 12.5])
    >>> rk.backtests.fissler_ziegel_loss(pnl, var, es, confidence=0.99).round(2).tolist()
    [2.33, 18.33]
    """
    confidence, outcomes = check_confidence(confidence), checked_pnl(pnl)
    limit, shortfall = matched(var, "var", pnl, outcomes), matched(es, "es", pnl, outcomes)
    shortfall = np.where(shortfall > 0, shortfall, np.nan)
    realised = limit + (-outcomes - limit).clip(lower=0) / (1 - confidence)
    return (realised / shortfall + np.log(shortfall) - 1).rename("fissler_ziegel_loss")


@takes_any_table
def compare_methods(
    forecasts: Mapping[str, pd.DataFrame] | pd.DataFrame,
    confidence: float = 0.99,
    *,
    size: float | None = 0.1,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare methods' forecasts for one book by Hendricks's (1996) criteria, two losses and the model confidence set.

    Parameters
    ----------
    forecasts : mapping or pandas.DataFrame
        A result of :func:`riskkit.forecast_risk` for each method's name, or the slice of a grid that is indexed by
        (method, date).
    confidence : float, default 0.99
        The confidence level at which the forecasts were made.
    size : float or None, default 0.1
        The significance level of the model confidence set, which needs 20 days. None leaves its two columns out.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.DataFrame
        A row for each method, with these columns:

        - ``coverage``: the share of days without a violation.
        - ``relative_bias``: the mean of VaR over all the methods' average VaR, less one.
        - ``size_of_error``: the mean loss beyond VaR on violations, in money.
        - ``mean_tail_multiple``, ``max_tail_multiple``: loss over VaR, on violations.
        - ``correlation``: of VaR with the absolute P&L.
        - ``quantile_loss``, ``fissler_ziegel_loss``: the mean scores, lower for better forecasts. The second needs a
          positive ``es`` on every day.
        - ``mcs_p_value``, ``in_mcs``: the model confidence set by quantile loss, which holds the methods whose p-value
          is above ``size``.

    Raises
    ------
    InputError
        If a table lacks ``pnl`` or ``var``, or the tables differ in their days or their P&L.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> forecasts = {name: rk.forecast_risk(prices, book, name) for name in ("historical", "normal")}
    >>> rk.backtests.compare_methods(forecasts, size=None)["coverage"].round(3).to_dict()
    {'historical': 0.988, 'normal': 0.986}
    """
    if isinstance(forecasts, pd.DataFrame):
        if forecasts.index.nlevels != 2:
            raise InputError("Pick one book, window and level from a grid first: grid.loc[book, window, confidence].")
        forecasts = {name: part.droplevel(0) for name, part in forecasts.groupby(level=0, sort=False)}
    if not forecasts or any({"pnl", "var"} - set(getattr(table, "columns", ())) for table in forecasts.values()):
        raise InputError("forecasts must map each method's name to a table with the columns pnl and var.")
    pnl = checked_pnl(next(iter(forecasts.values()))["pnl"])
    for name, table in forecasts.items():
        if not (table.index.equals(pnl.index) and np.allclose(table["pnl"], pnl, rtol=1e-9, atol=0)):
            raise InputError(f"{name} has other days or another P&L than the first method. Compare them on one book.")

    var = pd.DataFrame({name: table["var"] for name, table in forecasts.items()})
    scores = var.apply(lambda forecast: quantile_loss(pnl, forecast, confidence))
    excess = var.rsub(-pnl, axis="index")
    multiples = 1 + excess.where(excess > 0) / var.where(var > 0)
    joint = {
        name: fissler_ziegel_loss(pnl, table["var"], table["es"], confidence).mean(skipna=False)
        for name, table in forecasts.items()
        if "es" in table
    }
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant VaR has no correlation
        criteria = {
            "coverage": (excess <= 0).mean(),
            "relative_bias": var.div(var.mean(axis="columns"), axis="index").mean() - 1,
            "size_of_error": excess.where(excess > 0).mean(),
            "mean_tail_multiple": multiples.mean(),
            "max_tail_multiple": multiples.max(),
            "correlation": var.corrwith(pnl.abs()),
            "quantile_loss": scores.mean(),
            "fissler_ziegel_loss": pd.Series(joint, dtype=float).reindex(var.columns),
        }
    table = pd.DataFrame(criteria).rename_axis("method")
    if size is not None:
        table["mcs_p_value"] = model_confidence_set(scores, seed)
        table["in_mcs"] = table["mcs_p_value"] > check_between(size, "size", 0, 1)
    return table


@takes_any_table
def model_confidence_set(losses: pd.DataFrame, seed: int = 0) -> pd.Series:
    """Give each method its p-value in Hansen, Lunde and Nason's model confidence set.

    A small p-value means that another method is better. Those above 0.1 form the set that holds the best with 90%
    confidence. Methods with the same losses, up to rounding, share a p-value.

    Parameters
    ----------
    losses : pandas.DataFrame
        Days by methods: scores for which lower is better, such as those of :func:`quantile_loss`.
    seed : int, default 0
        The seed of the random numbers.

    Returns
    -------
    pandas.Series
        The p-value of each column, from a bootstrap.

    Raises
    ------
    InputError
        If there are fewer than 20 days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> losses = pd.DataFrame({"good": [1.0, 2.0, 1.5] * 10, "poor": [3.0, 2.5, 4.0] * 10})
    >>> rk.backtests.model_confidence_set(losses).round(2).to_dict()
    {'good': 1.0, 'poor': 0.0}
    """
    from arch.bootstrap import MCS  # noqa: PLC0415 (for start-up time)

    if len(losses) < _LEAST_DAYS:
        raise InputError(f"The model confidence set needs {_LEAST_DAYS} days, got {len(losses)}. Pass size=None.")
    values = losses.to_numpy(dtype=float) / (losses.abs().max(axis=None) or 1)
    # Methods that give the same forecasts, up to rounding, cannot be ranked: they share a p-value.
    twins = [int(np.argmax(abs(values - column[:, None]).max(axis=0) < 1e-9)) for column in values.T]
    distinct = sorted(set(twins))
    if len(distinct) == 1:
        return pd.Series(1.0, index=losses.columns)
    test = MCS(pd.DataFrame(values[:, distinct], columns=distinct), size=0.1, seed=generator(seed))
    test.compute()
    return test.pvalues["Pvalue"].loc[twins].set_axis(losses.columns).rename("mcs_p_value")
