"""Portfolios with the largest Omega ratio."""

import math
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike, check_between
from riskkit.common.compute import one_blas_thread
from riskkit.errors import SolverError, UnboundedError
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.problem import Bounds, Limits, Problem
from riskkit.portfolio.optimize.solvers.polytope import Polytope, Solution
from riskkit.portfolio.optimize.solvers.scale import TOLERANCE, at_own_scale
from riskkit.portfolio.optimize.solvers.shortfall_lp import minimise_shortfall
from riskkit.risk.measures import omega_ratio

_MOST_CORNERS = 50_000
"""Each candidate corner costs a small linear system, and their number explodes with the assets: this caps the wait."""
_NEVER_LOSES = "This portfolio is never below the threshold in these scenarios, so its Omega is infinite."
_NEEDS_BOUNDS = "With cvxpy constraints, Omega needs positions that cannot grow without limit."
_AT_INFINITY = "Omega nears its best only as the positions grow without limit. Bound them."


@one_blas_thread()
def maximize_omega(
    scenarios: pd.DataFrame | ArrayLike,
    threshold: float = 0,
    bounds: Bounds = (0, 1),
    budget: float | None = 1,
    min_return: float | None = None,
    **limits: Unpack[Limits],
) -> Allocation:
    """Find the positions whose P&L has the largest Omega ratio.

    Keating and Shadwick's ratio, :func:`riskkit.risk.omega_ratio`, weighs the whole distribution about a threshold::

        E[max(pnl - threshold, 0)] / E[max(threshold - pnl, 0)]

    It is above 1 exactly when the expected P&L is above the threshold.

    Parameters
    ----------
    scenarios : DataFrame or array_like
        The P&L of one unit of each asset, with a row for each scenario and a column for each asset. With simple
        returns, positions are weights or amounts of money. At most 2,000 assets and 200,000,000 values.
    threshold : float, default 0
        The portfolio's P&L that divides gains from losses, in the units of the scenarios.
    bounds : tuple, dict or None, default (0, 1)
        ``(lower, upper)`` for the positions: each a number, None for no limit, or one for each asset. Or a dict with
        such a pair for every asset, or None for no bounds at all.
    budget : float or None, default 1
        What the positions add up to. None leaves that free.
    min_return : float, optional
        The least expected P&L, in the units of the scenarios.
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
        The ``positions``, with their Omega as the ``objective``, and a ``note`` in the special cases below.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. For a ``min_return`` out of reach, it gives the most that is possible.
    UnboundedError
        If Omega nears its best only as the positions grow without limit, or an unbounded combination of the assets
        gains in every scenario.
    SolverError
        If no portfolio has an Omega above 1 and the corners cannot all be tried, or the solver fails.

    Notes
    -----
    The answer is exact: from a linear programme, or with ``constraints`` from a short series of cvxpy programmes. There
    are three special cases.

    - With a threshold of zero, Omega is the same for every multiple of a portfolio. Unless a budget fixes the size or
      there are ``constraints``, the answer is the largest multiple that the limits allow; or, if there is no largest,
      the smallest that meets them, but no less than a gross size of 1.
    - If some portfolio is never below the threshold, Omega is infinite. Without ``constraints``, the answer is the one
      with the best worst case.
    - If no portfolio has an Omega above 1, the problem is not convex, and the best is at a corner of the limits. All
      corners are tried, which needs bounded positions, no ``constraints``, and at most 50,000 candidates.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices = rk.data.load_prices("us_stocks").loc["2019", ["JPM", "KO", "XOM"]]
    >>> scenarios = rk.data.simple_returns(prices)
    >>> best = rk.maximize_omega(scenarios)
    >>> best.positions.round(2).to_dict()
    {'JPM': 0.63, 'KO': 0.37, 'XOM': 0.0}
    >>> print(f"{best.objective:.2f}")
    1.49
    """
    problem = Problem.of(scenarios, bounds, budget, min_return, **limits)
    level = check_between(threshold, "threshold", -math.inf) / problem.money
    start, best = problem.best_return()
    measure = partial(omega_ratio, threshold=threshold, probabilities=problem.probabilities)
    if best - level <= 1e-12 * (abs(level) + np.abs(start).sum()):
        x, omega = _best_corner(problem, level)
        return problem.allocation(x, "Omega", measure, omega, 1, "No portfolio is expected to beat the threshold.")

    x, omega = _by_iteration(problem, level, start) if problem.constraints else _by_programme(problem, level)
    note = ""
    if threshold == 0 and not budget and not problem.constraints:
        x = _resized(problem, x)
        note = "Omega fixes only the direction of this portfolio; the constraints fix its size."
    if omega > 1 / TOLERANCE:  # rounding alone may leave a trace of loss, which the bound then matches
        omega = measure(problem.scenarios.to_numpy() @ problem.positions(x))
        note = f"{_NEVER_LOSES} {note}"
    return problem.allocation(x, "Omega", measure, omega, 1, note.strip())


