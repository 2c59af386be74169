"""Measures of a sample of P&L, in which a gain is positive. In VaR and ES, a loss is positive."""

import math
import sys
from statistics import NormalDist
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from riskkit.common.checks import (
    Array,
    ArrayLike,
    check_between,
    check_choice,
    check_confidence,
    check_probabilities,
    finite_frame,
)
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError

Loss = TypeVar("Loss", float, Array)

MIN_TAIL_PATHS = 10
"""The fewest simulated paths beyond the VaR that give a standard error."""


class Measures(NamedTuple, Generic[Loss]):
    """Value at risk and expected shortfall, both as positive losses."""

    var: Loss
    es: Loss


@takes_any_table
def value_at_risk(
    pnl: ArrayLike | pd.DataFrame,
    confidence: float = 0.99,
    *,
    interpolation: Literal["linear"] | None = None,
    probabilities: ArrayLike | None = None,
) -> float | pd.Series:
    """The value at risk of a sample of P&L: the loss that is reached with probability ``1 - confidence``.

    It is the loss in the k-th worst of n outcomes, with ``k = ceil(n (1 - confidence))``. Rounding does not move k: of
    500 outcomes at 0.99, it is the 5th worst.

    Parameters
    ----------
    pnl : array-like or pandas.DataFrame
        P&L or returns, with a gain positive. A table holds a sample in each column.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    interpolation : {"linear"}, optional
        ``"linear"`` gives the quantile of NumPy and of Excel's PERCENTILE instead, for equally likely outcomes.
    probabilities : array-like, optional
        The probability of each outcome; by default they are equal. VaR is then the loss at which those of the worst
        outcomes add up to ``1 - confidence``.

    Returns
    -------
    float or pandas.Series
        VaR in the units of the P&L, with a loss positive. A table gives a value for each column.

    Raises
    ------
    InputError
        If the P&L is empty or not finite, or the probabilities are negative, do not sum to one, or come with
        interpolation.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.value_at_risk([-10, -6, -2, 0, 1, 2, 3, 4, 5, 8], confidence=0.8)
    6.0
    """
    check_choice(interpolation, "interpolation", (None, "linear"))
    confidence = check_confidence(confidence)
    frame = finite_frame(pnl, "pnl")
    chances = check_probabilities(probabilities, frame.index)
    if interpolation == "linear":
        if chances is not None:
            raise InputError("Linear interpolation is for equally likely outcomes: leave out it or the probabilities.")
        return _labelled(np.quantile(_losses(frame), confidence, axis=-1), frame, pnl)
    return _labelled(tail_measures(_losses(frame), confidence, chances).var, frame, pnl)


@takes_any_table
def expected_shortfall(
    pnl: ArrayLike | pd.DataFrame, confidence: float = 0.99, *, probabilities: ArrayLike | None = None
) -> float | pd.Series:
    """The expected shortfall of a sample of P&L: the mean loss in the worst ``1 - confidence`` of outcomes.

    Of n outcomes, the worst ``n (1 - confidence)`` count, the last one weighted by its fraction. This is the coherent
    estimator of Acerbi and Tasche, and holds under ties. It is also known as CVaR.

    Parameters
    ----------
    pnl : array-like or pandas.DataFrame
        P&L or returns, with a gain positive. A table holds a sample in each column.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    probabilities : array-like, optional
        The probability of each outcome, summing to one. By default they are equal.

    Returns
    -------
    float or pandas.Series
        ES in the units of the P&L, with a loss positive. A table gives a value for each column.

    Raises
    ------
    InputError
        If the P&L is empty or not finite, or the probabilities are negative or do not sum to one.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.expected_shortfall([-10, -6, -2, 0, 1, 2, 3, 4, 5, 8], confidence=0.8)
    8.0
    """
    confidence = check_confidence(confidence)
    frame = finite_frame(pnl, "pnl")
    chances = check_probabilities(probabilities, frame.index)
    return _labelled(tail_measures(_losses(frame), confidence, chances).es, frame, pnl)


