"""Covariance matrices: estimated, checked, repaired and factored."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_assets, check_choice, check_unique, finite_frame
from riskkit._results import Result
from riskkit.errors import InputError

CovarianceMethod = Literal["sample", "ewma"]

MAX_ASSETS = 5_000
_ROUNDING = 1e-10  # on the scale of a correlation


def estimate_covariance(
    returns: pd.DataFrame, method: CovarianceMethod = "sample", *, decay: float = 0.94
) -> pd.DataFrame:
    """The covariance forecast for the day after the last return.

    ``"sample"`` is centred on the mean, with divisor n - 1. ``"ewma"`` is the RiskMetrics average of ``r r'`` about
    zero, each day weighing ``decay`` times the next. Its weights are scaled to sum to one, so it needs no starting
    value and tends to the recursion ``S[t+1] = decay S[t] + (1 - decay) r[t] r[t]'``.
    """
    frame = _checked_returns(returns, method, decay)
    values = frame.to_numpy()
    if method == "sample":
        scaled = (values - values.mean(axis=0)) / np.sqrt(len(values) - 1)
    else:
        weights = decay ** np.arange(len(values) - 1.0, -1, -1)
        scaled = values * np.sqrt(weights / weights.sum())[:, None]
    return pd.DataFrame(scaled.T @ scaled, index=frame.columns, columns=frame.columns)


def running_covariances(returns: pd.DataFrame, method: CovarianceMethod, decay: float) -> Iterator[Array]:
    """:func:`estimate_covariance` on the first 2, 3, ... returns, by recursion."""
    values = _checked_returns(returns, method, decay).to_numpy()
    mean, weight = values[0], 1.0
    total = np.outer(values[0], values[0]) * (method == "ewma")
    for count, latest in enumerate(values[1:], start=2):
        if method == "sample":
            surprise = latest - mean
            mean = mean + surprise / count
            total, weight = total + np.outer(surprise, latest - mean), count - 1
        else:
            total, weight = decay * total + np.outer(latest, latest), decay * weight + 1
        yield total / weight


@dataclass(frozen=True, repr=False)
class RepairedCovariance(Result):
    """A valid covariance matrix, and how far it is from the one given."""

    covariance: pd.DataFrame
    largest_change: float
    """The most that any correlation moved."""

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Repaired covariance: no correlation moved by more than {self.largest_change:.3g}", self.covariance


def repair_covariance(covariance: pd.DataFrame | Array) -> RepairedCovariance:
    """Set the negative eigenvalues of the correlation matrix to zero, and restore the variances."""
    frame = checked_covariance(covariance)
    deviations, correlation = _split(frame.to_numpy())
    eigenvalues, vectors = np.linalg.eigh(correlation)
    _, repaired = _split((vectors * eigenvalues.clip(min=0)) @ vectors.T)
    matrix = pd.DataFrame(repaired * np.outer(deviations, deviations), index=frame.index, columns=frame.columns)
    return RepairedCovariance(matrix, float(np.abs(repaired - correlation).max()))


def checked_covariance(covariance: Any) -> pd.DataFrame:
    """A finite, symmetric table with its rows in the order of its columns."""
    frame = finite_frame(covariance, "covariance")
    if frame.shape[0] != frame.shape[1]:
        raise InputError(f"covariance must be square, got {frame.shape[0]} rows and {frame.shape[1]} columns.")
    _check_size(frame)
    check_unique(frame.columns, "covariance")
    check_assets(frame.columns, frame.index, "The index of covariance")
    frame = frame.loc[frame.columns]
    if (negative := np.diag(frame) < 0).any():
        raise InputError(f"covariance gives {frame.columns[negative][0]} a negative variance.")
    _, correlation = _split(frame.to_numpy())
    if (uneven := np.abs(correlation - correlation.T) > _ROUNDING).any():
        first, second = frame.columns[np.argwhere(uneven)[0]]
        raise InputError(f"covariance must be symmetric, but its two entries for {first} and {second} differ.")
    return frame


def covariance_factor(covariance: Array) -> Array:
    """A matrix F with ``F F' = covariance``, which may be singular but not indefinite.

    It is the symmetric root of the correlations, scaled by the deviations, so assets of very different size do not
    disturb each other's accuracy.
    """
    deviations, correlation = _split(covariance)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -_ROUNDING * max(eigenvalues[-1], 1):
        raise InputError(
            f"covariance is not positive semi-definite: its correlation matrix has the eigenvalue "
            f"{eigenvalues[0]:.3g}. Correct it, or use riskkit.models.repair_covariance."
        )
    eigenvalues[eigenvalues < eigenvalues[-1] * len(eigenvalues) * np.finfo(float).eps] = 0
    return deviations[:, None] * ((vectors * np.sqrt(eigenvalues)) @ vectors.T)


def _split(covariance: Array) -> tuple[Array, Array]:
    """Standard deviations and correlations. An asset with no variance keeps its row as it is."""
    deviations = np.sqrt(np.diag(covariance))
    scale = np.where(deviations > 0, deviations, 1.0)
    return deviations, covariance / np.outer(scale, scale)


def _checked_returns(returns: pd.DataFrame, method: str, decay: float) -> pd.DataFrame:
    check_choice(method, "covariance method", ("sample", "ewma"))
    if not (isinstance(decay, Real) and 0 < decay < 1):
        raise InputError(f"decay must be between 0 and 1, such as 0.94, got {decay!r}.")
    frame = finite_frame(returns, "returns")
    _check_size(frame)
    if len(frame) < 2:
        raise InputError("returns needs at least two days to give a covariance.")
    return frame


def _check_size(frame: pd.DataFrame) -> None:
    if frame.shape[1] > MAX_ASSETS:
        raise InputError(f"A covariance matrix holds at most {MAX_ASSETS:,} assets, got {frame.shape[1]:,}.")
