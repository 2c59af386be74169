"""Linear and integer programmes in HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from riskkit.errors import SolverError

Status = highspy.HighsModelStatus

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


def new_model() -> Any:
    """An empty model that is silent, serial and a hundred times finer than the tolerance by which it is judged.

    Presolve is off, since these programmes are dense and most are solved again from their last basis.
    """
    model = highspy.Highs()
    configure(model, output_flag=False, presolve="off", parallel="off", small_matrix_value=1e-12)
    configure(model, primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
    return model


def configure(model: Any, **options: Any) -> None:
    """Set options of a model, by their names in HiGHS."""
    for name, value in options.items():
        model.setOptionValue(name, value)


def require_integers(model: Any, variables: tuple[int, ...]) -> None:
    """Make these variables whole numbers.

    HiGHS by default stops within 0.01% of the optimum, and takes a number within 1e-6 of a whole one for whole. Both
    are tightened, so that its answer is the optimum.
    """
    model.changeColsIntegrality(len(variables), variables, np.full(len(variables), highspy.HighsVarType.kInteger))
    configure(model, presolve="on", mip_rel_gap=0.0, mip_abs_gap=1e-8, mip_feasibility_tolerance=1e-9)


def solves(model: Any) -> bool:
    """Solve a programme, and say whether it has an optimum. If not, it is infeasible or unbounded.

    The simplex method can cycle where scenarios tie, so its steps have a limit, far above the few for each row and
    column that it usually takes. If it gives no verdict, it starts afresh with the matrix rescaled: by the primal
    method, and then by the dual one again.
    """
    configure(model, simplex_iteration_limit=10_000 + 100 * (model.getNumRow() + model.getNumCol()))
    for method in (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DUAL_SIMPLEX):
        configure(model, simplex_strategy=method)
        model.run()
        status = model.getModelStatus()
        if status in (Status.kOptimal, Status.kInfeasible, Status.kUnbounded, Status.kUnboundedOrInfeasible):
            return status == Status.kOptimal
        model.clearSolver()
        configure(model, simplex_scale_strategy=2)
    reason = model.modelStatusToString(status)
    raise SolverError(f"HiGHS stopped with '{reason}'. Look for extreme scenarios or limits.")


def packed(vectors: csr_array) -> tuple[int, Any, Any, Any]:
    """Rows or columns, one in each row of ``vectors``, as the arguments that HiGHS takes."""
    return vectors.nnz, vectors.indptr[:-1].astype(np.int32), vectors.indices.astype(np.int32), vectors.data
