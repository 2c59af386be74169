"""How long the Risk view takes to follow a control, for 12 assets and a backtest of 500 days. Drawing is extra."""

import statistics
from functools import partial

from harness import race, report

import riskkit as rk


def change(view: rk.explorer.RiskView, name: str, value: float) -> None:
    if view.set(**{name: value}).error:
        raise SystemExit(view.error)


if __name__ == "__main__":
    view = rk.explorer.RiskView()
    for name, values in (("window", range(300, 1000, 50)), ("confidence", [0.95, 0.99] * 7), ("horizon", range(1, 11))):
        runs = race(*(partial(change, view, name, value) for value in values), repeats=1)
        times = [1000 * run.seconds for run in runs]
        worst = f"at worst {max(times):.0f} ms, {max(run.megabytes for run in runs):.0f} MB"
        report(f"Risk view, median for a change of {name}", statistics.median(times), "ms", worst, at_most=200)
