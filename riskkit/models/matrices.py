"""Covariance matrices as arrays: computed, checked, repaired and factored."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_unique, finite_frame
from riskkit.common.randomness import generator
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError

MAX_ASSETS = 5_000
MAX_SIMULATED = 10**8
_ROUNDING = 1e-10  # on the scale of a correlation


class Split(NamedTuple):
    deviations: Array
    correlation: Array


def sample_covariance(returns: Array) -> Array:
    """The covariance about the mean, with divisor n - 1, of days by assets or of each in a stack of such tables."""
    centred = returns - returns.mean(axis=-2, keepdims=True)
    return centred.mT @ centred / (returns.shape[-2] - 1)


def ewma_covariance(returns: Array, decay: float) -> Array:
    """The average of ``r r'`` about zero under :func:`age_weights`, for days by assets or a stack of such tables."""
    scaled = returns * np.sqrt(age_weights(returns.shape[-2], decay))[:, None]
    return scaled.mT @ scaled


def age_weights(days: int, decay: float) -> Array:
    """Weights that sum to one, oldest first, each ``decay`` times the next."""
    weights = decay ** np.arange(days - 1.0, -1, -1)
    return weights / weights.sum()


@dataclass(frozen=True, repr=False)
class RepairedCovariance(Result):
    """A valid covariance matrix, and how far it is from the one given to :func:`repair_covariance`.

    Attributes
    ----------
    covariance : pandas.DataFrame
        The positive semi-definite matrix, with the variances and labels of the one given.
    largest_change : float
        The most that any correlation moved.
    """

    covariance: pd.DataFrame
    largest_change: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Repaired covariance: no correlation moved by more than {self.largest_change:.3g}", self.covariance


@takes_any_table
def repair_covariance(covariance: pd.DataFrame | Array) -> RepairedCovariance:
    """Make an indefinite covariance matrix valid, and say how much that changed it.

    Correlations that were estimated pair by pair, or set by hand, can give some portfolio a negative variance. The
    repair sets the negative eigenvalues of the correlation matrix to zero, and then restores the variances. The result
    is in general not the nearest valid matrix.

    Parameters
    ----------
    covariance : pandas.DataFrame or array
        A symmetric matrix.

    Returns
    -------
    RepairedCovariance
        The repaired matrix, and the largest change in a correlation.

    Raises
    ------
    InputError
        If the matrix is not square, symmetric and finite, or has a negative variance.

    Examples
    --------
    >>> import riskkit as rk
    >>> repaired = rk.models.repair_covariance([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    >>> round(repaired.largest_change, 2)
    0.4
    """
    frame = checked_covariance(covariance)
    deviations, correlation = split_covariance(frame.to_numpy())
    eigenvalues, vectors = np.linalg.eigh(correlation)
    repaired = split_covariance((vectors * eigenvalues.clip(min=0)) @ vectors.T).correlation
    matrix = pd.DataFrame(repaired * np.outer(deviations, deviations), index=frame.index, columns=frame.columns)
    return RepairedCovariance(matrix, float(np.abs(repaired - correlation).max()))


def checked_covariance(covariance: Any) -> pd.DataFrame:
    """A finite, symmetric table with its rows in the order of its columns."""
    frame = within_limit(covariance, "covariance")
    if frame.shape[0] != frame.shape[1]:
        raise InputError(f"covariance must be square, got {frame.shape[0]} rows and {frame.shape[1]} columns.")
    check_unique(frame.columns, "covariance")
    check_assets(frame.columns, frame.index, "The index of covariance")
    frame = frame.loc[frame.columns]
    if (negative := np.diag(frame) < 0).any():
        raise InputError(f"covariance gives {frame.columns[negative][0]} a negative variance.")
    correlation = split_covariance(frame.to_numpy()).correlation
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


def unique_eigenvectors(matrix: Array) -> tuple[Array, Array]:
    """A symmetric matrix's eigenvalues in ascending order, and eigenvectors that are the same on every processor.

    Rounding decides the sign of each of LAPACK's vectors, and their directions where eigenvalues are equal, so random
    draws along them would differ from one machine to another. Here a vector's largest entry, or the first of those that
    tie, is positive. Equal eigenvalues get the basis of their space that is nearest to some fixed, irregular vectors.
    """
    values, vectors = np.linalg.eigh(matrix)
    starts = np.flatnonzero(np.diff(values) > 1e-11 * abs(values).max(initial=0)) + 1
    if not len(starts):
        return values, np.eye(len(values))
    for tied in (each for each in np.split(np.arange(len(values)), starts) if len(each) > 1):
        left, _, right = np.linalg.svd(vectors[:, tied].T @ generator(0).uniform(-1, 1, (len(values), len(tied))))
        vectors[:, tied] = vectors[:, tied] @ left @ right
    largest = (abs(vectors) > (1 - 1e-9) * abs(vectors).max(axis=0)).argmax(axis=0)
    return values, vectors * np.sign(vectors[largest, np.arange(len(values))])


def split_covariance(covariance: Array) -> Split:
    """Standard deviations and correlations. An asset with no variance keeps its row as it is."""
    deviations = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(deviations > 0, deviations, 1.0)
    return Split(deviations, covariance / (scale[..., :, None] * scale[..., None, :]))


def within_limit(values: Any, name: str) -> pd.DataFrame:
    """A finite table, whose count of assets is checked before anything is copied."""
    if (assets := max(getattr(values, "shape", ())[1:], default=0)) > MAX_ASSETS:
        raise InputError(f"A covariance matrix holds at most {MAX_ASSETS:,} assets, got {assets:,}.")
    return finite_frame(values, name)
