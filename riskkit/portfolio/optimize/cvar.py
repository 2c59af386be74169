"""Portfolios that trade expected return against conditional value at risk, another name for expected shortfall."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike, check_between, check_confidence, check_count
from riskkit.common.compute import one_blas_thread
from riskkit.common.results import Result
from riskkit.errors import InfeasibleError, SolverError, UnboundedError
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.mandate import Bounds, Limits
from riskkit.portfolio.optimize.problem import ROUNDING, Answer, Problem
from riskkit.portfolio.optimize.route import most_return, optimise
from riskkit.portfolio.optimize.solvers.programme import minimise
from riskkit.portfolio.optimize.solvers.region import NEAR, TOLERANCE, Region
from riskkit.portfolio.optimize.solvers.shortfall import minimise_shortfall
from riskkit.portfolio.optimize.solvers.shortfall_guess import Shortfall
from riskkit.risk.measures import tail_measures


@one_blas_thread()
def minimize_cvar(
    scenarios: pd.DataFrame | ArrayLike,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Find the positions whose P&L has the least conditional value at risk (CVaR).

    CVaR is another name for :func:`riskkit.expected_shortfall`: the mean loss in the worst ``1 - confidence`` of the
    scenarios. Rockafellar and Uryasev showed that it is the least, over t, of::

        t + E[max(loss - t, 0)] / (1 - confidence)

    so that minimising it is a linear programme.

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
    **limits
        Any of these keywords:

        - ``current``: the quantities held now. An asset that a dict or Series leaves out is not held.
        - ``max_turnover``: the most that ``sum(abs(positions - current))`` may be, so a switch counts twice.
        - ``costs``: the cost of a trade as a fraction of its value, for all assets or for each. It is paid once, and
          lowers the P&L of every scenario. Without ``current``, every position is bought from nothing.
        - ``max_gross``: the most that ``sum(abs(positions))`` may be.
        - ``max_assets``: the most positions that may be other than zero. The answer is optimal if its ``gap`` is zero.
        - ``expected_returns``: the expected P&L of one unit of each asset, in place of the scenarios' mean, for
          ``min_return`` and the result's ``expected_return``. Risk is still measured on the scenarios as they are.
        - ``prices``: the value of one unit of each asset, as a Series or dict, which the budget and the costs then
          count. By default 1.
        - ``bounds_in``: ``"quantities"`` by default. With ``"weights"``, bounds, groups, turnover and gross size limit
          values as fractions of a positive budget; the positions, and ``current``, stay quantities.
        - ``groups``: a list of ``(members, least, most)``, each a limit on a sum of positions. Members are names, or a
          dict of coefficients by name. Either limit may be None.
        - ``probabilities``: one for each scenario, adding up to 1. By default they are equal.
        - ``constraints``: a function from the cvxpy vector of positions, in the order of the columns, to a list of
          convex constraints, such as ``lambda x: [cvxpy.norm2(x) <= 0.4]``.

    Returns
    -------
    Allocation
        The ``positions``, with their CVaR as the ``objective``. A loss is positive.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. It names those that conflict.
    UnboundedError
        If some unbounded combination of the assets gains even in its worst scenarios.
    SolverError
        If the solver finds no answer that it can vouch for.

    Notes
    -----
    The answer is exact. The programme is solved on the scenarios near the edge of the tail, and any found on the wrong
    side are added until there is none. cvxpy only reduces ``constraints`` to matrices, so they stay fast.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.minimize_cvar(scenarios, bounds=(0, 0.5))
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.27, 'KO': 0.5, 'XOM': 0.23}
    >>> print(f"{best.objective:.2%}", best.optimal)
    1.85% True
    >>> traded = rk.minimize_cvar(scenarios, current={"JPM": 1}, max_turnover=0.5, costs=0.001)
    >>> traded.trades.round(2).to_dict(), traded.binding[0]
    ({'JPM': -0.25, 'KO': 0.25, 'XOM': 0.0}, 'max_turnover')
    """
    return _allocate(Problem.of(scenarios, bounds, budget, min_return, limits), check_confidence(confidence))


