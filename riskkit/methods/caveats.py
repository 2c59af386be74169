"""What must be said beside a book's VaR, whatever the method: risks that it leaves out, and prices that drive it."""

from dataclasses import replace

import numpy as np

from riskkit.book.book import ledger_of
from riskkit.book.coverage import fixed_volatility, implied_factors
from riskkit.data.faults import Fault, corrections, described, find_faults, returns_where_positive
from riskkit.errors import RiskkitError
from riskkit.methods.core import Figures, Method, Window, context_of, with_context

DRIVEN = "these figures are driven by what looks like"

_MATERIAL = 0.1
_DILUTING_TAIL, _FORGOTTEN_AFTER = 30, 250


def caveats(method: Method, window: Window, confidence: float, figures: Figures) -> tuple[str, str]:
    """A clause on suspect prices, and one on options whose volatility is fixed. Either may be empty."""
    return _suspect_prices(method, window, confidence, figures), fixed_volatility(ledger_of(window.book), window.prices)


def _suspect_prices(method: Method, window: Window, confidence: float, figures: Figures) -> str:
    """The likely faults in the window and the figures without them, if those differ by more than a tenth."""
    history, volatilities = context_of(window).history, implied_factors(ledger_of(window.book))
    levels = None if window.relative else history.levels
    returns = window.shocks if levels is None else returns_where_positive(levels)
    faults = [each for each in find_faults(returns) if window.book.assets[each.column] not in volatilities]
    if not faults or _are_diluted(faults, window, confidence, figures):
        return ""
    factors = corrections((len(returns) + 1, returns.shape[1]), faults)
    changed = (factors != 1).any(axis=0)
    clean = (1 + returns) * factors[1:] / factors[:-1] - 1 if levels is None else np.diff(levels * factors, axis=0)
    without = replace(window, shocks=np.where(changed, clean, window.shocks), prices=window.prices * factors[-1])
    try:
        other = method.estimate(with_context(without, detailed=False, memo={}), confidence)
    except RiskkitError:
        return ""
    if all(abs(a - b) <= _MATERIAL * abs(b) for a, b in ((figures.var, other.var), (figures.es, other.es))):
        return ""
    var, es = (f"{each:,.0f}" if abs(each) >= 100 else f"{each:,.4g}" for each in (other.var, other.es))
    sure = any(each.is_sure for each in faults)
    remedy = "; the option repair takes out splits and changes of unit" if sure else "; but the prices may be real"
    return (
        f"{DRIVEN} {described(faults, window.book.assets, history.dates)}; without "
        f"{'those moves' if len(faults) > 1 else 'that move'}, VaR is {var} and ES is {es}{remedy}"
    )


def _are_diluted(faults: list[Fault], window: Window, confidence: float, figures: Figures) -> bool:
    """Whether they are old, and together less than one of many outcomes in the tail. That saves a second estimate."""
    days = len(window.shocks)
    if not (window.relative and window.book.is_linear) or days * (1 - confidence) < _DILUTING_TAIL:
        return False
    size = sum(abs(window.shocks[row, column] * window.exposures[column]) for row, column, *_ in faults)
    return max(fault.row for fault in faults) < days - _FORGOTTEN_AFTER and size < figures.es / window.horizon**0.5
