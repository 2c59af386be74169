"""Reading a clean CSV file of prices and a long statement, beside pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import race, report_cost, require_close

import riskkit as rk

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file, runs = Path(folder, "prices.csv"), {}
        for assets, days in ((20, 2520), (200, 7560), (2000, 7560)):
            values = 50 * np.exp(np.random.default_rng(0).normal(0, 0.01, (days, assets)).cumsum(axis=0))
            table = pd.DataFrame(values.round(4), pd.bdate_range("1995", periods=days, name="date"))
            table.add_prefix("A").to_csv(file)
            tasks = partial(rk.read_prices, file), partial(pd.read_csv, file, index_col=0, parse_dates=True)
            runs[assets], theirs = race(*tasks, repeats=3 if assets > 200 else 9)
            require_close(runs[assets].result, theirs.result, 1e-9)
            report_cost(f"Reading {assets:,} assets by {days:,} days, over pandas' time", runs[assets], theirs, 3)
        report_cost("  cost of ten times the assets", runs[2000], runs[200], 15)

        for lines in (10_000, 100_000):
            rng = np.random.default_rng(0)
            book = pd.DataFrame(
                {"Quantity": rng.integers(1, 5000, lines), "Price": rng.lognormal(4, 1, lines).round(2)}
            )
            book = book.rename(index="T{}".format).assign(Value=book.prod(axis=1).round(2).to_numpy(), Currency="USD")
            book.assign(Name=book.index + " Company").to_csv(file, index_label="Symbol")
            runs[lines], theirs = race(partial(rk.read_statement, file), partial(pd.read_csv, file), repeats=2)
            require_close(runs[lines].result.positions["value"], theirs.result["Value"], 1e-6)
            report_cost(
                f"Reading and proving a statement of {lines:,} lines, over pandas' time", runs[lines], theirs, 200
            )
        report_cost("  cost of ten times the lines", runs[100_000], runs[10_000], 15)