@one_blas_thread()
def maximize_return(
    scenarios: pd.DataFrame | ArrayLike,
    max_cvar: float,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Find the positions with the most expected P&L among those whose CVaR is within a cap.

    It gives the point of the mean-CVaR frontier at that risk, exactly, by the programme of
    :func:`riskkit.minimize_cvar` with the objective and the limit exchanged. Both are after costs.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset.
    max_cvar : float
        The most CVaR (expected shortfall), as a positive loss in the units of the scenarios.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L that is acceptable. If the most is less, that is an ``InfeasibleError``.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

    Returns
    -------
    Allocation
        The ``positions``, with their expected P&L as the ``objective``. ``binding`` may hold ``"max_cvar"``.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a cap out of reach, it gives the least CVaR that is possible.
    UnboundedError
        If some unbounded combination of the assets is expected to gain, and adds no CVaR.
    SolverError
        If the solver finds no answer that it can vouch for.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> best = rk.portfolio.maximize_return(rk.data.simple_returns(prices), max_cvar=0.02)
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.62, 'KO': 0.38, 'XOM': 0.0}
    >>> print(f"{best.objective:.3%}", best.binding[0])
    0.128% max_cvar
    """
    cap, confidence = check_between(max_cvar, "max_cvar", -math.inf), check_confidence(confidence)
    stated = Problem.of(scenarios, bounds, budget, min_return, limits, most_pnl=abs(cap) or math.inf)
    try:
        problem, answer = optimise(stated, partial(_most_return_within, cap, confidence))
    except (InfeasibleError, SolverError):
        safest = _allocate(stated, confidence)
        rounding = TOLERANCE * max(abs(cap), stated.money)
        if cap > safest.objective + rounding:
            raise
        if cap < safest.objective - rounding:
            least = "least CVaR" if safest.optimal else "least CVaR found"
            raise InfeasibleError(
                f"max_cvar of {cap:.6g} is out of reach: the {least} that the other constraints allow is "
                f"{safest.objective:.6g}."
            ) from None
        problem, answer = optimise(stated, partial(_most_return_within, safest.objective + rounding, confidence))
    scale = problem.pnl_scale(answer.z)
    best = problem.allocation(answer, "Expected return", None, -answer.bound * _return_unit(problem), 1e-3 * scale)
    excess = _cvar(problem, confidence, problem.net_pnl(best.positions.to_numpy())) - cap
    if excess > ROUNDING * scale:
        raise SolverError(f"The solver's portfolio breaks max_cvar by {excess:.2g}.")
    return replace(best, binding=("max_cvar", *best.binding)) if excess > -ROUNDING * scale else best


@dataclass(frozen=True, repr=False)
class Frontier(Result):
    """The portfolios of least CVaR at a range of expected returns.

    Attributes
    ----------
    table : DataFrame
        ``expected_return`` and ``cvar`` at each point, from the least risky to the most rewarding. With
        ``current`` or ``costs`` there are ``turnover`` and ``cost`` too, and with ``max_assets`` the ``gap``.
    positions : DataFrame
        The portfolio at each point: a row for each row of ``table``, and a column for each asset.
    """

    table: pd.DataFrame
    positions: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "The mean-CVaR frontier", self.table


@one_blas_thread()
def cvar_frontier(
    scenarios: pd.DataFrame | ArrayLike,
    confidence: float = 0.95,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    *,
    points: int = 20,
    **limits: Unpack[Limits],
) -> Frontier:
    """Trace the least CVaR (expected shortfall) that can be had at each expected return.

    The returns are evenly spaced, from that of the portfolio of least CVaR to the most that the constraints allow. Each
    point is solved exactly, as by :func:`riskkit.minimize_cvar`.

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
    points : int, default 20
        The number of portfolios, both ends included, from 2 to 1,000.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

    Returns
    -------
    Frontier
        A ``table`` of expected return and CVaR, and the ``positions`` at each point.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. It names those that conflict.
    UnboundedError
        If the expected return has no limit, or CVaR falls without one.
    SolverError
        If the solver finds no answer that it can vouch for.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> rk.portfolio.cvar_frontier(scenarios, points=3).table.round(4)
       expected_return    cvar
    0           0.0009  0.0185
    1           0.0012  0.0196
    2           0.0015  0.0250
    """
    problem, confidence = Problem.of(scenarios, bounds, budget, min_return, limits), check_confidence(confidence)
    points = check_count(points, "points", 2, 1000)
    safest, most = _allocate(problem, confidence), most_return(problem)
    if math.isinf(most):
        raise UnboundedError("The expected return has no limit, so the frontier has no end. Bound the positions.")
    targets = np.linspace(safest.expected_return, most, points)[1:].clip(max=most)
    mandates = (replace(problem.mandate, min_return=target) for target in targets)
    allocations = [safest, *(_allocate(problem.under(each), confidence) for each in mandates)]
    columns = {"expected_return": "expected_return", "cvar": "objective"}
    columns |= {} if safest.trades is None else {"turnover": "turnover", "cost": "cost"}
    columns |= {} if problem.mandate.max_assets is None else {"gap": "gap"}
    table = pd.DataFrame({name: [getattr(each, field) for each in allocations] for name, field in columns.items()})
    return Frontier(table, pd.DataFrame([each.positions for each in allocations], index=table.index))


def least_cvar(confidence: float, problem: Problem, region: Region, name: str = "CVaR") -> Answer:
    """Minimise CVaR in the problem's own units. ``name`` is the measure that an ``UnboundedError`` speaks of."""
    try:
        z, cvar = minimise_shortfall(Shortfall(problem.pnl, problem.chances / (1 - confidence), True), region)
    except UnboundedError:
        raise unbounded(name) from None
    return Answer(z, cvar, cvar)


