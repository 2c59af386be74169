"""The one route by which every objective is optimised: at the answer's own scale, and with a reason if none exists.

An objective supplies only a solver for a region that is near 1 in size. Far limits, ``max_assets`` and limits that
conflict are dealt with here, the same way for all.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from riskkit.errors import InfeasibleError, SolverError, UnboundedError
from riskkit.portfolio.optimize.mandate import BUDGET, LOWER, UPPER
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.selection import select_assets
from riskkit.portfolio.optimize.solvers.programme import any_point, minimise
from riskkit.portfolio.optimize.solvers.region import FAR, NEAR, TOLERANCE, Region

Solver: TypeAlias = Callable[[Problem, Region], Answer]

_MOST_REFINEMENTS = 3


def optimise(problem: Problem, solver: Solver, *, curved: bool = False, patience: float = 1) -> tuple[Problem, Answer]:
    """Give the solver's answer, and the problem in whose units it stands.

    A ``curved`` objective needs an interior-point method, as cones do. ``patience`` scales the search for
    ``max_assets``. A ``min_return`` that is out of reach by rounding alone is lowered.
    """
    try:
        return _at_own_scale(problem, solver, curved, patience)
    except (InfeasibleError, SolverError) as error:
        failure = error
    mandate = problem.mandate
    others = problem.under(mandate.without("min_return"))
    if not _is_feasible(others):
        raise InfeasibleError(_why_infeasible(others))
    if (wanted := mandate.min_return) is not None and math.isfinite(most := most_return(others)):
        rounding = TOLERANCE * max(abs(most), problem.money * abs(problem.returns).max())
        if wanted > most + rounding:
            rivals = [name for name in _conflict(problem) if name != "min_return"]
            raise InfeasibleError(
                f"min_return of {wanted:.6g} is out of reach: the most that the other constraints allow is {most:.6g}."
                + f" It conflicts with {_listed(rivals)}." * bool(rivals)
            )
        if wanted > most - rounding:
            return _at_own_scale(problem.under(replace(mandate, min_return=most - rounding)), solver, curved, patience)
    raise failure


def most_return(problem: Problem) -> float:
    """The largest expected P&L that the mandate allows, in the caller's money. It may be infinite."""

    def solver(problem: Problem, region: Region) -> Answer:
        z, loss = minimise(region, -problem.returns)
        return Answer(z, loss, loss)

    try:
        problem, answer = _at_own_scale(problem, solver)
    except UnboundedError:
        return math.inf
    return -answer.value * problem.money


def _at_own_scale(
    problem: Problem, solver: Solver, curved: bool = False, patience: float = 1
) -> tuple[Problem, Answer]:
    """Solve without the limits that lie far beyond the problem's unit, and enlarge the unit if they turn out to matter.

    A solver's tolerances are relative to the largest number that it sees. A limit of 1e9 beside a budget of 1, as
    people write for "no limit", would swamp the programme. Leaving it out is exact: that can only improve the
    objective, so an answer that keeps the limit anyway is the optimum. An interior-point method is precise only near 1,
    so it solves again if its answer is much larger.
    """
    refinements = 0
    while True:
        near, answer = problem.region.within(FAR), None
        try:
            answer = select_assets(partial(solver, problem), near, problem, patience)
        except (UnboundedError, SolverError):
            if near is problem.region:
                raise
        if answer is None or (near is not problem.region and problem.region.violation(answer.z) > TOLERANCE):
            problem = problem.rescaled(FAR)
            continue
        size = np.abs(answer.z[: len(problem.sizes)]).max()
        if size <= NEAR or not (curved or near.cones) or refinements == _MOST_REFINEMENTS:
            return problem, answer
        problem, refinements = problem.rescaled(size), refinements + 1


def _is_feasible(problem: Problem) -> bool:
    """Whether some portfolio may meet the mandate. Only a solver's verdict counts against that."""
    try:
        with suppress(SolverError):
            _at_own_scale(problem, lambda _, region: Answer(any_point(region), 0, 0), patience=0.1)
    except InfeasibleError:
        return False
    return True


def _conflict(problem: Problem) -> list[str]:
    """Limits that no portfolio meets together, though it can if any one of them is lifted."""
    for name in reversed(problem.mandate.names()):
        if not _is_feasible(fewer := problem.under(problem.mandate.without(name))):
            problem = fewer
    return problem.mandate.names()


def _why_infeasible(problem: Problem) -> str:
    names = _conflict(problem)
    reason = f"{_listed(names)} cannot {'hold' if len(names) == 1 else 'hold together'}"
    if names in ([UPPER, BUDGET], [LOWER, BUDGET]):
        reason = f"{names[0]} add up to {'less' if names[0] == UPPER else 'more'} than the budget"
    needs = [
        f"a {name} of at least {least:.6g}"
        for name in problem.mandate.distances
        if name in names and (least := _least_distance(problem, name)) is not None
    ]
    advice = f"The other limits need {' or '.join(needs)}." if needs else "Relax one of them."
    return f"No portfolio meets the constraints: {reason}. {advice}"


def _least_distance(problem: Problem, name: str) -> float | None:
    """The least turnover or gross size that the other limits allow, or None if they too are in conflict."""
    centre, weights = problem.mandate.distances[name].centre, problem.mandate.weights

    def solver(problem: Problem, region: Region) -> Answer:
        cost = np.append(np.zeros(region.size), weights * problem.units)
        z, distance = minimise(region.with_distances(centre / problem.units), cost)
        return Answer(z[: region.size], distance, distance)

    with suppress(InfeasibleError, SolverError):
        return _at_own_scale(problem.under(problem.mandate.without(name)), solver)[1].value
    return None


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
