"""Solving at the answer's own scale, which is the one treatment of far limits for every optimiser.

A solver's tolerances are relative to the largest number that it sees. A limit of 1e9 beside a budget of 1, as people
write for "no limit", would swamp the programme, and the solver would stall or stop far from the optimum.
"""

from collections.abc import Callable

from riskkit.errors import SolverError, UnboundedError
from riskkit.portfolio.optimize.solvers.polytope import Polytope, Solution

TOLERANCE = 1e-7
"""Beside numbers near 1, a difference below this is the solver's rounding."""
FAR = 1e4
"""Beside positions near 1, a limit beyond this upsets a solver."""
NEAR = 100
"""Positions within this factor of 1 are found accurately by an interior-point solver too."""
_MOST_REFINEMENTS = 3
"""Each costs a whole solve, and an answer of zero has no scale at which they would end."""


def at_own_scale(
    solve: Callable[[Polytope, float], Solution], region: Polytope, natural: float | None = None
) -> Solution:
    """Call ``solve(limits, unit)`` without the limits that lie far beyond the unit in which it is to count.

    This is exact: leaving limits out can only improve the objective, so an answer that keeps them anyway is the
    optimum. Otherwise they matter, so the answer is large and the unit grows.

    A solver that is not exact gives the ``natural`` size of the positions, and solves again if they are far from it.
    """
    unit, refinements = max(natural or 1, 1), 0
    while True:
        is_whole = region.reach() <= FAR * unit
        try:
            found = solve(region.within(FAR * unit), unit)
        except (UnboundedError, SolverError):
            if is_whole:
                raise
            found = None
        if found is None or not (is_whole or region.shrunk(unit).violation(found.x / unit) <= TOLERANCE):
            unit *= FAR
            continue
        size = max(abs(found.x).max(), natural or 0)
        if natural is None or refinements == _MOST_REFINEMENTS or unit / NEAR <= size <= unit * NEAR:
            return found
        unit, refinements = size, refinements + 1
