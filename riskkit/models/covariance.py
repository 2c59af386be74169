"""Covariance matrices: estimated, checked, repaired and factored."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_assets, check_between, check_choice, check_in_order, check_unique, finite_frame
from riskkit._results import Result
from riskkit.errors import InputError

CovarianceMethod = Literal["sample", "ewma", "garch"]

MAX_ASSETS = 5_000
MAX_SIMULATED = 10**8
_ROUNDING = 1e-10  # on the scale of a correlation


def estimate_covariance(
    returns: pd.DataFrame, method: CovarianceMethod = "sample", *, decay: float = 0.94
) -> pd.DataFrame:
    """The covariance forecast for the day after the last return.

    ``"sample"`` is centred on the mean, with divisor n - 1. ``"ewma"`` is the RiskMetrics average of ``r r'`` about
    zero, each day weighing ``decay`` times the next. Its weights are scaled to sum to one, so it needs no starting
    value and tends to the recursion ``S[t+1] = decay S[t] + (1 - decay) r[t] r[t]'``. ``"garch"`` fits a
    zero-mean normal GARCH(1,1) to each asset, and joins them by the constant correlation of their standardised returns.
    """
    frame = _checked_returns(returns, method, decay)
    values = frame.to_numpy()
    if method != "sample":
        check_in_order(frame.index, "returns")
    if method == "garch":
        volatilities, correlation = _constant_correlation(frame)
        matrix = correlation * np.outer(volatilities[-1], volatilities[-1])
    else:
        matrix = sample_covariance(values) if method == "sample" else ewma_covariance(values, decay)
    return pd.DataFrame(matrix, index=frame.columns, columns=frame.columns)


def sample_covariance(returns: Array) -> Array:
    """For days by assets, or a stack of such tables."""
    centred = returns - returns.mean(axis=-2, keepdims=True)
    return centred.mT @ centred / (returns.shape[-2] - 1)


def ewma_covariance(returns: Array, decay: float) -> Array:
    scaled = returns * np.sqrt(age_weights(returns.shape[-2], decay))[:, None]
    return scaled.mT @ scaled


def age_weights(days: int, decay: float) -> Array:
    """Weights that sum to one, oldest first, each ``decay`` times the next."""
    weights = decay ** np.arange(days - 1.0, -1, -1)
    return weights / weights.sum()


def running_covariances(returns: pd.DataFrame, method: CovarianceMethod, decay: float) -> Iterator[Array]:
    """:func:`estimate_covariance` on the first 2, 3, ... returns, by recursion.

    For GARCH, the parameters and the correlation are fitted once, to all the returns.
    """
    frame = _checked_returns(returns, method, decay)
    if method == "garch":
        volatilities, correlation = _constant_correlation(frame)
        yield from (correlation * np.outer(day, day) for day in volatilities[2:])
        return
    values = frame.to_numpy()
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
    deviations, correlation = split_covariance(frame.to_numpy())
    eigenvalues, vectors = np.linalg.eigh(correlation)
    _, repaired = split_covariance((vectors * eigenvalues.clip(min=0)) @ vectors.T)
    matrix = pd.DataFrame(repaired * np.outer(deviations, deviations), index=frame.index, columns=frame.columns)
    return RepairedCovariance(matrix, float(np.abs(repaired - correlation).max()))


def checked_covariance(covariance: Any) -> pd.DataFrame:
    """A finite, symmetric table with its rows in the order of its columns."""
    frame = _within_limit(covariance, "covariance")
    if frame.shape[0] != frame.shape[1]:
        raise InputError(f"covariance must be square, got {frame.shape[0]} rows and {frame.shape[1]} columns.")
    check_unique(frame.columns, "covariance")
    check_assets(frame.columns, frame.index, "The index of covariance")
    frame = frame.loc[frame.columns]
    if (negative := np.diag(frame) < 0).any():
        raise InputError(f"covariance gives {frame.columns[negative][0]} a negative variance.")
    _, correlation = split_covariance(frame.to_numpy())
    if (uneven := np.abs(correlation - correlation.T) > _ROUNDING).any():
        first, second = frame.columns[np.argwhere(uneven)[0]]
        raise InputError(f"covariance must be symmetric, but its two entries for {first} and {second} differ.")
    return frame


def covariance_for(labels: pd.Index, covariance: Any) -> Array:
    """The checked part of a covariance for these labels, which match as text: ``("Brent", 30)`` is ``"Brent 30"``."""
    frame = checked_covariance(covariance)
    known, wanted = (pd.Index([_as_text(label) for label in index]) for index in (frame.columns, labels))
    check_unique(known, "covariance")
    check_assets(wanted, known, "covariance")
    part = frame.to_numpy()[np.ix_(*[known.get_indexer(wanted)] * 2)]
    covariance_factor(part)
    return part


def _as_text(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(int(part) if isinstance(part, float) and part.is_integer() else part) for part in parts)


def covariance_factor(covariance: Array) -> Array:
    """A matrix F with ``F F' = covariance``, which may be singular but not indefinite.

    It is the symmetric root of the correlations, scaled by the deviations, so assets of very different size do not
    disturb each other's accuracy.
    """
    deviations, correlation = split_covariance(covariance)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -_ROUNDING * max(eigenvalues[-1], 1):
        raise InputError(
            f"covariance is not positive semi-definite: its correlation matrix has the eigenvalue "
            f"{eigenvalues[0]:.3g}. Correct it, or use riskkit.models.repair_covariance."
        )
    eigenvalues[eigenvalues < eigenvalues[-1] * len(eigenvalues) * np.finfo(float).eps] = 0
    return deviations[:, None] * ((vectors * np.sqrt(eigenvalues)) @ vectors.T)


def split_covariance(covariance: Array) -> tuple[Array, Array]:
    """Standard deviations and correlations. An asset with no variance keeps its row as it is."""
    deviations = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(deviations > 0, deviations, 1.0)
    return deviations, covariance / (scale[..., :, None] * scale[..., None, :])


def _constant_correlation(returns: pd.DataFrame) -> tuple[Array, Array]:
    """Each asset's GARCH volatility on every day and the next, and the correlation of the standardised returns."""
    from riskkit.models.ccc import fit_ccc

    model = fit_ccc(returns, "zero")
    return model._paths(returns)[1], model.correlation.to_numpy()


def _checked_returns(returns: pd.DataFrame, method: str, decay: float) -> pd.DataFrame:
    check_choice(method, "covariance method", ("sample", "ewma", "garch"))
    check_between(decay, "decay", 0, 1)
    frame = _within_limit(returns, "returns")
    if len(frame) < 2:
        raise InputError("returns needs at least two days to give a covariance.")
    return frame


def _within_limit(values: Any, name: str) -> pd.DataFrame:
    if (assets := max(getattr(values, "shape", ())[1:], default=0)) > MAX_ASSETS:
        raise InputError(f"A covariance matrix holds at most {MAX_ASSETS:,} assets, got {assets:,}.")
    return finite_frame(values, name)
