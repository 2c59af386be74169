"""The caller's cvxpy constraints, reduced once to the rows and cones of a region."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL, dims_to_solver_cones
from scipy.sparse import csr_array

from riskkit.common.checks import Array
from riskkit.errors import InputError
from riskkit.portfolio.optimize.solvers.region import Region
from riskkit.portfolio.optimize.solvers.rescaling import natural_unit, rescaled

_STRUCTURES = ("symmetric", "diag", "PSD", "NSD", "hermitian", "complex", "imag", "sparsity")


class _Matrices(CLARABEL):
    """Asks cvxpy for Clarabel's form of a programme, even with integer variables, which then go to HiGHS."""

    MIP_CAPABLE, MI_SUPPORTED_CONSTRAINTS = True, CLARABEL.SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "MATRICES"


class Reduction:
    """The caller's constraints on the positions ``units * z[:len(units)]``, as the ``region`` left once they apply."""

    def __init__(self, constraints: Any, units: Array, region: Region) -> None:
        positions, own = _stated(constraints, units)
        self._own = rescaled(own, positions)
        # An objective with a different number for each entry shows in which columns cvxpy puts the variables.
        variables = {each.id: each for each in (positions, *(each for row in self._own for each in row.variables()))}
        self._named = [each for each in variables.values() if not any(map(each.attributes.get, _STRUCTURES))]
        entries = cp.hstack([cp.vec(each, order="F") for each in self._named])
        programme = cp.Problem(cp.Minimize((1 + np.arange(entries.size)) @ entries), self._own)
        data = programme.get_problem_data(_Matrices(), ignore_dpp=True)[0]
        named = np.argsort(data["c"])[-entries.size :]

        # The positions keep their places, and the other variables follow the region's own.
        place, added = np.zeros(len(data["c"]), dtype=int), np.setdiff1d(np.arange(len(data["c"])), named[: len(units)])
        place[named[: len(units)]], place[added] = np.arange(len(units)), region.size + np.arange(len(added))
        self._places, self.region = place[named], _with_matrices(region, data, place)

    def slacks(self, z: Array) -> dict[str, float]:
        """How far z is inside each constraint, as cvxpy evaluates it. Negative means outside."""
        values = np.split(z[self._places], np.cumsum([each.size for each in self._named]))
        for variable, value in zip(self._named, values, strict=False):
            variable.save_value(value.reshape(variable.shape, order="F"))
        known, slacks = {each.id for each in self._named}, {}
        for number, each in enumerate(self._own, 1):
            if known.issuperset(variable.id for variable in each.variables()):
                with np.errstate(all="ignore"):
                    slacks[f"constraint {number}"] = _slack(each)
        return slacks


def own_unit(constraints: Any, units: Array, *, is_limited: bool) -> float:
    """The size of the positions, in ``units``, that the constraints force or allow. Others may have limited it to 1."""
    positions, own = _stated(constraints, units)
    return natural_unit([*own, positions <= 1] if is_limited else own, positions)


def _stated(constraints: Any, units: Array) -> tuple[Any, list[Any]]:
    positions = cp.Variable(len(units))
    own = constraints(cp.multiply(units, positions)) if callable(constraints) else None
    if not isinstance(own, list | tuple) or not all(isinstance(each, cp.Constraint) for each in own):
        raise InputError("constraints is a function that gives a list, such as lambda x: [cp.norm1(x) <= 2].")
    if not all(each.is_dcp() for each in own):
        raise InputError("One of the constraints is not convex by cvxpy's rules. Restate it.")
    return positions, list(own)


def _with_matrices(region: Region, data: Any, place: Any) -> Region:
    """Add the limits that ``b - A z`` lies in cvxpy's cones: zero, then non-negative, then the curved ones."""
    stuffed, size = data["param_prob"].x, max(region.size, place.max() + 1)
    booleans, integers = (place[np.ravel(each).astype(int)] for each in (stuffed.boolean_idx, stuffed.integer_idx))
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    lower[booleans], upper[booleans] = 0, 1
    region = replace(region.with_variables(lower[region.size :], upper[region.size :]), integers=(*booleans, *integers))

    rows, offsets, dims = csr_array(data["A"]), data["b"], data["dims"]
    rows = csr_array((-rows.data, place[rows.indices], rows.indptr), (len(offsets), size))
    if linear := dims.zero + dims.nonneg:
        scales = abs(rows[:linear]).max(axis=1).toarray().ravel()
        scales[scales == 0] = 1
        floors = -offsets[:linear] / scales
        ceilings = np.where(np.arange(linear) < dims.zero, floors, np.inf)
        region = region.with_rows(csr_array(rows[:linear] / scales[:, None]), floors, ceilings)
    if linear < len(offsets):
        kinds = dims_to_solver_cones(dims)[bool(dims.zero) + bool(dims.nonneg) :]
        region = region.with_cones(rows[linear:], offsets[linear:], kinds)
    return region


def _slack(constraint: Any) -> float:
    """Infinite for the rarer cones, which only a programme could measure. The solver alone vouches for them."""
    if isinstance(constraint, Inequality | NonNeg):
        return float(np.min(constraint.expr.value * (1 if isinstance(constraint, NonNeg) else -1)))
    if isinstance(constraint, Equality | Zero):
        return -float(np.max(abs(constraint.expr.value)))
    if isinstance(constraint, cp.SOC):
        limits, vectors = (each.value for each in constraint.args)
        return float(np.min(limits - np.linalg.norm(np.atleast_1d(vectors), axis=constraint.axis)))
    return np.inf
