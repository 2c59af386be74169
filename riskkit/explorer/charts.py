"""A grid of plotly figures that redraw in place."""

from collections.abc import Sequence
from pathlib import Path

import anywidget
import plotly.graph_objects as go
import plotly.io as pio
import traitlets
from plotly.offline import get_plotlyjs

_COMPACT = {"height": 280, "margin": {"l": 60, "r": 10, "t": 62, "b": 45}, "font": {"size": 11}}


class Charts(anywidget.AnyWidget):
    """A widget that draws several plotly figures, and loads quickly.

    anywidget ignores for good a widget whose module takes over two seconds to load. Each of plotly's own FigureWidgets
    has a module of 5 MB, so on a busy machine some stay blank. Here the module is small, and plotly travels as data.
    """

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    _plotly = traitlets.Unicode(get_plotlyjs()).tag(sync=True)
    figures = traitlets.List(traitlets.Unicode()).tag(sync=True)
    clicked = traitlets.Unicode().tag(sync=True)
    """The date of the last point that was clicked on a chart through time."""

    def draw(self, figures: Sequence[go.Figure]) -> None:
        self.figures = [_compact(figure) for figure in figures]


def _compact(figure: go.Figure) -> str:
    parts = figure.to_dict()
    parts["layout"] |= _COMPACT
    parts["layout"]["title"] |= {"font": {"size": 13}, "x": 0.01, "xref": "container"}
    return str(pio.to_json(parts, validate=False))
