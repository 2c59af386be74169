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
from riskkit.errors import InputError

Loss = TypeVar("Loss", float, Array)

MIN_TAIL_PATHS = 10
"""The fewest simulated paths beyond the VaR that give a standard error."""


class Measures(NamedTuple, Generic[Loss]):
    var: Loss
    es: Loss


def value_at_risk(
    pnl: ArrayLike | pd.DataFrame,
    confidence: float = 0.99,
    *,
    interpolation: Literal["linear"] | None = None,
    probabilities: ArrayLike | None = None,
) -> float | pd.Series:
    """The loss in the k-th worst of n outcomes, ``k = ceil(n (1 - confidence))``.

    ``interpolation="linear"`` gives the quantile of NumPy and of Excel's PERCENTILE instead. With
    ``probabilities``, it is the loss at which those of the worst outcomes add up to ``1 - confidence``. A table gives
    a Series, with one value for each column.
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


def expected_shortfall(
    pnl: ArrayLike | pd.DataFrame, confidence: float = 0.99, *, probabilities: ArrayLike | None = None
) -> float | pd.Series:
    """The mean loss in the worst ``n (1 - confidence)`` of n outcomes, the last one weighted by its fraction.

    This is the coherent estimator of Acerbi and Tasche, and holds under ties. A table gives a Series, with one value
    for each column.
    """
    confidence = check_confidence(confidence)
    frame = finite_frame(pnl, "pnl")
    chances = check_probabilities(probabilities, frame.index)
    return _labelled(tail_measures(_losses(frame), confidence, chances).es, frame, pnl)


def omega_ratio(
    pnl: ArrayLike | pd.DataFrame, threshold: float = 0, *, probabilities: ArrayLike | None = None
) -> float | pd.Series:
    """The expected gain above ``threshold`` over the expected shortfall below it (Keating and Shadwick).

    It is infinite if no outcome is below the threshold, and NaN if all are equal to it.
    """
    frame = finite_frame(pnl, "pnl")
    excess = frame.to_numpy() - check_between(threshold, "threshold", -math.inf)
    chances = check_probabilities(probabilities, frame.index)
    gains, losses = (np.average(side.clip(min=0), axis=0, weights=chances) + 0.0 for side in (excess, -excess))
    with np.errstate(divide="ignore", invalid="ignore"):
        return _labelled(gains / losses, frame, pnl)


def sharpe_ratio(pnl: ArrayLike | pd.DataFrame, risk_free: float = 0, *, periods: float = 1) -> float | pd.Series:
    """The mean excess over ``risk_free``, over the sample deviation; NaN for a constant.

    ``periods``, such as 252 for daily returns, annualises it by their square root. ``risk_free`` is earned over that
    many, so it is then a rate a year.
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
    return float(figures[0]) if np.ndim(given) == 1 else pd.Series(figures, index=frame.columns)
