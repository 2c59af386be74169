"""Scenarios and a mandate as a solver takes them, and a solver's answer as the caller takes it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_probabilities, check_unique, finite_frame
from riskkit.errors import InputError, SolverError, unknown_name
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.mandate import BUDGET, Bounds, Limits, Mandate
from riskkit.portfolio.optimize.solvers.region import TOLERANCE, Region
from riskkit.portfolio.optimize.units import allowed_pnl, forced_pnl, typical_sizes

if TYPE_CHECKING:
    from riskkit.portfolio.optimize.solvers.reduction import Reduction

MAX_VALUES, MAX_ASSETS = 2 * 10**8, 2_000
ROUNDING = 10 * TOLERANCE
"""A broken limit, or a gap, of up to this share of its size is the solver's rounding."""


class Answer(NamedTuple):
    """A solver's best point, the value there of what it minimises, and a bound that no point's value is below."""

    z: Array
    value: float
    bound: float
    note: str = ""


@dataclass(frozen=True)
class Problem:
    """An optimiser's inputs, rescaled so that positions and P&L are near 1, whatever the caller's units.

    The solver's variables z are the positions; then, if there are costs, their total, which is like an asset that loses
    1 in every scenario; then whatever the limits need.
    """

    scenarios: pd.DataFrame
    probabilities: Array | None
    chances: Array
    """Each scenario's probability, which is equal for all unless the caller gave them."""
    mandate: Mandate
    sizes: Array
    money: float
    """The caller's P&L is ``money * outcomes(z)``."""
    pnl: Array

    @classmethod
    def of(
        cls,
        scenarios: Any,
        bounds: Bounds,
        budget: float | None,
        min_return: float | None,
        limits: Limits,
        most_pnl: float = math.inf,
    ) -> Self:
        """Check and rescale the inputs. ``most_pnl`` is a size of P&L that the objective will not pass."""
        for keyword in limits.keys() - Limits.__annotations__.keys():
            raise unknown_name("keyword", keyword, Limits.__annotations__)
        shape = np.shape(scenarios) if hasattr(scenarios, "shape") else ()
        if math.prod(shape) > MAX_VALUES or max(shape[1:], default=0) > MAX_ASSETS:
            raise InputError(f"scenarios may hold {MAX_ASSETS:,} assets and {MAX_VALUES:,} values, got {shape}.")
        if isinstance(scenarios, np.ndarray) and scenarios.ndim == 2:
            scenarios = pd.DataFrame(scenarios, copy=False)  # it is only read
        frame = finite_frame(scenarios, "scenarios")
        check_unique(frame.columns, "scenarios")
        values, probabilities = frame.to_numpy(), check_probabilities(limits.get("probabilities"), frame.index)
        chances = np.full(len(values), 1 / len(values)) if probabilities is None else probabilities
        mandate = Mandate.of(pd.Series(chances @ values, frame.columns), bounds, budget, min_return, limits)

        sizes = typical_sizes(values, mandate)
        pnl = np.empty_like(values, shape=(len(values), len(sizes) + bool(mandate.costs.any())))
        np.divide(values, sizes, out=pnl[:, : len(sizes)])
        pnl[:, len(sizes) :] = -1
        money = (forced := forced_pnl(mandate, sizes)) or min(allowed_pnl(mandate, sizes), most_pnl)
        problem = cls(frame, probabilities, chances, mandate, sizes, money if money < math.inf else 1, pnl)
        if mandate.constraints and not forced:
            from riskkit.portfolio.optimize.solvers.reduction import own_unit  # noqa: PLC0415 (for start-up time)

            problem = problem.rescaled(own_unit(mandate.constraints, problem.units, is_limited=money < math.inf))
        return problem

    @property
    def units(self) -> Array:
        """The caller's positions are these times the first entries of z."""
        return self.money / self.sizes

    @property
    def returns(self) -> Array:
        """The expected P&L of each variable that has a P&L, by ``expected_returns`` where the caller gave them."""
        return np.append(self.mandate.expected_returns / self.sizes, self.pnl[0, len(self.sizes) :])

    @cached_property
    def region(self) -> Region:
        """Every limit but ``max_assets``, which is not convex."""
        return self._reduction.region if self._reduction else self._linear_region()

    def rescaled(self, factor: float) -> Self:
        """The same problem, with positions and P&L counted in units that are this many times as large."""
        return replace(self, money=self.money * factor)

    def under(self, mandate: Mandate) -> Self:
        return replace(self, mandate=mandate)

    def outcomes(self, z: Array) -> Array:
        """The P&L after costs in each scenario, in the problem's own units."""
        return self.pnl @ z[: self.pnl.shape[1]]

    def positions(self, z: Array) -> Array:
        """The caller's quantities, exactly within their bounds, and with no trade that is mere rounding."""
        positions, start = z[: len(self.sizes)] * self.units, self.mandate.start
        if self.mandate.current is not None:
            is_noise = (abs(positions - start) < TOLERANCE / 10 * self.units) & (positions != 0)
            positions = np.where(is_noise, start, positions)
        return positions.clip(self.mandate.lower, self.mandate.upper) + 0.0  # adding zero turns -0.0 into 0.0

    def net_pnl(self, positions: Array) -> Array:
        """The P&L after costs in each scenario, from the caller's own numbers."""
        return self.scenarios.to_numpy() @ positions - self.mandate.cost(positions)

    def allocation(
        self, answer: Answer, name: str, measure: Callable[[Array], float] | None, bound: float, scale: float
    ) -> Allocation:
        """Check an answer against the mandate, and recompute its objective from its positions by ``measure``.

        Without a measure, the objective is the expected return. A gap is judged against the larger of the bound and
        ``scale``, so that a bound near zero can be met too.
        """
        mandate, positions = self.mandate, self.positions(answer.z)
        binding, expected = self._binding(answer.z, positions), mandate.expected_return(positions)
        objective = expected if measure is None else measure(self.net_pnl(positions))
        if objective == bound or (math.isfinite(bound) and abs(objective - bound) <= ROUNDING * max(abs(bound), scale)):
            bound, gap = objective, 0.0
        else:
            gap = math.inf if math.isinf(bound) else abs(objective - bound) / max(abs(objective), abs(bound))
        labelled = pd.Series(positions, mandate.assets, name="position")
        result = Allocation(labelled, objective, expected, bound, gap, name, answer.note, binding=binding)
        if mandate.current is None and not mandate.costs.any():
            return result
        trades = (labelled - mandate.start).rename("trade")
        return replace(
            result, trades=trades, turnover=float(mandate.weights @ abs(trades)), cost=mandate.cost(positions)
        )

    def pnl_scale(self, z: Array) -> float:
        """A size of P&L, in the caller's money, against which to judge rounding at z."""
        return self.money * (1 + np.abs(z[: len(self.sizes)]).max())

    def _binding(self, z: Array, positions: Array) -> tuple[str, ...]:
        """The limits that the positions are at, other than the budget. To break one is a ``SolverError``."""
        slacks = {}
        if self._reduction:
            own = self._reduction.slacks(np.append(positions / self.units, z[len(positions) :]))
            slacks = {name: slack * self.money / self.pnl_scale(z) for name, slack in own.items()}
        slacks |= self.mandate.slacks(positions, self.units)
        for name, slack in (slacks | {"a limit": -self.region.violation(z)}).items():
            if slack < -ROUNDING:
                raise SolverError(f"The solver's portfolio breaks {name} by {-slack:.2g} of its size.")
        return tuple(name for name, slack in slacks.items() if slack <= ROUNDING and name != BUDGET)

    @cached_property
    def _reduction(self) -> "Reduction | None":
        if not self.mandate.constraints:
            return None
        from riskkit.portfolio.optimize.solvers.reduction import Reduction  # noqa: PLC0415 (for start-up time)

        return Reduction(self.mandate.constraints, self.units, self._linear_region())

    def _linear_region(self) -> Region:
        mandate, units, has_costs = self.mandate, self.units, self.mandate.costs.any()
        free = np.full(int(has_costs), np.inf)
        region = Region.between(np.append(mandate.lower / units, -free), np.append(mandate.upper / units, free))
        limits = [(row * units, floor, ceiling) for row, floor, ceiling in mandate.sums.values()]
        if mandate.min_return is not None:
            limits.append((self.returns, mandate.min_return / self.money, np.inf))
        if has_costs or "max_turnover" in mandate.distances:
            before, region = np.zeros(region.size), region.with_distances(mandate.start / units)
            if has_costs:
                limits.append((np.concatenate([before[1:], [1], -mandate.costs / self.sizes]), 0, np.inf))
            if turnover := mandate.distances.get("max_turnover"):
                limits.append((np.append(before, mandate.weights * units), -np.inf, turnover.most))
        if gross := mandate.distances.get("max_gross"):
            before, region = np.zeros(region.size), region.with_distances(gross.centre)
            limits.append((np.append(before, mandate.weights * units), -np.inf, gross.most))

        rows, sides = np.zeros((len(limits), region.size)), np.empty((2, len(limits)))
        for number, (row, floor, ceiling) in enumerate(limits):
            scale = abs(row).max() or 1
            rows[number, : len(row)], sides[:, number] = row / scale, (floor / scale, ceiling / scale)
        return region.with_rows(rows, *sides)
