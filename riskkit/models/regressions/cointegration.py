"""Engle and Granger's test, for one relation or for every pair of assets."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller

from riskkit.common.checks import Array, check_choice, check_count, check_in_order, check_unique, finite_frame
from riskkit.common.compute import batches
from riskkit.common.randomness import generator, normals
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError

Correction = Literal["holm", "fdr", "none"]

MAX_PAIRS = 500_000
_EXACT = 1e-10  # residuals this small are rounding: they have no unit root, and a statistic of minus infinity
_TABULATED, _SIMULATIONS, _BATCH_VALUES = 5, 999, 2**21


@dataclass(frozen=True, repr=False)
class Cointegration(Result):
    """A regression between levels, and the Engle-Granger test of its residuals.

    :func:`engle_granger` makes it.

    Attributes
    ----------
    intercept : float
        The regression's constant.
    coefficients : pandas.Series
        The slope on each of the other levels.
    residuals : pandas.Series
        The level less its fitted value, by date: the spread that is tested.
    statistic : float
        The augmented Dickey-Fuller t statistic. It is minus infinity for an exact fit.
    p_value : float
        A small one says that the residuals revert to their mean.
    """

    intercept: float
    coefficients: pd.Series
    residuals: pd.Series
    statistic: float
    p_value: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Engle-Granger statistic {self.statistic:.3f}, p-value {self.p_value:.3g}", self.coefficients.to_frame()


@takes_any_table
def engle_granger(level: pd.Series, others: pd.Series | pd.DataFrame, lags: int = 1) -> Cointegration:
    """Test whether a level is cointegrated with others, by Engle and Granger's two steps.

    The level is regressed on the others and a constant, and the residuals are tested for a unit root. The regression
    makes them look more stationary than they are, so the Dickey-Fuller tables would reject too often. The p-value is
    MacKinnon's for up to five regressors, and beyond that comes from 999 simulated sets of random walks.

    Parameters
    ----------
    level : pandas.Series
        The series to explain, such as a log price, oldest first.
    others : pandas.Series or pandas.DataFrame
        The levels that explain it, on the same dates.
    lags : int, default 1
        The number of lagged changes in the test, from 0 to 100.

    Returns
    -------
    Cointegration
        The regression, the statistic and the p-value. A small p-value means that the residuals revert.

    Raises
    ------
    InputError
        If the dates differ, or there are fewer than ``20 + 3 (regressors + lags)`` of them.

    Examples
    --------
    >>> import riskkit as rk
    >>> import numpy as np
    >>> levels = np.log(rk.data.load_prices("us_stocks").loc["2005":"2009"])
    >>> round(rk.models.engle_granger(levels["KO"], levels["PEP"]).p_value, 2)
    0.64
    """
    y, x = finite_frame(level, "level"), finite_frame(others, "others")
    if y.shape[1] != 1 or not y.index.equals(x.index):
        raise InputError("level must be one series, with the same dates as others.")
    check_in_order(y.index, "level")
    lags = _checked_lags(lags, len(y), x.shape[1])
    means, coefficients, residuals = regress(y.to_numpy()[:, 0], x.to_numpy())
    statistic, p_value = unit_root_test(residuals, x.shape[1], lags)
    return Cointegration(
        intercept=float(y.to_numpy().mean() - means @ coefficients),
        coefficients=pd.Series(coefficients, x.columns, name="coefficient"),
        residuals=pd.Series(residuals, y.index, name="residual"),
        statistic=statistic,
        p_value=p_value,
    )


def screen_pairs(levels: pd.DataFrame, lags: int = 1, correction: Correction = "holm") -> pd.DataFrame:
    """Test every pair of assets for cointegration, and correct the p-values for the number of pairs.

    Each pair gets the test of :func:`engle_granger` once, with the earlier column regressed on the later.

    Parameters
    ----------
    levels : pandas.DataFrame
        Dates by assets, such as log prices, oldest first. They may form up to 500,000 pairs.
    lags : int, default 1
        The number of lagged changes in the test, from 0 to 100.
    correction : {"holm", "fdr", "none"}, default "holm"
        Holm's correction controls the chance of any false find, and ``"fdr"`` (Benjamini and Hochberg) their expected
        share of the finds.

    Returns
    -------
    pandas.DataFrame
        ``slope``, ``statistic``, ``p_value`` and the ``adjusted`` p-value, by (first, second). The lowest statistic,
        which is the strongest evidence, comes first. Ties keep the order of the columns.

    Raises
    ------
    InputError
        If an asset never moves, or there are fewer than ``23 + 3 lags`` days.

    Examples
    --------
    >>> import riskkit as rk
    >>> import numpy as np
    >>> levels = np.log(rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "PEP", "XOM"]])
    >>> rk.models.screen_pairs(levels).round(2)
                  slope  statistic  p_value  adjusted
    first second
    PEP   XOM      0.53      -2.80     0.17      0.50
    KO    XOM      0.78      -2.60     0.24      0.50
          PEP      1.10      -1.78     0.64      0.64
    """
    check_choice(correction, "correction", get_args(Correction))
    frame = finite_frame(levels, "levels")
    check_unique(frame.columns, "levels")
    check_in_order(frame.index, "levels")
    count = check_count(frame.shape[1] * (frame.shape[1] - 1) // 2, "The number of pairs", 1, MAX_PAIRS)
    lags, pairs = _checked_lags(lags, len(frame), 1), np.array(list(combinations(range(frame.shape[1]), 2)))
    if (constant := frame.max() == frame.min()).any():
        raise InputError(f"{constant.idxmax()} never moves in these {len(frame)} days. Leave it out.")
    centred = (frame - frame.mean()).to_numpy().T
    products = centred @ centred.T
    slopes = products[*pairs.T] / np.diag(products)[pairs[:, 1]]
    parts = np.split(np.arange(count), np.cumsum(batches(count, len(frame) * (lags + 2), _BATCH_VALUES))[:-1])
    residuals = (centred[pairs[part, 0]] - slopes[part, None] * centred[pairs[part, 1]] for part in parts)
    statistics = np.concatenate([_dickey_fuller(each, lags) for each in residuals])
    p_values = np.array([_p_value(each, len(frame), 1, lags) for each in statistics])
    table = {"slope": slopes, "statistic": statistics, "p_value": p_values, "adjusted": _adjusted(p_values, correction)}
    index = pd.MultiIndex.from_arrays([frame.columns[each] for each in pairs.T], names=["first", "second"])
    return pd.DataFrame(table, index).sort_values("statistic", kind="stable")


class Regression(NamedTuple):
    """A least-squares fit with a constant, which is ``mean(y) - means @ coefficients``.

    Attributes
    ----------
    means : numpy.ndarray
        The mean of each regressor.
    """

    means: Array
    coefficients: Array
    residuals: Array


def regress(y: Array, x: Array) -> Regression:
    """Least squares with a constant."""
    means = x.mean(axis=0)
    coefficients = np.linalg.lstsq(x - means, y - y.mean())[0]
    return Regression(means, coefficients, y - y.mean() - (x - means) @ coefficients)


def unit_root_test(residuals: Array, regressors: int, lags: int) -> tuple[float, float]:
    """The Dickey-Fuller statistic of a regression's residuals, and its p-value for so many regressors."""
    exact = abs(residuals).max() < _EXACT
    statistic = -np.inf if exact else float(adfuller(residuals, lags, "n", None, result_object=False)[0])
    return statistic, _p_value(statistic, len(residuals), regressors, lags)


