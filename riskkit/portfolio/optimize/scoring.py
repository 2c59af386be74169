"""What a portfolio's promise, or a set of trades, is worth on scenarios that the optimiser has not seen."""

import math

import numpy as np
import pandas as pd

from riskkit.common.checks import Array, check_assets, check_between, check_confidence, check_count, finite_frame
from riskkit.common.tables import takes_any_table
from riskkit.risk.measures import tail_measures

_BATCHES = 20
_MEASURES = pd.Index(["mean", "var", "cvar"], name="measure")


@takes_any_table
def score(
    positions: pd.Series, scenarios: pd.DataFrame, fresh: pd.DataFrame, confidence: float = 0.95, *, cost: float = 0
) -> pd.DataFrame:
    """Compare what a portfolio promised on the scenarios it was optimised on with what it does on fresh ones.

    An optimiser fits the noise in its scenarios too, so the risk that it reports tends to be too low.

    Parameters
    ----------
    positions : Series
        The quantity of each asset.
    scenarios : DataFrame
        The P&L of one unit of each asset in the scenarios that were optimised on, a row for each.
    fresh : DataFrame
        At least 200 other scenarios, which must be independent draws.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    cost : float, default 0
        What it costs to trade to the positions, such as an ``Allocation``'s ``cost``. It lowers every P&L.

    Returns
    -------
    DataFrame
        Rows ``mean``, ``var`` and ``cvar``, in units of P&L, with a loss positive in the last two. Columns
        ``promised``, ``fresh`` and ``error``: the standard error of the fresh figure, from its spread over 20 equal
        batches of the fresh scenarios.

    Raises
    ------
    InputError
        If there are too few fresh scenarios, or a table lacks an asset or has a value that is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks").loc["2018":"2019"])
    >>> scenarios, fresh = returns.iloc[:100], returns.iloc[100:]
    >>> best = rk.minimize_cvar(scenarios)
    >>> rk.portfolio.score(best.positions, scenarios, fresh).round(4)
             promised   fresh   error
    measure
    mean      -0.0006  0.0010  0.0003
    var        0.0150  0.0140  0.0015
    cvar       0.0228  0.0184  0.0015
    """
    own = _figures(_pnl(positions, scenarios, "scenarios", cost), confidence)
    new, batches = _fresh_figures(positions, fresh, confidence, cost)
    return pd.DataFrame({"promised": own, "fresh": new, "error": _standard_error(batches)}, _MEASURES)


@takes_any_table
def compare(
    before: pd.Series, after: pd.Series, fresh: pd.DataFrame, confidence: float = 0.95, *, cost: float = 0
) -> pd.DataFrame:
    """Compare the positions before and after some trades, on the same fresh scenarios.

    Parameters
    ----------
    before, after : Series
        The quantity of each asset.
    fresh : DataFrame
        The P&L of one unit of each asset in at least 200 independent scenarios that the optimiser has not seen.
    confidence : float, default 0.95
        The confidence level, in [0.5, 1).
    cost : float, default 0
        What it costs to trade to the new positions, such as an ``Allocation``'s ``cost``. It lowers every P&L.

    Returns
    -------
    DataFrame
        Rows ``mean``, ``var`` and ``cvar``, with a loss positive in the last two. Columns ``before``, ``after``,
        ``change`` and ``error``: the standard error of the change, from its spread over 20 batches of the scenarios.

    Raises
    ------
    InputError
        If there are too few scenarios, or they lack an asset or have a value that is not finite.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> returns = rk.data.simple_returns(rk.data.load_prices("us_stocks").loc["2017":"2019"])
    >>> held = pd.Series({"JPM": 0.5, "XOM": 0.5})
    >>> best = rk.minimize_cvar(returns[:250], current=held, max_turnover=1, costs=0.0005)
    >>> rk.portfolio.compare(held, best.positions, returns[250:], cost=best.cost).loc["cvar"].round(4).to_dict()
    {'before': 0.0267, 'after': 0.0221, 'change': -0.0046, 'error': 0.0008}
    """
    (old, old_batches), (new, new_batches) = (
        _fresh_figures(positions, fresh, confidence, paid) for positions, paid in ((before, 0), (after, cost))
    )
    table = {"before": old, "after": new, "change": new - old, "error": _standard_error(new_batches - old_batches)}
    return pd.DataFrame(table, _MEASURES)


def _pnl(positions: pd.Series, scenarios: pd.DataFrame, name: str, cost: float) -> Array:
    check_assets(positions.index, scenarios.columns, name)
    gains = finite_frame(scenarios[positions.index], "scenarios").to_numpy() @ positions.to_numpy()
    return gains - check_between(cost, "cost", -math.inf)


def _figures(pnl: Array, confidence: float) -> Array:
    return np.array([pnl.mean(axis=-1), *tail_measures(-pnl, check_confidence(confidence))])


def _fresh_figures(positions: pd.Series, fresh: pd.DataFrame, confidence: float, cost: float) -> tuple[Array, Array]:
    """The figures on all the scenarios, and on each batch of them."""
    check_count(len(fresh), "The number of fresh scenarios", 10 * _BATCHES)
    pnl = _pnl(positions, fresh, "fresh", cost)
    return _figures(pnl, confidence), _figures(pnl[: len(pnl) // _BATCHES * _BATCHES].reshape(_BATCHES, -1), confidence)


def _standard_error(batches: Array) -> Array:
    return batches.std(axis=1, ddof=1) / np.sqrt(_BATCHES)
