"""The risk report on a book of 500 assets with ten years of daily prices, from the command to the finished page."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from commands import command
from harness import report


def write_book(folder: Path, assets: int = 500, days: int = 2520) -> None:
    """Prices with a common factor and fat tails, and long and short positions in all of them."""
    rng = np.random.default_rng(0)
    returns = 0.007 * rng.standard_t(4, (days, 1)) + 0.01 * rng.standard_t(5, (days, assets))
    prices = pd.DataFrame(50 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2014", periods=days, name="date"))
    prices.add_prefix("A").round(4).to_csv(folder / "prices.csv")
    quantities = pd.Series(rng.integers(-500, 1000, assets), name="quantity").add_prefix("A")
    quantities.rename_axis("asset").to_csv(folder / "book.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_book(Path(folder))
        study = "run", "risk_report", "-p", "prices=prices.csv", "-p", "positions=book.csv"
        for name, engines in (("in process", ["--engines", "0"]), ("with the default engines", [])):
            runs = [command(*study, *engines, folder=folder, every=0.1) for _ in range(2)]
            report(f"Risk report on 500 assets, {name}", min(run.seconds for run in runs), "s", at_most=10)
            report("  memory of all its processes", max(run.megabytes for run in runs), "MB", at_most=500)
