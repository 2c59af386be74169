"""The optimisers' problems stated in cvxpy, for constraints that only it can express."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.highs_conif import HIGHS

from riskkit.common.checks import Array
from riskkit.errors import InfeasibleError, InputError, SolverError, UnboundedError
from riskkit.portfolio.optimize.solvers.polytope import FEASIBILITY, Polytope, Solution
from riskkit.portfolio.optimize.solvers.rescaling import natural_unit, rescaled
from riskkit.portfolio.optimize.solvers.scale import at_own_scale


class _Highs(HIGHS):
    """HiGHS without the bounds that cvxpy infers: version 1.9 finds ``2 * (A @ x)`` to lie between 0 and 0."""

    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return "HIGHS_WITHOUT_BOUNDS"


class Programme:
    """The linear limits and the caller's own constraints on the positions x, under which each objective is solved.

    The caller's constraints are written on ``units * x``. An objective without limit is an ``UnboundedError``.
    """

    def __init__(self, region: Polytope, units: Array, constraints: Any) -> None:
        self._region, self._x, self._own = region, cp.Variable(len(units)), list[Any]()
        if constraints:
            own = constraints(cp.multiply(units, self._x)) if callable(constraints) else None
            if not isinstance(own, list | tuple) or not all(isinstance(each, cp.Constraint) for each in own):
                raise InputError("constraints is a function that gives a list, such as lambda x: [cp.norm1(x) <= 2].")
            if not all(each.is_dcp() for each in own):
                raise InputError("One of the constraints is not convex by cvxpy's rules. Restate it.")
            self._own += own

    def best_return(self, means: Array) -> Solution:
        """The largest expected P&L. Where that is infinite, the positions are the smallest that are allowed."""
        try:
            x, loss = self._minimise(-means @ self._x)
        except UnboundedError:
            return Solution(self._minimise(cp.norm1(self._x)).x, math.inf)
        return Solution(x, -loss)

    def least_cvar(self, pnl: Array, weights: Array) -> Solution:
        """Minimise ``t + sum(weights * max(loss - t, 0))`` over the positions and t, with every scenario present."""
        level = cp.Variable()
        return self._minimise(level + weights @ cp.pos(-pnl @ self._x - level))

    def best_trade_off(self, pnl: Array, chances: Array, threshold: float, price: float) -> Array:
        """The positions with the most expected P&L less ``price`` times the expected shortfall below the threshold."""
        shortfall = chances @ cp.pos(threshold - pnl @ self._x)
        return self._minimise((price * shortfall - chances @ pnl @ self._x) / (1 + price)).x

    def least_variance(self, factor: Array) -> Array:
        """Minimise the standard deviation, which unlike the variance is in the positions' own unit."""
        return self._minimise(cp.norm2(factor.T @ self._x)).x

    def least_worst_loss(self, pnl: Array) -> Array:
        """The positions whose largest loss over these scenarios is least."""
        return self._minimise(cp.max(-pnl @ self._x)).x

    def branch_and_bound(
        self, pnl: Array, big_m: Array, costs: Array, room: float, floor: float, nodes: int
    ) -> tuple[Array | None, float]:
        """Which scenarios the best VaR portfolio found lets go, and a bound. HiGHS takes linear constraints only."""
        level, dropped = cp.Variable(), cp.Variable(len(big_m), boolean=True)
        rows = [-pnl @ self._x - level <= cp.multiply(big_m, dropped), costs @ dropped <= room, level >= floor]
        options = {"mip_max_nodes": nodes, "mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}
        try:
            solved = self._solve(level, self._constraints(self._region) + rows, 1, **options)
        except SolverError:
            return None, floor
        found = dropped.value is not None and costs @ np.round(dropped.value) <= room
        return np.round(dropped.value) if found else None, solved.solver_stats.extra_stats.mip_dual_bound

    def _constraints(self, region: Polytope) -> list[Any]:
        normals, offsets = region.halfspaces()
        return [normals @ self._x >= offsets, *self._own] if len(offsets) else self._own

    def _minimise(self, objective: Any) -> Solution:
        def solve(region: Polytope, unit: float) -> Solution:
            value = float(self._solve(objective, self._constraints(region), unit).value)
            if value == math.inf:
                raise InfeasibleError("No portfolio meets the constraints. Relax one of them.")
            if value == -math.inf:
                raise UnboundedError("The objective improves without limit. Bound the positions.")
            return Solution(unit * self._x.value, unit * value)

        return at_own_scale(solve, self._region, natural_unit(self._constraints(self._region), self._x))

    def _solve(self, objective: Any, constraints: list[Any], unit: float, **options: Any) -> Any:
        programme = rescaled(cp.Problem(cp.Minimize(objective), constraints), self._x, unit)
        for attempt in _attempts(programme):
            try:
                with warnings.catch_warnings(action="ignore"):
                    programme.solve(**attempt, **options, warm_start=False)
            except cp.SolverError as error:
                failure = str(error)
                continue
            if options or (failure := programme.status) in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
                return programme
        raise SolverError(f"cvxpy could not solve this: {failure}. Look for extreme limits.")


def _attempts(programme: Any) -> list[dict[str, Any]]:
    """The solvers and settings to try on a programme, in order, until one gives a verdict.

    HiGHS comes first: it is exact, and declines all but linear programmes. It can cycle where scenarios tie, so its
    steps are limited, which costs only a move to the next attempt. Clarabel can stall there too, so the last attempt
    asks it for 1e-7 in place of its usual 1e-8.
    """
    exact = {"solver": _Highs(), **FEASIBILITY}
    if programme.is_mixed_integer():
        return [exact]
    looser = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-7)
    steps = 10_000 + 5 * programme.size_metrics.max_data_dimension
    interior = dict(exact, highs_options={"solver": "ipm"}, ipm_iteration_limit=300, simplex_iteration_limit=steps)
    return [interior, {"solver": cp.CLARABEL}, {"solver": cp.CLARABEL, **looser}]
