"""Mapping a curve's exposures onto a few maturities, its pillars, and the first-order VaR that measures the effect.

Maturities are days to expiry, or pairs of commodity and days. A covariance may also name them as text: ``"30"`` or
``"Brent 30"``.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_between, check_choice, check_confidence, check_count, finite_frame
from riskkit.common.results import Result
from riskkit.common.tables import takes_any_table
from riskkit.data.futures.ladder import checked_maturities
from riskkit.errors import InputError, listing
from riskkit.models.matrices import covariance_for
from riskkit.risk.measures import normal_measures

Rule = Literal["time", "variance"]
Pillars: TypeAlias = Sequence[float] | Mapping[str, Sequence[float]]

MAX_CANDIDATES = 500


@takes_any_table
def map_exposures(
    exposures: pd.Series | pd.DataFrame,
    pillars: Pillars,
    rule: Rule = "time",
    *,
    covariance: pd.DataFrame | None = None,
) -> pd.Series | pd.DataFrame:
    """Map exposures along a futures curve onto a few maturities, the pillars.

    Each exposure is shared between the two pillars around it. Beyond the ends, it goes whole to the nearest. Under both
    rules the total is kept.

    Parameters
    ----------
    exposures : pandas.Series or pandas.DataFrame
        Amounts by days to expiry, or by (commodity, days). A table holds a book in each column. Amounts at one maturity
        add up.
    pillars : sequence of float, or mapping
        The days to expiry to map onto: one list for all commodities, or a list for each by its name.
    rule : {"time", "variance"}, default "time"
        For a maturity t between the pillars a and b, ``"time"`` gives a the share ``w = (b - t) / (b - a)``.
        ``"variance"`` gives it the share in [0, 1] for which the mix has the variance ``w var(a) + (1 - w) var(b)``. If
        those variances are equal, the nearer pillar gets all, and a does at the midpoint; pillars that move as one
        share by time.
    covariance : pandas.DataFrame, optional
        The covariance of the pillars' returns, which the variance rule needs.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        The exposures by pillar, with a column for each book of a table.

    Raises
    ------
    InputError
        If a commodity has no pillars, or the variance rule lacks the covariance of a pillar.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> rk.map_exposures(pd.Series({60: 900, 200: 100}), pillars=[30, 120]).round().to_dict()
    {30: 600.0, 120: 400.0}
    """
    held = _by_maturity(exposures)
    mapped = mapping_weights(held.index, pillars, rule, covariance=covariance).T @ held
    return mapped if isinstance(exposures, pd.DataFrame) else mapped.iloc[:, 0].rename("exposure")


@takes_any_table
def mapping_weights(
    maturities: Sequence[float] | pd.Index,
    pillars: Pillars,
    rule: Rule = "time",
    *,
    covariance: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The share of each maturity's exposure that :func:`map_exposures` gives to each pillar.

    Parameters
    ----------
    maturities : sequence of float or pandas.Index
        Distinct days to expiry, or a MultiIndex of (commodity, days).
    pillars : sequence of float, or mapping
        The days to expiry to map onto: one list for all commodities, or a list for each by its name.
    rule : {"time", "variance"}, default "time"
        Whether a maturity is shared between its two pillars in proportion to time, or so that the variance is
        interpolated linearly. :func:`map_exposures` has the formulas.
    covariance : pandas.DataFrame, optional
        The covariance of the pillars' returns, which the variance rule needs.

    Returns
    -------
    pandas.DataFrame
        Maturities by pillars. Each row sums to one, and has at most two shares that are not zero.

    Raises
    ------
    InputError
        If a commodity has no pillars, or the variance rule lacks the covariance of a pillar.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.risk.mapping_weights([60, 200], pillars=[30, 130]).round(2).to_numpy().tolist()
    [[0.7, 0.3], [0.0, 1.0]]
    """
    check_choice(rule, "mapping rule", get_args(Rule))
    if rule == "variance" and covariance is None:
        raise InputError("The variance rule needs the covariance of the pillars' returns: pass covariance=.")
    if isinstance(maturities, pd.MultiIndex):
        return _several_curves(maturities, pillars, rule, covariance)
    if isinstance(pillars, Mapping):
        raise InputError("Pillars by commodity need exposures indexed by (commodity, days). Give a list of days.")
    rows, columns = checked_maturities(maturities, "maturities"), checked_maturities(pillars, "pillars").sort_values()
    known = covariance_for(columns, covariance) if rule == "variance" else None
    return pd.DataFrame(_weights(rows.to_numpy(), columns.to_numpy(), known), rows, columns)


