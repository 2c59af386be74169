"""The Python that gives the Risk view's figures, for a user to copy and go on from."""

from collections.abc import Mapping
from typing import Any

_ESTIMATE = ("method", "confidence", "horizon", "window", "shocks")


def script(parameters: Mapping[str, Any], trial: Mapping[str, float], day: str) -> str:
    """``parameters`` are those of the risk report, with lasting files."""
    loading = {name: value for name, value in parameters.items() if value and name not in (*_ESTIMATE, "scenarios")}
    lines = [
        "import riskkit as rk",
        "",
        "holdings = rk.load_holdings(",
        *(f"    {name}={value!r}," for name, value in loading.items()),
        ")",
        f"chosen = { ({name: parameters[name] for name in _ESTIMATE})!r}",
        "prices, book = holdings.prices, holdings.book",
        "settings = rk.methods.risk_settings(holdings, **chosen).keywords",
        'confidence, window, shocks = settings["confidence"], settings["window"], settings["shocks"]',
        "",
        "risk = rk.estimate_risk(prices, book, **settings)",
        "interval = rk.methods.risk_interval(prices, book, **settings)",
        "if span := rk.backtests.backtest_span(rk.methods.usable_returns(holdings, shocks), confidence, window):",
        '    past = rk.forecast_risk(prices, book, settings["method"], confidence, *span, shocks=shocks)',
        '    test = rk.backtest(past["pnl"], past["var"], confidence, past["es"], simulations=1999)',
        "hedges = rk.methods.best_hedges(prices, book, **settings)",
        "greeks, factors = book.greeks(holdings.today), rk.methods.factor_risk(prices, book, **settings)",
    ]
    lines += [f"day = rk.methods.day_pnl(prices, book, {day!r})"] * bool(day)
    lines += [f"trade = rk.methods.trade_risk(prices, book, {dict(trial)!r}, **settings)"] * bool(trial)
    for moves in parameters["scenarios"].values():
        lines.append(f"stress = rk.methods.what_if(prices, book, {moves!r}, window=window, shocks=shocks)")
    return "\n".join(lines) + "\n"
