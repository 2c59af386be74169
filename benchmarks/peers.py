"""Runs in the peers' own environment: reads a task and scenarios, and answers with the best time and the weights."""

import json
import sys
import warnings

import numpy as np
from harness import race
from threadpoolctl import threadpool_limits


def skfolio(returns, low, high, current=None, max_turnover=None, max_gross=None):
    import cvxpy as cp
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    def sums(weights):  # skfolio's own max_turnover limits each asset, and not their sum
        return [cp.norm1(weights - current) <= max_turnover, cp.norm1(weights) <= max_gross]

    model = MeanRisk(risk_measure=RiskMeasure.CVAR, min_weights=low, max_weights=high, add_constraints=current and sums)
    return lambda: model.fit(returns).weights_


def fortitudo(returns, low, high):
    from fortitudo.tech import MeanCVaR

    assets, options = returns.shape[1], {"demean": False, "maxiter": 5000}
    rows, limits = np.vstack([np.eye(assets), -np.eye(assets)]), np.repeat([high, -low], assets)
    return lambda: MeanCVaR(returns, rows, limits, options=options).efficient_portfolio().ravel()


def cvqp(returns, low, high, cap):
    from cvqp import solve

    assets, percent = returns.shape[1], 100 * returns
    rows = np.vstack([np.eye(assets), np.ones(assets)])
    floors, ceilings = np.append(np.full(assets, low), 1), np.append(np.full(assets, high), 1)
    return lambda: solve(None, -percent.mean(axis=0), -percent, rows, floors, ceilings, 0.95, 100 * cap).x


if __name__ == "__main__":
    peer, file, settings, repeats = sys.argv[1:]
    task = {"skfolio": skfolio, "fortitudo.tech": fortitudo, "cvqp": cvqp}[peer](np.load(file), **json.loads(settings))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        (run,) = race(task, repeats=int(repeats))
    print(json.dumps([run.seconds, run.megabytes, run.result.tolist()]))
