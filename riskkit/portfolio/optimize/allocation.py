"""What an optimiser returns."""

from dataclasses import dataclass

import pandas as pd

from riskkit.common.results import Result


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    """An optimiser's positions, and how near they are proven to be to the best.

    Attributes
    ----------
    positions : Series
        The quantity of each asset.
    objective : float
        The measure that was optimised, recomputed from these positions' P&L over the scenarios.
    expected_return : float
        The mean of that P&L, in the units of the scenarios.
    bound : float
        No portfolio that meets the constraints has a better objective than this. It is minus infinity for a VaR that
        was not bounded.
    gap : float
        The distance from the objective to the bound, over the larger of the two in size. Zero means proven optimal, and
        infinity that there is no bound.
    measure : str
        The objective's name: ``"CVaR"``, ``"VaR"``, ``"Omega"`` or ``"Variance"``.
    note : str
        What is special about this answer, such as an infinite Omega. Usually empty.
    """

    positions: pd.Series
    objective: float
    expected_return: float
    bound: float
    gap: float
    measure: str
    note: str = ""

    @property
    def optimal(self) -> bool:
        """Whether the positions are proven to be the best, which is when ``gap`` is zero."""
        return self.gap == 0

    def _summary(self) -> tuple[str, pd.DataFrame]:
        status = "optimal" if self.optimal else f"the best found; none is better than {self.bound:.6g}"
        heading = f"{self.measure} {self.objective:.6g} ({status}), expected return {self.expected_return:.6g}"
        return f"{heading}. {self.note}".strip(), self.positions.to_frame()
