"""The Allocation view."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, get_args

import ipywidgets as widgets
import pandas as pd

from riskkit import models, plots, portfolio
from riskkit.data import log_returns, select_prices
from riskkit.data.sources import price_table
from riskkit.errors import InputError
from riskkit.explorer.loading import number_in
from riskkit.explorer.parts import DataPicker, Number, Range, control
from riskkit.explorer.risk import RiskView
from riskkit.explorer.view import Card, Outcome, Shown, View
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
    book : RiskView, optional
        A desk whose book to start from. The view then uses its prices and assets, and offers the trades to it.
    **settings
        The controls' first values:

        - ``objective``: ``"cvar"`` (the default), ``"var"``, ``"omega"`` or ``"variance"``.
        - ``bounds``: the least and the most weight of each asset; by default ``(0, 1)``.
        - ``min_return``: the least expected return over the horizon, as text such as ``"2%"``; by default none.
        - ``confidence``: the confidence level; by default 0.95.
        - ``model``: of the factors; ``"t"`` (the default), ``"normal"``, ``"brownian"``, ``"garch"`` or ``"garch_t"``.
        - ``components``: the number of principal components; by default 3.
        - ``residual``: whether the scenarios to optimise on keep the other components as noise; by default True.
        - ``scenarios``: the number to optimise on; by default 1,000.
        - ``horizon``: in days; by default 20.
        - ``max_turnover`` and ``costs``: as text such as ``"30%"``; by default none. Turnover needs a ``book``.

    Raises
    ------
    InputError
        If a setting is unknown, or its control cannot take the value. A failed computation shows in ``error``.
    """

    _study = "allocation"

    def __init__(
        self,
        prices: Any = None,
        *,
        reading: Mapping[str, Any] | None = None,
        book: RiskView | None = None,
        **settings: Any,
    ) -> None:
        self._data = DataPicker(["us_stocks", "factor_etfs"], prices, reading)
        self._drawn: dict[Any, tuple[pd.DataFrame, pd.DataFrame]] = {}
        self._book = book
        controls = {
            "data": self._data,
            "objective": control(widgets.Dropdown, "Objective", options=get_args(Objective)),
            "bounds": Range("Least weight", "Most weight"),
            "min_return": control(widgets.Text, "Least return", placeholder="such as 0.02"),
            "confidence": control(Number, "Confidence", step=0.005, value=0.95),
            "model": control(widgets.Dropdown, "Model", options=["t", "normal", "brownian", "garch", "garch_t"]),
            "components": control(Number, "Components", step=1, value=3),
            "residual": control(widgets.Checkbox, "Keep the others as noise", value=True, indent=False),
            "scenarios": control(Number, "Scenarios", step=500, value=1000),
            "horizon": control(Number, "Horizon", step=1, value=20),
            "max_turnover": control(widgets.Text, "Turnover", placeholder="at most, such as 30%"),
            "costs": control(widgets.Text, "Costs", placeholder="of a trade, such as 0.1%"),
        }
        super().__init__(controls, settings)
        if book:
            self._data.layout.display = "none"
            book.observe(lambda _: self._request(), "_loaded")

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Iterator[Outcome]:
        prices, values, source, description = self._inputs(settings["data"])
        drawing = {name: settings[name] for name in ("model", "residual", "scenarios", "horizon")}
        drawing["components"] = min(settings["components"], prices.shape[1])
        if (key := (prices.to_numpy().tobytes(), *prices.columns, *drawing.values())) not in self._drawn:
            long = _FRESH * drawing["horizon"] * prices.shape[1] > _LONG_DRAWS
            self._drawn = {key: _draw(prices, engines(long), **drawing)}
        scenarios, fresh = self._drawn[key]

        limits = {name: settings[name] for name in ("confidence", "bounds")}
        for name, label in (("min_return", "Least return"), ("max_turnover", "Turnover"), ("costs", "Costs")):
            limits |= {name: number_in(settings[name], label)} if settings[name].strip() else {}
        if values is None and "max_turnover" in limits:
            raise InputError("Turnover needs a book to start from: give this view book=, a RiskView.")
        current = None if values is None else values / values.sum()
        best = portfolio.allocate(scenarios, settings["objective"], current=current, **limits)
        others = {name: each for name, each in limits.items() if name != "min_return"}
        frontier = portfolio.cvar_frontier(scenarios, points=12, current=current, **others)
        scores = portfolio.score(best.positions, scenarios, fresh, settings["confidence"], cost=best.cost)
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
        tables, actions = {}, {}
        if self._book and values is not None and best.trades is not None:
            change = portfolio.compare(current, best.positions, fresh, settings["confidence"], cost=best.cost)
            headline["cvar_before"] = Card("Fresh CVaR of the book now", change.loc["cvar", "before"], ".2%")
            amounts = best.trades[best.trades != 0].sort_values() * values.sum()
            trades = pd.DataFrame(
                {"value to buy": amounts, "quantity to buy": amounts / prices.iloc[-1][amounts.index]}
            )
            tables["trades"] = Shown(trades.rename_axis("asset"), "The trades; a negative one is a sale", ",.2f")
            actions = {"Take these trades": partial(self._book._take, trades["quantity to buy"])} if len(trades) else {}
        notes = ["The figures are simulated.", best.note, description]
        notes += [f"The weights are not proven the best: the gap is {best.gap:.0%}."] * (not best.optimal)
        yield Outcome(headline, figures, source | drawing | limits | choices, notes, tables, actions)

    def _inputs(self, data: str) -> tuple[pd.DataFrame, pd.Series | None, dict[str, Any], str]:
        """The prices to fit, the value held in each asset if there is a book, the study's parameters, and a note."""
        if self._book is None:
            market, source = self._data.load(data)
            selection = select_prices(price_table(market, "An allocation").iloc[-_WINDOW - 1 :])
            return selection.prices, None, source, selection.description
        if (loaded := self._book._loaded) is None:
            raise InputError("The Risk view has no book yet.")
        prices, values = portfolio.tradable(loaded.holdings, window=_WINDOW)
        source = {name: loaded.parameters[name] for name in ("prices", "reading", "positions")}
        source["loading"] = {name: each for name, each in loaded.parameters.items() if each and name not in source}
        return prices, values, source, " ".join(["The book is the Risk view's.", *loaded.holdings.left_out])


def _draw(
    prices: pd.DataFrame, engines: Engines, model: Any, components: int, residual: bool, scenarios: int, horizon: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns to optimise on, and fresh ones from another seed, which always keep the residual noise."""
    fitted = models.fit_factor_model(models.fit_pca(log_returns(prices), components), model)
    start = pd.Series(1.0, prices.columns)
    own = fitted.simulate(start, horizon, scenarios, 0, residual=residual, engines=engines)
    return own - 1, fitted.simulate(start, horizon, _FRESH, 1, engines=engines) - 1
