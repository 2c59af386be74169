"""CVaR as it grows, Omega beside a plain cvxpy programme, and VaR beside a plain big-M programme, on one core."""

import warnings
from functools import partial

import cvxpy as cp
import numpy as np
from harness import race, report, report_cost, report_speed_up, require_close
from threadpoolctl import threadpool_limits

import riskkit as rk

BIG_M_SECONDS = 60


def scenarios(count: int, assets: int) -> np.ndarray:
    """Fat-tailed daily returns with three common factors."""
    rng = np.random.default_rng(0)
    common = 0.006 * rng.standard_t(5, (count, 3)) @ rng.uniform(0, 1, (3, assets))
    return (
        common + rng.standard_t(5, (count, assets)) * rng.uniform(0.005, 0.015, assets) + rng.uniform(0, 0.001, assets)
    )


def cvar() -> None:
    most, counts = scenarios(1_000_000, 50), (1_000, 10_000, 100_000, 1_000_000)
    runs = race(*(partial(rk.minimize_cvar, most[:count]) for count in counts))
    for count, fewer, more in zip(counts[1:], runs, runs[1:], strict=False):
        report_cost(f"CVaR: cost of ten times the scenarios, up to {count:,}", more, fewer, 15)


def omega() -> None:
    returns = scenarios(10_000, 50)

    def plain() -> np.ndarray:
        scaled, shortfalls = cp.Variable(50, nonneg=True), cp.Variable(len(returns), nonneg=True)
        rows = [shortfalls >= -returns @ scaled, cp.sum(shortfalls) == len(returns)]
        cp.Problem(cp.Maximize(returns.mean(axis=0) @ scaled), rows).solve()
        return scaled.value / scaled.value.sum()

    ours, theirs = race(partial(rk.maximize_omega, returns), plain)
    require_close(ours.result.objective, rk.risk.omega_ratio(returns @ theirs.result), 1e-6)
    report_speed_up("Omega against cvxpy, 10,000 x 50", ours, theirs, 10)


def var(
    name: str, pnl: np.ndarray, low: float, high: float, budget: float | None, min_return: float, most_gap: float
) -> None:
    (ours,) = race(partial(rk.minimize_var, pnl, 0.95, (low, high), budget, min_return), repeats=1)

    x, level, dropped = cp.Variable(pnl.shape[1]), cp.Variable(), cp.Variable(len(pnl), boolean=True)
    big_m = 2 * (np.abs(pnl).max() * budget if budget else high * np.abs(pnl).sum(axis=1).max())
    rows = [-pnl @ x - level <= big_m * dropped, cp.sum(dropped) <= len(pnl) // 20 - 1, x >= low, x <= high]
    rows += [pnl.mean(axis=0) @ x >= min_return] + ([cp.sum(x) == budget] if budget else [])
    programme = cp.Problem(cp.Minimize(level), rows)
    with warnings.catch_warnings(action="ignore"):
        (peer,) = race(partial(programme.solve, solver=cp.HIGHS, time_limit=BIG_M_SECONDS, parallel="off"), repeats=1)
    ratio = ours.result.objective / rk.value_at_risk(pnl @ x.value, 0.95)
    report(f"VaR over big-M's, 1,000 x 12, {name}", ratio, "", f"{ours} against {peer}", at_most=1)
    bounds = f"our bound {ours.result.bound:.3g}, big-M's {programme.solver_stats.extra_stats.mip_dual_bound:.3g}"
    report("  time", ours.seconds, "s", f"VaR {ours.result.objective:.3g}, {bounds}", at_most=10)
    report("  gap", 100 * ours.result.gap, "%", at_most=most_gap)
    (small,) = race(partial(rk.minimize_var, pnl[:250], 0.95, (low, high), budget, min_return), repeats=1)
    report("  gap on 250 scenarios", 100 * small.result.gap, "%", small, at_most=0)


if __name__ == "__main__":
    with threadpool_limits(1):
        cvar()
        omega()
        percent = 100 * scenarios(1000, 12)
        var("long only", percent, 0, 1, 1, 0, most_gap=30)
        var("long-short", percent, -3, 3, None, 0.4, most_gap=70)
