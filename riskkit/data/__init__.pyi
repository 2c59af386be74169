from .futures.curve import Curve as Curve
from .futures.curves import Curves as Curves
from .futures.loading import load_curve as load_curve, quoted_futures as quoted_futures, read_curve as read_curve
from .futures.loading import rolled_futures as rolled_futures
from .io.datasets import DATASETS as DATASETS, Dataset as Dataset, load_fama_french as load_fama_french
from .io.datasets import load_prices as load_prices
from .io.reading.covariance import read_covariance as read_covariance
from .io.reading.series import read_prices as read_prices, read_returns as read_returns
from .io.statements.statement import Statement as Statement, read_statement as read_statement
from .io.statements.weights import read_holdings as read_holdings, read_weights as read_weights
from .quality import problems as problems, quality_table as quality_table, suspect_jumps as suspect_jumps
from .returns import log_returns as log_returns, simple_returns as simple_returns
from .selection import Selection as Selection, select_prices as select_prices
from .sources import load_market as load_market
