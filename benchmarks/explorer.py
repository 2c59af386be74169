"""How long the Risk view takes to follow a control, for 12 assets and a backtest of 500 days. Drawing is extra."""

import statistics
import time

from harness import report

import riskkit as rk

if __name__ == "__main__":
    view = rk.explorer.RiskView()
    for name, values in (("window", range(300, 1000, 50)), ("confidence", [0.95, 0.99] * 7), ("horizon", range(1, 11))):
        times = []
        for value in values:
            start = time.perf_counter()
            if view.set(**{name: value}).error:
                raise SystemExit(view.error)
            times.append(1000 * (time.perf_counter() - start))
        report(
            f"Risk view, a change of {name}: median (worst {max(times):.0f} ms)",
            statistics.median(times),
            "ms",
            at_most=200,
        )
