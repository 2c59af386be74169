"""The specification curve of one claim (Simonsohn, Simmons and Nelson, 2020)."""

import textwrap

import pandas as pd
import plotly.graph_objects as go

from riskkit.plots.theme import COLORS, GUIDE, INK, blank_figure, plain
from riskkit.workbench.records import Record

_COLORS = {"agrees": COLORS[2], "differs": COLORS[1], "inconclusive": GUIDE}
_UPPER_PIXELS, _ROW_PIXELS, _MARGIN_PIXELS = 230, 19, 150


def specification_curve(claim: Record) -> go.Figure | None:
    """The runs' estimates in rising order, over a grid that marks each run's choices. None if there is no number."""
    runs = sorted((run for run in claim["runs"] if run["estimate"] is not None), key=lambda run: run["estimate"])
    if not runs:
        return None
    table = pd.DataFrame(runs, range(1, len(runs) + 1)).astype(dict.fromkeys(["low", "high", "above", "below"], float))
    points = pd.DataFrame([run["point"] for run in claim["runs"]])
    options = [(choice, label) for choice in points for label in points[choice].unique()]
    title = "<br>".join(map(plain, textwrap.wrap(claim["measure"], 110)))
    figure, heights = blank_figure("", "", "", ""), [_UPPER_PIXELS, _ROW_PIXELS * len(options)]
    figure.set_subplots(2, 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.04)

    for verdict, some in table.groupby("verdict"):
        bars = {"array": some["high"] - some["estimate"], "arrayminus": some["estimate"] - some["low"], "width": 0}
        style = {"mode": "markers", "marker": {"color": _COLORS[verdict], "size": 8}, "text": some["folder"]}
        figure.add_scatter(x=some.index, y=some["estimate"], error_y=bars, name=verdict, **style, row=1, col=1)
    for side in ("above", "below"):
        if table[side].notna().any():  # a step for each run, since an edge may follow the parameters
            x, y = [rank + half for rank in table.index for half in (-0.5, 0.5)], table[side].repeat(2)
            line = {"color": INK, "width": 1, "dash": "dash" if side == "above" else "dot"}
            figure.add_scatter(x=x, y=y, name=f"claimed to be {side}", mode="lines", line=line, row=1, col=1)

    marks = [(rank, plain(": ".join(each))) for rank, point in table["point"].items() for each in point.items()]
    x, y = zip(*marks, strict=True)
    figure.add_scatter(x=x, y=y, name="", mode="markers", marker_color=INK, showlegend=False, row=2, col=1)
    order = [plain(": ".join(each)) for each in reversed(options)]
    figure.update_yaxes(type="category", categoryarray=order, dtick=1, tickfont_size=11, row=2, col=1)
    percent = claim["format"].endswith("%")
    figure.update_yaxes(title_text="Estimate and 95% interval", tickformat=".3~%" * percent, row=1, col=1)
    figure.update_xaxes(title_text="Runs, in order of their estimates", showticklabels=False, row=2, col=1)
    layout = {"height": sum(heights) + _MARGIN_PIXELS, "title_font_size": 13, "margin_t": 90, "showlegend": True}
    return figure.update_layout(title_text=title, **layout)
