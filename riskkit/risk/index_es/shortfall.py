"""Expected shortfall of a portfolio's log return under normal asset returns, and each asset's contribution."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from riskkit.common.checks import (
    Array,
    ArrayLike,
    check_assets,
    check_choice,
    check_confidence,
    check_count,
    finite_series,
    is_labelled,
)
from riskkit.common.compute import one_blas_thread
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError
from riskkit.models.matrices import checked_covariance, covariance_factor
from riskkit.parallel import Engines, as_engines
from riskkit.risk.index_es.index import second_order_shift
from riskkit.risk.index_es.samplers import ExactSampler, FullSampler, TailSampler
from riskkit.risk.index_es.tail import ASSETS, LOSS, TOTAL, Tail, simulate_tail
from riskkit.risk.measures import MIN_TAIL_PATHS, normal_measures, tail_size

Order = Literal[1, 2, "exact"]

MAX_PATHS = 10**9


@dataclass(frozen=True, repr=False)
class Shortfall(Result):
    """A portfolio's VaR and ES, and each asset's marginal ES, as losses in the units of the returns.

    :func:`simulate_es` and :func:`normal_es` make it. The standard errors measure simulation noise only, not error in
    the model or the covariance, and are zero for the closed form.

    Attributes
    ----------
    var, var_se : float
        The value at risk, and its standard error.
    es, es_se : float
        The expected shortfall, and its standard error.
    mes, mes_se : pandas.Series
        The marginal ES, which is the derivative of ES by each weight, and its standard error.
    shares, shares_se : pandas.Series
        Each asset's contribution, weight times MES, as a fraction of their sum, and its standard error. They are NaN
        where that sum is zero.
    confidence : float
        The level of VaR and ES.
    """

    var: float
    var_se: float
    es: float
    es_se: float
    mes: pd.Series
    mes_se: pd.Series
    shares: pd.Series
    shares_se: pd.Series
    confidence: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = (
            f"At {100 * self.confidence:g}% confidence: ES {self.es:.6g} (standard error {self.es_se:.2g}), "
            f"VaR {self.var:.6g} (standard error {self.var_se:.2g})"
        )
        return heading, pd.concat([self.mes, self.mes_se, self.shares, self.shares_se], axis="columns")


@one_blas_thread()
@takes_any_table
def simulate_es(
    weights: pd.Series | ArrayLike,
    covariance: pd.DataFrame | ArrayLike,
    mean: pd.Series | ArrayLike | None = None,
    confidence: float = 0.95,
    order: Order = 1,
    sampler: Literal["full", "tail"] = "full",
    paths: int = 1_000_000,
    seed: int = 0,
    engines: Engines | None = None,
) -> Shortfall:
    """Estimate a portfolio's VaR, ES and marginal ES by Monte Carlo, when its assets' log returns are normal.

    VaR and ES follow :func:`riskkit.value_at_risk` and :func:`riskkit.expected_shortfall` over all the paths. With the
    weights w and the covariance S, weighted MES sums to ES in order 1, and to ``ES + w'Sw / 2`` in order 2.

    Parameters
    ----------
    weights : pandas.Series or array-like
        The fractions of value w, with any remainder in cash. Labelled inputs are matched by label. An input without
        labels is taken to be in the order of the others.
    covariance : pandas.DataFrame or array-like
        The covariance S of the assets' log returns r, over the holding period.
    mean : pandas.Series or array-like, optional
        The mean of r. By default it is zero.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    order : {1, 2, "exact"}, default 1
        How the portfolio's log return is formed. 1: ``w'r``. 2: ``w'r + (w'diag(S) - w'Sw) / 2``. ``"exact"``: ``ln(1 +
        w'(exp(r) - 1))``. The last two need returns as fractions, not percent.
    sampler : {"full", "tail"}, default "full"
        ``"full"`` draws every asset on every path. ``"tail"`` draws the portfolio first and the assets only on tail
        paths: the same distribution, much faster, for orders 1 and 2.
    paths : int, default 1,000,000
        The number of paths, up to 1,000,000,000. At least 10 must fall in the tail.
    seed : int, default 0
        The seed of the random numbers. With one seed and sampler, all orders share their shocks, so their differences
        are much more precise than their levels.
    engines : Engines, optional
        Where to run the simulation; by default, in this process. One seed gives the same bits on any number of engines.

    Returns
    -------
    Shortfall
        VaR, ES, MES and each asset's share of the contributions, with their standard errors.

    Raises
    ------
    InputError
        If the inputs do not match, the covariance is indefinite, or the paths are too few or need too much memory; or,
        in the exact order, if the tail sampler is asked for or some path loses all the portfolio's value.

    Examples
    --------
    >>> import riskkit as rk
    >>> result = rk.simulate_es([0.5, 0.5], [[4e-4, 1e-4], [1e-4, 1e-4]], paths=100_000)
    >>> round(result.es, 3), result.shares.round(1).tolist()
    (0.027, [0.7, 0.3])
    """
    check_choice(order, "order", (1, 2, "exact"))
    check_choice(sampler, "sampler", ("full", "tail"))
    if (order, sampler) == ("exact", "tail"):
        raise InputError("The tail sampler is exact only for orders 1 and 2. Use sampler='full' with order='exact'.")
    confidence, engines = check_confidence(confidence), as_engines(engines)
    paths, seed = check_count(paths, "paths", 1, MAX_PATHS), check_count(seed, "seed", 0)
    if tail_size(paths, confidence) < MIN_TAIL_PATHS:
        raise InputError(
            f"{paths:,} paths leave fewer than {MIN_TAIL_PATHS} in the tail at confidence {confidence:g}, too few "
            f"for a standard error. Use {MIN_TAIL_PATHS / (1 - confidence):,.0f} or more."
        )
    portfolio = _Portfolio.checked(weights, covariance, mean)

    model: FullSampler
    if order == "exact":
        model = ExactSampler(portfolio.weights, portfolio.factor, portfolio.mean)
    elif portfolio.deviation == 0:
        return portfolio.result(_normal_tail(portfolio, confidence), order, confidence)
    elif sampler == "tail":
        model = TailSampler(portfolio.weights, portfolio.factor, 1 - confidence)
    else:
        model = FullSampler(portfolio.weights, portfolio.factor)
    return portfolio.result(simulate_tail(model, confidence, paths, seed, engines), order, confidence)


@takes_any_table
def normal_es(
    weights: pd.Series | ArrayLike,
    covariance: pd.DataFrame | ArrayLike,
    mean: pd.Series | ArrayLike | None = None,
    confidence: float = 0.95,
    order: Literal[1, 2] = 1,
) -> Shortfall:
    """A portfolio's VaR, ES and marginal ES in closed form, when its assets' log returns are normal.

    This is what :func:`simulate_es` estimates in orders 1 and 2. With ``s = sqrt(w'Sw)`` and ``k = pdf(z) / (1 -
    confidence)`` at the normal quantile z, first-order ES is ``k s - w'mean``, and MES is ``k Sw / s - mean``.

    Parameters
    ----------
    weights : pandas.Series or array-like
        The fractions of value w, with any remainder in cash. Labelled inputs are matched by label. An input without
        labels is taken to be in the order of the others.
    covariance : pandas.DataFrame or array-like
        The covariance S of the assets' log returns r, over the holding period.
    mean : pandas.Series or array-like, optional
        The mean of r. By default it is zero.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    order : {1, 2}, default 1
        How the portfolio's log return is formed. 1: ``w'r``. 2: ``w'r + (w'diag(S) - w'Sw) / 2``, which needs returns
        as fractions, not percent.

    Returns
    -------
    Shortfall
        VaR, ES, MES and each asset's share of the contributions. The standard errors are zero.

    Raises
    ------
    InputError
        If the inputs do not match, or the covariance is indefinite.

    Examples
    --------
    >>> import riskkit as rk
    >>> result = rk.risk.normal_es([0.5, 0.5], [[4e-4, 1e-4], [1e-4, 1e-4]])
    >>> round(result.es, 4), result.shares.round(2).tolist()
    (0.0273, [0.71, 0.29])
    """
    check_choice(order, "order", (1, 2))
    confidence = check_confidence(confidence)
    portfolio = _Portfolio.checked(weights, covariance, mean)
    return portfolio.result(_normal_tail(portfolio, confidence), order, confidence)


@dataclass(frozen=True)
class _Portfolio:
    """The checked inputs, as arrays in the order of ``assets``. ``factor`` is F, with ``FF'`` the covariance."""

    assets: pd.Index
    weights: Array
    mean: Array
    covariance: Array
    factor: Array

    @classmethod
    def checked(cls, weights: Any, covariance: Any, mean: Any) -> "_Portfolio":
        matrix, held = checked_covariance(covariance), finite_series(weights, "weights")
        if not is_labelled(weights):
            held = _by_position(held, matrix.columns, "covariance")
        elif not isinstance(covariance, pd.DataFrame):
            _by_position(held, matrix.columns, "covariance")
            matrix = pd.DataFrame(matrix.to_numpy(), index=held.index, columns=held.index)
        assets = held.index
        check_assets(assets, matrix.columns, "covariance")

        drift = pd.Series(0.0, index=assets) if mean is None else finite_series(mean, "mean")
        if mean is not None and not is_labelled(mean):
            if not assets.equals(matrix.columns):
                raise InputError("mean has no labels, and weights and covariance differ in order: make it a Series.")
            drift = _by_position(drift, assets, "weights")
        check_assets(assets, drift.index, "mean")

        values = np.ascontiguousarray(matrix.loc[assets, assets])
        return cls(assets, held.to_numpy(), drift.loc[assets].to_numpy(), values, covariance_factor(values))

    @property
    def deviation(self) -> float:
        """The standard deviation of ``w'r``; exactly zero where a hedge leaves only rounding."""
        deviation = float(np.linalg.norm(self.weights @ self.factor))
        return deviation if deviation > 1e-12 * np.abs(self.weights) @ np.sqrt(np.diag(self.covariance)) else 0.0

    def result(self, tail: Tail, order: Order, confidence: float) -> Shortfall:
        """Label a tail. In orders 1 and 2 it is that of the shocks alone, so add the terms that are not random."""
        gain, slopes = 0.0, np.zeros_like(self.mean)
        if order != "exact":
            gain, slopes = float(self.weights @ self.mean), self.mean
        if order == 2:
            gain += second_order_shift(self.weights, self.covariance)
            slopes = slopes + np.diag(self.covariance) / 2 - self.covariance @ self.weights

        mes = tail.means[ASSETS] - slopes
        total = float(self.weights @ mes) or np.nan
        shares = self.weights * mes / total
        share_variances = (  # by the delta method for a ratio
            self.weights**2 * tail.variances[ASSETS]
            - 2 * self.weights * shares * tail.covariances[ASSETS]
            + shares**2 * tail.variances[TOTAL]
        ).clip(min=0) / total**2
        return Shortfall(
            var=tail.var - gain,
            var_se=tail.var_se,
            es=float(tail.means[LOSS]) - gain,
            es_se=float(np.sqrt(tail.variances[LOSS])),
            mes=pd.Series(mes, index=self.assets, name="mes"),
            mes_se=pd.Series(np.sqrt(tail.variances[ASSETS]), index=self.assets, name="mes_se"),
            shares=pd.Series(shares, index=self.assets, name="shares"),
            shares_se=pd.Series(np.sqrt(share_variances), index=self.assets, name="shares_se"),
            confidence=confidence,
        )


def _by_position(values: pd.Series, labels: pd.Index, owner: str) -> pd.Series:
    if len(values) != len(labels):
        raise InputError(f"{values.name} has {len(values)} assets and {owner} has {len(labels)}: they must agree.")
    return values.set_axis(labels)


def _normal_tail(portfolio: _Portfolio, confidence: float) -> Tail:
    """The tail of the linear loss in closed form. Without risk there is none, and every asset's shock averages zero."""
    (quantile, multiple), deviation = normal_measures(confidence), portfolio.deviation
    slopes = portfolio.covariance @ portfolio.weights / (deviation or np.inf)
    means = multiple * np.concatenate([[deviation, deviation], slopes])
    return Tail(quantile * deviation, 0.0, means, np.zeros_like(means), np.zeros_like(means))
