"""Portfolios of least value at risk: a mixed-integer programme, which can be solved to the end only if it is small."""

import math
from functools import partial
from operator import attrgetter
from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import ArrayLike, check_between, check_confidence
from riskkit.common.compute import one_blas_thread
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.cvar import least_cvar
from riskkit.portfolio.optimize.mandate import Bounds, Limits
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.route import optimise
from riskkit.portfolio.optimize.solvers.region import TOLERANCE, Region
from riskkit.portfolio.optimize.var_search import Search
from riskkit.risk.measures import value_at_risk

_ROUNDS = 500
"""Rounds of annealing at an effort of 1, or one for each scenario if that is fewer. More trade time for VaR."""
_PER_CHOICE = 0.02
"""With ``max_assets``, the share of the effort that each choice of assets gets, and of the usual number of choices."""
_UNDECIDED = "No bound was found. With positions that have no limit, VaR itself may have none: bound them."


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
    to let go. That is a mixed-integer programme, which can be solved to the end only if it is small. The answer is
    proven optimal only if its ``gap`` is zero.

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
        The least expected P&L after costs, in the units of the scenarios.
    effort : float, default 1
        Scales the rounds of search and the steps of the proof, never a time, so that a call always gives the same
        answer. At zero there is only a quick descent, and no bound. Less than 10,000.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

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
        If no portfolio meets the constraints. It names those that conflict.
    UnboundedError
        If some unbounded combination of the assets gains in all the scenarios that are kept.
    SolverError
        If the solver finds no answer that it can vouch for.

    Notes
    -----
    A local search that starts from the least CVaR finds a strong portfolio; under curved or integer ``constraints`` it
    only descends, and does not anneal. Branch and bound then raises the bound, and may find a better portfolio. With 12
    assets it usually proves the optimum on 250 scenarios, and leaves a gap of about 20% to 60% on 1,000.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.minimize_var(scenarios.head(40), confidence=0.9)
    >>> print(f"{best.objective:.2%}", best.gap)
    0.44% 0.0
    """
    problem, confidence = Problem.of(scenarios, bounds, budget, min_return, limits), check_confidence(confidence)
    effort = 0 if effort == 0 else check_between(effort, "effort", 0, 10**4)
    share = 1 if problem.mandate.max_assets is None else _PER_CHOICE
    problem, answer = optimise(
        problem, partial(_least_var, confidence, share * effort), patience=share * max(effort, 1)
    )
    if effort and math.isinf(answer.bound) and not np.isfinite([problem.mandate.lower, problem.mandate.upper]).all():
        answer = answer._replace(note=_UNDECIDED)
    measure = partial(value_at_risk, confidence=confidence, probabilities=problem.probabilities)
    return problem.allocation(answer, "VaR", measure, answer.bound * problem.money, problem.pnl_scale(answer.z))


def _least_var(confidence: float, effort: float, problem: Problem, region: Region) -> Answer:
    start = staged = least_cvar(confidence, problem, region, "VaR").z
    search = Search(problem, region, confidence)
    for share in (0.25, 0.5, 0.75, 0.9):  # letting go by stages often ends lower than at one stroke
        staged = search.settle(search.worst(staged, share), staged)
    best = min(search.descend(start), search.descend(staged), key=attrgetter("value"))
    if not effort:
        return Answer(*best, -math.inf)
    if region.is_polyhedron:
        best = search.explore(best, math.ceil(effort * min(_ROUNDS, len(problem.pnl))))
    floor = min(best.value, Search(problem, region, confidence).floor(best.z))
    if floor >= best.value - TOLERANCE:
        return Answer(*best, floor)
    from riskkit.portfolio.optimize.var_proof import prove  # noqa: PLC0415 (for start-up time)

    return prove(search, best, floor, effort)
