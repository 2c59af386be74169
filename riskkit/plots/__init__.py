"""Results in, plotly figures out, in one theme."""

from riskkit.plots.charts import bars, boxes, heatmap, lines, ranges, scatter, surfaces
from riskkit.plots.risk import band, forecast, histograms

__all__ = ["band", "bars", "boxes", "forecast", "heatmap", "histograms", "lines", "ranges", "scatter", "surfaces"]
