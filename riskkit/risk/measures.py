"""Value at risk and expected shortfall of a sample. A gain is positive in the P&L, and a loss in the measure."""

import math
import sys
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riskkit._checks import Array, check_choice, check_confidence, finite_frame


def value_at_risk(
    pnl: ArrayLike | pd.DataFrame, confidence: float = 0.99, *, interpolation: Literal["linear"] | None = None
) -> float | pd.Series:
    """The loss in the k-th worst of n outcomes, ``k = ceil(n (1 - confidence))``.

    ``interpolation="linear"`` gives the quantile of NumPy and of Excel's PERCENTILE instead. A table gives a Series,
    with one value for each column.
    """
    check_choice(interpolation, "interpolation", (None, "linear"))
    confidence = check_confidence(confidence)
    frame = finite_frame(pnl, "pnl")
    if interpolation == "linear":
        return _as_loss(np.quantile(frame.to_numpy(), 1 - confidence, axis=0), frame, pnl)
    return _as_loss(_worst(frame.to_numpy(), tail_size(len(frame), confidence))[-1], frame, pnl)


def expected_shortfall(pnl: ArrayLike | pd.DataFrame, confidence: float = 0.99) -> float | pd.Series:
    """The mean loss in the worst ``n (1 - confidence)`` of n outcomes, the last one weighted by its fraction.

    This is the coherent estimator of Acerbi and Tasche, and holds under ties. A table gives a Series, with one value
    for each column.
    """
    confidence = check_confidence(confidence)
    frame = finite_frame(pnl, "pnl")
    size = tail_size(len(frame), confidence)
    worst = _worst(frame.to_numpy(), size)
    return _as_loss(worst[-1] + (worst - worst[-1]).sum(axis=0) / size, frame, pnl)


def tail_size(outcomes: int, confidence: float) -> float:
    """``n (1 - confidence)``, made whole where only rounding keeps it from being so: 500 at 0.99 gives exactly 5."""
    size = outcomes * (1 - confidence)
    whole = round(size)
    return float(whole) if whole and abs(size - whole) <= 4 * sys.float_info.epsilon * outcomes else size


def _worst(outcomes: Array, size: float) -> Array:
    """The ``ceil(size)`` lowest outcomes in each column, with the highest of them last."""
    count = math.ceil(size)
    return np.partition(outcomes, count - 1, axis=0)[:count]


def _as_loss(outcomes: Array, frame: pd.DataFrame, given: Any) -> float | pd.Series:
    losses = 0.0 - outcomes  # unlike a plain minus, this never gives -0.0
    return float(losses[0]) if np.ndim(given) == 1 else pd.Series(losses, index=frame.columns)
