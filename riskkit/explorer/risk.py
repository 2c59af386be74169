"""The Risk view: a desk on which to explore one book."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from html import escape
from os import PathLike
from typing import Any, Self

import ipywidgets as widgets
import pandas as pd
import traitlets

from riskkit import methods, plots
from riskkit.backtests.counts import count_violations
from riskkit.book.book import quoting_of
from riskkit.book.holdings import Holdings
from riskkit.data.io.datasets import DATASETS
from riskkit.data.io.downloads.tables import Currencies
from riskkit.errors import FitError, InputError
from riskkit.explorer.book import BookEditor, text_of
from riskkit.explorer.loading import OPTIONS, Loader, amounts_in
from riskkit.explorer.panels import PANELS, Desk
from riskkit.explorer.parts import DataPicker, Number, button, control, guarded
from riskkit.explorer.script import script
from riskkit.explorer.view import Card, Outcome, Shown, View
from riskkit.parallel import Engines
from riskkit.risk import Book
from riskkit.workbench.report.tables import format_value

_EDITED = ("positions", "options", "currency")
"""The settings that a trade rewrites, and that Undo restores."""


class RiskView(View):
    """An interactive desk for a book: its VaR and ES, trades, methods, backtests, stress tests, Greeks and data.

    Its ``headline`` has ``var`` and ``es``, a simulation's standard error ``var_se``, and where the history allows a
    backtest, its ``violations`` and traffic-light ``zone``. Its settings save for the study ``risk_report``.

    Parameters
    ----------
    prices : DataFrame, curves, str or path, optional
        A table, curves, or whatever :func:`riskkit.data.load_prices` takes. By default a bundled set.
    positions : mapping, Book, str or path, optional
        Quantities of assets and ``FuturesOption`` objects, or a positions file or statement. By default those in
        the file of prices, or else a sample of a hundred of each of the first assets.
    reading : dict, optional
        Options for reading the file of prices, such as ``{"date_order": "dmy"}``.
    **settings
        The controls' first values:

        - ``method``: a name in ``riskkit.methods.METHODS``; by default ``"filtered"``.
        - ``confidence``: the confidence level; by default 0.99.
        - ``window``: the number of past returns to use, if there are so many; by default 500.
        - ``horizon``: in periods of the prices, usually days; by default 1.
        - ``shocks``: ``"relative"`` (the default) applies past returns, and ``"absolute"`` past price changes.
        - ``end``: the date as of which to work; by default the last.
        - ``currency``, ``value``, ``gaps`` and ``unpriced``: as for :func:`riskkit.load_holdings`.
        - ``options``: its other keywords, one on each line, such as ``"proxies={NEW: SP500}"``.
        - ``panel``: ``"Overview"`` (the default), ``"Trade"``, ``"Methods"``, ``"Stress"``, ``"Greeks"`` or ``"Data"``.
        - ``day``: in the overview, the date of a P&L to break down, such as ``"2020-03-09"``.
        - ``trial``: in the Trade panel, a trade to try, such as ``"XOM: -50; KO: 20"``.
        - ``moves``: in the Stress panel, your own shocks, such as ``"XOM: -20%"``.

    Raises
    ------
    InputError
        If a setting is unknown, or its control cannot take the value. A failed computation shows in ``error``.
    """

    _study = "risk_report"
    _loaded = traitlets.Any()
    """The book behind the numbers on show, which other views may follow."""

    def __init__(
        self, prices: Any = None, positions: Any = None, *, reading: Mapping[str, Any] | None = None, **settings: Any
    ) -> None:
        self._data, self._editor = DataPicker(list(DATASETS), prices, reading), BookEditor(self._take, self._undo)
        self._loader, self._before = Loader(self._data, self._editor), list[tuple[dict[str, Any], str]]()
        self._backtest: tuple[Holdings | None, Any, pd.DataFrame | str] = None, None, ""
        if isinstance(positions, str | PathLike):
            self._editor.take(self._loader.attached(positions))
        elif isinstance(positions, Book) or (positions is not None and len(positions)):
            book = positions if isinstance(positions, Book) else Book(dict(positions))
            self._editor.value, settings = text_of(book), {"currency": quoting_of(book).base} | settings
        if isinstance(prices, pd.DataFrame) and (known := Currencies.of(prices)):  # which a file of them would lose
            settings.setdefault("options", f"currencies={json.dumps(dict(known))}")
        side = {
            "data": self._data,
            "end": control(widgets.DatePicker, "As of"),
            "method": control(widgets.Dropdown, "Method", options=list(methods.METHODS)),
            "confidence": control(Number, "Confidence", value=0.99, step=0.005),
            "window": control(Number, "Window", value=500, step=50),
            "horizon": control(Number, "Horizon", value=1, step=1),
            "shocks": control(widgets.Dropdown, "Shocks", options=["relative", "absolute"]),
            "currency": control(widgets.Text, "Currency", placeholder="the base, such as EUR"),
            "value": control(widgets.Text, "Book value", placeholder="for a book of weights"),
            "gaps": control(widgets.Dropdown, "Gaps", options=["drop_days", "fill"]),
            "unpriced": control(widgets.Dropdown, "Unpriced", options=["refuse", "skip"]),
            "options": control(widgets.Textarea, "Options", rows=2, placeholder="proxies={NEW: SP500}"),
        }
        panel = widgets.ToggleButtons(options=["Overview", *PANELS], style={"button_width": "auto"})
        inputs = {
            "day": ("Overview", control(widgets.Text, "Day", placeholder="click a violation, or type 2020-03-09")),
            "trial": ("Trade", control(widgets.Text, "Try a trade", placeholder="XOM: -50; KO: 20")),
            "moves": ("Stress", control(widgets.Text, "Your moves", placeholder="XOM: -20%; KO: 5%")),
        }
        for own, box in inputs.values():
            widgets.dlink(
                (panel, "value"), (box.layout, "display"), lambda name, own=own: None if name == own else "none"
            )
        inside = {"positions": self._editor, "panel": panel} | {name: box for name, (_, box) in inputs.items()}
        if settings.get("value") is not None:
            settings["value"] = str(settings["value"])
        super().__init__(side | inside, settings, list(inside.values()))
        self._charts.observe(lambda change: inside["day"].set_trait("value", change["new"]), "clicked")
        self._buttons.children = (button("Python", guarded(self._said, self._show_python)), *self._buttons.children)

    def trade(self, trades: Mapping[Any, float]) -> Self:
        """Add trades to the book, and wait for the result.

        Parameters
        ----------
        trades : mapping
            The quantities to buy, or if negative to sell, by asset or ``FuturesOption``.

        Returns
        -------
        RiskView
            This view, so that calls can be chained.

        Raises
        ------
        InputError
            If an asset has no prices, or nothing would be left. The book then stays as it was.
        """
        self._take(trades)
        return self._settled()

    def undo(self) -> Self:
        """Take back the last trade or edit in the grid, and wait for the result.

        Returns
        -------
        RiskView
            This view, so that calls can be chained.

        Raises
        ------
        InputError
            If there is nothing to take back, or another book has been given since.
        """
        self._undo()
        return self._settled()

    def python(self) -> str:
        """Write the Python that gives the figures on show. Any data that has no file yet is saved, as by :meth:`save`.

        Returns
        -------
        str
            A script that calls only public functions.
        """
        values = {name: value for name, value in self._job_on_show().values.items() if name in self._parameters()}
        return script(values, amounts_in(self.settings["trial"], "Try a trade"), self.settings["day"])

    def _take(self, trades: Mapping[Any, float]) -> None:
        settings = self.settings
        edited = self._loader.traded(settings, trades)
        self._before.append(({name: settings[name] for name in _EDITED}, edited["positions"]))
        self._edit(edited | {"trial": ""})

    def _undo(self) -> None:
        if not self._before:
            raise InputError("There is no trade to take back.")
        if self._before[-1][1] != self._editor.value:
            raise InputError("The book has been replaced since the last trade, and taking that back would lose it.")
        self._edit(self._before.pop()[0])

    def _edit(self, settings: Mapping[str, Any]) -> None:
        self._assign(settings)
        self._editor.undo.disabled = not self._before
        self._request()

    def _show_python(self) -> None:
        self._said.value = f"<pre>{escape(self.python())}</pre>"

    def _remedies(self) -> dict[str, str]:
        return super()._remedies() | {name: f"Options, as {name}=" for name in OPTIONS}

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Iterator[Outcome]:
        loaded = self._loader.load(settings)
        holdings, history = loaded.holdings, len(loaded.holdings.dates) - 1
        chosen = {name: settings[name] for name in ("method", "confidence", "horizon", "shocks")}
        settled = methods.risk_settings(holdings, **chosen, window=min(settings["window"], history))
        keywords, returns = settled.keywords, settled.returns
        risk = methods.estimate_risk(holdings.prices, holdings.book, **keywords)
        with self._setting:
            if self._editor.value == settings["positions"]:
                self._assign({"positions": loaded.text})
        self._editor.show(holdings, loaded.names)

        money, unit = ",.0f" if risk.var >= 1000 else ",.2f", f", in {holdings.currency}" * bool(holdings.currency)
        label = f"{risk.horizon}-{holdings.period} VaR at {100 * risk.confidence:g}%{unit}"
        headline = {"var": Card(label, risk.var, money), "es": Card("ES", risk.es, money)}
        if risk.var_se:
            headline["var_se"] = Card("Standard error of VaR", risk.var_se, money)
        used = f"As of {format_value(holdings.dates[-1])}, from {returns:,} returns"
        used += ", which are all that there are." if returns < settings["window"] else "."
        notes = [used, *loaded.notes, *methods.risk_alerts(holdings, settled, risk)]
        trial, moves = (
            amounts_in(settings["trial"], "Try a trade"),
            amounts_in(settings["moves"], "Your moves", percent=True),
        )
        parameters = loaded.parameters | {name: keywords[name] for name in (*chosen, "window")}
        outcome = Outcome(headline, [], parameters | {"scenarios": {"your moves": moves} if moves else {}}, notes)
        desk = Desk(holdings, keywords, money, engines, self._take, trial, moves)
        self._loaded = loaded

        if settings["panel"] == "Overview":
            yield from self._overview(desk, risk, outcome, settings["day"])
            return
        yield outcome
        for part in PANELS[settings["panel"]](desk):
            yield replace(part, headline=headline, parameters=outcome.parameters, notes=[*notes, *part.notes])

    def _overview(self, desk: Desk, risk: methods.RiskEstimate, outcome: Outcome, day: str) -> Iterator[Outcome]:
        window, period = desk.settings["window"], desk.holdings.period
        pnl = methods.past_pnl(*desk.inputs, min(risk.horizon, window), window, shocks=desk.settings["shocks"])
        figures = [
            plots.distribution(pnl, {"VaR": risk.var, "ES": risk.es}, "Today's book under past moves"),
            plots.plot(risk),
        ]
        nothing = pd.DataFrame(columns=["pnl", "var", "es"], dtype=float)
        key = desk.settings | {"horizon": 1}
        if self._backtest[0] is not desk.holdings or self._backtest[1] != key:
            yield replace(outcome, figures=[*figures, plots.forecast(nothing, "Backtest: not done yet")])
            try:
                self._backtest = desk.holdings, key, desk.forecasts(desk.settings["method"])
            except (InputError, FitError) as error:
                self._backtest = desk.holdings, key, f"There is no backtest. {error}"
        if isinstance(past := self._backtest[2], str):
            yield replace(
                outcome, figures=[*figures, plots.forecast(nothing, "No backtest")], notes=[*outcome.notes, past]
            )
            return
        count = count_violations(past, risk.confidence)
        cards = {
            "violations": Card(f"Violations, {count.expected:.3g} expected", count.violations),
            "zone": Card("Traffic light", count.zone),
        }
        figures.append(plots.forecast(past, f"Backtest over {len(past):,} {period}s", y_title=desk.loss))
        yield (outcome := replace(outcome, headline=outcome.headline | cards, figures=figures))
        if day:
            parts = methods.day_pnl(*desk.inputs, day).sort_values()
            table = pd.concat([parts, pd.Series({"Total": parts.sum()})]).rename_axis("position").to_frame("P&L")
            caption = f"The P&L of today's book on {day}"
            with suppress(KeyError):
                caption += f", against a VaR of {past['var'].tz_localize(None)[day]:{desk.money}}"
            yield replace(outcome, tables={"day": Shown(table, caption, desk.money)})
