"""simulate_es on 80 assets: speed beside plain NumPy on one core, speed-up on two engines, and peak memory."""

from functools import partial

import numpy as np
from harness import peak_megabytes, race, report, report_speed_up, require_close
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


def memory_and_engines() -> None:
    with rk.Engines(1) as one, rk.Engines(2) as two:
        for options in ({"sampler": "full"}, {"sampler": "tail"}, {"order": "exact"}):
            simulate(paths=MANY_PATHS, **options)
            simulate(paths=MANY_PATHS, engines=one, **options)
        report("Whole process at its peak, 10 million paths", peak_megabytes(), "MB", at_most=500)
        report("Whole engine at its peak, 10 million paths", next(one.map(peak_megabytes, [0])), "MB", at_most=500)

        simulate(engines=two)
        alone, paired = race(*(partial(simulate, paths=MANY_PATHS, engines=each) for each in (one, two)), repeats=5)
        require_close(alone.result.mes, paired.result.mes, 0)
        report_speed_up("Two warm engines against one, 10 million paths", paired, alone, 1.85)


def beside_numpy() -> None:
    samplers = {"full": 2.5, "tail": 20}
    with threadpool_limits(1):
        peer, *runs = race(plain_numpy, *(partial(simulate, paths=PATHS, sampler=each) for each in samplers), repeats=5)
    es, mes = peer.result
    for (sampler, target), ours in zip(samplers.items(), runs, strict=True):
        require_close(ours.result.es, es, 6 * ours.result.es_se)  # both are random, so this is about four errors
        require_close(ours.result.mes, mes, 7 * ours.result.mes_se)
        report_speed_up(f"ES by the {sampler} sampler against NumPy, a million paths", ours, peer, target)


if __name__ == "__main__":
    memory_and_engines()  # first, since the peer's arrays would set the peak
    beside_numpy()
