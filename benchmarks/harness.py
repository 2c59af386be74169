"""Timing contenders in turn, and printing a figure beside its target."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def best_seconds(*tasks: Callable[[], Any], repeats: int = 3) -> tuple[list[float], list[Any]]:
    """Each task's best time and last result. They take turns, so a busy spell on the machine slows all alike."""
    best, results = [math.inf] * len(tasks), [None] * len(tasks)
    for _ in range(repeats):
        for number, task in enumerate(tasks):
            start = time.perf_counter()
            results[number] = task()
            best[number] = min(best[number], time.perf_counter() - start)
    return best, results


def require_close(ours: ArrayLike, theirs: ArrayLike, tolerance: ArrayLike) -> None:
    """A ratio of times means nothing unless both give the same answer."""
    distance = np.abs(np.asarray(ours) - np.asarray(theirs))
    if not np.all(distance <= np.asarray(tolerance)):
        raise SystemExit(f"The answers differ by up to {np.max(distance):.3g}, more than allowed.")


def report(name: str, value: float, unit: str, *, at_least: float = -math.inf, at_most: float = math.inf) -> None:
    target = f"at least {at_least:g}" if math.isfinite(at_least) else f"at most {at_most:g}"
    if math.isfinite(at_least + at_most):
        target = f"{at_least:g} to {at_most:g}"
    print(f"{name:<76} {value:>8.3g} {unit:<2}  {target:<14} {'met' if at_least <= value <= at_most else 'MISSED'}")
