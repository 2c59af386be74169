"""Dahl's grid, 14 variants x 2 levels x 3 windows x 5 books x 500 days, beside a day-by-day NumPy loop, on one core."""

import math
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
from harness import race, report, report_speed_up, require_close
from threadpoolctl import threadpool_limits

import riskkit as rk

DAYS, LEVELS, WINDOWS = 500, (0.95, 0.99), (50, 250, 750)
SIMULATIONS = list(product((3, 7, "kurtosis", "importance"), (100, 500, 1000)))
VARIANTS = [("historical", 0), ("normal", 0), *SIMULATIONS]

contracts = ["BRN01", "RB06", "HO01", "HO03", "CL01", "CL06", "RB03", "HO06", "RB01"]
prices = rk.data.rolled_futures(contracts, "2009", "2014").dropna()
quantities = [
    [600, 1800, -1560, 1240, 1100, -900, 500, -400, 1800],
    [580, 450, 460, 400, 1000, 930, 450, 450, 450],
    [-420, 420, 420, -300, -750, -700, 420, 420, -340],
    [-580, -450, -460, -400, -1000, -930, -450, -450, -450],
    [0, 2000, 2000, 1740, -4200, 0, 0, 0, 0],
]
books = {
    name: pd.Series(row, contracts).loc[lambda held: held != 0] for name, row in zip("ABCDE", quantities, strict=True)
}


def with_riskkit() -> np.ndarray:
    methods: dict[str, str | rk.methods.Method] = {"historical": "historical", "normal": "normal"}
    for kind, paths in SIMULATIONS:
        sampled = kind == "importance"
        methods[f"{kind} {paths}"] = (
            rk.methods.Importance(paths=paths) if sampled else rk.methods.StudentT(degrees=kind, paths=paths)
        )
    return (
        rk.backtests.forecast_grid(prices, books, methods, LEVELS, WINDOWS, DAYS)["var"]
        .to_numpy()
        .reshape(-1, len(VARIANTS), DAYS)
    )


def one_day(
    returns: np.ndarray, exposures: np.ndarray, kind: object, paths: int, level: float, rng: np.random.Generator
) -> float:
    if kind == "historical":
        return -np.sort(returns @ exposures)[math.ceil(len(returns) * (1 - level) - 1e-9) - 1]
    covariance, z = np.cov(returns, rowvar=False), NormalDist().inv_cdf(level)
    if kind == "normal":
        return z * math.sqrt(exposures @ covariance @ exposures)
    factor, draws = np.linalg.cholesky(covariance), rng.standard_normal((paths, len(exposures)))
    if kind == "importance":
        shift = -z * (exposures @ factor) / np.linalg.norm(exposures @ factor)
        draws += shift
        losses = -(draws @ factor.T) @ exposures
        order = np.argsort(-losses)
        ratios = np.exp(z**2 / 2 - draws[order] @ shift)
        return losses[order[np.searchsorted(np.cumsum(ratios) / paths, 1 - level)]]
    if kind == "kurtosis":
        n, squares = len(returns), (returns - returns.mean(axis=0)) ** 2
        kurtosis = (
            ((n + 1) * ((squares**2).mean(axis=0) / squares.mean(axis=0) ** 2 - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))
        )
        kind = int(np.round(4 + 6 / kurtosis.clip(min=6 / 11)).mean() + 0.5)
    pnl = (draws @ factor.T) @ exposures * np.sqrt((kind - 2) / rng.chisquare(kind, paths))
    return -np.sort(pnl)[round(paths * (1 - level)) - 1]


def with_numpy() -> np.ndarray:
    """One series at a time and one day at a time. It finds VaR only, where riskkit also finds ES."""
    rng, forecasts = np.random.default_rng(0), []
    for book, window, level, (kind, paths) in product(books.values(), WINDOWS, LEVELS, VARIANTS):
        closes, held = prices[book.index].to_numpy(), book.to_numpy()
        returns = closes[1:] / closes[:-1] - 1
        days = range(len(returns) - DAYS, len(returns))
        forecasts += [one_day(returns[day - window : day], held * closes[day], kind, paths, level, rng) for day in days]
    return np.reshape(forecasts, (-1, len(VARIANTS), DAYS))


if __name__ == "__main__":
    with threadpool_limits(1):
        ours, theirs = race(with_riskkit, with_numpy, repeats=2)
    grid, plain = ours.result, theirs.result
    require_close(grid[:, :2], plain[:, :2], 1e-9 * abs(plain[:, :2]))
    logs = np.log(grid[:, 2:] / plain[:, 2:])  # simulations agree on average over the days, within their noise
    require_close(logs.mean(axis=-1), 0, 5 * logs.std(axis=-1) / math.sqrt(DAYS))
    report_speed_up("Dahl's grid against a NumPy loop", ours, theirs, 10)
    report("  time for all five books", ours.seconds, "s", at_most=10)
