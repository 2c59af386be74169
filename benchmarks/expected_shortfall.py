"""simulate_es on 80 assets: speed beside plain NumPy on one core, speed-up on two engines, and peak memory."""

import resource
import sys
from functools import partial

import numpy as np
from harness import best_seconds, report, require_close
from threadpoolctl import threadpool_limits

import riskkit as rk

ASSETS, PATHS, MANY_PATHS, CONFIDENCE = 80, 1_000_000, 10_000_000, 0.95

betas = np.linspace(0.5, 1.5, ASSETS)
covariance = 0.02**2 * (np.outer(betas, betas) + np.eye(ASSETS))
weights = np.full(ASSETS, 1 / ASSETS)
simulate = partial(rk.simulate_es, weights, covariance, confidence=CONFIDENCE)


def plain_numpy() -> tuple[float, np.ndarray]:
    """Draw all paths, sort, average."""
    returns = np.random.default_rng(0).standard_normal((PATHS, ASSETS)) @ np.linalg.cholesky(covariance).T
    portfolio = returns @ weights
    worst = np.argsort(portfolio)[: round(PATHS * (1 - CONFIDENCE))]
    return -portfolio[worst].mean(), -returns[worst].mean(axis=0)


def peak_megabytes(_: object = None) -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def memory_and_engines() -> None:
    with rk.Engines(1) as one, rk.Engines(2) as two:
        for engines in (one, two):
            simulate(engines=engines)
        tasks = [partial(simulate, paths=MANY_PATHS, engines=engines) for engines in (one, two)]
        seconds, results = best_seconds(*tasks, repeats=5)
        require_close(results[0].mes, results[1].mes, 0)
        report("two warm engines against one, 10 million paths", seconds[0] / seconds[1], "x", at_least=1.7)

        for options in ({"sampler": "full"}, {"sampler": "tail"}, {"order": "exact"}):
            simulate(paths=MANY_PATHS, **options)
            simulate(paths=MANY_PATHS, engines=one, **options)
        report("peak memory in process, 10 million paths", peak_megabytes(), "MB", at_most=500)
        report("peak memory on an engine, 10 million paths", next(one.map(peak_megabytes, [0])), "MB", at_most=500)


def beside_numpy() -> None:
    samplers = {"full": 2.5, "tail": 20}
    with threadpool_limits(1):
        tasks = [partial(simulate, paths=PATHS, sampler=sampler) for sampler in samplers]
        (peer_seconds, *seconds), ((es, mes), *results) = best_seconds(plain_numpy, *tasks, repeats=5)
    for (sampler, target), ours, result in zip(samplers.items(), seconds, results, strict=True):
        require_close(result.es, es, 6 * result.es_se)  # both are random, so this is about four errors
        require_close(result.mes, mes, 7 * result.mes_se)
        name = f"{sampler} sampler against NumPy, 1 million paths ({ours:.3f} s, {peer_seconds:.2f} s)"
        report(name, peer_seconds / ours, "x", at_least=target)


if __name__ == "__main__":
    memory_and_engines()  # first, since the peer's arrays would set the peak
    beside_numpy()
