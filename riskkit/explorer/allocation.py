"""The Allocation view."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

import ipywidgets as widgets
import pandas as pd

from riskkit import models, plots, portfolio
from riskkit.data import log_returns, select_prices
from riskkit.data.sources import price_table
from riskkit.errors import InputError
from riskkit.explorer.parts import DataPicker, control
from riskkit.explorer.view import Card, Outcome, View
from riskkit.parallel import Engines
from riskkit.portfolio.optimize.objectives import Objective

_FRESH, _WINDOW, _LONG_DRAWS = 40_000, 750, 5 * 10**7


class AllocationView(View):
    """Weights from simulated scenarios, scored on fresh ones. Its settings save for the study ``allocation``.

    The ``settings`` are ``objective``, ``bounds``, ``min_return``, ``model``, ``components``, ``residual``,
    ``scenarios``, ``horizon`` and ``confidence``.
    """

    _study = "allocation"

    def __init__(self, prices: Any = None, *, reading: Mapping[str, Any] | None = None, **settings: Any) -> None:
        self._data = DataPicker(["us_stocks", "factor_etfs"], prices, reading)
        self._drawn: dict[Any, tuple[pd.DataFrame, pd.DataFrame]] = {}
        bounds = {"min": -1, "max": 1, "step": 0.05, "value": (0, 1), "readout_format": ".0%"}
        controls = {
            "data": self._data,
            "objective": control(widgets.Dropdown, "Objective", options=get_args(Objective)),
            "bounds": control(widgets.FloatRangeSlider, "Weights", **bounds).add_class("rk-range"),
            "min_return": control(widgets.Text, "Least return", placeholder="such as 0.02"),
            "confidence": control(widgets.SelectionSlider, "Confidence", options=[0.9, 0.95, 0.975, 0.99], value=0.95),
            "model": control(widgets.Dropdown, "Model", options=["t", "normal", "brownian", "garch", "garch_t"]),
            "components": control(widgets.IntSlider, "Components", min=1, max=10, value=3),
            "residual": control(widgets.Checkbox, "Keep the others as noise", value=True, indent=False),
            "scenarios": control(
                widgets.SelectionSlider, "Scenarios", options=[200, 500, 1000, 5000, 20_000], value=1000
            ),
            "horizon": control(widgets.IntSlider, "Horizon", min=1, max=120, value=20),
        }
        super().__init__(controls, settings)

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Outcome:
        market, source = self._data.load(settings["data"])
        selection = select_prices(price_table(market, "An allocation").iloc[-_WINDOW - 1 :])
        drawing = {name: settings[name] for name in ("model", "residual", "scenarios", "horizon")}
        drawing["components"] = min(settings["components"], selection.prices.shape[1])
        if (key := (*source["prices"], *source["reading"].items(), *drawing.values())) not in self._drawn:
            long = _FRESH * drawing["horizon"] * selection.prices.shape[1] > _LONG_DRAWS
            self._drawn = {key: _draw(selection.prices, engines(long), **drawing)}
        scenarios, fresh = self._drawn[key]

        limits = {
            "confidence": settings["confidence"],
            "bounds": settings["bounds"],
            "min_return": _number(settings["min_return"]),
        }
        best = portfolio.allocate(scenarios, settings["objective"], **limits)
        frontier = portfolio.cvar_frontier(scenarios, settings["confidence"], settings["bounds"], points=12)
        scores = portfolio.score(best.positions, scenarios, fresh, settings["confidence"])
        headline = {
            "promised_cvar": Card("Promised CVaR", scores.loc["cvar", "promised"], ".2%"),
            "fresh_cvar": Card("Fresh CVaR", scores.loc["cvar", "fresh"], ".2%"),
            "fresh_error": Card("Its standard error", scores.loc["cvar", "error"], ".2%"),
            "fresh_mean": Card("Fresh mean return", scores.loc["mean", "fresh"], ".2%"),
        }
        figures = [
            *plots.promise(frontier.table, scores),
            plots.plot(best).update_yaxes(tickformat=".0%", title_text="Weight"),
        ]
        choices = {"objective": settings["objective"], "window": _WINDOW, "fresh": _FRESH}
        return Outcome(headline, figures, source | drawing | limits | choices, [best.note, selection.description])


def _draw(
    prices: pd.DataFrame, engines: Engines, model: Any, components: int, residual: bool, scenarios: int, horizon: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns to optimise on, and fresh ones from another seed, which always keep the residual noise."""
    fitted = models.fit_factor_model(models.fit_pca(log_returns(prices), components), model)
    start = pd.Series(1.0, prices.columns)
    own = fitted.simulate(start, horizon, scenarios, 0, residual=residual, engines=engines)
    return own - 1, fitted.simulate(start, horizon, _FRESH, 1, engines=engines) - 1


def _number(text: str) -> float | None:
    if not text.strip():
        return None
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"The least return must be a number such as 0.02 or 2%, or empty; got {text!r}.") from None
