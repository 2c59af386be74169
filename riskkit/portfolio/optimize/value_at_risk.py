"""Portfolios of least value at risk: a mixed-integer programme, which can rarely be solved to the end."""

import math
from functools import partial
from operator import attrgetter
from typing import Any, Unpack

import highspy
import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike, check_between, check_confidence
from riskkit.common.compute import one_blas_thread
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.cvar import least_cvar
from riskkit.portfolio.optimize.problem import Bounds, Limits, Problem
from riskkit.portfolio.optimize.solvers.polytope import Status, configure, packed, solve
from riskkit.portfolio.optimize.var_search import Search
from riskkit.risk.measures import value_at_risk

_ROUNDS = 500
"""Rounds of annealing at an effort of 1, or one for each scenario if that is fewer. More trade time for VaR."""
_MOST_BINARIES = 200
"""The most scenarios to branch on at an effort of 1. The tree can double with each, so large ones prove little."""


@one_blas_thread()
def minimize_var(
    scenarios: pd.DataFrame | ArrayLike,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    *,
    effort: float = 1,
    **limits: Unpack[Limits],
) -> Allocation:
    """Search for the positions with the least value at risk, and prove a bound on how much lower it could be.

    :func:`riskkit.value_at_risk` ignores how bad the worst scenarios are, so minimising it means choosing which of them
    to let go. That is a mixed-integer programme, which can rarely be solved to the end. The answer is proven optimal
    only if its ``gap`` is zero.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L, in the units of the scenarios.
    effort : float, default 1
        Scales the rounds of search and the nodes of the tree, never a time, so that a call always gives the same
        answer. At zero there is only a quick descent, and no bound. Less than 10,000.
    **limits
        Any of these keywords:

        - ``prices``: the value of one unit of each asset, as a Series or dict, which the budget then counts. By default
          1.
        - ``bounds_in``: ``"quantities"`` by default. With ``"weights"``, bounds and groups limit values as fractions of
          a positive budget; the positions stay quantities.
        - ``groups``: a list of ``(members, least, most)``, each a limit on a sum of positions. Members are names, or a
          dict of coefficients by name. Either limit may be None.
        - ``probabilities``: one for each scenario, adding up to 1. By default they are equal.
        - ``constraints``: a function from the cvxpy vector of positions, in the order of the columns, to a list of
          convex constraints, such as ``lambda x: [cvxpy.norm1(x) <= 1.6]``.

    Returns
    -------
    Allocation
        The best ``positions`` found, with their VaR as the ``objective``, a ``bound`` that no portfolio's VaR is below,
        and the relative ``gap`` between the two. A loss is positive.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
    UnboundedError
        If some unbounded combination of the assets gains in all the scenarios that are kept.
    SolverError
        If the solver finds no answer that it can vouch for.

    Notes
    -----
    A local search that starts from the least CVaR finds a strong portfolio; with ``constraints`` it only descends, and
    does not anneal. Where the positions are bounded, and there are at most ``2000 * max(1, effort)`` scenarios, the
    mixed-integer programme follows: by branch and bound if at most ``200 * effort`` scenarios could fall in the tail,
    and otherwise relaxed, for its bound alone. Failing that, the bound comes from disjoint sets of scenarios, one of
    which must be kept. At 1,000 scenarios the bound is loose, and the gap can exceed 100%.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.minimize_var(scenarios.head(40), confidence=0.9)
    >>> print(f"{best.objective:.2%}", best.gap)
    0.44% 0.0
    """
    problem, confidence = Problem.of(scenarios, bounds, budget, min_return, **limits), check_confidence(confidence)
    effort = 0 if effort == 0 else check_between(effort, "effort", 0, 10**4)
    search = Search(problem, confidence)
    start = staged = least_cvar(problem, confidence, "VaR").x
    for share in (0.25, 0.5, 0.75, 0.9):  # letting go by stages often ends lower than at one stroke
        staged = search.settle(search.worst(staged, share), staged)
    best = min(search.descend(start), search.descend(staged), key=attrgetter("value"))
    if effort and not problem.constraints:
        best = search.explore(best, math.ceil(effort * min(_ROUNDS, len(problem.pnl))))

    x, bound = best.x, -math.inf
    if effort:
        bound = min(best.value, Search(problem, confidence).floor(x))
        if bound < best.value - 1e-9:
            x, bound = _branch_and_bound(search, x, bound, effort)
    measure = partial(value_at_risk, confidence=confidence, probabilities=problem.probabilities)
    return problem.allocation(x, "VaR", measure, bound * problem.money, problem.money * (1 + np.abs(x).max()))


