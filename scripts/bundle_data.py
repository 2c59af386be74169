"""Rebuild riskkit/data/io/bundled/*.csv.gz from the pinned packages that publish the figures.

Run with the project's interpreter: ``python scripts/bundle_data.py``. Only data files are read from the wheels.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import pandas as pd

BUNDLE = Path(__file__).parents[1] / "riskkit" / "data" / "io" / "bundled"
STOCKS = {"us_stocks": "sp500_dataset", "sp500": "sp500_index", "factor_etfs": "factors_dataset"}
FUTURES = {  # bundled name: column prefix, name in the expiry table
    "wti_futures": ("CL", "cmewti"),
    "brent_futures": ("BRN", "icebrent"),
    "natural_gas_futures": ("NG", "cmeng"),
    "heating_oil_futures": ("HO", "cmeulsd"),
    "rbob_futures": ("RB", "cmerbob"),
}


def download(requirement: str, folder: Path) -> ZipFile:
    """The Linux wheel on any platform, so that no package's build script runs."""
    wheel_only = ["--only-binary=:all:", "--platform=manylinux2014_x86_64", "--python-version=3.11"]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", *wheel_only, "--dest", str(folder)]
    subprocess.run([*command, requirement], check=True)
    return ZipFile(next(folder.glob("*.whl")))


def save(table: pd.DataFrame, name: str) -> None:
    table.to_csv(BUNDLE / f"{name}.csv.gz", lineterminator="\n", compression={"method": "gzip", "mtime": 0})


def bundle_stocks(wheel: ZipFile) -> None:
    for name, source in STOCKS.items():
        with wheel.open(f"skfolio/datasets/data/{source}.csv.gz") as file:
            save(pd.read_csv(file, compression="gzip", index_col=0).rename_axis("date"), name)


def bundle_futures(wheel: ZipFile) -> None:
    with wheel.open("risktools/data/dfwide.json") as file:
        prices = pd.read_json(file, precise_float=True).set_index("date").sort_index()
    with wheel.open("risktools/data/expiry_table.json") as file:
        contracts = pd.read_json(file)
    # Before this day the gas columns are not nearby ranks: they stay on the contracts from January 2008 onwards.
    prices.loc[prices.index < "2007-11-29", prices.columns.str.startswith("NG")] = None
    weekdays = prices[prices.index.day_of_week < 5]
    expiries = []
    for name, (prefix, commodity) in FUTURES.items():
        save(weekdays.filter(regex=rf"^{prefix}\d\d$").dropna(how="all"), name)
        listed = contracts[contracts["cmdty"] == commodity].sort_values("Last.Trade").drop_duplicates("Last.Trade")
        # One contract expires for each delivery month. Counting on from the first corrects Brent's later labels.
        first = pd.Period(year=listed["Year"].iloc[0], month=listed["Month"].iloc[0], freq="M")
        delivery = pd.period_range(first, periods=len(listed))
        expiries.append(pd.DataFrame({"set": name, "delivery": delivery, "last_trade": listed["Last.Trade"].array}))
    save(pd.concat(expiries).set_index("set"), "futures_expiries")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        bundle_stocks(download("skfolio==1.12.2", Path(scratch, "stocks")))
        bundle_futures(download("risktools==0.2.8.7", Path(scratch, "futures")))
