"""Portfolios with the largest Omega ratio."""

import math
from contextlib import suppress
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, ArrayLike, check_between
from riskkit.common.compute import one_blas_thread
from riskkit.errors import InfeasibleError, SolverError, UnboundedError
from riskkit.portfolio.optimize.allocation import Allocation
from riskkit.portfolio.optimize.mandate import BUDGET, Bounds, Limits
from riskkit.portfolio.optimize.omega_corners import AT_INFINITY, best_corner
from riskkit.portfolio.optimize.problem import Answer, Problem
from riskkit.portfolio.optimize.route import optimise
from riskkit.portfolio.optimize.solvers.programme import Solution, any_point, minimise
from riskkit.portfolio.optimize.solvers.region import TOLERANCE, Region
from riskkit.portfolio.optimize.solvers.shortfall import least_worst_loss, minimise_shortfall
from riskkit.portfolio.optimize.solvers.shortfall_guess import Shortfall
from riskkit.risk.measures import omega_ratio

_NEVER_LOSES = "This portfolio is never below the threshold in these scenarios, so its Omega is infinite."
_BELOW_ONE = "No portfolio is expected to beat the threshold."
_ANY_SIZE = "Omega fixes only the direction of this portfolio; the constraints fix its size."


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

    It is above 1 exactly when the scenarios' mean P&L, after costs, is above the threshold.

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
        The least expected P&L after costs, in the units of the scenarios.
    **limits
        ``current``, ``max_turnover``, ``costs``, ``max_gross``, ``max_assets``, ``expected_returns``, ``prices``,
        ``bounds_in``, ``groups``, ``probabilities`` and ``constraints``, as in :func:`riskkit.minimize_cvar`.

    Returns
    -------
    Allocation
        The ``positions``, with their Omega as the ``objective``, and a ``note`` in the special cases below.

    Raises
    ------
    InputError
        If an argument cannot be used as given.
    InfeasibleError
        If no portfolio meets the constraints. It names those that conflict.
    UnboundedError
        If Omega nears its best only as the positions grow without limit, or an unbounded combination of the assets
        gains in every scenario.
    SolverError
        If the solver finds no answer that it can vouch for.

    Notes
    -----
    The answer is exact wherever some Omega is above 1, since a change of variables then makes the problem convex. There
    are three special cases.

    - With a threshold of zero, Omega is the same for every multiple of a portfolio. Unless a budget, trades from
      ``current`` or ``constraints`` bear on the size, the answer is the largest multiple that the limits allow; or, if
      there is no largest, the smallest that meets them, but no less than a gross size of 1.
    - If some portfolio is never below the threshold, Omega is infinite. The answer is the one with the best worst
      case.
    - If no portfolio has an Omega above 1, the problem is not convex, and the best is at a corner of the limits. The
      answer is the best corner found, and is proven the best if its ``gap`` is zero.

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
    problem = Problem.of(scenarios, bounds, budget, min_return, limits)
    threshold, mandate = check_between(threshold, "threshold", -math.inf), problem.mandate
    is_unsized = threshold == 0 and not (BUDGET in mandate.sums and mandate.sums[BUDGET].floor)
    problem, answer = optimise(problem, partial(_most_omega, threshold, is_unsized and bool(mandate.constraints)))
    if answer.value == math.inf:
        raise SolverError("No portfolio within the constraints ever differs from the threshold, so none has an Omega.")
    is_anchored = mandate.start.any() and (mandate.costs.any() or "max_turnover" in mandate.distances)
    if is_unsized and not is_anchored and not mandate.constraints and answer.value < -1:
        answer = answer._replace(z=_resized(problem, answer.z), note=_ANY_SIZE)
    measure, bound = partial(omega_ratio, threshold=threshold, probabilities=problem.probabilities), -answer.bound
    if -answer.value > 1 / TOLERANCE:  # rounding alone may leave a trace of loss, which the bound then matches
        bound = measure(problem.net_pnl(problem.positions(answer.z)))
        answer = answer._replace(note=f"{_NEVER_LOSES} {answer.note}".strip())
    return problem.allocation(answer, "Omega", measure, bound, 1)


def _most_omega(threshold: float, wants_largest: bool, problem: Problem, region: Region) -> Answer:
    """Minimise minus Omega. Where every multiple is as good, iteration ``wants_largest``, and gives that one."""
    level, means = threshold / problem.money, problem.chances @ problem.pnl
    try:
        start, loss = minimise(region, -means)
    except UnboundedError:
        start, loss = any_point(region), -math.inf
    if -loss - level <= 1e-9 * (abs(level) + abs(means).max() * (1 + abs(start[: len(means)]).sum())):
        return best_corner(problem, region, level, start)._replace(note=_BELOW_ONE)
    found = None
    if region.integers or wants_largest:
        with suppress(UnboundedError):
            found = _by_iteration(problem, region, level, start) if math.isfinite(loss) else None
    if found is None and region.integers:
        raise UnboundedError("With integer variables, Omega needs positions that cannot grow without limit.")
    z, omega = found or _by_change_of_variables(problem, region, level)
    return Answer(z, -omega, -omega)


