"""A research workbench for market risk.

The public names are those below and those in the ``__all__`` of ``riskkit.data``, ``riskkit.models``,
``riskkit.risk`` and ``riskkit.plots``. Each loads its libraries on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskkit.errors import ClusterError, InputError, RiskkitError

if TYPE_CHECKING:
    from riskkit import data, models, plots, risk
    from riskkit.data import read_prices
    from riskkit.parallel import Engines
    from riskkit.risk import expected_shortfall, simulate_es, value_at_risk
    from riskkit.workbench.annotations import Confidence, Prices
    from riskkit.workbench.study import Study

__version__ = "0.1.0"

__all__ = [
    "ClusterError",
    "Confidence",
    "Engines",
    "InputError",
    "Prices",
    "RiskkitError",
    "Study",
    "data",
    "expected_shortfall",
    "models",
    "plots",
    "read_prices",
    "risk",
    "simulate_es",
    "value_at_risk",
]

_HOMES = {
    "Confidence": "workbench.annotations",
    "Engines": "parallel",
    "Prices": "workbench.annotations",
    "Study": "workbench.study",
    "expected_shortfall": "risk",
    "read_prices": "data",
    "simulate_es": "risk",
    "value_at_risk": "risk",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"riskkit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"riskkit.{name}")
    raise AttributeError(f"module 'riskkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
