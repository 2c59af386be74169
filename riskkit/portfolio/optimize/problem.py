"""The one description of scenarios and constraints that all the optimisers share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from typing_extensions import TypeAliasType

from riskkit.common.checks import (
    Array,
    ArrayLike,
    check_assets,
    check_between,
    check_choice,
    check_probabilities,
    check_unique,
    finite_frame,
    finite_series,
)
from riskkit.errors import InfeasibleError, InputError, SolverError, unknown_name
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.solvers.polytope import Polytope, Solution
from riskkit.portfolio.optimize.solvers.scale import TOLERANCE
from riskkit.portfolio.optimize.units import typical_pnl, typical_sizes

if TYPE_CHECKING:
    from riskkit.portfolio.optimize.solvers.convex import Programme

Limit: TypeAlias = float | Mapping[Any, float] | pd.Series | ArrayLike | None
Bounds = TypeAliasType("Bounds", tuple[Limit, Limit] | Mapping[Any, tuple[float | None, float | None]] | None)
Group: TypeAlias = tuple[Iterable[Any] | Mapping[Any, float], float | None, float | None]

MAX_VALUES, MAX_ASSETS = 2 * 10**8, 2_000


class Limits(TypedDict, total=False):
    """The keywords that every optimiser takes, besides ``bounds``, ``budget`` and ``min_return``."""

    prices: pd.Series | Mapping[Any, float] | None
    """The value of one unit of each asset, which the budget then counts. By default 1."""
    bounds_in: Literal["quantities", "weights"]
    """With ``"weights"``, bounds and groups limit each position's value as a fraction of the budget."""
    groups: Sequence[Group] | None
    """``(members, least, most)``: limits on a sum. Members are names, or a mapping of names to coefficients."""
    probabilities: ArrayLike | None
    constraints: Callable[[Any], list[Any]] | None
    """A function from the cvxpy vector of positions, in the order of the columns, to a list of cvxpy constraints."""