def _branch_and_bound(search: Search, x: Array, floor: float, effort: float) -> tuple[Array, float]:
    """Try the mixed-integer programme, and give positions no worse than x and a bound no lower than ``floor``.

    The programme needs bounded positions, for its big-Ms. Those compare every pair of scenarios, so it is left out
    beyond 2,000 of them, or 2,000 times the effort if that is more. With too many binaries only its linear relaxation
    is solved, which is still a true bound. A node takes longer the more binaries there are, so the tree gets 200,000
    nodes divided by their number, times the effort: 1,000 for 200 binaries, and at most 20,000. Stopping early loosens
    the bound, and never makes it false.
    """
    problem = search.problem
    lower, upper = problem.region.box()
    if not np.isfinite([lower, upper]).all() or len(problem.pnl) > 10 * _MOST_BINARIES * max(1, effort):
        return x, floor
    big_m, floor = _big_m(search, lower, upper, floor)
    if (binaries := int((big_m > 0).sum())) > _MOST_BINARIES * effort:
        relaxation = _programme(search, big_m, floor)
        return x, min(relaxation.getObjectiveValue(), search.var(x)) if solve(relaxation) == Status.kOptimal else floor
    nodes = math.ceil(effort * 2e5 / max(binaries, 10))
    if problem.constraints:
        dropped, bound = problem.programme().branch_and_bound(
            problem.pnl, big_m, search.costs, search.room, floor, nodes
        )
    else:
        dropped, bound = _with_highs(search, x, big_m, floor, nodes)
    if dropped is not None:
        x = min(x, search.descend(search.settle(dropped > 0.5, x)).x, key=search.var)
    return x, min(max(floor, bound), search.var(x))


def _big_m(search: Search, lower: Array, upper: Array, floor: float) -> tuple[Array, float]:
    """How far each scenario's loss can lie above the VaR, and a floor under the VaR.

    Of any scenarios too many to let go, one is kept, and VaR is at least its loss. So a scenario exceeds the VaR by
    no more than it can exceed the last of its nearest neighbours. These limits cut off no portfolio, and the smaller
    they are the tighter is the relaxation. A scenario whose limit is zero needs no binary variable.
    """
    problem = search.problem

    def largest(directions: Array) -> Array:
        """The most of each ``direction @ x`` over the box and the budget, which is filled in order of reward."""
        if problem.budget_row is None:
            return np.maximum(directions * lower, directions * upper).sum(axis=1)
        row, budget = problem.region.rows[problem.budget_row], problem.region.floors[problem.budget_row]
        rewards = directions / row
        order = np.argsort(-rewards, axis=1)
        capacities = (row * (upper - lower))[order]
        filled = (budget - row @ lower - (np.cumsum(capacities, axis=1) - capacities)).clip(0, capacities)
        return directions @ lower + (np.take_along_axis(rewards, order, axis=1) * filled).sum(axis=1)

    def first_kept(values: Array) -> float:
        """The value at which scenarios, taken in ascending order of it, become too many to let go."""
        order = np.argsort(values)
        return values[order[np.argmax(np.cumsum(search.costs[order]) > search.room)]]

    floor = max(floor, -first_kept(largest(problem.pnl)))
    by_neighbours = np.array([first_kept(largest(problem.pnl - scenario)) for scenario in problem.pnl])
    return np.minimum(by_neighbours, largest(-problem.pnl) - floor).clip(min=0), floor


def _programme(search: Search, big_m: Array, floor: float) -> Any:
    """Minimise t, with ``loss - t <= big_m * dropped`` in each scenario, and ``dropped`` still continuous."""
    (count, assets), model = search.problem.pnl.shape, search.problem.region.model()
    model.addVars(1 + count, np.append(floor, np.zeros(count)), np.append(np.inf, big_m > 0))
    model.changeColCost(assets, 1)
    rows = np.column_stack([search.problem.pnl, np.ones(count), np.diag(big_m)])
    model.addRows(count, np.zeros(count), np.full(count, np.inf), *packed(rows))
    model.addRow(-np.inf, search.room, count, np.arange(count) + assets + 1, search.costs)
    return model


def _with_highs(search: Search, x: Array, big_m: Array, floor: float, nodes: int) -> tuple[Any, float]:
    """Branch and bound from x. Give the scenarios that the best portfolio found lets go, or None, and a bound.

    HiGHS by default stops within 0.01% of the optimum, and takes a binary within 1e-6 of zero for zero, which a big-M
    magnifies. Both are tightened, so that a finished tree is a proof.
    """
    (count, assets), value = search.problem.pnl.shape, search.var(x)
    model = _programme(search, big_m, min(floor, value))
    model.changeColsIntegrality(count, np.arange(count) + assets + 1, np.full(count, highspy.HighsVarType.kInteger))
    configure(model, presolve="on", mip_max_nodes=nodes)
    configure(model, mip_rel_gap=0.0, mip_abs_gap=1e-8, mip_feasibility_tolerance=1e-9)
    start = highspy.HighsSolution()
    start.col_value = np.concatenate([x, [value], search.worst(x) & (big_m > 0)])
    model.setSolution(start)
    model.run()
    if model.getModelStatus() not in (Status.kOptimal, Status.kSolutionLimit):
        return None, floor
    solution = model.getSolution()
    return np.array(solution.col_value[assets + 1 :]) if solution.value_valid else None, model.getInfo().mip_dual_bound
