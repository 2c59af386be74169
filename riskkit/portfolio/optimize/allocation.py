"""What an optimiser returns."""

from dataclasses import dataclass

import pandas as pd

from riskkit.common.results import Result


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    """An optimiser's positions, and how near they are proven to be to the best."""

    positions: pd.Series
    objective: float
    """The public measure of these positions' P&L over the scenarios."""
    expected_return: float
    bound: float
    """No portfolio that meets the constraints has a better objective than this."""
    gap: float
    """The distance from the objective to the bound, over the larger of the two in size. Zero means proven optimal."""
    measure: str
    note: str = ""

    @property
    def optimal(self) -> bool:
        return self.gap == 0

    def _summary(self) -> tuple[str, pd.DataFrame]:
        status = "optimal" if self.optimal else f"the best found; none is better than {self.bound:.6g}"
        heading = f"{self.measure} {self.objective:.6g} ({status}), expected return {self.expected_return:.6g}"
        return f"{heading}. {self.note}".strip(), self.positions.to_frame()
