"""Principal components of returns."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_choice, check_count, finite_frame
from riskkit.common.results import Result
from riskkit.errors import InputError
from riskkit.models.covariance import estimate_covariance
from riskkit.models.matrices import checked_covariance, covariance_factor, split_covariance

Matrix = Literal["covariance", "correlation"]


@dataclass(frozen=True, repr=False)
class PrincipalComponents(Result):
    """All the components, largest first, of which the first ``count`` are the chosen ones.

    ``returns = scores @ loadings.T``, exactly. The scores are not centred, so they carry the mean returns.
    """

    loadings: pd.DataFrame
    """Assets by components: unit eigenvectors, times each asset's deviation if the PCA is on correlations."""
    scores: pd.DataFrame
    shares: pd.Series
    """Of the total variance."""
    count: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = (
            f"{self.count} of {len(self.shares)} components hold {self.shares[: self.count].sum():.1%} of the variance"
        )
        return heading, pd.DataFrame({"share": self.shares, "cumulative": self.shares.cumsum()})


def fit_pca(returns: pd.DataFrame, components: float | None = None, on: Matrix = "covariance") -> PrincipalComponents:
    """``components`` is a count, a share of the variance to reach, such as 0.95, or None for all of them."""
    frame = finite_frame(returns, "returns")
    scales, variances, axes = _decompose(estimate_covariance(frame).to_numpy(), on)
    shares = variances / variances.sum()
    names = pd.Index([f"PC{number + 1}" for number in range(len(shares))], name="component")
    return PrincipalComponents(
        loadings=pd.DataFrame(scales[:, None] * axes, frame.columns, names),
        scores=pd.DataFrame(frame.to_numpy() / scales @ axes, frame.index, names),
        shares=pd.Series(shares, names, name="share"),
        count=_count(components, shares),
    )


def reduce_covariance(covariance: pd.DataFrame, components: float | None, on: Matrix = "covariance") -> pd.DataFrame:
    """The part of a covariance that its leading components explain. It never gives a book more risk than the whole."""
    frame = checked_covariance(covariance)
    covariance_factor(frame.to_numpy())  # which refuses an indefinite one
    scales, variances, axes = _decompose(frame.to_numpy(), on)
    loadings = (scales[:, None] * axes * np.sqrt(variances))[:, : _count(components, variances / variances.sum())]
    return pd.DataFrame(loadings @ loadings.T, frame.index, frame.columns)


def _decompose(covariance: Array, on: Matrix) -> tuple[Array, Array, Array]:
    """What each asset is divided by, and then the variances and axes."""
    check_choice(on, "matrix", get_args(Matrix))
    deviations, correlation = split_covariance(covariance)
    if not deviations.any():
        raise InputError("returns are constant, so they have no principal components.")
    scales = np.where((deviations > 0) & (on == "correlation"), deviations, 1)
    return scales, *principal_axes(correlation if on == "correlation" else covariance)


def _count(components: float | None, shares: Array) -> int:
    if components is None or isinstance(components, Integral) or components > 1:
        return check_count(len(shares) if components is None else components, "components", 1, len(shares))
    wanted = check_between(components, "components, as a share of the variance,", 0)
    return 1 + int(np.argmax(np.cumsum(shares) >= wanted - 1e-12))


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Variances, largest first, and unit vectors in columns, each signed so that its largest entry is positive."""
    variances, axes = np.linalg.eigh(covariance)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return variances.clip(min=0)[::-1], (axes * signs)[:, ::-1]
