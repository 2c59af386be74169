"""CVaR with and without the limits of practice, on a long-short book, beside cvxpy with Clarabel and three packages."""

import json
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import cvxpy as cp
import numpy as np
from harness import Run, race, report_speed_up, require_close
from optimisers import scenarios
from threadpoolctl import threadpool_limits

import riskkit as rk

HERE = Path(__file__).parent
PEERS_PYTHON = os.environ.get("PEERS_PYTHON") or HERE.parent / ".venv-peers/bin/python"
LOW, HIGH, ASSETS = -0.2, 0.3, 40


def run_peer(peer: str, returns: np.ndarray, repeats: int = 3, **settings: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "returns.npy"), returns)
        stated = json.dumps({"low": LOW, "high": HIGH} | settings)
        answer = subprocess.check_output([PEERS_PYTHON, HERE / "peers.py", peer, file, stated, str(repeats)])
    return Run(*json.loads(answer.splitlines()[-1]))


def in_cvxpy(returns: np.ndarray, more, cap: float | None = None) -> np.ndarray:
    x, level = cp.Variable(ASSETS), cp.Variable()
    cvar = level + cp.sum(cp.pos(-returns @ x - level)) / (0.05 * len(returns))
    rows = [cp.sum(x) == 1, x >= LOW, x <= HIGH, *more(x)]
    objective, rows = (cvar, rows) if cap is None else (-100 * returns.mean(axis=0) @ x, [*rows, cvar <= cap])
    cp.Problem(cp.Minimize(objective), rows).solve(cp.CLARABEL)
    return x.value


def ours(optimiser, *arguments, **limits) -> Run:
    return race(partial(optimiser, *arguments, bounds=(LOW, HIGH), **limits), repeats=15)[0]


def compare_cvar(name: str, returns: np.ndarray, mine: Run, peer: Run, at_least: float = -np.inf) -> None:
    require_close(rk.expected_shortfall(returns @ peer.result, 0.95) / mine.result.objective, 1, 1e-5)
    report_speed_up(name, mine, peer, at_least)


def with_limits(returns: np.ndarray) -> None:
    limits = {"current": 1 / ASSETS, "max_turnover": 0.8, "max_gross": 1.2}
    mine = ours(rk.minimize_cvar, returns, **limits)
    (plain,) = race(partial(in_cvxpy, returns, lambda x: [cp.norm1(x - 1 / ASSETS) <= 0.8, cp.norm1(x) <= 1.2]))
    compare_cvar("CVaR with turnover and gross limits, against cvxpy", returns, mine, plain, 100)
    compare_cvar("  against skfolio", returns, mine, run_peer("skfolio", returns, **limits))

    for name, own, at_least in (
        ("norm1", lambda x: [cp.norm1(x) <= 1.2], 30),
        ("norm2", lambda x: [cp.norm2(x) <= 0.25], -np.inf),
    ):
        mine, (plain,) = ours(rk.minimize_cvar, returns, constraints=own), race(partial(in_cvxpy, returns, own))
        compare_cvar(f"CVaR with the user's own {name}, against cvxpy", returns, mine, plain, at_least)


def under_a_cap(returns: np.ndarray, cap: float = 0.02) -> None:
    mine, (plain,) = (
        ours(rk.portfolio.maximize_return, returns, cap),
        race(partial(in_cvxpy, returns, lambda x: [], cap)),
    )
    require_close(returns.mean(axis=0) @ plain.result / mine.result.objective, 1, 1e-5)
    report_speed_up("Most return under a CVaR cap, against cvxpy", mine, plain, 50)
    peer = run_peer("cvqp", returns, cap=cap)
    error = returns.mean(axis=0) @ peer.result / mine.result.objective - 1  # it stops at its default tolerance
    report_speed_up(f"  against cvqp, whose return is off by {error:.1e} of it", mine, peer, 1)


def bare(returns: np.ndarray, peer: str, at_least: float) -> None:
    """Long only, since fortitudo.tech takes minutes on a long-short book."""
    (mine,), theirs = race(partial(rk.minimize_cvar, returns), repeats=15), run_peer(peer, returns, 1, low=0, high=1)
    compare_cvar(f"Bare CVaR on {len(returns):,} scenarios, against {peer}", returns, mine, theirs, at_least)


if __name__ == "__main__":
    with threadpool_limits(1):
        table = scenarios(10_000, ASSETS)
        with_limits(table)
        under_a_cap(table)
        bare(table, "skfolio", 100)
        bare(table, "fortitudo.tech", 156)
        bare(scenarios(100_000, ASSETS), "fortitudo.tech", 64)
