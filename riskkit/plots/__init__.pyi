from .charts import bars as bars, boxes as boxes, heatmap as heatmap, lines as lines, ranges as ranges
from .charts import scatter as scatter, surfaces as surfaces
from .results import plot as plot
from .risk import band as band, distribution as distribution, forecast as forecast, histograms as histograms
from .risk import mapping as mapping, promise as promise
