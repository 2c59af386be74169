"""Results in, plotly figures out, in one theme."""

from riskkit.plots.charts import bars, lines, scatter

__all__ = ["bars", "lines", "scatter"]