def _by_programme(problem: Problem, level: float) -> Solution:
    """Maximise Omega under linear constraints, where some portfolio's is above 1.

    ``level`` is the threshold in the problem's own units. If it is negative and holding nothing is allowed, Omega is
    plainly infinite.
    """
    if level < 0 and problem.region.violation(nothing := np.zeros(len(problem.units))) == 0:
        return Solution(_never_losing(problem, level, np.append(nothing, 1)), math.inf)
    return at_own_scale(
        lambda region, unit: _by_change_of_variables(replace(problem, region=region), level, unit), problem.region
    )


def _by_change_of_variables(problem: Problem, level: float, reach: float) -> Solution:
    """Maximise Omega exactly, as one linear programme, by Charnes and Cooper's change of variables.

    Omega is 1 plus mean excess over mean shortfall. Scaling x and the threshold by a variable s >= 0 leaves that ratio
    alone. So s can fix the mean excess, and what remains is to minimise the mean shortfall of ``y = s x``. ``reach`` is
    the size that x is expected to have, and keeps s near the size of y.
    """
    normals, offsets = problem.region.halfspaces()
    assets, gains = normals.shape[1], np.append(problem.means, -level / reach)
    size = np.abs(gains).max()
    cone = Polytope(
        np.append(np.full(assets, -np.inf), 0),
        np.full(assets + 1, np.inf),
        np.column_stack([normals, -offsets / reach]),
        np.zeros(len(offsets)),
        np.full(len(offsets), np.inf),
    ).with_row(gains / size, 1, 1)
    excesses = np.column_stack([problem.pnl, np.full(len(problem.pnl), -level / reach)])
    solution = minimise_shortfall(excesses, problem.chances, cone, free_level=False)
    if solution is None:
        raise SolverError("HiGHS found no least shortfall, though there must be one. Look for extreme scenarios.")
    scaled, shortfall = solution
    scaled = np.append(scaled[:-1], scaled[-1] / reach)
    if shortfall <= TOLERANCE * size:
        return Solution(_never_losing(problem, level, scaled, reach), math.inf)
    return Solution(_unscaled(problem, level, scaled, reach), 1 + size / shortfall)


def _unscaled(problem: Problem, level: float, scaled: Array, reach: float) -> Array:
    """Recover the positions ``y / s``. An s below 1e-9 of y is zero, as far as the solver can tell."""
    y, s = scaled[:-1], scaled[-1]
    if s * reach > 1e-9 * np.abs(y).max():
        return y / s
    # The answer lies along an unbounded ray. Without a threshold, a point far enough along it is as good.
    normals, offsets = problem.region.halfspaces()
    slopes, forced = normals @ y, offsets > 0
    if level != 0 or (slopes[forced] <= 1e-9 * np.abs(y).max()).any():
        raise UnboundedError(_AT_INFINITY)
    return y * (offsets[forced] / slopes[forced]).max(initial=1)


def _never_losing(problem: Problem, level: float, scaled: Array, reach: float = 1) -> Array:
    """Choose among the portfolios that are never below the threshold, which all have an infinite Omega.

    The choice is the one with the best worst case, so that rounding cannot tip it into a loss. If even that only
    touches the threshold it may have no gain either, and the ``scaled`` solution stands.
    """
    possible = problem.pnl[problem.chances > 0]
    safest = minimise_shortfall(possible, np.ones(len(possible)), problem.region, free_level=True)
    if safest is None:
        raise UnboundedError("Some unbounded combination of the assets gains in every scenario. Bound the positions.")
    return safest.x if -safest.value > level + 1e-9 else _unscaled(problem, level, scaled, reach)


