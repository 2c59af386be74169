"""The real prices that come with riskkit. bundled/SOURCES.md gives their origin, terms and units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from types import MappingProxyType

import pandas as pd

from riskkit._checks import check_between, check_unique
from riskkit.data.files import read_prices
from riskkit.errors import InputError, unknown_name

_FOLDER = Path(__file__).parent / "bundled"
_SKFOLIO = "from the skfolio package, for examples only"
_ROLLS = "Columns are nearby ranks, so a price change on the day after an expiry compares two different contracts."


@dataclass(frozen=True)
class Dataset:
    """What a bundled set holds, whom to credit, and what to beware of."""

    title: str
    credit: str
    caveat: str = ""


def _futures(product: str, unit: str) -> Dataset:
    return Dataset(f"{product} futures, {unit}", "from Morningstar, through the RTL and risktools packages", _ROLLS)


DATASETS: Mapping[str, Dataset] = MappingProxyType(
    {
        "us_stocks": Dataset("20 US stocks, adjusted closes", _SKFOLIO, "All 20 stocks survived to 2022."),
        "sp500": Dataset("The S&P 500 index", _SKFOLIO),
        "factor_etfs": Dataset("Five US factor ETFs, adjusted closes", _SKFOLIO),
        "wti_spot": Dataset("WTI spot, $ a barrel", "from FRED, through the arch package"),
        "wti_futures": _futures("WTI", "$ a barrel"),
        "brent_futures": _futures("Brent", "$ a barrel"),
        "natural_gas_futures": _futures("Natural gas", "$ an MMBtu"),
        "heating_oil_futures": _futures("Heating oil", "$ a gallon"),
        "rbob_futures": _futures("RBOB gasoline", "$ a gallon"),
    }
)


def load_prices(*sources: str | PathLike[str], factors: Mapping[str, float] | None = None) -> pd.DataFrame:
    """The prices in bundled sets, given their names, or in files, given their paths; side by side if several.

    ``factors`` multiplies the assets that it names, to bring them to one unit: 42 turns gallons into barrels.
    """
    if not sources:
        raise InputError("load_prices needs the name of a bundled set, or a path.")
    prices = pd.concat(
        [_bundled(str(source)) if source in DATASETS else read_prices(source_file(source)) for source in sources],
        axis="columns",
        sort=True,
    )
    check_unique(prices.columns, "The list of assets in these sources")
    for asset, factor in (factors or {}).items():
        if asset not in prices.columns:
            raise unknown_name("asset in the factors", asset, prices.columns)
        prices[asset] *= check_between(factor, f"The factor for {asset}", 0)
    return prices


@cache
def _bundled(source: str) -> pd.DataFrame:
    file = source_file(source)
    if source == "wti_spot":
        prices = pd.read_csv(file, index_col=0, parse_dates=True, date_format="%m/%d/%Y", na_values=".")
        return prices.set_axis(["WTI"], axis="columns").rename_axis("date").dropna()
    return read_prices(file)


def load_expiries(name: str) -> pd.Series:
    """The last trading day of each contract in a bundled futures set, by delivery month."""
    table = pd.read_csv(_FOLDER / "futures_expiries.csv.gz", index_col=["set", "delivery"], parse_dates=["last_trade"])
    return table["last_trade"][name]


def load_fama_french() -> pd.DataFrame:
    """Fama and French's monthly factors, 1926 to 2018, as fractions by month: Mkt-RF, SMB, HML and the rate RF."""
    table = pd.read_csv(_in_arch("frenchdata"), index_col=0) / 100
    return table.set_axis(pd.to_datetime(table.index.astype(str), format="%Y%m").to_period("M").rename("month"))


def _in_arch(name: str) -> Path:
    arch = find_spec("arch")
    if arch is None or arch.origin is None:
        raise InputError("This data comes with the arch package, which is not installed: pip install arch.")
    return Path(arch.origin).parent / "data" / name / f"{name}.csv.gz"


def source_file(source: str | PathLike[str]) -> Path:
    """The file behind a bundled set's name or a path. A name wins over a file called the same."""
    if source == "wti_spot":
        return _in_arch("wti")
    if source in DATASETS:
        return _FOLDER / f"{source}.csv.gz"
    file = Path(source)
    if file.is_file():
        return file
    if file.suffix or len(file.parts) > 1:
        raise InputError(f"There is no file {file}.")
    raise unknown_name("file or bundled set", str(source), DATASETS)
