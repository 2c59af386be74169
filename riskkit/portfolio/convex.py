"""The same problems stated in cvxpy, for constraints that only it can express."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.highs_conif import HIGHS

from riskkit._checks import Array
from riskkit.errors import InputError, SolverError
from riskkit.portfolio.problem import Problem
from riskkit.portfolio.rescaling import NEAR, natural_unit, rescaled

_PASSES = 4


class _Highs(HIGHS):
    """Without the bounds that cvxpy infers: version 1.9 finds ``2 * (A @ x)`` to lie between 0 and 0."""

    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return "HIGHS_WITHOUT_BOUNDS"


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

    def minimise(self, objective: Any, *constraints: Any) -> tuple[Any, float]:
        """The positions and the value, which is infinite if there are none and -infinite if it is unbounded.

        Positions that come out far from 1 are found again, in units of their own size.
        """
        natural = natural_unit(self.constraints, self.x)
        unit = max(natural, 1)
        for _ in range(_PASSES):
            programme = self.solve(objective, *constraints, unit=unit)
            x, value = None if self.x.value is None else unit * self.x.value, unit * float(programme.value)
            if x is None:
                break
            if (size := abs(x).max()) > NEAR * unit:
                unit = size
            elif NEAR * max(size, natural) < unit:
                unit = max(size, natural)
            else:
                break
        return x, value

    def solve(self, objective: Any, *constraints: Any, unit: float = 1, **options: Any) -> Any:
        programme = rescaled(cp.Problem(cp.Minimize(objective), [*self.constraints, *constraints]), self.x, unit)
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
    """HiGHS is exact, and declines all but linear programmes. It can cycle, and Clarabel stall, where scenarios tie."""
    exact = {"solver": _Highs(), "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    if programme.is_mixed_integer():
        return [exact]
    looser = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-7)
    steps = {
        "ipm_iteration_limit": 300,
        "simplex_iteration_limit": 10_000 + 5 * programme.size_metrics.max_data_dimension,
    }
    interior = exact | steps | {"highs_options": {"solver": "ipm"}}
    return [interior, {"solver": cp.CLARABEL}, {"solver": cp.CLARABEL, **looser}]


def best_return(problem: Problem) -> tuple[float, Array]:
    programme = Programme(problem)
    x, value = programme.minimise(-problem.means @ programme.x)
    if value == -math.inf:
        x, _ = programme.minimise(cp.norm1(programme.x))
    return -math.inf if x is None else -value, x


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
