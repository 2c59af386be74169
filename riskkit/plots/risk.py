"""Charts of returns and of risk forecasts."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from riskkit.plots.theme import ALARM, COLORS, INK, blank_figure, plain

_BINS, _ACROSS = 50, 3


def forecast(table: pd.DataFrame, title: str, *, y_title: str = "Loss", y_format: str = ",~f") -> go.Figure:
    """A result of :func:`riskkit.forecast_risk`: each day's loss under its VaR and ES, with the violations marked."""
    figure, losses = blank_figure(title, "Date", y_title, y_format), -table["pnl"]
    figure.add_bar(x=table.index, y=losses.to_numpy(), name="loss", marker={"color": "#aab4bf", "line_width": 0})
    for column, name, color in (("var", "VaR", COLORS[0]), ("es", "ES", COLORS[1])):
        if column in table:
            figure.add_scatter(
                x=table.index, y=table[column].to_numpy(), name=name, line={"color": color, "width": 1.5}
            )
    over = losses[losses > table["var"]]
    figure.add_scatter(x=over.index, y=over.to_numpy(), name="violation", mode="markers", marker_color=ALARM)
    return figure.update_layout(hovermode="x unified", bargap=0)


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
