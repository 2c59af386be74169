"""The look that all figures share."""

from html import escape

import plotly.graph_objects as go

COLORS = (
    "#0b6aa8",
    "#d9730d",
    "#11866f",
    "#a8488a",
    "#5a6673",
    "#b79a00",
    "#56b4e9",
    "#b3261e",
    "#6a4fc9",
    "#7fae1b",
    "#8c5a2b",
    "#ef8fb3",
)
INK, GRID, GUIDE, ALARM = "#1f2933", "#e6e9ed", "#7b8794", "#b3261e"

_AXIS = {
    "gridcolor": GRID,
    "linecolor": GUIDE,
    "zerolinecolor": GUIDE,
    "automargin": True,
    "ticks": "outside",
    "tickcolor": "white",
    "title": {"standoff": 8},
}
_TEMPLATE = go.layout.Template(
    layout={
        "colorway": COLORS,
        "font": {"family": "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "title": {"x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 14}, "font": {"size": 16}},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "margin": {"l": 70, "r": 20, "t": 75, "b": 55},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def plain(text: object) -> str:
    """Plotly reads tags in any label; this keeps a name such as ``<b>x`` as it was written."""
    return escape(str(text), quote=False)


def blank_figure(title: str, x_title: str, y_title: str, y_format: str) -> go.Figure:
    """A figure in the theme without traces, which shows more digits under the pointer than on its axis."""
    hover_format = ".4%" if y_format.endswith("%") else ",.5~g"
    return go.Figure(
        layout={
            "template": _TEMPLATE,
            "height": 420,
            "title": {"text": plain(title)},
            "xaxis": {"title": {"text": plain(x_title)}},
            "yaxis": {"title": {"text": plain(y_title)}, "tickformat": y_format, "hoverformat": hover_format},
        }
    )


def marked_simulated(figure: go.Figure) -> go.Figure:
    """A copy whose title says that the data are simulated, which travels with a saved image."""
    mark = "<span style='color:#b54708'>(simulated data)</span>"
    return go.Figure(figure).update_layout(title_text=f"{figure.layout.title.text or ''} {mark}".strip())
