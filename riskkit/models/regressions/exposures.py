"""Exposures to given factors, by regression."""

import math

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from riskkit.common.checks import check_count, check_in_order, check_unique, finite_frame
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError


@takes_any_table
def factor_exposures(
    returns: pd.Series | pd.DataFrame, factors: pd.Series | pd.DataFrame, lags: int | None = None
) -> pd.DataFrame:
    """Regress each asset's returns on given factors, with standard errors that allow for autocorrelation.

    The estimates are least squares with a constant, named ``"alpha"``. Alpha is for one period, and is an excess return
    only if the inputs are. The errors are Newey and West's, which also allow for changing variance.

    Parameters
    ----------
    returns : pandas.Series or pandas.DataFrame
        Dates by assets, oldest first.
    factors : pandas.Series or pandas.DataFrame
        The factors' returns, on the same dates.
    lags : int, optional
        The longest autocorrelation that the errors allow for. By default it is ``4 (n / 100)^(2/9)``, rounded down.

    Returns
    -------
    pandas.DataFrame
        ``estimate``, ``error``, ``t`` and the fit's ``r_squared``, by (asset, factor).

    Raises
    ------
    InputError
        If the dates differ or are too few, or a factor is constant or a mix of the others.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks", "sp500").loc["2005":"2009"])
    >>> table = rk.models.factor_exposures(returns["JPM"], returns["SP500"])
    >>> table.loc[("JPM", "SP500"), ["estimate", "error"]].round(2).to_dict()
    {'estimate': 1.69, 'error': 0.17}
    """
    y, x = finite_frame(returns, "returns"), finite_frame(factors, "factors")
    if not y.index.equals(x.index):
        raise InputError(f"returns and factors must have the same dates, and have {len(y):,} and {len(x):,}.")
    check_in_order(y.index, "returns")
    names = pd.Index(["alpha", *x.columns], name="factor")
    check_unique(names, "The list of factors, with alpha,")
    check_unique(y.columns, "returns")
    check_count(len(y), "The number of returns", 2 * len(names) + 2)
    design = np.c_[np.ones(len(x)), x]
    if np.linalg.matrix_rank(design / np.linalg.norm(design, axis=0).clip(min=1e-300)) < len(names):
        raise InputError("A factor is constant, or a mix of the others, so its exposure is not unique. Leave it out.")
    lags = math.floor(4 * (len(y) / 100) ** (2 / 9)) if lags is None else check_count(lags, "lags", 0, len(y) - 1)

    tables = {}
    for asset, series in y.items():
        fit = OLS(series.to_numpy(), design).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
        with np.errstate(divide="ignore", invalid="ignore"):  # for a constant, or one of the factors itself
            table = {"estimate": fit.params, "error": fit.bse, "t": fit.tvalues, "r_squared": fit.rsquared}
        tables[asset] = pd.DataFrame(table, names)
    return pd.concat(tables, names=["asset"])