@dataclass(frozen=True)
class Problem:
    """An optimiser's inputs, rescaled so that positions and P&L are near 1, whatever the caller's units."""

    scenarios: pd.DataFrame
    probabilities: Array | None
    units: Array
    """The caller's positions are ``units * x``."""
    money: float
    """The caller's P&L is ``money * (pnl @ x)``."""
    pnl: Array
    region: Polytope
    budget_row: int | None
    constraints: Callable[[Any], list[Any]] | None

    @classmethod
    def of(
        cls, scenarios: Any, bounds: Bounds, budget: float | None, min_return: float | None, **limits: Unpack[Limits]
    ) -> Self:
        """Check and rescale the inputs, and check that some portfolio meets the constraints."""
        for keyword in limits.keys() - Limits.__annotations__.keys():
            raise unknown_name("keyword", keyword, Limits.__annotations__)
        shape = np.shape(scenarios) if hasattr(scenarios, "shape") else ()
        if math.prod(shape) > MAX_VALUES or max(shape[1:], default=0) > MAX_ASSETS:
            raise InputError(f"scenarios may hold {MAX_ASSETS:,} assets and {MAX_VALUES:,} values, got {shape}.")
        frame = finite_frame(scenarios, "scenarios")
        check_unique(frame.columns, "scenarios")
        probabilities = check_probabilities(limits.get("probabilities"), frame.index)
        if min_return is not None:
            check_between(min_return, "min_return", -math.inf)
        region = _region(frame.columns, bounds, budget, limits)

        values = frame.to_numpy()
        sizes = typical_sizes(values, region, has_budget=budget is not None)
        money = typical_pnl(region, sizes, min_return)
        units = money / sizes
        scales = np.abs(region.rows * units).max(axis=1, initial=0)
        scales[scales == 0] = 1
        rows = region.rows * units / scales[:, None]
        region = Polytope(
            region.lower / units, region.upper / units, rows, region.floors / scales, region.ceilings / scales
        )
        pnl = np.divide(values, sizes, order="C")
        budget_row = None if budget is None else 0
        problem = cls(frame, probabilities, units, money, pnl, region, budget_row, limits.get("constraints"))
        return problem.requiring(min_return)

    @property
    def chances(self) -> Array:
        """Each scenario's probability, which is equal for all unless the caller gave them."""
        return np.full(len(self.pnl), 1 / len(self.pnl)) if self.probabilities is None else self.probabilities

    @property
    def means(self) -> Array:
        return self.chances @ self.pnl

    def programme(self) -> "Programme":
        """State the constraints in cvxpy, which can also express the caller's own."""
        from riskkit.portfolio.optimize.solvers.convex import Programme  # noqa: PLC0415 (for start-up time)

        return Programme(self.region, self.units, self.constraints)

    def best_return(self) -> Solution:
        """The largest expected P&L and a portfolio that has it, or any feasible one where it is infinite."""
        best = self.region.maximise(self.means)
        if best.value == -math.inf:
            raise InfeasibleError(f"No portfolio meets the constraints{self._conflict()}. Relax one of them.")
        return self.programme().best_return(self.means) if self.constraints else best

    def requiring(self, min_return: float | None) -> Self:
        """Add a least expected P&L, in the caller's money. One beyond reach by rounding alone is lowered to it."""
        best = self.best_return().value
        if min_return is None:
            return self
        wanted, means = min_return / self.money, self.means
        size = np.abs(means).max() or 1
        if wanted > best + TOLERANCE * max(abs(best), np.abs(means).max()):
            raise InfeasibleError(
                f"min_return of {min_return:.6g} is out of reach: the most that the other constraints allow is "
                f"{best * self.money:.6g}."
            )
        return replace(self, region=self.region.with_row(means / size, min(wanted, best) / size, math.inf))

    def positions(self, x: Array) -> Array:
        """Convert x to the caller's quantities, exactly within the bounds. Adding zero turns -0.0 into 0.0."""
        return x.clip(self.region.lower, self.region.upper) * self.units + 0.0

    def allocation(
        self, x: Array, name: str, measure: Callable[[Array], float], bound: float, scale: float, note: str = ""
    ) -> Allocation:
        """Check a solver's answer, and recompute its objective from the positions by the public ``measure``.

        A broken constraint or a gap counts as rounding up to a millionth (ten times ``TOLERANCE``) of its size. For a
        gap, that size is the larger of the bound and ``scale``, so that a bound near zero can be met too.
        """
        if (violation := self._violation(x)) > 10 * TOLERANCE:
            raise SolverError(f"The solver's portfolio breaks a constraint by {violation:.2g} of its size.")
        positions = self.positions(x)
        outcomes = self.scenarios.to_numpy() @ positions
        objective, size = measure(outcomes), max(abs(bound), scale)
        if objective == bound or (math.isfinite(bound) and abs(objective - bound) <= 10 * TOLERANCE * size):
            bound, gap = objective, 0.0
        else:
            gap = math.inf if math.isinf(bound) else abs(objective - bound) / max(abs(objective), abs(bound))
        labelled = pd.Series(positions, index=self.scenarios.columns, name="position")
        return Allocation(labelled, objective, float(self.chances @ outcomes), bound, gap, name, note)

    def _violation(self, x: Array) -> float:
        """The most by which x breaks a linear constraint, before or after it is clipped to its bounds.

        The budget is also judged against its own size, however small that is.
        """
        inside = x.clip(self.region.lower, self.region.upper)
        worst = max(self.region.violation(x), self.region.violation(inside))
        if self.budget_row is None or not (budget := self.region.floors[self.budget_row]):
            return worst
        parts = self.region.rows[self.budget_row] * inside
        return max(worst, abs(parts.sum() - budget) / (abs(parts).sum() + abs(budget)))

    def _conflict(self) -> str:
        """A clause for the error message, if the bounds alone rule the budget out."""
        if self.budget_row is None:
            return ""
        row, budget = self.region.rows[self.budget_row], self.region.floors[self.budget_row]
        if row @ self.region.upper < budget:
            return ": the upper bounds add up to less than the budget"
        return ": the lower bounds add up to more than the budget" if row @ self.region.lower > budget else ""


