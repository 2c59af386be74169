"""VaR and ES from the fitted distribution of one GARCH model."""

from dataclasses import dataclass, replace

import numpy as np

from riskkit.common.checks import check_choice
from riskkit.methods.core import Figures, Method, Sample, Window, check_paths, context_of
from riskkit.methods.core.scenarios import measure
from riskkit.methods.core.window import require_room
from riskkit.methods.parametric import deviation_contributions, first_order_note
from riskkit.models import garch
from riskkit.models.garch import DISTRIBUTIONS, FAMILIES, LEAST_RETURNS, Distribution, Family


@dataclass(frozen=True)
class Garch(Method):
    """VaR and ES from the distribution of a GARCH model, fitted to the P&L that today's positions would have had.

    The model has order (1,1) and a constant mean ``mu``. For one day, VaR is ``sigma q - mu``, with tomorrow's
    volatility and the shock's quantile, and ES has the shock's tail mean in its place. Beyond one day, the daily P&L of
    simulated paths is added up. Positions contribute by their beta on the book's standardised P&L. Options count by
    their delta and vega alone, with a warning.

    Parameters
    ----------
    family : {"garch", "gjr", "egarch"}, default "garch"
        The equation of the variance, as for :func:`riskkit.fit_garch`.
    dist : {"normal", "t", "skewt"}, default "normal"
        The distribution of the shocks.
    paths : int, default 20_000
        The number of paths drawn for a horizon of more than one day.

    Examples
    --------
    >>> import riskkit as rk
    >>> prices, book = rk.data.load_prices("us_stocks"), {"XOM": 100, "KO": -50}
    >>> risk = rk.estimate_risk(prices, book, rk.methods.Garch(family="gjr", dist="skewt"), window=1000)
    >>> round(risk.var), round(risk.es)
    (400, 490)
    """

    family: Family = "garch"
    dist: Distribution = "normal"
    paths: int = 20_000

    def __post_init__(self) -> None:
        check_choice(self.family, "family", FAMILIES)
        check_choice(self.dist, "distribution", DISTRIBUTIONS)
        check_paths(self)

    @property
    def least_returns(self) -> int:
        return LEAST_RETURNS

    def estimate(self, window: Window, confidence: float) -> Figures:
        pnl, note = window.shocks @ window.exposures, first_order_note(window)
        if np.ptp(pnl) <= 1e-12 * abs(window.shocks).max(axis=0) @ abs(window.exposures):
            return Figures(0.0, 0.0, np.zeros((2, len(window.book.positions))), note=note)
        fit = garch.fit_series(pnl, self.family, self.dist, asset="the book")
        if window.horizon == 1:
            var, es = fit.volatility[-1] * np.array(garch.shock_tail(self.dist, fit.params, confidence))
            figures = Figures(var - fit.params["mu"], es - fit.params["mu"])
        else:
            require_room(window, self.paths)
            losses = -fit.process.simulate(window.generator(), self.paths, window.horizon).sum(axis=1)
            by_position = (lambda rows: losses[rows, None]) if context_of(window).detailed else None
            figures = measure(losses, by_position, confidence, Sample(groups=self.paths))

        if not context_of(window).detailed:
            return replace(figures, note=note)
        standardised = (window.shocks - window.shocks.mean(axis=0)) / fit.volatility[:-1, None]
        shares = deviation_contributions(window, standardised.T @ standardised)
        shares /= shares.sum()
        errors = np.outer([figures.var_se, figures.es_se], abs(shares))
        parts = np.outer([figures.var, figures.es], shares)
        return replace(figures, parts=parts, parts_se=errors, note=note or figures.note)
