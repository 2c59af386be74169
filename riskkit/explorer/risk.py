"""The Risk view."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import ipywidgets as widgets
import pandas as pd

from riskkit import plots
from riskkit.backtests import backtest_span, forecast_risk
from riskkit.backtests.counts import count_violations
from riskkit.book.book import held_in
from riskkit.book.holdings import Holdings, load_holdings
from riskkit.book.positions import read_positions
from riskkit.data.io.datasets import DATASETS
from riskkit.data.market import Market
from riskkit.errors import InputError, sentence
from riskkit.explorer.parts import Attachment, DataPicker, control
from riskkit.explorer.view import Card, Outcome, View
from riskkit.methods import METHODS, estimate_risk, past_pnl
from riskkit.parallel import Engines
from riskkit.risk import Book, FuturesOption
from riskkit.workbench.report.tables import format_value

_SLOW_TO_BACKTEST = {"filtered_garch", "multivariate_filtered", "monte_carlo", "student_t", "t_copula", "importance"}


class RiskView(View):
    """An interactive view of a book's VaR and ES, their contributions and a backtest.

    Its ``headline`` has ``var`` and ``es``, a simulation's standard error ``var_se``, and where the history allows a
    backtest, its ``violations`` and traffic-light ``zone``. Its settings save for the study ``risk_report``.

    Parameters
    ----------
    prices : DataFrame, curves, str or path, optional
        A table, curves, or whatever :func:`riskkit.data.load_prices` takes. By default a bundled set.
    positions : mapping, Book, str or path, optional
        Quantities of assets and ``FuturesOption`` objects, or a positions file. By default a hundred of each of the
        first assets.
    reading : dict, optional
        Options for reading the file of prices, such as ``{"date_order": "dmy"}``.
    **settings
        The controls' first values:

        - ``method``: a name in ``riskkit.methods.METHODS``; by default ``"filtered"``.
        - ``confidence``: the confidence level; by default 0.99.
        - ``window``: the number of past returns to use, if there are so many; by default 500.
        - ``horizon``: in periods of the prices, usually days; by default 1.
        - ``shocks``: ``"relative"`` (the default) applies past returns, and ``"absolute"`` past price changes.

    Raises
    ------
    InputError
        If a setting is unknown, or its control cannot take the value. A failed computation shows in ``error``.
    """

    _study = "risk_report"

    def __init__(
        self, prices: Any = None, positions: Any = None, *, reading: Mapping[str, Any] | None = None, **settings: Any
    ) -> None:
        self._data = DataPicker(list(DATASETS), prices, reading)
        self._sample = ""
        self._held: tuple[Market, Attachment, Holdings] | None = None
        controls = {
            "data": self._data,
            "positions": control(widgets.Textarea, "Positions", rows=13, value=self._text(positions)),
            "method": control(widgets.Dropdown, "Method", options=list(METHODS)),
            "confidence": control(
                widgets.SelectionSlider, "Confidence", options=[0.9, 0.95, 0.975, 0.99, 0.995], value=0.99
            ),
            "window": control(widgets.IntSlider, "Window", min=50, max=2000, step=50, value=500),
            "horizon": control(widgets.IntSlider, "Horizon", min=1, max=20),
            "shocks": control(widgets.Dropdown, "Shocks", options=["relative", "absolute"]),
        }
        super().__init__(controls, settings)

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Outcome:
        market, source = self._data.load(settings["data"])
        text = settings["positions"]
        if text in ("", self._sample):  # nothing of the user's is lost by following the data
            self._assign({"positions": (text := _sample(market))})
            self._sample = text
        lines = Attachment("positions.csv", text.encode())
        holdings = self._holdings(market, lines)
        prices, book, history = holdings.prices, holdings.book, len(holdings.dates) - 1
        chosen = {name: settings[name] for name in ("method", "confidence", "horizon", "shocks")}
        chosen["window"] = min(settings["window"], history)

        risk = estimate_risk(prices, book, **chosen)
        level, cash = f"{100 * risk.confidence:g}%", ",.0f" if risk.var >= 1000 else ",.2f"
        headline = {
            "var": Card(f"{risk.horizon}-{holdings.period} VaR at {level}", risk.var, cash),
            "es": Card("ES", risk.es, cash),
        }
        if risk.var_se:
            headline["var_se"] = Card("Standard error of VaR", risk.var_se, cash)
        pnl = past_pnl(prices, book, min(risk.horizon, chosen["window"]), chosen["window"], shocks=chosen["shocks"])
        figures = [
            plots.distribution(pnl, {"VaR": risk.var, "ES": risk.es}, "Today's book under past moves"),
            plots.plot(risk),
        ]

        notes = [*map(sentence, risk.caveats), *holdings.warnings]
        notes.append(f"As of {format_value(holdings.dates[-1])}, from {chosen['window']:,} returns.")
        if span := backtest_span(history, risk.confidence, chosen["window"]):
            method, shocks = chosen["method"], chosen["shocks"]
            workers = engines(method in _SLOW_TO_BACKTEST)
            table = forecast_risk(prices, book, method, risk.confidence, *span, shocks=shocks, engines=workers)
            count = count_violations(table, risk.confidence)
            headline["violations"] = Card(f"Violations, {count.expected:.3g} expected", count.violations)
            headline["zone"] = Card("Traffic light", count.zone)
            figures.append(plots.forecast(table, f"Backtest over {len(table):,} {holdings.period}s"))
        else:
            nothing = pd.DataFrame(columns=["pnl", "var", "es"], dtype=float)
            figures.append(plots.forecast(nothing, "Too few days are left for a backtest: shorten the window"))
        return Outcome(headline, figures, source | chosen | {"positions": lines}, notes)

    def _holdings(self, market: Market, lines: Attachment) -> Holdings:
        """Load the holdings, unless neither the market nor the positions have changed since the last time."""
        if not self._held or self._held[0] is not market or self._held[1] != lines:
            try:
                self._held = market, lines, load_holdings(market, lines.file())
            except InputError as error:
                raise InputError(str(error).replace(str(lines.file()), "Positions")) from None
        return self._held[2]

    def _text(self, positions: Any) -> str:
        """Positions from code or from a file, as the text of the Positions box."""
        if positions is None:
            return ""
        if isinstance(positions, str | PathLike):
            positions = read_positions(positions, self._data.load(self._data.value)[0])
        held = held_in(positions) if isinstance(positions, Book) else dict(positions)
        lines = [_line(instrument, quantity) for instrument, quantity in held.items()]
        return pd.DataFrame(lines).to_csv(index=False, lineterminator="\n")


def _line(held: Any, quantity: float) -> dict[str, Any]:
    """One position, by the columns of a positions file."""
    if isinstance(held, FuturesOption):
        terms = {"type": held.kind, "strike": held.strike, "expiry": f"{held.expiry:%Y-%m-%d}"}
        pricing = {"volatility": held.volatility, "rate": held.rate}
        return {"asset": held.underlying, "quantity": quantity} | terms | pricing
    if hasattr(held, "underlying"):
        raise InputError(f"The view takes assets and FuturesOption objects, and cannot write {held} as a line.")
    return {"asset": held, "quantity": quantity}


def _sample(market: Market) -> str:
    """A hundred of each of the first assets."""
    return pd.DataFrame({"asset": market.examples(), "quantity": 100}).to_csv(index=False, lineterminator="\n")
