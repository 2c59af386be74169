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
    """An interactive view of weights optimised on simulated scenarios, and scored on fresh ones.

    A factor model is fitted to the last 750 returns, and 40,000 fresh scenarios test the optimiser's promise. The
    ``headline`` has ``promised_cvar``, ``fresh_cvar``, its standard error ``fresh_error``, and ``fresh_mean``, as
    returns over the horizon. Its settings save for the study ``allocation``.

    Parameters
    ----------
    prices : DataFrame, str or path, optional
        A table, or whatever :func:`riskkit.data.load_prices` takes. By default the bundled ``us_stocks``.
    reading : dict, optional
        Options for reading the file of prices, such as ``{"date_order": "dmy"}``.
    **settings
        The controls' first values:

        - ``objective``: ``"cvar"`` (the default), ``"var"``, ``"omega"`` or ``"variance"``.
        - ``bounds``: the least and the most weight of each asset, from -1 to 1; by default ``(0, 1)``.
        - ``min_return``: the least expected return over the horizon, as text such as ``"2%"``; by default none.
        - ``confidence``: the confidence level; by default 0.95.
        - ``model``: of the factors; ``"t"`` (the default), ``"normal"``, ``"brownian"``, ``"garch"`` or ``"garch_t"``.
        - ``components``: the number of principal components; by default 3.
        - ``residual``: whether the scenarios to optimise on keep the other components as noise; by default True.
        - ``scenarios``: the number to optimise on; by default 1,000.
        - ``horizon``: in days; by default 20.

    Raises
    ------
    InputError
        If a setting is unknown, or its control cannot take the value. A failed computation shows in ``error``.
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
