"""Sets described by linear limits, and HiGHS models over them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import highspy
import numpy as np

from riskkit.common.checks import Array
from riskkit.errors import SolverError

Status = highspy.HighsModelStatus

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


@dataclass(frozen=True)
class Polytope:
    """``lower <= x <= upper`` and ``floors <= rows x <= ceilings``. Any limit may be infinite."""

    lower: Array
    upper: Array
    rows: Array
    floors: Array
    ceilings: Array

    def with_row(self, row: Array, floor: float, ceiling: float) -> Self:
        rows = np.vstack([self.rows, row])
        return replace(
            self, rows=rows, floors=np.append(self.floors, floor), ceilings=np.append(self.ceilings, ceiling)
        )

    def within(self, distance: float) -> Self:
        """Without the limits that bind only beyond this distance from zero."""
        lower, floors = (np.where(each < -distance, -np.inf, each) for each in (self.lower, self.floors))
        upper, ceilings = (np.where(each > distance, np.inf, each) for each in (self.upper, self.ceilings))
        return replace(self, lower=lower, upper=upper, floors=floors, ceilings=ceilings)

    def reach(self) -> float:
        """How far from zero the loosest finite limit lies."""
        return float(-self.halfspaces()[1].min(initial=0))

    def shrunk(self, factor: float) -> Self:
        return replace(
            self, **{side: getattr(self, side) / factor for side in ("lower", "upper", "floors", "ceilings")}
        )

    def halfspaces(self) -> tuple[Array, Array]:
        """The same set as ``normals x >= offsets``, with finite offsets."""
        sides = np.vstack([np.eye(len(self.lower)), self.rows])
        normals, offsets = (
            np.vstack([sides, -sides]),
            np.concatenate([self.lower, self.floors, -self.upper, -self.ceilings]),
        )
        return normals[np.isfinite(offsets)], offsets[np.isfinite(offsets)]

    def violation(self, x: Array) -> float:
        normals, offsets = self.halfspaces()
        return float(((offsets - normals @ x) / (1 + abs(normals) @ abs(x))).max(initial=0))

    def model(self) -> Any:
        model = new_model()
        model.addVars(len(self.lower), self.lower, self.upper)
        model.addRows(len(self.rows), self.floors, self.ceilings, *packed(self.rows))
        return model

    def maximise(self, direction: Array) -> tuple[float, Array]:
        """The largest ``direction x`` and where it is: infinite if there is none, and -infinite if the set is empty."""
        model, size = self.model(), np.abs(direction).max() or 1
        if solve(model) != Status.kOptimal:
            return -np.inf, np.zeros_like(direction)
        feasible = np.array(model.getSolution().col_value)
        model.changeColsCost(len(direction), np.arange(len(direction)), -direction / size)
        if solve(model) != Status.kOptimal:
            return np.inf, feasible
        x = np.array(model.getSolution().col_value)
        return float(direction @ x), x

    def box(self) -> tuple[Array, Array]:
        """The bounds, with each infinite one replaced by what the rows imply."""
        lower, upper, axes = self.lower.copy(), self.upper.copy(), np.eye(len(self.lower))
        for i in np.flatnonzero(np.isinf(lower)):
            lower[i] = -self.maximise(-axes[i])[0]
        for i in np.flatnonzero(np.isinf(upper)):
            upper[i] = self.maximise(axes[i])[0]
        return lower, upper


def new_model() -> Any:
    model = highspy.Highs()
    options = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}
    for name, value in {"output_flag": False, "presolve": "off", "parallel": "off", **options}.items():
        model.setOptionValue(name, value)
    return model


def solve(model: Any) -> Any:
    """The status of a linear programme: optimal, infeasible or unbounded. Failing that, other methods are tried."""
    model.setOptionValue(
        "simplex_iteration_limit", 10_000 + 100 * (model.getNumRow() + model.getNumCol())
    )  # it can cycle
    for method in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
        model.setOptionValue("simplex_strategy", method)
        model.run()
        if (status := model.getModelStatus()) in (Status.kOptimal, Status.kInfeasible, Status.kUnbounded):
            return status
        model.clearSolver()
        model.setOptionValue("simplex_scale_strategy", 2)
    raise SolverError(
        f"HiGHS stopped with '{model.modelStatusToString(status)}'. Look for extreme scenarios or limits."
    )


def packed(vectors: Array) -> tuple[int, Any, Any, Array]:
    """Dense rows or columns, one in each row of ``vectors``, in the sparse form that HiGHS takes."""
    which, positions = np.nonzero(vectors)
    starts = np.searchsorted(which, np.arange(len(vectors)))
    return len(positions), starts.astype(np.int32), positions.astype(np.int32), vectors[which, positions]