@takes_any_table
def omega_ratio(
    pnl: ArrayLike | pd.DataFrame, threshold: float = 0, *, probabilities: ArrayLike | None = None
) -> float | pd.Series:
    """The Omega ratio: the expected gain above a threshold, over the expected loss below it.

    For the threshold L it is ``E[max(x - L, 0)] / E[max(L - x, 0)]`` (Keating and Shadwick).

    Parameters
    ----------
    pnl : array-like or pandas.DataFrame
        P&L or returns, with a gain positive. A table holds a sample in each column.
    threshold : float, default 0
        The level that divides gains from losses, in the units of the P&L.
    probabilities : array-like, optional
        The probability of each outcome, summing to one. By default they are equal.

    Returns
    -------
    float or pandas.Series
        The ratio, for each column of a table. It is infinite if no outcome is below the threshold, and NaN if all are
        equal to it.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.risk.omega_ratio([-2, -1, 3, 6])
    3.0
    """
    frame = finite_frame(pnl, "pnl")
    excess = frame.to_numpy() - check_between(threshold, "threshold", -math.inf)
    chances = check_probabilities(probabilities, frame.index)
    gains, losses = (np.average(side.clip(min=0), axis=0, weights=chances) + 0.0 for side in (excess, -excess))
    with np.errstate(divide="ignore", invalid="ignore"):
        return _labelled(gains / losses, frame, pnl)


@takes_any_table
def sharpe_ratio(pnl: ArrayLike | pd.DataFrame, risk_free: float = 0, *, periods: float = 1) -> float | pd.Series:
    """The Sharpe ratio: the mean excess return over its standard deviation.

    It is ``sqrt(periods) (mean - risk_free / periods) / deviation``, where the deviation has the divisor n - 1.

    Parameters
    ----------
    pnl : array-like or pandas.DataFrame
        P&L or returns, with a gain positive. A table holds a sample in each column.
    risk_free : float, default 0
        What is earned without risk over ``periods`` rows, in the units of the P&L. With 252 daily returns, it is a rate
        a year.
    periods : float, default 1
        The rows in a year, such as 252 for daily returns, to annualise the ratio.

    Returns
    -------
    float or pandas.Series
        The ratio, for each column of a table. It is NaN for a constant.

    Examples
    --------
    >>> import riskkit as rk
    >>> round(rk.risk.sharpe_ratio([0.01, -0.01, 0.03], periods=12), 2)
    1.73
    """
    frame, periods = finite_frame(pnl, "pnl"), check_between(periods, "periods", 0)
    excess = frame.mean() - check_between(risk_free, "risk_free", -math.inf) / periods
    ratios = excess / frame.std().where(frame.max() > frame.min()) * math.sqrt(periods)
    return _labelled(ratios.to_numpy(), frame, pnl)


def tail_size(outcomes: int, confidence: float) -> float:
    """``n (1 - confidence)``, made whole where only rounding keeps it from being so: 500 at 0.99 gives exactly 5."""
    size = outcomes * (1 - confidence)
    whole = round(size)
    return float(whole) if whole and abs(size - whole) <= 4 * sys.float_info.epsilon * outcomes else size


def tail_measures(losses: Array, confidence: float, probabilities: Array | None = None) -> Measures[Array]:
    """VaR and ES along the last axis: the one quantile routine.

    With ``probabilities``, VaR is the largest loss at which those of it and all worse losses add up to
    ``1 - confidence``. They need not sum to one, which importance sampling relies on.
    """
    if probabilities is None:
        size = tail_size(losses.shape[-1], confidence)
        rank = losses.shape[-1] - math.ceil(size)
        worst = np.partition(losses, rank, axis=-1)[..., rank:]
        return Measures(worst[..., 0], worst[..., 0] + (worst - worst[..., :1]).sum(axis=-1) / size)
    order = np.argsort(-losses, axis=-1)
    losses = np.take_along_axis(losses, order, axis=-1)
    probabilities = np.take_along_axis(np.broadcast_to(probabilities, losses.shape), order, axis=-1)
    reached = np.cumsum(probabilities, axis=-1) >= (1 - confidence) * (1 - 1e-10)
    reached[..., -1] = True
    var = np.take_along_axis(losses, reached.argmax(axis=-1)[..., None], axis=-1)
    beyond = (probabilities * (losses - var).clip(min=0)).sum(axis=-1)
    return Measures(var[..., 0], var[..., 0] + beyond / (1 - confidence))


def normal_measures(confidence: float) -> Measures[float]:
    """VaR and ES of a standard normal loss."""
    quantile = NormalDist().inv_cdf(confidence)
    return Measures(quantile, NormalDist().pdf(quantile) / (1 - confidence))


def _losses(frame: pd.DataFrame) -> Array:
    return 0.0 - frame.to_numpy().T  # unlike a plain minus, this never gives -0.0


def _labelled(figures: Array, frame: pd.DataFrame, given: Any) -> float | pd.Series:
    """One figure as a float if a single series was ``given``, and otherwise a Series by column."""
    return float(figures[0]) if np.ndim(given) == 1 else pd.Series(figures, index=frame.columns)
