"""What the Risk view shows under its headline. Each panel yields more of itself as the work proceeds."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from riskkit import methods, plots
from riskkit.backtests import backtest, backtest_span, forecast_risk
from riskkit.book.holdings import Holdings
from riskkit.errors import FitError, InputError
from riskkit.explorer.view import Outcome, Shown
from riskkit.parallel import Engines

_COMPARED = ("adaptive", "filtered", "virtual", "historical", "age_weighted", "normal", "ewma", "evt")
_SLOW_TO_BACKTEST = {"filtered_garch", "multivariate_filtered", "monte_carlo", "student_t", "t_copula", "importance"}


@dataclass(frozen=True)
class Desk:
    """The book and the settings that the panels work on."""

    holdings: Holdings
    settings: dict[str, Any]
    """Keywords for :func:`riskkit.estimate_risk`."""
    money: str
    """The format of an amount."""
    engines: Callable[[bool], Engines]
    take: Callable[[Mapping[Any, float]], object]
    """Adds trades to the book."""
    trial: Mapping[str, float] = field(default_factory=dict)
    moves: Mapping[Any, float] = field(default_factory=dict)

    @property
    def inputs(self) -> tuple[Any, Any]:
        return self.holdings.prices, self.holdings.book

    @property
    def loss(self) -> str:
        """The title of an axis of losses."""
        return f"Loss ({self.holdings.currency or 'currency of the prices'})"

    def forecasts(self, method: str) -> pd.DataFrame:
        """The one-period forecasts of a backtest, over the span that the risk report takes."""
        confidence, window, shocks = (self.settings[name] for name in ("confidence", "window", "shocks"))
        if not (span := backtest_span(methods.usable_returns(self.holdings, shocks), confidence, window)):
            raise InputError("Too few days are left for a backtest: shorten the Window.")
        engines = self.engines(method in _SLOW_TO_BACKTEST)
        return forecast_risk(*self.inputs, method, confidence, *span, shocks=shocks, engines=engines)


def trades(desk: Desk) -> Iterator[Outcome]:
    tables, actions, figures = {}, {}, []
    if desk.trial:
        table = methods.trade_risk(*desk.inputs, desk.trial, **desk.settings)
        labels = {name: name.replace("_", " ").replace("var", "VaR").replace("es ", "ES ") for name in table}
        formats = dict.fromkeys(table, desk.money) | dict.fromkeys(table.columns[:2], ",.10g")
        tables["trade"] = Shown(
            table, "The book and its contributions, before and after, without costs", formats, labels
        )
        actions["Take this trade"] = partial(desk.take, desk.trial)
        totals = pd.DataFrame(table.iloc[-1, 2:].to_numpy().reshape(2, 2), ["VaR", "ES"], ["before", "after"])
        figures = [plots.bars(totals, "Risk before and after the trade", y_title=desk.loss, x_title="Measure")]
        yield Outcome(figures=figures, tables=dict(tables), actions=dict(actions))
    hedges = methods.best_hedges(*desk.inputs, engines=desk.engines(False), **desk.settings).query("reduction > 0")
    formats = {"quantity": ",.6g", "var": desk.money, "reduction": ".0%"}
    labels = {"quantity": "quantity to add", "var": "VaR after"}
    tables["hedges"] = Shown(hedges, "The best single hedges, before costs", formats, labels)
    for asset, size in hedges["quantity"].items():
        actions[f"{'Buy' if size > 0 else 'Sell'} {abs(size):,.6g} {asset}"] = partial(desk.take, {asset: size})
    yield Outcome(figures=figures, tables=tables, actions=actions)


def compared_methods(desk: Desk) -> Iterator[Outcome]:
    names, rows = list(dict.fromkeys([desk.settings["method"], *_COMPARED])), {}
    for name, row in zip(names, desk.engines(False).map(partial(_method_row, desk), names), strict=True):
        rows[name] = row
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
        caption = "Each method, with the 95% interval of its VaR and its one-period backtest"
        shown = {"methods": Shown(table, caption, dict.fromkeys(table, desk.money) | {"violations": ".0f"})}
        given = table.reindex(columns=["VaR", "ES"]).dropna()
        chart = [plots.bars(given, "Risk by method", y_title=desk.loss, x_title="Method")] if len(given) else []
        yield Outcome(figures=chart, tables=shown)


def _method_row(desk: Desk, name: str) -> dict[str, Any]:
    row: dict[str, Any] = {}
    settings: dict[str, Any] = desk.settings | {"method": name}
    try:
        risk = methods.estimate_risk(*desk.inputs, **settings)
        row |= {"VaR": risk.var, "from": float("nan"), "to": float("nan"), "ES": risk.es}
        row["from"], row["to"] = methods.risk_interval(*desk.inputs, **settings).loc["var"]
        past = desk.forecasts(name)
        test = backtest(past["pnl"], past["var"], risk.confidence, past["es"], simulations=1999)
        verdict = f"{'Passes' if test.passes else 'Fails'}: {test.reason}."
        return row | {"violations": test.violations, "light": test.zone, "backtest": verdict}
    except (InputError, FitError) as error:
        return row | {"backtest": f"Left out: {error}"}


def stress_tests(desk: Desk) -> Iterator[Outcome]:
    window, shocks, tables = desk.settings["window"], desk.settings["shocks"], {}
    if desk.moves:
        own = methods.what_if(*desk.inputs, desk.moves, window=window, shocks=shocks)
        own.loc["Total"] = own.drop(columns="move").sum()
        caption = "Your moves, with the other assets moving as they have tended to. A negative loss is a gain"
        formats = dict.fromkeys(own, desk.money) | {"move": "+.1%"}
        tables["what_if"] = Shown(own, caption, formats, {"loss_alone": "loss if the others stand still"})
    if shocks == "relative" and methods.usable_returns(desk.holdings) < len(desk.holdings.dates) - 1:
        shocks = "absolute"
    worst = methods.worst_periods(*desk.inputs, shocks=shocks).set_index("first")[["loss"]].rename_axis("date")
    by = "returns" if shocks == "relative" else "price changes"
    tables["worst"] = Shown(worst, f"The worst past {desk.holdings.period}s for today's book, by {by}", desk.money)
    yield Outcome(tables=tables)


def greeks(desk: Desk) -> Iterator[Outcome]:
    holdings = desk.holdings
    caption = f"Greeks for the quantities held. Theta is for a {holdings.period}, and vega and rho for a change of 1"
    tables = {"greeks": Shown(holdings.book.greeks(holdings.today), caption, "z,.2f")}
    factors = methods.factor_risk(*desk.inputs, **desk.settings)
    tables["factors"] = Shown(factors, "Contributions by risk factor", desk.money, {"var": "to VaR", "es": "to ES"})
    yield Outcome(tables=tables)


def data_quality(desk: Desk) -> Iterator[Outcome]:
    holdings, tables = desk.holdings, {}
    if (statement := holdings.statement) and len(statement.checks):
        checks = statement.checks.assign(agrees=statement.checks["agrees"].map({True: "yes", False: "no"}))
        tables["reconciliation"] = Shown(checks, "The statement's own values and totals, beside our reading", ",.2f")
    if statement and len(skipped := statement.skipped.query("reason != 'a header'").reset_index(drop=True)):
        tables["skipped_rows"] = Shown(skipped, "Rows of the statement that are not positions")
    problems = holdings.problems.drop(columns="kind").reset_index(drop=True)
    tables["problems"] = Shown(problems, "What looks wrong in the held assets' prices")
    yield Outcome(tables=tables, notes=[holdings.covers, *holdings.notes])


PANELS = {"Trade": trades, "Methods": compared_methods, "Stress": stress_tests, "Greeks": greeks, "Data": data_quality}
