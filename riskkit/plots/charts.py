"""Charts of labelled pandas objects. Formats are d3's, such as ``".1%"``; error bars span two standard errors."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from riskkit.common.tables import takes_any_table
from riskkit.plots.theme import COLORS, GUIDE, blank_figure, plain

_DASHED = {"color": GUIDE, "dash": "dash", "width": 1.5}
_FEW_POINTS = 30
_LEVEL_LABELS, _MOST_LABELS = 14, 100


@takes_any_table
def lines(
    values: pd.Series | pd.DataFrame,
    title: str,
    *,
    y_title: str,
    x_title: str = "Date",
    y_format: str = "",
    errors: pd.Series | pd.DataFrame | None = None,
    guide: pd.Series | None = None,
    log_x: bool = False,
) -> go.Figure:
    """Draw a line for each column of a table against its index.

    Parameters
    ----------
    values : pandas.Series or pandas.DataFrame
        The values to draw. With 30 rows or fewer, each point is marked.
    title : str
        The title of the figure.
    y_title : str
        The title of the vertical axis.
    x_title : str, default "Date"
        The title of the horizontal axis.
    y_format : str, default ""
        The number format of the vertical axis, in d3's notation, such as ``".1%"``.
    errors : pandas.Series or pandas.DataFrame, optional
        Standard errors, labelled like ``values``; a Series is for the first column. Error bars reach two of them to
        each side.
    guide : pandas.Series, optional
        A dashed line to compare with, which takes the name of the Series.
    log_x : bool, default False
        Whether the horizontal axis is logarithmic.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> figure = rk.plots.lines(rk.data.load_prices("us_stocks")[["XOM", "KO"]].tail(250), "Prices", y_title="USD")
    >>> [trace.name for trace in figure.data]
    ['XOM', 'KO']
    """
    figure = blank_figure(title, x_title, y_title, y_format)
    few = len(values) <= _FEW_POINTS
    mode, width = ("lines+markers", 2) if few else ("lines", 1.3)
    for trace in _traces(values, errors):
        figure.add_scatter(x=values.index, mode=mode, line_width=width, **trace)
    if guide is not None:
        figure.add_scatter(x=guide.index, y=guide.to_numpy(), name=plain(guide.name), mode="lines", line=_DASHED)
    if few and pd.api.types.is_integer_dtype(values.index):
        figure.update_xaxes(tickvals=list(values.index), tickformat=",")
    return figure.update_xaxes(type="log" if log_x else None).update_layout(hovermode="x unified")


@takes_any_table
def bars(
    values: pd.Series | pd.DataFrame,
    title: str,
    *,
    y_title: str,
    x_title: str = "Asset",
    y_format: str = "",
    errors: pd.Series | pd.DataFrame | None = None,
) -> go.Figure:
    """Draw a bar for each row of a table, in the order given, with the columns side by side.

    Parameters
    ----------
    values : pandas.Series or pandas.DataFrame
        The heights of the bars, labelled by the index.
    title : str
        The title of the figure.
    y_title : str
        The title of the vertical axis.
    x_title : str, default "Asset"
        The title of the horizontal axis.
    y_format : str, default ""
        The number format of the vertical axis, in d3's notation, such as ``".1%"``.
    errors : pandas.Series or pandas.DataFrame, optional
        Standard errors, labelled like ``values``; a Series is for the first column. Error bars reach two of them to
        each side.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> figure = rk.plots.bars(pd.Series({"XOM": 0.6, "KO": 0.4}), "Weights", y_title="Weight", y_format=".0%")
    >>> figure.data[0].x
    ('XOM', 'KO')
    """
    figure = blank_figure(title, x_title, y_title, y_format)
    for trace in _traces(values, errors):
        figure.add_bar(x=[plain(label) for label in values.index], **trace)
    if _LEVEL_LABELS < len(values) <= _MOST_LABELS:
        figure.update_xaxes(dtick=1, tickangle=-90, tickfont_size=10)
    return figure.update_xaxes(type="category").update_layout(hovermode="x unified")


def scatter(
    x: pd.Series, y: pd.Series, title: str, *, x_title: str, y_title: str, value_format: str = "", named: bool = False
) -> go.Figure:
    """Draw one Series against another, with a point for each label that is in both.

    Parameters
    ----------
    x, y : pandas.Series
        The horizontal and the vertical values.
    title : str
        The title of the figure.
    x_title, y_title : str
        The titles of the horizontal and the vertical axis.
    value_format : str, default ""
        The number format of the two axes, in d3's notation, such as ``".1%"``.
    named : bool, default False
        If true, the points show their labels, unless there are over 100. Otherwise a dashed line marks where the two
        values are equal.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> var, es = pd.Series({"XOM": 4.0, "KO": 2.5}), pd.Series({"XOM": 5.5, "KO": 3.0})
    >>> rk.plots.scatter(var, es, "ES against VaR", x_title="VaR", y_title="ES").data[0].text
    ('XOM', 'KO')
    """
    x, y = x.align(y, join="inner")
    figure = blank_figure(title, x_title, y_title, value_format)
    labels = [plain(label) for label in x.index]
    figure.add_scatter(x=x.to_numpy(), y=y.to_numpy(), text=labels, name="", mode="markers", showlegend=False)
    figure.update_xaxes(tickformat=value_format, hoverformat=figure.layout.yaxis.hoverformat)
    if named:
        if len(x) <= _MOST_LABELS:
            figure.update_traces(mode="markers+text", textposition=_label_places(x, y), textfont_size=10)
        return figure.update_layout(height=560)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    figure.add_scatter(x=ends, y=ends, name="equal", mode="lines", line={"color": GUIDE, "dash": "dash"})
    return figure.update_layout(showlegend=True)


def _label_places(x: pd.Series, y: pd.Series) -> list[str]:
    """Where each point's label goes: on the side away from the nearest other point."""
    across, up = (np.subtract.outer(each, each) / (np.ptp(each) or 1) for each in (x.to_numpy(), y.to_numpy()))
    nearest = (np.hypot(across, up) + 2 * np.eye(len(x))).argmin(axis=1)
    return ["bottom center" if up[point, other] < 0 else "top center" for point, other in enumerate(nearest)]


