"""Which method forecast best."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from riskkit.backtests.inputs import checked_pnl, matched
from riskkit.common.checks import check_between, check_confidence
from riskkit.common.randomness import generator
from riskkit.errors import InputError

_LEAST_DAYS = 20


def quantile_loss(pnl: pd.Series, var: pd.Series, confidence: float = 0.99) -> pd.Series:
    """Each day's ``(loss - VaR) (violation - (1 - confidence))``. The true VaR has the least expected loss."""
    confidence, outcomes = check_confidence(confidence), checked_pnl(pnl)
    excess = -outcomes - matched(var, "var", pnl, outcomes)
    return (excess * ((excess > 0) - (1 - confidence))).rename("quantile_loss")


def fissler_ziegel_loss(pnl: pd.Series, var: pd.Series, es: pd.Series, confidence: float = 0.99) -> pd.Series:
    """Each day's ``(VaR + (loss - VaR)+ / (1 - confidence)) / ES + ln ES - 1``; NaN where ES is not positive.

    The true VaR and ES together have the least expected loss. This is the FZ0 form of Patton, Ziegel and Chen, in
    which differences between methods do not depend on the size of the book.
    """
    confidence, outcomes = check_confidence(confidence), checked_pnl(pnl)
    limit, shortfall = matched(var, "var", pnl, outcomes), matched(es, "es", pnl, outcomes)
    shortfall = np.where(shortfall > 0, shortfall, np.nan)
    realised = limit + (-outcomes - limit).clip(lower=0) / (1 - confidence)
    return (realised / shortfall + np.log(shortfall) - 1).rename("fissler_ziegel_loss")


def compare_methods(
    forecasts: Mapping[str, pd.DataFrame] | pd.DataFrame,
    confidence: float = 0.99,
    *,
    size: float | None = 0.1,
    seed: int = 0,
) -> pd.DataFrame:
    """A row for each method: Hendricks's (1996) criteria, the two mean losses, and the model confidence set.

    ``forecasts`` maps names to results of :func:`riskkit.forecast_risk` on one book, or is the part of a grid that
    is indexed by (method, date).

    - ``coverage``: the share of days without a violation.
    - ``relative_bias``: the mean of VaR over all the methods' average VaR, less one.
    - ``size_of_error``: the mean loss beyond VaR on violations, in money.
    - ``mean_tail_multiple``, ``max_tail_multiple``: loss over VaR, on violations.
    - ``correlation``: of VaR with the absolute P&L.
    - ``mcs_p_value``, ``in_mcs``: by quantile loss, at this ``size``; ``None`` leaves them out.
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


def model_confidence_set(losses: pd.DataFrame, seed: int = 0) -> pd.Series:
    """Hansen, Lunde and Nason's p-value for each column of daily losses; a small one means that another is better."""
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