def unbounded(name: str) -> UnboundedError:
    return UnboundedError(
        f"{name} falls without limit: some unbounded combination of the assets gains even in its worst scenarios. "
        "Bound the positions, or use more scenarios."
    )


def _most_return_within(cap: float, confidence: float, problem: Problem, region: Region) -> Answer:
    cost, weights = -problem.returns * problem.money / _return_unit(problem), problem.chances / (1 - confidence)
    if cap > NEAR * problem.money:  # a far cap would swamp the programme, and is seldom reached
        with suppress(UnboundedError):
            z, loss = minimise(region, cost)
            if _cvar(problem, confidence, problem.outcomes(z)) * problem.money <= cap:
                return Answer(z, loss, loss)
    try:
        z, loss = minimise_shortfall(Shortfall(problem.pnl, weights, True, cost, cap / problem.money), region)
    except UnboundedError:
        raise UnboundedError(
            "The expected return has no limit: some unbounded combination of the assets is expected to gain, and adds "
            "no CVaR. Bound the positions, or use more scenarios."
        ) from None
    return Answer(z, loss, loss)


def _return_unit(problem: Problem) -> float:
    """The money in which the assets' expected returns are near 1. They are far smaller than their risks."""
    return problem.money * (abs(problem.returns[: len(problem.sizes)]).max() or 1)


def _cvar(problem: Problem, confidence: float, outcomes: Array) -> float:
    return float(tail_measures(-outcomes, confidence, problem.probabilities).es)


def _allocate(problem: Problem, confidence: float) -> Allocation:
    problem, answer = optimise(problem, partial(least_cvar, confidence))
    measure, bound = partial(_cvar, problem, confidence), answer.bound * problem.money
    return problem.allocation(answer, "CVaR", measure, bound, problem.pnl_scale(answer.z))
