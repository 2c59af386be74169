"""Files and bundled sets in; checked prices, returns and futures curves out."""

from riskkit.data.curve import Curve
from riskkit.data.curves import Curves
from riskkit.data.datasets import DATASETS, Dataset, load_fama_french, load_prices
from riskkit.data.files import read_covariance, read_holdings, read_prices
from riskkit.data.futures import load_curve, quoted_futures, rolled_futures
from riskkit.data.quality import quality_table, suspect_jumps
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
    "load_prices",
    "log_returns",
    "quality_table",
    "quoted_futures",
    "read_covariance",
    "read_holdings",
    "read_prices",
    "rolled_futures",
    "select_prices",
    "simple_returns",
    "suspect_jumps",
]
