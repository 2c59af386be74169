"""The limits that a portfolio must meet, as the caller states them, in the caller's own quantities."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from typing_extensions import TypeAliasType

from riskkit.common.checks import (
    Array,
    ArrayLike,
    check_assets,
    check_between,
    check_choice,
    check_count,
    finite_series,
    is_labelled,
)
from riskkit.errors import InfeasibleError, InputError, unknown_name

Limit: TypeAlias = float | Mapping[Any, float] | pd.Series | ArrayLike | None
Bounds = TypeAliasType("Bounds", tuple[Limit, Limit] | Mapping[Any, tuple[float | None, float | None]] | None)
Group: TypeAlias = tuple[Iterable[Any] | Mapping[Any, float], float | None, float | None]

BUDGET, LOWER, UPPER = "the budget", "the lower bounds", "the upper bounds"


class Limits(TypedDict, total=False):
    """The keywords that every optimiser takes. :func:`riskkit.minimize_cvar` describes them."""

    prices: pd.Series | Mapping[Any, float] | None
    bounds_in: Literal["quantities", "weights"]
    groups: Sequence[Group] | None
    probabilities: ArrayLike | None
    constraints: Callable[[Any], list[Any]] | None
    current: Limit
    max_turnover: float | None
    costs: Limit
    max_gross: float | None
    max_assets: int | None
    expected_returns: Limit


class Sum(NamedTuple):
    """The limit ``floor <= row @ positions <= ceiling``."""

    row: Array
    floor: float
    ceiling: float


class Distance(NamedTuple):
    """The limit ``weights @ abs(positions - centre) <= most``."""

    centre: Array
    most: float


@dataclass(frozen=True)
class Mandate:
    """Checked limits, with a number for each asset in the order of ``assets``."""

    assets: pd.Index
    lower: Array
    upper: Array
    sums: dict[str, Sum]
    """The budget and the groups, by the names that messages give them."""
    distances: dict[str, Distance]
    """``max_turnover`` and ``max_gross``, where they are given."""
    weights: Array
    """How much a unit of each asset counts toward a distance: 1, or its share of the budget."""
    current: Array | None
    costs: Array
    """The money paid on each unit traded."""
    expected_returns: Array
    min_return: float | None
    max_assets: int | None
    constraints: Callable[[Any], list[Any]] | None

    @classmethod
    def of(
        cls, means: pd.Series, bounds: Bounds, budget: float | None, min_return: float | None, limits: Limits
    ) -> Self:
        """Check the caller's arguments. ``means`` is the scenarios' mean P&L, by asset."""
        assets, given = means.index, {name: value for name, value in limits.items() if value is not None}
        prices = weights = np.ones(len(assets))
        if "prices" in given:
            labelled = finite_series(given["prices"], "prices")
            check_assets(assets, labelled.index, "prices")
            prices = np.array([check_between(labelled[asset], f"The price of {asset}", 0) for asset in assets])
        sums = {} if budget is None else {BUDGET: Sum(prices, check_between(budget, "budget", -math.inf), budget)}
        check_choice(bounds_in := limits.get("bounds_in", "quantities"), "bounds_in", ("quantities", "weights"))
        if bounds_in == "weights":
            weights = prices / check_between(budget, "With bounds_in='weights', the budget", 0)
        for number, group in enumerate(limits.get("groups") or (), 1):
            sums[f"group {number}"] = _group(group, assets, weights)
        lower, upper = _bounds(assets, bounds)

        current = _finite_by_asset(given["current"], assets, "current", absent=0) if "current" in given else None
        if current is None and "max_turnover" in given:
            raise InputError("max_turnover needs current, the positions held. Give current=0 to start from none.")
        costs = _finite_by_asset(given.get("costs", 0), assets, "costs")
        if costs.min() < 0:
            raise InputError(f"costs cannot be negative, got {costs.min():g} for {assets[costs.argmin()]}.")
        centres = {"max_turnover": current, "max_gross": np.zeros(len(assets))}
        distances = {
            name: Distance(centre, 0 if given[name] == 0 else check_between(given[name], name, 0))
            for name, centre in centres.items()
            if name in given and centre is not None
        }
        expected = means.to_numpy()
        if "expected_returns" in given:
            expected = _finite_by_asset(given["expected_returns"], assets, "expected_returns")
        return cls(
            assets=assets,
            lower=lower / weights,
            upper=upper / weights,
            sums=sums,
            distances=distances,
            weights=weights,
            current=current,
            costs=costs * prices,
            expected_returns=expected,
            min_return=None if min_return is None else check_between(min_return, "min_return", -math.inf),
            max_assets=check_count(given["max_assets"], "max_assets", 1) if "max_assets" in given else None,
            constraints=limits.get("constraints") or None,
        )

    @property
    def worth(self) -> Array:
        """What a unit of each asset counts as in the budget, or 1 if there is none."""
        return self.sums[BUDGET].row if BUDGET in self.sums else np.ones(len(self.assets))

    @property
    def start(self) -> Array:
        """The positions that trading starts from: the current ones, or none."""
        return np.zeros(len(self.assets)) if self.current is None else self.current

    def cost(self, positions: Array) -> float:
        return float(self.costs @ abs(positions - self.start))

    def expected_return(self, positions: Array) -> float:
        """The expected P&L after costs."""
        return float(self.expected_returns @ positions) - self.cost(positions)

    def names(self) -> list[str]:
        """The limits that are in force."""
        optional = [name for name in ("constraints", "max_assets", "min_return") if getattr(self, name) is not None]
        sides = [name for name, side in ((LOWER, self.lower), (UPPER, self.upper)) if np.isfinite(side).any()]
        return [*sides, *self.sums, *self.distances, *optional]

    def without(self, name: str) -> Self:
        """Lift one of the limits that ``names`` gives."""
        free = np.full(len(self.assets), np.inf)
        lifted: dict[str, Any] = {LOWER: {"lower": -free}, UPPER: {"upper": free}}.get(name, {name: None})
        for kind, limits in (("sums", self.sums), ("distances", self.distances)):
            if name in limits:
                lifted = {kind: {key: each for key, each in limits.items() if key != name}}
        return replace(self, **lifted)

    def slacks(self, positions: Array, units: Array) -> dict[str, float]:
        """How far the positions are inside each limit, over the size of its terms; negative if they break it.

        A typical position, of ``units``, adds to that size, so that a limit of zero can be met to rounding. A budget
        other than zero is judged against its own size alone, however small that is.
        """

        def size(row: Array, amounts: Array) -> float:
            return float(abs(row) @ abs(amounts) + abs(row * units).max()) or 1

        slacks: dict[str, Any] = {}
        for name, (centre, most) in self.distances.items():
            slacks[name] = (most - self.weights @ abs(positions - centre)) / size(self.weights, positions - centre)
        if self.max_assets is not None:
            slacks["max_assets"] = self.max_assets - np.count_nonzero(positions)
        if self.min_return is not None:
            surplus = self.expected_return(positions) - self.min_return
            slacks["min_return"] = surplus / size(abs(self.expected_returns) + self.costs, positions)
        for name, (row, floor, ceiling) in self.sums.items():
            scale = abs(row) @ abs(positions) + abs(floor) if name == BUDGET and floor else size(row, positions)
            slacks[name] = min(row @ positions - floor, ceiling - row @ positions) / scale
        for side, distances in (("lower", positions - self.lower), ("upper", self.upper - positions)):
            slacks |= {
                f"{side} bound of {asset}": each for asset, each in zip(self.assets, distances / units, strict=True)
            }
        return slacks


def _group(group: Group, assets: pd.Index, weights: Array) -> Sum:
    if isinstance(group, str) or len(group) != 3 or isinstance(group[0], str):
        raise InputError(f"Each group is (members, least, most), such as (['A', 'B'], None, 0.5); got {group!r}.")
    members, least, most = group
    coefficients = members if isinstance(members, Mapping | pd.Series) else dict.fromkeys(members, 1)
    floor = -math.inf if least is None else check_between(least, "A group's least", -math.inf)
    ceiling = math.inf if most is None else check_between(most, "A group's most", -math.inf)
    return Sum(_by_asset(coefficients, assets, 0, "group") * weights, floor, ceiling)


def _finite_by_asset(values: Any, assets: pd.Index, name: str, absent: float | None = None) -> Array:
    """One number for all the assets, or one for each. By label, an asset may be left out only if it has an ``absent``.

    Then a label that is no asset is refused too, unless its value is ``absent``: it would drop out of the portfolio.
    """
    if np.isscalar(values):
        return np.full(len(assets), check_between(values, name, -math.inf))
    series = finite_series(values, name)
    if not is_labelled(values):
        if len(series) != len(assets):
            raise InputError(f"{name} has {len(series):,} values, and the scenarios have {len(assets):,} assets.")
        return series.to_numpy()
    if absent is None:
        check_assets(assets, series.index, name)
    else:
        check_assets(series.index[series != absent], assets, f"To match {name}, scenarios")
    return series.reindex(assets, fill_value=absent).to_numpy(dtype=float)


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