@takes_any_table
def interpolate_covariance(
    covariance: pd.DataFrame, maturities: Sequence[float] | pd.Index, pillars: Pillars, rule: Rule = "time"
) -> pd.DataFrame:
    """The covariance between maturities that mapping them onto pillars assumes.

    It is ``W C W'``, for the :func:`mapping_weights` W and the pillars' covariance C.

    Parameters
    ----------
    covariance : pandas.DataFrame
        A covariance of returns that holds the pillars. Its other maturities are not used.
    maturities : sequence of float or pandas.Index
        Distinct days to expiry, or a MultiIndex of (commodity, days).
    pillars : sequence of float, or mapping
        The days to expiry to map onto: one list for all commodities, or a list for each by its name.
    rule : {"time", "variance"}, default "time"
        Whether a maturity is shared between its two pillars in proportion to time, or so that the variance is
        interpolated linearly. :func:`map_exposures` has the formulas.

    Returns
    -------
    pandas.DataFrame
        Maturities by maturities, in the units of ``covariance``.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> covariance = pd.DataFrame([[4, 1], [1, 2]], index=[30, 90], columns=[30, 90])
    >>> rk.risk.interpolate_covariance(covariance, [30, 60], pillars=[30, 90]).to_numpy().tolist()
    [[4.0, 2.5], [2.5, 2.0]]
    """
    weights = mapping_weights(maturities, pillars, rule, covariance=covariance)
    shares = weights.to_numpy()
    return pd.DataFrame(shares @ covariance_for(weights.columns, covariance) @ shares.T, weights.index, weights.index)


@takes_any_table
def first_order_var(
    exposures: pd.Series | pd.DataFrame | Mapping[Any, float],
    covariance: pd.DataFrame,
    confidence: float = 0.99,
    horizon: int = 1,
    *,
    covariance_days: float = 1,
) -> float | pd.Series:
    """The VaR of a linear P&L under normal returns of zero mean, from exposures and a covariance alone.

    It is ``z sqrt(x' C x horizon / covariance_days)``, for the exposures x, the covariance C and the normal quantile z.

    Parameters
    ----------
    exposures : pandas.Series, pandas.DataFrame or mapping
        The P&L for a return of 1, matched to the covariance by label. A table holds a book in each column.
    covariance : pandas.DataFrame
        The covariance of returns, as fractions. Labels match as text, so ``("Brent", 30)`` is ``"Brent 30"``.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    horizon : int, default 1
        The holding period, in days.
    covariance_days : float, default 1
        The period of the covariance, in days: 252 or 365 if it is annual.

    Returns
    -------
    float or pandas.Series
        VaR in the units of the exposures, with a loss positive. A table gives a value for each book.

    Raises
    ------
    InputError
        If the covariance lacks a label, is not symmetric, or is indefinite for these labels.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> covariance = pd.DataFrame([[0.02**2]], index=["Oil"], columns=["Oil"])
    >>> round(rk.risk.first_order_var({"Oil": 1_000_000}, covariance))
    46527
    """
    quantile = normal_measures(check_confidence(confidence)).var
    periods = check_count(horizon, "horizon", 1) / check_between(covariance_days, "covariance_days", 0)
    books = finite_frame(pd.Series(exposures) if isinstance(exposures, Mapping) else exposures, "exposures")
    held = books.to_numpy()
    variances = (held * (covariance_for(books.index, covariance) @ held)).sum(axis=0)
    figures = quantile * math.sqrt(periods) * np.sqrt(variances.clip(min=0))
    return pd.Series(figures, books.columns, name="var") if isinstance(exposures, pd.DataFrame) else float(figures[0])


@dataclass(frozen=True, repr=False)
class MappingRisk(Result):
    """A book's first-order VaR with and without mapping, from :func:`mapping_risk`.

    Attributes
    ----------
    full : float
        The VaR of the exposures at their own maturities.
    mapped : float
        The VaR of the exposures mapped onto the pillars.
    hidden : float
        The VaR of what mapping takes for riskless: the book less its mapped exposures. It bounds the difference between
        the other two.
    exposures : pandas.Series
        The mapped exposures, by pillar.
    """

    full: float
    mapped: float
    hidden: float
    exposures: pd.Series

    @property
    def error(self) -> float:
        """The error of the mapped VaR as a share of the full one, ``mapped / full - 1``; 0 for a book without risk."""
        return self.mapped / self.full - 1 if self.full else 0.0

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"VaR {self.full:,.6g} in full and {self.mapped:,.6g} mapped; mapping hides {self.hidden:,.6g}"
        return heading, self.exposures.to_frame()


