"""Charts of returns and of risk forecasts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from riskkit.backtests.counts import is_violation
from riskkit.common.tables import takes_any_table
from riskkit.plots.charts import bars, lines
from riskkit.plots.theme import ALARM, COLORS, INK, blank_figure, plain

_BINS, _ACROSS = 50, 3


@takes_any_table
def forecast(table: pd.DataFrame, title: str, *, y_title: str = "Loss", y_format: str = ",~f") -> go.Figure:
    """Draw each day's loss under its VaR and ES forecasts, with the violations marked.

    Parameters
    ----------
    table : pandas.DataFrame
        ``pnl``, ``var`` and optionally ``es`` by date, as :func:`riskkit.forecast_risk` gives them.
    title : str
        The title of the figure.
    y_title : str, default "Loss"
        The title of the vertical axis.
    y_format : str, default ",~f"
        The number format of the vertical axis, in d3's notation, such as ``".1%"``.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> figure = rk.plots.forecast(rk.forecast_risk(prices, book, "historical", days=100), "Historical VaR")
    >>> [trace.name for trace in figure.data]
    ['loss', 'VaR', 'ES', 'violation']
    """
    figure, losses = blank_figure(title, "Date", y_title, y_format), -table["pnl"]
    figure.add_bar(x=table.index, y=losses.to_numpy(), name="loss", marker={"color": "#aab4bf", "line_width": 0})
    for column, name, color in (("var", "VaR", COLORS[0]), ("es", "ES", COLORS[1])):
        if column in table:
            figure.add_scatter(x=table.index, y=table[column].to_numpy(), name=name, line_color=color, line_width=1.5)
    over = losses[is_violation(table["pnl"], table["var"])]
    figure.add_scatter(x=over.index, y=over.to_numpy(), name="violation", mode="markers", marker_color=ALARM)
    return figure.update_layout(hovermode="x unified", bargap=0)


def distribution(pnl: pd.Series, losses: Mapping[str, float], title: str) -> go.Figure:
    """Draw a histogram of P&L, with a vertical line at each named loss.

    Parameters
    ----------
    pnl : pandas.Series
        The P&L in money, where a gain is positive.
    losses : mapping
        Up to 12 losses by name, such as VaR and ES. A loss is positive here, and is drawn as a negative P&L.
    title : str
        The title of the figure.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> figure = rk.plots.distribution(rk.methods.past_pnl(prices, book), {"VaR": 400.0}, "Daily P&L")
    >>> [trace.name for trace in figure.data]
    ['P&L', 'VaR']
    """
    figure = blank_figure(title, "P&L (currency of the prices)", "Periods", "")
    counts, edges = np.histogram(pnl, _BINS)
    figure.add_bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, name="P&L", marker_color="#aab4bf", showlegend=False)
    for (name, loss), color in zip(losses.items(), COLORS, strict=False):
        figure.add_scatter(x=[-loss, -loss], y=[0, counts.max()], name=plain(name), mode="lines", line_color=color)
    return figure.update_layout(bargap=0)


@takes_any_table
def promise(frontier: pd.DataFrame, scores: pd.DataFrame) -> list[go.Figure]:
    """Draw a portfolio on its mean-CVaR frontier, and its promised risk beside that on fresh scenarios.

    The axes show percentages, so the portfolio should be one of weights.

    Parameters
    ----------
    frontier : pandas.DataFrame
        The columns ``cvar`` and ``expected_return``, as in the ``.table`` of :func:`riskkit.portfolio.cvar_frontier`.
    scores : pandas.DataFrame
        A result of :func:`riskkit.portfolio.score`: the rows ``mean``, ``var`` and ``cvar``, and the columns
        ``promised``, ``fresh`` and ``error``.

    Returns
    -------
    list of plotly.graph_objects.Figure
        The frontier, and a bar chart whose error bars reach two standard errors to each side.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> frontier = pd.DataFrame({"cvar": [0.02, 0.04], "expected_return": [0.001, 0.003]})
    >>> columns = {"promised": [0.001, 0.015, 0.02], "fresh": [0.0, 0.017, 0.024], "error": 0.001}
    >>> figures = rk.plots.promise(frontier, pd.DataFrame(columns, ["mean", "var", "cvar"]))
    >>> [figure.layout.title.text for figure in figures]
    ['The mean-CVaR frontier', 'Promised against fresh']
    """
    line = frontier.set_index("cvar")["expected_return"].rename("frontier")
    place = lines(line, "The mean-CVaR frontier", x_title="CVaR", y_title="Expected return", y_format=".1%")
    place.update_traces(showlegend=False).update_layout(showlegend=True)
    for name, color in (("promised", COLORS[2]), ("fresh", ALARM)):
        point = {"x": [scores.loc["cvar", name]], "y": [scores.loc["mean", name]]}
        place.add_scatter(**point, name=name, mode="markers", marker={"size": 11, "color": color, "symbol": "diamond"})
    shown = scores.set_axis(["mean return", "VaR", "CVaR"])
    errors = shown[["error"]].set_axis(["fresh"], axis="columns")
    labels: dict[str, Any] = {"x_title": "Measure", "y_title": "Share of the capital", "y_format": ".1%"}
    beside = bars(shown[["promised", "fresh"]], "Promised against fresh", errors=errors, **labels)
    return [place.update_xaxes(tickformat=".1%"), beside]


def mapping(quotes: pd.DataFrame, held: pd.Series, mapped: pd.Series, title: str) -> list[go.Figure]:
    """Draw a futures curve with its pillars marked, and the exposures before and after mapping to them.

    Parameters
    ----------
    quotes : pandas.DataFrame
        Each contract's ``days`` to expiry, in ascending order, and its ``price``, as a curve's ``quotes()`` gives them.
    held : pandas.Series
        The exposures before mapping, by days to expiry.
    mapped : pandas.Series
        The exposures after mapping, by the pillars' days to expiry.
    title : str
        The title of the curve's figure.

    Returns
    -------
    list of plotly.graph_objects.Figure
        The curve, and a bar chart of the exposures.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> quotes = pd.DataFrame({"days": [30, 60, 90], "price": [80.0, 79.0, 78.5]})
    >>> figures = rk.plots.mapping(quotes, pd.Series({60: 1000}), pd.Series({30: 500, 90: 500}), "Brent")
    >>> [figure.layout.title.text for figure in figures]
    ['Brent', 'Exposures']
    """
    curve = blank_figure(title, "Days to expiry", "Price, as quoted", "")
    curve.add_scatter(x=quotes["days"].to_numpy(), y=quotes["price"].to_numpy(), name="contracts", mode="lines+markers")
    heights, mark = np.interp(mapped.index, quotes["days"], quotes["price"]), {"size": 12, "symbol": "diamond"}
    curve.add_scatter(x=mapped.index, y=heights, name="pillars", mode="markers", marker=mark)
    both = pd.DataFrame({"held": held, "mapped": mapped}).sort_index()
    return [curve, bars(both, "Exposures", x_title="Days to expiry", y_title="Exposure", y_format=",~s")]


@takes_any_table
def band(table: pd.DataFrame, column: str, title: str, *, y_title: str = "Loss", y_format: str = ".1%") -> go.Figure:
    """Draw one column of a table as a line inside a shaded interval.

    Parameters
    ----------
    table : pandas.DataFrame
        Values by date, with the interval in the columns ``lower`` and ``upper``, as :func:`riskkit.covar` gives them.
    column : str
        The column to draw as the line.
    title : str
        The title of the figure.
    y_title : str, default "Loss"
        The title of the vertical axis.
    y_format : str, default ".1%"
        The number format of the vertical axis, in d3's notation, such as ``".1%"``.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> columns = {"covar": [0.03, 0.04], "lower": [0.02, 0.03], "upper": [0.04, 0.06]}
    >>> figure = rk.plots.band(pd.DataFrame(columns, pd.date_range("2020-03-02", periods=2)), "covar", "CoVaR")
    >>> [trace.name for trace in figure.data]
    ['upper', 'interval', 'covar']
    """
    figure, edge = blank_figure(title, "Date", y_title, y_format), {"x": table.index, "mode": "lines", "line_width": 0}
    figure.add_scatter(y=table["upper"].to_numpy(), name="upper", showlegend=False, **edge)
    figure.add_scatter(y=table["lower"].to_numpy(), name="interval", fill="tonexty", fillcolor="#c5dcec", **edge)
    line = {"color": COLORS[0], "width": 1.3}
    figure.add_scatter(x=table.index, y=table[column].to_numpy(), name=plain(column), mode="lines", line=line)
    return figure.update_layout(hovermode="x unified")


@takes_any_table
def histograms(returns: pd.DataFrame, title: str, *, x_title: str = "Return", x_format: str = ".0%") -> go.Figure:
    """Draw a histogram of each asset's returns, under the normal curve with the same mean and standard deviation.

    Parameters
    ----------
    returns : pandas.DataFrame
        Days by assets, without NaN.
    title : str
        The title of the figure.
    x_title : str, default "Return"
        The title of the horizontal axes.
    x_format : str, default ".0%"
        The number format of the horizontal axes, in d3's notation, such as ``".1%"``.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.load_prices("us_stocks")[["XOM", "KO"]].pct_change().tail(250)
    >>> figure = rk.plots.histograms(returns, "Daily returns")
    >>> [trace.name for trace in figure.data]
    ['XOM', 'normal', 'KO', 'normal']
    """
    rows, columns = math.ceil(returns.shape[1] / _ACROSS), min(_ACROSS, returns.shape[1])
    figure = blank_figure(title, "", "", "")
    figure.set_subplots(rows, columns, subplot_titles=[plain(name) for name in returns], vertical_spacing=0.36 / rows)
    for number, (name, values) in enumerate(returns.items()):
        counts, edges = np.histogram(values, _BINS)
        middles, spread = (edges[1:] + edges[:-1]) / 2, values.std() or np.inf
        density = np.exp(-(((middles - values.mean()) / spread) ** 2) / 2) / (spread * math.sqrt(2 * math.pi))
        where = {"row": number // columns + 1, "col": number % columns + 1}
        figure.add_bar(x=middles, y=counts, name=plain(name), marker_color=COLORS[0], showlegend=False, **where)
        curve = {"name": "normal", "line": {"color": INK, "width": 1.2}, "showlegend": False}
        figure.add_scatter(x=middles, y=density * len(values) * (edges[1] - edges[0]), **curve, **where)
    figure.update_xaxes(tickformat=x_format).update_xaxes(title_text=plain(x_title), row=rows)
    figure.update_yaxes(title_text="Days", col=1).update_annotations(font_size=13)
    return figure.update_layout(height=130 + 190 * rows, bargap=0)
