"""The commands that answer at once, without a kernel: ``riskkit inspect`` and ``riskkit risk``."""

import json
import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from riskkit.book.holdings import load_holdings
from riskkit.common.checks import place
from riskkit.data.io.reading.options import Reader
from riskkit.data.io.reading.series import read_returns
from riskkit.data.io.reading.sheet import NoTableError
from riskkit.data.io.statements.sheets import TradesError, UnreconciledError
from riskkit.data.io.statements.statement import Statement, read_book
from riskkit.data.quality import problems
from riskkit.data.returns_market import Returns
from riskkit.data.sources import open_market
from riskkit.data.spacing import period_of
from riskkit.errors import InputError, RiskkitWarning, listing, sentence
from riskkit.methods.attribution import factor_risk
from riskkit.methods.estimate import estimate_risk
from riskkit.workbench.report import tables

_MOST_ROWS = _FEW_DAYS = 20


def pairs_from(settings: Sequence[str] | None, what: str, example: str) -> dict[str, str]:
    """The values of a repeatable flag, by name."""
    pairs = [
        setting.partition("=") if what in ("a reading option", "a column") else setting.rpartition("=")
        for setting in settings or ()
    ]
    for (name, equals, _), setting in zip(pairs, settings or (), strict=True):
        if not (equals and name):
            raise InputError(f"Write {what} as NAME=VALUE, such as {example}; got {setting!r}.")
    return {name.strip(): value for name, _, value in pairs}


def options_from(settings: Sequence[str] | None) -> dict[str, Any]:
    pairs = pairs_from(settings, "a reading option", "date_order=dmy")
    return {name.replace("-", "_"): value for name, value in pairs.items()}