def _resized(problem: Problem, x: Array) -> Array:
    """The largest multiple of x that is allowed; failing a limit, the smallest with a gross size of 1 or more."""
    normals, offsets = problem.region.halfspaces()
    slopes = normals @ x
    binding = abs(slopes) > 1e-9 * (abs(normals).sum(axis=1) * abs(x).max())
    multiples = offsets[binding] / slopes[binding]
    most = multiples[slopes[binding] < 0].min(initial=np.inf)
    least = multiples[slopes[binding] > 0].max(initial=1 / np.abs(x * problem.units).sum())
    return x * (most if math.isfinite(most) else least)


def _by_iteration(problem: Problem, level: float, x: Array) -> Solution:
    """Maximise Omega under cvxpy constraints, by Dinkelbach's method.

    It prices the shortfall at the best ratio so far, until no portfolio is worth more than its price, which proves that
    ratio the best. Convergence is faster than linear, so 100 programmes are only a safeguard. A gain below 1e-8 of
    Omega is rounding. So is a trial with under a millionth of the last mean excess, whose ratio is noise over noise.
    """
    omega = _omega(problem, level, x)
    for _ in range(100):
        if omega > 1 / TOLERANCE:
            return Solution(x, math.inf)
        try:
            trial = problem.programme().best_trade_off(problem.pnl, problem.chances, level, max(0, omega - 1))
        except UnboundedError:
            raise UnboundedError(_NEEDS_BOUNDS) from None
        vanishes = problem.means @ trial - level <= 1e-6 * (problem.means @ x - level)
        if vanishes or (trial_omega := _omega(problem, level, trial)) <= omega * (1 + 1e-8):
            return Solution(x, omega)
        x, omega = trial, trial_omega
    raise SolverError("Omega was still rising after 100 programmes.")


def _best_corner(problem: Problem, level: float) -> Solution:
    """Maximise Omega where no portfolio's is above 1, by trying every corner of the constraints.

    This is exact: below 1, Omega is quasi-convex, so over a bounded polytope it is largest at a corner. A corner meets
    the equalities, and as many inequalities as those leave dimensions free. Upper bounds that the budget and the lower
    bounds already imply add no corner, and are left out: long-only weights then have one candidate for each asset.
    """
    region, assets = problem.region, len(problem.units)
    lower, upper = region.box()
    fixed = region.floors == region.ceilings
    upper_matters = np.ones(assets, dtype=bool)
    if problem.budget_row is not None and np.isfinite(region.lower).all():
        row, budget = region.rows[problem.budget_row], region.floors[problem.budget_row]
        upper_matters = row * (region.upper - region.lower) < (budget - row @ region.lower) * (1 - 1e-12)
    ceiling = np.where(upper_matters, region.upper, np.inf)
    inequalities = Polytope(region.lower, ceiling, region.rows[~fixed], region.floors[~fixed], region.ceilings[~fixed])
    normals, offsets = inequalities.halfspaces()
    free = assets - (np.linalg.matrix_rank(region.rows[fixed]) if fixed.any() else 0)

    best = Solution(lower, -math.inf)
    if not problem.constraints and np.isfinite([lower, upper]).all() and math.comb(len(offsets), free) <= _MOST_CORNERS:
        for chosen in map(list, combinations(range(len(offsets)), free)):
            x, _, rank, _ = np.linalg.lstsq(
                np.vstack([normals[chosen], region.rows[fixed]]), np.append(offsets[chosen], region.floors[fixed])
            )
            # A portfolio that only ever equals the threshold has no Omega, whatever rounding makes of it.
            if rank == assets and region.violation(x) < 1e-9 and abs(problem.pnl @ x - level).max() > 1e-9:
                best = max(best, Solution(x, _omega(problem, level, x)), key=lambda corner: corner.value)
    if best.value == -math.inf:
        most = problem.best_return().value * problem.money
        raise SolverError(
            f"No portfolio is expected to beat the threshold: the most is {most:.6g}. "
            "Omega is then at most 1, and its best can be found only by trying every corner of the constraints, which "
            "these do not allow. Lower the threshold."
        )
    return best


def _omega(problem: Problem, level: float, x: Array) -> float:
    return omega_ratio(problem.pnl @ x, level, probabilities=problem.probabilities)
