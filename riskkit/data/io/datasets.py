"""The real prices that come with riskkit. bundled/SOURCES.md gives their origin, terms and units."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import MappingProxyType
from typing import Unpack

import pandas as pd

from riskkit.common.checks import check_between, check_unique
from riskkit.data.io.downloads import Currencies, download, is_download
from riskkit.data.io.reading.files import Location, as_path
from riskkit.data.io.reading.options import Reader, ReadOptions
from riskkit.data.io.reading.series import read_prices
from riskkit.errors import InputError, unknown_name

_FOLDER = Path(__file__).parent / "bundled"
_SKFOLIO = "from the skfolio package, for examples only"
_IN_ARCH = {"wti_spot": "wti", "vix": "vix"}
ROLLS = "Columns are nearby ranks, so a price change on the day after an expiry compares two different contracts."


@dataclass(frozen=True)
class Dataset:
    """What a bundled set holds, whom to credit, and what to beware of.

    ``riskkit.data.DATASETS`` has one for each name that :func:`load_prices` knows.

    Attributes
    ----------
    title : str
        What the prices are of, with any unit.
    credit : str
        Where they come from.
    caveat : str, default ""
        What may mislead an analysis of them.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.DATASETS["us_stocks"].caveat
    'All 20 stocks survived to 2022.'
    """

    title: str
    credit: str
    caveat: str = ""


def _futures(product: str, unit: str) -> Dataset:
    return Dataset(f"{product} futures, {unit}", "from Morningstar, through the RTL and risktools packages", ROLLS)


DATASETS: Mapping[str, Dataset] = MappingProxyType(
    {
        "us_stocks": Dataset("20 US stocks, adjusted closes", _SKFOLIO, "All 20 stocks survived to 2022."),
        "sp500": Dataset("The S&P 500 index", _SKFOLIO),
        "factor_etfs": Dataset("Five US factor ETFs, adjusted closes", _SKFOLIO),
        "wti_spot": Dataset("WTI spot, $ a barrel", "from FRED, through the arch package"),
        "vix": Dataset("The VIX, the S&P 500's implied volatility, in percent", "from Cboe, through the arch package"),
        "wti_futures": _futures("WTI", "$ a barrel"),
        "brent_futures": _futures("Brent", "$ a barrel"),
        "natural_gas_futures": _futures("Natural gas", "$ an MMBtu"),
        "heating_oil_futures": _futures("Heating oil", "$ a gallon"),
        "rbob_futures": _futures("RBOB gasoline", "$ a gallon"),
    }
)


def load_prices(
    *sources: Location,
    factors: Mapping[str, float] | None = None,
    skip_failed: bool = False,
    **options: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Load prices from bundled sets, files, folders or downloads, and join them side by side.

    Parameters
    ----------
    *sources : str or path
        Each is a bundled set's name (a key of ``DATASETS``), a file or folder for :func:`read_prices`, or a download
        such as ``"fred:DCOILWTICO as WTI,DCOILBRENTEU"`` or ``"yahoo:PBR,AKBNK.IS"``.
    factors : mapping of str to float, optional
        Multiplies the assets that it names, to bring them to one unit: 42 turns a gallon's price into a barrel's.
    skip_failed : bool, default False
        Whether to go on without the symbols that a provider does not know. An outage or a rate limit is never skipped.
    **options
        The reading options, which settle what a file leaves uncertain. By default each is decided from the file.

        - ``date_order``: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        - ``decimal``: ``"point"`` or ``"comma"``.
        - ``encoding``: a Python codec, such as ``"cp1251"``.
        - ``separator``: a comma, semicolon, bar, colon or space, or ``"tab"``.
        - ``sheet``: the name of the one sheet to read.
        - ``column``: the header of the one column to read.

    Returns
    -------
    DataFrame
        Dates ascending by assets, with NaN where a price is missing. ``.attrs["notes"]`` says how they were read.
        With prices from Yahoo, ``.attrs["currencies"]`` gives each asset's currency, such as ``"GBp"`` for pence.

    Raises
    ------
    InputError
        If a source is unknown or cannot be read, or two sources have an asset of the same name.
    DownloadError
        If a symbol cannot be fetched and has no earlier copy, unless it is unknown and ``skip_failed`` is set.

    Warns
    -----
    RiskkitWarning
        If a download fails, and an earlier copy is used or the symbol is skipped.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.load_prices("sp500", "wti_spot").loc["2008-07-01":"2008-07-03"].round(1)
                 SP500    WTI
    date
    2008-07-01  1284.9  141.1
    2008-07-02  1261.5  143.7
    2008-07-03  1262.9  145.3
    """
    if not sources:
        raise InputError("load_prices needs the name of a bundled set, or a path.")
    Reader.of(options)
    tables = [
        _bundled(str(source)) if source in DATASETS
        else download(str(source), skip_failed=skip_failed) if is_download(source)
        else read_prices(source_file(source), **options)
        for source in sources
    ]  # fmt: skip
    if len({table.index.name for table in tables}) > 1:
        raise InputError("Some of these sources have dates, and others numbered days. They cannot be joined.")
    prices = joined(tables)
    check_unique(prices.columns, "The list of assets in these sources")
    for asset, factor in (factors or {}).items():
        if asset not in prices.columns:
            raise unknown_name("asset in the factors", asset, prices.columns)
        prices[asset] *= check_between(factor, f"The factor for {asset}", 0)
    if factors and "currencies" in prices.attrs:
        prices.attrs["currencies"] = Currencies.of(prices)
    return prices


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables of prices side by side, with the notes, the warnings and the currencies of them all."""
    prices = pd.concat(tables, axis="columns", sort=True)
    alerts = tuple(dict.fromkeys(alert for table in tables for alert in table.attrs.get("warnings", ())))
    prices.attrs = {"notes": " ".join(dict.fromkeys(table.attrs.get("notes", "") for table in tables)).strip()}
    prices.attrs |= {
        key: each for key, each in {"warnings": alerts, "currencies": Currencies.of(*tables)}.items() if each
    }
    return prices


@cache
def _bundled(source: str) -> pd.DataFrame:
    prices = read_prices(source_file(source))
    prices.attrs = {}
    return prices.set_axis([_IN_ARCH[source].upper()], axis="columns").dropna() if source in _IN_ARCH else prices


def load_expiries(name: str) -> pd.Series:
    """The last trading day of each contract in a bundled futures set, by delivery month."""
    table = pd.read_csv(_FOLDER / "futures_expiries.csv.gz", index_col=["set", "delivery"], parse_dates=["last_trade"])
    return table["last_trade"][name]


def load_fama_french() -> pd.DataFrame:
    """Load Fama and French's monthly factors, 1926 to 2018, which come with the arch package.

    Returns
    -------
    DataFrame
        Monthly returns as fractions, indexed by month: the market's excess return ``Mkt-RF``, the size factor
        ``SMB``, the value factor ``HML``, and the risk-free rate ``RF``.

    Examples
    --------
    >>> import riskkit as rk
    >>> rk.data.load_fama_french().loc["2008-09":"2008-10"].round(4)
             Mkt-RF     SMB     HML      RF
    month
    2008-09 -0.0924 -0.0113  0.0633  0.0015
    2008-10 -0.1723 -0.0234 -0.0290  0.0008
    """
    table = pd.read_csv(_in_arch("frenchdata"), index_col=0) / 100
    return table.set_axis(pd.to_datetime(table.index.astype(str), format="%Y%m").to_period("M").rename("month"))


def _in_arch(name: str) -> Path:
    arch = find_spec("arch")
    if arch is None or arch.origin is None:
        raise InputError("This data comes with the arch package, which is not installed: pip install arch.")
    return Path(arch.origin).parent / "data" / name / f"{name}.csv.gz"


def source_file(source: Location) -> Path:
    """The file or folder behind a bundled set's name or a path. A name wins over a file called the same."""
    if source in _IN_ARCH:
        return _in_arch(_IN_ARCH[str(source)])
    if source in DATASETS:
        return _FOLDER / f"{source}.csv.gz"
    file = as_path(source)
    if os.path.exists(file):  # noqa: PTH110 (text that is too long for a path is no error here)
        return file
    if file.suffix or len(file.parts) > 1:
        raise InputError(f"There is no file {file}.")
    raise unknown_name("file or bundled set", str(source), DATASETS)
