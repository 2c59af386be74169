"""Principal components of returns."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_choice, check_count, finite_frame
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError
from riskkit.models.covariance import estimate_covariance
from riskkit.models.matrices import checked_covariance, covariance_factor, split_covariance, unique_eigenvectors

Matrix = Literal["covariance", "correlation"]


@dataclass(frozen=True, repr=False)
class PrincipalComponents(Result):
    """The principal components of returns, largest first, of which the first ``count`` are the chosen ones.

    :func:`fit_pca` makes them. All are kept, so that ``returns = scores @ loadings.T``, exactly.

    Attributes
    ----------
    loadings : pandas.DataFrame
        Assets by components (``PC1``, ``PC2``, ...): unit eigenvectors, times each asset's deviation if the analysis is
        on correlations.
    scores : pandas.DataFrame
        Dates by components. They are not centred, so they carry the mean returns.
    shares : pandas.Series
        Each component's share of the total variance.
    count : int
        The number of chosen components.
    """

    loadings: pd.DataFrame
    scores: pd.DataFrame
    shares: pd.Series
    count: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = (
            f"{self.count} of {len(self.shares)} components hold {self.shares[: self.count].sum():.1%} of the variance"
        )
        return heading, pd.DataFrame({"share": self.shares, "cumulative": self.shares.cumsum()})


def fit_pca(returns: pd.DataFrame, components: float | None = None, on: Matrix = "covariance") -> PrincipalComponents:
    """Find the principal components of returns: the uncorrelated combinations that hold most of their variance.

    They are the eigenvectors of the sample covariance or correlation, each signed so that its largest entry is
    positive.

    Parameters
    ----------
    returns : pandas.DataFrame
        Dates by assets.
    components : int or float, optional
        How many to choose: a count, or a share of the variance to reach, such as 0.95. So ``1`` is one component, and
        ``1.0`` all the variance. By default all are chosen.
    on : {"covariance", "correlation"}, default "covariance"
        The matrix to decompose. ``"correlation"`` standardises the assets first, so that the most volatile do not
        dominate.

    Returns
    -------
    PrincipalComponents
        The loadings, scores and shares of all the components, and the count chosen.

    Raises
    ------
    InputError
        If every asset's returns are constant, or more components are asked for than there are assets.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2005":"2009", ["KO", "JPM", "XOM"]]
    >>> returns = rk.data.log_returns(prices)
    >>> pca = rk.models.fit_pca(returns, components=0.9)
    >>> pca.count, pca.shares.round(2).tolist()
    (2, [0.75, 0.18, 0.07])
    """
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


@takes_any_table
def reduce_covariance(covariance: pd.DataFrame, components: float | None, on: Matrix = "covariance") -> pd.DataFrame:
    """The covariance that the leading principal components explain.

    It never gives a book more risk than the whole covariance does.

    Parameters
    ----------
    covariance : pandas.DataFrame
        A positive semi-definite matrix.
    components : int, float or None
        How many to keep: a count, a share of the variance to reach, such as 0.95, or None for all.
    on : {"covariance", "correlation"}, default "covariance"
        The matrix whose components are taken.

    Returns
    -------
    pandas.DataFrame
        A covariance with the same labels and units, whose rank is at most the number of components kept.

    Raises
    ------
    InputError
        If the matrix is not symmetric, is indefinite, or is all zero.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.models.reduce_covariance(pd.DataFrame([[1, 0.6], [0.6, 1]]), components=1).round(2)
         0    1
    0  0.8  0.8
    1  0.8  0.8
    """
    frame = checked_covariance(covariance)
    covariance_factor(frame.to_numpy())  # which refuses an indefinite one
    scales, variances, axes = _decompose(frame.to_numpy(), on)
    loadings = (scales[:, None] * axes * np.sqrt(variances))[:, : _count(components, variances / variances.sum())]
    return pd.DataFrame(loadings @ loadings.T, frame.index, frame.columns)


def _decompose(covariance: Array, on: Matrix) -> tuple[Array, Array, Array]:
    """The scale that each asset is divided by, and the variances and axes of the scaled assets' components."""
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
    variances, axes = unique_eigenvectors(covariance)
    return variances.clip(min=0)[::-1], axes[:, ::-1]