@takes_any_table
def ranges(
    values: pd.DataFrame, title: str, *, x_title: str, y_title: str, x_format: str = "", target: float | None = None
) -> go.Figure:
    """Draw the mean of each group of rows as a point, with a bar from the group's least value to its greatest.

    Parameters
    ----------
    values : pandas.DataFrame
        Rows with the same label in the index form a group. Each column gets its own colour.
    title : str
        The title of the figure.
    x_title, y_title : str
        The titles of the horizontal axis, which has the values, and of the vertical one, which has the labels.
    x_format : str, default ""
        The number format of the horizontal axis, in d3's notation, such as ``".1%"``.
    target : float, optional
        A value to mark with a dashed line.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> counts = pd.DataFrame({"99%": [4, 8, 3, 5]}, ["normal", "normal", "filtered", "filtered"])
    >>> rk.plots.ranges(counts, "Violations", x_title="Count", y_title="Method", target=5).data[0].x.tolist()
    [6.0, 4.0]
    """
    figure = blank_figure(title, x_title, y_title, "")
    groups = values.groupby(level=0, sort=False)
    means, labels = groups.mean(), [plain(label) for label in groups.mean().index]
    above, below = groups.max() - means, means - groups.min()
    for name, mean in means.items():
        span = {"array": above[name], "arrayminus": below[name], "thickness": 1.5, "width": 0}
        figure.add_scatter(x=mean, y=labels, name=plain(name), error_x=span)
    figure.update_traces(mode="markers", orientation="h", marker_size=8)
    if target is not None:
        figure.add_vline(target, line=_DASHED)
    ends = pd.Series([values.min(axis=None), values.max(axis=None), target], dtype=float)
    margin = (ends.max() - ends.min()) / 20 or 0.01  # grouped points would otherwise pull the axis to zero, like bars
    figure.update_xaxes(tickformat=x_format, range=[ends.min() - margin, ends.max() + margin])
    figure.update_yaxes(type="category", autorange="reversed")
    return figure.update_layout(scattermode="group", scattergap=0.5, height=max(360, 150 + 32 * len(labels)))


