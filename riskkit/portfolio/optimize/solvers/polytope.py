"""Sets described by linear limits, and HiGHS models over them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import highspy
import numpy as np

from riskkit.common.checks import Array
from riskkit.errors import SolverError

Status = highspy.HighsModelStatus

FEASIBILITY = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
"""HiGHS works a hundred times more finely than ``scale.TOLERANCE``, by which its answers are judged."""
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Solution(NamedTuple):
    """A point, and the value of the objective there."""

    x: Array
    value: float


class Halfspaces(NamedTuple):
    """The set in which ``normals @ x >= offsets``."""

    normals: Array
    offsets: Array


@dataclass(frozen=True)
class Polytope:
    """``lower <= x <= upper`` and ``floors <= rows x <= ceilings``. Any limit may be infinite."""

    lower: Array
    upper: Array
    rows: Array
    floors: Array
    ceilings: Array

    def with_row(self, row: Array, floor: float, ceiling: float) -> Self:
        """Add the limit ``floor <= row @ x <= ceiling``, in a new polytope."""
        floors, ceilings = np.append(self.floors, floor), np.append(self.ceilings, ceiling)
        return replace(self, rows=np.vstack([self.rows, row]), floors=floors, ceilings=ceilings)

    def within(self, distance: float) -> Self:
        """Leave out the limits that bind only beyond this distance from zero."""
        lower, floors = (np.where(each < -distance, -np.inf, each) for each in (self.lower, self.floors))
        upper, ceilings = (np.where(each > distance, np.inf, each) for each in (self.upper, self.ceilings))
        return replace(self, lower=lower, upper=upper, floors=floors, ceilings=ceilings)

    def reach(self) -> float:
        """How far from zero the loosest finite limit lies."""
        return float(-self.halfspaces().offsets.min(initial=0))

    def shrunk(self, factor: float) -> Self:
        """The set that ``x / factor`` lies in."""
        limits = {side: getattr(self, side) / factor for side in ("lower", "upper", "floors", "ceilings")}
        return replace(self, **limits)

    def halfspaces(self) -> Halfspaces:
        """Every finite limit, bound or row, as a one-sided inequality."""
        sides = np.vstack([np.eye(len(self.lower)), self.rows])
        offsets = np.concatenate([self.lower, self.floors, -self.upper, -self.ceilings])
        return Halfspaces(np.vstack([sides, -sides])[np.isfinite(offsets)], offsets[np.isfinite(offsets)])

    def violation(self, x: Array) -> float:
        """The most by which x breaks a limit, relative to 1 plus the size of that limit's terms; zero inside."""
        normals, offsets = self.halfspaces()
        return float(((offsets - normals @ x) / (1 + abs(normals) @ abs(x))).max(initial=0))

    def model(self) -> Any:
        """A HiGHS model with these variables and limits, and no objective yet."""
        model = new_model()
        model.addVars(len(self.lower), self.lower, self.upper)
        model.addRows(len(self.rows), self.floors, self.ceilings, *packed(self.rows))
        return model

    def maximise(self, direction: Array) -> Solution:
        """Find the largest ``direction @ x``, and a point that has it.

        The value is minus infinity if the set is empty. It is infinity if there is no largest, and the point is then
        any in the set. A first solve without an objective tells these two cases apart.
        """
        model, size = self.model(), np.abs(direction).max() or 1
        if solve(model) != Status.kOptimal:
            return Solution(np.zeros_like(direction), -np.inf)
        feasible = np.array(model.getSolution().col_value)
        model.changeColsCost(len(direction), np.arange(len(direction)), -direction / size)
        if solve(model) != Status.kOptimal:
            return Solution(feasible, np.inf)
        x = np.array(model.getSolution().col_value)
        return Solution(x, float(direction @ x))

    def box(self) -> tuple[Array, Array]:
        """The bounds, with each infinite one replaced by what the rows imply."""
        lower, upper, axes = self.lower.copy(), self.upper.copy(), np.eye(len(self.lower))
        for i in np.flatnonzero(np.isinf(lower)):
            lower[i] = -self.maximise(-axes[i]).value
        for i in np.flatnonzero(np.isinf(upper)):
            upper[i] = self.maximise(axes[i]).value
        return lower, upper


def new_model() -> Any:
    """An empty HiGHS model that is silent, serial and precise.

    Presolve is off, since these programmes are dense and most are solved again from their last basis.
    """
    model = highspy.Highs()
    configure(model, output_flag=False, presolve="off", parallel="off", small_matrix_value=1e-12, **FEASIBILITY)
    return model


def configure(model: Any, **options: Any) -> None:
    """Set options of a HiGHS model, by their names in HiGHS."""
    for name, value in options.items():
        model.setOptionValue(name, value)


def solve(model: Any) -> Any:
    """Solve a linear programme, and give its status: optimal, infeasible or unbounded.

    The simplex method can cycle where scenarios tie, so its steps have a limit, far above the few for each row and
    column that it usually takes. If it gives no verdict, it starts afresh with the matrix rescaled: by the primal
    method, and then by the dual one again.
    """
    configure(model, simplex_iteration_limit=10_000 + 100 * (model.getNumRow() + model.getNumCol()))
    for method in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
        configure(model, simplex_strategy=method)
        model.run()
        if (status := model.getModelStatus()) in (Status.kOptimal, Status.kInfeasible, Status.kUnbounded):
            return status
        model.clearSolver()
        configure(model, simplex_scale_strategy=2)
    reason = model.modelStatusToString(status)
    raise SolverError(f"HiGHS stopped with '{reason}'. Look for extreme scenarios or limits.")


def packed(vectors: Array) -> tuple[int, Any, Any, Array]:
    """Dense rows or columns, one in each row of ``vectors``, in the sparse form that HiGHS takes."""
    which, positions = np.nonzero(vectors)
    starts = np.searchsorted(which, np.arange(len(vectors)))
    return len(positions), starts.astype(np.int32), positions.astype(np.int32), vectors[which, positions]
