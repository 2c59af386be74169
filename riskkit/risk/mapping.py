"""Mapping a curve's exposures onto a few maturities, its pillars.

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
from riskkit.data.futures.ladder import checked_maturities
from riskkit.errors import InputError, listing
from riskkit.models.matrices import covariance_for
from riskkit.risk.measures import normal_measures

Rule = Literal["time", "variance"]
Pillars: TypeAlias = Sequence[float] | Mapping[str, Sequence[float]]

MAX_CANDIDATES = 500


def map_exposures(
    exposures: pd.Series | pd.DataFrame,
    pillars: Pillars,
    rule: Rule = "time",
    *,
    covariance: pd.DataFrame | None = None,
) -> pd.Series | pd.DataFrame:
    """Share each exposure between the pillars around it; beyond the ends, it goes whole to the nearest.

    ``exposures`` is indexed by days to expiry, or by (commodity, days), and a table holds a book in each column.
    ``pillars`` lists days, for all commodities or in a mapping by commodity. Under both rules the total is kept.

    By ``"time"``, the nearer pillar of a and b gets ``w = (b - t) / (b - a)``. By ``"variance"``, it gets the share
    in [0, 1] for which the mix has the variance ``w var(a) + (1 - w) var(b)``; that needs the pillars' ``covariance``.
    """
    held = _by_maturity(exposures)
    mapped = mapping_weights(held.index, pillars, rule, covariance=covariance).T @ held
    return mapped if isinstance(exposures, pd.DataFrame) else mapped.iloc[:, 0].rename("exposure")


def mapping_weights(
    maturities: Sequence[float] | pd.Index,
    pillars: Pillars,
    rule: Rule = "time",
    *,
    covariance: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Maturities by pillars: the shares that :func:`map_exposures` uses. Each row sums to one."""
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


def interpolate_covariance(
    covariance: pd.DataFrame, maturities: Sequence[float] | pd.Index, pillars: Pillars, rule: Rule = "time"
) -> pd.DataFrame:
    """``W C W'``: the covariance of the maturities that mapping assumes, from the pillars' part of ``covariance``."""
    weights = mapping_weights(maturities, pillars, rule, covariance=covariance)
    shares = weights.to_numpy()
    return pd.DataFrame(shares @ covariance_for(weights.columns, covariance) @ shares.T, weights.index, weights.index)


def first_order_var(
    exposures: pd.Series | pd.DataFrame | Mapping[Any, float],
    covariance: pd.DataFrame,
    confidence: float = 0.99,
    horizon: int = 1,
    *,
    covariance_days: float = 1,
) -> float | pd.Series:
    """``z sqrt(x' C x horizon / covariance_days)``: the VaR of a linear P&L under normal returns of zero mean.

    An exposure x is the P&L for a return of 1, matched to C by label. ``covariance_days`` is the period of C: 252 or
    365 if it is annual. A table holds a book in each column, and gives a Series.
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
    """First-order VaR with and without mapping."""

    full: float
    mapped: float
    hidden: float
    """The VaR of what mapping takes for riskless: the book less its mapped exposures. It bounds the difference."""
    exposures: pd.Series
    """By pillar."""

    @property
    def error(self) -> float:
        """Of the mapped VaR, as a share of the full one; 0 for a book without risk."""
        return self.mapped / self.full - 1 if self.full else 0.0

    def _summary(self) -> tuple[str, pd.DataFrame]:
        heading = f"VaR {self.full:,.6g} in full and {self.mapped:,.6g} mapped; mapping hides {self.hidden:,.6g}"
        return heading, self.exposures.to_frame()


def mapping_risk(
    exposures: pd.Series,
    pillars: Pillars,
    covariance: pd.DataFrame,
    rule: Rule = "time",
    confidence: float = 0.99,
    horizon: int = 1,
) -> MappingRisk:
    """What mapping does to a book's VaR. ``covariance`` is daily, and holds both its maturities and the pillars.

    Between two pillars the mapped curve is straight, so a butterfly there looks riskless, as does any spread beyond
    the last pillar.
    """
    held = _by_maturity(exposures)
    if held.shape[1] != 1:
        raise InputError("mapping_risk takes one book, as a Series.")
    book = held.iloc[:, 0]
    mapped = map_exposures(book, pillars, rule, covariance=covariance)
    books = (book, mapped, _by_maturity(pd.concat([book, -mapped])).iloc[:, 0])
    full, on_pillars, hidden = (float(first_order_var(each, covariance, confidence, horizon)) for each in books)
    return MappingRisk(full, on_pillars, hidden, mapped)


def choose_pillars(
    covariance: pd.DataFrame, count: int, rule: Rule = "time", *, exposures: pd.Series | None = None
) -> list[float]:
    """The ``count`` maturities of one curve that leave the least unmapped variance, summed over all its maturities.

    A maturity's unmapped variance is that of its return less the mix of pillars that stands for it. With
    ``exposures``, each counts by its squared exposure. The sum splits at the pillars, so dynamic programming finds
    the exact optimum.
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
    """Exposures at the same maturity add up."""
    if not isinstance(exposures, pd.Series | pd.DataFrame | Mapping):
        raise InputError("exposures must be a Series indexed by days to expiry, such as pd.Series({30: 2, 60: 12}).")
    frame = finite_frame(pd.Series(exposures) if isinstance(exposures, Mapping) else exposures, "exposures")
    summed = frame.groupby(level=list(range(frame.index.nlevels)), sort=False, dropna=False).sum()
    return summed if summed.index.nlevels > 1 else summed.set_axis(checked_maturities(summed.index, "maturities"))
