"""Running contenders in turn, and printing a figure beside its target. Memory is read from Linux's /proc."""

import ctypes
import gc
import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_SELF = Path("/proc/self")


@dataclass
class Run:
    seconds: float = math.inf
    """The best of the repeats."""
    megabytes: float = math.nan
    """How far the last repeat raised this process's resident memory, at its peak."""
    result: Any = None

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, {self.megabytes:.0f} MB"


def race(*tasks: Callable[[], Any], repeats: int = 3) -> list[Run]:
    """The tasks take turns, so a busy spell on the machine slows all alike."""
    runs = [Run() for _ in tasks]
    for left in reversed(range(repeats)):
        for run, task in zip(runs, tasks, strict=True):
            run.result = None
            before = math.nan if left else _reset_peak()
            start = time.perf_counter()
            run.result = task()
            run.seconds = min(run.seconds, time.perf_counter() - start)
            run.megabytes = peak_megabytes() - before
    return runs


def peak_megabytes(_: object = None) -> float:
    if not _SELF.exists():
        return math.nan
    return int(re.findall(r"VmHWM:\s*(\d+)", (_SELF / "status").read_text())[0]) * 1024 / 1e6


def _reset_peak() -> float:
    """Hand freed memory back first, since a task that reused it would seem to need none."""
    if _SELF.exists():
        gc.collect()
        ctypes.CDLL(None).malloc_trim(0)
        (_SELF / "clear_refs").write_text("5")
    return peak_megabytes()


def require_close(ours: ArrayLike, theirs: ArrayLike, tolerance: ArrayLike) -> None:
    """A ratio of times means nothing unless both give the same answer."""
    distance = np.abs(np.asarray(ours) - np.asarray(theirs))
    if not np.all(distance <= np.asarray(tolerance)):
        raise SystemExit(f"The answers differ by up to {np.max(distance):.3g}, more than allowed.")


def report(
    name: str, value: float, unit: str, detail: object = "", *, at_least: float = -math.inf, at_most: float = math.inf
) -> None:
    limits = [f"{sign} {limit:g}" for sign, limit in ((">=", at_least), ("<=", at_most)) if math.isfinite(limit)]
    verdict = "" if not limits else "met" if at_least <= value <= at_most else "MISSED"
    print(f"{name:<62} {value:>8.3g} {unit:<2}  {' '.join(limits):<11} {verdict:<6}  {detail}".rstrip(), flush=True)


def report_speed_up(name: str, ours: Run, theirs: Run, at_least: float = -math.inf) -> None:
    report(name, theirs.seconds / ours.seconds, "x", f"{ours} against {theirs}", at_least=at_least)


def report_cost(name: str, ours: Run, base: Run, at_most: float) -> None:
    report(name, ours.seconds / base.seconds, "x", f"{ours} against {base}", at_most=at_most)
