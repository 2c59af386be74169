"""The commands that answer at once, without a kernel: ``riskkit inspect`` and ``riskkit risk``."""

import json
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from riskkit.book.holdings import Holdings, load_holdings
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
from riskkit.errors import InputError, RiskkitError, RiskkitWarning
from riskkit.methods.alerts import risk_alerts
from riskkit.methods.attribution import factor_risk
from riskkit.methods.estimate import RiskEstimate, estimate_risk
from riskkit.methods.settings import RiskSettings, risk_settings
from riskkit.methods.uncertainty import risk_interval
from riskkit.workbench.remedies import as_flags
from riskkit.workbench.report import tables

_MOST_ROWS = _FEW_DAYS = 20
_OPTIONS = "shocks gaps value currency currencies rates multipliers proxies unpriced history repair columns"
_FLAGS = {name: f"--{name}" for name in _OPTIONS.split()} | {
    "side": "--read-positions side=",
    "column": "--read column=",
}


@contextmanager
def remedies_as_flags(**own: str) -> Iterator[None]:
    """Errors name the command's flags, and not Python's keywords."""
    try:
        yield
    except RiskkitError as error:
        error.args = (as_flags(str(error), _FLAGS | own),)
        raise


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
    sources: Sequence[str],
    positions: str | None,
    loading: dict[str, Any],
    settings: dict[str, Any],
    *,
    as_json: bool,
    with_interval: bool,
) -> str:
    prices = Returns(read_returns(sources, **loading["reading"])) if loading.pop("returns") else sources
    holdings = load_holdings(prices, positions, **loading, seed=settings["seed"])
    settled, held = risk_settings(holdings, **settings), (holdings.prices, holdings.book)
    with warnings.catch_warnings(action="ignore", category=RiskkitWarning):
        risk = estimate_risk(*held, **settled.keywords)
    factors = None if holdings.book.is_linear else factor_risk(*held, **settled.keywords)
    resamples = 199 if len(holdings.book.positions) <= 50 else 39  # as in the report
    intervals = risk_interval(*held, resamples=resamples, **settled.keywords) if with_interval else None
    answer = _Answer(holdings, settled, risk, risk_alerts(holdings, settled, risk), factors, intervals)
    return answer.json() if as_json else answer.text()


class _Answer(NamedTuple):
    holdings: Holdings
    settings: RiskSettings
    risk: RiskEstimate
    alerts: list[str]
    factors: pd.DataFrame | None
    intervals: pd.DataFrame | None

    def json(self) -> str:
        holdings, settings, risk, alerts, factors, intervals = self
        values = holdings.book.value(holdings.today)
        figures = {name: getattr(risk, name) for name in ("var", "es", "var_se", "es_se", "confidence", "horizon")}
        figures |= {"unpriced_share": holdings.unpriced_share, "value": values.sum(), "gross_value": values.abs().sum()}
        answer = {name: value if math.isfinite(value) else None for name, value in figures.items()}
        answer |= {name: settings.keywords[name] for name in ("method", "shocks")}
        answer |= {"date": tables.format_value(holdings.dates[-1]), "returns": settings.returns}
        answer |= {"period": holdings.period, "currency": holdings.currency, "covers": holdings.covers}
        answer |= {"left_out": holdings.left_out, "contributions": _records(risk.contributions, "position")}
        answer |= {} if factors is None else {"factors": _records(factors, "factor")}
        answer |= {} if intervals is None else {"intervals": intervals.to_dict("index")}
        return json.dumps(answer | {"notes": holdings.notes, "warnings": alerts}, indent=2) + "\n"

    def text(self) -> str:
        holdings, settings, risk, alerts, factors, intervals = self
        values = holdings.book.value(holdings.today)
        form = "z,.2f" if abs(risk.es) >= 1 or not risk.es else "z.4f"
        heading = f"{risk.horizon}-{holdings.period} risk at {100 * risk.confidence:g}% {place(holdings.dates[-1])}"
        heading += f" in {holdings.currency}" * bool(holdings.currency)
        top = [f"{heading}, by {settings.keywords['method']} from {settings.returns:,} returns"]
        for name, value, error in (("VaR", risk.var, risk.var_se), ("ES", risk.es, risk.es_se)):
            doubt = f"  (standard error {error:{form}})" * bool(error)
            if intervals is not None:
                doubt = f"  (95% interval {' to '.join(f'{end:{form}}' for end in intervals.loc[name.lower()])})"
            top.append(f"  {name:<4}{format(value, form):>16}{doubt}")
        top.append(f"The book is worth {values.sum():{form}} net and {values.abs().sum():{form}} gross.")
        top += [holdings.covers, *(f"Warning: {as_flags(alert, _FLAGS)}" for alert in alerts)]

        positions = risk.contributions.assign(value=values.to_numpy())[["value", "var", "es"]]
        parts = [
            "\n".join(top),
            _contributions("position", positions.sort_values("var", key=abs, ascending=False), form),
        ]
        if factors is not None and factors["kind"].nunique() > 1:
            parts.append(_contributions("kind of risk factor", factors.groupby("kind", sort=False).sum(), form))
        notes = [*holdings.notes, *(as_flags(each, _FLAGS) for each in holdings.warnings if each not in alerts)]
        return _printable("\n\n".join([*parts, "\n".join(notes)]) + "\n")


def _contributions(by: str, table: pd.DataFrame, form: str) -> str:
    """The largest rows, the rest as one, and the total, each with its share of the VaR."""
    rows, rest = [table[:_MOST_ROWS].rename(index=str)], table[_MOST_ROWS:]
    sums = {f"{len(rest):,} more": rest} if len(rest) else {}
    rows += [part.sum(min_count=1).to_frame(name).T for name, part in (sums | {"Total": table}).items()]
    whole = pd.concat(rows).rename(columns={"var": "VaR", "es": "ES"}).rename_axis(None)
    shown = whole.map(tables.format_value, spec=form)
    shown["share of VaR"] = (whole["VaR"] / (table["var"].sum() or math.nan)).map(
        partial(tables.format_value, spec=".1%")
    )
    return f"Contributions by {by}:\n{shown.to_string()}"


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
