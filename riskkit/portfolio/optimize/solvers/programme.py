"""The best point of a region for a linear or quadratic objective: by HiGHS where it can, and else by Clarabel."""

from typing import Any, NamedTuple

import clarabel
import numpy as np

from riskkit.common.checks import Array
from riskkit.errors import InfeasibleError, SolverError, UnboundedError
from riskkit.portfolio.optimize.solvers.highs import new_model, packed, require_integers, solves
from riskkit.portfolio.optimize.solvers.region import Cones, Region, stacked


class Solution(NamedTuple):
    """A point, and the value of the objective there."""

    z: Array
    value: float


def minimise(region: Region, cost: Array) -> Solution:
    """Find the least ``cost @ z``, or raise ``InfeasibleError`` or ``UnboundedError``. The cost may stop short of z."""
    cost = np.append(cost, np.zeros(region.size - len(cost)))
    z = (_by_clarabel if region.cones else _by_highs)(region, cost / (np.abs(cost).max() or 1))
    if z is not None:
        return Solution(z, float(cost @ z))
    if not cost.any():
        raise InfeasibleError
    any_point(region)
    raise UnboundedError


def any_point(region: Region) -> Array:
    """Find a point of the region, or raise ``InfeasibleError``."""
    return minimise(region, np.empty(0)).z


def extent(region: Region, direction: Array) -> float:
    """The largest ``direction @ z``, which may be infinite."""
    try:
        return -minimise(region, -direction).value
    except UnboundedError:
        return np.inf


class _Columns(NamedTuple):
    """What Clarabel reads of a SciPy matrix of compressed columns. It reads lists several times as fast as arrays."""

    shape: tuple[int, int]
    indptr: list[int]
    indices: list[int]
    data: list[float]
    has_canonical_format: bool = True


class ConicForm:
    """A convex region, within any further cones, as Clarabel takes it. A ``rough`` one trades care for speed."""

    def __init__(self, region: Region, *further: Cones, rough: bool = False) -> None:
        (normals, offsets), equalities = region.sides
        self._size, count, cones = region.size, int(equalities.sum()), (*region.cones, *further)
        rows = stacked([normals, *(each.rows for each in cones)], region.size).tocsc()
        self._rows = _Columns(rows.shape, rows.indptr.tolist(), rows.indices.tolist(), (-rows.data).tolist())
        self._offsets = np.concatenate([-offsets, *(each.offsets for each in cones)]).tolist()
        self._kinds = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(offsets) - count)]
        self._kinds += [kind for each in cones for kind in each.kinds]
        self._settings = clarabel.DefaultSettings()
        self._settings.verbose, self._settings.max_threads = False, 1
        for refinement in ("iterative_refinement", "equilibrate", "presolve", "chordal_decomposition") * rough:
            setattr(self._settings, f"{refinement}_enable", False)
        self._solver: Any = None

    def solve(self, cost: Array, tolerance: float, hessian: Array | None = None) -> Any:
        """Give Clarabel's result for the least ``z @ hessian @ z / 2 + cost @ z``. Both may stop short of z.

        A rough form takes one Hessian after another, all of one size and tolerance, without being set up again.
        """
        square, padded = np.empty((0, 0)) if hessian is None else hessian, np.zeros(self._size)
        kept, padded[: len(cost)] = np.tri(len(square), dtype=bool), cost
        if self._solver and hessian is not None:
            self._solver.update(P=square[kept].tolist(), q=padded.tolist())
            return self._solver.solve()
        self._settings.tol_feas = self._settings.tol_gap_abs = self._settings.tol_gap_rel = tolerance
        starts = np.arange(self._size + 1).clip(max=len(square))
        places = (starts * (starts + 1) // 2).tolist(), np.nonzero(kept)[1].tolist()
        triangle = _Columns((self._size, self._size), *places, square[kept].tolist())
        self._solver = clarabel.DefaultSolver(triangle, padded, self._rows, self._offsets, self._kinds, self._settings)
        return self._solver.solve()


def _by_highs(region: Region, cost: Array) -> Array | None:
    model = new_model()
    model.addVars(region.size, region.lower, region.upper)
    model.addRows(len(region.floors), region.floors, region.ceilings, *packed(region.rows))
    model.changeColsCost(region.size, np.arange(region.size), cost)
    if region.integers:
        require_integers(model, region.integers)
    return np.array(model.getSolution().col_value) if solves(model) else None


def _by_clarabel(region: Region, cost: Array) -> Array | None:
    """Clarabel can stall where scenarios tie, so it is asked for less and less precision, as far as is still enough."""
    if region.integers:
        raise SolverError("Integer variables can be combined only with linear constraints and objectives.")
    form, status = ConicForm(region), clarabel.SolverStatus
    for tolerance in (1e-9, 1e-8, 1e-7):
        result = form.solve(cost, tolerance)
        if result.status == status.Solved:
            return np.array(result.x)
        if result.status in (status.PrimalInfeasible, status.DualInfeasible):
            return None
    raise SolverError(f"Clarabel stopped with '{result.status}'. Look for extreme scenarios or limits.")