def _region(assets: pd.Index, bounds: Bounds, budget: float | None, limits: Limits) -> Polytope:
    """The linear constraints, in the caller's quantities. The budget, if there is one, is the first row."""
    prices = np.ones(len(assets))
    if (given := limits.get("prices")) is not None:
        labelled = finite_series(given, "prices")
        check_assets(assets, labelled.index, "prices")
        prices = np.array([check_between(labelled[asset], f"The price of {asset}", 0) for asset in assets])
    if budget is not None:
        check_between(budget, "budget", -math.inf)
    check_choice(bounds_in := limits.get("bounds_in", "quantities"), "bounds_in", ("quantities", "weights"))
    per_unit = np.ones(len(assets))
    if bounds_in == "weights":
        per_unit = prices / check_between(budget, "With bounds_in='weights', the budget", 0)

    lower, upper = _bounds(assets, bounds)
    region = Polytope(lower / per_unit, upper / per_unit, np.empty((0, len(assets))), np.empty(0), np.empty(0))
    if budget is not None:
        region = region.with_row(prices, budget, budget)
    for group in limits.get("groups") or ():
        if isinstance(group, str) or len(group) != 3 or isinstance(group[0], str):
            raise InputError(f"Each group is (members, least, most), such as (['A', 'B'], None, 0.5); got {group!r}.")
        members, least, most = group
        coefficients = members if isinstance(members, Mapping | pd.Series) else dict.fromkeys(members, 1)
        row = _by_asset(coefficients, assets, 0, "group")
        floor = -math.inf if least is None else check_between(least, "A group's least", -math.inf)
        ceiling = math.inf if most is None else check_between(most, "A group's most", -math.inf)
        region = region.with_row(row * per_unit, floor, ceiling)
    return region


def _bounds(assets: pd.Index, bounds: Bounds) -> tuple[Array, Array]:
    """Each asset's lower and upper bound, from any of the forms that ``bounds`` may take."""
    pair: Any = (None, None) if bounds is None else bounds
    try:
        if isinstance(bounds, Mapping):
            check_assets(assets, pd.Index(bounds), "bounds")
            pair = [dict(zip(bounds, side, strict=True)) for side in zip(*bounds.values(), strict=True)]
        low, high = pair
        if len(assets) == 2 and all(isinstance(each, tuple) for each in pair):
            raise TypeError  # as likely a pair for each asset
        lower = _by_asset(low, assets, -math.inf, "lower bound")
        upper = _by_asset(high, assets, math.inf, "upper bound")
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            "bounds is (lower, upper), each a number, None or a list with one for each asset; or a dict of such pairs."
        ) from None
    if (crossed := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
        raise InfeasibleError(f"No position in {assets[crossed][0]} lies between its lower and its upper bound.")
    return lower, upper


def _by_asset(values: Any, assets: pd.Index, absent: float, name: str) -> Array:
    """A number for each asset. One that a mapping leaves out, or None, gets ``absent``."""
    if isinstance(values, Mapping | pd.Series):
        given = dict(values)
        for asset in given.keys() - set(assets):
            raise unknown_name(f"asset in a {name}", asset, assets)
        values = [given.get(asset) for asset in assets]
    numbers = np.array([absent if each is None else each for each in np.broadcast_to(values, len(assets))], dtype=float)
    if np.isnan(numbers).any():
        raise InputError(f"The {name} for {assets[np.isnan(numbers)][0]} is NaN: give a number, or None.")
    return numbers