def _by_change_of_variables(problem: Problem, region: Region, level: float) -> Solution:
    """Maximise Omega over a convex region as one programme, by Charnes and Cooper's change of variables.

    Omega is 1 plus mean excess over mean shortfall. Scaling z and the threshold by a variable s >= 0 leaves that ratio
    alone. So s can fix the mean excess, and what remains is to minimise the mean shortfall of ``s z``. ``level`` is the
    threshold in the problem's own units. If it is negative and holding nothing is allowed, Omega is plainly infinite.
    """
    if level < 0 and region.is_polyhedron and region.violation(nothing := np.zeros(region.size)) == 0:
        return Solution(_never_losing(problem, region, level, np.append(1, nothing)), math.inf)
    excesses = np.empty_like(problem.pnl, shape=(len(problem.pnl), 1 + problem.pnl.shape[1]))
    excesses[:, 0], excesses[:, 1:] = -level, problem.pnl
    gains = problem.chances @ excesses
    size = np.abs(gains[: 1 + len(problem.sizes)]).max()
    cone = region.homogenised().with_rows(gains / size, 1, 1)
    try:
        scaled, shortfall = minimise_shortfall(Shortfall(excesses, problem.chances, free_level=False), cone)
    except (InfeasibleError, UnboundedError):
        raise SolverError("No least shortfall was found, though one exists. Look for extreme scenarios.") from None
    if shortfall <= TOLERANCE * size:
        return Solution(_never_losing(problem, region, level, scaled), math.inf)
    return Solution(_unscaled(problem, region, level, scaled), 1 + size / shortfall)


def _unscaled(problem: Problem, region: Region, level: float, scaled: Array) -> Array:
    """Recover z from ``(s, s z)``. An s that is tiny beside the positions is zero, as far as the solver can tell."""
    s, ray = scaled[0], scaled[1:]
    zero = (1e-6 if region.cones else 1e-9) * np.abs(ray[: len(problem.sizes)]).max()
    if s > zero:
        return ray / s
    # The answer lies along an unbounded ray. Without a threshold, a point far enough along it is as good.
    normals, offsets = region.halfspaces()
    slopes, forced = normals @ ray, offsets > 0
    if level != 0 or region.cones or (slopes[forced] <= zero).any():
        raise UnboundedError(AT_INFINITY)
    return ray * (offsets[forced] / slopes[forced]).max(initial=1)


def _never_losing(problem: Problem, region: Region, level: float, scaled: Array) -> Array:
    """Choose among the portfolios that are never below the threshold, which all have an infinite Omega.

    The choice is the one with the best worst case, so that rounding cannot tip it into a loss. If even that only
    touches the threshold it may have no gain either, and the ``scaled`` solution stands.
    """
    try:
        safest = least_worst_loss(problem.pnl[problem.chances > 0], region)
    except UnboundedError:
        raise UnboundedError(
            "Some unbounded combination of the assets gains in every scenario. Bound the positions."
        ) from None
    return safest.z if -safest.value > level + 1e-9 else _unscaled(problem, region, level, scaled)


def _resized(problem: Problem, z: Array) -> Array:
    """The largest multiple of z that is allowed; failing a limit, the smallest with a gross size of 1 or more.

    Trading starts from nothing here, so each variable after the positions and their cost is the size of a position.
    """
    x, width = z[: len(problem.sizes)], problem.pnl.shape[1]
    cost = [problem.mandate.cost(x * problem.units) / problem.money] * (width - len(x))
    z = np.concatenate([x, cost, np.resize(abs(x), len(z) - width)])
    normals, offsets = problem.region.halfspaces()
    slopes = normals @ z
    binding = abs(slopes) > 1e-9 * (abs(normals).sum(axis=1) * abs(x).max())
    multiples = offsets[binding] / slopes[binding]
    most = multiples[slopes[binding] < 0].min(initial=np.inf)
    least = multiples[slopes[binding] > 0].max(initial=1 / np.abs(x * problem.units).sum())
    return z * (most if math.isfinite(most) else least)


def _by_iteration(problem: Problem, region: Region, level: float, z: Array) -> Solution:
    """Maximise Omega by Dinkelbach's method, which needs bounded positions but no convex region.

    It prices the shortfall at the best ratio so far, until no portfolio is worth more than its price, which proves that
    ratio the best. Convergence is faster than linear, so 100 programmes are only a safeguard. A gain below 1e-8 of
    Omega is rounding. So is a trial with under a millionth of the last mean excess, whose ratio is noise over noise.
    """

    def omega_at(point: Array) -> float:
        return omega_ratio(problem.outcomes(point), level, probabilities=problem.probabilities)

    omega, means = omega_at(z), problem.chances @ problem.pnl
    for _ in range(100):
        if omega > 1 / TOLERANCE:
            return Solution(z, math.inf)
        priced = Shortfall(problem.pnl, problem.chances * (omega - 1) / omega, False, -means / omega, level=-level)
        trial = minimise_shortfall(priced, region).z
        vanishes = means @ trial[: len(means)] - level <= 1e-6 * (means @ z[: len(means)] - level)
        if vanishes or (trial_omega := omega_at(trial)) <= omega * (1 + 1e-8):
            return Solution(z, omega)
        z, omega = trial, trial_omega
    raise SolverError("Omega was still rising after 100 programmes.")
