"""Results in, plotly figures out, in one theme."""

from riskkit.plots.charts import bars, boxes, heatmap, lines, ranges, scatter, surfaces
from riskkit.plots.results import plot
from riskkit.plots.risk import band, distribution, forecast, histograms, mapping, promise

__all__ = [
    "band",
    "bars",
    "boxes",
    "distribution",
    "forecast",
    "heatmap",
    "histograms",
    "lines",
    "mapping",
    "plot",
    "promise",
    "ranges",
    "scatter",
    "surfaces",
]
