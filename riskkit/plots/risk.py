"""Charts of returns and of risk forecasts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from riskkit.backtests.counts import is_violation
from riskkit.plots.charts import bars, lines
from riskkit.plots.theme import ALARM, COLORS, INK, blank_figure, plain

_BINS, _ACROSS = 50, 3


def forecast(table: pd.DataFrame, title: str, *, y_title: str = "Loss", y_format: str = ",~f") -> go.Figure:
    """A result of :func:`riskkit.forecast_risk`: each day's loss under its VaR and ES, with the violations marked."""
    figure, losses = blank_figure(title, "Date", y_title, y_format), -table["pnl"]
    figure.add_bar(x=table.index, y=losses.to_numpy(), name="loss", marker={"color": "#aab4bf", "line_width": 0})
    for column, name, color in (("var", "VaR", COLORS[0]), ("es", "ES", COLORS[1])):
        if column in table:
            figure.add_scatter(x=table.index, y=table[column].to_numpy(), name=name, line_color=color, line_width=1.5)
    over = losses[is_violation(table["pnl"], table["var"])]
    figure.add_scatter(x=over.index, y=over.to_numpy(), name="violation", mode="markers", marker_color=ALARM)
    return figure.update_layout(hovermode="x unified", bargap=0)


def distribution(pnl: pd.Series, losses: Mapping[str, float], title: str) -> go.Figure:
    """A histogram of P&L, with a line at each named loss."""
    figure = blank_figure(title, "P&L (currency of the prices)", "Periods", "")
    counts, edges = np.histogram(pnl, _BINS)
    figure.add_bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, name="P&L", marker_color="#aab4bf", showlegend=False)
    for (name, loss), color in zip(losses.items(), COLORS, strict=False):
        figure.add_scatter(x=[-loss, -loss], y=[0, counts.max()], name=plain(name), mode="lines", line_color=color)
    return figure.update_layout(bargap=0)


def promise(frontier: pd.DataFrame, scores: pd.DataFrame) -> list[go.Figure]:
    """A portfolio of weights on its frontier, and its promised risk beside that on fresh scenarios."""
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
    """A curve with its pillars marked, and exposures by days to expiry before and after mapping."""
    curve = blank_figure(title, "Days to expiry", "Price, as quoted", "")
    curve.add_scatter(x=quotes["days"].to_numpy(), y=quotes["price"].to_numpy(), name="contracts", mode="lines+markers")
    heights, mark = np.interp(mapped.index, quotes["days"], quotes["price"]), {"size": 12, "symbol": "diamond"}
    curve.add_scatter(x=mapped.index, y=heights, name="pillars", mode="markers", marker=mark)
    both = pd.DataFrame({"held": held, "mapped": mapped}).sort_index()
    return [curve, bars(both, "Exposures", x_title="Days to expiry", y_title="Exposure", y_format=",~s")]


def band(table: pd.DataFrame, column: str, title: str, *, y_title: str = "Loss", y_format: str = ".1%") -> go.Figure:
    """A column between its table's ``lower`` and ``upper``, as :func:`riskkit.covar` gives them."""
    figure, edge = blank_figure(title, "Date", y_title, y_format), {"x": table.index, "mode": "lines", "line_width": 0}
    figure.add_scatter(y=table["upper"].to_numpy(), name="upper", showlegend=False, **edge)
    figure.add_scatter(y=table["lower"].to_numpy(), name="interval", fill="tonexty", fillcolor="#c5dcec", **edge)
    line = {"color": COLORS[0], "width": 1.3}
    figure.add_scatter(x=table.index, y=table[column].to_numpy(), name=plain(column), mode="lines", line=line)
    return figure.update_layout(hovermode="x unified")


def histograms(returns: pd.DataFrame, title: str, *, x_title: str = "Return", x_format: str = ".0%") -> go.Figure:
    """A histogram for each asset, under the normal curve with its mean and deviation."""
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
