"""The same problems stated in cvxpy, for constraints that only it can express."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from riskkit._checks import Array
from riskkit.errors import InputError, SolverError
from riskkit.portfolio.problem import Problem


class Programme:
    def __init__(self, problem: Problem) -> None:
        self.x = cp.Variable(len(problem.units))
        normals, offsets = problem.region.halfspaces()
        self.constraints = [normals @ self.x >= offsets] if len(offsets) else []
        if problem.constraints:
            extra = problem.constraints(cp.multiply(problem.units, self.x)) if callable(problem.constraints) else None
            if not isinstance(extra, list | tuple) or not all(isinstance(each, cp.Constraint) for each in extra):
                raise InputError("constraints is a function that gives a list, such as lambda x: [cp.norm1(x) <= 2].")
            if not all(each.is_dcp() for each in extra):
                raise InputError("One of the constraints is not convex by cvxpy's rules. Restate it.")
            self.constraints += extra

    def minimise(self, objective: Any, *constraints: Any) -> tuple[Array, float]:
        """The positions and the value, which is infinite if there are none and -infinite if it is unbounded."""
        programme = self.solve(objective, *constraints)
        if programme.status not in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            raise SolverError(f"cvxpy stopped with the status {programme.status!r}. Look for extreme limits.")
        return self.x.value, float(programme.value)

    def solve(self, objective: Any, *constraints: Any, **options: Any) -> Any:
        programme = cp.Problem(cp.Minimize(objective), [*self.constraints, *constraints])
        try:
            with warnings.catch_warnings(action="ignore"):
                programme.solve(solver=cp.HIGHS if programme.is_mixed_integer() else cp.CLARABEL, **options)
        except cp.SolverError as error:
            raise SolverError(f"cvxpy could not solve this: {error}") from None
        return programme


def best_return(problem: Problem) -> tuple[float, Array]:
    programme = Programme(problem)
    x, value = programme.minimise(-problem.means @ programme.x)
    if value == -math.inf:
        x, _ = programme.minimise(cp.norm1(programme.x))
    return -value, x


def least_cvar(problem: Problem, weights: Array) -> tuple[Array, float] | None:
    programme, level = Programme(problem), cp.Variable()
    x, value = programme.minimise(level + weights @ cp.pos(-problem.pnl @ programme.x - level))
    return None if value == -math.inf else (x, value)


def best_trade_off(problem: Problem, threshold: float, price: float) -> Array | None:
    """The positions with the most expected P&L less ``price`` times the expected shortfall below the threshold."""
    programme = Programme(problem)
    shortfall = problem.chances @ cp.pos(threshold - problem.pnl @ programme.x)
    x, value = programme.minimise((price * shortfall - problem.means @ programme.x) / (1 + price))
    return None if value == -math.inf else x


def least_variance(problem: Problem, factor: Array) -> Array:
    programme = Programme(problem)
    return programme.minimise(cp.norm2(factor.T @ programme.x))[0]


def least_worst_loss(problem: Problem, kept: Any) -> Array | None:
    programme = Programme(problem)
    x, value = programme.minimise(cp.max(-problem.pnl[kept] @ programme.x))
    return None if value == -math.inf else x


def branch_and_bound(
    problem: Problem, big_m: Array, costs: Array, room: float, floor: float, nodes: int
) -> tuple[Array | None, float]:
    """Which scenarios the best VaR portfolio found lets go, and a bound. HiGHS takes linear constraints only."""
    programme, level, dropped = Programme(problem), cp.Variable(), cp.Variable(len(big_m), boolean=True)
    rows = -problem.pnl @ programme.x - level <= cp.multiply(big_m, dropped), costs @ dropped <= room, level >= floor
    try:
        solved = programme.solve(level, *rows, mip_max_nodes=nodes, mip_rel_gap=0, mip_feasibility_tolerance=1e-9)
    except SolverError:
        return None, floor
    found = dropped.value is not None and costs @ np.round(dropped.value) <= room
    return np.round(dropped.value) if found else None, solved.solver_stats.extra_stats.mip_dual_bound
