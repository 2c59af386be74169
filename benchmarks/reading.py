"""Reading a clean CSV file, beside pandas.read_csv; and the time that `riskkit risk` takes."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import best_seconds, report, require_close

import riskkit as rk

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file, book, times = Path(folder, "prices.csv"), Path(folder, "book.csv"), {}
        for assets, days in ((2000, 7560), (200, 7560), (20, 2520)):
            values = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, (days, assets)).cumsum(axis=0))
            pd.DataFrame(values.round(4), pd.bdate_range("1995", periods=days, name="date")).add_prefix("A").to_csv(
                file
            )
            tasks = partial(rk.read_prices, file), partial(pd.read_csv, file, index_col=0, parse_dates=True)
            (times[assets], theirs), (found, expected) = best_seconds(*tasks, repeats=3 if assets > 200 else 9)
            require_close(found, expected, 1e-9)
            name = (
                f"Reading {assets:,} assets by {days:,} days, over pandas' time ({times[assets]:.3f} s, {theirs:.3f} s)"
            )
            report(name, times[assets] / theirs, "x", at_most=3)
        report("  cost of ten times the assets", times[2000] / times[200], "x", at_most=15)

        book.write_text("asset,quantity\n" + "".join(f"A{number},100\n" for number in range(20)))
        command = [sys.executable, "-m", "riskkit", "risk", file, "--positions", book]
        (seconds,), _ = best_seconds(partial(subprocess.run, command, check=True, capture_output=True))
        report("riskkit risk on the smallest, from start to end", seconds, "s", at_most=2)
