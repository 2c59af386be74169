"""Interactive views for JupyterLab. They hold no finance: each calls the functions that its study does."""

import ipywidgets

from riskkit.explorer.allocation import AllocationView
from riskkit.explorer.curve import CurveView
from riskkit.explorer.risk import RiskView
from riskkit.explorer.studies import StudiesView

__all__ = ["AllocationView", "CurveView", "RiskView", "StudiesView", "tabs"]


def tabs(**views: ipywidgets.Widget) -> ipywidgets.Tab:
    """Put views on tabs, to show in one cell of a notebook.

    Parameters
    ----------
    **views : Widget
        Each view, with its tab's title as the keyword.

    Returns
    -------
    ipywidgets.Tab
        The tabs, in the order given.

    Examples
    --------
    >>> import riskkit as rk
    >>> report, allocation = rk.explorer.StudiesView("risk_report"), rk.explorer.StudiesView("allocation")
    >>> rk.explorer.tabs(Report=report, Allocation=allocation).titles
    ('Report', 'Allocation')
    """
    return ipywidgets.Tab(list(views.values()), titles=list(views))