def multipliers_from(settings: Sequence[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in pairs_from(settings, "a multiplier", "CL=1000").items()}
    except ValueError as error:
        raise InputError(f"A multiplier is a number, as in CL=1000: {error}") from None


def inspect(sources: Sequence[str], reading: dict[str, Any], as_csv: bool) -> str:
    """Prices, a curve or positions: whichever the file holds."""
    market, failure = None, None
    try:
        market = open_market(sources, reading=reading)
    except InputError as error:
        failure = error
    # A statement has dates and prices too, but of a few days at most.
    if len(sources) == 1 and Path(sources[0]).is_file() and (market is None or len(market.dates) < _FEW_DAYS):
        try:
            lines, statement = read_book(sources[0], Reader.of(reading, "positions"))
            if market is None or len(statement.skipped):
                return _statement(lines, statement, as_csv)
        except (TradesError, UnreconciledError):
            raise
        except NoTableError as no_positions:
            if isinstance(failure, NoTableError):
                raise InputError(f"{failure} Or, as a book: {no_positions}") from None
        except InputError:
            if market is None and isinstance(failure, NoTableError):
                raise
    if market is None:
        raise failure or InputError("There is nothing to inspect.")
    prices = market.table
    if as_csv:
        return tables.prices_csv(prices)

    firsts, lasts = (prices.apply(end) for end in (pd.Series.first_valid_index, pd.Series.last_valid_index))
    overview = pd.DataFrame(
        {"prices": prices.count(), "first": firsts, "last": lasts, "last price": prices.ffill().iloc[-1]}
    )
    found = [f"  {each.asset}: {each.problem}" for each in problems(prices).itertuples()]
    period = period_of(prices.index).name
    parts = [
        f"{_counted(prices.shape[1], market.noun)} on {_counted(len(prices), period)}. {market.description}".strip(),
        _text(overview),
        "\n".join(["Worth a look:", *found[: 3 * _MOST_ROWS], *_more(len(found) - 3 * _MOST_ROWS)])
        if found
        else "No gaps, stale runs, likely splits or prices at or below zero.",
    ]
    return _printable("\n\n".join(parts) + "\n")


def _statement(lines: pd.DataFrame, statement: Statement, as_csv: bool) -> str:
    if as_csv:
        terms = ["kind", "strike", "expiry", "delivery", "start", "volatility", "implied", "rate", "currency"]
        clean = lines.iloc[:, :2].assign(multiplier=lines["multiplier"].where(lines["multiplier"] != 1))
        clean[lines.columns.intersection(terms)] = lines[lines.columns.intersection(terms)]
        return tables.Table.of(clean.replace("", None).dropna(axis="columns", how="all").reset_index(drop=True)).csv()
    positions = statement.positions.drop(columns=["ticker", "isin", "cusip", "name"]).dropna(axis="columns", how="all")
    parts = [f"{_counted(len(positions), 'position')}. {statement.notes}", _text(positions.reset_index(), index=False)]
    if len(statement.checks):
        totals_first = statement.checks.sort_values("what", key=lambda what: what.isin(lines["asset"]), kind="stable")
        shown = totals_first.astype({"row": str}).assign(agrees=totals_first["agrees"].map({True: "yes", False: "NO"}))
        parts.append(f"Reconciliation:\n{_text(shown, index=False, form=',.2f')}")
    if len(skipped := statement.skipped.query("reason != 'a header'")):
        parts.append(f"Left out:\n{_text(skipped.assign(text=skipped['text'].str[:60]), index=False)}")
    return _printable("\n\n".join(parts) + "\n")


def quick_risk(
    sources: Sequence[str], positions: str | None, loading: dict[str, Any], settings: dict[str, Any], as_json: bool
) -> str:
    prices = Returns(read_returns(sources, **loading["reading"])) if loading.pop("returns") else sources
    holdings = load_holdings(prices, positions, **loading, seed=settings["seed"])
    with warnings.catch_warnings(action="ignore", category=RiskkitWarning):
        risk = estimate_risk(holdings.prices, holdings.book, **settings)
    factors = factor_risk(holdings.prices, holdings.book, **settings) if not holdings.book.is_linear else None
    returns, day = settings["window"] or len(holdings.dates) - 1, holdings.dates[-1]
    beside = list(dict.fromkeys([*map(sentence, risk.caveats), *holdings.left_out]))
    alerts = [*holdings.warnings, sentence(risk.note.removesuffix("; ".join(risk.caveats)).rstrip("; "))]
    if returns * (1 - risk.confidence) < 1 - 1e-9:
        alerts.append(f"{returns} returns are too few to show a loss this rare, so the risk may be understated.")
    if len(odd := holdings.problems.query("kind != 'gap'")["asset"].unique()):
        alerts.append(f"The prices of {listing(odd)} are worth a look, with riskkit inspect.")
    alerts = [alert for alert in alerts if alert and alert not in beside]
    if as_json:
        figures = {name: getattr(risk, name) for name in ("var", "es", "var_se", "es_se", "confidence", "horizon")}
        figures["unpriced_share"] = holdings.unpriced_share
        answer = {name: value if math.isfinite(value) else None for name, value in figures.items()}
        answer |= {"method": settings["method"], "date": tables.format_value(day), "returns": returns}
        answer |= {"period": holdings.period, "currency": holdings.currency, "covers": holdings.covers}
        answer |= {"left_out": holdings.left_out, "contributions": _records(risk.contributions, "position")}
        answer |= {} if factors is None else {"factors": _records(factors, "factor")}
        return json.dumps(answer | {"notes": holdings.notes, "warnings": beside + alerts}, indent=2) + "\n"

    heading = f"{risk.horizon}-{holdings.period} risk at {100 * risk.confidence:g}% {place(day)}"
    heading += (
        f" in {holdings.currency}" * bool(holdings.currency) + f", by {settings['method']} from {returns:,} returns"
    )
    form = ",.2f" if abs(risk.es) >= 1 or not risk.es else ".4f"
    top = [
        f"  {name:<4}{value:>16{form}}" + f"  (standard error {error:{form}})" * bool(error)
        for name, value, error in (("VaR", risk.var, risk.var_se), ("ES", risk.es, risk.es_se))
    ]
    shown = [risk.contributions.sort_values("var", key=abs, ascending=False)]
    if factors is not None and factors["kind"].nunique() > 1:
        shown.append(factors.groupby("kind", sort=False).sum())
    parts = [
        "\n".join([heading, *top, holdings.covers, *(f"Warning: {alert}" for alert in beside)]),
        *(_text(table.set_axis(["VaR", "ES"], axis=1).rename_axis(None), form=form) for table in shown),
        "\n".join([*holdings.notes, *(f"Warning: {alert}" for alert in alerts)]),
    ]
    return _printable("\n\n".join(parts) + "\n")


def _records(table: pd.DataFrame, label: str) -> list[dict[Any, Any]]:
    return [{label: str(name), **row} for name, row in zip(table.index, table.to_dict("records"), strict=True)]


def _text(table: pd.DataFrame, *, index: bool = True, form: str = "") -> str:
    shown = table.head(_MOST_ROWS).map(lambda value: tables.format_value(value, form))
    return "\n".join([shown.to_string(index=index), *_more(len(table) - _MOST_ROWS)])


def _more(count: int) -> list[str]:
    return [f"  and {count:,} more"] * (count > 0)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return re.sub(r"[\0-\t\x0b-\x1f\x7f-\x9f]", "?", text)