@takes_any_table
def mapping_risk(
    exposures: pd.Series,
    pillars: Pillars,
    covariance: pd.DataFrame,
    rule: Rule = "time",
    confidence: float = 0.99,
    horizon: int = 1,
) -> MappingRisk:
    """Measure what mapping onto pillars does to a book's first-order VaR, and the risk that it hides.

    Between two pillars the mapped curve is straight, so a butterfly there looks riskless, as does any spread beyond the
    last pillar.

    Parameters
    ----------
    exposures : pandas.Series
        One book's P&L for a return of 1, by days to expiry or by (commodity, days).
    pillars : sequence of float, or mapping
        The days to expiry to map onto: one list for all commodities, or a list for each by its name.
    covariance : pandas.DataFrame
        The daily covariance of returns, at both the book's maturities and the pillars.
    rule : {"time", "variance"}, default "time"
        Whether a maturity is shared between its two pillars in proportion to time, or so that the variance is
        interpolated linearly. :func:`map_exposures` has the formulas.
    confidence : float, default 0.99
        The confidence level, in [0.5, 1).
    horizon : int, default 1
        The holding period, in days.

    Returns
    -------
    MappingRisk
        VaR in full and mapped, the VaR of their difference, and the mapped exposures.

    Raises
    ------
    InputError
        If the covariance lacks a maturity or a pillar, or there is more than one book.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> days = [30, 60, 90]
    >>> covariance = 0.02**2 * pd.DataFrame([[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]], days, days)
    >>> risk = rk.risk.mapping_risk(pd.Series({30: 1000, 60: -2000, 90: 1000}), [30, 90], covariance)
    >>> round(risk.full, 1), round(risk.mapped, 1), round(risk.hidden, 1)
    (29.4, 0.0, 29.4)
    """
    held = _by_maturity(exposures)
    if held.shape[1] != 1:
        raise InputError("mapping_risk takes one book, as a Series.")
    book = held.iloc[:, 0]
    mapped = map_exposures(book, pillars, rule, covariance=covariance)
    books = (book, mapped, _by_maturity(pd.concat([book, -mapped])).iloc[:, 0])
    full, on_pillars, hidden = (float(first_order_var(each, covariance, confidence, horizon)) for each in books)
    return MappingRisk(full, on_pillars, hidden, mapped)


@takes_any_table
def choose_pillars(
    covariance: pd.DataFrame, count: int, rule: Rule = "time", *, exposures: pd.Series | None = None
) -> list[float]:
    """Choose the maturities of one curve that, as pillars, leave the least variance unmapped.

    A maturity's unmapped variance is that of its return less the mix of pillars that stands for it. The sum over all
    the maturities splits at the pillars, so dynamic programming finds the exact optimum.

    Parameters
    ----------
    covariance : pandas.DataFrame
        The covariance of one curve's returns, by days to expiry. Its maturities, up to 500, are the candidates.
    count : int
        The number of pillars.
    rule : {"time", "variance"}, default "time"
        Whether a maturity is shared between its two pillars in proportion to time, or so that the variance is
        interpolated linearly. :func:`map_exposures` has the formulas.
    exposures : pandas.Series, optional
        A book's exposures by days to expiry. Each maturity then counts by its squared exposure; by default all count
        alike.

    Returns
    -------
    list of float
        The pillars' days to expiry, in rising order.

    Raises
    ------
    InputError
        If ``count`` is above the number of maturities, or the covariance lacks an exposure's maturity.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> days = [30, 60, 90]
    >>> covariance = 0.02**2 * pd.DataFrame([[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]], days, days)
    >>> rk.risk.choose_pillars(covariance, count=1)
    [60]
    """
    check_choice(rule, "mapping rule", get_args(Rule))
    days = checked_maturities(finite_frame(covariance, "covariance").columns, "One curve's covariance").sort_values()
    size = check_count(len(days), "The number of maturities", 1, MAX_CANDIDATES)
    count, matrix, times = check_count(count, "count", 1, size), covariance_for(days, covariance), days.to_numpy()
    importance = np.ones(size)
    if exposures is not None:
        held = _by_maturity(exposures).iloc[:, 0]
        covariance_for(held.index, covariance)
        importance = held.reindex(days, fill_value=0).to_numpy() ** 2

    def unmapped(between: slice, ends: list[int]) -> float:
        known = matrix[np.ix_(ends, ends)]
        weights = _weights(times[between], times[ends], known if rule == "variance" else None)
        covered = ((2 * matrix[between][:, ends] - weights @ known) * weights).sum(axis=1)
        return importance[between] @ (np.diag(matrix)[between] - covered)

    steps = np.full((size, size), np.inf)
    for near, far in combinations(range(size), 2):
        steps[near, far] = unmapped(slice(near + 1, far), [near, far])
    costs, routes = np.array([unmapped(slice(0, first), [first]) for first in range(size)]), np.arange(size)[:, None]
    for _ in range(count - 1):
        before = (costs[:, None] + steps).argmin(axis=0)
        costs, routes = costs[before] + steps[before, np.arange(size)], np.c_[routes[before], np.arange(size)]
    costs += [unmapped(slice(last + 1, size), [last]) for last in range(size)]
    return days[routes[costs.argmin()]].tolist()


