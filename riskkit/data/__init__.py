"""Files and bundled sets in; checked prices, returns and futures curves out."""

from riskkit.data.curve import Curve
from riskkit.data.curves import Curves
from riskkit.data.datasets import DATASETS, Dataset, load_fama_french, load_prices
from riskkit.data.futures import load_curve, quoted_futures, read_curve, rolled_futures
from riskkit.data.market import load_market
from riskkit.data.quality import problems, quality_table, suspect_jumps
from riskkit.data.reading.covariance import read_covariance
from riskkit.data.reading.lines import read_holdings, read_weights
from riskkit.data.reading.series import read_prices, read_returns
from riskkit.data.returns import log_returns, simple_returns
from riskkit.data.selection import Selection, select_prices

__all__ = [
    "DATASETS",
    "Curve",
    "Curves",
    "Dataset",
    "Selection",
    "load_curve",
    "load_fama_french",
    "load_market",
    "load_prices",
    "log_returns",
    "problems",
    "quality_table",
    "quoted_futures",
    "read_covariance",
    "read_curve",
    "read_holdings",
    "read_prices",
    "read_returns",
    "read_weights",
    "rolled_futures",
    "select_prices",
    "simple_returns",
    "suspect_jumps",
]
