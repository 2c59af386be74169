"""Interactive views for JupyterLab. They hold no finance: each calls the functions that its study does."""

import ipywidgets

from riskkit.explorer.allocation import AllocationView
from riskkit.explorer.curve import CurveView
from riskkit.explorer.risk import RiskView
from riskkit.explorer.studies import StudiesView

__all__ = ["AllocationView", "CurveView", "RiskView", "StudiesView", "tabs"]


def tabs(**views: ipywidgets.Widget) -> ipywidgets.Tab:
    """Views side by side under these titles."""
    return ipywidgets.Tab(list(views.values()), titles=list(views))