@takes_any_table
def boxes(values: pd.DataFrame, title: str, *, y_title: str, x_title: str = "Method", y_format: str = "") -> go.Figure:
    """Draw a box plot of each column: its quartiles, mean (dashed), whiskers and outliers.

    Parameters
    ----------
    values : pandas.DataFrame
        A sample in each column. NaN is left out.
    title : str
        The title of the figure.
    y_title : str
        The title of the vertical axis.
    x_title : str, default "Method"
        The title of the horizontal axis.
    y_format : str, default ""
        The number format of the vertical axis, in d3's notation, such as ``".1%"``.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.load_prices("us_stocks")[["XOM", "KO"]].pct_change().tail(250)
    >>> figure = rk.plots.boxes(returns, "Daily returns", y_title="Return", x_title="Asset", y_format=".0%")
    >>> [trace.name for trace in figure.data]
    ['XOM', 'KO']
    """
    figure = blank_figure(title, x_title, y_title, y_format)
    style = {"boxmean": True, "marker": {"color": COLORS[0], "size": 3}, "line_width": 1.3, "showlegend": False}
    for name, column in values.items():
        wrapped = textwrap.wrap(str(name), 120 // len(values.columns) + 1, break_long_words=False)
        figure.add_box(y=column.dropna().to_numpy(), name="<br>".join(map(plain, wrapped)), **style)
    return figure.update_xaxes(type="category")


@takes_any_table
def heatmap(
    values: pd.DataFrame,
    title: str,
    *,
    scale_title: str,
    x_title: str = "Asset",
    y_title: str = "Asset",
    limits: tuple[float, float] | None = None,
) -> go.Figure:
    """Draw a table as coloured cells, with the numbers in them if it has no more than 14 rows and columns.

    Parameters
    ----------
    values : pandas.DataFrame
        The table, which is drawn with its first row at the top.
    title : str
        The title of the figure.
    scale_title : str
        The title of the colour scale.
    x_title, y_title : str, default "Asset"
        What the columns and the rows are.
    limits : tuple of (float, float), optional
        The two ends of the colour scale; by default the range of the values.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> returns = rk.data.load_prices("us_stocks")[["XOM", "KO"]].pct_change().tail(250)
    >>> rk.plots.heatmap(returns.corr(), "Daily returns", scale_title="Correlation", limits=(0, 1)).data[0].x
    ('XOM', 'KO')
    """
    figure, dated = blank_figure(title, x_title, y_title, ""), isinstance(values.columns, pd.DatetimeIndex)
    low, high = limits or (None, None)
    figure.add_heatmap(
        z=values.to_numpy(),
        x=values.columns if dated else [plain(label) for label in values.columns],
        y=[plain(label) for label in values.index],
        zmin=low,
        zmax=high,
        colorscale="Blues",
        colorbar={"title": {"text": plain(scale_title), "side": "right"}},
        texttemplate="%{z:.2f}" if max(values.shape) <= _LEVEL_LABELS else None,
    )
    return figure.update_xaxes(type="date" if dated else "category").update_yaxes(type="category", autorange="reversed")


def surfaces(tables: Mapping[str, pd.DataFrame], title: str, *, axis_title: str, z_title: str) -> go.Figure:
    """Draw square tables with numeric labels side by side as contour maps, on one colour scale.

    Parameters
    ----------
    tables : mapping
        A DataFrame for each panel's title, such as correlations between maturities.
    title : str
        The title of the figure.
    axis_title : str
        The title of both axes.
    z_title : str
        The title of the colour scale.

    Returns
    -------
    plotly.graph_objects.Figure
        The figure, which ``.show()`` displays.

    Examples
    --------
    >>> import riskkit as rk
    >>> import pandas as pd
    >>> table = pd.DataFrame([[1.0, 0.9], [0.9, 1.0]], [30, 360], [30, 360])
    >>> rk.plots.surfaces({"Brent": table}, "Maturities", axis_title="Days", z_title="Correlation").data[0].type
    'contour'
    """
    figure = blank_figure(title, "", "", "")
    figure.set_subplots(1, len(tables), shared_yaxes=True, subplot_titles=[plain(name) for name in tables])
    low, high = min(t.min(axis=None) for t in tables.values()), max(t.max(axis=None) for t in tables.values())
    levels = {"start": low, "end": high, "size": (high - low) / 20 or 1}
    for column, table in enumerate(tables.values(), start=1):
        axes = {"x": table.columns, "y": table.index, "z": table.to_numpy()}
        figure.add_contour(**axes, name="", contours=levels, coloraxis="coloraxis", line_width=0.4, row=1, col=column)
    figure.update_xaxes(title_text=plain(axis_title)).update_yaxes(title_text=plain(axis_title), col=1)
    scale = {"colorscale": "Blues", "colorbar": {"title": {"text": plain(z_title), "side": "right"}}}
    return figure.update_annotations(font_size=13).update_layout(coloraxis=scale, height=380)


def _traces(values: pd.Series | pd.DataFrame, errors: pd.Series | pd.DataFrame | None) -> list[dict[str, Any]]:
    table = pd.DataFrame(values)
    traces = {name: {"name": plain(name), "y": column.to_numpy()} for name, column in table.items()}
    if errors is not None:
        spreads = errors.to_frame(table.columns[0]) if isinstance(errors, pd.Series) else errors
        for name, spread in spreads.reindex(table.index).items():
            traces[name]["error_y"] = {"array": 2 * spread.to_numpy(), "thickness": 1, "width": 0}
    return list(traces.values())