def _several_curves(maturities: pd.MultiIndex, pillars: Pillars, rule: Rule, covariance: Any) -> pd.DataFrame:
    """The mapping weights for (commodity, days). Each commodity is mapped onto its own pillars only."""
    if maturities.nlevels != 2:
        raise InputError(f"Maturities are days, or pairs of commodity and days; got {maturities.nlevels} levels.")
    names = maturities.unique(0)
    if isinstance(pillars, Mapping) and len(missing := names.difference(list(pillars))):
        raise InputError(f"There are no pillars for {listing(missing)}.")
    blocks = {}
    for name in names:
        rows = checked_maturities(maturities.get_level_values(1)[maturities.get_level_values(0) == name], "maturities")
        days = checked_maturities(pillars[name] if isinstance(pillars, Mapping) else pillars, "pillars").sort_values()
        labels = pd.MultiIndex.from_product([[name], days], names=["commodity", "days"])
        known = covariance_for(labels, covariance) if rule == "variance" else None
        blocks[name] = pd.DataFrame(_weights(rows.to_numpy(), days.to_numpy(), known), rows, labels)
    return pd.concat(blocks, names=["commodity"], sort=False).fillna(0.0).reindex(maturities)


def _weights(maturities: Array, pillars: Array, covariance: Array | None) -> Array:
    """One curve's shares, as maturities by rising pillars: by variance given their covariance, or else by time."""
    near = (np.searchsorted(pillars, maturities, "right") - 1).clip(min=0)
    far = np.searchsorted(pillars, maturities).clip(max=len(pillars) - 1)
    share = (pillars[far] - maturities) / np.where(far > near, pillars[far] - pillars[near], np.inf)
    if covariance is not None:
        share = _keeping_variance(share, covariance[near, near], covariance[far, far], covariance[near, far])
    weights, rows = np.zeros((len(maturities), len(pillars))), np.arange(len(maturities))
    weights[rows, near] += share
    weights[rows, far] += 1 - share
    return weights


def _keeping_variance(by_time: Array, near: Array, far: Array, both: Array) -> Array:
    """The root in [0, 1] of ``a x^2 + 2 b x + c``, whose values at 0 and 1 have opposite signs.

    As a is not negative, it is the smaller root if the far pillar is the more volatile, and otherwise the larger. With
    equal variances the roots are 0 and 1, and the one nearer the share by time is taken.
    """
    a, b, c = near + far - 2 * both, both - far, by_time * (far - near)
    size = np.maximum(near, far)
    root = np.sqrt((b**2 - a * c).clip(min=0))
    with np.errstate(divide="ignore", invalid="ignore"):  # each form is used where it suffers no cancellation
        share = np.where(far > near, c / (root - b), np.where(b > 0, -c / (root + b), (root - b) / a))
    share = np.where(abs(far - near) <= 1e-12 * size, by_time >= 0.5, share)
    return np.where(a <= 1e-14 * size, by_time, share).clip(0, 1)


def _by_maturity(exposures: Any) -> pd.DataFrame:
    """The exposures as a table with a row for each maturity. Exposures at the same maturity add up."""
    if not isinstance(exposures, pd.Series | pd.DataFrame | Mapping):
        raise InputError("exposures must be a Series indexed by days to expiry, such as pd.Series({30: 2, 60: 12}).")
    frame = finite_frame(pd.Series(exposures) if isinstance(exposures, Mapping) else exposures, "exposures")
    summed = frame.groupby(level=list(range(frame.index.nlevels)), sort=False, dropna=False).sum()
    return summed if summed.index.nlevels > 1 else summed.set_axis(checked_maturities(summed.index, "maturities"))
