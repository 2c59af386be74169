"""Principal components of returns."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd

from riskkit._checks import Array, check_between, check_choice, check_count, finite_frame
from riskkit._results import Result
from riskkit.errors import InputError
from riskkit.models.covariance import estimate_covariance, split_covariance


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


def fit_pca(
    returns: pd.DataFrame, components: float | None = None, on: Literal["covariance", "correlation"] = "covariance"
) -> PrincipalComponents:
    """``components`` is a count, a share of the variance to reach, such as 0.95, or None for all of them."""
    check_choice(on, "matrix", ("covariance", "correlation"))
    frame = finite_frame(returns, "returns")
    covariance = estimate_covariance(frame).to_numpy()
    deviations, correlation = split_covariance(covariance)
    if not deviations.any():
        raise InputError("returns are constant, so they have no principal components.")
    scales = np.where((deviations > 0) & (on == "correlation"), deviations, 1)
    variances, axes = principal_axes(correlation if on == "correlation" else covariance)
    shares = variances / variances.sum()

    if components is None or isinstance(components, Integral) or components > 1:
        count = check_count(len(shares) if components is None else components, "components", 1, len(shares))
    else:
        wanted = check_between(components, "components, as a share of the variance,", 0)
        count = 1 + int(np.argmax(np.cumsum(shares) >= wanted - 1e-12))
    names = pd.Index([f"PC{number + 1}" for number in range(len(shares))], name="component")
    return PrincipalComponents(
        loadings=pd.DataFrame(scales[:, None] * axes, frame.columns, names),
        scores=pd.DataFrame(frame.to_numpy() / scales @ axes, frame.index, names),
        shares=pd.Series(shares, names, name="share"),
        count=count,
    )


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Variances, largest first, and unit vectors in columns, each signed so that its largest entry is positive."""
    variances, axes = np.linalg.eigh(covariance)
    signs = np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    return variances.clip(min=0)[::-1], (axes * signs)[:, ::-1]
