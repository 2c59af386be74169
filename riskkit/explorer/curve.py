"""The Curve view."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import ipywidgets as widgets

from riskkit import plots
from riskkit.data import Curve, Curves
from riskkit.data.sources import as_market, one_curve
from riskkit.errors import InputError
from riskkit.explorer.loading import Loaded, amounts_in
from riskkit.explorer.parts import DataPicker, control
from riskkit.explorer.risk import RiskView
from riskkit.explorer.view import Card, Outcome, View
from riskkit.parallel import Engines
from riskkit.risk import Book, mapping_risk

_CURVES = ["brent_futures", "wti_futures", "natural_gas_futures", "heating_oil_futures", "rbob_futures"]
_SAMPLE = {"M2": 1000, "M4": -2500, "M6": 2000}
_WINDOW = 250


class CurveView(View):
    """An interactive view of a futures curve on one day, and of what mapping onto pillars does to a book's VaR.

    The ``headline`` has the one-day 99% VaR in ``full`` and ``mapped``, the relative ``error`` of mapping, and the
    ``hidden`` risk: the VaR of the difference between the two books. The covariance is from the last 250 returns. Its
    settings save for the study ``curve_mapping``.

    Parameters
    ----------
    curve : Curve, str or path, optional
        One commodity's curve, its file, or a bundled set. By default ``brent_futures``.
    positions : mapping, optional
        Quantities by contract, such as ``"M3"`` or ``"2024-06"``. By default a sample book in M2, M4 and M6.
    reading : dict, optional
        Options for reading the file of prices, such as ``{"date_order": "dmy"}``.
    book : RiskView, optional
        A desk whose futures curve and positions this view takes in place of its own, whenever the desk has a curve.
    **settings
        The controls' first values:

        - ``date``: a ``datetime.date``, on or before which the last curve is taken; by default the latest.
        - ``pillars``: days to expiry, as text; by default ``"30, 180"``.
        - ``rule``: how an exposure is shared between two pillars; by ``"time"`` (the default) or ``"variance"``.
        - ``shocks``: ``"relative"`` (the default) applies past returns, and ``"absolute"`` past price changes.

    Raises
    ------
    InputError
        If a setting is unknown, or its control cannot take the value. A failed computation shows in ``error``.
    """

    _study = "curve_mapping"

    def __init__(
        self,
        curve: Any = None,
        positions: Mapping[str, float] | None = None,
        *,
        reading: Mapping[str, Any] | None = None,
        book: RiskView | None = None,
        **settings: Any,
    ) -> None:
        self._data = DataPicker(_CURVES, curve, reading)
        lines = "\n".join(f"{name}: {size}" for name, size in (positions or _SAMPLE).items())
        controls = {
            "data": self._data,
            "date": control(widgets.DatePicker, "Date"),
            "pillars": control(widgets.Text, "Pillars", value="30, 180"),
            "rule": control(widgets.Dropdown, "Rule", options=["time", "variance"]),
            "positions": control(widgets.Textarea, "Positions", rows=6, value=lines),
            "shocks": control(widgets.Dropdown, "Shocks", options=["relative", "absolute"]),
        }
        self._book = book
        super().__init__(controls, settings)
        if book:
            book.observe(lambda _: self._request() if self._held() else None, "_loaded")

    def _held(self) -> Loaded | None:
        loaded = self._book and self._book._loaded
        return loaded if loaded and isinstance(as_market(loaded.holdings.prices).prices, Curve | Curves) else None

    def _compute(self, settings: dict[str, Any], engines: Callable[[bool], Engines]) -> Iterator[Outcome]:
        market, source = self._data.load(settings["data"])
        positions, notes = amounts_in(settings["positions"], "Positions"), []
        if held := self._held():
            market, source = as_market(held.holdings.prices), held.parameters
            name, notes = one_curve(market, "This view").name, ["The curve and the positions are the Risk view's."]
            if not held.holdings.book.is_linear:
                raise InputError("This view maps futures alone, and the Risk view's book has options.")
            positions = {key.removeprefix(f"{name} "): size for key, size in held.holdings.book.positions.items()}
        curve = one_curve(market, "This view").between(end=settings["date"])
        curve = curve.between(curve.prices.index[-_WINDOW - 1 :][0])
        pillars = _pillars(settings["pillars"])
        rule, shocks = settings["rule"], settings["shocks"]

        book = Book({f"{curve.name} {name}": size for name, size in positions.items()})
        exposures = book.exposures(curve, shocks)[curve.name]
        covariance = curve.constant_maturity_returns(sorted({*pillars, *exposures.index}), shocks).cov()
        risk = mapping_risk(exposures, pillars, covariance, rule)
        headline = {
            "full": Card("99% VaR in full", risk.full, ",.0f"),
            "mapped": Card("Mapped", risk.mapped, ",.0f"),
            "error": Card("Error", risk.error, "+.1%"),
            "hidden": Card("Hidden risk", risk.hidden, ",.0f"),
        }
        day = f"{curve.prices.index[-1]:%Y-%m-%d}"
        history = {"prices": source["prices"][0], "reading": source["reading"], "end": day, "window": _WINDOW}
        mapping = {"positions": positions, "pillars": pillars, "rule": rule, "shocks": shocks}
        figures = plots.mapping(curve.quotes(), exposures, risk.exposures, f"{curve.name} on {day}")
        notes += [f"Pillars are in days to expiry. The covariance is from the last {len(curve.prices) - 1} returns."]
        yield Outcome(headline, figures, history | mapping, notes)


def _pillars(text: str) -> list[int]:
    try:
        return [int(days) for days in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"Pillars are whole days to expiry, such as 30, 180; got {text!r}.") from None
