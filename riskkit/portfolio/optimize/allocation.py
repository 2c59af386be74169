"""What an optimiser returns."""

from dataclasses import dataclass

import pandas as pd

from riskkit.common.results import Result
from riskkit.errors import listing


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    """An optimiser's positions, and how near they are proven to be to the best.

    Attributes
    ----------
    positions : Series
        The quantity of each asset.
    objective : float
        The measure that was optimised, recomputed from these positions' P&L over the scenarios, after costs.
    expected_return : float
        The mean of that P&L, in the units of the scenarios; or by ``expected_returns`` if they were given.
    bound : float
        No portfolio that meets the constraints has a better objective than this. It is minus infinity for a VaR that
        was not bounded.
    gap : float
        The distance from the objective to the bound, over the larger of the two in size. Zero means proven optimal, and
        infinity that there is no bound.
    measure : str
        The objective's name: ``"CVaR"``, ``"VaR"``, ``"Omega"``, ``"Variance"`` or ``"Expected return"``.
    note : str
        What is special about this answer, such as an infinite Omega. Usually empty.
    trades : Series or None
        The quantity of each asset to buy, or if negative to sell. It is None without ``current`` or ``costs``.
    turnover : float or None
        The total size of the trades, in the unit of ``max_turnover``.
    cost : float
        What the trades cost, in the units of the scenarios.
    binding : tuple of str
        The limits that the positions are at, such as ``"max_turnover"``, ``"group 1"``, ``"constraint 2"`` or ``"upper
        bound of KO"``. Bounds come last. The budget always binds, and is not listed.
    """

    positions: pd.Series
    objective: float
    expected_return: float
    bound: float
    gap: float
    measure: str
    note: str = ""
    trades: pd.Series | None = None
    turnover: float | None = None
    cost: float = 0.0
    binding: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        """Whether the positions are proven to be the best, which is when ``gap`` is zero."""
        return self.gap == 0

    def _summary(self) -> tuple[str, pd.DataFrame]:
        status = "optimal" if self.optimal else f"the best found; none is better than {self.bound:.6g}"
        heading = f"{self.measure} {self.objective:.6g} ({status})"
        heading += "." if self.measure == "Expected return" else f", expected return {self.expected_return:.6g}."
        if self.trades is not None:
            heading += f" Turnover {self.turnover:.6g}, at a cost of {self.cost:.6g}."
        if self.binding:
            heading += f" Binding: {listing(self.binding)}."
        return f"{heading} {self.note}".strip(), pd.concat([self.positions, self.trades], axis=1)