def _dickey_fuller(residuals: Array, lags: int) -> Array:
    """For each row, the t statistic of its level in the regression of its changes on that and on ``lags`` of them.

    This is statsmodels' ``adfuller`` for thousands of series at once; benchmarks/pairs.py has the gain.
    """
    changes = np.diff(residuals)
    days = changes.shape[1] - lags
    exact = abs(residuals).max(axis=1) < _EXACT
    x = np.stack([residuals[:, lags:-1], *(changes[:, lag : lag + days] for lag in range(lags))], axis=1)
    inverse = np.linalg.pinv(x @ x.mT, hermitian=True)
    coefficients = inverse @ (x @ changes[:, lags:, None])
    variances = ((changes[:, lags:] - (coefficients * x).sum(axis=1)) ** 2).sum(axis=1) / (days - lags - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(exact, -np.inf, coefficients[:, 0, 0] / np.sqrt(variances * inverse[:, 0, 0]))


def _p_value(statistic: float, days: int, regressors: int, lags: int) -> float:
    if regressors <= _TABULATED:
        return float(mackinnonp(statistic, "c", regressors + 1))
    return (1 + int((_under_no_relation(days, regressors, lags) <= statistic).sum())) / (1 + _SIMULATIONS)


@lru_cache(maxsize=64)
def _under_no_relation(days: int, regressors: int, lags: int) -> Array:
    """Simulated test statistics for independent random walks. The seed is fixed, so a p-value never varies."""
    rng, statistics = generator(0), []
    for size in batches(_SIMULATIONS, days * regressors, _BATCH_VALUES):
        walks = normals(rng, size, regressors + 1, days).cumsum(axis=2)
        walks -= walks.mean(axis=2, keepdims=True)
        y, x = walks[:, :1], walks[:, 1:]
        statistics.append(_dickey_fuller((y - np.linalg.solve(x @ x.mT, x @ y.mT).mT @ x)[:, 0], lags))
    return np.concatenate(statistics)


def _adjusted(p_values: Array, correction: Correction) -> Array:
    if correction != "holm":
        return multipletests(p_values, method="fdr_bh")[1] if correction == "fdr" else p_values
    # statsmodels' Holm runs the garbage collector on every call, which takes several times as long as a whole screen.
    order = np.argsort(p_values, kind="stable")
    return np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)[np.argsort(order)]


def _checked_lags(lags: int, days: int, regressors: int) -> int:
    lags = check_count(lags, "lags", 0, 100)
    if days < (least := 20 + 3 * (regressors + lags)):
        raise InputError(f"A test with {regressors} regressors and {lags} lags needs {least} days, got {days}.")
    return lags
