"""Each result's natural figure."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from riskkit.common.tables import takes_any_table
from riskkit.errors import InputError
from riskkit.plots import risk
from riskkit.plots.charts import bars, heatmap, lines

_MOST_SERIES, _MOST_BARS = 12, 30


@takes_any_table
def plot(result: Any) -> go.Figure:
    """Draw the natural figure for any of riskkit's results, or for a table of forecasts, CoVaR or prices.

    A chart over time shows the first 12 series, and one of positions the 30 largest; its title then says so.

    Parameters
    ----------
    result : object
        A result such as that of :func:`riskkit.estimate_risk`, a futures curve, or a pandas table or Series.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Raises
    ------
    InputError
        If there is no figure for this kind of object.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> figure = rk.plot(rk.estimate_risk(prices, book, "historical"))
    >>> [trace.name for trace in figure.data]
    ['VaR', 'ES']
    """
    for cls in type(result).__mro__:
        if cls.__name__ in _FIGURES and cls.__module__.startswith(("riskkit.", "pandas")):
            return _FIGURES[cls.__name__](result)
    raise InputError(f"There is no figure for a {type(result).__name__}. The charts in riskkit.plots take any table.")


def _table(table: pd.DataFrame) -> go.Figure:
    if {"pnl", "var"} <= set(table.columns):
        return risk.forecast(table, "Forecasts, and the losses that followed")
    if {"covar", "lower", "upper"} <= set(table.columns):
        return risk.band(table, "covar", "CoVaR, with its interval")
    if {"covar", "var"} <= set(table.columns):
        return lines(table[["covar", "var"]], "CoVaR and VaR", y_title="Loss, in the unit of the returns")
    return _series(table, "Values by date", "Value, as given")


def _series(table: pd.DataFrame | pd.Series, title: str, y_title: str) -> go.Figure:
    frame = pd.DataFrame(table)
    title += f": the first {_MOST_SERIES} of {frame.shape[1]}" * (frame.shape[1] > _MOST_SERIES)
    dated = isinstance(frame.index, pd.DatetimeIndex)
    return lines(frame.iloc[:, :_MOST_SERIES], title, y_title=y_title, x_title="Date" if dated else "Day")


def _largest(table: pd.DataFrame | pd.Series, title: str, **labels: Any) -> go.Figure:
    frame = pd.DataFrame(table)
    if len(frame) > _MOST_BARS:
        title += f": the largest {_MOST_BARS} of {len(frame):,}"
        frame = frame.iloc[frame.iloc[:, 0].abs().to_numpy().argsort()[::-1][:_MOST_BARS]]
    return bars(frame, title, **labels)


def _estimate(result: Any) -> go.Figure:
    contributions = result.contributions.set_axis(["VaR", "ES"], axis="columns")
    return _largest(contributions, "Contributions", x_title="Position", y_title="Loss (currency of the prices)")


def _curves(*curves: Any) -> go.Figure:
    shapes = pd.DataFrame({curve.name: curve.quotes().set_index("days")["price"] for curve in curves}).sort_index()
    title = f"Futures on {curves[0].prices.index[-1]:%Y-%m-%d}"
    figure = lines(shapes, title, x_title="Days to expiry", y_title="Price, as quoted")
    return figure.update_traces(connectgaps=True).update_xaxes(tickvals=None)


def _frontier(result: Any) -> go.Figure:
    line = result.table.set_index("cvar")["expected_return"].rename("frontier")
    return lines(line, "The mean-CVaR frontier", x_title="CVaR (unit of the P&L)", y_title="Expected P&L")


def _statement(statement: Any) -> go.Figure:
    """By value if the file gives one for every position; a value is in its line's own currency."""
    table = statement.positions
    measure = next((each for each in ("value", "weight") if each in table and table[each].notna().all()), "quantity")
    unit = " (own currency)" * (measure == "value")
    return _largest(table[measure], "The largest positions", y_title=f"{measure.capitalize()}{unit}")


def _components(pca: Any) -> go.Figure:
    shares = pca.shares[:_MOST_BARS]
    return bars(shares, "Principal components", x_title="Component", y_title="Share of variance", y_format=".0%")


def _mapped(result: Any) -> go.Figure:
    exposures = result.exposures.rename(lambda label: f"{label}")
    flat = exposures.set_axis([" ".join(each) if isinstance(each, tuple) else each for each in exposures.index])
    return bars(flat, "Mapped exposures", x_title="Pillar (days to expiry)", y_title="Exposure")


def _reversion(result: Any) -> go.Figure:
    times = pd.Series(range(41)) * result.half_life / 10
    decay = pd.Series(0.5 ** (times / result.half_life).to_numpy(), times, name="expected")
    return lines(decay, "How a deviation dies away", x_title="Time, in the unit of dt", y_title="Share left")


_VOLATILITY, _GROWTH = ("Conditional volatility", "A day, in the unit of the returns"), "Value of 1 invested"
_FIGURES: dict[str, Callable[[Any], go.Figure]] = {
    "DataFrame": _table,
    "Series": lambda series: _table(series.to_frame()),
    "Selection": lambda result: _series(result.prices, "The prices kept", "Price"),
    "Holdings": lambda result: _series(result.raw, "Prices of the held assets", "Price"),
    "Statement": _statement,
    "Curve": _curves,
    "Curves": lambda result: _curves(*result),
    "RiskEstimate": _estimate,
    "Backtest": lambda result: risk.forecast(result.forecasts, f"Backtest: {result.zone} zone"),
    "Shortfall": lambda result: _largest(result.mes, "Marginal ES", y_title="Loss, in the unit of the returns"),
    "MarketIndex": lambda result: _series(result.level, "The index", "Level (first day = 100)"),
    "MappingRisk": _mapped,
    "GarchFit": lambda result: _series(result.volatility, *_VOLATILITY),
    "Moments": lambda result: _series(result.volatility, *_VOLATILITY),
    "MultivariateGarch": lambda result: heatmap(
        result.correlation, "Correlation of the shocks", scale_title="Correlation"
    ),
    "RepairedCovariance": lambda result: heatmap(result.covariance, "Repaired covariance", scale_title="Covariance"),
    "PrincipalComponents": _components,
    "FactorModel": lambda result: _series(result.residuals, "Standardised scores", "Standard deviations"),
    "SchwartzSmithFit": lambda result: _series(
        result.factors - result.factors.mean(), "The two factors, less their means", "Log price"
    ),
    "Cointegration": lambda result: _series(result.residuals, "Residuals of the relation", "Unit of the level"),
    "OrnsteinUhlenbeck": _reversion,
    "Allocation": lambda result: _largest(result.positions, f"Positions by {result.measure}", y_title="Position"),
    "Frontier": _frontier,
    "Replication": lambda result: _series((1 + result.returns).cumprod(), "The index and its replica", _GROWTH),
    "PairTrading": lambda result: _series((1 + result.returns).cumprod(), "Pair trading, after costs", _GROWTH),
}
