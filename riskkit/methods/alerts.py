"""Everything that a reader of one risk figure should be warned of, in one list."""

from riskkit.book.coverage import PRICE, kinds_of_factors
from riskkit.book.holdings import Holdings
from riskkit.data.faults import described, find_faults, returns_where_positive
from riskkit.data.sources import as_market
from riskkit.data.spacing import spacing_warnings
from riskkit.errors import listing, sentence
from riskkit.methods.caveats import DRIVEN
from riskkit.methods.core import context_of, last_window
from riskkit.methods.core.replay import STALE, stale_factors
from riskkit.methods.estimate import RiskEstimate
from riskkit.methods.settings import RiskSettings


def risk_alerts(holdings: Holdings, settings: RiskSettings, risk: RiskEstimate) -> list[str]:
    """List the warnings that bear on a risk estimate, those with the greatest effect first.

    First come suspect prices that move the figures by more than a tenth; then risks that are left out; then failed
    assumptions of the method and of the settings; then what arose in loading; and last, faults of the prices that have
    little effect. Prices and gaps outside the window raise none.

    Parameters
    ----------
    holdings : Holdings
        The book and its prices, from :func:`riskkit.load_holdings`.
    settings : RiskSettings
        What :func:`risk_settings` gave for them.
    risk : RiskEstimate
        The estimate under those settings.

    Returns
    -------
    list of str
        A sentence or two for each warning, without repeats.

    Examples
    --------
    >>> import riskkit as rk
    >>> holdings = rk.load_holdings("us_stocks", {"XOM": 100, "KO": -50})
    >>> settings = rk.methods.risk_settings(holdings, window=60)
    >>> risk = rk.estimate_risk(holdings.prices, holdings.book, **settings.keywords)
    >>> rk.methods.risk_alerts(holdings, settings, risk)
    ['60 returns are too few to show a loss this rare, so the risk may be understated.']
    """
    book, length = holdings.book, settings.keywords["window"]
    window = last_window(as_market(holdings.prices), book, length, settings.keywords["shocks"])
    history = context_of(window).history
    driven = [sentence(each) for each in risk.caveats if each.startswith(DRIVEN)]
    alerts = [*driven, *holdings.left_out, *map(sentence, risk.caveats), sentence(risk.method_note), *settings.alerts]
    if STALE not in risk.note and len(stale := book.assets[stale_factors(window)]):
        alerts.append(f"The price of {listing(stale)} stands still ten times in a row or more, which hides risk.")

    loading = holdings.warnings
    if settings.returns < len(holdings.dates) - 1:
        earlier = spacing_warnings(holdings.dates)
        loading = [each for each in loading if each not in earlier and not each.startswith("The history starts")]
        loading += spacing_warnings(holdings.dates[-settings.returns - 1 :])
    alerts += loading

    returns = window.shocks if window.relative else returns_where_positive(history.levels)
    kinds = kinds_of_factors(book).reindex(book.assets)  # cash in the base currency has a column, and no kind
    faults = [each for each in find_faults(returns) if each.is_sure and kinds.iloc[each.column] == PRICE]
    if faults and not driven:
        alerts.append(f"The window holds what looks like {described(faults, book.assets, history.dates)}.")
    return [alert for alert in dict.fromkeys(alerts) if alert]
